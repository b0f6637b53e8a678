# The short print of a study, which takes one screen and leads with the contrasts. A *study* is a
# fit with many types, or with many patterns and a design.
#
# `summary` is the result of `summary()`. Its element `study` has the paragraphs of the `heading`,
# the line on `convergence`, the `notes`, the columns of the coefficients that the contrasts have
# `replaced`, and `has_types`, which is TRUE with two types or more.
# `contrasts` has a row for each ratio of a `part` (the intensity, the radius or the odds of `prob`)
# between two values of a `variable`, for the type or pair of types in `key`.
#
# `columns` and `estimates` are data frames with a row for each parameter. They have its name
# without brackets, as `base`; the sort of parameter that it is, as `role`; and any `level` of a
# group `(1 | g)`, if it is that level's random intercept, or *deviation*. A *family* is all the
# parameters with one base, such as every `lambda`. The argument `level` is the probability of the
# intervals. `details` is what a fit holds besides its draws, such as its patterns and models.

# A printed study never exceeds `most_screen_lines`. If there are contrasts, a family gets a row for
# each of its members only while the print stays within `screen_lines`.
screen_lines <- 24
most_screen_lines <- 30
# With more than `most_printed_contrasts` contrasts, only `surest_contrasts` of them are printed.
most_printed_contrasts <- 9
surest_contrasts <- 6
# A study has at least this many types, or this many patterns.
least_study_types <- 5
least_study_patterns <- 10

# Whether a fit has many types; or many patterns, with contrasts, groups, a Gaussian process, errors
# of recording or unknown types. The last three count only if the patterns are pooled.
is_study <- function(details, columns, contrasts) {
  model <- details$models[[1]]
  has_structure <- has_study_design(columns, contrasts) ||
    (details$pooling != "none" && (has_gp(details) || !is.null(model$observation)))
  type_count(model) >= least_study_types ||
    (length(details$patterns) >= least_study_patterns && has_structure)
}

# Whether a fit has a design: contrasts, or groups.
has_study_design <- function(columns, contrasts) !is.null(contrasts) || !all(is.na(columns$level))

# All the lines of the short print.
study_lines <- function(summary, digits) {
  study <- summary$study
  top <- c(utils::head(clip_paragraphs(study$heading, 2), 6), "")
  ratios <- contrast_lines(summary$contrasts, summary$level, digits, brief = TRUE)
  estimates <- shown_estimates(summary)
  families <- parameter_families(estimates[!estimates$column %in% study$replaced, ])
  bottom <- function(omitted) {
    c(
      "", clip_paragraphs(study$convergence, 2), study_note_lines(study$notes),
      clip_paragraphs(left_out_sentences(summary, omitted), 2)
    )
  }
  # The lines that are not rows of parameters. "header" stands for the line above those rows.
  taken <- length(c(top, ratios, "header", bottom(length(families))))
  shown <- utils::head(families, most_screen_lines - taken)
  room <- (if (is.null(ratios)) most_screen_lines else screen_lines) - taken
  parameter_lines <- family_lines(shown, room, summary$level, digits)
  c(top, ratios, parameter_lines, bottom(length(families) - length(shown)))
}

# Paragraphs for the model and the data, in place of `heading_lines()`.
study_heading <- function(details) {
  model <- details$models[[1]]
  kernels <- kernel_lines(model$repulsion)
  title <- paste0(process_title(model), if (is_prior_only(details)) ": the prior")
  points <- counted(sum(vapply(details$patterns, `[[`, 0, "n")), "point")
  # Kinds are types that were never recorded.
  noun <- if (has_kinds(model$repulsion)) "unrecorded kind" else "type"
  of_types <- if (!is.null(model$types)) paste("of", counted(type_count(model), noun))
  untyped <- if (has_kinds(model$repulsion)) 0 else untyped_count(details)
  where <- if (details$several) {
    counted(length(details$patterns), "pattern")
  } else {
    window_phrase(details$patterns[[1]])
  }
  data <- c(
    paste(c(points, of_types, "in", where), collapse = " "),
    if (untyped > 0) paste(counted(untyped, "point"), "of unknown type"), record_line(details),
    edge_line(details), if (is_train(model)) "A train"
  )
  # In an intensity's label, what follows a semicolon describes one pattern's Gaussian process.
  label_of <- function(intensity) sub("; .*", "", intensity$label %||% "constant")
  trends <- first_few(unique(vapply(fit_intensities(details), label_of, "")), 3)
  c(
    title, paste(kernels, collapse = ". ")[length(kernels) > 0], paste(data, collapse = ". "),
    if (!identical(trends, "constant")) paste("Intensity:", paste(trends, collapse = " | "))
  )
}

