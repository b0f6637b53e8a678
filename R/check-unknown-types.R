# Predictive checks of a fit in which the types of some points were not recorded. Such a point has
# the type NA in the data, but every simulated point has a type. A model `has_kinds()` if no type
# was recorded at all, and the user gave only the number of types.
#
# A `sample` is a list of one observed pattern and then its simulations. `details` is what a fit
# holds besides its draws, such as its patterns and models. A model's `by` names the column of marks
# that holds the types.

# Makes the simulations in a list of samples comparable with their data. Each simulated point's type
# is set to NA at random, with the fraction of NAs in that pattern's data as the probability. If the
# summary `fun` compares types, the points with no type are then dropped from both the data and the
# simulations. Summaries that cannot work without the missing types are refused.
with_hidden_types <- function(samples, details, fun, seed) {
  model <- details$models[[1]]
  name <- if (is_string(fun)) check_choice(fun, "fun", names(summary_functions(model$dimension)))
  # `takes_types()` recognises spatstat's cross-type functions, such as `Kcross()`.
  compares_types <- takes_types(fun) || any(name %in% c("Lcross", "Gcross", "between"))
  if (identical(name, "rescaled") || (compares_types && has_kinds(model$repulsion))) {
    abort(
      "model", "This summary needs the types of the points, which were not recorded. Leave out ",
      "`fun`, for a check of all the types together."
    )
  }
  hide <- function(X, fraction) {
    type <- type_of(model, X$marks)
    is.na(type) <- stats::runif(X$n) < fraction
    with_marks(X, if (is.data.frame(X$marks)) replace(X$marks, model$by, list(type)) else type)
  }
  typed_points <- function(X) {
    rows <- which(!is.na(type_of(model, X$marks)))
    with_marks(subset_pattern(X, rows), subset_marks(X$marks, rows))
  }
  of_sample <- function(sample) {
    fraction <- sum(is.na(type_of(model, sample[[1]]$marks))) / max(1, sample[[1]]$n)
    sample[-1] <- lapply(sample[-1], hide, fraction)
    if (compares_types) sample[] <- lapply(sample, typed_points)
    sample
  }
  # The simulations have used `seed` and `seed + 1`.
  replace(samples, TRUE, with_seed(seed + 2, lapply(samples, of_sample)))
}

# The pattern without its types, but with any other marks. An envelope takes all the types together,
# since its simulations have types that the data lack.
without_types <- function(X, model) {
  others <- if (is.data.frame(X$marks)) X$marks[names(X$marks) != model$by]
  with_marks(without_marks(X), if (length(others) > 0) others)
}

refuse_envelope_of_types <- function(details) {
  abort(
    "model", "This `fun` needs the type of every point, and not all were recorded. ",
    if (has_kinds(details$models[[1]]$repulsion)) {
      "Leave out `fun`, for an envelope of all the types together."
    } else {
      "Use `predictive_check(fit, fun)`, which hides as many types in each simulation."
    }
  )
}
