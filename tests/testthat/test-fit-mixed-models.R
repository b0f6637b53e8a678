# Updates, plots and advice for fits with a field or with groups.

spots <- withr::with_seed(1, rMaternIII(function(x, y) 600 * x^6, 0, lmax = 600))

test_that("an update drops or replaces the field and nested groups, however they are written", {
  updated <- function(fit, change) deparse1(c(formula(suppressMessages(update(fit, change))))[[1]])
  fit <- quick_fit(spots ~ x + gp(sd = 1), NULL, iter = 2)
  expect_equal(updated(fit, ~ . - gp()), "~x")
  expect_equal(updated(fit, ~ . + gp(sd = 2)), "~x + gp(sd = 2)")
  expect_equal(updated(fit, ~ . - x), "~gp(sd = 1)")
  nested <- image_fit(~ stage + (1 | patient / image), NULL, iter = 2)
  expect_equal(updated(nested, ~ . - (1 | patient / image)), "~stage")
  expect_equal(updated(nested, ~ . - (1 | image:patient)), "~stage + (1 | patient)")
})

test_that("each level of a group is plotted with its own design variables", {
  fit <- image_fit(~1, hardcore(~ stage + (1 | patient)), iter = 4)
  details <- matern3:::fit_details(fit)
  fitted <- matern3:::fitted_pattern_at(details, 1)
  draws <- as.matrix(fit)
  deviations <- draws[, paste0("radius:patient_deviation[", 11:14, "]")]
  drawn <- matern3:::varying_curves(
    fitted$model$table$kernels[[1]], fitted, "radius", draws, function(group) deviations, NULL,
    details$patterns
  )[[2]]
  log_radii <- draws[, "radius:(Intercept)"] + outer(draws[, "radius:stagelate"], c(0, 0, 1, 1)) +
    deviations
  expect_equal(unname(drawn$bands[, "75%"]), unname(apply(exp(log_radii), 2, quantile, 0.75)))
})

test_that("the intensity of a field is mapped on a log scale", {
  fit <- quick_fit(spots ~ gp(2, 0.5), NULL, iter = 10, warmup = 30)
  expect_true(all(c("10", "100") %in% drawn_text(plot(fit, "intensity"))$text))
  expect_false("10" %in% drawn_text(plot(fit, "intensity", zlim = c(0, 600)))$text)
  ribbon <- list(limits = c(1, 100), is_log = TRUE)
  expect_equal(matern3:::ribbon_fractions(ribbon, c(1, 10, 100)), c(0, 0.5, 1))
})

test_that("the prior of a correlation between fields is plotted", {
  typed <- spatstat.geom::setmarks(spots, factor(rep_len(c("a", "b", "c"), spots$n)))
  fit <- quick_fit(typed ~ gp(1, 0.5), multitype(hardcore(0.001), NULL), iter = 2)
  parameter <- matern3:::fit_parameters(matern3:::fit_details(fit))[["gp_correlation[a,b]"]]
  at <- c(-0.8, 0, 0.5)
  expect_equal(matern3:::plotted_prior(parameter, at), 2 / pi * sqrt(1 - at^2))
})

test_that("refusals name their cause, and the advice for a lone point works", {
  expect_refusal(matern3(spots ~ gp), "input", "Write `gp\\(\\)`")
  expect_refusal(matern3(spots ~ (1 | marks)), "input", "is a mark.*`multitype")
  expect_refusal(matern3(spots ~ gp(), NULL, loglinear(list(gp_sd = 1))), "argument", "gp\\(sd = 1")
  expect_refusal(image_fit(~1, hardcore(~ (1 | patient)), pooling = "none"), "input", "`pooling`")
  expect_refusal(matern3(spots[1] ~ gp(), hardcore()), "model", "loglinear\\(prior.*`radius`")
  fit <- quick_fit(spots[1] ~ gp(1, 0.5), hardcore(0.1), loglinear(prior_normal(0, 3)), iter = 2)
  expect_s3_class(fit, "matern3")
  wild <- quick_fit(spots ~ gp(sd = 40), NULL, prior_only = TRUE, iter = 10)
  expect_refusal(simulate(wild, 10, seed = 1), "limit", "`gp\\(sd = 1\\)`")
})
