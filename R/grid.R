# The grids on which a trend is constant in each pixel. `low` is measured from the window's centre.

max_pixels <- 2^18

# Pixels of about the given side, that just cover the window's frame.
frame_grid <- function(window, side) {
  sides <- frame_sides(window)
  most <- floor(sides / sqrt(prod(sides) / max_pixels))
  shaped_grid(window, pmax(1, pmin(round(sides / side), most)))
}

shaped_grid <- function(window, shape) {
  sides <- frame_sides(window)
  list(low = -sides / 2, step = sides / shape, shape = shape)
}

# The pixels of an image, carried on over the window's frame. They are split to have at most about
# the given side, or merged if there are too many.
image_grid <- function(window, image, side) {
  sides <- frame_sides(window)
  step <- c(image$xstep, image$ystep)
  corner <- c(image$xcol[1], image$yrow[1]) - step / 2 - window_centre(window)
  step <- step / pmax(1, round(step / side))
  step <- step * ceiling(sqrt(prod(sides / step) / max_pixels))
  low <- corner + step * floor((-sides / 2 - corner) / step + 1e-6)
  list(low = low, step = step, shape = pmax(1, ceiling((sides / 2 - low) / step - 1e-6)))
}

scale_grid <- function(grid, scale) {
  list(low = grid$low / scale, step = grid$step / scale, shape = grid$shape)
}

# The area of the window in each pixel. Pixels are numbered along x first.
grid_coverage <- function(grid, window) {
  layout <- lay_out_window(window)
  request <- list(edges = layout$edges, grid = scale_grid(grid, layout$scale))
  rust(wrap__rs_coverage, request) * layout$scale^2
}

pixel_centres <- function(grid, window) {
  centres <- function(k) {
    window_centre(window)[k] + grid$low[k] + (1:grid$shape[k] - 0.5) * grid$step[k]
  }
  list(x = rep(centres(1), grid$shape[2]), y = rep(centres(2), each = grid$shape[1]))
}

nearest_pixel <- function(grid, points, centre) {
  index <- function(values, k) {
    pmin(pmax(floor((values - centre[k] - grid$low[k]) / grid$step[k]), 0), grid$shape[k] - 1)
  }
  1 + index(points$x, 1) + grid$shape[1] * index(points$y, 2)
}
