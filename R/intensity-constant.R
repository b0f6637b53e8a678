# The constant intensity, `lambda`. intensity-generics.R describes the generics of these methods in
# full.
#
# The core is the Rust sampler. It holds any intensity as a *baseline*, a factor that multiplies it
# everywhere, and further parameters, its *coordinates*. Here the baseline is `lambda`, and there
# are no others. `units` has the sizes of the core's units of length and density, measured in the
# data's units. A `draw` is one posterior draw, with its named parameters as `values`, in the data's
# units. `points` has a vector of locations along each axis. Some arguments, such as `layout` and
# `jointly`, serve only other intensities.

# A constant intensity with a `prior`, which may be a fixed value, or NULL for the default.
constant_intensity <- function(prior) new_intensity("constant", priors = list(lambda = prior))

# nolint start: object_name_linter, object_length_linter.

# Completes `spec`, the intensity as the user gave it, with any default prior. `recorded` is the
# number of its coordinates in a draw.
#' @export
resolve_intensity.matern3_constant <- function(spec, input, units) {
  spec[c("priors", "defaults")] <- fill_defaults(spec$priors, units)
  spec$recorded <- 0
  spec
}

# The intensity as the core takes it. `level` is the prior of the baseline, in the core's units.
#' @export
engine_intensity.matern3_constant <- function(intensity, units) {
  list(type = "constant", level = scaled_prior(intensity$priors, "lambda", units))
}

# The draws of `lambda` in the data's units, from the core's draws of the `baseline`.
#' @export
intensity_draws.matern3_constant <- function(intensity, baseline, coordinates, units) {
  list(lambda = baseline * unit_size("lambda", units))
}

# The inverse of `intensity_draws()`, from a matrix of `values` with a row for each draw.
#' @export
intensity_in_core.matern3_constant <- function(intensity, values, units) {
  values[, "lambda", drop = FALSE] / units[["density"]]
}

# The intensity's one variable in the model's joint prior. `spec` is from `engine_intensity()`, and
# `columns` says where a draw of the core holds the `subpattern`, which is one type of one pattern.
#' @export
intensity_variables.matern3_constant <- function(intensity, spec, columns, subpattern) {
  list(baseline_variable(spec, columns, subpattern))
}

# Returns a function that gives the intensity at `points` in a draw. It has no use for the random
# generator `rng`.
#' @export
intensity_at.matern3_constant <- function(intensity, points, layout, jointly) {
  function(draw, rng) rep(draw$values[["lambda"]], length(points$x))
}

# Returns a function that gives the intensity with a row for each of some points, and a column for
# each of the `draws` whose indices are `chosen`.
#' @export
intensity_matrix.matern3_constant <- function(intensity, draws, layout, rng_of) {
  lambda <- vapply(draws, function(draw) draw$values[["lambda"]], 0)
  function(points, chosen) outer(rep(1, length(points$x)), lambda[chosen])
}

# The intensity of one draw as the simulator takes it: an upper `bound`, which here is the intensity
# itself.
#' @export
intensity_process.matern3_constant <- function(intensity, draw, layout) {
  list(bound = draw$values[["lambda"]])
}

#' @export
is_constant.matern3_constant <- function(intensity) TRUE

# nolint end
