skip_if_not_installed("posterior")

square <- function(x, y) spatstat.geom::ppp(x, y, c(0, 10), c(0, 10))

test_that("with a known repulsion, the intensity has its conjugate posterior", {
  # The two points' discs do not overlap, and forbid births for 8 years and for 3.
  X <- square(c(3, 7), c(3, 7))
  fit <- matern3(
    X, hardcore(2), prior_gamma(2, 50), times = c(2002, 2007), period = c(2000, 2010), iter = 5000,
    seed = 1
  )
  closed <- 4 * pi * 11
  lambda <- 4 / (50 + 1000 - closed)
  expect_z(z_scores(fit, cbind(c(lambda = lambda, n_thinned = lambda * closed), 0)))
  expect_equal(summary(fit)$estimates$unit[1], "per square unit per unit time")
  expect_equal(unname(latent(fit)[1, ]), c(2002, 2007))
})

test_that("the order within a tie is latent", {
  # The older of two points one apart has a radius below 1, and the other any radius.
  fit <- function(times) {
    X <- square(c(4.5, 5.5), c(5, 5))
    suppressMessages(
      matern3(X, softcore(0, 3), 1e-6, times = times, period = 0:1, iter = 256, thin = 1, seed = 1)
    )
  }
  expect_lt(max(latent(fit(c(0.4, 0.5)), "radii")[, 1]), 1)
  large <- matrix(latent(fit(c(0.5, 0.5)), "radii")[, 1] > 1, 256) + 0
  expect_z((mean(large) - 1 / 3) / posterior::mcse_mean(large))
})

test_that("the unit of time changes only the units of the rates", {
  set.seed(1)
  X <- rMaternIII(100, probabilistic(0.1, 0.9, decay = 2), latent = TRUE)
  fit <- function(unit, intensity) {
    # Four draws so near the start say nothing of whether a basis is fine enough.
    suppressWarnings(
      quick_fit(
        spatstat.geom::unmark(X), probabilistic(decay = NULL), intensity,
        times = unit * X$marks$time, period = c(0, unit), iter = 2, warmup = 2
      ),
      classes = "matern3_basis_warning"
    )
  }
  for (intensity in list(NULL, loglinear(), sigmoid_gp())) {
    fits <- lapply(c(1, 64), fit, intensity)
    expect_equal(coef(fits[[2]])[["decay"]] * 64, coef(fits[[1]])[["decay"]])
    for (type in c("primary", "observed")) {
      expect_equal(
        predict(fits[[2]], type, dimyx = 2)$v * 64, predict(fits[[1]], type, dimyx = 2)$v,
        tolerance = 1e-4
      )
    }
    expect_equal(simulate(fits[[2]], seed = 1), simulate(fits[[1]], seed = 1))
  }
})

test_that("bad times are named", {
  X <- square(1:3, 1:3)
  expect_refusal(matern3(X, times = 1:3), "argument", "`period")
  expect_refusal(matern3(X, period = 0:1), "argument", "only with numeric `times`")
  expect_refusal(matern3(X, times = 1:3, period = c(5, 0)), "argument", "`period`")
  expect_refusal(matern3(X, times = 1:2, period = c(0, 5)), "argument", "each of the 3 points")
  expect_refusal(matern3(X, times = Sys.Date() + 1:3, period = c(0, 5)), "argument", "same class")
  expect_refusal(matern3(X, times = c(1, NA, 9), period = c(0, 5)), "input", "2 values.*point 2")
  expect_refusal(matern3(list(X, X), times = 1:3, period = c(0, 5)), "argument", "a list")
})
