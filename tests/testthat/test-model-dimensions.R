skip_if_not_installed("posterior")

box3 <- spatstat.geom::box3

test_that("rods on a line cover the fraction that is known exactly", {
  set.seed(1)
  known <- c(`0.5` = 0.325656, `1` = 0.471425, `2` = 0.593460, `5` = 0.684570, `10` = 0.716074)
  for (rate in names(known)) {
    made <- rMaternIII(as.numeric(rate), 1, c(0, 1000), stationary = TRUE, nsim = 100)
    expect_mean(lengths(made) / 1000, known[[rate]])
  }
})

test_that("the simulator agrees with the plain one on a line, in a box and for a train", {
  set.seed(1)
  agree <- function(window, train = FALSE) {
    truth <- list(lambda = 3, radius = 0.7, prob = 0.8)
    plain <- replicate(300, simulate_plainly(truth, window, train = train)$n_thinned)
    simulated <- rMaternIII(
      3, probabilistic(0.7, 0.8), window, nsim = 300, latent = TRUE, times = if (train) "position"
    )
    count <- function(X) if (inherits(X, "pp3")) spatstat.geom::npoints(X) else NROW(X)
    simulated <- vapply(lapply(simulated, attr, "thinned"), count, 0)
    expect_z((mean(simulated) - mean(plain)) / sqrt((var(simulated) + var(plain)) / 300))
  }
  agree(plain_box(15))
  agree(plain_box(15), train = TRUE)
  agree(plain_box(3, 2, 2))
  agree(plain_box(2, 2, 2, 1.5))
})

test_that("a train with a fixed dead time has its conjugate posterior", {
  spikes <- c(1, 3.5, 6, 7.25, 9.5)
  fit <- matern3(
    spikes, hardcore(1), prior_gamma(2, 3), window = c(0, 10), times = "position", iter = 2000,
    seed = 1
  )
  # The last dead time runs past the end, so 4.5 of the 10 are closed.
  lambda <- as.matrix(fit)[, "lambda"]
  expect_gt(ks.test(lambda, pgamma, 2 + 5, 3 + 5.5)$p.value, 1e-4)
  expect_mean(as.matrix(fit)[, "n_thinned"], 4.5 * 7 / 8.5)
})

test_that("a train with uniform dead times has the posterior that quadrature gives", {
  gaps <- c(0.5, 0.9, 0.7, 1.6, 0.6, 1.1, 0.8, 2.1, 0.55, 1, 1.3, 0.75)
  spikes <- cumsum(c(0.4, gaps))
  end <- max(spikes) + 2
  model <- softcore(prior_uniform(0, 0.5), prior_uniform(0.5, 1.5))
  fit <- matern3(
    spikes, model, prior_gamma(8, 4), window = c(0, end), times = "position", seed = 1,
    iter = if (long_tests()) 50000 else 5000
  )

  middles <- function(from, to) from + (to - from) * (1:100 - 0.5) / 100
  at <- expand.grid(
    lambda = middles(0, 8), radius_min = middles(0, 0.5), radius_max = middles(0.5, 1.5)
  )
  # A dead time ends before the next spike, and takes its length out of the exposure.
  survival <- function(gap) {
    (exp(at$lambda * pmin(gap, at$radius_max)) - exp(at$lambda * at$radius_min)) /
      (at$lambda * (at$radius_max - at$radius_min))
  }
  weights <- dgamma(at$lambda, 8 + length(spikes), 4 + end) *
    Reduce(`*`, lapply(c(gaps, Inf), survival))
  exact <- cbind(vapply(at, weighted.mean, 0, weights), 0)
  expect_z(z_scores(fit, exact))
})

test_that("time rescaling accepts the model of a train, and rejects a wrong one", {
  set.seed(1)
  spikes <- rMaternIII(3, probabilistic(1, 0.9), c(0, 600), times = "position")
  check <- function(repulsion) {
    fit <- quick_fit(spikes, repulsion, window = c(0, 600), times = "position", warmup = 100)
    predictive_check(fit, nsim = 99, seed = 1)
  }
  expect_named(check(probabilistic())$patterns, c("intervals", "rescaled"))
  expect_gt(check(probabilistic())$p_value, 0.01)
  expect_equal(check(hardcore())$patterns$rescaled$p_value, 0.01)
})

test_that("a pp3, a ppx, a matrix and a data frame of the same points give the same draws", {
  set.seed(1)
  X <- rMaternIII(60, 0.2, box3())
  at <- spatstat.geom::coords(X)
  cube <- spatstat.geom::boxx(0:1, 0:1, 0:1)
  draws <- function(...) as.matrix(quick_fit(..., iter = 5))
  expect_identical(draws(spatstat.geom::ppx(at, cube)), draws(X))
  expect_identical(draws(unname(as.matrix(at)), window = cube), draws(X))
  expect_identical(draws(at[3:1], window = box3()), draws(X))
})

test_that("a change of unit scales the intensity by the power of the dimension", {
  set.seed(1)
  for (axes in c(1, 3, 5)) {
    window <- do.call(plain_box, as.list(rep(1, axes)))
    X <- matrix(runif(20 * axes), 20)
    fits <- lapply(c(1, 4), function(unit) quick_fit(unit * X, window = unit * window, iter = 2))
    expect_equal(coef(fits[[2]]) * c(4^axes, 1 / 4, 1), coef(fits[[1]]))
  }
})

test_that("points outside their box are counted, and a wider window takes them", {
  skip_if_not_installed("spatstat.data")
  expect_refusal(matern3(spatstat.data::osteo$pts), "input", "X\\[\\[.*outside its window.*wider")
  X <- spatstat.geom::pp3(c(0.2, 0.5, 1.1), 1:3 / 4, 3:1 / 4, box3())
  expect_equal(nobs(quick_fit(X, window = box3(c(0, 1.2), 0:1, 0:1))), 3)
})

test_that("a combination with no meaning gets one clear error", {
  line <- function(...) matern3(1:9 + sin(1:9) / 3, ..., window = c(0, 10))
  four <- function(X = matrix(1:12 / 13, 3), ...) matern3(X, ..., window = plain_box(1, 1, 1, 1))
  exact <- sigmoid_gp(method = "exact")
  expect_refusal(matern3(rMaternIII(50, 0), times = "position"), "model", "on a line")
  expect_refusal(line(times = "position", edge = "open"), "model", "takes no `edge`")
  expect_refusal(line(times = "position", sampler = "gibbs"), "argument", "needs none")
  expect_refusal(line(intensity = exact, times = "position"), "model", "basis")
  expect_refusal(line(intensity = exact, edge = "open"), "model", "basis")
  expect_refusal(line(sampler = "collapsed"), "argument", "exact areas")
  expect_refusal(four(edge = "open"), "model", "at most 3")
  expect_refusal(four(matrix(1:12 / 13, 3) ~ x), "model", "3")
  expect_refusal(matern3(list(rMaternIII(50, 0), rMaternIII(50, 0, box3()))), "input", "2 and 3")
  expect_refusal(matern3(matrix(0.5, 3, 9), window = matrix(0:1, 2, 9)), "limit", "limit is 8")
  expect_refusal(spatstat.explore::envelope(line(iter = 2)), "model", "predictive_check")
  expect_refusal(predictive_check(line(iter = 2), "J"), "argument", "`fun`")
})
