# Reading patterns and windows. Every function that takes one reads it here.

max_points <- 1e7

# What `matern3()` was given, as a list of patterns with a formula or NULL for each.
read_patterns <- function(X, data) {
  if (spatstat.geom::is.hyperframe(data)) data <- as.list(data)
  trend <- if (inherits(X, "formula")) X
  if (!is.null(trend)) X <- formula_response(trend, data)
  several <- is_pattern_list(X)
  if (several && length(X) == 0) abort("input", "`X` is an empty list. Give at least one pattern.")

  given <- if (several) lapply(X, identity) else list(X)
  data <- split_data(data, length(given), several)
  read <- function(X, data, name) {
    formula <- if (inherits(X, "formula")) X else trend
    if (inherits(X, "formula")) X <- formula_response(X, data)
    pattern <- read_pattern(X, name)
    list(X = pattern, formula = formula, data = data, name = name, marked = !is.null(X$marks))
  }
  names <- if (several) paste0("X[[", seq_along(given), "]]") else "X"
  inputs <- Map(read, given, data, names)
  if (any(vapply(inputs, `[[`, NA, "marked"))) report_marks()
  structure(inputs, several = several)
}

is_pattern_list <- function(X) is.list(X) && (!is.object(X) || inherits(X, c("list", "anylist")))

# An unmarked `ppp` whose points are all in its window.
read_pattern <- function(X, name = "X") {
  if (!spatstat.geom::is.ppp(X)) {
    abort(
      "input", "`", name, "` must be a planar point pattern of class `ppp`, a formula with one ",
      "on its left, or a list of these, not ", describe(X),
      ". Make one with `spatstat.geom::ppp()` or `spatstat.geom::as.ppp()`."
    )
  }
  if (length(X$x) > max_points) {
    abort(
      "limit", "`", name, "` has ", counted(length(X$x), "point"), ", and the limit is ",
      format_count(max_points), ". Fit a part of the window, as in `X[window]`."
    )
  }
  window <- read_window(X$window, paste0("Window(", name, ")"))
  check_coordinates(X$x, X$y, window, name)
  report_rejects(attr(X, "rejects"), name)
  spatstat.geom::ppp(as.double(X$x), as.double(X$y), window = window, check = FALSE)
}

read_window <- function(window, name) {
  if (!spatstat.geom::is.owin(window)) {
    window <- tryCatch(
      spatstat.geom::as.owin(window),
      error = function(e) refuse(name, "a window of class `owin`", window)
    )
  }
  area <- window_area(window)
  if (!is.finite(area) || area <= 0) {
    abort("input", "`", name, "` has area ", format(area), ". Give a window with a positive area.")
  }
  window
}

check_coordinates <- function(x, y, window, name) {
  bad <- which(!is.finite(x) | !is.finite(y))
  if (length(bad) > 0) {
    abort(
      "input", "`", name, "` has ", counted(length(bad), "point"), " with a missing or infinite ",
      "coordinate; the first is point ", bad[1], ". Correct or remove them."
    )
  }
  outside <- which(!is_inside(x, y, window))
  if (length(outside) > 0) {
    abort(
      "input", "`", name, "` has ", counted(length(outside), "point"), " outside its window, of ",
      format_count(length(x)), "; the first is point ", outside[1],
      ". Widen the window, or keep those inside with `X[Window(X)]`."
    )
  }
}

# spatstat allows a fixed margin round a rectangle, which is too wide in very large units.
is_inside <- function(x, y, window) {
  between <- function(values, range) abs(values - mean(range)) <= diff(range) * (0.5 + 1e-7)
  in_frame <- between(x, window$xrange) & between(y, window$yrange)
  if (window$type == "rectangle") in_frame else in_frame & spatstat.geom::inside.owin(x, y, window)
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

# The first pattern's unit must be that of all, if they are to share a radius.
check_same_unit <- function(patterns) {
  units <- vapply(patterns, function(X) parameter_units("radius", spatstat.geom::unitname(X)), "")
  if (length(setdiff(units, "units")) > 1) {
    abort(
      "input", "The patterns of `X` are in different units: ", enumerate(unique(units)),
      ". Convert them with `spatstat.geom::rescale()`, or use `pooling = \"none\"`."
    )
  }
}
