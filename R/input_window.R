# Reading windows, and guessing one for bare coordinates.

read_window <- function(window, name) {
  ranges <- box_ranges(window)
  if (!is.null(ranges)) {
    check_ranges(ranges, name)
    window <- new_window(ranges, if (is.list(window)) window[["units"]])
  } else if (inherits(window, c("sf", "sfc", "sfg", "bbox"))) {
    window <- sf_window(window, name)
  } else if (!spatstat.geom::is.owin(window)) {
    window <- tryCatch(spatstat.geom::as.owin(window), error = function(e) {
      refuse(name, "an `owin`, a `box3`, a `boxx`, an `sf` polygon or `c(from, to)`", window)
    })
  }
  volume <- window_volume(window)
  if (!is.finite(volume) || volume <= 0) {
    abort(
      "input", "`", name, "` has area ", format(volume), ". Give a window with a positive area."
    )
  }
  window
}

# The two ends along each axis, if the window is given as a box. A matrix has a column for each.
box_ranges <- function(window) {
  if (inherits(window, c("matern3_box", "boxx"))) {
    as.list(window$ranges)
  } else if (inherits(window, "box3")) {
    unclass(window)[c("xrange", "yrange", "zrange")]
  } else if (is.numeric(window) && NROW(window) == 2) {
    asplit(as.matrix(window), 2)
  }
}

check_ranges <- function(ranges, name) {
  if (length(ranges) > max_dimension) {
    abort(
      "limit", "`", name, "` has ", length(ranges), " dimensions, and the limit is ", max_dimension,
      ". Leave some coordinates out."
    )
  }
  for (range in Filter(function(range) !all(is.finite(range)) || range[1] >= range[2], ranges)) {
    abort(
      "input", "`", name, "` runs from ", format(range[1]), " to ", format(range[2]),
      ". Give two finite ends, the lower first."
    )
  }
}

# The estimate of Ripley and Rasson: the points' hull, widened by what it is expected to miss.
guess_window <- function(points, name) {
  n <- length(points[[1]])
  ranges <- if (n > 2) lapply(points, range)
  window <- if (n <= 2 || any(vapply(ranges, diff, 0) == 0)) {
    NULL
  } else if (length(points) == 2) {
    hull_window(points)
  } else {
    widened <- lapply(ranges, function(range) range + c(-1, 1) * diff(range) / (n - 1))
    read_window(do.call(cbind, widened), name)
  }
  if (is.null(window)) {
    abort(
      "input", "`", name, "` has no window, and its ", counted(n, "point"), " are too few or too ",
      "nearly in line to estimate one. Give `window`."
    )
  }
  inform(
    "input", "`", name, "` has no window, so one was estimated from its points",
    if (length(points) == 2) " with `ripras()`",
    ". The fit depends on it: give `window` if you can."
  )
  window
}

# In standard units, since spatstat's polygon checks have fixed tolerances.
hull_window <- function(points) {
  centre <- vapply(points, mean, 0)
  size <- max(vapply(points, stats::sd, 0))
  standard <- Map(function(values, centre) (values - centre) / size, points, centre)
  hull <- tryCatch(spatstat.geom::ripras(standard[[1]], standard[[2]]), error = function(e) NULL)
  if (!is.null(hull) && window_volume(hull) > 1e-9) {
    ring <- spatstat.geom::vertices(hull)
    ring <- list(x = centre[[1]] + size * ring$x, y = centre[[2]] + size * ring$y)
    spatstat.geom::owin(range(ring$x), range(ring$y), poly = ring, check = FALSE)
  }
}
