# Edge-corrected estimates from the distances between the points of one pattern. These estimates
# serve `spacing()`, `pcfmodel()` and the predictive checks.
#
# A pattern `X` has `n` points, a vector of coordinates for each axis, and a `window`. A planar
# window is spatstat's rectangle, polygon or pixel mask. A box is a window in one dimension, or in
# three or more.

# The distance from each point to its nearest neighbour.
nearest_distances <- function(X) {
  if (dimension(X$window) == 1) {
    order <- order(X$x)
    gaps <- diff(X$x[order])
    return(replace(X$x, order, pmin(c(Inf, gaps), c(gaps, Inf))))
  }
  if (!is_box(X$window)) {
    return(spatstat.geom::nndist(X$x, X$y))
  }
  spatstat.geom::nndist(spatstat.geom::ppx(as.data.frame(points_of(X))))
}

# The distance from each point to the boundary of the window.
border_distances <- function(X) {
  if (!has_straight_sides(X$window)) {
    return(spatstat.geom::bdist.points(X))
  }
  to_ends <- function(values, range) pmin(values - range[1], range[2] - values)
  do.call(pmin, unname(Map(to_ends, points_of(X), frame_ranges(X$window))))
}

# Whether a window is a rectangle or a box, and not a polygon or a mask.
has_straight_sides <- function(window) window$type %in% c("box", "rectangle")

# The mean and the standard deviation of the distance to the nearest neighbour, from the
# Kaplan-Meier estimate of its distribution. A point's distance is censored if the border is nearer
# than any neighbour. Both results are NA if fewer than two distances are uncensored.
nearest_moments <- function(X) {
  nearest <- nearest_distances(X)
  border <- border_distances(X)
  is_uncensored <- nearest <= border
  if (sum(is_uncensored) < 2) {
    return(c(mean = NA, sd = NA))
  }
  distances <- pmin(nearest, border)
  order <- order(distances, !is_uncensored)
  # The masses are the drops in the Kaplan-Meier survival curve. `cov.wt()` scales them to add up to
  # one.
  masses <- -diff(c(1, cumprod(1 - is_uncensored[order] / (X$n:1))))
  moments <- stats::cov.wt(cbind(distances[order]), masses, method = "ML")
  c(mean = moments$center[[1]], sd = sqrt(moments$cov[[1]]))
}

# The indices `i` and `j` of the pairs of points that are at most `max_distance` apart, each pair
# once, in up to three dimensions.
close_pairs <- function(X, max_distance) {
  if (dimension(X$window) == 1) {
    order <- order(X$x)
    # For each point from left to right, this counts the later points that are close enough.
    counts <- findInterval(X$x[order] + max_distance, X$x[order]) - seq_len(X$n)
    return(list(i = rep(order, counts), j = order[sequence(counts, seq_len(X$n) + 1)]))
  }
  plain <- export_pattern(without_marks(X))
  spatstat.geom::closepairs(plain, max_distance, twice = FALSE, what = "indices")
}

# Ripley's K function at evenly spaced distances `r` from 0, in up to three dimensions. The edge
# correction is Ripley's isotropic one in a polygon, and is by translation in any other window. If
# the logical vector `is_first` says which points are of the first of two types, the result is their
# cross-type K.
ripley_k <- function(X, r, is_first = NULL) {
  if (max(r) == 0) {
    return(r)
  }
  pairs <- close_pairs(X, max(r))[c("i", "j")]
  pair_count <- X$n * (X$n - 1) / 2
  if (!is.null(is_first)) {
    pairs <- subset_points(pairs, is_first[pairs$i] != is_first[pairs$j])
    pair_count <- as.double(sum(is_first)) * sum(!is_first)
  }
  shifts <- lapply(points_of(X), function(values) values[pairs$j] - values[pairs$i])
  distances <- sqrt(Reduce(`+`, lapply(shifts, `^`, 2)))
  weights <- if (has_straight_sides(X$window) || length(distances) == 0) {
    overlap <- function(shift, side) 1 - abs(shift) / side
    1 / Reduce(`*`, Map(overlap, shifts, frame_sides(X$window)))
  } else {
    # The isotropic weight depends on which point is the centre, so a pair takes the mean of both.
    weigh <- edge_correction_function(X$window)
    from <- function(centres) {
      weigh(list(xi = X$x[centres], yi = X$y[centres], d = distances, dx = shifts$x, dy = shifts$y))
    }
    (from(pairs$i) + from(pairs$j)) / 2
  }
  # A pair's weight counts at every `r` from the first that is at least the pair's distance.
  steps <- as.integer(pmax(1, ceiling(distances / r[2])))
  counts <- c(0, cumsum(tabulate(steps, length(r) - 1)))
  sums <- c(0, cumsum(weights[order(steps)]))[counts + 1]
  window_volume(X$window) * sums / pair_count
}

# The radius of the ball with some volume, in a space of `axes` dimensions.
ball_radius <- function(volume, axes) (volume / ball_volume(axes))^(1 / axes)

# The volume of the ball of radius `r`. `ball_volume()` gives the volume of the unit ball.
volume_within <- function(r, axes) ball_volume(axes) * r^axes
