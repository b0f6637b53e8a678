# Patterns and windows as the Rust core takes them: centred, and scaled to one point per unit area.

# The distance between neighbours, if the points of these patterns were evenly spread.
mean_spacing <- function(patterns) {
  areas <- vapply(patterns, function(X) window_area(X$window), 0)
  sqrt(sum(areas) / max(1, sum(vapply(patterns, `[[`, 0, "n"))))
}

# `order` lists the points in rows, so that neighbours lie together in memory, and so that the
# draws do not depend on the order in which the points came.
lay_out <- function(X, scale) {
  layout <- lay_out_window(X$window, scale)
  points <- scale_points(X, layout)
  order <- order(floor(points$y), points$x, points$y)
  c(layout, list(x = points$x[order], y = points$y[order], order = order))
}

lay_out_window <- function(window, scale = sqrt(window_area(window))) {
  list(
    centre = window_centre(window), scale = scale, edges = centred_edges(window) / scale,
    # How far rounding in the coordinates can move a scaled distance.
    rounding = 16 * .Machine$double.eps * max(abs(c(window$xrange, window$yrange))) / scale
  )
}

scale_points <- function(points, layout) {
  list(
    x = (points$x - layout$centre[1]) / layout$scale,
    y = (points$y - layout$centre[2]) / layout$scale
  )
}

# The inverse of `scale_points()`, as a pattern.
restore_points <- function(points, layout, window, marks = NULL) {
  restore <- function(values, axis, range) {
    pmin(pmax(values * layout$scale + layout$centre[axis], range[1]), range[2])
  }
  spatstat.geom::ppp(
    restore(points$x, 1, window$xrange), restore(points$y, 2, window$yrange),
    window = window, marks = marks, check = FALSE
  )
}

measure <- function(layout, measure, radius = NULL) {
  rust(wrap__rs_measure, c(layout, list(measure = measure, radius = radius)))
}

frame_sides <- function(window) c(diff(window$xrange), diff(window$yrange))

window_centre <- function(window) c(mean(window$xrange), mean(window$yrange))

# From centred edges, so that a far origin costs no digits.
window_area <- function(window) {
  edges <- centred_edges(window)
  sum(edges[, 1] * edges[, 4] - edges[, 2] * edges[, 3]) / 2
}

# A matrix with the columns x0, y0, x1, y1. The window lies to the left of each edge.
centred_edges <- function(window) {
  edges <- switch(window$type,
    rectangle = ring_edges(spatstat.geom::vertices(window)),
    polygonal = do.call(rbind, c(list(matrix(0, 0, 4)), lapply(window$bdry, ring_edges))),
    mask = mask_edges(window)
  )
  edges - rep(window_centre(window), each = nrow(edges))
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
  level <- pixel_borders(t(window$m), x, y)
  rbind(upright[, c(3, 1, 3, 2), drop = FALSE], level[, c(2, 3, 1, 3), drop = FALSE])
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
