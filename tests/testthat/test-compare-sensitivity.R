skip_if_not_installed("spatstat.data")

test_that("the shift is that of a conjugate posterior, in any unit", {
  # With the prior raised to the power k, the posterior is a gamma with shape 1 + 39 k + 71 and rate
  # 8000 k + 9600.
  fit <- quick_fit(pines(), NULL, prior_gamma(40, 8000), iter = 4000)
  mean_at <- function(k) (72 + 39 * k) / (8000 * k + 9600)
  expected <- log(2) * (mean_at(1.001) - mean_at(0.999)) / 0.002 / (sqrt(111) / 17600)
  sensitivity <- prior_sensitivity(fit)
  # The log prior is nearly linear in the draws, so the shift has the error of a standard deviation.
  expect_z((sensitivity$shift / expected - 1) * sqrt(8000))
  expect_true(sensitivity$sensitive)
  other <- quick_fit(spatstat.geom::rescale(pines()), NULL, prior_gamma(40, 80), iter = 4000)
  expect_equal(prior_sensitivity(other), sensitivity)
})

test_that("the sensitivity is the slope of the cumulative Jensen-Shannon distance", {
  fit <- quick_fit(pines(), NULL, prior_gamma(40, 8000), iter = 200)
  distance <- function(x, weights) {
    P <- head(seq_along(x) / length(x), -1)
    Q <- head(cumsum(weights[order(x)]) / sum(weights), -1)
    both <- P * log2(2 * P / (P + Q)) + Q * log2(2 * Q / (P + Q))
    sqrt(sum(diff(sort(x)) * both) / sum(diff(sort(x)) * (P + Q)))
  }
  x <- as.matrix(fit)[, "lambda"]
  weights <- dgamma(x, 40, 8000)^0.001
  expected <- max(distance(x, weights), distance(-x, weights)) / log2(1.001)
  expect_equal(prior_sensitivity(fit)$sensitivity, expected, tolerance = 0.005)
})

test_that("a weak prior moves nothing much, and a flat one nothing", {
  sensitivity <- prior_sensitivity(quick_fit(pines(), hardcore(), iter = 200))
  expect_equal(sensitivity$parameter, c("lambda", "radius"))
  expect_false(any(sensitivity$sensitive))
  flat <- prior_sensitivity(quick_fit(pines(), hardcore(prior_flat()), prior_uniform(0, 1)))
  expect_equal(flat$sensitivity, c(0, 0))
  expect_refusal(prior_sensitivity(quick_fit(iter = 2)), "input", "only 4 draws")
})

test_that("an empty pattern's wild prior is flagged, and leaves the other pattern alone", {
  vague <- prior_gamma(0.001, 0.001)
  patterns <- list(pines(), pines()[integer()])
  for (model in list(list(hardcore(), "shared"), list(hardcore(), "none"), list(NULL, "shared"))) {
    fit <- heard(quick_fit(patterns, model[[1]], vague, pooling = model[[2]], iter = 200))$value
    expect_warning(sensitivity <- prior_sensitivity(fit), "`lambda\\[2]`.* not reliable")
    expect_false(anyNA(sensitivity))
    expect_equal(sensitivity$reliable[1:2], c(TRUE, FALSE))
    # The first pattern's intensity is moved only by its own prior.
    lambda <- as.matrix(fit)[, "lambda[1]"]
    logs <- dgamma(lambda, 0.001, 0.001, log = TRUE)
    expect_equal(sensitivity$shift[1], log(2) * cov(lambda, logs) / sd(lambda))
    expect_false(sensitivity$sensitive[1])
  }
})

test_that("draws that underflow to zero give figures, with the reason to doubt them", {
  errors <- imperfect(spurious = prior_gamma(0.001, 0.001))
  fit <- quick_fit(withr::with_seed(1, rMaternIII(60, 0.07)), observation = errors, iter = 100)
  expect_warning(sensitivity <- prior_sensitivity(fit), "gamma with a tiny shape")
  expect_true(all(is.finite(c(sensitivity$sensitivity, sensitivity$shift))))
  expect_false(sensitivity$reliable[sensitivity$parameter == "spurious"])
})
