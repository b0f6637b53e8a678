# The marks of patterns, and their points by type.
#
# Marks are NULL, a vector, or a data frame with a row for each point. An `input` is one pattern `X`
# as it was read. It has `marks` if the user's object, `given`, is of a class with marks, such as a
# `ppp`. If that object is a data frame, its other columns are the input's `variables`, which then
# serve as marks.
#
# A `model` describes the patterns that are fitted together. It has each pattern's `marks`, the
# names of any `types`, and the name `by` of their column. A `position` is a pattern's index within
# its model.

# Marks as a data frame, or NULL. A vector becomes the column `marks`.
mark_frame <- function(marks) {
  if (inherits(marks, "hyperframe")) marks <- list2DF(Filter(is.atomic, as.list(marks)))
  if (is.null(marks) || is.data.frame(marks)) {
    return(marks)
  }
  if (is.atomic(marks)) list2DF(list(marks = marks))
}

subset_marks <- function(marks, rows) {
  if (!is.data.frame(marks)) {
    return(subset_values(marks, rows))
  }
  as_mark_frame(lapply(marks, subset_values, rows))
}

# As `list2DF()`, but a column may be a matrix.
as_mark_frame <- function(columns) {
  count <- if (length(columns) > 0) NROW(columns[[1]]) else 0L
  structure(columns, class = "data.frame", row.names = .set_row_names(count))
}

# Joins the marks of several sets of points. Data frames keep only the columns that all can share.
stack_marks <- function(parts) {
  parts <- Filter(Negate(is.null), unname(parts))
  if (!any(vapply(parts, is.data.frame, NA))) {
    return(if (length(parts) > 0) stack_values(parts))
  }
  frames <- lapply(parts, mark_frame)
  filled <- Filter(function(frame) nrow(frame) > 0, frames)
  names <- Reduce(intersect, lapply(if (length(filled) > 0) filled else frames, names))
  of_column <- function(name) stack_values(Filter(Negate(is.null), lapply(frames, `[[`, name)))
  as_mark_frame(Filter(Negate(is.null), sapply(names, of_column, simplify = FALSE)))
}

# Gives each input its `marks`. If there are any, a message says that they are ignored, unless the
# repulsion has types or formulas, which is what `needs_table()` tests. With types, each input gains
# the `type` of each point, and the list gains two attributes: "types", with their names, and "by",
# with the name of their column.
read_marks <- function(inputs, repulsion) {
  if (!needs_table(repulsion)) report_marks(inputs, attr(inputs, "name"), attr(inputs, "several"))
  for (k in seq_along(inputs)) {
    marks <- inputs[[k]]$marks %||% inputs[[k]]$variables
    marks <- if (is.atomic(marks)) marks else mark_frame(marks)
    inputs[[k]]["marks"] <- list(with_mark_name(marks, attr(inputs[[k]]$given, "mark_name")))
  }
  if (!needs_table(repulsion)) {
    return(inputs)
  }
  if (is_multitype(repulsion)) inputs <- read_types(inputs, repulsion)
  for (k in seq_along(inputs)) {
    inputs[[k]]["marks"] <- list(with_marks_alias(inputs[[k]]$marks, repulsion))
  }
  inputs
}

# The pattern `X` with a lone factor column of marks as a bare factor, since only then does spatstat
# take a pattern as multitype. The column's name goes into the attribute "mark_name".
with_bare_types <- function(X) {
  marks <- X$marks
  if (!is.data.frame(marks) || ncol(marks) != 1 || !is.factor(marks[[1]])) {
    return(X)
  }
  structure(with_marks(X, marks[[1]]), mark_name = names(marks))
}

# The pattern `X` with the marks that the summary function `fun` needs. A spatstat function that
# compares types, such as `Kcross()`, has the argument `i`, and needs the model's types as the only
# marks.
pattern_for_summary <- function(X, fun, model) {
  if (takes_types(fun) && !is.null(model$types)) with_marks(X, type_of(model, X$marks)) else X
}

