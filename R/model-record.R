# The generics by which a model handles errors of recording: rounding, displacement, and missed or
# spurious points.
#
# `record` is the model's description of those errors, which it holds as `observation`. It is NULL
# if there are none. Otherwise it has the class "matern3_imperfect", the steps of each pattern's
# `rounding`, and the `priors` of the errors that occur. A model in which some points lack their
# type has such a record too, even with no errors. `no_errors` has the values of `location_sd`,
# `detection` and `spurious` at which there is no error.
#
# A `subpattern` is the points of one type in one pattern, with the pattern's `position` in the
# model and the type's `index`. The sampler's unit of length is `model$scale`.

# The names of the record's columns in a draw of the Rust sampler, in order.
record_columns <- function(record) UseMethod("record_columns")

# Adds the record to `spec`, the list that describes one `subpattern` to the Rust sampler. `X` is
# the whole pattern, and `spec$order` has the indices in `X` of the subpattern's points.
spec_with_record <- function(record, spec, model, subpattern, X) UseMethod("spec_with_record")

# What a call must match of the record, to resume from a checkpoint.
record_identity <- function(record) UseMethod("record_identity")

# Simulates the errors of recording on a true pattern `X`, and returns the pattern as recorded. `X`
# was simulated from `process`, whose parameters are one posterior `draw` for the `fitted` pattern
# of a fit.
as_recorded <- function(record, X, fitted, draw, process, seed) UseMethod("as_recorded")

# nolint start: object_name_linter, object_length_linter.

#' @export
record_columns.NULL <- function(record) character()

#' @export
spec_with_record.NULL <- function(record, spec, model, subpattern, X) spec

#' @export
record_identity.NULL <- function(record) NULL

#' @export
as_recorded.NULL <- function(record, X, fitted, draw, process, seed) X

#' @export
record_columns.matern3_imperfect <- function(record) c(names(no_errors), "n_missed", "n_spurious")

#' @export
spec_with_record.matern3_imperfect <- function(record, spec, model, subpattern, X) {
  # The sampler gets the coordinates as recorded, which may lie outside the window.
  if (displaces(record)) spec$points <- scale_points(subset_points(records_of(X), spec$order), spec)
  priors <- c(record$priors, lapply(no_errors, new_prior, family = "fixed"))[names(no_errors)]
  scaled <- sapply(
    names(priors), scaled_prior, priors = priors, units = core_units(model), simplify = FALSE
  )
  # Points of unknown type go with the first type, and `untyped` is their number. If no type was
  # recorded and the types are exchangeable, `sorts_kinds` asks the sampler to number them by rising
  # radius in each draw, which prevents label switching. If the repulsion has types or formulas, the
  # sampler also needs the formulas' terms for points that were missed.
  spec$record <- c(
    list(
      rounding = record$rounding[[subpattern$position]] / model$scale,
      priors = priors_with_ranges(scaled)
    ),
    untyped = if (subpattern$index == 1) length(untyped_points(model, subpattern$position)) else 0,
    sorts_kinds = isTRUE(record$sorts_kinds),
    if (has_table(model)) {
      engine_unseen_terms(model, subpattern$position, subpattern$index, X$window)
    }
  )
  # `observed` is the sum of the intensity's terms over the recorded points. It is dropped because
  # the true points move, so that each takes the terms of its pixel.
  spec$intensity[["observed"]] <- NULL
  spec
}

#' @export
record_identity.matern3_imperfect <- function(record) c(record$rounding, prior_identity(record))

#' @export
as_recorded.matern3_imperfect <- function(record, X, fitted, draw, process, seed) {
  # `errors` has the draw's parameters of the errors. Spurious points take marks from their type's
  # pool.
  errors <- draw_errors(fitted, draw)
  with_seed(seed, record_of(X, errors, type_pools(process), is_train(fitted$model)))
}

# nolint end
