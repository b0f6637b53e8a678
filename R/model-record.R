# The generics of a model's record, which is its `observation`. A perfect record is NULL, and
# `resolve_observation()` makes an imperfect one. `with_unknown_types()` makes one too, even if the
# record has no errors.
#
# The core is the Rust sampler. A subpattern is one type of one pattern. The record here is the
# description of the errors of recording: rounding, displacement, and missed or spurious points.

# The names of the record's values in a draw of the core, in order.
record_columns <- function(record) UseMethod("record_columns")

# Adds the record to the `spec` that the core takes of one `subpattern`, whose pattern is `X`.
spec_with_record <- function(record, spec, model, subpattern, X) UseMethod("spec_with_record")

# The record's part of a checkpoint's identity.
record_identity <- function(record) UseMethod("record_identity")

# What is recorded of a true pattern `X`, which a `process` has made under a `draw` of a `fitted`
# pattern.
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
  if (displaces(record)) spec$points <- scale_points(subset_points(records_of(X), spec$order), spec)
  priors <- c(record$priors, lapply(no_errors, new_prior, family = "fixed"))[names(no_errors)]
  scaled <- sapply(
    names(priors), scaled_prior, priors = priors, units = core_units(model), simplify = FALSE
  )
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
  # The true points move, so each takes the terms of its pixel, and not the terms at its record.
  spec$intensity[["observed"]] <- NULL
  spec
}

#' @export
record_identity.matern3_imperfect <- function(record) c(record$rounding, prior_identity(record))

#' @export
as_recorded.matern3_imperfect <- function(record, X, fitted, draw, process, seed) {
  errors <- draw_errors(fitted, draw)
  with_seed(seed, record_of(X, errors, type_pools(process), is_train(fitted$model)))
}

# nolint end
