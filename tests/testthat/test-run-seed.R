skip_if_not_installed("spatstat.data")

test_that("a seed gives one result under any generator, and leaves the generator alone", {
  X <- withr::with_seed(1, rMaternIII(30, 0.08))
  seeded <- function() {
    fit <- quick_fit(X, hardcore(), iter = 100)
    blurred <- quick_fit(X, hardcore(), observation = imperfect(sd = 0.01, detection = 0.9))
    list(
      as.matrix(fit), as.matrix(quick_fit(X, prior_only = TRUE)), simulate(fit, 2, seed = 1),
      simulate(blurred, seed = 1), as.data.frame(predictive_check(fit, nsim = 19, seed = 1)),
      as.data.frame(spatstat.explore::envelope(fit, nsim = 3, seed = 1)),
      marginal_likelihood(fit, seed = 1, se = 1), compare_models(fit, seed = 1, se = 1)
    )
  }
  expected <- seeded()
  withr::local_preserve_seed()
  generators <- RNGkind()
  withr::defer(RNGkind(generators[1], generators[2], generators[3]))
  suppressWarnings(RNGkind("L'Ecuyer-CMRG", "Box-Muller", "Rounding"))
  state <- .Random.seed
  expect_equal(expect_no_warning(seeded()), expected)
  expect_identical(.Random.seed, state)
})
