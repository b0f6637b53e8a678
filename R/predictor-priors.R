# The priors of a linear predictor's coefficients.
#
# The predictor is that of the log intensity, or of the repulsion's `radius` or `prob`. In a list of
# `priors` by coefficient, NULL means the default, and a fixed value is a prior of the family
# "fixed". The sampler takes the priors as *terms*, which are not the terms of the formula. Each
# term is a `prior` on one linear combination of the coefficients, whose weights are its `row`.

# Checks the argument `coefficients`, and returns the priors that it gives, by name. A single prior
# for all coefficients gets the name "every coefficient".
check_coefficients <- function(coefficients) {
  if (is_prior(coefficients)) coefficients <- list(`every coefficient` = coefficients)
  if (length(coefficients) > 0 && !has_distinct_names(coefficients)) {
    refuse(
      "coefficients", "a prior, or a list with a different name for each element", coefficients
    )
  }
  given <- Filter(Negate(is.null), as.list(coefficients))
  Map(check_coefficient, given, names(given))
}

check_coefficient <- function(x, name) {
  if (is_prior(x)) {
    check_prior_suits(x, c(-Inf, Inf), name)
  } else if (is_number(x)) {
    new_prior("fixed", as.double(x))
  } else {
    refuse(name, "a number, a prior or NULL", x)
  }
}

# A prior or NULL for each of the `columns` of the model matrix, by name, from the priors that were
# `given`. `parameter` is "radius" or "prob", or NULL for the intensity. The coefficients of the
# first two may also be named as in the fit, such as `radius:x`. Those of the intensity have no such
# prefix, so they must not have the name of another parameter.
coefficient_priors <- function(given, columns, parameter = NULL) {
  if (is.null(parameter)) lapply(intersect(columns, names(parameter_properties)), refuse_taken_name)
  long <- match(names(given), paste0(parameter, ":", columns))
  if (!all(is.na(long))) names(given)[!is.na(long)] <- columns[long[!is.na(long)]]
  for_all <- given[["every coefficient"]]
  unknown <- setdiff(names(given), c(columns, "every coefficient"))
  if (length(unknown) > 0) {
    abort(
      "argument", "`coefficients` names `", unknown[1], "`, which the formula does not have. ",
      "Its coefficients are ", enumerate(backticks(columns)), ".",
      if (unknown[1] %in% c("gp_sd", "gp_lengthscale")) {
        paste0(" Give that in the formula, as in `gp(", substring(unknown[1], 4), " = 1)`.")
      }
    )
  }
  priors <- sapply(columns, function(name) given[[name]] %||% for_all, simplify = FALSE)
  intercept <- priors[["(Intercept)"]]
  if (is.null(parameter) && !is.null(intercept) && intercept$family %in% c("gamma", "lognormal")) {
    refuse("(Intercept)", "a number, or have a normal, uniform or flat prior", intercept)
  }
  priors
}

# A list with a term for the prior of each coefficient at which the logical vector `columns` is
# TRUE.
coefficient_terms <- function(priors, columns) {
  term <- function(k) list(prior = priors[[k]], row = as.double(seq_along(priors) == k))
  lapply(unname(which(columns)), term)
}

# The slopes' default prior: independent normals with standard deviation `sd`, along the
# `directions` in which their columns of the model matrix are orthonormal. The matrix's rows have
# weights that sum to one, so a unit step changes the predictor by 1 in root mean square. The result
# has those normals as `terms`, and the marginal `priors` that they imply for the slopes.
#
# `directions` is from `orthonormalise()`. Its `rows` turn coefficients into coordinates along the
# directions, and its `weights` turn those back. Its `nearest` has the coordinates on which to
# centre the normals. Those coordinates are zero if the columns are centred, as they are with a free
# intercept. Otherwise the slopes must stand in for the intercept, and the coordinates are the
# least-squares fit of the predictor to a constant that the caller chose. Its `columns` has the
# indices of the slopes.
default_slopes <- function(directions, sd) {
  centres <- directions$nearest
  term <- function(k) list(prior = prior_normal(centres[[k]], sd), row = directions$rows[k, ])
  marginal <- function(column) {
    weights <- directions$weights[column, ]
    prior_normal(sum(weights * centres), sd * sqrt(sum(weights^2)))
  }
  list(terms = lapply(seq_along(centres), term), priors = lapply(directions$columns, marginal))
}

# Restates a term as a prior on `constant + weights %*% coordinates`, where the coordinates are the
# parameters that are sampled. A `map` gives the coefficients from them, by its own `constant` and
# `weights`.
term_in_coordinates <- function(term, map) {
  list(
    prior = term$prior, constant = sum(term$row * map$constant),
    weights = drop(term$row %*% map$weights)
  )
}

# The value of each coefficient that is fixed, and zero for those that are free.
fixed_coefficients <- function(priors) {
  vapply(priors, function(prior) if (is_fixed(prior)) prior$values else 0, 0)
}

prior_median <- function(prior) prior_quantiles(prior, 0.5, c(-Inf, Inf))[[1]]

# The value nearest to `value` within the central 60% of a prior.
clamp_to_prior <- function(value, prior) {
  ends <- prior_quantiles(prior, c(0.2, 0.8), c(-Inf, Inf))
  min(max(value, ends[1]), ends[2])
}
