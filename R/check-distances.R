# Edge-corrected estimates from the distances between the points of one pattern. These estimates
# serve `spacing()`, `pcfmodel()` and the predictive checks.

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

border_distances <- function(X) {
  if (!has_straight_sides(X$window)) {
    return(spatstat.geom::bdist.points(X))
  }
  to_ends <- function(values, range) pmin(values - range[1], range[2] - values)
  do.call(pmin, unname(Map(to_ends, points_of(X), frame_ranges(X$window))))
}

has_straight_sides <- function(window) window$type %in% c("box", "rectangle")

# The mean and the standard deviation of the distance to the nearest neighbour, from the
# Kaplan-Meier estimate of its distribution. The distance to the border censors it.
nearest_moments <- function(X) {
  nearest <- nearest_distances(X)
  border <- border_distances(X)
  is_seen <- nearest <= border
  if (sum(is_seen) < 2) {
    return(c(mean = NA, sd = NA))
  }
  distances <- pmin(nearest, border)
  order <- order(distances, !is_seen)
  masses <- -diff(c(1, cumprod(1 - is_seen[order] / (X$n:1))))
  moments <- stats::cov.wt(cbind(distances[order]), masses, method = "ML")
  c(mean = moments$center[[1]], sd = sqrt(moments$cov[[1]]))
}

# The indices `i` and `j` of the pairs within `reach`, each pair once, in up to three dimensions.
close_pairs <- function(X, reach) {
  if (dimension(X$window) == 1) {
    order <- order(X$x)
    counts <- findInterval(X$x[order] + reach, X$x[order]) - seq_len(X$n)
    return(list(i = rep(order, counts), j = order[sequence(counts, seq_len(X$n) + 1)]))
  }
  plain <- export_pattern(without_marks(X))
  spatstat.geom::closepairs(plain, reach, twice = FALSE, what = "indices")
}

# Ripley's K function at evenly spaced distances `r` from 0, in up to three dimensions. The edge
# correction is by translation in a box or a rectangle, and otherwise that of
# `edge_correction_function()`. If `is_first` says which points are of the first of two types, the
# result is their cross-type K.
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
    weigh <- edge_correction_function(X$window)
    from <- function(centres) {
      weigh(list(xi = X$x[centres], yi = X$y[centres], d = distances, dx = shifts$x, dy = shifts$y))
    }
    (from(pairs$i) + from(pairs$j)) / 2
  }
  steps <- as.integer(pmax(1, ceiling(distances / r[2])))
  counts <- c(0, cumsum(tabulate(steps, length(r) - 1)))
  sums <- c(0, cumsum(weights[order(steps)]))[counts + 1]
  window_volume(X$window) * sums / pair_count
}

# The radius of the ball with some volume, and the inverse of that.
ball_radius <- function(volume, axes) (volume / ball_volume(axes))^(1 / axes)

volume_within <- function(r, axes) ball_volume(axes) * r^axes
