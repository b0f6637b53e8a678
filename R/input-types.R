# Finding the types among the marks of patterns.
#
# An `input` is one pattern `X` as it was read, with its `name` in messages, its `marks` and its
# `data`. Marks are a data frame or a bare vector, and a bare vector counts as a column called
# "marks". `repulsion` is the user's `multitype()`, and `by` is the name of the column of types, or
# NULL if that is still to be found. Kinds are latent types, for data in which no point's type was
# recorded. A design variable has one value for each pattern, such as its treatment.

# Gives each of the `inputs` a factor `type`, with the same levels in all and with NA for an unknown
# type. The result has those levels as its attribute "types", and their column's name as "by".
read_types <- function(inputs, repulsion) {
  inputs <- with_design_types(inputs, repulsion$by)
  if (has_kinds(repulsion)) inputs <- with_missing_kinds(inputs, repulsion)
  marked <- Filter(function(input) input$X$n > 0 || !is.null(input$marks), inputs)
  # With kinds, `with_missing_kinds()` has added a column of NAs, and named it in the attribute.
  by <- attr(inputs, "by") %||% type_column(c(marked, inputs)[[1]], repulsion$by)
  columns <- lapply(marked, function(input) mark_frame(input$marks)[[by]])
  if (!has_kinds(repulsion)) refuse_all_missing(columns, by)
  given <- Map(given_types, marked, columns, samples_types(repulsion))
  types <- check_types(unique(unlist(lapply(given, levels))), by)
  report_lookalikes(unlist(lapply(given, function(type) levels(droplevels(type)))), by, "types")
  report_missing_levels(marked, by, types)
  report_idle_sampling(repulsion, given, types)
  contrasts <- if (identical(levels(given[[1]]), types)) attr(given[[1]], "contrasts")
  for (k in seq_along(inputs)) {
    type <- factor(mark_frame(inputs[[k]]$marks)[[by]], types)
    inputs[[k]]$type <- type
    attr(type, "contrasts") <- contrasts
    marks <- inputs[[k]]$marks
    inputs[[k]]$marks <- if (is.data.frame(marks)) replace(marks, by, list(type)) else type
  }
  if (has_kinds(repulsion) || any(vapply(given, anyNA, NA))) {
    # Unknown types rule out an exact Gaussian process, so any such process must use a basis.
    # `needs_basis` names the argument that is the cause, for the error message.
    argument <- if (has_kinds(repulsion)) "kinds" else "unknown = \"sample\""
    inputs[] <- lapply(inputs, c, needs_basis = argument)
  }
  structure(inputs, types = types, by = by)
}

# If `by` names a design variable and not a mark, gives each point its pattern's value as a mark,
# with a warning.
with_design_types <- function(inputs, by) {
  design <- attr(inputs[[1]]$data, "design_variables")$table
  is_mark <- function(input) by %in% names(mark_frame(input$marks))
  if (!isTRUE(by %in% names(design)) || any(vapply(inputs, is_mark, NA))) {
    return(inputs)
  }
  warn(
    "input", "`", by, "` is constant within each pattern, so it was taken as a design variable. ",
    "As `by` names it, each pattern has one type, and counts as having no points of the others. ",
    "To compare groups of patterns, use `probabilistic(~ ", as_code(as.name(by)), ")` instead."
  )
  for (k in seq_along(inputs)) {
    type <- stats::setNames(list(rep(factor(design[[by]])[k], inputs[[k]]$X$n)), by)
    inputs[[k]]$marks <- list2DF(c(mark_frame(inputs[[k]]$marks), type))
  }
  inputs
}

# The name of the column of marks that holds the types.
type_column <- function(input, by) {
  marks <- mark_frame(input$marks)
  if (length(marks) == 0) refuse_untyped(input)
  candidates <- by %||% type_candidates(marks, input$long_frame)
  if (length(candidates) == 1 && (candidates %in% names(marks) || is.atomic(input$marks))) {
    return(if (is.atomic(input$marks)) lone_types(input, candidates) else candidates)
  }
  refuse_types(input, by, candidates)
}

# The names of the columns that could hold the types. A column with a single value, such as the name
# of the image, is passed over if there are others. That is not done for a pattern that is part of a
# `long_frame`, a data frame of several patterns, where the column varies in some other pattern.
type_candidates <- function(marks, long_frame) {
  factors <- Filter(is_categorical, marks)
  # A column that is all `NA` is logical, unless it was given a class.
  if (length(factors) == 0) factors <- Filter(function(values) all(is.na(values)), marks)
  mixed <- Filter(function(values) length(unique(values)) > 1, factors)
  names(if (is.null(long_frame) && length(mixed) > 0) mixed else factors)
}

