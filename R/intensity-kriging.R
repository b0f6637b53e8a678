# Conditioning by kriging, which continues a fitted Gaussian field beyond its grid.
#
# An unconditional field is drawn by circulant embedding on a torus that covers all the ground. The
# fitted field's residual from it is kriged from nodes of the fit's grid, and is added. The nodes
# are dense along the grid's rim, because a Matern field is nearly Markov.

# The torus has the fit's pixels, but needs no more steps than these to a lengthscale, in one to
# three dimensions.
steps_per_lengthscale <- c(40, 12, 5)

max_kriging_nodes <- 800

# The variance of the error at a node, as a fraction of the field's. The fitted field is a finite
# sum of waves, and with no nugget a smooth covariance would magnify that small error.
kriging_nugget <- 1e-4

# A function of a draw and its noise from `field_noises()`, which gives the draw's field at
# `points`. The field was fitted on a `grid` about a `centre`. `field_at` takes points on that grid,
# and returns a function of a draw.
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
# as is correlated with them. The lattice has its `start`, `step` and `shape`, and the `spectrum` of
# the correlation. Along each axis the grid spans some `intervals` from the index `first`, and the
# indices from 0 to `last` are in use. The rest keep the two ends from being correlated.
new_torus <- function(offsets, grid, covariance, lengthscale) {
  # Beyond this distance, every correlation is below 0.1%.
  reach <- 3 * covariances[covariance, "margin"] * lengthscale
  spans <- grid$step * (grid$shape - 1)
  step <- pmax(grid$step, lengthscale / steps_per_lengthscale[length(spans)])
  intervals <- round(spans / step)
  step <- ifelse(intervals > 0, spans / intervals, step)
  corner <- -intervals * step / 2
  low <- vapply(offsets, min, 0)
  high <- vapply(offsets, max, 0)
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

# The indices on a torus of the nodes to krige from, with a row for each. The nodes are about as far
# apart as they are deep in the grid, and the outer two layers are whole if the limit allows.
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
