# An intensity on ground beyond the window and its band, for conditional simulation.
#
# The `region` is the window and its band together. The band is the margin round the window in which
# an open edge has unseen points. A `layout` is a window, with any points, centred and scaled for
# the Rust code.

# A function of a draw, and of the same draw with any new field, which gives the primary intensity
# at `points`. The intensity was fitted on the `region`. The function may use R's generator.
intensity_beyond <- function(intensity, points, layout, region) UseMethod("intensity_beyond")

# A fitted field is known only within the frame of its `region`. Further out, the value at the
# nearest place of the frame fades into a new field over about one lengthscale, with weights that
# keep the variance. The new field has the same basis, so it is mirrored in the frame's sides.
# `field_at` takes points, and returns a function of a draw.
continued_field <- function(field_at, points, region) {
  ranges <- frame_ranges(region)
  clamp <- function(values, ends) pmin(pmax(values, ends[1]), ends[2])
  mirror <- function(values, ends) {
    ends[2] - abs((values - ends[1]) %% (2 * diff(ends)) - diff(ends))
  }
  nearest <- Map(clamp, points, ranges)
  squares <- Reduce(`+`, Map(function(from, to) (from - to)^2, points, nearest))
  fitted_field <- field_at(nearest)
  new_field <- field_at(Map(mirror, points, ranges))
  function(draw, fresh_draw) {
    weights <- exp(-squares / (2 * draw$values[["gp_lengthscale"]]^2))
    weights * fitted_field(draw) + sqrt(1 - weights^2) * new_field(fresh_draw)
  }
}

# nolint start: object_name_linter, object_length_linter.

# As in the band, a place whose terms have no value takes those of the nearest place that has.
#' @export
intensity_beyond.matern3_loglinear <- function(intensity, points, layout, region) {
  terms <- terms_beyond(intensity, points)
  is_known <- is.finite(rowSums(terms))
  terms <- unbind_terms(if (any(is_known)) {
    terms[nearest_known(points, is_known), , drop = FALSE]
  } else {
    bind_terms(intensity)[pixel_rows(intensity, points, layout), , drop = FALSE]
  })
  colnames(terms$design) <- colnames(intensity$design)
  function(draw, fresh_draw) log_linear(intensity, terms, draw)
}

#' @export
intensity_beyond.matern3_field <- function(intensity, points, layout, region) {
  trend <- NextMethod()
  field <- continued_field(function(points) field_at(intensity, points, layout), points, region)
  function(draw, fresh_draw) trend(draw, fresh_draw) * exp(field(draw, fresh_draw))
}

#' @export
intensity_beyond.matern3_basis_gp <- function(intensity, points, layout, region) {
  logits_at <- function(points) sigmoid_logits(intensity, points, layout, FALSE)
  logits <- continued_field(logits_at, points, region)
  function(draw, fresh_draw) {
    fresh_draw$field <- prior_field(intensity, draw$field[seq_len(intensity$recorded)])
    draw$values[["lambda_max"]] * stats::plogis(logits(draw, fresh_draw))
  }
}

# nolint end
