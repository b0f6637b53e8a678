test_that("draws with one mode seldom seem to have more", {
  set.seed(1)
  quantiles <- unimodal_quantiles()
  for (name in names(quantiles)) {
    alarms <- sum(replicate(50, nrow(matern3:::find_modes(chain_of(quantiles[[name]]))) > 1))
    expect_lte(alarms, qbinom(1 - 1e-4, 50, 0.01), label = name)
  }
})

test_that("the lumps of a slow chain are not taken for modes", {
  set.seed(1)
  alarms <- sum(replicate(100, nrow(matern3:::find_modes(chain_of(qunif, 4000, 0.95))) > 1))
  expect_lte(alarms, qbinom(1 - 1e-4, 100, 0.01))
})

test_that("modes are found, with their locations and probabilities, in any unit", {
  set.seed(1)
  fractions <- c(0.5, 0.3, 0.2)
  draws <- rnorm(4000, sample(c(0, 6, 12), 4000, TRUE, fractions))
  for (unit in c(1e-9, 1, 1e9)) {
    modes <- matern3:::find_modes(unit * draws)
    expect_equal(round(modes$mode / unit), c(0, 6, 12))
    expect_z((modes$probability - fractions) / sqrt(fractions * (1 - fractions) / 4000))
  }
  expect_equal(nrow(matern3:::find_modes(rpois(2000, c(2, 20)))), 2)
  expect_equal(nrow(matern3:::find_modes(rep(3, 500))), 1)
})

test_that("a printed fit says that the pines' radius has several modes", {
  skip_if_not_installed("spatstat.data")
  fit <- matern3(pines(), seed = 1)
  modes <- summary(fit)$modes
  expect_equal(unique(modes$parameter), "radius")
  expect_true(min(modes$mode) < coef(fit)[["radius"]] && coef(fit)[["radius"]] < max(modes$mode))
  text <- paste(capture.output(print(fit)), collapse = " ")
  expect_match(text, "`radius` has 2 modes")
  expect_advice_runs(grep("modes", summary(fit)$notes, value = TRUE), fit)
})

test_that("the quick test for a trough clears no draws that have several modes", {
  withr::local_seed(1)
  mixture <- function(k) {
    draws <- rt(1000, 3 + k %% 20) + runif(1, 1.5, 6) * (runif(1000) < runif(1, 0.03, 0.5))
    if (k %% 3 == 0) round(3 * draws) else draws
  }
  samples <- lapply(1:200, mixture)
  has_several <- vapply(samples, function(draws) nrow(matern3:::find_modes(draws)) > 1, NA)
  is_suspect <- vapply(samples, matern3:::may_have_trough, NA)
  expect_gt(sum(has_several), 40)
  expect_true(all(is_suspect[has_several]))
  expect_gt(sum(!is_suspect), 20)
})

test_that("the quantiles of draws are those of quantile()", {
  probabilities <- c(0, 0.025, 0.5, 0.9, 1)
  for (draws in withr::with_seed(1, list(3, c(1, Inf), rnorm(101), rpois(200, 2) + 0))) {
    expect_identical(
      matern3:::draw_quantiles(draws, probabilities), unname(quantile(draws, probabilities))
    )
  }
})
