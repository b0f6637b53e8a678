# An intensity on ground beyond the window and its band, for conditional simulation.
#
# The `region` is the window and its band together. The band is the margin round the window in which
# an open edge has unseen points. A `layout` is a window, with any points, centred and scaled for
# the Rust code.

# A function of a draw and its noise from `field_noises()`, which gives the primary intensity at
# `points`.
intensity_beyond <- function(intensity, points, layout) UseMethod("intensity_beyond")

# nolint start: object_name_linter, object_length_linter.

# As in the band, a location whose terms have no value takes those of the nearest location that has.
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

#' @export
intensity_beyond.matern3_field <- function(intensity, points, layout) {
  trend <- NextMethod()
  values_at <- function(points) field_at(intensity, points, layout)
  covariance <- intensity$field$covariance
  field <- continued_field(values_at, points, intensity$grid, layout$centre, covariance)
  function(draw, noise) trend(draw, noise) * exp(field(draw, noise))
}

#' @export
intensity_beyond.matern3_basis_gp <- function(intensity, points, layout) {
  logits_at <- function(points) sigmoid_logits(intensity, points, layout, FALSE)
  grid <- intensity_grid(intensity)
  logits <- continued_field(logits_at, points, grid, layout$centre, intensity$covariance)
  function(draw, noise) draw$values[["lambda_max"]] * stats::plogis(logits(draw, noise))
}

# nolint end
