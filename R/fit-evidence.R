# Telling the user what a fit cannot say.

# True if the 95% interval of the number of thinned events starts at zero. `patterns` may pick some
# of several, and `type` one type.
lacks_repulsion <- function(fit, patterns = NULL, type = NULL) {
  mean(total_thinned(fit, patterns, type) == 0) >= 0.025
}

total_thinned <- function(fit, patterns = NULL, type = NULL) {
  is_among <- function(value, chosen) is.null(chosen) || value %in% chosen
  counts <- function(x) {
    x$name == "n_thinned" && is_among(x$pattern, patterns) && is_among(x$key, type)
  }
  columns <- names(Filter(counts, fit_parameters(fit_details(fit))))
  rowSums(pooled_draws(fit)[, columns, drop = FALSE])
}

# What a message calls the data of a fit: the left of its formula if that stands alone, or X.
data_name <- function(details) {
  given <- details$call[["X"]]
  is_formula <- is.call(given) && identical(given[[1]], quote(`~`))
  if (is_formula && is.null(details$call[["data"]])) response_name(given, NULL) else "X"
}

pattern_name <- function(details, pattern) {
  paste0(data_name(details), if (details$several) paste0("[[", pattern, "]]"))
}

# What a printed fit must add to its estimates of the repulsion, as paragraphs.
repulsion_note <- function(fit) {
  details <- fit_details(fit)
  c(
    far_off_note(details),
    if (has_thinned(details)) {
      c(rounding_note(rounding_artefacts(fit, details), details), no_repulsion_note(fit, details))
    }
  )
}

far_off_note <- function(details) {
  first <- Position(function(X) !is.null(attr(X, "far_off")), details$patterns)
  if (!is.na(first)) {
    words <- far_off_words(attr(details$patterns[[first]], "far_off"), pattern_name(details, first))
    paste0(words, ", so the estimates are not those of the other points.")
  }
}

no_repulsion_note <- function(fit, details) {
  if (!lacks_repulsion(fit)) {
    return(NULL)
  }
  model <- details$models[[1]]
  clustered <- all(vapply(details$patterns, function(X) !is.null(excess_of_pairs(X)), NA))
  paste0(
    "There is no sign of repulsion under this model: it may have deleted nothing. ",
    "The data only bound its strength from above.",
    if (deletion_is_certain(model) && !has_table(model) && !clustered) {
      paste(
        " But where deletion is certain, one close pair can hide the repulsion of the rest.",
        "Try `update(fit, probabilistic())`, which lets close pairs survive."
      )
    }
  )
}

report_on_patterns <- function(fit) {
  details <- fit_details(fit)
  if (has_thinned(details)) report_rounding(fit, details)
  types <- as.list(details$models[[1]]$types %||% list(NULL))
  no_repulsion <- vapply(types, function(type) lacks_repulsion(fit, type = type), NA)
  no_repulsion <- no_repulsion & has_thinned(details)
  for (fitted in types_of_fit(details)) {
    if (fitted$intensity$type == "basis") {
      column <- indexed("gp_lengthscale", fitted$type, if (details$several) fitted$pattern)
      lengthscales <- pattern_values(fit, details, fitted)[, "gp_lengthscale"]
      check_resolution(fitted$intensity, lengthscales, column)
    } else if (fitted$intensity$type == "constant" && no_repulsion[type_index(fitted)]) {
      report_clustering(fitted, pattern_name(details, fitted$pattern))
    }
  }
}

# The ratio of a pattern's close pairs to those of a Poisson process, if it has four standard
# deviations more, and otherwise NULL.
excess_of_pairs <- function(X) {
  expected <- max(X$n - 1, 1) / 2 * ball_volume(dimension(X$window)) / 2^dimension(X$window)
  found <- measure(lay_out(X, mean_spacing(list(X))), "pairs", 0.5)
  if (found > expected + 4 * sqrt(expected)) found / expected
}

# A window that outliers have set makes any pattern look clustered.
report_clustering <- function(fitted, name) {
  X <- (fitted$whole %||% fitted)$X
  excess <- if (is.null(attr(X, "far_off"))) excess_of_pairs(fitted$X)
  if (is.null(excess)) {
    return(invisible())
  }
  name <- backticks(name)
  if (!is.null(fitted$type)) name <- paste0("the type `", fitted$type, "` of ", name)
  pairs <- paste(format_number(excess, 2), "times the close pairs of a random pattern.")
  if (isTRUE(attr(X, "guessed"))) {
    inform(
      "clustering", "There is no sign of repulsion, but the estimated window may be the cause. In ",
      "it ", name, " has ", pairs, " Ground that was not surveyed, as between two plots, has ",
      "that effect. Give the true `window`, or a list with a pattern for each plot. If the window ",
      "is right, the points are clustered or have a trend."
    )
  } else {
    inform(
      "clustering", "There is no sign of repulsion: ", name, " is clustered, with ", pairs,
      " The fit bounds the repulsion from above, but cannot describe clusters. If they come from ",
      "a trend, give a formula or `intensity = sigmoid_gp()`."
    )
  }
}
