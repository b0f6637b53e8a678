# The summaries of a planar pattern that use its marks, for a predictive check.
#
# Each summary here stands for several plain summaries: one for each pair of types, or for each
# numeric mark. Its function `by_marks` gives a named list of these. That function takes the data's
# first pattern `X`; the fitted `model`, which is NULL for a spatstat fit; the list of the user's
# `options` for the estimator; and `fit_name`, which is what messages call the fit.
#
# A plain summary has a `label`, a function `estimate` of a pattern, and any fixed `options` for
# that function. With `less_r`, the distance r is subtracted from the estimate. A `limit` is the
# largest distance compared, in mean spacings. The mean spacing is the distance between neighbours
# if the points were evenly spread.

marked_summaries <- function() {
  list(
    Lcross = cross_type("Lcross", "cross L(r) - r", "best", cross_l_curves, less_r = TRUE),
    Gcross = cross_type("Gcross", "cross G(r)", "km", NULL, directed = TRUE, limit = 3),
    markcorr = list(label = "mark correlation", by_marks = mark_correlations)
  )
}

# A cross-type summary from spatstat's function `name`, with this edge `correction` unless the user
# gives another. Unless the summary is `directed`, a pair of types also stands for the reverse pair.
# `make_curves` is NULL, or makes each pair's `curves`: a quicker function that estimates the
# summary for the data and all the simulations at once. The `...` are further elements of the
# summary.
cross_type <- function(name, label, correction, make_curves, directed = FALSE, ...) {
  summary <- list(label = label, ...)
  by_marks <- function(X, model, options, fit_name) {
    # `by` names the column of marks that holds the types. If the model names none, it is the first
    # factor.
    by <- model$by %||% utils::head(names(Filter(is.factor, mark_frame(X$marks))), 1)
    if (length(by) == 0) refuse_unmarked(name, fit_name, "types", "multitype()")
    types <- levels(mark_frame(X$marks)[[by]])
    # Types go by their numbers, since R cannot look up a name that is empty.
    type_codes <- function(X) match(mark_frame(X$marks)[[by]], types)
    # The number of points of each of the `wanted` types.
    counts <- function(X, wanted) tabulate(type_codes(X), length(types))[match(wanted, types)]
    estimate <- function(X, i, j, ...) {
      # The estimate needs a point of each type, or two points if the types are the same.
      if (min(counts(X, c(i, j))) <= (i == j)) {
        return(new_fv(c(0, 1), NA_real_))
      }
      X <- with_marks(export_pattern(X), factor(type_codes(X), seq_along(types)))
      codes <- as.character(match(c(i, j), types))
      estimator <- getExportedValue("spatstat.explore", name)
      of_types <- function(...) estimator(X, codes[1], codes[2], ...)
      call_with(of_types, list(correction = correction), ...)
    }
    pairs <- type_pairs(types, options, directed)
    curves <- if (!is.null(make_curves)) make_curves(type_codes, lapply(pairs, match, types))
    of_pair <- function(i, j) {
      c(summary, list(
        estimate = estimate, counts = counts, options = list(i = i, j = j),
        curves = if (!is.null(curves)) curves(match(i, types), match(j, types))
      ))
    }
    stats::setNames(Map(of_pair, pairs$i, pairs$j), paste0(pairs$i, ",", pairs$j))
  }
  c(summary, by_marks = by_marks)
}

# A data frame of the pairs of types `i` and `j` to check: all pairs, or those that the user's
# options `i` and `j` allow. Unless `directed`, a pair that is there in both orders is kept once.
type_pairs <- function(types, options, directed) {
  chosen <- function(name) {
    type <- options[[name]] %||% types
    if (!all(as.character(type) %in% types)) {
      refuse(name, paste("among", enumerate_some(backticks(types), 8)), type)
    }
    as.character(type)
  }
  pairs <- expand.grid(j = chosen("j"), i = chosen("i"), stringsAsFactors = FALSE)
  is_reverse <- match(pairs$i, types) > match(pairs$j, types) &
    paste(pairs$j, pairs$i) %in% paste(pairs$i, pairs$j)
  pairs[directed | !is_reverse, ]
}

# The `by_marks` of the mark correlation. It gives a summary for each numeric mark on which the
# fitted repulsion depends, or for every numeric mark if the repulsion depends on none.
mark_correlations <- function(X, model, options, fit_name) {
  is_amount <- function(values) is.numeric(values) || has_own_unit(values)
  numeric <- names(Filter(is_amount, mark_frame(X$marks)))
  used <- intersect(numeric, table_variables(model$table, "marks"))
  if (length(numeric) == 0) refuse_unmarked("markcorr", fit_name, "numeric marks", "varying()")
  of_mark <- function(name) {
    estimate <- function(X, ...) {
      values <- as.double(mark_frame(X$marks)[[name]])
      if (anyNA(values) || any(values < 0)) {
        abort(
          "input", "The mark correlation needs marks of at least 0, and `", name, "` has some ",
          "that are negative or missing. Give a function as `fun`."
        )
      }
      X <- with_marks(export_pattern(X), values)
      estimator <- function(...) spatstat.explore::markcorr(X, ...)
      call_with(estimator, list(correction = pair_correction(X)), ...)
    }
    list(label = "mark correlation", estimate = estimate, limit = 2)
  }
  sapply(if (length(used) > 0) used else numeric, of_mark, simplify = FALSE)
}

# Stops because the summary `fun` needs marks that the fit lacks. `what` describes those marks, and
# `remedy` is the function of this package with which a fit would keep them.
refuse_unmarked <- function(fun, fit_name, what, remedy) {
  abort(
    "argument", "`fun = \"", fun, "\"` needs ", what, ", and the patterns of `", fit_name,
    "` have none. ",
    "A fit keeps its marks only with `", remedy, "`. Fit that, or choose another `fun`."
  )
}
