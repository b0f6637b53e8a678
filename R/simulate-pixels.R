# The primary events of an intensity that is given on pixels, as one with a Gaussian field is. They
# are drawn pixel by pixel, since a field's peak can be thousands of times its mean. Thinning a
# Poisson process at the peak's intensity would then waste nearly all its events.
#
# Primary events are the candidate points, of which the survivors are those not deleted. The core is
# the Rust code, and a `layout` converts a window's coordinates to the core's. An `rng` is one of
# the core's random generators: a seed and the number of a stream.

# The Poisson events in a window, for some independent `copies` of a pattern. `pixels` has the
# `centres` as a vector for each axis, the `step` along each axis, and the intensity's `values`. The
# result has the `points` in the core's units, the `intensity` at each in the window's units, the
# `copy` that it belongs to, and a uniform `fraction` with which the caller can pick its marks.
pixel_events <- function(pixels, layout, window, rng, copies) {
  # Only the pixels that overlap the window's bounding box count.
  overlaps <- function(centres, step, ends) abs(centres - mean(ends)) < (diff(ends) + step) / 2
  is_near <- Reduce(`&`, Map(overlaps, pixels$centres, pixels$step, frame_ranges(window)))
  means <- copies * prod(pixels$step) * ifelse(is_near, pixels$values, 0)
  if (!isTRUE(sum(means) <= most_events)) {
    abort(
      "limit", "The simulation needs about ", format_number(sum(means), 2), " primary events, and ",
      "the limit is ", format_number(most_events, 2), ". The field of this draw has too high a ",
      "peak. Give `gp()` a prior that keeps `sd` smaller, or use a smaller window."
    )
  }
  with_seed(stream_seed(rng), {
    pixel <- rep(seq_along(means), stats::rpois(length(means), means))
    scatter <- function(centres, step) centres[pixel] + step * (stats::runif(length(pixel)) - 0.5)
    points <- Map(scatter, pixels$centres, pixels$step)
    kept <- which(is_inside(points, window))
    list(
      points = scale_points(subset_points(points, kept), layout),
      intensity = pixels$values[pixel[kept]], copy = sample.int(copies, length(kept), TRUE),
      fraction = stats::runif(length(kept))
    )
  })
}

# A seed for R's generator that is determined by `rng`. The core simulates a Poisson pattern of
# about 50 points in the unit square, as a hard core of radius 0, and the first point's x gives the
# seed.
stream_seed <- function(rng) {
  poisson <- c(kernel_process(hardcore(), c(radius = 0)), bound = 50)
  locations <- run_process(poisson, window_layout(owin()), rng)$survivors$points
  floor(2^31 * locations[[1]][1])
}
