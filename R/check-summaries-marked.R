# The summaries of a planar pattern that use its marks.
#
# Each summary has a function `by_marks` of the data's first pattern, any model, the user's options
# and the fit's name. That function gives a named list of plain summaries, each with its own
# `options`.

marked_summaries <- function() {
  list(
    Lcross = cross_type("Lcross", "cross L(r) - r", "best", cross_l_curves, less_r = TRUE),
    Gcross = cross_type("Gcross", "cross G(r)", "km", NULL, directed = TRUE, limit = 3),
    markcorr = list(label = "mark correlation", by_marks = mark_correlations)
  )
}

# A cross-type summary from spatstat's function `name`. Unless the summary is `directed`, a pair of
# types also stands for the reverse pair. `make_curves` is NULL, or a function like
# `cross_l_curves()`.
cross_type <- function(name, label, correction, make_curves, directed = FALSE, ...) {
  summary <- list(label = label, ...)
  by_marks <- function(X, model, options, fit) {
    by <- model$by %||% utils::head(names(Filter(is.factor, mark_frame(X$marks))), 1)
    if (length(by) == 0) refuse_unmarked(name, fit, "types", "multitype()")
    types <- levels(mark_frame(X$marks)[[by]])
    # Types go by their numbers, since R cannot look up a name that is empty.
    type_codes <- function(X) match(mark_frame(X$marks)[[by]], types)
    counts <- function(X, wanted) tabulate(type_codes(X), length(types))[match(wanted, types)]
    estimate <- function(X, i, j, ...) {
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

mark_correlations <- function(X, model, options, fit) {
  is_amount <- function(values) is.numeric(values) || has_own_unit(values)
  numeric <- names(Filter(is_amount, mark_frame(X$marks)))
  used <- intersect(numeric, table_variables(model$table, "marks"))
  if (length(numeric) == 0) refuse_unmarked("markcorr", fit, "numeric marks", "varying()")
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

refuse_unmarked <- function(fun, fit, what, remedy) {
  abort(
    "argument", "`fun = \"", fun, "\"` needs ", what, ", and the patterns of `", fit,
    "` have none. ",
    "A fit keeps its marks only with `", remedy, "`. Fit that, or choose another `fun`."
  )
}