takes_types <- function(fun) {
  is.function(fun) && "i" %in% names(formals(fun)) &&
    startsWith(environmentName(environment(fun)), "spatstat")
}

# Turns a bare vector of marks back into a data frame, if the `name` of its column is known.
with_mark_name <- function(marks, name) {
  is_bare <- !is.null(marks) && !is.data.frame(marks)
  if (is_bare && !is.null(name)) list2DF(stats::setNames(list(marks), name)) else marks
}

# Copies a lone column of marks under the name `marks`, if a formula of the repulsion calls it so.
with_marks_alias <- function(marks, repulsion) {
  is_lone <- is.data.frame(marks) && ncol(marks) == 1
  if (is_lone && "marks" %in% varying_variables(repulsion)) marks$marks <- marks[[1]]
  marks
}

# The name of the column that `with_marks_alias()` copied, if it copied one.
lone_mark <- function(marks) {
  if (is.data.frame(marks) && ncol(marks) == 2 && identical(marks[[1]], marks[["marks"]])) {
    setdiff(names(marks)[1], "marks")
  }
}

# The index of each point's type, which is NA if it is unknown and 1 if there are no types.
type_indices <- function(input) as.integer(input$type %||% rep(1, input$X$n))

# The indices of the points of each type, or of all if there are no types.
points_by_type <- function(type, count) {
  if (is.null(type)) list(seq_len(count)) else unname(split(seq_len(count), type))
}

# The points of an unmarked pattern at some distinct `indices`, which must be in increasing order.
subset_pattern <- function(X, indices) {
  if (length(indices) == X$n) X else new_pattern(subset_points(points_of(X), indices), X$window)
}

# An input for each type of each pattern, from which that type's intensity is set up. Only `X`
# differs from the pattern's input. It has the type's points, and a fraction of any of unknown type:
# the type's fraction of the known points, or an equal fraction if none is known. Each type picks
# these separately, so one point may count for several types, or for none.
inputs_by_type <- function(inputs) {
  of_input <- function(input) {
    of_type <- function(indices) replace(input, "X", list(subset_pattern(input$X, indices)))
    lapply(representative_points(input), of_type)
  }
  do.call(c, lapply(unname(inputs), of_input))
}

# Warns of types that have fewer than three points in all the patterns together.
report_rare_types <- function(inputs) {
  counts <- table(unlist(lapply(unname(inputs), `[[`, "type")))
  rare <- counts[counts < 3]
  if (length(rare) > 0) {
    words <- if (length(rare) == 1) c("type", "its", "it") else c("types", "their", "each")
    warn(
      "input", "There are too few points of the ", words[1], " ",
      enumerate_some(with_unit(backticks(names(rare)), vapply(rare, counted, "", "point"))),
      " to say much, so ", words[2], " estimates are little more than the priors. Merge ",
      words[3], " with another type",
      if (any(rare == 0)) ", or drop an empty level with `droplevels()`", "."
    )
  }
}

# The marks from which simulated points of one type in one pattern draw theirs at random. `type` is
# an index. The pool is the marks of the observed points of that type and pattern; or failing that
# of the type in all patterns; or failing that of all points, relabelled as that type.
mark_pool <- function(model, position, type) {
  of_type <- function(marks) {
    if (is.null(model$types)) {
      return(marks)
    }
    subset_marks(marks, which(as.integer(mark_frame(marks)[[model$by]]) == type))
  }
  pool <- of_type(model$marks[[position]])
  if (NROW(pool) == 0) pool <- of_type(stack_marks(model$marks))
  if (NROW(pool) > 0 || is.null(model$types)) {
    return(pool)
  }
  pool <- stack_marks(model$marks)
  label <- factor(model$types[type], model$types)
  if (is.data.frame(pool)) replace(pool, model$by, list(rep(label, nrow(pool)))) else label
}
