# What the package needs to know of each family of priors.

stats_names <- c(
  gamma = "gamma", beta = "beta", uniform = "unif", lognormal = "lnorm", normal = "norm"
)

# One of the d, p and q functions of stats, with the prior's parameters.
call_stats <- function(prefix, prior, x, ...) {
  fun <- getExportedValue("stats", paste0(prefix, stats_names[[prior$family]]))
  do.call(fun, c(list(x), as.list(prior$values), ...))
}

# A prior's density once it is cut to `range`, or the `log` of that. A flat prior has density one.
prior_density <- function(prior, x, range = c(-Inf, Inf), log = FALSE) {
  logs <- if (prior$family == "flat") {
    0
  } else {
    call_stats("d", prior, x, log = TRUE) - log_mass(prior, range)
  }
  logs <- ifelse(x >= range[1] & x <= range[2], logs, -Inf)
  if (log) logs else exp(logs)
}

# The log of a prior's mass within a range, from the tail in which it does not round away.
log_mass <- function(prior, range) {
  in_lower_tail <- call_stats("p", prior, range[1]) < 0.5
  ends <- sort(call_stats("p", prior, range, lower.tail = in_lower_tail, log.p = TRUE))
  ends[2] + log(-expm1(ends[1] - ends[2]))
}

# The marginal density of either limit under the bilateral Pareto.
pareto_density <- function(prior, x, name) {
  shape <- prior$values[["shape"]]
  # In units of the smallest width, so that no power overflows.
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

# A range that holds the bulk of a prior, for plots.
prior_bulk <- function(prior) {
  switch(prior$family,
    flat = ,
    beta = c(0, 1),
    pareto = c(0, 3 * prior$values[["upper"]]),
    uniform = grDevices::extendrange(prior$values, f = 0.1),
    call_stats("q", prior, c(0.001, 0.999))
  )
}

# The least and the greatest value that a prior allows a parameter with this range.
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

# The prior of `factor` times the parameter.
rescale_prior <- function(prior, factor) {
  prior$values <- switch(prior$family,
    beta = prior$values,
    gamma = prior$values / c(1, factor),
    lognormal = prior$values + c(log(factor), 0),
    prior$values * factor
  )
  prior
}

# The quantiles of a proper prior, once cut to `range`.
prior_quantiles <- function(prior, probabilities, range = c(0, Inf)) {
  if (is_fixed(prior)) {
    return(rep(prior$values, length(probabilities)))
  }
  ends <- call_stats("p", prior, range)
  call_stats("q", prior, ends[1] + probabilities * diff(ends))
}
