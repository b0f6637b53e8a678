# The grids of pixels on which an intensity is taken as constant, in one to three dimensions.
#
# A grid has its `low` corner, measured from the centre of the window's frame, which is its bounding
# box. `step` is the side of a pixel along each axis, and `shape` is the number of pixels along each
# axis. Pixels are numbered along x first, as in an R array. `points` has a vector of coordinates
# for each axis.

max_pixels <- 2^18

# A grid that just covers the window's frame, with pixels of about the given `side`, or larger ones
# if there would be more than `max_pixels`.
frame_grid <- function(window, side) {
  sides <- frame_sides(window)
  grid_of_counts(window, pmax(1, pmin(round(sides / side), floor(sides / pixel_side(sides)))))
}

# The side of each of `count` square pixels that fill a frame with these `sides`.
pixel_side <- function(sides, count = max_pixels) (prod(sides) / count)^(1 / length(sides))

# The grid that divides a window's frame into `counts` pixels along each axis.
grid_of_counts <- function(window, counts) {
  sides <- frame_sides(window)
  list(low = -sides / 2, step = sides / counts, shape = counts)
}

# A grid with the pixels of an image, extended over the window's frame. Each pixel is split into
# equal parts whose side is near `side`, if it is larger than that. The pixels are then merged in
# square blocks, if the frame would hold more than `max_pixels`.
image_grid <- function(window, image, side) {
  sides <- frame_sides(window)
  step <- c(image$xstep, image$ystep)
  corner <- c(image$xcol[1], image$yrow[1]) - step / 2 - unname(window_centre(window))
  step <- step / pmax(1, round(step / side))
  step <- step * ceiling(sqrt(prod(sides / step) / max_pixels))
  aligned_grid(window, corner, step)
}

# The grid that covers a window's frame with pixels of sides `step`, on the lattice through the
# location `corner`, which is measured from the frame's centre. An overhang of the frame by under
# 1e-6 of a pixel is taken as rounding error, and gets no pixel.
aligned_grid <- function(window, corner, step) {
  sides <- frame_sides(window)
  low <- corner + step * floor((-sides / 2 - corner) / step + 1e-6)
  list(low = low, step = step, shape = pmax(1, ceiling((sides / 2 - low) / step - 1e-6)))
}

# The same grid, measured in units of the length `scale`.
scale_grid <- function(grid, scale) {
  list(low = grid$low / scale, step = grid$step / scale, shape = grid$shape)
}

# The volume of the window in each pixel, in the data's units. The Rust code computes it in units of
# its own, with the window centred.
grid_coverage <- function(grid, window) {
  layout <- window_layout(window)
  request <- c(layout, list(grid = scale_grid(grid, layout$scale)))
  rust(wrap__rs_coverage, request) * layout$scale^layout$axes
}

pixel_centres <- function(grid, window) grid_centres(grid, window_centre(window))

# The centres of all the pixels, as points. `origin` is the location from which the grid's corner is
# measured.
grid_centres <- function(grid, origin) {
  centres <- function(centre, low, step, count) centre + low + (seq_len(count) - 0.5) * step
  along <- Map(centres, origin, grid$low, grid$step, grid$shape)
  as.list(expand.grid(along, KEEP.OUT.ATTRS = FALSE))
}

# The number of the pixel that holds each of some points, or of the nearest pixel for a point
# outside the grid. `centre` is the location from which the grid's corner is measured, named by
# axis.
nearest_pixel <- function(grid, points, centre) {
  index <- function(k) {
    position <- (points[[names(centre)[k]]] - centre[[k]] - grid$low[k]) / grid$step[k]
    pmin(pmax(floor(position), 0), grid$shape[k] - 1) * prod(grid$shape[seq_len(k - 1)])
  }
  1 + Reduce(`+`, lapply(seq_along(centre), index))
}

# Merges a `grid` into a single pixel along each axis on which the `values` do not depend, as `~ x`
# does not on y. `inside` has the numbers of the pixels that meet the window, and the matrix
# `values` has a row for each of them. The result has the new `grid`, and the new number of each of
# those `pixels`.
merge_pixels <- function(grid, inside, values) {
  index <- arrayInd(seq_len(prod(grid$shape))[inside], grid$shape) - 1
  # The number of each pixel in a grid with these `counts`, where an axis with one pixel is ignored.
  number <- function(counts) 1 + drop(index %*% (cumprod(counts) / counts * (counts > 1)))
  for (axis in seq_along(grid$shape)) {
    pixels <- number(replace(grid$shape, axis, 1))
    if (all(values[match(pixels, pixels), ] == values)) {
      grid$step[axis] <- grid$step[axis] * grid$shape[axis]
      grid$shape[axis] <- 1
    }
  }
  list(grid = grid, pixels = number(grid$shape))
}