# Returns "marks", as the name of the column of types that are a bare vector. Simulations and
# spatstat drop the name of a lone column, so another `by` may once have been right, and gets only a
# message. The name "type", which is the default in simulations, gets none.
lone_types <- function(input, by) {
  if (!by %in% c("marks", "type")) {
    inform(
      "input", "`", input$name, "` has one vector of marks and no column `", by, "`, so those ",
      "marks give the types. Leave `by` out."
    )
  }
  "marks"
}

refuse_untyped <- function(input) {
  abort(
    "input", "`multitype()` needs types, and `", input$name, "` has no marks. Give it factor ",
    "marks, as `superimpose(off = X, on = Y)` does, or a column of types in a data frame. If no ",
    "type was recorded, say how many there are, as in `multitype(kinds = 2)`.",
    design_types_hint(input)
  )
}

# A sentence for an error, which suggests the categorical design variables as types; or NULL.
design_types_hint <- function(input) {
  design <- names(Filter(is_categorical, attr(input$data, "design_variables")$table))
  if (length(design) > 0) {
    paste0(
      " What is constant within each pattern was taken as a design variable: ",
      enumerate_some(backticks(design)), ". If that holds the types, name it in `by`."
    )
  }
}

# A column with no more values than this is offered as one that could hold the types.
few_types <- 20

# Says why the marks give no types. `candidates` names the columns that could hold the types.
refuse_types <- function(input, by, candidates) {
  marks <- mark_frame(input$marks)
  has_few_values <- vapply(marks, function(values) length(unique(values)) <= few_types, NA)
  remedy <- if (!is.atomic(input$marks) && !any(has_few_values)) {
    "Make a factor of one with `cut()`, or let the radius follow it with `varying()`."
  } else if (!is.atomic(input$marks)) {
    choices <- if (length(candidates) > 1) candidates else names(marks)[has_few_values]
    paste0("Choose among ", enumerate_some(backticks(choices), 8), " with `by`.")
  } else {
    paste(
      "Make them one with `factor()` or `cut()`, or let the radius follow them, as in",
      "`hardcore(~ marks)`."
    )
  }
  problem <- if (!is.null(by)) {
    paste0("have no column `", by, "`")
  } else {
    if (length(candidates) > 1) "have several factors" else "have no factor"
  }
  # The strays are the columns that are constant within most patterns but not all. Each has a
  # sentence that says where it varies.
  strays <- attr(input$data, "strays")
  strays <- strays[names(strays) %in% candidates]
  abort(
    "input", "The marks of `", given_name(input), "` ", problem, " to give the types. ", remedy,
    if (length(candidates) == 0) design_types_hint(input),
    paste0(" `", names(strays), "` ", strays, collapse = "", recycle0 = TRUE)
  )
}

# The types of an input's points as a factor, from the column of its marks that is passed as `type`.
# Blank types become NA if they `may_be_missing`, and are otherwise an error.
given_types <- function(input, type, may_be_missing) {
  if (is.null(type)) {
    abort("input", "`", input$name, "` has no types. Give every pattern the same marks.")
  }
  missing <- which(is_blank(type))
  if (length(missing) == 0) {
    return(as.factor(type))
  }
  if (!may_be_missing) refuse_missing_types(input, missing)
  types <- levels(as.factor(type))
  factor(type, types[!is_blank(types)])
}

# Returns the names of the `types`, after refusing none, too many, or names that would make the
# label of a pair, such as "a,b", ambiguous.
check_types <- function(types, by) {
  if (length(types) > max_types) {
    abort(
      "limit", "`", by, "` has ", counted(length(types), "type"), ", and the limit is ", max_types,
      ". Merge the rare ones, drop unused levels with `droplevels()`, or let the radius follow a ",
      "property of the types with `varying()`."
    )
  }
  if (length(types) == 0) {
    abort("input", "`X` has no points, so `", by, "` gives no types. Check how it was read.")
  }
  # Two pairs can have the same name only if a type has a comma.
  pairs <- if (any(grepl(",", types, fixed = TRUE))) c(outer(types, types, paste, sep = ","))
  if (anyNA(types) || anyDuplicated(pairs)) {
    abort("input", "The levels of `", by, "` cannot name pairs of types. Give them plain names.")
  }
  types
}

# Warns if some pattern's factor lacks a type among its levels. Text is not checked, since only a
# factor's levels say which types were looked for.
report_missing_levels <- function(inputs, by, types) {
  lacking <- function(input) {
    type <- mark_frame(input$marks)[[by]]
    if (is.factor(type)) setdiff(types, levels(type))
  }
  incomplete <- Filter(function(input) length(lacking(input)) > 0, inputs)
  if (length(incomplete) > 0) {
    warn(
      "input", "The patterns' types have different levels: `", incomplete[[1]]$name, "` lacks ",
      enumerate_some(backticks(lacking(incomplete[[1]]))),
      ". Such a type counts as observed there, with ",
      "no points. If it was not recorded, fit those patterns in a call of their own. If it was, ",
      "give all patterns the same levels."
    )
  }
}
