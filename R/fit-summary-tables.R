# The lines of estimates in a printed fit.
#
# `summary` is the result of `summary()`, and `level` is the probability of its intervals. `digits`
# is the least number of significant digits of an estimate, and a standard deviation gets one fewer.
# `brief` is true for `print()` of a fit, which shows less than its summary does.
#
# `estimates` has a row for each parameter, with its statistics; its `label` for a reader; its
# `name`, which has no pattern in it; the `base` of that name, without any brackets; the `level` of
# its group, if it is a deviation; and the index of its `pattern`, or NA if it is shared. `patterns`
# has each pattern's `label` and number of `points`. A deviation is the random intercept of one
# level of a group `(1 | g)`. ESS is the effective sample size.

# If the patterns have more unshared columns than this in all, each pattern gets one row.
most_listed_columns <- 12
# `print()` shows no more patterns than this, and `summary()` shows all.
most_printed_patterns <- 40

# The lines for the shared parameters, and then for those of the patterns. `brief` is for `print()`
# of a fit.
all_estimate_lines <- function(summary, digits, brief) {
  estimates <- shown_estimates(summary)
  if (brief) estimates <- without_deviations(estimates)
  statistics <- if (brief) {
    c("median", "mean", "lower", "upper")
  } else {
    c("mean", "sd", "lower", "median", "upper")
  }
  is_per_pattern <- !is.na(estimates$pattern)
  if (sum(is_per_pattern) <= most_listed_columns) {
    return(estimate_lines(estimates[order(is_per_pattern), ], statistics, summary$level, digits))
  }
  shared <- if (any(!is_per_pattern)) {
    c("Shared", estimate_lines(estimates[!is_per_pattern, ], statistics, summary$level, digits), "")
  }
  per_pattern <- estimates[is_per_pattern, ]
  c(shared, by_pattern_lines(per_pattern, summary$patterns, summary$level, digits, brief))
}

# What `print()` says in place of the deviations of any groups.
deviations_line <- function(columns) {
  count <- nrow(columns) - nrow(without_deviations(columns))
  if (count > 0) paste0("For the groups' ", counted(count, "deviation"), ", see `summary()`.")
}

# The estimates to print, with the columns that describe them. If the repulsion's fall with distance
# was estimated, its parameters, the knots, are left out. In their place stand the distances at
# which the probability of deletion falls to 0.5.
shown_estimates <- function(summary) {
  described <- c("column", "base", "role", "name", "pattern", "label", "level")
  labelled <- function(estimates, columns) {
    replace(cbind(estimates, columns[described]), "unit", columns["unit"])
  }
  estimates <- labelled(summary$estimates, summary$columns)
  if (is.null(summary$half_distance)) {
    return(estimates)
  }
  knots <- is_knot(summary$columns$role)
  halves <- labelled(summary$half_distance, summary$half_columns)
  rbind(estimates[cumsum(knots) == 0, ], halves, estimates[cumsum(knots) > 0 & !knots, ])
}

# A header and then a row for each estimate, with the columns named in `statistics`, the diagnostics
# and the unit.
estimate_lines <- function(estimates, statistics, level, digits) {
  needed <- pmax(digits, digits_to_show(estimates$mean, estimates$sd))
  cells <- lapply(estimates[statistics], function(x) unlist(Map(format_number, x, needed)))
  if ("sd" %in% statistics) cells$sd <- format_number(estimates$sd, digits - (digits > 1))
  names(cells)[match(c("lower", "upper"), statistics)] <- paste0(interval_percents(level), "%")
  cells$`R-hat` <- sprintf("%.3f", estimates$rhat)
  cells$ESS <- sprintf("%.0f", lesser_ess(estimates))
  lines <- align_columns(estimates$label, cells)
  trimws(paste0(lines, "  ", c("unit", estimates$unit)), "right")
}

# The number of significant digits that a value needs, so that two digits of its spread show.
digits_to_show <- function(value, spread) {
  needed <- floor(log10(abs(value))) - floor(log10(spread)) + 2
  pmin(ifelse(is.finite(needed), needed, 0), 15)
}

lesser_ess <- function(estimates) pmin(estimates$ess_bulk, estimates$ess_tail, na.rm = TRUE)

# The percentages at the two ends of a central interval, as text.
interval_percents <- function(level) format_number(100 * c(1 - level, 1 + level) / 2, 7)

