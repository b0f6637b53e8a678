# Reading patterns in which some or all of the types were not recorded.
#
# Kinds are types that were recorded for no point, and that the fit must find. `repulsion` is the
# user's `multitype()`, which has any number of `kinds`, and any name `by` of the column of types.
# An `input` is one pattern `X` as it was read, with its `name` in messages and its `marks`. Marks
# are a data frame or a bare vector, and a bare vector counts as a column called "marks".

# Gives the marks of each input a factor for the kinds, with every value missing. The attribute "by"
# of the result names that column.
with_missing_kinds <- function(inputs, repulsion) {
  lapply(inputs, refuse_recorded_types, repulsion)
  # A lone column is copied under the name `marks`, if a formula of the repulsion calls it so.
  marks <- lapply(inputs, function(input) with_marks_alias(input$marks, repulsion))
  by <- kind_column(Find(length, marks), repulsion$by)
  for (k in seq_along(inputs)) {
    kinds <- factor(rep(NA, inputs[[k]]$X$n), seq_len(repulsion$kinds))
    others <- as.list(mark_frame(marks[[k]]))
    others[[by]] <- NULL
    is_alone <- length(others) == 0 && by == "marks"
    inputs[[k]]$marks <- if (is_alone) kinds else as_mark_frame(replace(others, by, list(kinds)))
  }
  structure(inputs, by = by)
}

# The name of the column for the kinds: `by`, or else the first column that is all blank and not
# numeric, or else a new one.
kind_column <- function(marks, by) {
  marks <- mark_frame(marks)
  is_empty <- function(values) !is.numeric(values) && all(is_blank(values))
  new_name <- if (length(marks) == 0) "marks" else make.unique(c(names(marks), "kind"))
  c(by, names(Filter(is_empty, marks)), utils::tail(new_name, 1))[1]
}

# Refuses `kinds` for an input that has types. If `by` names a column, any value there is a type.
# Otherwise a factor or text in a data frame gives types, unless a formula uses it or it is the same
# for all points. A bare vector gives types even if it has only one.
refuse_recorded_types <- function(input, repulsion) {
  marks <- mark_frame(input$marks)
  gives_types <- function(values) {
    fewest_types <- if (is.data.frame(input$marks)) 2 else 1
    is_categorical(values) && length(unique(values[!is_blank(values)])) >= fewest_types
  }
  type_columns <- if (is.null(repulsion$by)) {
    setdiff(names(Filter(gives_types, marks)), varying_variables(repulsion))
  } else if (!all(is_blank(marks[[repulsion$by]]))) {
    repulsion$by
  }
  if (length(type_columns) > 0) {
    in_data_frame <- is.data.frame(input$marks)
    abort(
      "input", "`kinds` is for points whose types were not recorded, but `", input$name,
      "` has types", if (in_data_frame) paste(" in", enumerate_some(backticks(type_columns))),
      ". To use them, leave out `kinds`, with `unknown = \"sample\"` if some are missing. ",
      "To ignore them, ",
      if (in_data_frame) "drop them from the data frame." else "remove them with `unmark()`."
    )
  }
}

# Stops if no point has a type. `values` has the column of types of each input.
refuse_all_missing <- function(values, by) {
  if (sum(lengths(values)) > 0 && all(unlist(lapply(values, is_blank)))) {
    abort(
      "input", "The type is missing at every point", if (by != "marks") paste0(", in `", by, "`"),
      ", so there are no recorded types to choose among. Say how many there are, as in ",
      "`multitype(kinds = 2)`."
    )
  }
}

# Raises the error for points without a type, whose indices are `missing`.
refuse_missing_types <- function(input, missing) {
  abort(
    "input", "The type is missing at ", counted(length(missing), "point"), " of `", input$name,
    "`; the first is ", point_label(input, missing[1]), ". Fill it in, give those points a ",
    "separate type, or let the fit infer their types with `multitype(unknown = \"sample\")`."
  )
}

# Says when `unknown = "sample"` has no choice to make, since no type is missing or there is only
# one type. `given` has each input's recorded types, and `types` has the names of all the types.
report_idle_sampling <- function(repulsion, given, types) {
  if (!samples_types(repulsion) || has_kinds(repulsion)) {
    return()
  }
  if (!any(vapply(given, anyNA, NA))) {
    words_for_missing <- "^(unknown|unassigned|unclassified|unlabell?ed|n/?a|\\?)$"
    labels <- grep(words_for_missing, types, ignore.case = TRUE)
    inform(
      "input", "No type is `NA` or blank, so `unknown = \"sample\"` has nothing to infer.",
      if (length(labels) > 0) paste0(" `", types[labels[1]], "` counts as a type of its own."),
      " If a label stands for a missing type, make it `NA`, and drop its level from a factor."
    )
  } else if (length(types) == 1) {
    warn(
      "input", "`", types, "` is the only recorded type, so every point of unknown type is taken ",
      "to be of that type. If those points are of another type, give them a label of their own."
    )
  }
}
