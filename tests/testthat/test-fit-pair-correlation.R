skip_if_not_installed("spatstat.model")
suppressPackageStartupMessages(withr::local_package("spatstat.model"))

set.seed(1)
repulsion <- multitype(probabilistic(0.8, 0.9), hardcore(0.4))
lambda <- c(a = 0.7, b = 1.5)
mosaic <- function(side) rMaternIII(lambda, repulsion, square(side), stationary = TRUE)
# The priors are so narrow that the fit has the true values.
known <- function(value) prior_uniform(value, value * (1 + 1e-9))
fit <- quick_fit(mosaic(5), repulsion, lapply(lambda, known), iter = 5)

# Compares a model's values with the mean of some estimates, which have a column for each pattern.
# The model's own simulations have more points than those patterns together, and so less error.
expect_agreement <- function(values, estimates) {
  expect_z((values - rowMeans(estimates)) / sqrt(2 * apply(estimates, 1, var) / ncol(estimates)))
}

test_that("the functions agree with spatstat's estimates, within and between types", {
  skip_calibration()
  patterns <- replicate(40, mosaic(60), simplify = FALSE)
  r <- seq(0, 4, 0.05)
  at <- match(c(12, 16, 20, 30, 50, 80), round(r / 0.05))
  for (pair in list(NULL, c("a", "a"), c("a", "b"))) {
    estimates <- vapply(patterns, function(X) {
      if (is.null(pair)) {
        return(Kest(X, r = r, correction = "translate")$trans)
      }
      Kcross(X, pair[1], pair[2], r = r, correction = "translate")$trans
    }, r)
    expect_agreement(Kmodel(fit, pair[1], pair[2])(r[at]), estimates[at, ])
    # The mean pair correlation in a ring is the rise of K over the ring's area.
    g <- pcfmodel(fit, pair[1], pair[2])
    ring_mean <- function(k) weighted.mean(g(r[k] - (1:50 - 0.5) / 500), r[k] - (1:50 - 0.5) / 500)
    rings <- (estimates[at, ] - estimates[at - 2, ]) / (pi * (r[at]^2 - r[at - 2]^2))
    expect_agreement(vapply(at, ring_mean, 0), rings)
  }
})

test_that("a hard core is sharp, and the result is the same without R's generator", {
  seed <- .Random.seed
  g <- pcfmodel(fit, "a", "b")
  expect_identical(.Random.seed, seed)
  expect_equal(g(c(0, 0.399, 100, NA)), c(0, 0, 1, NA))
  expect_gt(g(0.401), 1)
  expect_identical(pcfmodel(fit, 2, 1)(1:20 / 10), g(1:20 / 10))
  expect_refusal(g(-1), "argument", "at least 0")
})

test_that("a train with a dead time has the K function of a renewal process", {
  skip_calibration()
  train <- quick_fit(1:9, hardcore(0.5), known(2), window = c(0, 10), times = "position", iter = 5)
  r <- c(0.7, 1, 1.5, 2)
  # The rate is 1, and the kth next spike comes after k dead times and a gamma wait.
  later <- vapply(r, function(r) sum(pgamma(r - 0.5 * 1:4, 1:4, 2)), 0)
  # The counts vary less than Poisson counts do.
  error <- 2 * sqrt(later / (k_draws * stationary_points))
  expect_z((Kmodel(train)(r) - 2 * later) / error)
})

test_that("a nearly regular train keeps its swings, and then their mean", {
  train <- quick_fit(1:9, hardcore(0.9), known(10), window = c(0, 10), times = "position", iter = 5)
  r <- c(4.3, 5.7, 8.3, 12.7, 100.3)
  later <- vapply(r, function(r) sum(pgamma(r - 0.9 * 1:120, 1:120, 10)), 0)
  # A count has the variance of a renewal process, and at most 1 / 4 more from being whole. The
  # estimator divides by n (n - 1), which raises so regular a K by one part in n.
  simulated <- pmin(r, train_k_reaches)
  error <- 2 * sqrt((0.01 * simulated + 1 / 4) / (k_draws * stationary_points))
  bias <- 2 * simulated / stationary_points
  expect_z((Kmodel(train)(r) - 2 * later) / (error + bias))
})

test_that("a Poisson process is exact, a study gives a list, and a trend gives a message", {
  patterns <- list(first = rMaternIII(30, 0), second = rMaternIII(30, 0))
  poisson <- quick_fit(patterns ~ x, NULL, iter = 5)
  expect_message(K <- Kmodel(poisson), "varies in space", class = "matern3_message")
  expect_named(K, names(patterns))
  expect_equal(K$second(0:3), pi * (0:3)^2)
  expect_equal(suppressMessages(pcfmodel(poisson))$first(0:3), rep(1, 4))
  expect_refusal(Kmodel(poisson, "a"), "argument", "this fit has none")
})

test_that("bad types and arguments are refused", {
  expect_refusal(pcfmodel(fit, "c"), "argument", "`i` must be one of the types `a` and `b`")
  expect_refusal(pcfmodel(fit, "a", 3), "argument", "`j`")
  expect_refusal(Kmodel(fit, j = "a"), "argument", "`i`")
  expect_refusal(Kmodel(fit, r = 1), "argument", "no argument `r` for the distances")
  expect_refusal(pcfmodel(fit, 0:10 / 10), "argument", "a function that takes them")
})

test_that("with sizes, the K function is that of patterns with the observed sizes", {
  skip_calibration()
  by_size <- hardcore(varying(~ log(size), list(`(Intercept)` = log(0.5), `log(size)` = 1)))
  sizes <- data.frame(size = c(0.5, 1, 2))
  X <- rMaternIII(2, by_size, square(6), marks = sizes)
  observed <- data.frame(size = unlist(marks(X)))
  r <- seq(0, 1.5, 0.05)
  estimates <- replicate(40, {
    pattern <- rMaternIII(2, by_size, square(40), marks = observed, stationary = TRUE)
    Kest(unmark(pattern), r = r, correction = "translate")$trans
  })
  at <- c(9, 16, 21, 31)
  expect_agreement(Kmodel(quick_fit(X, by_size, known(2), iter = 5))(r[at]), estimates[at, ])
})
