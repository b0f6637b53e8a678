# Fitting again with some arguments changed, from the patterns and covariates that a fit holds.
#
# `values` has the arguments given to `update()`, `change` is any new formula, and `replacement` is
# any new patterns. The response is the left side of a formula, which gives the patterns, and a
# trend is its right side, with the covariates. `details` is what a fit holds besides its draws,
# such as its patterns and models. Its `arguments` are those of the original call, evaluated, except
# `X`, `data`, `checkpoint` and `id`. A long data frame is one data frame of several patterns, which
# its `id` columns tell apart.

#' Fit again with changes
#'
#' `update()` calls [matern3()] again with the same arguments, apart from the changes that you give.
#' The patterns, the covariates and the other arguments are those that the fit holds, so the
#' original objects need not exist. A variable in a new formula is looked for in the original
#' `data`, if they are unchanged, then where the formula was written, and last in the fit. If new
#' `data` hold the patterns that the formula names, those replace the fit's patterns. A new pattern
#' keeps any window (surveyed region) of its own. A new data frame of the points of several
#' patterns, or one with a row for each pattern, is read with the fit's `id`. The `checkpoint` file
#' is not used again.
#'
#' @param object A fit from [matern3()].
#' @param ... Arguments of [matern3()]. `NULL` restores a default. As for spatstat's `ppm()`, a
#'   formula, a [repulsion], a model of the intensity or a pattern needs no name, but a prior, a
#'   vector or a plain list does. A `NULL` with no name removes the repulsion and any types, which
#'   gives the Poisson process. In a formula, `.` stands for the present terms, and on its left for
#'   the present patterns. Any other left-hand side replaces them. An added [gp()] replaces the
#'   present one, and a subtracted one drops it, whatever their arguments.
#' @return A new fit.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore(), chains = 1, iter = 100)
#' update(fit, softcore())
#' update(fit, ~ . + x, warmup = 50)
#' @importFrom stats update
#' @export
update.matern3 <- function(object, ...) {
  details <- fit_details(object, "object")
  caller <- parent.frame()
  # A single-cell experiment becomes a data frame, and a repulsion that an earlier release saved
  # gets its classes.
  values <- lapply(name_changes(lapply(list(...), as_cell_frame, "X")), classed_repulsion)
  change <- values[["formula"]]
  arguments <- lapply(details$arguments, classed_repulsion)
  arguments[names(values)] <- values
  change <- change %||% reread_response(details, values, caller)
  arguments$data <- data_for_update(details, values, change, caller)
  # A repulsion with types or formulas needs the marks, which the fit keeps apart from its patterns.
  uses_marks <- needs_table(arguments[["repulsion"]])
  if (uses_marks) {
    details$patterns[] <- Map(with_marks, details$patterns, details$marks %||% list(NULL))
  }
  replacement <- values[["X"]] %||% new_response(details, change, arguments[["data"]])
  arguments <- long_frame_arguments(arguments, values, replacement, details, caller)
  is_same_name <- length(change) == 3 && identical(change[[2]], call_response(details$call))
  # The old `window` is dropped if the patterns have their own: those that the fit holds do, and new
  # ones may. It is kept for patterns that are read again under the same name.
  if (is.null(replacement) || (!is_same_name && has_own_windows(replacement))) {
    arguments$window <- values[["window"]]
  }
  if (uses_marks) replacement <- with_fitted_mark_name(replacement, details$marks[[1]])
  if (!inherits(replacement, "formula")) {
    envir <- if (is.null(change)) caller else environment(change)
    arguments$X <- updated_patterns(details, replacement, change, envir)
  }
  arguments$formula <- NULL
  fit <- do.call(matern3, Filter(Negate(is.null), arguments))
  if (is.null(replacement)) fit <- restore_fit_ids(fit, details, keeps_marks = !uses_marks)
  report_kept_times(details, fit_details(fit), values)
  changes <- stats::setNames(as.list(substitute(list(...)))[-1], names(values))
  attr(fit, "matern3")$call <- updated_call(details$call, changes, change, fit)
  fit
}

