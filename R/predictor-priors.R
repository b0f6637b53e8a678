# The priors of a linear predictor's coefficients.
#
# The sampler takes them as *terms*. Each is a `prior` on one linear combination of the
# coefficients, whose weights are its `row`.

# The prior of each of some `columns`, as a term.
coefficient_terms <- function(priors, columns) {
  term <- function(k) list(prior = priors[[k]], row = as.double(seq_along(priors) == k))
  lapply(unname(which(columns)), term)
}

# The `terms` of independent normals on the `directions` from `orthonormalise()`, and the marginal
# `priors` that they come to.
default_slopes <- function(directions, sd) {
  centres <- directions$nearest
  term <- function(k) list(prior = prior_normal(centres[[k]], sd), row = directions$rows[k, ])
  marginal <- function(column) {
    weights <- directions$weights[column, ]
    prior_normal(sum(weights * centres), sd * sqrt(sum(weights^2)))
  }
  list(terms = lapply(seq_along(centres), term), priors = lapply(directions$columns, marginal))
}

# A term as the core takes it: a prior on `constant + weights %*% coordinates` of a `map`.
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

prior_middle <- function(prior) prior_quantiles(prior, 0.5, c(-Inf, Inf))[[1]]

# The nearest value in the bulk of a prior.
within_prior <- function(value, prior) {
  ends <- prior_quantiles(prior, c(0.2, 0.8), c(-Inf, Inf))
  min(max(value, ends[1]), ends[2])
}
