# Predictive checks of a fit in which some types were not recorded.
#
# A `sample` is a list of one observed pattern and then its simulations. `details` is what a fit
# holds besides its draws, such as its patterns and models.

# Each simulation loses its types at random, as often as its pattern's data did. A summary `fun`
# that compares types gets only the points that keep theirs.
with_hidden_types <- function(samples, details, fun, seed) {
  model <- details$models[[1]]
  name <- if (is_string(fun)) check_choice(fun, "fun", names(summary_functions(model$dimension)))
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
  replace(samples, TRUE, with_seed(seed + 2, lapply(samples, of_sample)))
}

# An envelope takes all the types together, since its simulations have types that the data lack.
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
