# The densities, supports and quantiles of each family of priors.
#
# A prior has a `family`, and its parameters as `values`, named as in the functions of stats. Three
# families are not in stats. A "fixed" prior holds one known value. A "flat" prior is an improper
# uniform one, whose value, if it has one, is a lower bound. The bilateral "pareto" is a joint prior
# of a softcore's `radius_min`, between 0 and `lower`, and its `radius_max`, above `upper`. Its
# density is proportional to their difference to the power `-(shape + 2)`.

stats_names <- c(
  gamma = "gamma", beta = "beta", uniform = "unif", lognormal = "lnorm", normal = "norm"
)

# Calls the density, distribution or quantile function of a prior at `x`, as `prefix` is "d", "p" or
# "q".
call_stats <- function(prefix, prior, x, ...) {
  fun <- getExportedValue("stats", paste0(prefix, stats_names[[prior$family]]))
  do.call(fun, c(list(x), as.list(prior$values), ...))
}

# A prior's density once it is truncated to `range` and normalised, or the `log` of that. A flat
# prior has density one.
prior_density <- function(prior, x, range = c(-Inf, Inf), log = FALSE) {
  logs <- if (prior$family == "flat") {
    0
  } else {
    call_stats("d", prior, x, log = TRUE) - log_mass(prior, range)
  }
  logs <- ifelse(x >= range[1] & x <= range[2], logs, -Inf)
  if (log) logs else exp(logs)
}

# The log of a prior's mass within a range. It is computed from the lower or the upper tail,
# whichever keeps a small mass from being lost to rounding.
log_mass <- function(prior, range) {
  in_lower_tail <- call_stats("p", prior, range[1]) < 0.5
  ends <- sort(call_stats("p", prior, range, lower.tail = in_lower_tail, log.p = TRUE))
  ends[2] + log(-expm1(ends[1] - ends[2]))
}

# The marginal density at `x` under the bilateral Pareto of the limit `name`, which is "radius_min"
# or "radius_max".
pareto_density <- function(prior, x, name) {
  shape <- prior$values[["shape"]]
  # Lengths are measured in the least possible difference of the limits, so that no power overflows.
  width <- prior$values[["upper"]] - prior$values[["lower"]]
  lower <- prior$values[["lower"]] / width
  x <- x / width
  density <- if (name == "radius_min") {
    ifelse(x >= 0 & x <= lower, (lower + 1 - x)^-(shape + 1), 0)
  } else {
    ifelse(x >= lower + 1, (x - lower)^-(shape + 1) - x^-(shape + 1), 0)
  }
  density * shape / (1 - (lower + 1)^-shape) / width
}

# A range that holds the bulk of a prior, for plots. A flat prior has no bulk, and gets 0 to 1.
prior_bulk <- function(prior) {
  switch(prior$family,
    flat = ,
    beta = c(0, 1),
    pareto = c(0, 3 * prior$values[["upper"]]),
    uniform = grDevices::extendrange(prior$values, f = 0.1),
    call_stats("q", prior, c(0.001, 0.999))
  )
}

# The least and the greatest value that a prior allows a parameter whose possible values are
# `range`.
prior_support <- function(prior, range) {
  switch(prior$family,
    fixed = rep(prior$values[[1]], 2),
    beta = c(0, 1),
    gamma = ,
    lognormal = c(0, range[2]),
    uniform = unname(prior$values),
    flat = c(max(range[1], prior$values), range[2]),
    range
  )
}

# The prior of `factor` times the parameter. A beta prior is for a probability, which has no unit,
# and is left as it is. A bilateral Pareto is not handled: first use `separate_prior()` to replace
# it with a uniform or flat prior of one of its two radii.
rescale_prior <- function(prior, factor) {
  prior$values <- switch(prior$family,
    beta = prior$values,
    gamma = prior$values / c(1, factor),
    lognormal = prior$values + c(log(factor), 0),
    prior$values * factor
  )
  prior
}

# The quantiles of a proper prior, once it is truncated to `range`.
prior_quantiles <- function(prior, probabilities, range = c(0, Inf)) {
  if (is_fixed(prior)) {
    return(rep(prior$values, length(probabilities)))
  }
  ends <- call_stats("p", prior, range)
  call_stats("q", prior, ends[1] + probabilities * diff(ends))
}
