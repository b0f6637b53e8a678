# The constant intensity, `lambda`. intensity-generics.R describes the generics of these methods.
#
# The core is the Rust sampler. An intensity's baseline is the factor that multiplies it everywhere.
# `units` has the sizes of the units of length and density, measured in the data's units. A `spec`
# is the intensity as the user gave it, or in `intensity_variables()` as the core takes it.

constant_intensity <- function(prior) new_intensity("constant", priors = list(lambda = prior))

# nolint start: object_name_linter, object_length_linter.

#' @export
resolve_intensity.matern3_constant <- function(spec, input, units) {
  spec[c("priors", "defaults")] <- fill_defaults(spec$priors, units)
  spec$recorded <- 0
  spec
}

#' @export
engine_intensity.matern3_constant <- function(intensity, units) {
  list(type = "constant", level = scaled_prior(intensity$priors, "lambda", units))
}

#' @export
intensity_draws.matern3_constant <- function(intensity, baseline, coordinates, units) {
  list(lambda = baseline * unit_size("lambda", units))
}

#' @export
intensity_in_core.matern3_constant <- function(intensity, values, units) {
  values[, "lambda", drop = FALSE] / units[["density"]]
}

#' @export
intensity_variables.matern3_constant <- function(intensity, spec, columns, subpattern) {
  list(baseline_variable(spec, columns, subpattern))
}

#' @export
intensity_at.matern3_constant <- function(intensity, points, layout, jointly) {
  function(draw, rng) rep(draw$values[["lambda"]], length(points$x))
}

#' @export
intensity_matrix.matern3_constant <- function(intensity, draws, layout, rng_of) {
  lambda <- vapply(draws, function(draw) draw$values[["lambda"]], 0)
  function(points, chosen) outer(rep(1, length(points$x)), lambda[chosen])
}

#' @export
intensity_process.matern3_constant <- function(intensity, draw, layout) {
  list(bound = draw$values[["lambda"]])
}

#' @export
is_constant.matern3_constant <- function(intensity) TRUE

# nolint end
