# Ripley's K function for planar data and all their simulations at once, with spatstat's edge
# weights: by translation if the window is a pixel mask, and otherwise isotropic. This is quicker
# than spatstat's estimators, which would measure the window afresh for each pattern, and find the
# neighbours afresh for each pair of types.
#
# A `sample` is a list of one observed pattern and then its simulations. Its "curves" are a list of
# the distances `r`, a matrix of `values` with a row for each distance and a column for each
# pattern, and the values for a `poisson` process.

# Returns a function of a sample, which gives the curves of K(r), or with `as_l` of L(r) - r,
# ignoring any types. In a rectangle that function gives NULL, so that the caller uses spatstat,
# which is fast there.
unmarked_k_curves <- function(as_l) {
  function(sample) {
    if (sample[[1]]$window$type != "rectangle") {
      # All points count as type 1, so K is the cross-type K from that type to itself.
      types <- lapply(sample, function(X) rep(1L, X$n))
      k_curves(
        k_estimates(sample, types, 1, 1, edge_correction_function(sample[[1]]$window)), 1, as_l
      )
    }
  }
}

# Returns a function of the numbers `i` and `j` of two types. That function returns a function of a
# sample, which gives the curves of the cross-type L(r) - r from `i` to `j`. `type_codes` is a
# function of a pattern that gives the number of each point's type. `pairs` has the vectors `i` and
# `j` of all the pairs that are wanted. All those pairs are estimated together, so the estimates for
# the latest sample are cached.
cross_l_curves <- function(type_codes, pairs) {
  estimates_for <- function(sample) {
    types <- lapply(sample, type_codes)
    weigh <- edge_correction_function(sample[[1]]$window)
    of_target <- function(j) {
      from <- unique(pairs$i[pairs$j == j])
      if (length(from) > 0) c(k_estimates(sample, types, from, j, weigh), list(from = from))
    }
    list(sample = sample, by_target = lapply(seq_len(max(pairs$j)), of_target))
  }
  latest <- NULL
  function(i, j) {
    force(c(i, j))
    function(sample) {
      if (!identical(latest$sample, sample)) latest <<- estimates_for(sample)
      estimates <- latest$by_target[[j]]
      k_curves(estimates, match(i, estimates$from), as_l = TRUE)
    }
  }
}

# The curves of K(r), or with `as_l` of L(r) - r, from the result of `k_estimates()`. `index` picks
# one of the types in that function's `from`.
k_curves <- function(estimates, index, as_l) {
  r <- estimates$r
  K <- estimates$K[, index, ]
  list(r = r, values = if (as_l) sqrt(K / pi) - r else K, poisson = if (as_l) 0 * r else pi * r^2)
}

# The 100 distances `r`, and the cross-type estimates `K` from each of the types `from` to the one
# type `to`. `K` is an array by distance, type in `from` and pattern. `types` has a vector for each
# pattern, with the number of each point's type. `weigh` is from `edge_correction_function()`.
k_estimates <- function(sample, types, from, to, weigh) {
  window <- sample[[1]]$window
  area <- window_volume(window)
  # As in `Kest()`, the distances end at a quarter of the frame's shorter side, or sooner if a disc
  # of that radius would be expected to hold over 1,000 points of the type `to`.
  furthest <- min(frame_sides(window) / 4, sqrt(1000 * area / (pi * sum(types[[1]] == to))))
  r <- furthest * seq_len(100) / 100
  of_pattern <- function(X, type) {
    sources <- which(type %in% from)
    targets <- which(type == to)
    subset <- function(rows) new_pattern(list(x = X$x[rows], y = X$y[rows]), window)
    centres <- subset(sources)
    close <- spatstat.geom::crosspairs(centres, subset(targets), r[100])
    # No point is paired with itself.
    close <- subset_points(close, sources[close$i] != targets[close$j] & close$d <= r[100])
    # `sums` adds up the pairs' weights by step of distance and by source type. `cells` indexes it.
    sums <- matrix(0, 100, length(from))
    if (length(close$d) > 0) {
      cells <- findInterval(close$d, r, left.open = TRUE) + 1 +
        100 * (match(type[sources], from)[close$i] - 1)
      sums[unique(cells)] <- rowsum(as.vector(weigh(close)), cells, reorder = FALSE)
    }
    # K is the area times the cumulative weight, over the number of ordered pairs of distinct
    # points.
    pairs <- (tabulate(match(type, from), length(from)) - (from == to)) * as.double(length(targets))
    apply(sums, 2, cumsum) * rep(ifelse(pairs > 0, area / pairs, NA), each = 100)
  }
  extents <- c(100, length(from), length(sample))
  list(r = r, K = array(unlist(Map(of_pattern, sample, types), use.names = FALSE), extents))
}

# Returns a function that gives the edge-correction weight of each of some `close` pairs of points
# in a window. As from `crosspairs()`, the pairs have their first point at `xi` and `yi`, the shift
# `dx` and `dy` to their second point, and their distance `d`.
edge_correction_function <- function(window) {
  if (window$type != "mask") {
    return(function(close) {
      centres <- new_pattern(list(x = close$xi, y = close$yi), window)
      spatstat.explore::edge.Ripley(centres, cbind(close$d))
    })
  }
  covariance <- spatstat.geom::setcov(window)
  function(close) {
    spatstat.explore::edge.Trans(
      dx = close$dx, dy = close$dy, W = window, paired = TRUE, gW = covariance
    )
  }
}
