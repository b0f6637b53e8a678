skip_if_not_installed("spatstat.data")

test_that("a constant intensity has the conjugate posterior, even with coincident points", {
  X <- pines()[c(1:71, 1)]
  fit <- expect_silent(quick_fit(X, NULL, prior_gamma(3, 400), iter = 1000, edge = "open"))
  expect_equal(colnames(fit[[1]]), "lambda")
  expect_mean(as.matrix(fit), 75 / 10000)
  expect_mean((as.matrix(fit) - 0.0075)^2, 75 / 10000^2)
  expect_output(print(fit), "^Poisson process\n")
  expect_true(matern3:::is.poisson.matern3(fit))
  expect_equal(fitted(fit), rep(mean(as.matrix(fit)), 72))
})

test_that("a trend agrees with ppm", {
  skip_if_not_installed("spatstat.model")
  X <- spatstat.geom::unmark(spatstat.data::bronzefilter)
  fit <- matern3(X ~ x + y, NULL, seed = 1)
  other <- spatstat.model::ppm(X, ~ x + y, nd = 200)
  sd <- sqrt(diag(vcov(other)))
  expect_z((coef(fit) - coef(other)) / sd * sqrt(400))
  expect_z((sqrt(diag(vcov(fit))) / sd - 1) * sqrt(800))
})

test_that("only a NULL with no name makes an update Poisson", {
  fit <- quick_fit(pines(), hardcore(), iter = 2)
  poisson <- update(fit, NULL)
  expect_equal(colnames(update(poisson, ~x)[[1]]), c("(Intercept)", "x"))
  expect_true("repulsion" %in% names(getCall(poisson)))
  expect_message(default <- update(fit, repulsion = NULL), "leave out the name")
  expect_true("prob" %in% colnames(default[[1]]))
  expect_identical(
    withr::with_seed(1, rMaternIII(50, NULL)), withr::with_seed(1, rMaternIII(50, 0))
  )
})
