# The arguments `data` and `id` that `update()` passes to `matern3()`.
#
# `values` has the arguments given to `update()`, `change` is any new formula, and `caller` is the
# frame that called it. `details` is what a fit holds besides its draws, such as its patterns and
# models. Its `data` has what the fit kept of each pattern's data.
#
# A long data frame is one data frame of the points of several patterns, which its `id` columns tell
# apart. A sample sheet is a data frame with a row for each pattern. A design variable has one value
# for each pattern, such as its treatment. `design` is the fit's list of those variables, with a row
# for each pattern.

# The names of the id columns, if the fit was made from a long data frame. A fit from an earlier
# release has them only in its call.
fit_id <- function(details) details[["id"]] %||% Find(is.character, list(details$call[["id"]]))

# The patterns of a fit. If they came from a long data frame, the attribute "long_frame" has a
# `partition` with its `id` columns, the `design` and the patterns' `labels`. `join_rows()` matches
# the rows of a sheet to the patterns by those.
patterns_with_ids <- function(details) {
  design <- attr(details[["data"]][[1]], "design_variables")$table
  id <- fit_id(details)
  partition <- list(id = id, design = design, labels = names(details$patterns))
  is_known <- !is.null(id) && all(id %in% names(design))
  structure(details$patterns, long_frame = if (is_known) list(partition = partition))
}

# Whether `rows` is a data frame or a matrix with all the id columns of the fit.
has_id_columns <- function(rows, details) {
  id <- fit_id(details)
  !is.null(id) && (is.data.frame(rows) || is.matrix(rows)) && all(id %in% colnames(rows))
}

# The `data` of an update: a new sample sheet, completed from the fit; any other new `data`; or else
# the original data. New patterns need none of the fit's data, unless the formula changes too.
data_for_update <- function(details, values, change, caller) {
  data <- values[["data"]]
  if (has_id_columns(data, details) && is.null(values[["X"]])) {
    sheet_with_design(data, details)
  } else if (!is.null(data)) {
    data
  } else if (is.null(values[["X"]]) || !is.null(change)) {
    # A new formula, for the intensity or in the repulsion, may name columns that the fit did not
    # keep. Only then are the original data looked for in the caller's frame.
    rereads <- !is.null(change) || length(varying_formulas(values[["repulsion"]])) > 0
    original_data(details, if (rereads) caller)
  }
}

# A new sample sheet for the fit of a long data frame, in the order of the patterns, with the design
# variables that the fit holds and the sheet lacks.
sheet_with_design <- function(sheet, details) {
  design <- attr(details[["data"]][[1]], "design_variables")$table
  rows <- join_rows(sheet, patterns_with_ids(details), "data")
  columns <- overlay(design, lapply(as.list(as.data.frame(sheet)), subset_values, rows))
  `row.names<-`(as_mark_frame(columns), names(details$patterns))
}

# Sets `id` and `data` among the `arguments` for `matern3()`. `long_frame` is any new patterns. If
# it is a long data frame of several patterns, it is read with the fit's id, unless `values` has
# another. With an id, the sample sheet is joined to the patterns afresh.
long_frame_arguments <- function(arguments, values, long_frame, details, caller) {
  is_long <- has_id_columns(long_frame, details) &&
    nrow(unique(as.data.frame(long_frame)[fit_id(details)])) > 1
  if (is_long && !"id" %in% names(values)) arguments$id <- fit_id(details)
  if (!is.null(arguments[["id"]])) {
    arguments$data <- values[["data"]] %||% sheet_for_update(details, long_frame, caller)
  }
  arguments
}

# Copies the id and the names of the points from the old fit's `details` to an updated `fit` of the
# same patterns. If `keeps_marks` is true it also copies the marks, which the new model ignores but
# a later update may use.
restore_fit_ids <- function(fit, details, keeps_marks) {
  if (keeps_marks) attr(fit, "matern3")$marks <- details$marks
  attr(fit, "matern3")$id <- fit_id(details)
  attr(fit, "matern3")$point_names <- details[["point_names"]]
  fit
}

# The sample sheet for a new `long_frame`. The sheet is the `data` of the fit's call; or if those
# are gone, the design variables that the fit holds and the long data frame lacks. The result is
# NULL if the call had no `data`.
sheet_for_update <- function(details, long_frame, caller) {
  if (is.null(details$call[["data"]])) {
    return(NULL)
  }
  design <- attr(details[["data"]][[1]], "design_variables")$table
  lacking <- setdiff(names(design), colnames(long_frame))
  is_needed <- length(lacking) > 0 && has_id_columns(long_frame, details)
  call_data(details, caller) %||% if (is_needed) list2DF(design[union(fit_id(details), lacking)])
}

# The value that the argument `data` of the fit's call has now, or NULL if it is gone.
call_data <- function(details, caller) {
  tryCatch(eval(details$call[["data"]], caller), error = function(e) NULL)
}

# The `data` of the original call, if they are found from `caller` and still hold the fit's patterns
# and design variables. Otherwise returns what the fit keeps of those data.
original_data <- function(details, caller) {
  design <- fit_intensities(details)[[1]]$trend$design_variables$table
  kept <- details[["data"]] %||% if (length(design) > 0) list2DF(design)
  design <- attr(details[["data"]][[1]], "design_variables")$table %||% design
  if (inherits(kept, "matern3_data")) names(kept) <- names(details$patterns)
  data <- if (!is.null(caller)) call_data(details, caller)
  columns <- data
  if (inherits(data, "hyperframe")) {
    columns <- as.list(data)
    rows <- match(names(details$patterns), row_names_as_labels(data))
    if (length(rows) > 0 && !anyNA(rows)) columns <- lapply(columns, subset_values, rows)
  }
  is_original <- is.list(columns) && holds_same_patterns(columns, details) &&
    all(vapply(names(design), function(name) identical(columns[[name]], design[[name]]), NA))
  if (is_original) data else kept
}

# Whether some `columns` still hold the fit's patterns under the name on the left of its formula.
# The result is also true if no column has that name. Only spatstat's planar patterns are compared,
# by their x coordinates.
holds_same_patterns <- function(columns, details) {
  patterns <- columns[[deparse1(call_response(details$call))]]
  if (is.null(patterns)) {
    return(TRUE)
  }
  if (!details$several) patterns <- list(patterns)
  same <- function(X, held) !inherits(X, "ppp") || identical(as.double(X$x), held$x)
  length(patterns) == length(details$patterns) && all(unlist(Map(same, patterns, details$patterns)))
}
