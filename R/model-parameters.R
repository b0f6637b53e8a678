# The unit, range and default prior of each parameter, for checks, scaling, labels and plots.
#
# `unit` names an element of `unit_sizes()`, and is absent for a pure number. `default` makes the
# default prior, in units in which the points' mean spacing is 1.

radius_properties <- list(
  unit = "length", range = c(0, Inf), default = function() prior_uniform(0, 2)
)

parameter_properties <- list(
  lambda = list(
    unit = "density", range = c(0, Inf), default = function() prior_lognormal(log(2), 1.5)
  ),
  lambda_max = list(unit = "density", range = c(0, Inf), default = function() prior_gamma(1, 0.1)),
  gp_sd = list(range = c(0, Inf), default = function() prior_gamma(2, 1.5)),
  gp_lengthscale = list(unit = "length", range = c(0, Inf)),
  coefficient = list(range = c(-Inf, Inf)),
  radius = radius_properties,
  radius_min = c(radius_properties, may_be_zero = TRUE),
  radius_max = radius_properties,
  radius_mean = radius_properties,
  radius_sd = list(unit = "length", range = c(0, Inf), default = function() prior_uniform(0, 1)),
  decay = list(
    unit = "decay", range = c(0, Inf), may_be_zero = TRUE, default = function() prior_gamma(1, 0.5)
  ),
  prob = list(range = c(0, 1), default = function() prior_beta(1, 1)),
  radius_meanlog = list(range = c(-Inf, Inf)),
  radius_sdlog = list(range = c(0, Inf), default = function() prior_gamma(2, 6)),
  radius_deviation = list(range = c(-Inf, Inf)),
  intercept_deviation = list(range = c(-Inf, Inf)),
  intercept_sd = list(range = c(0, Inf), default = function() prior_gamma(2, 3)),
  n_thinned = list(range = c(0, Inf))
)

# Parameters whose names a covariate may take, in a model that lacks the parameter.
optional_parameter_properties <- list(
  core = list(
    unit = "length", range = c(0, Inf), may_be_zero = TRUE, default = function() prior_uniform(0, 1)
  ),
  knot = list(range = c(0, 1)),
  gp_correlation = list(range = c(-1, 1)),
  location_sd = list(
    unit = "length", range = c(0, Inf), may_be_zero = TRUE,
    default = function() prior_normal(0, 0.15)
  ),
  detection = list(range = c(0, 1)),
  spurious = list(
    unit = "density", range = c(0, Inf), may_be_zero = TRUE, default = function() prior_gamma(1, 10)
  )
)

# Whether a name, with any indices, names a count of latent points.
is_count <- function(names) grepl("^n_(thinned|missed|spurious)($|\\[)", names)

# The unit, range and default prior of the parameter `name`. An unknown name is a coefficient's. The
# name of a value in a table of kernels ends with # and a number.
properties_of <- function(name) {
  if (grepl("#", name, fixed = TRUE)) name <- sub("#[0-9]+$", "", name)
  if (is_knot(name)) name <- "knot"
  parameter_properties[[name]] %||% optional_parameter_properties[[name]] %||%
    parameter_properties$coefficient
}

refuse_taken_name <- function(name) {
  abort("input", "`", name, "` is the name of a parameter. Give the covariate another name.")
}

unit_name <- function(name) properties_of(name)$unit %||% "none"

# The size of each unit, given the size of a `length` and the `duration` of births. In a train, an
# age is a distance.
unit_sizes <- function(length, dimension, duration = 1, in_order = FALSE) {
  c(
    none = 1, length = length, density = 1 / (length^dimension * duration),
    decay = 1 / if (in_order) length else duration
  )
}

# The size of each parameter's unit.
unit_size <- function(names, units) vapply(names, function(name) units[[unit_name(name)]], 0)

default_prior <- function(name, units) {
  rescale_prior(properties_of(name)$default(), unit_size(name, units)[[1]])
}

# Replaces each NULL in a list of priors with its default, and lists those names as `defaults`.
fill_defaults <- function(priors, units) {
  defaults <- names(priors)[vapply(priors, is.null, NA)]
  priors[defaults] <- lapply(defaults, default_prior, units)
  list(priors = priors, defaults = defaults)
}

# A prior in the core's units.
scaled_prior <- function(priors, name, units) {
  rescale_prior(separate_prior(priors[[name]], name), 1 / unit_size(name, units)[[1]])
}

# What a user gave for a parameter, as a prior or NULL.
check_parameter <- function(x, name, argument = name) {
  properties <- properties_of(name)
  if (is_prior(x)) {
    return(check_prior_suits(x, properties$range, argument))
  }
  if (is.null(x)) {
    return(NULL)
  }
  new_prior("fixed", check_fixed_value(x, properties, argument))
}

check_fixed_value <- function(x, properties, argument) {
  may_be_zero <- isTRUE(properties$may_be_zero)
  in_range <- function() (x > 0 | (x == 0 & may_be_zero)) & x <= properties$range[2]
  if (!is_number(x) || !in_range()) {
    wanted <- paste0(
      "a number ", if (may_be_zero) "of at least 0" else "above 0",
      if (is.finite(properties$range[2])) paste(" and at most", properties$range[2]),
      ", a prior or NULL"
    )
    refuse(argument, wanted, x)
  }
  as.double(x)
}

check_prior_suits <- function(prior, range, argument) {
  support <- prior_support(prior, range)
  problem <- if (prior$family == "pareto") {
    "That is for the `limits` of `softcore()`."
  } else if (!is.null(prior$of)) {
    "That describes a default; pass NULL to get it."
  } else if (prior$family == "beta" && range[2] != 1) {
    "That is for a probability; try `prior_gamma()` or `prior_uniform()`."
  } else if (support[1] < range[1] || support[2] > range[2]) {
    paste0("Keep it between ", range[1], " and ", range[2], ".")
  }
  if (!is.null(problem)) {
    abort("argument", "`", argument, "` cannot have the prior ", format(prior), ". ", problem)
  }
  prior
}

# A simple prior with the support that the bilateral Pareto gives one limit. Other priors are
# unchanged.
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
  prior_support(separate_prior(priors[[name]], name), properties_of(name)$range)
}
