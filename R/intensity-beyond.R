# A fitted intensity at locations that may lie beyond where it was fitted, for conditional
# simulation.
#
# The primary intensity is that of all events, before any are deleted. A `draw` is one posterior
# draw, with its named parameters as `values` and the state of any Gaussian field. `points` has a
# vector of coordinates for each axis. A `layout` has the `centre` and the scale of the pattern's
# window. Terms are the model matrix (`design`) and the offset, which `bind_terms()` puts side by
# side. `continued_field()` extends a fitted field beyond its grid by conditional simulation.

# Returns a function of a `draw` and a `noise`, which gives the primary intensity at `points`.
# `noise` is a function that gives a requested number of standard normals, with which to extend any
# field.
intensity_beyond <- function(intensity, points, layout) UseMethod("intensity_beyond")

# nolint start: object_name_linter, object_length_linter.

# A log-linear intensity. A location where the formula has no value takes the terms of the nearest
# of the `points` where it has one. If there is none, each takes the terms of the nearest fitted
# pixel.
#' @export
intensity_beyond.matern3_loglinear <- function(intensity, points, layout) {
  terms <- terms_beyond(intensity, points)
  is_known <- is.finite(rowSums(terms))
  terms <- unbind_terms(if (any(is_known)) {
    terms[nearest_known(points, is_known), , drop = FALSE]
  } else {
    bind_terms(intensity)[pixel_rows(intensity, points, layout), , drop = FALSE]
  })
  colnames(terms$design) <- colnames(intensity$design)
  function(draw, noise) loglinear_values(intensity, terms, draw)
}

# A log-linear intensity times the exponential of a Gaussian field, from `gp()` in the formula.
#' @export
intensity_beyond.matern3_field <- function(intensity, points, layout) {
  trend <- NextMethod()
  values_at <- function(points) field_at(intensity, points, layout)
  covariance <- intensity$field$covariance
  field <- continued_field(values_at, points, intensity$grid, layout$centre, covariance)
  function(draw, noise) trend(draw, noise) * exp(field(draw, noise))
}

# A `sigmoid_gp()` whose Gaussian process is a finite sum of waves.
#' @export
intensity_beyond.matern3_basis_gp <- function(intensity, points, layout) {
  logits_at <- function(points) sigmoid_logits(intensity, points, layout, jointly = FALSE)
  grid <- intensity_grid(intensity)
  logits <- continued_field(logits_at, points, grid, layout$centre, intensity$covariance)
  function(draw, noise) draw$values[["lambda_max"]] * stats::plogis(logits(draw, noise))
}

# nolint end
