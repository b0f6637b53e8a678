# A long data frame: one data frame whose `id` columns name the pattern of each row.
#
# An `input` is the list that `read_points()` returns, with the `points`, their `rows` in the user's
# object (which it keeps as `given`), and their `marks` or, from a data frame, the other columns as
# `variables`. Its `all_rows` also has the rows that hold no point, and its `columns` says which
# columns gave the coordinates. `combined` is the input for a whole long data frame, with its
# `partition` from `partition_rows()`. `name` is what a message calls the user's object.

# Sorts the rows of a long data frame into patterns, and returns a list of:
#
# * `pattern`: the index of each row's pattern, or NA where an id is blank;
# * `labels`: each pattern's name, which joins several ids with a dot, as `split()` does;
# * `id`, and the `design` variables: a data frame with a row for each pattern, of the ids and every
#   other column that is constant within each pattern and is not named like a coordinate;
# * `strays`: for each column that is constant within most patterns only, where it varies, in words.
partition_rows <- function(X, id, name) {
  columns <- attribute_columns(X, name)
  check_id(id, columns, name)
  for (column in id) report_lookalikes(columns[[column]], column, "patterns")
  pattern <- combination_index(columns[id])
  if (all(is.na(pattern))) {
    abort("input", "`", name, "` has no rows with an id. Check how it was read.")
  }
  others <- columns[!names(columns) %in% id]
  # A row that holds nothing but its id says nothing about the other columns.
  has_values <- !is.na(pattern) & !Reduce(`&`, lapply(others, is_blank), TRUE)
  # Each pattern is represented by its first row that has values, or else by its first row.
  by_preference <- order(!has_values)
  first_rows <- by_preference[match(seq_len(max(pattern, na.rm = TRUE)), pattern[by_preference])]
  # For each column, the rows whose value is not that of their pattern's representative row.
  differs <- lapply(others, function(column) {
    codes <- match(column, column)
    which(has_values & codes != codes[first_rows[pattern]])
  })
  is_design <- lengths(differs) == 0 & is.na(parse_names(names(others))$axis)
  design <- list2DF(lapply(c(columns[id], others[is_design]), `[`, first_rows))
  partition <- list(pattern = pattern, labels = id_labels(design[id]), id = id, design = design)
  strays <- Map(describe_stray, others[!is_design], differs[!is_design], list(partition))
  c(partition, list(strays = Filter(length, strays)))
}

# The columns in which an id is looked for: the columns of a data frame, or the marks of a pattern.
attribute_columns <- function(X, name) {
  if (inherits(X, c("ppp", "matern3_pattern"))) {
    as.list(mark_frame(X$marks))
  } else if (inherits(X, "ppx")) {
    as.list(mark_frame(ppx_marks(X)))
  } else if (is.data.frame(X) || is.matrix(X)) {
    atomic_columns(X, name)
  }
}

check_id <- function(id, columns, name) {
  if (!is.character(id) || length(id) == 0 || anyNA(id) || anyDuplicated(id) > 0) {
    refuse("id", "NULL or the names of one or more columns", id)
  }
  for (absent in setdiff(id, names(columns))) {
    if (length(columns) == 0) refuse_id(name)
    abort(
      "input", "`id` names the column `", absent, "`, but `", name, "` has ",
      enumerate_some(backticks(names(columns)), 12), ". ",
      misreading_hint(columns, absent) %||% "Choose among those."
    )
  }
}

refuse_id <- function(name) {
  abort(
    "input", "`id` must name a column of one data frame or of one pattern's marks, and `", name,
    "` has no such columns. Leave `id` out."
  )
}

# The rank of each row's combination of values among those that occur, or NA if a value is blank.
combination_index <- function(columns) {
  index <- 0
  for (column in columns) {
    codes <- replace(as.integer(as.factor(column)), is_blank(column), NA)
    combined <- index * (max(0, codes, na.rm = TRUE) + 1) + codes
    index <- match(combined, sort(unique(combined)))
  }
  index
}

