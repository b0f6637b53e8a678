# What each parameter is. Checks, defaults, scaling, units and plots all read this table.
#
# `power` is that of length in the parameter's unit, and a `rate` is also per unit of time.
# `default` makes its default prior from the points' mean spacing, if births take one unit of time.

radius_kind <- list(
  power = 1, range = c(0, Inf), default = function(spacing) prior_uniform(0, 2 * spacing)
)

parameter_kinds <- list(
  lambda = list(
    power = -2, rate = TRUE, range = c(0, Inf),
    default = function(spacing) prior_gamma(1, spacing^2 / 100)
  ),
  lambda_max = list(
    power = -2, rate = TRUE, range = c(0, Inf),
    default = function(spacing) prior_gamma(1, spacing^2 / 10)
  ),
  gp_sd = list(power = 0, range = c(0, Inf), default = function(spacing) prior_gamma(2, 1.5)),
  gp_lengthscale = list(power = 1, range = c(0, Inf)),
  coefficient = list(power = 0, range = c(-Inf, Inf)),
  radius = radius_kind,
  radius_min = c(radius_kind, may_be_zero = TRUE),
  radius_max = radius_kind,
  radius_mean = radius_kind,
  radius_sd = list(
    power = 1, range = c(0, Inf), default = function(spacing) prior_uniform(0, spacing)
  ),
  decay = list(
    power = 0, rate = TRUE, range = c(0, Inf), may_be_zero = TRUE,
    default = function(spacing) prior_gamma(1, 0.5)
  ),
  prob = list(power = 0, range = c(0, 1), default = function(spacing) prior_beta(1, 1)),
  radius_meanlog = list(power = 0, range = c(-Inf, Inf)),
  radius_sdlog = list(power = 0, range = c(0, Inf), default = function(spacing) prior_gamma(2, 6)),
  n_thinned = list(power = 0, range = c(0, Inf))
)

# Any other name is a coefficient's.
kind_of <- function(name) parameter_kinds[[name]] %||% parameter_kinds$coefficient

# What one of each parameter comes to, given the size of a `length` and of a `time`.
unit_size <- function(names, units) {
  size <- function(kind) units[["length"]]^kind$power / units[["time"]]^isTRUE(kind$rate)
  vapply(names, function(name) size(kind_of(name)), 0)
}

default_prior <- function(name, spacing, duration) {
  rescale_prior(
    kind_of(name)$default(spacing), unit_size(name, c(length = 1, time = duration))[[1]]
  )
}

# Replaces each NULL in a list of priors, and records which they were.
fill_defaults <- function(priors, spacing, duration) {
  defaults <- names(priors)[vapply(priors, is.null, NA)]
  priors[defaults] <- lapply(defaults, default_prior, spacing, duration)
  list(priors = priors, defaults = defaults)
}

# A prior in the core's units.
scaled_prior <- function(priors, name, units) {
  rescale_prior(separate_prior(priors[[name]], name), 1 / unit_size(name, units)[[1]])
}

# What a user gave for a parameter, as a prior or NULL.
check_parameter <- function(x, name, argument = name) {
  kind <- kind_of(name)
  if (is_prior(x)) {
    return(check_prior_suits(x, kind$range, argument))
  }
  if (is.null(x)) {
    return(NULL)
  }
  new_prior("fixed", check_fixed_value(x, kind, argument))
}

check_fixed_value <- function(x, kind, argument) {
  may_be_zero <- isTRUE(kind$may_be_zero)
  in_range <- function() (x > 0 | (x == 0 & may_be_zero)) & x <= kind$range[2]
  if (!is_number(x) || !in_range()) {
    wanted <- paste0(
      "a number ", if (may_be_zero) "of at least 0" else "above 0",
      if (is.finite(kind$range[2])) paste(" and at most", kind$range[2]), ", a prior or NULL"
    )
    refuse(argument, wanted, x)
  }
  as.double(x)
}

check_prior_suits <- function(prior, range, argument) {
  support <- prior_support(prior, range)
  fault <- if (prior$family == "pareto") {
    "That is for the `limits` of `softcore()`."
  } else if (!is.null(prior$of)) {
    "That describes a default; pass NULL to get it."
  } else if (prior$family == "beta" && range[2] != 1) {
    "That is for a probability; try `prior_gamma()` or `prior_uniform()`."
  } else if (support[1] < range[1] || support[2] > range[2]) {
    paste0("Keep it between ", range[1], " and ", range[2], ".")
  }
  if (!is.null(fault)) {
    abort("argument", "`", argument, "` cannot have the prior ", format(prior), ". ", fault)
  }
  prior
}

# The bilateral Pareto allows each limit what a simple prior would.
separate_prior <- function(prior, name) {
  if (prior$family != "pareto") {
    prior
  } else if (name == "radius_min") {
    prior_uniform(0, prior$values[["lower"]])
  } else {
    new_prior("flat", prior$values[["upper"]])
  }
}

support_of <- function(priors, name) {
  prior_support(separate_prior(priors[[name]], name), kind_of(name)$range)
}

# The unit of a parameter, in words. It has a time in it if births are `timed`.
parameter_units <- function(name, unit, timed = FALSE) {
  unit <- unclass(unit)
  plain <- (unit$multiplier %||% 1) == 1
  length <- if (plain) unit$plural else paste(format_number(unit$multiplier, 7), unit$plural)
  density <- if (plain) paste("per square", unit$singular) else paste0("per (", length, ")^2")
  kind <- kind_of(name)
  spatial <- c("1" = length, "0" = "", "-2" = density)[[as.character(kind$power)]]
  trimws(paste(spatial, if (timed && isTRUE(kind$rate)) "per unit time"))
}
