# Whitening: coordinates for the coefficients of a log-linear intensity in which the posterior is
# about standard normal, so that the sampler mixes well. `predictor_map()` first gives coordinates
# in which the columns of the model matrix are orthonormal. Those are then moved to the mode of a
# Poisson fit, and scaled by the curvature there.
#
# A *map* gives the coefficients as `constant + level * log(baseline) + weights %*% coordinates`.
# The baseline is the factor that multiplies the intensity everywhere, and `level` is 1 for a free
# intercept and 0 for the other coefficients. `priors` has an element for each coefficient: a prior,
# which may be a fixed value or an improper flat one, or NULL for the default. The sampler takes the
# priors as `terms`, each a `prior` on the linear combination of coefficients in its `row`. A map
# from `predictor_map()` also has such `terms` for the slopes, the marginal `priors` of those left
# to the default, the `means` of the columns, and as `nearest` the coordinates that come nearest to
# a given constant intensity.
#
# A pattern's `pixels` have the model matrix as `design`, the `offset`, their `areas` times the
# period of births, and the model matrix at the points as `observed`. On the log scale, the
# baseline's default prior is `wider` times as wide as that of a constant intensity.

# Whitens the intensity of one pattern, whose points have the mean intensity `density`. Returns the
# `map`, the slopes' priors as `terms`, the `priors` that a fit reports, as `recorded` the number
# of coordinates that each draw stores, and as `observed` the sum over the points of the model
# matrix in the coordinates.
whiten <- function(design, offset, areas, observed, priors, density, wider) {
  pixels <- list(list(design = design, offset = offset, areas = areas, observed = observed))
  unscaled <- pixel_map(pixels, priors, !vapply(priors, is_fixed, NA), "over the window", density)
  map <- unscaled[c("constant", "level", "weights")]
  is_intercept <- map$level != 0
  has_default_baseline <- any(is_intercept) && is.null(priors[["(Intercept)"]])
  if (ncol(map$weights) > 0) {
    intercept <- coefficient_terms(priors, is_intercept & !has_default_baseline)
    mode <- poisson_mode(pixels, with_intercept(unscaled, intercept))
    slopes <- any(is_intercept) + seq_len(ncol(map$weights))
    covariance <- mode$covariance[slopes, slopes, drop = FALSE]
    check_bounded(covariance, map, c(unscaled$terms, intercept))
    origin <- map$constant + drop(map$weights %*% (unscaled$nearest + mode$at[slopes]))
    map$weights <- map$weights %*% lower_factor(covariance)
    # If the slopes must move to be within their priors, the intercept makes up for it at the means.
    inside <- into_support(origin, map$weights, replace(priors, is_intercept, list(NULL)))
    map$constant <- inside - map$level * sum(unscaled$means * (inside - origin))
  }
  priors[names(unscaled$priors)] <- unscaled$priors
  if (has_default_baseline) priors$`(Intercept)` <- default_baseline_prior(density, wider)
  list(
    map = map, terms = unscaled$terms, priors = priors, recorded = ncol(map$weights),
    observed = colSums(observed %*% map$weights)
  )
}

# What `whiten()` gives, for each of several patterns, from one Poisson fit to them all. The logical
# vector `shared` picks the coefficients that they share, whose `shared_count` coordinates come
# first. Next come the coordinates of any `groups` `(1 | g)`, which move no coefficient, and then
# the pattern's own. Any free intercept is a shared coordinate, so the map's `level` is zero. The
# log baseline instead holds the pattern's random intercepts, if any. If each pattern has one to
# itself, `sd` is a guess at their standard deviation, and otherwise it is NULL.
whiten_shared <- function(pixels, priors, shared, groups, sd, wider) {
  is_free <- !vapply(priors, is_fixed, NA)
  unshared_map <- function(part) {
    pixel_map(list(part), priors, !shared & is_free, "over the window", centred = TRUE)
  }
  unshared <- lapply(pixels, unshared_map)
  common <- shared_map(pixels, priors, shared & is_free, unshared, wider)
  mode <- poisson_mode(pixels, common, unshared, sd)
  check_shared_bounded(mode, c(common$terms, unshared[[1]]$terms))

  first <- seq_len(ncol(common$weights))
  factor <- lower_factor(mode$covariance)
  of_pattern <- function(k) {
    directions <- unshared[[k]]$weights
    slopes <- seq_len(ncol(directions))
    # The pattern's own slopes follow the shared coordinates by their regression on them.
    following <- mode$conditionals[[k]]$regression[slopes, , drop = FALSE] %*% factor
    residual <- mode$conditionals[[k]]$covariance[slopes, slopes, drop = FALSE]
    weights <- cbind(
      common$weights %*% factor + directions %*% following,
      matrix(0, length(priors), sum(group_coordinate_counts(groups))),
      directions %*% lower_factor(residual)
    )
    shift <- common$weights %*% mode$at[first] + directions %*% mode$at[mode$indices[[k]][slopes]]
    origin <- into_support(common$start + drop(shift), weights, priors)
    defaults <- c(common$priors, unshared[[k]]$priors)
    list(
      map = list(constant = origin, level = 0 * origin, weights = weights),
      priors = replace(priors, names(defaults), defaults),
      terms = c(if (k == 1) common$terms, unshared[[k]]$terms), shared_count = length(first),
      recorded = ncol(weights), observed = colSums(pixels[[k]]$observed %*% weights)
    )
  }
  lapply(seq_along(pixels), of_pattern)
}

