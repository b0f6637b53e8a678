# The generics of a repulsion with one kernel, and then the methods of each class of kernel. `draws`
# is a data frame from `kernel_draws()`.
#
# A kernel's `core` is the distance within which deletion is certain. "The core" by itself is the
# Rust sampler.

# The name of the repulsion's class, for printing.
repulsion_label <- function(repulsion) UseMethod("repulsion_label")

# The kernel as the core takes it.
engine_kernel <- function(repulsion) UseMethod("engine_kernel")

# For each draw, the distance beyond which next to nothing is deleted.
kernel_reach <- function(repulsion, draws) UseMethod("kernel_reach")

# For each draw, the integral of the kernel over the plane, divided by pi.
kernel_influence <- function(repulsion, draws) UseMethod("kernel_influence")

# The probability of deletion by draw and by distance. The age is zero, except in a train, where an
# age is a distance.
kernel_curves <- function(repulsion, draws, distances) UseMethod("kernel_curves")

# The name of the parameter that no radius is below, or NULL.
floor_name <- function(repulsion) UseMethod("floor_name")

# The largest radius that a point can have, given the largest `size` of the `pooled_radius_name()`
# and the distance of the `closest` pair.
largest_radius <- function(repulsion, size, closest) UseMethod("largest_radius")

# Whether the posterior of the intensity is apt to have a long tail.
has_long_tail <- function(repulsion) UseMethod("has_long_tail")

# How the `variables` of a `joint_prior()` depend on one another through their limits, or NULL.
joined_limits <- function(repulsion, job, variables) UseMethod("joined_limits")

given_heights <- function(shape, at) {
  nodes <- seq(0, shape$support, length.out = length(shape$values))
  (at < shape$support) * stats::approx(nodes, shape$values, at, rule = 2)$y
}

# The heights of ramps at some distances. A ramp is the mean of the discs whose radii are uniform
# between `from` and `to`.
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

# The Poisson process, which the core takes as a disc of radius zero.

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

# The softcore's limits are joined by `radius_min < radius_max` in every pattern, and under the
# bilateral Pareto also by a `power` of their difference. The result has the index of the variable
# for the `lower` limit and for each pattern's `upper` limit, and the log of the `mass` that the
# joining leaves.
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

#' @export
kernel_influence.matern3_normal_radii <- function(repulsion, draws) {
  z <- draws$radius_mean / draws$radius_sd
  draws$radius_sd^2 * (1 + z^2 + z * stats::dnorm(z) / stats::pnorm(z))
}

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
