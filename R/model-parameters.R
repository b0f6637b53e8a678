# The unit, range and default prior of each parameter, for checks, scaling, labels and plots.
#
# A parameter's `unit` names an element of `unit_sizes()`, and is absent for a pure number. Its
# `default` makes the default prior, in units in which the points' mean spacing is 1. Those are also
# the units of the Rust sampler. `may_be_zero` says that a user may fix the parameter at zero. An
# argument `units` is a result of `unit_sizes()`. A fixed value is held as a prior of the family
# "fixed", and a "flat" prior is an improper uniform one.

radius_properties <- list(
  unit = "length", range = c(0, Inf), default = function() prior_uniform(0, 2)
)

# The parameters whose names no covariate of the intensity may take. `lambda` is the intensity
# before thinning, and `lambda_max` is its bound under `sigmoid_gp()`. The names with "gp" belong to
# a Gaussian process. `radius_min` and `radius_max`, or `radius_mean` and `radius_sd`, give the
# distribution of a softcore's radii. `prob` is the probability of deletion, which falls with age at
# the rate `decay`. Under hierarchical pooling, `radius_meanlog` and `radius_sdlog` describe the
# patterns' log radii. A deviation is a random intercept, and `n_thinned` counts the deleted events.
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

# The parameters whose names a covariate may take, in a model that lacks the parameter. `core` is
# the distance within which deletion is certain, and a `knot` places a knot of an estimated
# kernel's spline, as a fraction of the next knot's distance or of the radius. `gp_correlation` is
# between the Gaussian processes of two types. The last three belong to `imperfect()`: the standard
# deviation of the errors in location, the probability that a survivor is recorded, and the
# intensity of spurious points.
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

# The unit, range and default prior of the parameter `name`. An unknown name is a coefficient's.
# Where there are several kernels the sampler numbers their parameters, as in "radius#2", and that
# number is ignored.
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

# The size in the data's units of each unit of a system whose unit of length is `length`, and whose
# unit of time is the `duration` of births. If events on a line are born `in_order` of position, an
# age is a distance, and so decay is per length.
unit_sizes <- function(length, dimension, duration = 1, in_order = FALSE) {
  c(
    none = 1, length = length, density = 1 / (length^dimension * duration),
    decay = 1 / if (in_order) length else duration
  )
}

# The size of the unit of each of the parameters with these `names`.
unit_size <- function(names, units) vapply(names, function(name) units[[unit_name(name)]], 0)

# The default prior of the parameter `name`, in the data's units.
default_prior <- function(name, units) {
  rescale_prior(properties_of(name)$default(), unit_size(name, units)[[1]])
}

# Replaces each NULL in a list of priors with its default, and lists those names as `defaults`.
fill_defaults <- function(priors, units) {
  defaults <- names(priors)[vapply(priors, is.null, NA)]
  priors[defaults] <- lapply(defaults, default_prior, units)
  list(priors = priors, defaults = defaults)
}

# The element `name` of some `priors`, converted from the data's units to the `units`.
scaled_prior <- function(priors, name, units) {
  rescale_prior(separate_prior(priors[[name]], name), 1 / unit_size(name, units)[[1]])
}

# Checks `x`, which a user gave as `argument` for the parameter `name`. Returns it as a prior, or
# NULL for the default.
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

# Returns a `prior` if a parameter with this `range` can have it, and otherwise stops. A prior with
# an element `of` was copied from a fit, where it described a function of the parameter.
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

# The bilateral Pareto is a joint prior of `radius_min` and `radius_max`. For the one of those
# called `name`, this function gives a simple prior with the same support: uniform up to `lower`, or
# flat above `upper`. Other priors are returned unchanged.
separate_prior <- function(prior, name) {
  if (prior$family != "pareto") {
    prior
  } else if (name == "radius_min") {
    prior_uniform(0, prior$values[["lower"]])
  } else {
    new_prior("flat", prior$values[["upper"]])
  }
}

# The least and the greatest value that its element of `priors` allows the parameter `name`.
support_of <- function(priors, name) {
  prior_support(separate_prior(priors[[name]], name), properties_of(name)$range)
}
