# Ripley's K function for the data and all their simulations at once, with spatstat's edge weights:
# isotropic, or by translation in a mask. spatstat's estimators would measure the window afresh for
# each pattern, and find the neighbours afresh for each pair of types.
#
# A `sample` is a list of one observed pattern and then its simulations.

# A summary's `curves` for a pattern without types, or NULL in a rectangle, where spatstat is fast.
unmarked_k_curves <- function(as_l) {
  function(sample) {
    if (sample[[1]]$window$type != "rectangle") {
      types <- lapply(sample, function(X) rep(1L, X$n))
      k_curves(
        k_estimates(sample, types, 1, 1, edge_correction_function(sample[[1]]$window)), 1, as_l
      )
    }
  }
}

# Returns a function of a pair of types, which gives the `curves` of their cross-type L function.
# `type_codes` gives the number of each point's type, and `pairs` has the numbers `i` and `j` of all
# the pairs that are wanted. The estimates for the latest sample are kept, since all pairs are
# estimated together.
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

# The curves of K(r), or with `as_l` of L(r) - r, from the source type at `index` in the result of
# `k_estimates()`.
k_curves <- function(estimates, index, as_l) {
  r <- estimates$r
  K <- estimates$K[, index, ]
  list(r = r, values = if (as_l) sqrt(K / pi) - r else K, poisson = if (as_l) 0 * r else pi * r^2)
}

# The distances `r`, and the estimates `K` from each of the types `from` to the type `to`, as an
# array by distance, type and pattern. `types` has the numbers of each pattern's types.
k_estimates <- function(sample, types, from, to, weigh) {
  window <- sample[[1]]$window
  area <- window_volume(window)
  # As in `Kest()`, the distances end at a quarter of the shorter side, or at 1,000 neighbours.
  furthest <- min(frame_sides(window) / 4, sqrt(1000 * area / (pi * sum(types[[1]] == to))))
  r <- furthest * seq_len(100) / 100
  of_pattern <- function(X, type) {
    sources <- which(type %in% from)
    targets <- which(type == to)
    subset <- function(rows) new_pattern(list(x = X$x[rows], y = X$y[rows]), window)
    centres <- subset(sources)
    close <- spatstat.geom::crosspairs(centres, subset(targets), r[100])
    close <- subset_points(close, sources[close$i] != targets[close$j] & close$d <= r[100])
    sums <- matrix(0, 100, length(from))
    if (length(close$d) > 0) {
      cells <- findInterval(close$d, r, left.open = TRUE) + 1 +
        100 * (match(type[sources], from)[close$i] - 1)
      sums[unique(cells)] <- rowsum(as.vector(weigh(close)), cells, reorder = FALSE)
    }
    pairs <- (tabulate(match(type, from), length(from)) - (from == to)) * as.double(length(targets))
    apply(sums, 2, cumsum) * rep(ifelse(pairs > 0, area / pairs, NA), each = 100)
  }
  extents <- c(100, length(from), length(sample))
  list(r = r, K = array(unlist(Map(of_pattern, sample, types), use.names = FALSE), extents))
}

# A function of some pairs from `crosspairs()`, which gives their edge corrections in a window.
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
