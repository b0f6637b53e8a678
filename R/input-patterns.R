# Reading patterns. Every function that takes one reads it here.

max_points <- 1e7

# What `matern3()` was given, as a list of patterns with a formula or NULL for each.
# With `id`, it is one long table, and the attribute "rows" has those of each pattern.
# Records that were displaced `may_stray` outside their windows.
read_patterns <- function(X, data, window, id = NULL, may_stray = FALSE) {
  trend <- if (inherits(X, "formula")) X
  found <- find_patterns(X, data)
  X <- found$X
  name <- found$name
  has_data <- length(data) > 0 && !inherits(data, "matern3_data")
  data <- data %||% found$hyperframe
  long <- if (!is.null(id)) split_long_table(X, id, name)
  if (!is.null(long)) X <- long$tables
  several <- is_several(X)
  if (several && length(X) == 0) abort("input", "`X` is an empty list. Give at least one pattern.")

  given <- if (several) lapply(X, identity) else list(X)
  read <- function(X, data, window, name) {
    formula <- if (inherits(X, "formula")) X else trend
    if (inherits(X, "formula")) {
      name <- response_name(X, data, name)
      X <- formula_response(X, data)
    }
    c(read_input(X, window, name, may_stray), list(formula = formula, data = data, name = name))
  }
  names <- if (several) paste0(name, "[[", seq_along(given), "]]") else name
  names <- long$names %||% names
  each_data <- split_data(data, given, several)
  if (!is.null(long)) each_data <- with_design_variables(each_data, long)
  windows <- split_windows(window, given, several)
  inputs <- Map(read, given, each_data, windows, names)
  check_same_dimension(lapply(inputs, `[[`, "X"))
  report_distortion(inputs)
  structure(inputs, several = several, name = name, rows = long$rows, has_data = has_data)
}

# The left of a formula, or a column of a `hyperframe`: the patterns `X`, and their `name`.
find_patterns <- function(X, data) {
  name <- "X"
  if (inherits(X, "formula")) {
    name <- response_name(X, data)
    X <- formula_response(X, data)
  }
  if (!inherits(X, "hyperframe")) {
    return(list(X = X, name = name))
  }
  column <- pattern_column(X, name)
  list(X = as.list(X)[[column]], name = paste0(name, "$", as_code(as.name(column))), hyperframe = X)
}

# The left of a formula as a message should call it: code that gives the pattern.
response_name <- function(formula, data, otherwise = "X") {
  response <- if (length(formula) == 3) formula[[2]]
  name <- as_code(response)
  if (nchar(name) > 40 || startsWith(name, ".")) {
    otherwise
  } else if (is.name(response) && as.character(response) %in% names(data)) {
    paste0("data$", name)
  } else {
    name
  }
}

read_pattern <- function(X, window = NULL, name = "X") {
  input <- read_input(X, window, name)
  report_distortion(list(input))
  input$X
}

# An unmarked pattern `X` whose points are all in its window, and what later messages need: the
# object as it was `given`, its `marks`, the `distortion` of its projection, and for a table which
# rows were `kept`, which `columns`, and its other `variables`. `X` may have the attributes "crs",
# its coordinate system, "guessed", TRUE if its window was estimated, and "far_off", the number of
# outliers that set that.
read_input <- function(X, window, name, may_stray = FALSE) {
  reader <- pattern_reader(X, name)
  check_size(X, name)
  given <- if (!is.null(window)) read_window(window, "window")
  read <- reader(X, given, name)
  check_same_system(X, window, name)
  check_finite(read$points, name)
  input <- list(
    given = X, marks = read$marks, variables = read$variables, kept = read$kept,
    columns = read$columns, has_window = !is.null(window),
    distortion = measure_distortion(X, name) %||% measure_distortion(window, "window")
  )
  region <- given %||% read$window %||% guess_window(read$points, name)
  region <- suit_window(region, read, name)
  points <- stats::setNames(read$points, axis_names(dimension(region)))
  if (!is.null(attr(X, "record"))) points <- read_strays(X, points, may_stray, name)
  if (!may_stray) check_inside(points, region, name)
  far_off <- if (is.null(given)) attr(X, "far_off")
  guessed <- if (is.null(given)) attr(X, "guessed")
  if (is.null(given %||% read$window)) {
    far_off <- report_far_off(points, input, name)
    guessed <- TRUE
  }
  crs <- system_of(X, name) %||% attr(X, "crs") %||% own_system(window, region)
  X <- structure(
    pattern_of_records(points, region), crs = crs, far_off = far_off, guessed = guessed
  )
  c(list(X = X), input)
}

# The window in the unit of the points that a reader has `read`.
suit_window <- function(window, read, name) {
  if (length(read$points) != dimension(window)) {
    abort(
      "input", "`", name, "` has ", counted(length(read$points), "dimension"),
      ", but `window` has ", dimension(window), ". Give a window that suits it."
    )
  }
  window <- in_unit(window, read$unit, "window", backticks(name))
  if (!is.null(read$unit) && !has_unit(unit_of(window))) window$units <- read$unit
  window
}

# A function of a pattern, a window or NULL, and a name. It gives the `points`, and perhaps their
# `window`, their `unit`, and the rest of what `read_input()` returns.
pattern_reader <- function(X, name) {
  if (inherits(X, c("ppp", "matern3_pattern"))) {
    read_own
  } else if (inherits(X, "ppx") && !inherits(X, "lpp")) {
    read_ppx
  } else if (inherits(X, c("sf", "sfc", "POINT"))) {
    read_sf
  } else if (is_table(X)) {
    read_table
  } else if (is.numeric(X) && length(dim(X)) < 2) {
    function(X, ...) list(points = list(as.double(X)))
  } else {
    abort(
      "input", "`", name, "` must be a `ppp`, a `pp3` or a `ppx`; a numeric vector, a matrix, a ",
      "data frame or `sf` points; a formula with one of these on its left; or a list of them. It ",
      "is ", describe(X), ".", conversion_advice(X, name)
    )
  }
}

is_table <- function(X) is.data.frame(X) || is.matrix(X) || is_coordinate_list(X)

read_own <- function(X, window, name) {
  own <- read_window(X$window, paste0("Window(", name, ")"))
  report_rejects(attr(X, "rejects"), name)
  list(points = points_of(X, own), window = own, unit = unit_of(own), marks = X$marks)
}

read_ppx <- function(X, window, name) {
  own <- if (!is.null(X$domain)) read_window(X$domain, paste0("domain(", name, ")"))
  list(
    points = as.list(spatstat.geom::coords(X)), window = own,
    unit = if (!is.null(own)) unit_of(own),
    marks = if (spatstat.geom::is.marked(X)) spatstat.geom::marks(X)
  )
}

check_size <- function(X, name) {
  count <- if (inherits(X, "ppx")) {
    nrow(X$data)
  } else if (is.list(X) && !inherits(X, c("data.frame", "sfc"))) {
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

check_inside <- function(points, window, name) {
  outside <- which(!is_inside(points, window))
  if (length(outside) > 0) {
    abort(
      "input", "`", name, "` has ", counted(length(outside), "point"), " outside its window, of ",
      format_count(length(points$x)), "; the first is point ", outside[1],
      ". Give a wider `window`, or keep only the points inside it."
    )
  }
}

report_rejects <- function(rejects, name) {
  if (!is.null(rejects)) {
    warn(
      "input", "`", name, "` lost ", counted(length(rejects$x), "point"), " outside its window ",
      "when it was made, and the fit leaves them out. To keep them, make it in a wider window."
    )
  }
}
