# The `data` of each pattern: its covariates, and its design variables.
#
# A design variable has one value for each pattern, such as its treatment. A pattern's data are a
# named list, whose attribute "design_variables" has the design variables of all the patterns as
# `table`, and this pattern's `row` in them. A sample sheet is a `data` with a row for each pattern.
#
# A long data frame is one data frame of several patterns, which its `id` columns tell apart. Its
# `partition` has the names of those columns, the patterns' `labels`, and the `design`: its columns
# that are constant within each pattern. `join_list()` and `join_rows()` put elements or rows in the
# order of the patterns, matching them by name where they can.

# Splits `data` into a named list for each pattern. If the user gave `several` patterns, `data` may
# be a data frame with a row for each, or an unnamed list of lists, or any covariate may be a list
# with one for each. The class "matern3_data" marks the result of `kept_data()`, which is split
# already.
split_data <- function(data, patterns, several) {
  if (inherits(data, "matern3_data")) {
    return(unname(join_list(unclass(data), patterns, "data")))
  }
  if (is.data.frame(data) || inherits(data, "hyperframe")) {
    return(split_rows(joined_columns(data, patterns), patterns))
  }
  by_pattern <- length(data) > 0 && is.null(names(data))
  sound <- c(
    is.null(data) || is_plain_list(data),
    !by_pattern | (several & length(data) == length(patterns))
  )
  if (!all(sound)) refuse("data", "a named list of covariates", data)
  if (by_pattern) {
    of_pattern <- function(covariates) split_data(covariates, patterns[1], FALSE)[[1]]
    return(lapply(join_list(data, patterns, "data"), of_pattern))
  }
  split_covariates(data, patterns, several)
}

# The columns of a data frame or hyperframe, with their rows in the order of the patterns. A
# hyperframe that holds the patterns is in that order already.
joined_columns <- function(frame, patterns) {
  columns <- as.list(frame)
  bare <- function(elements) unname(lapply(elements, identity))
  holds_patterns <- function(column) is.list(column) && identical(bare(column), bare(patterns))
  if (any(vapply(columns, holds_patterns, NA))) {
    return(columns)
  }
  lapply(columns, subset_values, join_rows(frame, patterns, "data"))
}

# Splits a named list of covariates, each of which serves all patterns or has an element for each.
split_covariates <- function(data, patterns, several) {
  is_by_pattern <- function(covariate) {
    several && is_plain_list(covariate) &&
      (length(covariate) == length(patterns) || any(names(patterns) %in% names(covariate)))
  }
  data <- lapply(data, identity)
  listed <- which(vapply(data, is_by_pattern, NA))
  for (k in listed) {
    data[[k]] <- join_list(data[[k]], patterns, element_call("data", names(data)[k]))
  }
  of_pattern <- function(k) replace(data, listed, lapply(data[listed], `[[`, k))
  lapply(seq_along(patterns), of_pattern)
}

# Splits `columns` that have an element for each pattern into each pattern's data. The atomic
# columns are the design variables.
split_rows <- function(columns, patterns) {
  design <- Filter(is.atomic, columns)
  lapply(seq_along(patterns), function(row) {
    structure(lapply(columns, `[[`, row), design_variables = list(table = design, row = row))
  })
}

# Adds the design variables of a long data frame to each pattern's `data`. A column that a sample
# sheet has too is taken from the sheet, whose factors have the levels that the user chose. The
# attribute "strays" describes the columns that are constant within most patterns but not all, for
# later messages.
with_design_variables <- function(data, long_frame) {
  design <- as.list(long_frame$partition$design)
  sheet <- attr(data[[1]], "design_variables")$table
  for (name in setdiff(intersect(names(data[[1]]), names(design)), long_frame$partition$id)) {
    check_agreement(name, design[[name]], sheet[[name]], long_frame)
  }
  design <- design[!names(design) %in% names(sheet)]
  variables <- c(sheet, design)
  add <- function(covariates, row) {
    structure(
      overlay(covariates, lapply(design, `[[`, row)),
      design_variables = list(table = variables, row = row), strays = long_frame$partition$strays
    )
  }
  Map(add, data, seq_along(data))
}

# Refuses a variable `name` that is in both the long data frame and `data`, unless it is a column of
# a sample sheet with the same value for each pattern.
check_agreement <- function(name, in_long_frame, in_sheet, long_frame) {
  if (is.null(in_sheet)) {
    abort("input", "`", name, "` is both a column of the data frame and in `data`. Rename one.")
  }
  same <- if (is.numeric(in_long_frame) && is.numeric(in_sheet)) {
    in_long_frame == in_sheet
  } else {
    as.character(in_long_frame) == as.character(in_sheet)
  }
  for (row in which(!same %in% TRUE & !is.na(in_long_frame))) {
    abort(
      "input", "`", name, "` is a column of both `", long_frame$name, "` and `data`, and they ",
      "disagree for ", describe(long_frame$partition$labels[row]), ": ", format(in_long_frame[row]),
      " against ", format(in_sheet[row]), ". Correct one of them, or rename it."
    )
  }
}

# What a fit keeps of each pattern's `data`, for `update()`: the design variables, and the
# covariates of its repulsion. The result is NULL if there are none. A function is copied with the
# variables that it reads. `inputs` are the patterns as they were read.
kept_data <- function(inputs, repulsion) {
  used_names <- varying_variables(repulsion)
  of_input <- function(input) {
    design <- attr(input$data, "design_variables")
    kept <- input$data[names(input$data) %in% c(used_names, names(design$table))]
    kept <- lapply(
      kept, function(value) if (is.function(value)) self_contained_function(value) else value
    )
    structure(kept, design_variables = design)
  }
  kept <- unname(lapply(inputs, of_input))
  if (any(lengths(kept) > 0)) structure(kept, class = "matern3_data")
}
