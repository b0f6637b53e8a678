# Patterns and windows in any dimension.
#
# In the plane, patterns and windows are spatstat's `ppp` and `owin`. Otherwise a window is a *box*,
# and a pattern is a list like a `ppp`: a vector for each axis, `n` and `window`. *Points* are any
# list with a vector for each axis.
#
# A window's frame is its bounding box. `edges` are a polygon's edges, as a matrix with the columns
# x0, y0, x1 and y1.

max_dimension <- 8

axis_names <- function(dimension) c("x", "y", "z", paste0("x", 4:max_dimension))[seq_len(dimension)]

# A rectangle or a box, from `ranges` with the two ends of each axis.
new_window <- function(ranges, unit = NULL) {
  ranges <- stats::setNames(lapply(ranges, as.double), axis_names(length(ranges)))
  if (length(ranges) == 2) {
    return(spatstat.geom::owin(ranges$x, ranges$y, unitname = unit))
  }
  box <- list(type = "box", ranges = ranges, units = as_unit(unit))
  structure(box, class = "matern3_box")
}

is_box <- function(window) inherits(window, "matern3_box")

# The two ends of a window's frame along each axis.
frame_ranges <- function(window) {
  if (is_box(window)) window$ranges else list(x = window$xrange, y = window$yrange)
}

dimension <- function(window) length(frame_ranges(window))

frame_sides <- function(window) unname(vapply(frame_ranges(window), diff, 0))

window_centre <- function(window) vapply(frame_ranges(window), mean, 0)

# A window's length, area or volume. A polygon's edges are taken relative to its frame's centre, so
# that a distant origin costs no precision.
window_volume <- function(window) {
  if (is_box(window)) {
    return(prod(frame_sides(window)))
  }
  enclosed_area(centred_edges(window))
}

# The shoelace formula. The area is negative if the edges run clockwise.
enclosed_area <- function(edges) sum(edge_cross_products(edges)) / 2

edge_cross_products <- function(edges) edges[, 1] * edges[, 4] - edges[, 2] * edges[, 3]

# The distance between neighbours, if the points of these patterns were evenly spread.
mean_spacing <- function(patterns) {
  volume <- sum(vapply(patterns, function(X) window_volume(X$window), 0))
  (volume / max(1, sum(vapply(patterns, `[[`, 0, "n"))))^(1 / dimension(patterns[[1]]$window))
}

# The coordinates of `X`, as points. `window` gives the number of axes, if `X` has no window itself.
points_of <- function(X, window = X$window) unclass(X)[axis_names(dimension(window))]

new_pattern <- function(points, window, marks = NULL) {
  points <- lapply(points_of(points, window), as.double)
  if (!is_box(window)) {
    return(spatstat.geom::ppp(points$x, points$y, window = window, marks = marks, check = FALSE))
  }
  pattern <- c(points, list(n = length(points$x), window = window, marks = marks))
  structure(pattern, class = "matern3_pattern")
}

# Sets a pattern's marks just as they are given: a data frame stays one, even with a single column.
with_marks <- function(X, marks) {
  if (!is.null(marks)) X$marks <- marks
  if (!is.null(marks) && !is_box(X$window)) {
    X$markformat <- if (is.data.frame(marks)) "dataframe" else "vector"
  }
  X
}

without_marks <- function(X) if (is.null(X$marks)) X else new_pattern(points_of(X), X$window)

# Whether each point is in the window. The frame is checked here, with a relative tolerance.
# spatstat's own tolerance round a rectangle is absolute, and so is too wide for a window whose
# sides are tiny numbers.
is_inside <- function(points, window) {
  between <- function(values, range) abs(values - mean(range)) <= diff(range) * (0.5 + 1e-7)
  inside <- Reduce(`&`, Map(between, points_of(points, window), frame_ranges(window)))
  if (window$type %in% c("box", "rectangle")) {
    inside
  } else {
    inside & spatstat.geom::inside.owin(points$x, points$y, window)
  }
}

# Whether `window` is a subset of the window `other`.
is_within <- function(window, other) {
  if (dimension(window) != dimension(other)) {
    FALSE
  } else if (is_box(window)) {
    all(is_inside(frame_ranges(window), other))
  } else {
    spatstat.geom::is.subset.owin(window, other)
  }
}

# A window as users know it: an interval, an `owin`, a `box3` or a `boxx`.
export_window <- function(window) {
  if (!is_box(window)) {
    return(window)
  }
  ranges <- unname(window$ranges)
  switch(as.character(length(ranges)),
    "1" = ranges[[1]],
    "3" = do.call(spatstat.geom::box3, c(ranges, list(unitname = window$units))),
    do.call(spatstat.geom::boxx, c(ranges, list(unitname = window$units)))
  )
}

# A pattern as users know it: a vector, a `ppp`, a `pp3` or a matrix. A vector or a matrix holds the
# marks `time` and `radius` as attributes, and becomes a data frame if there are other marks.
export_pattern <- function(X) {
  # These attributes are notes on how the pattern was read, for the package's own use.
  X <- structure(X, crs = NULL, far_off = NULL, guessed = NULL)
  if (!is_box(X$window)) {
    # A lone factor column of marks becomes a bare factor, which spatstat takes as types.
    return(with_bare_types(X))
  }
  # A point that an error of location put outside the window is held at the nearest location inside.
  # In any dimension but two, it gets its recorded coordinates back.
  X[axis_names(dimension(X$window))] <- records_of(X)
  marks <- mark_frame(X$marks)
  if (dimension(X$window) == 3) {
    pattern <- spatstat.geom::pp3(X$x, X$y, X$z, export_window(X$window))
    if (!is.null(marks)) spatstat.geom::marks(pattern) <- X$marks
    return(pattern)
  }
  if (!all(names(marks) %in% c("time", "radius"))) {
    return(list2DF(c(points_of(X), marks)))
  }
  values <- if (dimension(X$window) == 1) X$x else do.call(cbind, points_of(X))
  attributes(values) <- c(attributes(values), marks)
  values
}

# A list as a spatstat `solist` if all its elements are planar, and otherwise as an `anylist`.
as_solist <- function(x) {
  planar <- all(vapply(x, inherits, NA, c("ppp", "owin", "im")))
  if (planar) spatstat.geom::as.solist(x) else spatstat.geom::as.anylist(x)
}

# A pattern's unit of length in words, such as "metres".
length_unit <- function(X) parameter_units("radius", X$window)
