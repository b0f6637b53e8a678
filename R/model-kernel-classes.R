# The generics of a repulsion with one kernel, and then the methods of each class of kernel. A
# kernel is the probability that a survivor deletes a younger event, as a function of their
# distance.
#
# `draws` is a data frame with a row for each draw and a column for each of the kernel's parameters.
# A parameter that the kernel lacks has a value that leaves it without effect. `core` is the
# distance within which deletion is certain. `decay_with_distance` is zero except in a train, a
# pattern on a line whose events are born in order of position. There an age is a distance, so it is
# the rate of decay with age.
#
# A kernel's shape says how the probability falls with distance. It has `values` at even steps from
# 0 to its `support`, which is measured in radii. An estimated shape instead has knots among the
# parameters.

# The name of the repulsion's class, for printing.
repulsion_label <- function(repulsion) UseMethod("repulsion_label")

# The kernel as the Rust sampler takes it: a list with the `name` of its family, and any settings.
engine_kernel <- function(repulsion) UseMethod("engine_kernel")

# For each draw, the distance beyond which next to nothing is deleted.
kernel_reach <- function(repulsion, draws) UseMethod("kernel_reach")

# For each draw, the integral of the kernel over the plane, divided by pi. For a hard core that is
# the squared radius. An estimated shape is integrated, but a Gaussian or custom shape counts as a
# disc of the kernel's radius. Decay is ignored.
kernel_influence <- function(repulsion, draws) UseMethod("kernel_influence")

# The probability of deletion, with a row for each draw and a column for each distance. The
# survivor's age is taken as zero, except in a train.
kernel_curves <- function(repulsion, draws, distances) UseMethod("kernel_curves")

# The name of the parameter that is a lower bound on every point's radius, or NULL if none is.
floor_name <- function(repulsion) UseMethod("floor_name")

# The largest radius that a point can have. `size` is the prior's upper bound on `radius` or
# `radius_max`, times the `support` of any shape. `closest` bounds a radius that all points share.
# It is the distance of the closest pair if deletion is certain, and otherwise Inf.
largest_radius <- function(repulsion, size, closest) UseMethod("largest_radius")

# Whether the posterior of the intensity is apt to have a long upper tail.
has_long_tail <- function(repulsion) UseMethod("has_long_tail")

# How the priors of a softcore's `radius_min` and `radius_max` depend on each other, or NULL for
# other kernels. `job` is the model as the Rust sampler takes it, and `variables` lists the
# parameters of its `joint_prior()`.
joined_limits <- function(repulsion, job, variables) UseMethod("joined_limits")

# The height of a shape that has `values`, by linear interpolation, `at` some distances in radii.
given_heights <- function(shape, at) {
  nodes <- seq(0, shape$support, length.out = length(shape$values))
  (at < shape$support) * stats::approx(nodes, shape$values, at, rule = 2)$y
}

# The heights of ramps, with a row for each element of `from` and `to` and a column for each
# distance. A ramp is 1 up to `from`, and falls in a straight line to 0 at `to`. It is the mean of
# the discs whose radii are uniform between the two.
ramp_heights <- function(from, to, distances) {
  pmin(pmax(outer(to, distances, "-") / pmax(to - from, .Machine$double.xmin), 0), 1)
}

# The integral of a ramp over the plane, divided by pi.
ramp_area <- function(from, to) (from^2 + from * to + to^2) / 3

# nolint start: object_name_linter, object_length_linter.

# Default methods, for the classes that have none of their own.

#' @export
engine_kernel.matern3_repulsion <- function(repulsion) list(name = repulsion$type)

#' @export
floor_name.matern3_repulsion <- function(repulsion) NULL

#' @export
largest_radius.matern3_repulsion <- function(repulsion, size, closest) min(size, closest)

#' @export
has_long_tail.matern3_repulsion <- function(repulsion) FALSE

#' @export
joined_limits.matern3_repulsion <- function(repulsion, job, variables) NULL

# The Poisson process, which the sampler takes as a disc of radius zero.

#' @export
repulsion_label.matern3_poisson <- function(repulsion) "no repulsion"

#' @export
engine_kernel.matern3_poisson <- function(repulsion) list(name = "disc")

#' @export
kernel_reach.matern3_poisson <- function(repulsion, draws) numeric(nrow(draws))

#' @export
kernel_influence.matern3_poisson <- function(repulsion, draws) numeric(nrow(draws))