# A distinct name for each row of `ids`, which joins its values with dots.
id_labels <- function(ids) make.unique(do.call(paste, c(unname(as.list(ids)), sep = ".")), " #")

# The end of a sentence that says where a column varies, or NULL unless the column is constant
# within most patterns. Such a column may be a design variable with a typing error. `differing` are
# the rows whose value is not that of the row which represents their pattern.
describe_stray <- function(column, differing, partition) {
  varying <- sort(unique(partition$pattern[differing]))
  if (length(varying) == 0 || 2 * length(varying) >= sum(tabulate(partition$pattern) > 1)) {
    return(NULL)
  }
  rows <- which(partition$pattern == varying[1])
  first_alike <- match(column[rows], column)
  usual <- commonest(first_alike)
  row <- rows[first_alike != usual][1]
  value <- function(row) describe(as.vector(column[row]))
  paste0(
    "is constant within most patterns, but not in ", describe(partition$labels[varying[1]]),
    ": row ", row, " of the data frame has ", value(row), ", and not ", value(usual), "."
  )
}

# Splits the input of a long data frame into a named list with an input for each pattern. What does
# not belong to single points becomes every input's `long_frame`, and an attribute of the list. An
# input's `name` is code that selects its rows. If errors of location put any points outside the
# window, `points` has them moved inside, and `record` has every point's coordinates as recorded.
split_by_id <- function(combined) {
  partition <- combined$partition
  check_no_blank_id(combined)
  by_pattern <- function(values, rows) {
    split(values, factor(partition$pattern[rows], seq_along(partition$labels), partition$labels))
  }
  without_design <- function(marks) {
    marks <- mark_frame(marks)
    marks <- marks[!names(marks) %in% names(partition$design)]
    if (length(marks) > 0) marks
  }
  shared <- combined[setdiff(names(combined), c("points", "marks", "variables", "record"))]
  marks <- without_design(combined$marks)
  variables <- without_design(combined$variables)
  of_pattern <- function(indices, all_rows, name) {
    c(
      list(
        points = lapply(combined$points, `[`, indices), rows = combined$rows[indices],
        record = if (!is.null(combined$record)) subset_points(combined$record, indices),
        marks = subset_marks(marks, indices), variables = subset_marks(variables, indices),
        all_rows = all_rows, name = name, long_frame = shared
      ),
      shared[intersect(names(shared), c("given", "columns", "window", "unit", "crs"))]
    )
  }
  inputs <- Map(
    of_pattern, by_pattern(seq_along(combined$rows), combined$rows),
    by_pattern(combined$all_rows, combined$all_rows), pattern_calls(combined)
  )
  structure(inputs, long_frame = shared)
}

check_no_blank_id <- function(combined) {
  blank_rows <- unique(combined$rows[is.na(combined$partition$pattern[combined$rows])])
  if (length(blank_rows) > 0) {
    abort(
      "input", "Column ", enumerate(backticks(combined$partition$id), "or"), " of `", combined$name,
      "` is missing in ", counted(length(blank_rows), "row"), "; the first is row ", blank_rows[1],
      ". Give each row its pattern."
    )
  }
}

# Says that the fit leaves out the levels of an id factor that have no rows. Such a level may be a
# pattern with no points, such as a trial without spikes, or may have been filtered out on purpose.
report_unused_levels <- function(inputs) {
  long_frame <- attr(inputs, "long_frame")
  id <- long_frame$partition$id
  ids <- long_frame$partition$design[[1]]
  unused <- if (length(id) == 1) setdiff(levels(ids), as.character(ids))
  unused <- unused[!is_blank(unused)]
  if (length(unused) > 0) {
    inform(
      "input", "The id `", id, "` has ", counted(length(unused), "level"), " with no rows, which ",
      "the fit leaves out: ", enumerate_some(backticks(unused)), ".",
      empty_patterns_advice(long_frame, paste0("levels(", column_call(long_frame, id), ")")),
      " Otherwise `droplevels()` silences this message."
    )
  }
}
