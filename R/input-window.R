# Reading a window, in any form that a user may give.
#
# The result is an `owin` in the plane. In any other dimension it is a "matern3_box", which has the
# `ranges` of its axes. `name` is what a message calls the user's object.

read_window <- function(window, name) {
  # Named bounds may come in any order, as they do in sf.
  if (has_named_bounds(window)) window <- list2DF(as.list(window))
  ranges <- box_ranges(window)
  if (!is.null(ranges)) {
    check_ranges(ranges, name)
    # Dates and similar vectors carry a unit in their class, and spatstat's boxes in `units`.
    unit <- if (is_measurement(window)) unit_of_values(window) else window[["units"]]
    window <- new_window(ranges, unit)
  } else if (is_sf(window)) {
    window <- sf_window(window, name)
  } else if (has_columns(window)) {
    window <- window_from_rows(window, name)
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

# Whether a plain vector or list has a named number for each bound of a rectangle or a box.
# `window_bounds()` has an element for each axis whose two bounds it finds.
has_named_bounds <- function(window) {
  if (is.object(window) || !is.null(dim(window)) || !has_distinct_names(window)) {
    return(FALSE)
  }
  all(vapply(window, is_number, NA)) && length(window_bounds(as.list(window))) >= 2
}

# The two ends along each axis, if the window is a box, two measurements (numbers, dates or
# durations) or a matrix of two rows; and otherwise NULL.
box_ranges <- function(window) {
  if (inherits(window, c("matern3_box", "boxx"))) {
    as.list(window$ranges)
  } else if (inherits(window, "box3")) {
    unclass(window)[c("xrange", "yrange", "zrange")]
  } else if (is_measurement(window) && NROW(window) == 2) {
    ranges_of_ends(window)
  }
}

# The two ends along each axis, from a vector with the ends of an interval, or from a matrix. A
# matrix has a column for each axis, unless its names say that it has a row for each, as the
# bounding boxes of the sp package do.
ranges_of_ends <- function(window) {
  if (is.null(dim(window))) {
    list(as.double(window))
  } else {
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
