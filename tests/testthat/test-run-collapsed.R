# At this intensity an iteration would need more thinned events than the limit allows.
test_that("the collapsed sampler draws no thinned events for a core, or for shared coefficients", {
  X <- spatstat.geom::ppp(c(0.2, 0.5, 0.8), c(0.3, 0.7, 0.4))
  fit <- function(...) suppressWarnings(quick_fit(..., iter = 3, warmup = 0, chains = 1))
  cored <- function(sampler) {
    fit(X, probabilistic(0.3, 0.5, core = 0.1), init = list(lambda = 1e9), sampler = sampler)
  }
  expect_refusal(cored("gibbs"), "limit", "thinned events")
  expect_s3_class(cored("collapsed"), "matern3")

  huge <- loglinear(list(`(Intercept)` = prior_normal(20, 1e-5)))
  shared <- function(sampler) {
    groups <- data.frame(dose = 0:1)
    fit(list(X, X) ~ dose, hardcore(0.3), huge, data = groups, sampler = sampler)
  }
  expect_refusal(shared("gibbs"), "limit", "thinned events")
  for (sampler in c("auto", "collapsed")) {
    expect_gt(min(as.matrix(shared(sampler))[, "n_thinned[1]"]), 5e6)
  }
})

test_that("a shared slope has the same posterior with the thinned events and without", {
  X <- withr::with_seed(1, rMaternIII(function(x, y) 150 * exp(-x), 0.08, lmax = 150, nsim = 2))
  slope <- loglinear(list(x = prior_normal(0, 1)), shared = TRUE)
  for (repulsion in list(probabilistic(0.08, 0.8), softcore(0.02, 0.08))) {
    fits <- lapply(c("gibbs", "collapsed"), function(sampler) {
      fit <- quick_fit(X ~ x, repulsion, slope, sampler = sampler, iter = 250, warmup = 50)
      draws <- as.matrix(fit)
      list(mean = colMeans(draws), variance = apply(draws, 2, var) / coda::effectiveSize(fit))
    })
    expect_z((fits[[1]]$mean - fits[[2]]$mean) / sqrt(fits[[1]]$variance + fits[[2]]$variance))
  }
})