#' @export
kernel_curves.matern3_poisson <- function(repulsion, draws, distances) {
  matrix(0, nrow(draws), length(distances))
}

# `hardcore()` and `probabilistic()`, whose points have one radius.

#' @export
repulsion_label.matern3_hardcore <- function(repulsion) "hardcore repulsion"

#' @export
repulsion_label.matern3_probabilistic <- function(repulsion) "probabilistic thinning"

#' @export
engine_kernel.matern3_one_radius <- function(repulsion) {
  if (is_shaped(repulsion)) {
    return(shaped_kernel(repulsion))
  }
  # `renewal` is TRUE if only the latest survivor deletes, and is otherwise absent.
  c(list(name = "disc"), renewal = repulsion$renewal)
}

#' @export
kernel_reach.matern3_one_radius <- function(repulsion, draws) {
  pmax(draws$core, draws$radius * shape_of(repulsion)$support)
}

#' @export
kernel_influence.matern3_one_radius <- function(repulsion, draws) {
  beyond_core <- if (is_estimated(repulsion)) {
    estimated_area(draws)
  } else {
    pmax(0, draws$radius^2 - draws$core^2)
  }
  draws$core^2 + draws$prob * beyond_core
}

#' @export
kernel_curves.matern3_one_radius <- function(repulsion, draws, distances) {
  heights <- if (is_estimated(repulsion)) {
    estimated_heights(draws, distances)
  } else {
    given_heights(shape_of(repulsion), outer(1 / draws$radius, distances))
  }
  fading <- exp(-outer(draws$decay_with_distance, distances))
  pmax(draws$prob * heights * fading, outer(draws$core, distances, ">"))
}

#' @export
floor_name.matern3_one_radius <- function(repulsion) "radius"

# `softcore()` with uniform radii.

#' @export
repulsion_label.matern3_uniform_radii <- function(repulsion) "softcore repulsion"

#' @export
kernel_reach.matern3_uniform_radii <- function(repulsion, draws) draws$radius_max

#' @export
kernel_influence.matern3_uniform_radii <- function(repulsion, draws) {
  ramp_area(draws$radius_min, draws$radius_max)
}

#' @export
kernel_curves.matern3_uniform_radii <- function(repulsion, draws, distances) {
  ramp_heights(draws$radius_min, draws$radius_max, distances)
}

#' @export
floor_name.matern3_uniform_radii <- function(repulsion) "radius_min"

#' @export
largest_radius.matern3_uniform_radii <- function(repulsion, size, closest) size

# The priors of the two limits are tied by `radius_min < radius_max` in every pattern. Under the
# bilateral Pareto the density is also divided by a `power` of their difference. The result has the
# indices among the `variables` of the `lower` limit and of each `upper` limit, that power, and the
# log of the normalising constant as `mass`. Under hierarchical pooling each pattern has its own
# upper limit, in the block "size".
#' @export
joined_limits.matern3_uniform_radii <- function(repulsion, job, variables) {
  is_size <- vapply(variables, `[[`, "", "block") == "size"
  upper <- if (any(is_size)) which(is_size) else match("radius_max", names(variables))
  power <- job$priors$width_power
  limits <- list(lower = match("radius_min", names(variables)), upper = upper, power = power)
  c(limits, mass = log(limits_mass(job$priors, sum(is_size))))
}

# `softcore()` with normal radii.

#' @export
repulsion_label.matern3_normal_radii <- function(repulsion) "softcore repulsion, normal radii"

#' @export
kernel_reach.matern3_normal_radii <- function(repulsion, draws) {
  draws$radius_mean + 3 * draws$radius_sd
}

# The mean square of a normal radius that is truncated at zero.
#' @export
kernel_influence.matern3_normal_radii <- function(repulsion, draws) {
  z <- draws$radius_mean / draws$radius_sd
  draws$radius_sd^2 * (1 + z^2 + z * stats::dnorm(z) / stats::pnorm(z))
}

# The probability that a normal radius, truncated at zero, exceeds each distance.
#' @export
kernel_curves.matern3_normal_radii <- function(repulsion, draws, distances) {
  beyond <- stats::pnorm(outer(draws$radius_mean, distances, "-") / draws$radius_sd)
  beyond / stats::pnorm(draws$radius_mean / draws$radius_sd)
}

#' @export
largest_radius.matern3_normal_radii <- function(repulsion, size, closest) Inf

#' @export
has_long_tail.matern3_normal_radii <- function(repulsion) TRUE

# nolint end
