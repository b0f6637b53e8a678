# Telling the user what a fit cannot say. The warnings and notes cover rounded coordinates,
# clusters, outliers, a field's resolution and a lack of repulsion.
#
# `details` is what a fit holds besides its draws, such as its patterns and models.

# A logical matrix with a row for each pattern and a column for each type. An element is true where
# the 95% interval of the number of thinned events starts at zero. Patterns with one repulsion count
# as one. With `by_type = FALSE` the types count as one too.
lacks_repulsion <- function(fit, details, by_type = TRUE) {
  draws <- t(thinned_draws(fit, details))
  counts <- fit_parameters(details)[rownames(draws)]
  pattern <- vapply(counts, `[[`, 0, "pattern")
  type <- vapply(counts, function(x) match(x$key %||% "", details$models[[1]]$types %||% ""), 0)
  pool <- paste(pattern * (details$pooling != "shared"), type * by_type)
  is_lacking <- rowMeans(rowsum(draws, pool) == 0) >= 0.025
  lacks <- matrix(NA, max(pattern), max(type))
  replace(lacks, cbind(pattern, type), is_lacking[pool])
}

# The draws of the number of thinned events, with a column for each type of each pattern.
thinned_draws <- function(fit, details) {
  pooled_draws(fit, names(Filter(function(x) x$name == "n_thinned", fit_parameters(details))))
}

# What a message calls the data of a fit: the left of its formula if that stands alone, or X.
data_name <- function(details) {
  given <- details$call[["X"]]
  is_formula <- is.call(given) && identical(given[[1]], quote(`~`))
  if (is_formula && is.null(details$call[["data"]])) response_name(given, NULL) else "X"
}

# What a message calls some patterns: their ids in a long data frame, and otherwise the R code that
# extracts them.
pattern_name <- function(details, pattern) {
  if (!is.null(details[["id"]])) {
    return(pattern_labels(details)[pattern])
  }
  paste0(data_name(details), if (details$several) paste0("[[", pattern, "]]"))
}

# Gives any warnings and messages on what a fit cannot say, and returns the fit. The fit keeps its
# printed `notes`, because the search for a grid in every pattern is too slow to repeat at each
# printing.
report_on_patterns <- function(fit) {
  details <- fit_details(fit)
  findings <- repulsion_findings(fit, details)
  report_rounding(findings$rounding, details)
  report_clustering(findings$clustering, details)
  report_resolution(fit, details)
  report_fine_fields(fit, details)
  attr(fit, "matern3")$notes <- findings_notes(findings, details)
  fit
}

# What a printed fit must add to its estimates of the repulsion, as paragraphs.
repulsion_note <- function(fit) {
  details <- fit_details(fit)
  details[["notes"]] %||% findings_notes(repulsion_findings(fit, details), details)
}

repulsion_findings <- function(fit, details) {
  if (has_thinned(details)) {
    list(
      rounding = rounding_findings(fit, details), clustering = clustered_patterns(fit, details),
      may_delete_nothing = mean(rowSums(thinned_draws(fit, details)) == 0) >= 0.025
    )
  }
}

findings_notes <- function(findings, details) {
  is_clustered <- NROW(findings$clustering) > 0
  as.character(c(
    far_off_note(details), rounding_note(findings$rounding, details),
    if (is_clustered) clustering_note(findings$clustering, details),
    if (!is_clustered && isTRUE(findings$may_delete_nothing)) no_repulsion_note(details)
  ))
}

far_off_note <- function(details) {
  first <- Position(function(X) !is.null(attr(X, "far_off")), details$patterns)
  if (!is.na(first)) {
    words <- far_off_words(attr(details$patterns[[first]], "far_off"), pattern_name(details, first))
    paste0(words, ", so the estimates are not those of the other points.")
  }
}

no_repulsion_note <- function(details) {
  model <- details$models[[1]]
  paste0(
    "There is no sign of repulsion under this model: it may have deleted nothing. ",
    "The data only bound its strength from above.",
    if (deletion_is_certain(model) && !has_table(model) && is.null(far_off_note(details))) {
      paste(
        " But where deletion is certain, one close pair can hide the repulsion of the rest.",
        "Try `update(fit, probabilistic())`, which lets close pairs survive."
      )
    }
  )
}

report_resolution <- function(fit, details) {
  of_type <- function(fitted) {
    positions <- pattern_positions(details, fitted)
    columns <- stats::setNames(names(fit_parameters(details))[positions], names(positions))
    resolution_warnings(fitted$intensity, type_values(fit, details, fitted), columns)
  }
  problems <- if (fit_index(details)$has_field) lapply(fitted_subpatterns(details), of_type)
  for (problem in unique(unlist(problems))) warn("basis", problem)
}
