skip_if_not_installed("spatstat.data")
skip_if_not_installed("posterior")

test_that("each kernel's simulations agree with the plain simulator", {
  set.seed(1)
  window <- holed_polygon()
  models <- list(
    list(probabilistic(0.4, 0.9, "gaussian"), radius = 0.4, prob = 0.9, shape = gaussian_shape),
    list(probabilistic(1, 1, ring_shape, 2), radius = 1, decay = 2, shape = ring_shape),
    list(
      softcore(radii = "normal", radius_mean = 0.3, radius_sd = 0.4), radius_mean = 0.3,
      radius_sd = 0.4
    )
  )
  statistics <- function(X) c(X$n, sum(dist(cbind(X$x, X$y)) < 0.4))
  for (model in models) {
    ours <- sapply(rMaternIII(3, model[[1]], window, nsim = 600), statistics)
    plain <- replicate(600, statistics(simulate_plainly(c(lambda = 3, model[-1]), window)$X))
    for (k in 1:2) expect_mean(ours[k, ] - plain[k, ], 0)
  }
})

test_that("a flat shape has the posterior of the disc", {
  skip_unless_long("a flat shape has the posterior of the disc")
  case <- reference_cases()[["pines, probabilistic"]]
  case$repulsion <- probabilistic(prior_gamma(1, 1), shape = function(x) 1)
  expect_z(z_scores(fit_reference_case(case, iter = 10000, seed = 1, cores = 2), case$reference))
})

test_that("each kernel converges on the pines", {
  skip_unless_long("each kernel converges on the pines")
  converges <- function(...) {
    expect_true(summary(expect_silent(matern3(pines(), ..., seed = 1, cores = 2)))$converged)
  }
  converges(probabilistic(shape = "gaussian"))
  converges(probabilistic(decay = NULL))
  # The default prior of the intensity leaves normal radii a long tail, which mixes slowly.
  converges(softcore(radii = "normal"), prior_gamma(1, 100))
})

test_that("the curves and the influence are those of each kernel", {
  of <- function(repulsion, generic, ...) {
    fit <- quick_fit(pines()[1:3], repulsion, 0.01, chains = 1, iter = 1)
    details <- attr(fit, "matern3")
    c(
      matern3:::repulsion_values(
        fit, details, matern3:::fitted_pattern_at(details, 1), generic, ...
      )
    )
  }
  curve <- function(repulsion) of(repulsion, matern3:::kernel_curves, c(0, 1.5, 2.5))
  expect_equal(curve(probabilistic(2, 0.7)), c(0.7, 0.7, 0))
  expect_equal(curve(softcore(1, 3)), c(1, 0.75, 0.25))
  expect_equal(curve(probabilistic(1, 0.5, "gaussian")), 0.5 * gaussian_shape(c(0, 1.5, 2.5)))
  normal <- softcore(radii = "normal", radius_mean = 1, radius_sd = 2)
  expect_equal(curve(normal), pnorm(c(0, 1.5, 2.5), 1, 2, FALSE) / pnorm(0, 1, 2, FALSE))
  squares <- integrate(function(r) r^2 * dnorm(r, 1, 2), 0, Inf)$value / pnorm(0, 1, 2, FALSE)
  expect_equal(of(normal, matern3:::kernel_influence), squares)
})

test_that("a fit keeps the lookup of a shape, and not the function", {
  repulsion <- probabilistic(shape = function(x) if (x < 0.5) 1 else 2 * (1 - x))
  expect_equal(repulsion$shape$values[c(1, 769, 1025)], c(1, 0.5, 0))
  expect_false(any(rapply(attr(quick_fit(pines(), repulsion), "matern3")$models, is.function)))
})

test_that("a bad kernel is named", {
  expect_refusal(probabilistic(shape = "cone"), "argument", "`shape`")
  expect_refusal(probabilistic(shape = function(x) 1 / x), "argument", "gives Inf at 0")
  expect_refusal(probabilistic(shape = function(x) 2 * x), "argument", "between 0 and 1")
  expect_refusal(probabilistic(shape = function(x) stop("no")), "argument", "fails at 0")
  expect_refusal(probabilistic(decay = -1), "argument", "`decay`")
  expect_refusal(softcore(radius_mean = 1), "argument", "`radius_mean`")
  expect_refusal(softcore(1, radii = "normal"), "argument", "`radius_min`")
  expect_refusal(quick_fit(pines(), probabilistic(decay = prior_flat())), "model", "`decay`")
  expect_refusal(
    quick_fit(pines(), probabilistic(decay = 1), sampler = "collapsed"), "argument", "`sampler"
  )
  expect_refusal(quick_fit(pines(), probabilistic(9, 1, function(x) 1)), "input", "smaller radius")
})
