# Patterns and windows as the core takes them: centred, and scaled to one point per unit volume.
#
# A `layout` is such a window, with any points, and with the `centre` and the `scale` that undo the
# change. `scale` is the length, in the data's units, that becomes 1. The core is the Rust sampler.

# A pattern and its window in the core's units. `order` lists the points in rows, so that neighbours
# lie together in memory, and so that the draws do not depend on the order in which the points came.
pattern_layout <- function(X, scale) {
  layout <- window_layout(X$window, scale)
  points <- scale_points(X, layout)
  # Rounding must not put the end of a train beyond its window.
  if (layout$axes == 1) points$x <- pmin(pmax(points$x, layout$low), layout$high)
  order <- do.call(order, unname(c(lapply(rev(points[-1]), floor), points)))
  c(layout, list(points = lapply(points, `[`, order), order = order))
}

window_layout <- function(window, scale = window_volume(window)^(1 / dimension(window))) {
  half <- frame_sides(window) / 2 / scale
  list(
    axes = dimension(window), centre = window_centre(window), scale = scale,
    low = -half, high = half, edges = if (!is_box(window)) centred_edges(window) / scale,
    # How far rounding in the coordinates can move a scaled distance.
    rounding = 16 * .Machine$double.eps * max(abs(unlist(frame_ranges(window)))) / scale
  )
}

scale_points <- function(points, layout) {
  scale <- function(values, centre) (values - centre) / layout$scale
  Map(scale, unclass(points)[names(layout$centre)], layout$centre)
}

# The inverse of `scale_points()`, as a pattern. The core may add axes that the window lacks.
restore_points <- function(points, layout, window, marks = NULL) {
  restore <- function(range, values, centre) {
    pmin(pmax(values * layout$scale + centre, range[1]), range[2])
  }
  points <- Map(restore, frame_ranges(window), points[seq_len(layout$axes)], layout$centre)
  new_pattern(points, window, marks)
}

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

ring_edges <- function(ring) {
  following <- c(seq_along(ring$x)[-1], 1)
  cbind(ring$x, ring$y, ring$x[following], ring$y[following])
}

mask_edges <- function(window) {
  lines <- function(centres, step, range) {
    pmin(pmax(c(centres[1] - step / 2, centres + step / 2), range[1]), range[2])
  }
  x <- lines(window$xcol, window$xstep, window$xrange)
  y <- lines(window$yrow, window$ystep, window$yrange)
  upright <- pixel_borders(window$m, y, x)
  horizontal <- pixel_borders(t(window$m), x, y)
  rbind(upright[, c(3, 1, 3, 2), drop = FALSE], horizontal[, c(2, 3, 1, 3), drop = FALSE])
}

# The straight runs of border between the columns of a logical matrix, as rows of (from, to,
# across). A run goes forwards if the pixels before it are the ones that are set.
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
