# Reading patterns. Every function that takes one reads it here.

max_points <- 1e7

# What `matern3()` was given, as a list of patterns with a formula or NULL for each.
read_patterns <- function(X, data, window) {
  if (spatstat.geom::is.hyperframe(data)) data <- as.list(data)
  trend <- if (inherits(X, "formula")) X
  if (!is.null(trend)) X <- formula_response(trend, data)
  several <- is_several(X)
  if (several && length(X) == 0) abort("input", "`X` is an empty list. Give at least one pattern.")

  given <- if (several) lapply(X, identity) else list(X)
  read <- function(X, data, window, name) {
    formula <- if (inherits(X, "formula")) X else trend
    if (inherits(X, "formula")) X <- formula_response(X, data)
    c(read_input(X, window, name), list(formula = formula, data = data, name = name))
  }
  names <- if (several) paste0("X[[", seq_along(given), "]]") else "X"
  windows <- split_windows(window, length(given), several)
  inputs <- Map(read, given, split_data(data, length(given), several), windows, names)
  check_same_dimension(lapply(inputs, `[[`, "X"))
  if (any(vapply(inputs, `[[`, NA, "marked"))) report_marks()
  structure(inputs, several = several)
}

# spatstat gives the class "list" to segments and tessellations too.
is_plain_list <- function(X) {
  listed <- !is.object(X) || inherits(X, c("list", "anylist"))
  is.list(X) && listed && !inherits(X, c("psp", "tess"))
}

# A list with the elements x and y is the coordinates of one pattern.
is_several <- function(X) is_plain_list(X) && !(is.numeric(X[["x"]]) && is.numeric(X[["y"]]))

split_windows <- function(window, count, several) {
  one_each <- several && is_plain_list(window)
  if (one_each && length(window) != count) {
    abort(
      "argument", "`window` is a list of ", length(window), ", but `X` has ",
      counted(count, "pattern"), ". Give one window for all, or one for each."
    )
  }
  if (one_each) lapply(window, identity) else rep(list(window), count)
}

read_pattern <- function(X, window = NULL, name = "X") read_input(X, window, name)$X

# An unmarked pattern `X` whose points are all in its window; whether it came `marked`; and, for a
# table, which rows were `kept`.
read_input <- function(X, window, name) {
  reader <- pattern_reader(X, name)
  check_size(X, name)
  given <- if (!is.null(window)) read_window(window, "window")
  read <- reader(X, given, name)
  if (inherits(X, c("sf", "sfc"))) check_same_crs(X, window)
  check_finite(read$points, name)
  window <- given %||% read$window %||% guess_window(read$points, name)
  if (length(read$points) != dimension(window)) {
    abort(
      "input", "`", name, "` has ", counted(length(read$points), "dimension"),
      ", but `window` has ", dimension(window), ". Give a window that suits it."
    )
  }
  if (!is.null(read$unit) && is_vanilla(unit_of(window))) window$units <- read$unit
  points <- stats::setNames(read$points, axis_names(dimension(window)))
  check_inside(points, window, name)
  pattern <- structure(new_pattern(points, window), crs = system_of(X, name) %||% attr(X, "crs"))
  list(X = pattern, marked = isTRUE(read$marked), kept = read$kept)
}

is_vanilla <- function(unit) unit$plural == "units" && unit$multiplier == 1

# A function of a pattern, a window or NULL, and a name. It gives the `points`, and perhaps their
# `window`, their `unit`, and the rest of what `read_input()` returns.
pattern_reader <- function(X, name) {
  if (inherits(X, c("ppp", "matern3_pattern"))) {
    read_own
  } else if (inherits(X, "ppx") && !inherits(X, "lpp")) {
    read_ppx
  } else if (inherits(X, c("sf", "sfc"))) {
    read_sf
  } else if (is_table(X)) {
    read_table
  } else if (is.numeric(X) && length(dim(X)) < 2) {
    function(X, ...) list(points = list(as.double(X)))
  } else {
    abort(
      "input", "`", name, "` must be a `ppp`, a `pp3` or a `ppx`; a numeric vector, a matrix, a ",
      "data frame or `sf` points; a formula with one of these on its left; or a list of them. It ",
      "is ", describe(X), ". Convert it with `spatstat.geom::as.ppp()` or `as.numeric()`."
    )
  }
}

is_table <- function(X) is.data.frame(X) || is.matrix(X) || (is_plain_list(X) && !is_several(X))

read_own <- function(X, window, name) {
  own <- read_window(X$window, paste0("Window(", name, ")"))
  report_rejects(attr(X, "rejects"), name)
  list(points = points_of(X, own), window = own, unit = unit_of(own), marked = !is.null(X$marks))
}

read_ppx <- function(X, window, name) {
  own <- if (!is.null(X$domain)) read_window(X$domain, paste0("domain(", name, ")"))
  list(
    points = as.list(spatstat.geom::coords(X)), window = own,
    unit = if (!is.null(own)) unit_of(own), marked = spatstat.geom::is.marked(X)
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
      format_count(max_points), ". Fit a part of the window, as in `X[window]`."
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

report_marks <- function() {
  inform(
    "input", "The marks of `X` are ignored. To fit each type by itself, use ",
    "`matern3(split(X), pooling = \"none\")`. `unmark(X)` silences this message."
  )
}

check_same_dimension <- function(patterns) {
  dimensions <- unique(vapply(patterns, function(X) dimension(X$window), 0))
  if (length(dimensions) > 1) {
    abort(
      "input", "The patterns of `X` have ", enumerate(sort(dimensions)), " dimensions. Fit those ",
      "of each dimension in a call of their own."
    )
  }
}

# The first pattern's unit must be that of all, if they are to share a radius.
check_same_unit <- function(patterns) {
  units <- vapply(patterns, length_unit, "")
  if (length(setdiff(units, "units")) > 1) {
    abort(
      "input", "The patterns of `X` are in different units: ", enumerate(unique(units)),
      ". Convert them with `spatstat.geom::rescale()`, or use `pooling = \"none\"`."
    )
  }
}
