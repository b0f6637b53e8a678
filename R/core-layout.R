# Patterns and windows as the core takes them: centred, and scaled. A fit scales them to about
# one point per unit volume.
#
# The core is the Rust sampler. A `layout` is a window in that form, with any points. It has the
# number of `axes`; the `low` and `high` corners of its frame, which is its bounding box; and the
# `edges` of a planar window. Its `centre` and `scale` undo the change: `scale` is the length, in
# the data's units, that becomes 1. A "box" is a window that is not planar, such as an interval or a
# cuboid.

# The layout of a pattern `X`, with its `points` sorted. `order` has the index in `X` of each sorted
# point. The points are sorted into strips of unit width, and by x within each, so that neighbours
# lie together in memory, and so that the draws do not depend on the order in which the points came.
pattern_layout <- function(X, scale) {
  layout <- window_layout(X$window, scale)
  points <- scale_points(X, layout)
  # Floating-point error must not put a point at the end of an interval outside it.
  if (layout$axes == 1) points$x <- pmin(pmax(points$x, layout$low), layout$high)
  order <- do.call(order, unname(c(lapply(rev(points[-1]), floor), points)))
  c(layout, list(points = lapply(points, `[`, order), order = order))
}

# The layout of a window without points. The default `scale` gives it a volume of 1.
window_layout <- function(window, scale = window_volume(window)^(1 / dimension(window))) {
  half <- frame_sides(window) / 2 / scale
  list(
    axes = dimension(window), centre = window_centre(window), scale = scale,
    low = -half, high = half, edges = if (!is_box(window)) centred_edges(window) / scale,
    # How far rounding in the coordinates can move a scaled distance.
    rounding = 16 * .Machine$double.eps * max(abs(unlist(frame_ranges(window)))) / scale
  )
}

# A list of the coordinates of some points, by axis, in the units of a layout.
scale_points <- function(points, layout) {
  scale <- function(values, centre) (values - centre) / layout$scale
  Map(scale, unclass(points)[names(layout$centre)], layout$centre)
}

# The inverse of `scale_points()`, as a pattern whose points are kept within the window's frame. Any
# axes of `points` beyond those of the window are dropped.
restore_points <- function(points, layout, window, marks = NULL) {
  restore <- function(range, values, centre) {
    pmin(pmax(values * layout$scale + centre, range[1]), range[2])
  }
  points <- Map(restore, frame_ranges(window), points[seq_len(layout$axes)], layout$centre)
  new_pattern(points, window, marks)
}

# Has the core measure the points of a layout, in the layout's units. `measure` is "closest" for the
# least distance between two points, "pairs" for the number of pairs within `radius`, or "uncovered"
# for the area of the window that is further than `radius` from every point.
measure <- function(layout, measure, radius = NULL) {
  rust(wrap__rs_measure, c(layout, list(measure = measure, radius = radius)))
}

# A window's edges about its centre, as a matrix with the columns x0, y0, x1, y1. The window lies to
# the left of each edge.
centred_edges <- function(window) {
  edges <- switch(window$type,
    rectangle = ring_edges(frame_corners(window)),
    polygonal = do.call(rbind, c(list(matrix(0, 0, 4)), lapply(window$bdry, ring_edges))),
    mask = mask_edges(window)
  )
  edges - rep(window_centre(window), each = nrow(edges))
}

# The corners of a frame, anticlockwise from the lower left, without the checks that `vertices()`
# makes at every call.
frame_corners <- function(window) {
  list(x = window$xrange[c(1, 2, 2, 1)], y = rep(window$yrange, each = 2))
}

# The edges of one closed polygon, from its vertices `x` and `y`, with the columns x0, y0, x1, y1.
ring_edges <- function(ring) {
  following <- c(seq_along(ring$x)[-1], 1)
  cbind(ring$x, ring$y, ring$x[following], ring$y[following])
}

# The edges between the pixels that are in a mask and those that are not, with the same columns.
mask_edges <- function(window) {
  # The coordinates of the boundaries of the pixels along one axis.
  lines <- function(centres, step, range) {
    pmin(pmax(c(centres[1] - step / 2, centres + step / 2), range[1]), range[2])
  }
  x <- lines(window$xcol, window$xstep, window$xrange)
  y <- lines(window$yrow, window$ystep, window$yrange)
  upright <- pixel_borders(window$m, y, x)
  horizontal <- pixel_borders(t(window$m), x, y)
  rbind(upright[, c(3, 1, 3, 2), drop = FALSE], horizontal[, c(2, 3, 1, 3), drop = FALSE])
}

# The borders between TRUE and FALSE in adjacent columns of a logical matrix, beyond which all is
# FALSE. `along` has the coordinates of the boundaries of the rows, and `across` those of the
# columns. The result has a row for each straight stretch of border: the values of `along` at which
# it starts and ends, and its value of `across`. A stretch runs towards later rows if the TRUE
# pixels are in the earlier column, and otherwise the other way.
pixel_borders <- function(pixels, along, across) {
  sides <- rbind(cbind(FALSE, pixels) - cbind(pixels, FALSE), 0)
  runs <- rle(as.vector(sides))
  border <- runs$values != 0
  before <- (cumsum(runs$lengths) - runs$lengths)[border]
  first <- before %% nrow(sides) + 1
  last <- first + runs$lengths[border]
  forwards <- runs$values[border] > 0
  cbind(
    along[ifelse(forwards, first, last)], along[ifelse(forwards, last, first)],
    across[before %/% nrow(sides) + 1]
  )
}