# Warns if the points have changed, but their observed birth times come from the old fit. Times are
# matched to points by their order, so they may not suit new points. `before` and `after` are the
# details of the two fits.
report_kept_times <- function(before, after, values) {
  locations <- function(details) lapply(details$patterns, points_of)
  kept <- locations(before)[pattern_keys(after$patterns) %||% TRUE]
  # A model has a `period` of births only if the birth times were observed.
  has_old_times <- !is.null(after$models[[1]]$period) && !"times" %in% names(values)
  if (has_old_times && !identical(unname(kept), unname(locations(after)))) {
    warn(
      "input", "The points have changed, but `times` has not, so each point takes the birth time ",
      "that its position had in the fit. If the rows are in another order, give `times` too."
    )
  }
}

# spatstat drops the name of a lone column of marks, as in `X[W]`. New patterns with such marks take
# the name from the fit, if the fit had a lone column too.
with_fitted_mark_name <- function(X, fitted_marks) {
  if (!is.data.frame(fitted_marks) || ncol(fitted_marks) != 1) {
    return(X)
  }
  if (is_several(X)) {
    X[] <- lapply(X, with_fitted_mark_name, fitted_marks)
  } else if (inherits(X, c("ppp", "ppx"))) {
    attr(X, "mark_name") <- attr(X, "mark_name") %||% names(fitted_marks)
  }
  X
}

# The argument `X` of a call, without any right-hand side.
call_response <- function(call) {
  X <- call[["X"]]
  if (is.call(X) && identical(X[[1]], quote(`~`))) X[[2]] else X
}

# Whether `X` is a spatstat pattern, which has a window, or a list of such patterns.
has_own_windows <- function(X) {
  if (is_several(X)) all(vapply(X, has_own_windows, NA)) else inherits(X, c("ppp", "ppx"))
}

# If new `data` hold what was on the left of the fit's formula, a formula that reads it again.
reread_response <- function(details, values, caller) {
  response <- call_response(details$call)
  was_formula <- !identical(response, details$call[["X"]])
  in_new_data <- any(all.vars(response) %in% names(values[["data"]]))
  if (was_formula && is.null(values[["X"]]) && in_new_data) {
    stats::as.formula(call("~", response, quote(.)), caller)
  }
}

# What the left of a new formula stands for, or NULL for the patterns that the fit holds. Those
# serve if the left is absent or `.`, or if it is the original one and can no longer be read.
new_response <- function(details, change, data) {
  if (length(change) != 3 || identical(change[[2]], quote(.))) {
    return(NULL)
  }
  held <- lapply(details$patterns, export_pattern)
  present <- list(. = if (details$several) held else held[[1]])
  environment(change) <- list2env(present, parent = environment(change))
  tryCatch(formula_response(change, data), matern3_input_error = function(e) {
    if (!identical(change[[2]], call_response(details$call))) stop(e)
  })
}

# The call that would have made the new `fit`, from the `original` call and the unevaluated
# arguments of `update()`, which are `changes`.
updated_call <- function(original, changes, change, fit) {
  arguments <- utils::modifyList(as.list(original), changes)
  if (is.poisson.matern3(fit)) arguments["repulsion"] <- list(NULL)
  if (!is.null(change) && length(unique(lapply(c(formula(fit)), deparse1))) == 1) {
    X <- call_response(arguments)
    if (length(change) == 3) X <- do.call(substitute, list(change[[2]], list(. = X)))
    arguments$X <- call("~", X, c(formula(fit))[[1]][[2]])
  }
  arguments$formula <- NULL
  as.call(arguments)
}

# The changes that `update()` was given, each named after its argument of `matern3()`.
name_changes <- function(values) {
  given <- names(values) %||% character(length(values))
  values[!nzchar(given) & vapply(values, is.null, NA)] <- list(no_repulsion())
  names(values) <- unlist(Map(name_change, values, given))
  if ("repulsion" %in% given && is.null(values[["repulsion"]])) {
    inform(
      "input", "In an update, `repulsion = NULL` restores the default, `probabilistic()`. For the ",
      "Poisson process, leave out the name: `update(fit, NULL)`."
    )
  }
  values
}

