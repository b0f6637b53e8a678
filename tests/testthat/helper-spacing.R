# The true measures of `spacing()`, from code that shares nothing with it.

# The regularity index, the Clark-Evans index, the effective radius and the packing factor of a
# planar process with a disc, from one pattern on a large square of this `side`. Only the points far
# from the edge serve as centres, so no edge correction is needed.
plain_spacing <- function(lambda, radius, prob, side) {
  window <- spatstat.geom::square(side)
  X <- rMaternIII(lambda, probabilistic(radius, prob), window, stationary = TRUE)
  is_centre <- spatstat.geom::bdist.points(X) > 4
  density <- X$n / side^2
  nearest <- spatstat.geom::nndist(X)[is_centre]
  neighbours <- sum(is_centre[spatstat.geom::closepairs(X, radius, what = "indices")$i])
  # The effective radius is that of an empty disc which lacks as many neighbours as a point does.
  # They are counted out to where their density first exceeds the mean density, which is at
  # `radius`.
  effective <- sqrt(radius^2 - neighbours / sum(is_centre) / (pi * density))
  # The packing factor is the square of the effective radius over the spacing of a hexagonal lattice
  # of the same density.
  c(
    mean(nearest) / sd(nearest), 2 * mean(nearest) * sqrt(density), effective,
    effective^2 * density * sqrt(3) / 2
  )
}

# Whether each measure's 90% interval holds the truth, with a row for each seed. The parameters come
# from the prior, and the pattern from the tests' own simulator, so the coverage should be exact.
spacing_coverage <- function(seeds) {
  covers <- function(seed) {
    withr::local_seed(seed)
    truth <- list(lambda = rgamma(1, 16, 8), radius = runif(1, 0.6, 1), prob = rbeta(1, 8, 2))
    X <- simulate_plainly(truth, spatstat.geom::square(10))$X
    fit <- matern3(
      X, probabilistic(prior_uniform(0.6, 1), prior_beta(8, 2)), prior_gamma(16, 8),
      chains = 2, iter = 300, seed = seed, cores = 1
    )
    measures <- spacing(fit, 0.9)
    true_values <- do.call(plain_spacing, c(truth, side = 250))
    measures$lower < true_values & true_values < measures$upper
  }
  t(vapply(seeds, covers, logical(4)))
}
