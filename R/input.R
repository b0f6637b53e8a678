# Reading patterns and windows. Every function that takes one reads it here.

max_points <- 1e7

# An unmarked `ppp` whose points are all in its window.
read_pattern <- function(X) {
  if (!spatstat.geom::is.ppp(X)) {
    abort(
      "input", "`X` must be a planar point pattern of class `ppp`, not ", describe(X),
      ". Make one with `spatstat.geom::ppp()` or `spatstat.geom::as.ppp()`."
    )
  }
  if (length(X$x) > max_points) {
    abort(
      "limit", "`X` has ", counted(length(X$x), "point"), ", and the limit is ",
      format_count(max_points), ". Fit a part of the window, as in `X[window]`."
    )
  }
  window <- read_window(X$window, "Window(X)")
  check_coordinates(X$x, X$y, window)
  report_extras(X)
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

check_coordinates <- function(x, y, window) {
  bad <- which(!is.finite(x) | !is.finite(y))
  if (length(bad) > 0) {
    abort(
      "input", "`X` has ", counted(length(bad), "point"), " with a missing or infinite ",
      "coordinate; the first is point ", bad[1], ". Correct or remove them."
    )
  }
  outside <- which(!is_inside(x, y, window))
  if (length(outside) > 0) {
    abort(
      "input", "`X` has ", counted(length(outside), "point"), " outside its window, of ",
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

report_extras <- function(X) {
  rejects <- attr(X, "rejects")
  if (!is.null(rejects)) {
    warn(
      "input", "`X` lost ", counted(length(rejects$x), "point"), " outside its window when it ",
      "was made, and the fit leaves them out. To keep them, make `X` again in a wider window."
    )
  }
  if (!is.null(X$marks)) {
    inform(
      "input", "The marks of `X` are ignored. To fit each type by itself, use ",
      "`lapply(split(X), matern3)`. `unmark(X)` silences this message."
    )
  }
}