# The name of the argument of `matern3()` for one value: its own `name`, or one that follows from
# its class.
name_change <- function(value, name) {
  roles <- c(
    formula = "formula", matern3_repulsion = "repulsion", matern3_intensity = "intensity",
    matern3_observation = "observation",
    ppp = "X", ppx = "X", solist = "X", data.frame = "X", sfc = "X", matrix = "X"
  )
  role <- if (nzchar(name)) name else unname(roles[intersect(class(value), names(roles))[1]])
  if (is.na(role)) {
    abort("argument", "A change to ", describe(value), " needs the name of its argument.")
  }
  role
}

# The argument `X` of an update: a pattern, or a list of them. Where there is a trend, each pattern
# becomes a formula `.pattern ~ terms`, whose environment holds the pattern and its covariates, and
# has the parent `envir`.
updated_patterns <- function(details, replacement, change, envir) {
  several <- if (is.null(replacement)) details$several else is_several(replacement)
  patterns <- details$patterns
  if (!is.null(replacement)) patterns <- if (several) replacement else list(replacement)
  intensities <- lapply(unname(all_fitted_patterns(details)), `[[`, "intensity")
  intensities <- intensities[match_pattern_names(patterns, details)]
  # A variable that the new formula names takes its present value in `envir`, as in any formula,
  # unless it came from `data`, or the name only finds a package's function. `known` has the other
  # variables that each pattern's trend holds.
  is_present <- function(name) exists(name, envir) && !is_stray_function(get(name, envir), name)
  renewed <- Filter(is_present, all.names(change[[length(change)]]))
  known <- lapply(intensities, function(intensity) {
    trend <- intensity$trend
    held <- if (!is.null(trend)) c(trend$covariates, as.list(environment(trend$terms)))
    held[!names(held) %in% setdiff(renewed, trend$from_data)]
  })
  # With a different number of patterns, only the variables that all the old patterns share are
  # kept.
  if (length(patterns) != length(known)) known <- list(Reduce(common_elements, known))
  with_trend <- function(X, intensity, known) {
    if (is.null(change) && is.null(intensity$trend)) {
      return(X)
    }
    rhs <- updated_trend(intensity, change[[length(change)]] %||% quote(.))
    held <- list2env(c(known, .pattern = list(X)), parent = envir)
    stats::as.formula(call("~", quote(.pattern), rhs[[2]]), held)
  }
  updated <- Map(with_trend, patterns, rep_len(intensities, length(patterns)), known)
  if (is.null(replacement)) {
    attr(updated, "long_frame") <- attr(patterns_with_ids(details), "long_frame")
  }
  if (several) updated else updated[[1]]
}

# The formula of an intensity, updated by `change`, which is here the right side of a formula.
# `update.formula()` matches terms by their text. So each group `(1 | a:b)` of the change is first
# spelt with its variables in the order that the intensity has, and any `gp()` in the change takes
# away the present one.
updated_trend <- function(intensity, change) {
  present <- intensity$trend$groups
  respell <- function(term) {
    if (is_field_call(term)) {
      intensity$trend$random_terms <<- random_terms(list(groups = present))
    } else if (operator_of(term) == "(" && operator_of(term[[2]]) == "|" && term[[2]][[2]] == 1) {
      groups <- expand_bar(term[[2]])
      known <- match(lapply(groups, sort), lapply(present, sort))
      names(groups)[!is.na(known)] <- names(present)[known[!is.na(known)]]
      term[[2]] <- Reduce(function(a, b) call("+", a, b), random_terms(list(groups = groups)))
    } else if (operator_of(term) %in% c("+", "-", "(")) {
      term[-1] <- lapply(term[-1], respell)
    }
    term
  }
  change <- respell(change)
  stats::update.formula(trend_formula(intensity), call("~", change))
}

# The indices of the fit's patterns in the order of some new `patterns`, if both have the same
# names. Otherwise returns TRUE, which keeps the fit's order.
match_pattern_names <- function(patterns, details) {
  positions <- match(pattern_keys(patterns), pattern_keys(details$patterns))
  if (length(positions) == length(details$patterns) && !anyNA(positions)) positions else TRUE
}

# The elements that are equal in two named lists.
common_elements <- function(a, b) {
  same <- function(name) isTRUE(all.equal(a[[name]], b[[name]], tolerance = 0))
  a[vapply(names(a), same, NA)]
}
