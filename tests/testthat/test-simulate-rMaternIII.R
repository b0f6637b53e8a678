counts <- function(patterns) vapply(patterns, spatstat.geom::npoints, 0L)

test_that("the stationary process covers the known fractions of the plane", {
  set.seed(1)
  disc <- pi / 4
  for (known in list(c(0.1, 0.0832), c(0.2, 0.1421))) {
    patterns <- rMaternIII(known[1] / disc, 1, spatstat.geom::square(50), TRUE, nsim = 2000)
    expect_mean(counts(patterns) * disc / 50^2, known[2])
  }
})

test_that("coverage tends to the jamming limit", {
  skip_unless_long("coverage tends to the jamming limit")
  set.seed(1)
  # The shortfall falls as 1 / sqrt(tau), so quadrupling tau halves it.
  coverage <- function(tau) {
    counts(rMaternIII(tau * 4 / pi, 1, spatstat.geom::square(15), TRUE, nsim = 100)) * pi / 900
  }
  expect_mean(2 * coverage(100) - coverage(25), 0.54707)
})

test_that("a stationary window much smaller than the radius has no edge effect", {
  skip_calibration()
  set.seed(1)
  small <- counts(rMaternIII(4, 1, spatstat.geom::square(0.5), TRUE, nsim = 4000)) / 0.25
  large <- counts(rMaternIII(4, 1, spatstat.geom::square(200), TRUE, nsim = 4)) / 200^2
  expect_mean(small, mean(large))
})

test_that("each model agrees with the plain simulator", {
  skip_calibration()
  set.seed(1)
  window <- holed_polygon()
  models <- list(
    list(hardcore(0.6), radius = 0.6),
    list(probabilistic(0.8, 0.6), radius = 0.8, prob = 0.6),
    list(softcore(0.1, 1.2), radius_min = 0.1, radius_max = 1.2)
  )
  statistics <- function(X) c(X$n, sum(dist(cbind(X$x, X$y)) < 0.7))
  for (model in models) {
    ours <- sapply(rMaternIII(3, model[[1]], window, nsim = 1000), statistics)
    plain <- replicate(1000, statistics(simulate_plainly(c(lambda = 3, model[-1]), window)$X))
    expect_mean(ours[1, ] - plain[1, ], 0)
    expect_mean(ours[2, ] - plain[2, ], 0)
  }
})

test_that("the latent variables explain every survival and every deletion", {
  set.seed(1)
  X <- rMaternIII(5, softcore(0.2, 0.9), holed_polygon(), latent = TRUE)
  shadowed <- function(Y) {
    within <- t(spatstat.geom::crossdist(X, Y) < X$marks$radius)
    rowSums(within & outer(Y$marks$time, X$marks$time, ">")) > 0
  }
  expect_false(any(shadowed(X)))
  expect_gt(attr(X, "thinned")$n, 20)
  expect_true(all(shadowed(attr(X, "thinned"))))
  expect_true(all(X$marks$radius > 0.2 & X$marks$radius < 0.9))
})

test_that("a mask is filled evenly, and its unit is kept", {
  set.seed(1)
  window <- spatstat.geom::as.mask(holed_polygon(), dimyx = 12)
  spatstat.geom::unitname(window) <- list("metre", "metres", 0.1)
  X <- rMaternIII(1000, 0, window)
  expect_true(all(spatstat.geom::inside.owin(X$x, X$y, window)))
  expected <- 1000 * spatstat.geom::area(window)
  expect_z((X$n - expected) / sqrt(expected))
  expect_identical(spatstat.geom::unitname(X), spatstat.geom::unitname(window))
})

test_that("the result follows spatstat's conventions and set.seed()", {
  expect_s3_class(rMaternIII(50, 0.1, nsim = 2), "solist")
  expect_length(rMaternIII(50, 0.1, drop = FALSE), 1)
  expect_equal(rMaternIII(0, 0.1, latent = TRUE)$n, 0)
  simulate <- function(seed) withr::with_seed(seed, rMaternIII(50L, 0.1))
  expect_identical(simulate(1), simulate(1))
  expect_false(identical(simulate(1), simulate(2)))
})

