# The warnings and printed notes on what could make a fit's estimates misleading. They cover rounded
# coordinates, clusters, outliers that set an estimated window, a Gaussian process that is too fine
# for its approximation or for the repulsion, and a lack of any repulsion.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. A thinned event
# is one that the repulsion deleted. `findings` is a result of `repulsion_findings()`.

# A logical matrix with a row for each pattern and a column for each type. An element is true where
# the 95% interval of the number of thinned events starts at zero. That number is summed over the
# patterns if they share their repulsion, and with `by_type = FALSE` over the types too.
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

# What a message calls the data of a fit: the left of its formula if the call had no `data`, and
# otherwise "X".
data_name <- function(details) {
  given <- details$call[["X"]]
  is_formula <- is.call(given) && identical(given[[1]], quote(`~`))
  if (is_formula && is.null(details$call[["data"]])) response_name(given, NULL) else "X"
}

# What a message calls the patterns with some indices. That is their ids, if they came from one data
# frame with `id` columns, and otherwise the R code that extracts them.
pattern_name <- function(details, pattern) {
  if (!is.null(details[["id"]])) {
    return(pattern_labels(details)[pattern])
  }
  paste0(data_name(details), if (details$several) paste0("[[", pattern, "]]"))
}

# Gives any warnings and messages about a new fit, and returns the fit with its printed `notes`
# added. They are kept because searching every pattern for rounded coordinates is too slow to repeat
# at each printing.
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

# The paragraphs that a printed fit adds to its estimates of the repulsion. They are worked out
# afresh for a fit that did not keep them.
repulsion_note <- function(fit) {
  details <- fit_details(fit)
  details[["notes"]] %||% findings_notes(repulsion_findings(fit, details), details)
}

# What was found of `rounding` and `clustering`, and whether the 95% interval of the total number of
# thinned events starts at zero. Returns NULL for a fit with no repulsion, or of the prior alone.
repulsion_findings <- function(fit, details) {
  if (has_thinned(details)) {
    list(
      rounding = rounding_findings(fit, details), clustering = clustered_patterns(fit, details),
      may_delete_nothing = mean(rowSums(thinned_draws(fit, details)) == 0) >= 0.025
    )
  }
}

# A character vector with a paragraph for each finding.
findings_notes <- function(findings, details) {
  is_clustered <- NROW(findings$clustering) > 0
  as.character(c(
    far_off_note(details), rounding_note(findings$rounding, details),
    if (is_clustered) clustering_note(findings$clustering, details),
    if (!is_clustered && isTRUE(findings$may_delete_nothing)) no_repulsion_note(details)
  ))
}

# A sentence on the first pattern whose estimated window was set by outliers, or NULL. The attribute
# "far_off" is the number of those outliers.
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
    # The advice suits only a model with no types and no formulas for its repulsion (no table).
    if (deletion_is_certain(model) && !has_table(model) && is.null(far_off_note(details))) {
      paste(
        " But where deletion is certain, one close pair can hide the repulsion of the rest.",
        "Try `update(fit, probabilistic())`, which lets close pairs survive."
      )
    }
  )
}

# Warns if the posterior of a Gaussian process, or field, has gone beyond what its basis functions
# can represent.
report_resolution <- function(fit, details) {
  of_type <- function(fitted) {
    positions <- pattern_positions(details, fitted)
    # The fit's column for each parameter, under the name by which the intensity knows it.
    columns <- stats::setNames(names(fit_parameters(details))[positions], names(positions))
    resolution_warnings(fitted$intensity, type_values(fit, details, fitted), columns)
  }
  problems <- if (fit_index(details)$has_field) lapply(fitted_subpatterns(details), of_type)
  for (problem in unique(unlist(problems))) warn("basis", problem)
}