# One line on convergence. `diagnostics` has each column's R-hat and then its two effective sample
# sizes, and `problems` has a phrase for each column that has not converged, or is NULL.
study_convergence <- function(fit, diagnostics, problems, details) {
  if (is_prior_only(details)) {
    return(NULL)
  }
  run <- paste(counted(length(fit), "chain"), "of", counted(nrow(fit[[1]]), "draw"))
  if (is.null(problems)) {
    return(sprintf(
      "Converged: R-hat at most %.3f, ESS at least %.0f; %s.",
      max(1, diagnostics[, "rhat"], na.rm = TRUE), min(diagnostics[, -1], na.rm = TRUE), run
    ))
  }
  # For each column, how many times as long a run it needs.
  shortfalls <- column_shortfalls(diagnostics, details$settings$ess)
  worst <- which.max(shortfalls)
  paste0(
    "Not converged: ", counted(length(problems), "column"),
    if (shortfalls[worst] > 1) paste(", worst", slowest_phrase(diagnostics, worst, details)),
    "; ", run, ". Use `extend()`."
  )
}

# A header and a row for each contrast. If `brief` is true and the rows are too many, only the first
# few of `order_by_certainty()` are kept, and a last line counts the others.
contrast_lines <- function(contrasts, level, digits, brief) {
  if (is.null(contrasts)) {
    return(NULL)
  }
  count <- nrow(contrasts)
  is_sure <- contrasts$lower > 1 | contrasts$upper < 1
  kept <- seq_len(count)
  if (brief && count > most_printed_contrasts) {
    kept <- sort(utils::head(order_by_certainty(contrasts), surest_contrasts))
  }
  rows <- contrasts[kept, ]
  parts <- ifelse(rows$part == "prob", "odds of prob", rows$part)
  parts <- ifelse(is.na(rows$key), parts, paste0(parts, "[", rows$key, "]"))
  variables <- unique(contrasts$variable)
  of_variable <- if (length(variables) > 1) paste0(rows$variable, ": ")
  labels <- paste0(format(parts), "  ", of_variable, rows$contrast)
  cells <- interval_cells(cbind(rows, name = ""), digits)
  c(
    titled_rows(paste("Ratios by", enumerate_some(variables, 3)), labels, cells, "", level, brief),
    if (length(kept) < count) {
      paste0(
        "  ... and ", format_count(count - length(kept)), " more, of which ",
        format_count(sum(is_sure[-kept])), " exclude 1: see `summary(fit)$contrasts`."
      )
    }
  )
}

# Orders some contrasts by how sure their direction is, which is the distance of the median from 1
# in widths of the interval, on the log scale. Rows that differ only in their key compete: the
# surest of each such set come first, then the second surest of each, and so on.
order_by_certainty <- function(contrasts) {
  doubt <- -abs(log(contrasts$median)) / log(contrasts$upper / contrasts$lower)
  ranks <- stats::ave(doubt, contrasts[c("part", "variable", "contrast")], FUN = rank)
  order(ranks, doubt)
}

