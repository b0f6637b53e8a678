skip_if_not_installed("spatstat.data")

metres <- function() spatstat.geom::rescale(pines())
exponential <- prior_gamma(1, 96 / 7100)

expect_marginal <- function(marginal, expected, error = 0) {
  expect_z((marginal$log - expected) / sqrt(marginal$se^2 + error^2))
}

test_that("the Poisson process has its closed form", {
  closed <- function(n, area, a = 3, b = 2) {
    a * log(b) + lgamma(a + n) - lgamma(a) - (a + n) * log(b + area)
  }
  estimate <- function(X, ...) {
    marginal_likelihood(quick_fit(X, NULL, prior_gamma(3, 2), ...), seed = 1)
  }
  expect_marginal(estimate(metres()), closed(71, 96))
  expect_marginal(estimate(metres()[0]), closed(0, 96))
  expect_marginal(estimate(c(1, 4, 5), window = c(0, 8), times = "position"), closed(3, 8))
  expect_marginal(
    estimate(metres(), times = seq(1, 4, len = 71), period = c(0, 5)), closed(71, 480)
  )
  expect_marginal(estimate(list(metres(), metres()[1:9])), closed(71, 96) + closed(9, 96))
  known <- marginal_likelihood(quick_fit(metres(), NULL, 0.7))
  expect_equal(known, list(log = 71 * log(0.7) - 0.7 * 96, se = 0))
})

test_that("a few points give the sum over all their orders of birth", {
  X <- spatstat.geom::ppp(c(0.2, 0.55, 1.4, 0.9), c(0.3, 0.5, 0.7, 0.1), c(0, 1.5), 0:1)
  pixels <- spatstat.geom::raster.xy(spatstat.geom::as.mask(X$window, dimyx = 400), drop = TRUE)
  spared <- 1 - 0.8 * (spatstat.geom::crossdist(pixels$x, pixels$y, X$x, X$y) < 0.6)
  orders <- as.matrix(expand.grid(rep(list(1:4), 4)))
  of_order <- function(order) {
    left <- Reduce(function(left, k) left * spared[, k], order, 1, accumulate = TRUE)
    0.05 * 0.2^sum(dist(cbind(X$x, X$y)) < 0.6) / prod(1.5 * vapply(left, mean, 0) + 0.05)
  }
  expected <- log(sum(apply(orders[apply(orders, 1, anyDuplicated) == 0, ], 1, of_order)))
  fit <- quick_fit(X, probabilistic(0.6, 0.8), prior_gamma(1, 0.05), iter = 200)
  expect_marginal(marginal_likelihood(fit, seed = 1), expected, 0.002)
})

test_that("the pines give the values of an independent estimate", {
  estimate <- function(repulsion) {
    marginal_likelihood(quick_fit(metres(), repulsion, exponential, iter = 200), seed = 1)
  }
  expect_marginal(estimate(hardcore()), -98.34, 0.01)
  expect_marginal(estimate(probabilistic()), -87.98, 0.03)
  expect_marginal(estimate(probabilistic(shape = "gaussian")), -90.78, 0.01)
})

test_that("nested models give the ratio of Savage and Dickey", {
  X <- metres()
  priors <- list(`(Intercept)` = prior_normal(0, 1), x = prior_normal(0, 0.05))
  wider <- quick_fit(X ~ x, probabilistic(0.7, 0.6), loglinear(priors), iter = 500, warmup = 50)
  nested <- quick_fit(X, probabilistic(0.7, 0.6), prior_lognormal(0, 1))
  # The posterior density at zero, from a window that is narrow beside its spread.
  near <- lapply(wider, function(chain) coda::mcmc((abs(chain[, "x"]) < 0.01) / 0.02))
  density <- mean(unlist(near))
  error <- sd(unlist(near)) / density / sqrt(coda::effectiveSize(coda::mcmc.list(near)))
  marginal <- lapply(list(nested, wider), marginal_likelihood, seed = 1)
  ratio <- list(
    log = marginal[[1]]$log - marginal[[2]]$log, se = sqrt(marginal[[1]]$se^2 + marginal[[2]]$se^2)
  )
  expect_marginal(ratio, log(density / dnorm(0, 0, 0.05)), error)
})

test_that("the error is the spread over seeds", {
  skip_calibration()
  fit <- on_grid(quick_fit(spatstat.data::cells, iter = 200))
  marginal <- vapply(1:25, function(seed) unlist(marginal_likelihood(fit, seed = seed)), c(0, 0))
  expect_lt(max(marginal[2, ]), 0.1)
  expect_z(qnorm(pchisq(24 * var(marginal[1, ]) / mean(marginal[2, ]^2), 24)))
})

