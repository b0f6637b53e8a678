skip_if_not_installed("spatstat.data")
skip_if_not_installed("posterior")

nothing <- hardcore(1e-6)

# Within Monte Carlo error of a Poisson fit, and a tenth of a standard error for the priors, the
# skew and the quadrature.
expect_like_ppm <- function(formula, data = NULL, ...) {
  theirs <- suppressWarnings(spatstat.model::ppm(formula, data = data, ...))
  fit <- matern3(formula, nothing, data = data, iter = 500, warmup = 100, seed = 1, cores = 2)
  ours <- head(summary(fit)$estimates, -1)
  errors <- sqrt(diag(vcov(theirs)))
  testthat::expect_equal(ours$parameter, names(coef(theirs)))
  testthat::expect_lt(max(abs(ours$mean - coef(theirs)) / errors - 4 / sqrt(ours$ess_bulk)), 0.1)
  sd_errors <- sapply(ours$parameter, function(name) posterior::mcse_sd(by_chain(fit, name)))
  expect_z((ours$sd - errors) / sd_errors)
}

test_that("without repulsion, a formula gives the fit of ppm()", {
  skip_on_cran()
  skip_if_not_installed("spatstat.model")
  withr::local_package("spatstat.model")
  bei <- spatstat.data::bei
  extra <- spatstat.data::bei.extra
  expect_like_ppm(bei ~ elev + grad, extra)

  covariates <- list(
    zone = cut(extra$elev, c(0, 140, 150, 200), labels = c("low", "middle", "high")),
    wave = function(x, y) sin(x / 200), grad = extra$grad,
    west = spatstat.geom::owin(c(0, 302.5), c(0, 500))
  )
  expect_like_ppm(bei ~ zone + wave + west + offset(2 * grad), covariates, nd = 300)
  expect_like_ppm(bei ~ polynom(x, y, 2), nd = 200)
})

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
  draws <- function(formula, ...) as.matrix(quick_fit(formula, nothing, loglinear(...), iter = 300))
  fixed <- draws(X ~ x + y, list(`(Intercept)` = -5, y = 0.001))
  expect_equal(colnames(fixed), c("x", "n_thinned"))
  bounded <- draws(X ~ x + y, list(x = prior_uniform(0.05, 0.06), y = prior_gamma(2, 100)))
  expect_true(all(bounded[, "x"] > 0.05 & bounded[, "x"] < 0.06 & bounded[, "y"] > 0))

  # Under flat priors, the intensity of each half is gamma.
  half <- function(x, y) factor(x < 48, c(TRUE, FALSE))
  fit <- quick_fit(X ~ half - 1, nothing, loglinear(prior_flat()), iter = 2000)
  counts <- c(halfTRUE = sum(X$x < 48), halfFALSE = sum(X$x >= 48))
  expect_z(z_scores(fit, cbind(digamma(counts) - log(4800), 0)))
})

test_that("a posterior that piles up at the end of its prior is sampled", {
  X <- pines()
  right <- function(x, y) as.numeric(x >= 48)
  priors <- loglinear(list(`(Intercept)` = -5, right = prior_uniform(0.6, 3)))
  fit <- matern3(X ~ right, nothing, priors, max_iter = 5000, seed = 1, cores = 2)
  weight <- function(b) dpois(sum(X$x >= 48), 4800 * exp(b - 5))
  expected <- integrate(function(b) b * weight(b), 0.6, 3)$value / integrate(weight, 0.6, 3)$value
  expect_z(z_scores(fit, rbind(right = c(expected, 0))))
})

test_that("slivers of an image are filled, and gaps are refused", {
  X <- pines()[spatstat.geom::disc(45, c(48, 50))]
  Z <- spatstat.geom::as.im(function(x, y) x, X$window, dimyx = 20)
  expect_s3_class(quick_fit(X ~ Z, nothing), "matern3")
  Z[spatstat.geom::disc(25, c(48, 50))] <- NA
  expect_refusal(quick_fit(X ~ Z), "input", "`Z` has no value over an area of [0-9]+, which is")
})

test_that("a faulty formula is explained", {
  X <- pines()
  twice <- function(x, y) 2 * x + 1
  one <- function(x, y) 1 + 0 * x
  corner <- function(x, y) x < 5 & y < 5
  radius <- twice
  expect_refusal(matern3(X ~ x + y + twice), "input", "`twice` is collinear with `x` over")
  expect_refusal(matern3(X ~ one), "input", "`one` is constant")
  expect_refusal(matern3(X ~ soil), "input", "`soil`, which cannot be found")
  expect_refusal(matern3(X ~ log(x - 50)), "input", "`log\\(x - 50\\)` is missing")
  expect_refusal(matern3(X ~ radius), "input", "name of a parameter")
  expect_refusal(matern3(~x), "input", "on its left")
  expect_refusal(matern3(X ~ Z, data = list(Z = function(x, y) 1)), "input", "Vectorize")
  expect_refusal(matern3(X, data = list(Z = twice)), "argument", "`data`")
  expect_refusal(matern3(X ~ x, intensity = sigmoid_gp()), "argument", "`intensity`")
  expect_refusal(matern3(X ~ x, intensity = loglinear(list(y = 1))), "argument", "names `y`")
  expect_refusal(matern3(X ~ corner, nothing, loglinear(prior_flat())), "model", "`cornerTRUE`")
  expect_refusal(loglinear(list(1, 2)), "argument", "`coefficients`")
})
