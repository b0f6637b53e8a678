skip_if_not_installed("spatstat.data")

fit <- quick_fit(iter = 200)

test_that("the pines reject the hardcore model and accept probabilistic thinning", {
  skip_on_cran()
  fits <- list(hard = quick_fit(pines(), hardcore(), iter = 500), prob = fit)
  checks <- predictive_check(fits, nsim = 499, seed = 1)
  expect_lt(checks$hard$p_value, 0.05)
  expect_gt(checks$p_value[["prob"]], 0.05)
  expect_output(print(checks), "hard: 0.0")
})

test_that("the extreme rank test orders curves by their most extreme ranks", {
  p_value <- function(...) matern3:::extreme_rank_p_value(rbind(...))
  expect_equal(p_value(c(9, 1:4)), 2 / 5)
  expect_equal(p_value(c(9, 1:4), c(0, 3, 1, 2, 4)), 1 / 5)
  expect_equal(p_value(c(9, 1:4), c(3, 0, 1, 2, 4)), 3 / 5)
  expect_equal(p_value(rep(1, 5), c(NA, 1:4)), 1)
})

test_that("the p-value is uniform when the model is true and known", {
  skip_on_cran()
  set.seed(1)
  nearest <- function(X) quantile(spatstat.geom::nndist(X), 1:9 / 10)
  p_values <- replicate(200, {
    known <- matern3(rMaternIII(60, 0.08), hardcore(0.08), 60, chains = 1, iter = 1, warmup = 0)
    predictive_check(known, nearest, 19)$p_value
  })
  expect_gt(uniformity_p_value(p_values - runif(200) / 20), 1e-4)
})

test_that("each statistic is spatstat's, for the data and the simulations alike", {
  estimators <- list(
    L = function(X) {
      eval(quote(Lest(X, correction = "iso")), list(X = X), asNamespace("spatstat.explore"))
    },
    G = function(X) spatstat.explore::Gest(X, correction = "km")
  )
  second <- simulate(fit, 3, seed = 1)[[2]]
  for (name in names(estimators)) {
    one <- predictive_check(fit, name, 3, seed = 1)$patterns[[1]]
    direct <- function(X) as.function(estimators[[name]](X))(one$r) - (name == "L") * one$r
    expect_equal(one$observed, direct(pines()))
    expect_equal(one$simulated[, 2], direct(second))
  }
  withr::local_pdf(NULL)
  own <- list(spatstat.explore::Fest, function(X) X$n)
  for (fun in c(own, "J", "pcf", "Linhom", "Jinhom", "fano")) {
    check <- expect_silent(predictive_check(fit, fun, 4))
    expect_true(all(is.finite(head(check$patterns[[1]]$simulated, 20))))
    expect_silent(plot(check, xlab = "x"))
  }
  expect_equal(
    predictive_check(fit, "fano", 2, nx = 3)$patterns[[1]]$observed, fano_factor(pines(), 3)
  )
})

test_that("spatstat's models are checked in the same way", {
  skip_on_cran()
  skip_if_not_installed("spatstat.model")
  withr::local_package("spatstat.model")
  X <- pines()
  models <- list(fit, ppm(X ~ 1), ppm(X ~ 1, Strauss(7)), kppm(X ~ 1), dppm(X ~ 1, dppGauss))
  checks <- predictive_check(models, nsim = 2, seed = 1)
  expect_named(checks$p_value, paste("Fit", 1:5))
  for (check in checks) expect_equal(
    check$patterns[[1]]$observed, checks[[1]]$patterns[[1]]$observed
  )
  withr::local_pdf(NULL)
  expect_silent(plot(checks))
})

test_that("bad arguments are named", {
  expect_refusal(predictive_check(pines()), "argument", "`fit`")
  expect_refusal(predictive_check(list(fit, 1), nsim = 2), "argument", "`fit\\[\\[2\\]\\]`")
  lone <- quick_fit(pines()[1], hardcore(1), 0.001)
  expect_refusal(predictive_check(lone, nsim = 2), "input", "1 point")
  expect_refusal(predictive_check(fit, "F"), "argument", "`fun`")
  expect_refusal(predictive_check(fit, function(X) "a"), "argument", "`fun`")
  expect_refusal(predictive_check(fit, function(X) X$x, 9), "argument", "different lengths")
})

test_that("the Fano factor is the variance over the mean, in any window", {
  counts <- as.vector(spatstat.geom::quadratcount(pines(), 4, 3))
  expect_equal(fano_factor(pines(), 4, 3), var(counts) / mean(counts))
  set.seed(1)
  expect_mean(sapply(rMaternIII(5, 0, holed_polygon(), nsim = 300), fano_factor), 1)
  expect_refusal(fano_factor(pines(), 1), "argument", "`nx`")
})

test_that("the repulsive influence is prob times the squared radius", {
  influence <- function(fit) as.vector(as.matrix(repulsive_influence(fit)))
  draws <- as.matrix(fit)
  expect_equal(influence(fit), draws[, "prob"] * draws[, "radius"]^2)
  expect_equal(unique(influence(quick_fit(pines(), hardcore(2)))), 4)
  expect_equal(unique(influence(quick_fit(pines(), softcore(0, 3)))), 3)
})
