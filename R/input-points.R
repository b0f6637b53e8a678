# The one reader of points. Every function that takes a pattern or locations calls `read_points()`.
#
# The result is called an `input`. A long data frame is one data frame of several patterns, which
# the columns named in `id` tell apart. Once it is split, the input of each pattern has the input of
# the whole as its `long_frame`.

max_points <- 1e7

# Reads a pattern in any form that `matern3()` takes, and returns a list of:
#
# * `given` and `name`: the object as it came, and code that gives it, for messages;
# * `points`: a vector for each axis;
# * `rows`: each point's row in the object, and `all_rows`, which includes the blank rows, which
#   give no point;
# * `marks`, if the object's class has marks; or a data frame's other columns, as `variables`;
# * `columns`: for each axis of a data frame, the index of its column, named as the column is; or
#   the indices of two columns of bounds, whose middle is the coordinate;
# * any `window`, `unit` and coordinate system `crs` that the object carries;
# * `distortion`: the text of a warning, if that coordinate system distorts distances;
# * `record`: the recorded coordinates of all the points, if errors of location put some outside the
#   window, so that the pattern itself holds those at the nearest location inside;
# * with `id`, a `partition` of the rows: the index of each row's `pattern`, the patterns' `labels`,
#   and as `design` the columns that are constant within each pattern.
#
# `axes` is the number of coordinates, if a window or a fit has settled it. `is_train` says that a
# data frame is to be read as events on a line, unless it plainly holds x and y.
read_points <- function(X, name, axes = NULL, id = NULL, is_train = FALSE) {
  X <- as_cell_frame(X, name)
  reader <- point_reader(X, name)
  check_size(X, name)
  partition <- if (!is.null(id)) partition_rows(X, id, name)
  # The columns that are constant within each pattern are set aside, as they are not coordinates.
  input <- reader(X, name, axes = axes, is_train = is_train, set_aside = names(partition$design))
  check_finite(input$points, name)
  input$rows <- input$rows %||% seq_along(input$points[[1]])
  input$all_rows <- input$all_rows %||% input$rows
  input$crs <- crs_of(X, name) %||% attr(X, "crs")
  report_empty_rows(input, partition, name)
  c(input, list(given = X, name = name, partition = partition))
}

# The function that reads an object of this class. A "matern3_pattern" is the package's own
# counterpart of a `ppp`, for patterns that are not planar.
point_reader <- function(X, name) {
  if (inherits(X, c("ppp", "matern3_pattern"))) {
    read_ppp
  } else if (inherits(X, "ppx") && !inherits(X, "lpp")) {
    read_ppx
  } else if (inherits(X, c("sf", "sfc", "POINT"))) {
    read_sf
  } else if (has_columns(X)) {
    read_columns
  } else if (is_measurement(X) && length(dim(X)) < 2) {
    read_vector
  } else {
    abort(
      "input", "`", name, "` must be a `ppp`, a `pp3` or a `ppx`; a numeric vector, a matrix, a ",
      "data frame or `sf` points; a `SingleCellExperiment`; a formula with one of these on its ",
      "left; or a list of them. It is ", describe(X), ".", conversion_advice(X, name)
    )
  }
}

# Whether `X` is a data frame, a matrix or a list of x and y.
has_columns <- function(X) is.data.frame(X) || is.matrix(X) || is_coordinate_list(X)

read_ppp <- function(X, name, ...) {
  window <- read_window(X$window, paste0("Window(", name, ")"))
  report_rejects(attr(X, "rejects"), name)
  list(
    points = points_of(X, window), window = window, unit = unit_of(window), marks = X$marks,
    record = if (!is.null(attr(X, "record"))) records_of(X)
  )
}

read_ppx <- function(X, name, ...) {
  window <- if (!is.null(X$domain)) read_window(X$domain, paste0("domain(", name, ")"))
  list(
    points = as.list(spatstat.geom::coords(X)), window = window,
    unit = if (!is.null(window)) unit_of(window), marks = ppx_marks(X)
  )
}

