# Conditioning by kriging, which continues a fitted Gaussian field beyond the grid on which it was
# fitted.
#
# An unconditional field is drawn by circulant embedding, on a torus that covers the new locations
# and the part of the grid near them. At some nodes of the torus that lie within the grid, the
# unconditional field is subtracted from the fitted one. That residual is kriged over the torus, and
# added to the unconditional field. The nodes are dense along the grid's boundary and sparse within
# it, because a Matern field is nearly Markov.
#
# A grid has its `low` corner, measured from a `centre`, and along each axis the side of a pixel as
# `step` and the number of pixels as `shape`. Points and `offsets` have a vector of coordinates for
# each axis. Indices on a torus start at 0.

# The step of the torus is about that of the grid, but is coarser if a lengthscale would then hold
# more steps than these, in one, two and three dimensions.
steps_per_lengthscale <- c(40, 12, 5)

max_kriging_nodes <- 800

# The variance of the error at a node, as a fraction of the field's. The fitted field is a finite
# sum of waves, and with no nugget a smooth covariance would magnify that small error.
kriging_nugget <- 1e-4

# Returns a function of a posterior `draw` and a `noise`, which gives the draw's field at `points`.
# `noise` is a function that gives a requested number of standard normals. `field_at` takes points
# within the `grid`, and returns a function of a draw that gives the fitted field there.
# `covariance` is the name of the covariance function.
continued_field <- function(field_at, points, grid, centre, covariance) {
  middle <- centre + grid$low + grid$step * grid$shape / 2
  offsets <- Map(`-`, points, middle)
  half_sides <- grid$step * grid$shape / 2
  is_fitted <- Reduce(`&`, Map(function(x, half) abs(x) <= half, offsets, half_sides))
  fitted_field <- if (any(is_fitted)) field_at(subset_points(points, is_fitted))
  beyond <- subset_points(offsets, !is_fitted)
  function(draw, noise) {
    values <- numeric(length(is_fitted))
    if (any(is_fitted)) values[is_fitted] <- fitted_field(draw)
    if (all(is_fitted)) {
      return(values)
    }
    sd <- draw$values[["gp_sd"]]
    torus <- new_torus(beyond, grid, covariance, draw$values[["gp_lengthscale"]])
    # The field on the torus has variance 1, and is scaled by `sd` at the end.
    field <- circulant_product(noise(prod(torus$shape)), sqrt(torus$spectrum))
    nodes <- kriging_nodes(torus)
    if (nrow(nodes) > 0) {
      locations <- as.data.frame(t(middle + torus$start + torus$step * t(nodes)))
      known <- field_at(stats::setNames(as.list(locations), names(points)))(draw) / sd
      field <- field + krige_torus(known - field[nodes + 1], nodes, torus)
    }
    replace(values, !is_fitted, sd * interpolate_torus(field, torus, beyond))
  }
}

# A periodic lattice that covers some `offsets` from the middle of a `grid`, and as much of the grid
# as is correlated with them. The lattice has the offset of its first node as `start`, its `step`
# and `shape`, and the eigenvalues of its correlation matrix as `spectrum`. Along each axis, the
# centres of the grid's first and last pixels lie at the lattice's indices `first` and
# `first + intervals`, which may be off the torus. The indices from 0 to `last` are in use, and the
# further ones keep the two ends from being correlated.
new_torus <- function(offsets, grid, covariance, lengthscale) {
  # Beyond this distance, every correlation is below 0.1%. At twice `margin` lengthscales it is 1%.
  reach <- 3 * covariances[covariance, "margin"] * lengthscale
  spans <- grid$step * (grid$shape - 1)
  step <- pmax(grid$step, lengthscale / steps_per_lengthscale[length(spans)])
  intervals <- round(spans / step)
  step <- ifelse(intervals > 0, spans / intervals, step)
  corner <- -intervals * step / 2
  low <- vapply(offsets, min, 0)
  high <- vapply(offsets, max, 0)
  # The grid runs from `corner` to `-corner`. If it is within reach, the range takes in the part
  # that is.
  if (all(low - reach < -corner & high + reach > corner)) {
    low <- pmin(low, pmax(corner, low - reach))
    high <- pmax(high, pmin(-corner, high + reach))
  }
  first <- ceiling((corner - low) / step)
  start <- corner - first * step
  last <- ceiling((high - start) / step)
  shape <- stats::nextn(ceiling(pmax(last + reach / step, 2 * reach / step)) + 2)
  squares <- Map(function(n, side) (side * pmin(0:(n - 1), n:1))^2, shape, step)
  distances <- sqrt(Reduce(function(a, b) outer(a, b, `+`), squares))
  correlations <- array(field_correlation(distances / lengthscale, covariance), shape)
  list(
    start = start, step = step, shape = shape, first = first, intervals = intervals, last = last,
    spectrum = pmax(Re(stats::fft(correlations)), 0)
  )
}

# Multiplies values on a torus by the circulant matrix that has an array of `eigenvalues`.
circulant_product <- function(values, eigenvalues) {
  transform <- stats::fft(array(values, dim(eigenvalues)))
  Re(stats::fft(eigenvalues * transform, inverse = TRUE)) / length(eigenvalues)
}

# The indices on a torus of the nodes to krige from, with a row for each. The nodes lie within the
# grid, and their spacing is about their distance from its boundary. Every node of the outer two
# layers is used, unless the `least` spacing must be doubled to keep within `max_kriging_nodes`.
kriging_nodes <- function(torus) {
  in_use <- function(first, intervals, last) intersect(first + 0:intervals, 0:last)
  nodes <- as.matrix(expand.grid(Map(in_use, torus$first, torus$intervals, torus$last)))
  if (nrow(nodes) == 0) {
    return(nodes)
  }
  from_end <- t(pmin(t(nodes) - torus$first, torus$first + torus$intervals - t(nodes)))
  depths <- do.call(pmin, as.data.frame(from_end))
  strides <- 2^floor(log2(pmax(depths, 1)))
  least <- 1
  repeat {
    is_kept <- rowSums(from_end %% pmax(strides, least)) == 0
    if (sum(is_kept) <= max_kriging_nodes) {
      return(nodes[is_kept, , drop = FALSE])
    }
    least <- 2 * least
  }
}

# Simple kriging of the `residuals` at some `nodes`, over a whole torus.
krige_torus <- function(residuals, nodes, torus) {
  correlations <- Re(stats::fft(torus$spectrum, inverse = TRUE)) / length(torus$spectrum)
  lags <- function(axis) c(abs(outer(nodes[, axis], nodes[, axis], `-`))) + 1
  among <- correlations[do.call(cbind, lapply(seq_len(ncol(nodes)), lags))]
  root <- chol(matrix(among, nrow(nodes)) + diag(kriging_nugget, nrow(nodes)))
  weights <- array(0, torus$shape)
  weights[nodes + 1] <- backsolve(root, backsolve(root, residuals, transpose = TRUE))
  circulant_product(weights, torus$spectrum)
}

# Multilinear interpolation of a `field` on a torus, at some `offsets`.
interpolate_torus <- function(field, torus, offsets) {
  cells <- weights <- matrix(1, length(offsets[[1]]))
  for (axis in seq_along(offsets)) {
    position <- pmax(0, (offsets[[axis]] - torus$start[axis]) / torus$step[axis])
    stride <- prod(torus$shape[seq_len(axis - 1)])
    below <- cells + stride * floor(position)
    cells <- cbind(below, below + stride)
    weights <- cbind(weights * (1 - position %% 1), weights * (position %% 1))
  }
  rowSums(weights * c(field[c(cells)]))
}
