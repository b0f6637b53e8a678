# Coordinates for log-linear trends in which the posterior is about standard normal. They are the
# coordinates of `predictor_map()`, moved to the mode of a Poisson fit and scaled by the curvature
# there. The sampler mixes well in such coordinates.
#
# A `map` turns coordinates into coefficients. Its `terms` are priors, each on one linear
# combination of the coefficients. An intensity's baseline is the factor that multiplies it
# everywhere.

# Whitens the trend of one pattern, whose baseline is the base of its map. `design` and `offset` are
# on pixels of the given `areas`, and `observed` is the design at the points, whose mean intensity
# is `density`. Returns the `map`, the slopes' priors as `terms`, and the `priors` to report.
# The default prior of the baseline is so many times `wider` than that of a constant intensity.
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

# What `whiten()` gives, for each of several patterns with some `shared` coefficients, from one
# Poisson fit to them all. `pixels` have their exposures as `areas`. The coordinates of any `groups`
# move no coefficient. If the baseline holds a deviation, `sd` is a guess at its standard deviation.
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

# `predictor_map()` over the pixels of some patterns, with the coefficients at which to `start` a
# Poisson fit. Those coefficients give about the mean intensity `density`.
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

default_baseline_prior <- function(density, wider) {
  prior <- default_prior("lambda", c(density = density))
  prior$values[["sdlog"]] <- wider * prior$values[["sdlog"]]
  replace(prior, "of", "the geometric mean intensity")
}

# How many times wider the baseline's default prior is. A field puts the geometric mean of the
# intensity far below its mean.
baseline_widening <- function(input) if (is.null(input[["field"]])) 1 else 2

# The map of the `columns` that patterns share, given each pattern's map of its `unshared` ones.
shared_map <- function(pixels, priors, columns, unshared, wider) {
  count <- sum(vapply(pixels, function(part) nrow(part$observed), 0))
  density <- max(1, count) / sum(unlist(lapply(pixels, `[[`, "areas")))
  map <- pixel_map(pixels, priors, columns, "over all the windows", density)
  is_intercept <- map$level != 0
  if (!any(is_intercept) || !is.null(priors[["(Intercept)"]])) {
    return(with_intercept(map, coefficient_terms(priors, is_intercept)))
  }
  # The patterns' own terms are at zero here, which may be far from their means.
  spread <- max(vapply(unshared, function(part) sum((2.5 * part$means %*% part$weights)^2), 0))
  default <- default_baseline_prior(density, wider)
  default$values[["sdlog"]] <- sqrt(default$values[["sdlog"]]^2 + spread)
  map$priors$`(Intercept)` <- default
  centre <- default$values[["meanlog"]] + map$constant[["(Intercept)"]]
  prior <- prior_normal(centre, default$values[["sdlog"]])
  with_intercept(map, list(list(prior = prior, row = map$means * columns)))
}

lower_factor <- function(covariance) if (length(covariance) > 0) t(chol(covariance)) else covariance

# Moves the `origin`, near which the sampler starts, within any bounded priors. A coefficient that
# is outside its prior moves inside by its standard deviation, which the `weights` give.
into_support <- function(origin, weights, priors) {
  for (k in which(!vapply(priors, function(prior) is.null(prior) || is_fixed(prior), NA))) {
    support <- prior_support(priors[[k]], c(-Inf, Inf))
    margin <- min(sqrt(sum(weights[k, ]^2)), diff(support) / 2)
    if (origin[k] <= support[1]) origin[k] <- support[1] + margin
    if (origin[k] >= support[2]) origin[k] <- support[2] - margin
  }
  origin
}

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