# The marks of a `ppx`: NULL, a vector or a data frame. spatstat's `marks()` turns the marks of a
# single point into a list, so they are read by column.
ppx_marks <- function(X) {
  columns <- Filter(is.atomic, as.list(X$data)[X$ctype == "mark"])
  if (length(columns) > 1) list2DF(columns) else if (length(columns) == 1) columns[[1]]
}

read_vector <- function(X, name, ...) {
  report_dates(X, backticks(name))
  list(points = list(as.double(X)), unit = unit_of_values(X))
}

check_size <- function(X, name) {
  count <- if (inherits(X, "ppx")) {
    nrow(X$data)
  } else if (is.list(X) && !inherits(X, c("data.frame", "sfc", "POSIXlt"))) {
    length(X[["x"]])
  } else {
    NROW(X)
  }
  if (count > max_points) {
    abort(
      "limit", "`", name, "` has ", counted(count, "point"), ", and the limit is ",
      format_count(max_points), ". Fit the points in a part of the window."
    )
  }
}

check_finite <- function(points, name) {
  bad <- which(!Reduce(`&`, lapply(points, is.finite)))
  if (length(bad) > 0) {
    abort(
      "input", "`", name, "` has ", counted(length(bad), "point"), " with a missing or infinite ",
      "coordinate; the first is point ", bad[1], ". Correct or remove them."
    )
  }
}

# Warns of the points that `ppp()` set aside as `rejects`, since they were outside the window.
report_rejects <- function(rejects, name) {
  if (!is.null(rejects)) {
    warn(
      "input", "`", name, "` lost ", counted(length(rejects$x), "point"), " outside its window ",
      "when it was made, and the fit leaves them out. To keep them, make it in a wider window."
    )
  }
}

# Says which rows had no coordinates. In a long data frame, an id that has only such rows stands for
# a pattern with no points. Other such rows were just dropped.
report_empty_rows <- function(input, partition, name) {
  dropped <- setdiff(input$all_rows, input$rows)
  empty_patterns <- setdiff(partition$pattern[dropped], c(partition$pattern[input$rows], NA))
  if (length(empty_patterns) > 0) {
    dropped <- dropped[!partition$pattern[dropped] %in% empty_patterns]
    inform(
      "input", "`", name, "` has no coordinates for ", counted(length(empty_patterns), "pattern"),
      ": ", enumerate_some(backticks(partition$labels[empty_patterns])),
      ". Each counts as a pattern with no points."
    )
  }
  if (length(dropped) > 0) {
    inform("input", "Dropped ", counted(length(dropped), "empty row"), " of `", name, "`.")
  }
}

# How a message refers to a point: by its row if it came from a data frame or a matrix, or else by
# its index.
point_label <- function(input, index) {
  if (!is.null(input$long_frame)) {
    paste0(row_noun(input), " ", input$rows[index], " of `", input$long_frame$name, "`")
  } else if (is.data.frame(input$given) || is.matrix(input$given)) {
    paste(row_noun(input), input$rows[index])
  } else {
    paste("point", index)
  }
}

# What messages call a row. The rows that were read from a Bioconductor experiment are its cells.
row_noun <- function(input) if (is_cell_frame(input$given)) "cell" else "row"

# For each input, the names of its points' rows in the object that they came from; or NULL if no
# input has any. The rows of a long data frame are named by their numbers, if by nothing else.
point_names <- function(inputs) {
  row_names <- function(X) {
    is_named_frame <- is.data.frame(X) && .row_names_info(X) > 0
    if (is_named_frame) attr(X, "row.names") else if (is.matrix(X)) rownames(X)
  }
  long_frame <- attr(inputs, "long_frame")
  long_names <- row_names(long_frame$given)
  of_input <- function(input) {
    rows <- input$rows
    if (is.null(long_frame)) row_names(input$given)[rows] else long_names[rows] %||% rows
  }
  names <- unname(lapply(inputs, of_input))
  if (any(lengths(names) > 0)) names
}
