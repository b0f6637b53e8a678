# Whether the data have clusters, which no Matern type-III process makes unless its intensity has a
# random field, from `gp()`. A fit warns of clusters, since they distort its estimate of the
# repulsion.
#
# The pairs within half the mean spacing are counted, and compared with those of a Poisson process
# that has the fitted intensity, or trend. The mean spacing is the side of a square or cube whose
# volume is the window's volume per point.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is one
# pattern of a fit, or one type of that pattern, with its model. `clustered` is a result of
# `clustered_patterns()`.

# A data frame with a row for each clustered type of each pattern, or NULL if there is none. It has
# the indices of the `pattern` and the `type`; the `excess` of close pairs as a ratio; and
# `lacks_repulsion`, which is true if at least 2.5% of the draws have no deleted event of that type
# in that pattern, or in all the patterns together if they share their repulsion.
clustered_patterns <- function(fit, details) {
  all_fitted <- unname(fitted_subpatterns(details))
  # The more patterns and types there are, the larger is the greatest excess that chance gives.
  deviations <- 4 + log10(length(all_fitted))
  excess <- vapply(all_fitted, excess_of_pairs, 0, fit, details, deviations)
  clustered <- all_fitted[!is.na(excess)]
  if (length(clustered) > 0) {
    pattern <- vapply(clustered, `[[`, 0, "pattern")
    type <- vapply(clustered, type_index, 0)
    data.frame(
      pattern, type, excess = excess[!is.na(excess)],
      lacks_repulsion = lacks_repulsion(fit, details)[cbind(pattern, type)]
    )
  }
}

# The ratio of a pattern's close pairs to those of a Poisson process, or NA unless the excess is
# over this many standard `deviations`. The ratio is also NA under a Gaussian process, which can
# describe clusters, and if the window was estimated and `far_off` outliers enlarged it, which makes
# any pattern look clustered.
excess_of_pairs <- function(fitted, fit, details, deviations) {
  X <- fitted$X
  is_far_off <- !is.null(attr(details$patterns[[fitted$pattern]], "far_off"))
  if (X$n < 2 || is_far_off || has_field(fitted$intensity)) {
    return(NA_real_)
  }
  # In units of the mean spacing the window's volume is n. So each of the n (n - 1) / 2 pairs is
  # close with a probability of about the volume of a ball of radius 1/2, over n.
  expected <- (X$n - 1) / 2 * ball_volume(dimension(X$window)) / 2^dimension(X$window)
  observed <- measure(pattern_layout(X, mean_spacing(list(X))), "pairs", 0.5)
  exceeds <- function(expected) isTRUE(observed > expected + deviations * sqrt(expected))
  if (exceeds(expected) && !is_constant(fitted$intensity)) {
    expected <- expected * trend_pair_factor(fit, details, fitted)
  }
  if (exceeds(expected)) observed / expected else NA_real_
}

# The factor by which a trend multiplies the close pairs of a Poisson process: the mean of its
# square over the square of its mean. The result is the median over nine draws.
trend_pair_factor <- function(fit, details, fitted) {
  intensity <- fitted$intensity
  # The volume of the window within each pixel of the intensity's grid.
  volumes <- grid_coverage(intensity$grid, fitted$X$window)[intensity$inside]
  of_draw <- function(draw) {
    trend <- pixel_intensities(intensity, draw, fitted$layout)
    sum(volumes * trend^2) * sum(volumes) / sum(volumes * trend)^2
  }
  stats::median(vapply(type_draws(fit, details, fitted, even_index_chooser(9)), of_draw, 0))
}

# One paragraph on the result of `clustered_patterns()`, which names the most clustered few.
clustering_note <- function(clustered, details) {
  model <- details$models[[1]]
  clustered <- clustered[order(-clustered$excess), ]
  names <- backticks(pattern_name(details, clustered$pattern))
  if (!is.null(model$types)) names <- paste(backticks(model$types[clustered$type]), "in", names)
  varies <- !all(vapply(fit_intensities(details), is_constant, NA))
  ratios <- unique(format_number(range(clustered$excess), 2))
  finding <- paste0(
    "The points of ", enumerate_some(names), " are clustered, with ",
    paste(ratios, collapse = " to "),
    " times the close pairs of a random pattern", if (varies) " with the fitted trend", "."
  )
  effect <- if (all(clustered$lacks_repulsion)) {
    "This model cannot describe clusters, and clustering hides what repulsion there may be."
  } else {
    "This model cannot describe clusters, and clustering hides repulsion or weakens its estimate."
  }
  between <- if (repels_between_types(model, clustered$type)) {
    "Types that cluster in different places also pass for types that repel each other."
  }
  paste(c(finding, effect, between), collapse = " ")
}

# Whether the model has repulsion between any of the `types`, given by index, and another type. A
# kernel's `pairs` has a row for each older and younger type that it serves. Additive pairs give
# every two types a radius, so they always repel.
repels_between_types <- function(model, types) {
  is_between <- function(kernel) {
    kernel$pairs[1, 1] != kernel$pairs[1, 2] && any(kernel$pairs %in% types)
  }
  has_additive_pairs(model$repulsion) || any(vapply(kernels_of(model), is_between, NA))
}

# Gives a message on any clusters, with advice. A pattern is "guessed" if its window was estimated
# from its points.
report_clustering <- function(clustered, details) {
  if (is.null(clustered)) {
    return(invisible())
  }
  is_guessed <- function(X) isTRUE(attr(X, "guessed"))
  inform(
    "clustering", clustering_note(clustered, details),
    if (any(vapply(details$patterns[clustered$pattern], is_guessed, NA))) {
      paste(
        " But the estimated window may be the cause: ground that was not surveyed, as between two",
        "plots, has that effect. Give the true `window`, or a pattern for each plot."
      )
    } else {
      paste(
        " Add `gp()` to the formula, which lets the points cluster and repel at once:",
        "`update(fit, ~ . + gp())`. If a covariate explains the clusters, add that too."
      )
    }
  )
}