# A list with a data frame of the estimates for each family, without the deviations and the counts
# of unobserved points. The standard deviations of random effects come first, and then the
# repulsion's parameters.
parameter_families <- function(estimates) {
  estimates <- estimates[!is_deviation(estimates) & !is_count(estimates$base), ]
  is_spread <- estimates$role %in% c("intercept_sd", "radius_sdlog")
  is_of_kernel <- grepl("^(radius|prob|core|decay|half_distance)($|[:_])", estimates$base)
  estimates <- estimates[order(!is_spread, !is_of_kernel), ]
  split(estimates, factor(estimates$base, unique(estimates$base)))
}

# Whether each row is a random effect: that of a group's level, or that of a pattern under
# hierarchical pooling.
is_deviation <- function(columns) {
  !is.na(columns$level) | columns$base %in% c("radius_deviation", "intercept_deviation")
}

# The printed rows of `parameter_families()`. A family has a row for each of its members if all the
# rows still fit in `room` lines, and otherwise one row with the range of their medians.
family_lines <- function(families, room, level, digits) {
  if (length(families) == 0) {
    return(NULL)
  }
  spare <- max(0, room - length(families))
  rows_of <- function(family) {
    if (nrow(family) - 1 <= spare) {
      spare <<- spare - (nrow(family) - 1)
      return(data.frame(family[c("label", "unit")], cell = interval_cells(family, digits)))
    }
    ends <- format_number(range(family$median), digits)
    cell <- paste(format_count(nrow(family)), "medians,", ends[1], "to", ends[2])
    data.frame(label = paste0(family$base[1], "[...]"), unit = family$unit[1], cell = cell)
  }
  rows <- do.call(rbind, lapply(families, rows_of))
  titled_rows("Parameters", rows$label, rows$cell, rows$unit, level, brief = TRUE)
}

# A header with a `title`, and an indented row for each label, with its cell (a median and an
# interval, as text) and its unit. With `brief`, long labels are shortened to fit the console.
titled_rows <- function(title, labels, cells, units, level, brief) {
  cells <- c(paste0("median (", format_number(100 * level, 7), "% interval)"), cells)
  ends <- trimws(paste(format(cells), c("", rep_len(units, length(labels))), sep = "  "), "right")
  labels <- c(title, paste0("  ", labels))
  room <- max(20, getOption("width") - 2 - max(nchar(ends, "width")))
  if (brief) labels <- shorten(labels, room)
  paste(format(labels), ends, sep = "  ")
}

# Replaces the middle of any text that is longer than `width` by two dots.
shorten <- function(text, width) {
  half <- (width - 2) %/% 2
  shortened <- paste0(substr(text, 1, half), "..", substring(text, nchar(text) - half + 1))
  ifelse(nchar(text) > width, shortened, text)
}

# Wraps each paragraph to the console, and cuts it short after `most` lines.
clip_paragraphs <- function(paragraphs, most) {
  width <- getOption("width")
  clip <- function(paragraph) {
    lines <- wrap_notes(paragraph, width + 1, exdent = 2)
    if (length(lines) > most) lines[most] <- paste(strtrim(lines[most], width - 4), "...")
    utils::head(lines, most)
  }
  unlist(lapply(paragraphs, clip))
}

# The first sentences of as many notes as three lines hold.
study_note_lines <- function(notes) {
  lines <- lapply(sub("\\. [A-Z`].*", ".", notes), clip_paragraphs, 2)
  unlist(lines[cumsum(lengths(lines)) <= 3])
}

# The sentences that say what only `summary()` shows. `omitted` is the number of families of
# parameters that had no room.
left_out_sentences <- function(summary, omitted) {
  columns <- summary$columns
  counts <- c(
    `more parameter` = omitted, deviation = sum(is_deviation(columns)),
    count = sum(is_count(columns$base)), note = length(summary$study$notes)
  )
  counts <- counts[counts > 0]
  contents <- c(
    "priors", "coefficients"[length(summary$study$replaced) > 0],
    unlist(Map(counted, counts, names(counts)))
  )
  paste0(
    "In `summary(fit)`: ", toString(contents), ".",
    if (summary$study$has_types) " See also `plot(fit, \"types\")`."
  )
}
