skip_if_not_installed("spatstat.data")
skip_if_not_installed("posterior")

test_that("the units and the origin of a covariate change only its coefficient", {
  X <- pines()
  fit <- function(Z) as.matrix(quick_fit(X ~ Z, hardcore(), iter = 5))
  plain <- fit(function(x, y) x)
  wild <- fit(function(x, y) 3e-6 + 1e-12 * x)
  expect_equal(wild[, "Z"] * 1e-12, plain[, "Z"], tolerance = 1e-4)
  expect_equal(wild[, "radius"], plain[, "radius"], tolerance = 1e-4)

  far <- spatstat.geom::shift(X, c(5e5, 6e6))
  curved <- function(X) as.matrix(quick_fit(X ~ polynom(y, 2), hardcore(), iter = 1, warmup = 0))
  expect_equal(curved(far)[, "I(y^2)"], curved(X)[, "I(y^2)"], tolerance = 0.01)
})

test_that("an intercept alone is a constant intensity", {
  X <- pines()
  expect_identical(as.matrix(quick_fit(X ~ 1)), as.matrix(quick_fit(X)))
  constant <- matern3(X, hardcore(), prior_lognormal(-4, 0.2), iter = 5000, seed = 1)
  fit <- matern3(X, hardcore(), loglinear(prior_normal(-4, 0.2)), iter = 500, seed = 1)
  draws <- lapply(
    fit, function(chain) cbind(lambda = exp(unclass(chain)[, 1]), unclass(chain)[, -1])
  )
  expect_z(z_scores(draws, means_and_errors(constant)))
})

test_that("coefficients can be fixed, bounded or left without an intercept", {
  X <- pines()
  draws <- function(formula, ...) {
    as.matrix(quick_fit(formula, tiny_core, loglinear(...), iter = 300))
  }
  fixed <- draws(X ~ x + y, list(`(Intercept)` = -5, y = 0.001))
  expect_equal(colnames(fixed), c("x", "n_thinned"))
  bounded <- draws(X ~ x + y, list(x = prior_uniform(0.05, 0.06), y = prior_gamma(2, 100)))
  expect_true(all(bounded[, "x"] > 0.05 & bounded[, "x"] < 0.06 & bounded[, "y"] > 0))

  # Under flat priors, the intensity of each half is gamma.
  half <- function(x, y) factor(x < 48, c(TRUE, FALSE))
  fit <- quick_fit(X ~ half - 1, tiny_core, loglinear(prior_flat()), iter = 2000)
  counts <- c(halfTRUE = sum(X$x < 48), halfFALSE = sum(X$x >= 48))
  expect_z(z_scores(fit, cbind(digamma(counts) - log(4800), 0)))
})

test_that("a posterior that piles up at the end of its prior is sampled", {
  X <- pines()
  right <- function(x, y) as.numeric(x >= 48)
  priors <- loglinear(list(`(Intercept)` = -5, right = prior_uniform(0.6, 3)))
  fit <- matern3(X ~ right, tiny_core, priors, max_iter = 5000, seed = 1, cores = 2)
  weight <- function(b) dpois(sum(X$x >= 48), 4800 * exp(b - 5))
  expected <- integrate(function(b) b * weight(b), 0.6, 3)$value / integrate(weight, 0.6, 3)$value
  expect_z(z_scores(fit, rbind(right = c(expected, 0))))
})

test_that("pixels merge along an axis only if no term depends on it", {
  grid <- list(low = c(0, 0), step = c(1, 2), shape = c(3, 2))
  inside <- c(1, 2, 3, 4, 6)
  along_x <- merge_pixels(grid, inside, cbind(1, c(5, 6, 7, 5, 7)))
  expect_equal(along_x$grid, list(low = c(0, 0), step = c(1, 4), shape = c(3, 1)))
  expect_equal(along_x$pixels, c(1, 2, 3, 1, 3))
  expect_equal(merge_pixels(grid, inside, cbind(c(0, 0, 0, 1, 1)))$pixels, c(1, 1, 1, 2, 2))
  expect_equal(merge_pixels(grid, inside, cbind(1:5)), list(grid = grid, pixels = inside))
})
