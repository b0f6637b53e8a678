test_that("the limit on a run counts the columns of its draws, and its chains' states", {
  X <- spatstat.geom::runifrect(200)
  spatstat.geom::marks(X) <- gl(20, 10)
  too_many_draws <- "10,000,000 draws of this model would need about [0-9.]+ GB.*`thin`"
  expect_refusal(matern3(X, multitype(), iter = 1e7), "limit", too_many_draws)
  expect_refusal(matern3(X, multitype(), iter = 1e7, prior_only = TRUE), "limit", too_many_draws)
  expect_refusal(matern3(X, multitype(), iter = 1e7, edge = "open"), "limit", too_many_draws)
  expect_refusal(extend(quick_fit(X, multitype(), iter = 2, warmup = 0), 1e7), "limit", "`thin`")
  expect_refusal(matern3(rep(list(pines()), 30), iter = 1e7), "limit", too_many_draws)

  many <- spatstat.geom::runifrect(1e5)
  expect_refusal(matern3(many, chains = 1000), "limit", "latent variables of 1,000 chains")
  # Only the samplers that need a random-walk proposal hold its covariance matrix, once for each
  # type.
  directed <- multitype(pairs = "directed")
  expect_refusal(matern3(X, directed, chains = 30, sampler = "gibbs"), "limit", "latent")
  expect_refusal(
    matern3(X, directed, edge = "open", chains = 30, sampler = "gibbs"), "limit", "latent"
  )
  details <- attr(quick_fit(X, directed, chains = 1, iter = 1, warmup = 0), "matern3")
  details$settings$chains <- 30
  expect_gt(matern3:::check_run_size(details), 100)
  details$models[[1]]$band <- list(width = 0.1)
  expect_gt(matern3:::check_run_size(details), 100)
})

test_that("a run to convergence is not refused for `max_iter`, but stops when memory is full", {
  expect_s3_class(matern3(pines(), hardcore(), max_iter = 1e9, seed = 1), "matern3")
  limit <- matern3:::max_numbers
  withr::defer(utils::assignInNamespace("max_numbers", limit, "matern3"))
  utils::assignInNamespace("max_numbers", 2 * 65000, "matern3")
  expect_warning(
    fit <- quick_fit(iter = NULL, ess = 1e6), "limit on memory.*`thin`",
    class = "matern3_convergence_warning"
  )
  expect_lt(coda::niter(fit) * coda::nvar(fit), 65000)
})

test_that("the limit on simulations counts their points", {
  expect_refusal(rMaternIII(2000, 0.001, nsim = 1e6), "limit", "1,000,000 simulations.*`nsim`")
  expect_refusal(rMaternIII(2000, 0.5, nsim = 1e6, latent = TRUE), "limit", "`nsim`")
  fit <- quick_fit(rep(list(pines()), 3))
  expect_refusal(simulate(fit, 1e6), "limit", "about 213 points")
  wide <- spatstat.geom::square(1e4)
  expect_refusal(simulate(quick_fit(), 1e4, window = wide), "limit", "`nsim`")
})

test_that("the limit on a kernel's values counts the kernels", {
  fit <- quick_fit(rep(list(pines()), 3), pooling = "none", iter = 50)
  expect_refusal(repulsion_kernel(fit, numeric(5e5)), "limit", "3 kernels")
})