# A header and then the rows, from their names and a named list of columns.
align_columns <- function(names, cells) {
  align <- function(cells, name) format(c(name, cells), justify = "right")
  do.call(paste, c(list(format(c("", names))), unname(Map(align, cells, names(cells))), sep = "  "))
}

# The printed estimates, with a row for each pattern, and a column for each parameter. Columns that
# do not fit the console go into further blocks of rows.
by_pattern_lines <- function(estimates, patterns, level, digits, brief) {
  parameters <- split(estimates, factor(estimates$name, unique(estimates$name)))
  cells <- function(format_cells) {
    columns <- lapply(parameters, function(rows) {
      replace(character(nrow(patterns)), rows$pattern, format_cells(rows, digits))
    })
    c(list(points = format_count(patterns$points)), columns)
  }
  medians <- cells(function(rows, digits) format_number(rows$median, digits))
  shown <- cells(interval_cells)
  title <- paste0("By pattern: median (", format_number(100 * level, 7), "% interval)")
  # To keep all the columns in one block, `print()` shows medians without their intervals, starting
  # from the right.
  for (k in rev(seq_along(shown))) {
    if (!brief || length(column_blocks(patterns$label, shown)) == 1) break
    shown[[k]] <- medians[[k]]
    title <- paste0(sub(";.*", "", title), "; `summary()` has all the intervals")
  }
  left_out <- if (brief) max(0, nrow(patterns) - most_printed_patterns) else 0
  block_lines <- function(block) {
    lines <- align_columns(patterns$label, shown[block])
    trimws(utils::head(lines, length(lines) - left_out), "right")
  }
  c(
    title, unlist(lapply(column_blocks(patterns$label, shown), block_lines), use.names = FALSE),
    if (left_out > 0) paste0("... and ", format_count(left_out), " more: see `summary()`."),
    strwrap(c(units_line(parameters), diagnostics_line(estimates)))
  )
}

# Cells of the form "median (lower, upper)". The three numbers of a cell have the same decimals,
# unless they are very large or very small.
interval_cells <- function(rows, digits) {
  cell <- function(median, lower, upper) {
    values <- c(median, lower, upper)
    largest <- max(abs(values))
    digits <- max(digits, digits_to_show(largest, upper - lower))
    decimals <- digits - 1 - floor(log10(largest))
    # A long tail must not round the median away.
    if (abs(median) < largest / 10) decimals <- decimals + 1
    text <- if (all(values == round(values)) && largest < 1e7) {
      sprintf("%.0f", values)
    } else if (largest < 1e-3 || largest >= 1e7 || (lower > 0 && median < largest / 100)) {
      format_number(values, digits)
    } else {
      sprintf("%.*f", as.integer(max(0, decimals)), values)
    }
    paste0(text[1], " (", text[2], ", ", text[3], ")")
  }
  # Counts of unobserved points, such as `n_thinned`, are shown as whole numbers.
  counts <- is_count(rows$name)
  rows[counts, c("median", "lower", "upper")] <- round(rows[counts, c("median", "lower", "upper")])
  mapply(cell, rows$median, rows$lower, rows$upper)
}

# Splits the indices of the columns in `cells` into blocks that fit the console beside the row
# `names`.
column_blocks <- function(names, cells) {
  width <- function(text) max(nchar(text, "width"))
  room <- getOption("width") - width(names)
  blocks <- integer(length(cells))
  used <- Inf
  for (k in seq_along(cells)) {
    needed <- 2 + width(c(names(cells)[k], cells[[k]]))
    fits <- used + needed <= room
    used <- if (fits) used + needed else needed
    blocks[k] <- max(blocks) + !fits
  }
  split(seq_along(cells), blocks)
}

# A line with the unit of each parameter that has one. `parameters` is a named list of their rows.
units_line <- function(parameters) {
  units <- vapply(parameters, function(rows) enumerate(unique(rows$unit), "or"), "")
  units <- units[nzchar(units)]
  if (length(units) > 0) paste0("Units: ", paste(with_unit(names(units), units), collapse = ", "))
}

diagnostics_line <- function(estimates) {
  ess <- lesser_ess(estimates)
  if (!all(is.na(estimates$rhat)) && !all(is.na(ess))) {
    sprintf(
      "In this table R-hat is at most %.3f, and ESS at least %.0f.",
      max(estimates$rhat, na.rm = TRUE), min(ess, na.rm = TRUE)
    )
  }
}