test_that("a narrow band, a point on the edge and a radius at the closest pair do no harm", {
  X <- withr::with_seed(1, rMaternIII(20, 0))
  poisson <- X$n * log(20) - 20
  narrow <- quick_fit(X, softcore(0, 1e-4), 20, edge = "open", band = 0.003)
  expect_marginal(marginal_likelihood(narrow, seed = 1), poisson, 0.003)
  closest <- quick_fit(X, hardcore(spatstat.geom::minnndist(X)), 20)
  expect_gt(marginal_likelihood(closest, seed = 1)$log, poisson)

  window <- spatstat.geom::owin(
    poly = list(x = c(0, 1, 1, 0.5, 0.5, 0), y = c(0, 0, 0.5, 0.5, 0.8, 0.8))
  )
  Y <- spatstat.geom::ppp(c(0.5, 0.2), c(0.7, 0.2), window = window)
  marginal <- lapply(list(Y, spatstat.geom::reflect(Y)), function(Y) {
    marginal_likelihood(quick_fit(Y, NULL, sigmoid_gp(12, 1, 0.5, method = "basis")), seed = 1)
  })
  expect_marginal(marginal[[1]], marginal[[2]]$log, marginal[[2]]$se)
})

test_that("a seed sets the result, whatever the threads, and leaves R's generator alone", {
  fit <- quick_fit(list(pines(), pines()[c(TRUE, FALSE)]))
  set.seed(1)
  before <- .Random.seed
  marginal <- marginal_likelihood(fit, seed = 1)
  expect_identical(.Random.seed, before)
  expect_identical(marginal_likelihood(fit, seed = 1, cores = 2, progress = TRUE), marginal)
  expect_false(identical(marginal_likelihood(fit), marginal))
})

test_that("it warns when the runs are too few", {
  expect_warning(
    marginal <- marginal_likelihood(quick_fit(), seed = 1, max_runs = 10),
    "not settled.*`max_runs`",
    class = "matern3_convergence_warning"
  )
  expect_gt(marginal$se, 0.1)
})

test_that("what has no marginal likelihood is refused, with the reason", {
  refused <- function(fit, cause, pattern) expect_refusal(marginal_likelihood(fit), cause, pattern)
  short <- function(...) quick_fit(..., iter = 2, warmup = 0)
  five <- cbind(0:1, 0:1, 0:1, 0:1, 0:1)
  refused(short(pines(), hardcore(prior_flat())), "model", "proper priors.*`radius`")
  refused(short(pines() ~ x, hardcore(), loglinear(list(x = prior_flat()))), "model", "`x`")
  refused(short(pines(), probabilistic(decay = 1)), "model", "decay")
  refused(short(pines(), hardcore(), sigmoid_gp(method = "exact")), "model", "exact.*basis")
  refused(short(withr::with_seed(1, rMaternIII(20, 0.2, five)), window = five), "model", "3 dim")
  refused(short(), "input", "4 draws.*`extend\\(\\)`")
  refused(matern3(pines(), prior_only = TRUE), "model", "needs a posterior")
  refused(quick_fit(pines()[0], hardcore(1), prior_gamma(0.001, 1)), "model", "larger shape")
  refused(pines(), "argument", "a whole fit")
  expect_refusal(marginal_likelihood(quick_fit(), se = 0), "argument", "`se`")
  expect_refusal(marginal_likelihood(quick_fit(), 1), "argument", "unnamed")
})

cases <- c(marginal_cases(), several_marginal_cases())
for (name in names(cases)) {
  test_that(paste("the marginal likelihood is that of the definition for", name), {
    skip_calibration()
    marginal <- marginal_and_plain(
      cases[[name]], if (long_tests()) 5000 else 600, if (long_tests()) 0.02 else 0.1
    )
    expect_z((marginal[["package"]] - marginal[["plain"]]) / marginal[["error"]])
  })
}

for (name in names(rival_models())[if (long_tests()) TRUE else 1]) {
  test_that(paste("model probabilities are calibrated for", name), {
    skip_calibration()
    rivals <- rival_models()[[name]]
    expect_z(
      probability_scores(
        model_probabilities(rivals, if (long_tests()) rival_replicates(rivals) else 20)
      )
    )
  })
}
