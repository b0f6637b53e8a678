# Reading windows.

read_window <- function(window, name) {
  ranges <- box_ranges(window)
  if (!is.null(ranges)) {
    check_ranges(ranges, name)
    window <- new_window(ranges, if (is.list(window)) window[["units"]])
  } else if (is_sf(window)) {
    window <- sf_window(window, name)
  } else if (is_table(window)) {
    window <- table_window(window, name)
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

# The two ends along each axis, if the window is given as a box. A matrix has a column for each,
# unless its names say that it has a row for each, as sp's bounding boxes do.
box_ranges <- function(window) {
  if (inherits(window, c("matern3_box", "boxx"))) {
    as.list(window$ranges)
  } else if (inherits(window, "box3")) {
    unclass(window)[c("xrange", "yrange", "zrange")]
  } else if (is.numeric(window) && NROW(window) == 2) {
    by_row <- identical(tolower(colnames(window)), c("min", "max")) ||
      identical(tolower(rownames(window)), c("x", "y"))
    ranges <- asplit(as.matrix(window), if (by_row) 1 else 2)
    axes <- axis_names(min(length(ranges), max_dimension))
    if (setequal(names(ranges), axes)) ranges[axes] else ranges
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