test_that("bad arguments are named", {
  expect_refusal(rMaternIII(-1, 0.1), "argument", "`kappa`")
  expect_refusal(rMaternIII(10), "argument", "`r` is missing")
  expect_refusal(rMaternIII(10, NA), "argument", "`r`")
  expect_refusal(rMaternIII(10, probabilistic(0.1)), "argument", "number for `prob`")
  expect_refusal(rMaternIII(10, 0.1, "square"), "argument", "`win`")
  expect_refusal(rMaternIII(10, 0.1, nsims = 2), "argument", "Did you mean `nsim`")
  expect_refusal(rMaternIII(1e15, 0.1), "limit", "limit is 2e7")
})

test_that("an image or a function gives the plain simulator's process", {
  set.seed(1)
  window <- holed_polygon()
  Z <- spatstat.geom::as.im(function(x, y) 0.2 + x, spatstat.geom::Frame(window), dimyx = 5)
  retention <- function(x, y) Z[list(x = x, y = y), drop = FALSE] / 6
  statistics <- function(X) c(X$n, sum(X$x))
  plain <- replicate(
    600, statistics(simulate_plainly(list(lambda = 6, radius = 0.5), window, retention)$X)
  )
  by_image <- rMaternIII(Z, 0.5, window, nsim = 600)
  by_function <- rMaternIII(
    function(x, y, a) a * retention(x, y), 0.5, window, a = 6, lmax = 9, nsim = 600
  )
  for (ours in list(by_image, by_function)) {
    for (k in 1:2) expect_mean(sapply(ours, statistics)[k, ] - plain[k, ], 0)
  }
  expect_equal(rMaternIII(Z, 0.5)$window$xrange, c(0, 6))
})

for (covariance in c("squared_exponential", "matern52", "matern32")) {
  description <- paste("a Gaussian process gives the plain simulator's process:", covariance)
  test_that(description, {
    if (covariance == "matern32") skip_calibration() else skip_unless_long(description)
    set.seed(1)
    window <- holed_polygon()
    statistics <- function(X) c(X$n, X$n^2, sum(X$x < 2) * sum(X$x > 4))
    retention <- function(x, y) plogis(plain_gp(cbind(x, y), 2, 1.5, covariance))
    plain <- replicate(
      1500, statistics(simulate_plainly(list(lambda = 3, radius = 0.3), window, retention)$X)
    )
    for (method in c("exact", "basis")) {
      gp <- sigmoid_gp(3, 2, 1.5, covariance, method)
      ours <- sapply(rMaternIII(gp, 0.3, window, nsim = 1500), statistics)
      for (k in 1:3) expect_mean(ours[k, ] - plain[k, ], 0)
    }
  })
}

test_that("a bad intensity is named", {
  expect_refusal(rMaternIII(function(x, y) x, 0.1), "argument", "`lmax`")
  expect_refusal(rMaternIII(function(x, y) 500 * x, 0.1, lmax = 100), "argument", "Raise `lmax`")
  expect_refusal(rMaternIII(function(x, y) -x, 0.1, lmax = 100), "argument", "negative")
  expect_refusal(rMaternIII(sigmoid_gp(10, 1), 0.1), "argument", "`lengthscale`")
  expect_refusal(
    rMaternIII(function(x, y) x, 0.1, stationary = TRUE, lmax = 1), "argument", "`stationary"
  )
})

test_that("a process with types or a varying radius may have no events at all", {
  expect_equal(rMaternIII(c(a = 1e-9, b = 1e-9), multitype(hardcore(0.1), hardcore(0.05)))$n, 0)
  by_size <- hardcore(varying(~marks, list(`(Intercept)` = -2, marks = 0.1)))
  expect_equal(rMaternIII(1e-9, by_size, marks = 1:3)$n, 0)
})
