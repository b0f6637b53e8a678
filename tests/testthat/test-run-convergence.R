skip_if_not_installed("posterior")
skip_if_not_installed("spatstat.data")

posterior_diagnostics <- function(draws) {
  measures <- c(posterior::rhat, posterior::ess_bulk, posterior::ess_tail)
  suppressWarnings(vapply(measures, function(measure) measure(draws), 0))
}

expect_converged <- function(fit, ess = 400) {
  diagnostics <- sapply(
    colnames(fit[[1]]), function(name) posterior_diagnostics(by_chain(fit, name))
  )
  testthat::expect_lte(max(diagnostics[1, ]), 1.01)
  testthat::expect_gte(min(diagnostics[-1, ]), ess)
}

test_that("R-hat and the effective sizes are those of the posterior package", {
  set.seed(1)
  series <- list(
    independent = rnorm,
    sticky = function(n) as.vector(stats::filter(rnorm(n), 0.99, "recursive")),
    antithetic = function(n) as.vector(stats::filter(rnorm(n), -0.6, "recursive")),
    apart = function(n) rnorm(n, rnorm(1), rexp(1)),
    tied = function(n) as.double(rpois(n, 0.7)),
    constant = function(n) rep(2, n)
  )
  for (name in names(series)) {
    for (dims in list(c(2000, 4), c(101, 3), c(500, 1), c(12, 2))) {
      draws <- replicate(dims[2], series[[name]](dims[1]))
      chains <- lapply(seq_len(dims[2]), function(k) cbind(x = draws[, k]))
      ours <- unname(matern3:::diagnose(chains)[1, ])
      expect_equal(ours, posterior_diagnostics(draws), tolerance = 1e-8, label = name)
    }
  }
})

test_that("the default call converges on real patterns", {
  for (name in c("swedishpines", "spruces", "nztrees", "ponderosa", "vesicles")) {
    X <- spatstat.geom::unmark(getExportedValue("spatstat.data", name))
    expect_converged(expect_silent(matern3(X, seed = 1, cores = 2)))
  }
  expect_converged(matern3(pines(), softcore(), seed = 1, cores = 2))
  expect_converged(matern3(pines(), hardcore(), ess = 5000, seed = 1), ess = 5000)
})

test_that("the default call finds the truth where the Gibbs sampler stalls", {
  skip_on_cran()
  set.seed(1)
  window <- spatstat.geom::square
  expect_found <- function(fit, truth) {
    expect_converged(fit)
    draws <- as.matrix(fit)[, names(truth)]
    expect_z((colMeans(draws) - truth) / apply(draws, 2, sd))
  }
  jammed <- rMaternIII(200, 1, window(15))
  expect_found(matern3(jammed, hardcore(), seed = 1), c(lambda = 200, radius = 1))

  large <- rMaternIII(1.2, probabilistic(0.8, 0.65), window(50))
  fit <- matern3(large, init = list(radius = 0.06), seed = 1, cores = 2)
  expect_found(fit, c(lambda = 1.2, radius = 0.8, prob = 0.65))
})

test_that("a run that reaches max_iter names the parameter and the remedy", {
  expect_warning(
    fit <- matern3(pines(), sampler = "gibbs", max_iter = 300, seed = 1),
    "`radius` has R-hat.*`extend",
    class = "matern3_convergence_warning"
  )
  expect_equal(nrow(fit[[1]]), 300)
  expect_output(print(fit), "Not converged")
})

test_that("one chain, one parameter and a constant count raise no false alarm", {
  fit <- expect_silent(matern3(pines(), hardcore(1e-6), chains = 1, seed = 1))
  expect_true(all(fit[[1]][, "n_thinned"] == 0))
  expect_true(summary(fit)$converged)
})