# `predictor_map()` over the pixels of some patterns, for the coefficients at which `columns` is
# TRUE. The map gains the coefficients at which to `start` a Poisson fit, which give about the mean
# intensity `density`. `over` is a phrase that names the pixels in an error message.
pixel_map <- function(pixels, priors, columns, over, density = 1, ...) {
  stacked <- function(name) unlist(lapply(pixels, `[[`, name))
  design <- do.call(rbind, lapply(pixels, `[[`, "design"))
  fractions <- stacked("areas") / sum(stacked("areas"))
  map <- predictor_map(
    design, stacked("offset"), fractions, priors, columns, over, log(density), ...
  )
  logs <- stacked("offset") + drop(design %*% map$constant)
  base <- log(density) - max(logs) - log(sum(fractions * exp(logs - max(logs))))
  c(map, list(start = map$constant + map$level * base + drop(map$weights %*% map$nearest)))
}

# The default prior of the baseline, a log-normal scaled by the points' mean intensity `density`.
# Its `of` tells a reader of the fit what it is the prior of.
default_baseline_prior <- function(density, wider) {
  prior <- default_prior("lambda", c(density = density))
  prior$values[["sdlog"]] <- wider * prior$values[["sdlog"]]
  replace(prior, "of", "the geometric mean intensity")
}

# The value of `wider` for an `input`, which is one pattern as it was read. It is 2 if the formula
# has a Gaussian field, which puts the geometric mean of the intensity far below its mean.
baseline_widening <- function(input) if (is.null(input[["field"]])) 1 else 2

# The map of the `columns` that patterns share, with any free intercept as its first coordinate.
# `unshared` has each pattern's map of its own columns.
shared_map <- function(pixels, priors, columns, unshared, wider) {
  count <- sum(vapply(pixels, function(part) nrow(part$observed), 0))
  density <- max(1, count) / sum(unlist(lapply(pixels, `[[`, "areas")))
  map <- pixel_map(pixels, priors, columns, "over all the windows", density)
  is_intercept <- map$level != 0
  if (!any(is_intercept) || !is.null(priors[["(Intercept)"]])) {
    return(with_intercept(map, coefficient_terms(priors, is_intercept)))
  }
  # The default prior is for the log intensity at the means of the shared columns, but with each
  # pattern's own columns at zero, which may be far from their means. So it gains the variance that
  # this distance has under the slopes' default prior, whose standard deviation is 2.5.
  spread <- max(vapply(unshared, function(part) sum((2.5 * part$means %*% part$weights)^2), 0))
  default <- default_baseline_prior(density, wider)
  default$values[["sdlog"]] <- sqrt(default$values[["sdlog"]]^2 + spread)
  map$priors$`(Intercept)` <- default
  centre <- default$values[["meanlog"]] + map$constant[["(Intercept)"]]
  prior <- prior_normal(centre, default$values[["sdlog"]])
  with_intercept(map, list(list(prior = prior, row = map$means * columns)))
}

# The lower Cholesky factor of a covariance matrix, which may be empty.
lower_factor <- function(covariance) if (length(covariance) > 0) t(chol(covariance)) else covariance

# Moves the coefficients `origin`, near which the sampler starts, within any bounded priors. A
# coefficient that is outside its prior moves inside by its standard deviation, which the map's
# `weights` give, or to the middle if that is nearer.
into_support <- function(origin, weights, priors) {
  for (k in which(!vapply(priors, function(prior) is.null(prior) || is_fixed(prior), NA))) {
    support <- prior_support(priors[[k]], c(-Inf, Inf))
    margin <- min(sqrt(sum(weights[k, ]^2)), diff(support) / 2)
    if (origin[k] <= support[1]) origin[k] <- support[1] + margin
    if (origin[k] >= support[2]) origin[k] <- support[2] - margin
  }
  origin
}

# Refuses flat priors if the Poisson fit leaves some direction all but unbounded, with a variance
# above 1,000 in the `covariance` of the map's coordinates. The message names the coefficient with a
# flat prior that lies most nearly along that direction.
check_bounded <- function(covariance, map, terms) {
  spread <- eigen(covariance, symmetric = TRUE)
  flat <- Filter(function(term) is_flat(term$prior), terms)
  if (spread$values[1] > 1e3 && length(flat) > 0) {
    loading <- function(term) {
      direction <- drop(term$row %*% map$weights)
      abs(sum(direction * spread$vectors[, 1])) / sqrt(sum(direction^2))
    }
    name <- names(map$constant)[which.max(flat[[which.max(vapply(flat, loading, 0))]]$row)]
    abort(
      "model", "A flat prior on `", name, "` gives an improper posterior, since the points do not ",
      "bound it: a level of a factor may hold none. Use a proper prior, such as `prior_normal()`."
    )
  }
}

# As `check_bounded()`, for the `mode` of a fit to several patterns. Each pattern's own coordinates
# are given there by their `regression` on the shared ones and the `covariance` that remains.
check_shared_bounded <- function(mode, terms) {
  variances <- function(given) {
    diag(given$covariance) + rowSums(given$regression %*% mode$covariance * given$regression)
  }
  has_flat <- any(vapply(terms, function(term) is_flat(term$prior), NA))
  largest <- max(0, diag(mode$covariance), unlist(lapply(mode$conditionals, variances)))
  if (has_flat && largest > 1e3) {
    abort(
      "model", "A flat prior on a coefficient gives an improper posterior, since the points do ",
      "not bound it: a group may hold none. Use a proper prior, such as `prior_normal()`."
    )
  }
}
