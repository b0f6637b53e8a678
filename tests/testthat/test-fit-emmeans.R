# The draws that emmeans gives, against combinations of the fit's columns.

skip_if_not_installed("emmeans")

emm_draws <- function(grid) {
  unname(as.matrix(coda::as.mcmc(grid, sep.chains = FALSE, names = FALSE)))
}

fit <- image_fit(
  ~ stage + scale(dose) + (1 | patient),
  probabilistic(~ stage + log(size) + (1 | patient), prob = ~stage)
)
draws <- as.matrix(fit)

test_that("each part has its means and contrasts, on the scale of its link", {
  means <- emmeans::emmeans(fit, revpairwise ~ stage)
  expect_equal(emm_draws(means$contrasts), unname(draws[, "stagelate", drop = FALSE]))
  expect_equal(emm_draws(means$emmeans)[, 1], draws[, "(Intercept)"])
  dose <- image_design()$dose
  at_dose <- emmeans::emmeans(fit, ~stage, at = list(dose = 7))
  slope <- draws[, "scale(dose)"] * (7 - mean(dose)) / sd(dose)
  expect_equal(emm_draws(at_dose)[, 1], draws[, "(Intercept)"] + slope)

  radius <- emmeans::emmeans(fit, revpairwise ~ stage, part = "radius", type = "response")
  log_size <- log(mean(image_cells()$size))
  early <- draws[, "radius:(Intercept)"] + log_size * draws[, "radius:log(size)"]
  expect_equal(summary(radius$emmeans)$radius[1], median(exp(early)))
  expect_equal(summary(radius$contrasts)$ratio, median(exp(draws[, "radius:stagelate"])))

  prob <- emmeans::emmeans(fit, revpairwise ~ stage, part = "prob", type = "response")
  expect_equal(summary(prob$emmeans)$prob[1], median(plogis(draws[, "prob:(Intercept)"])))
  expect_equal(summary(prob$contrasts)$odds.ratio, median(exp(draws[, "prob:stagelate"])))
  expect_length(coda::as.mcmc(prob$emmeans), length(fit))
})

test_that("a polynomial keeps the basis of the fit", {
  fit <- image_fit(~ poly(dose, 2), NULL, iter = 4)
  terms <- cbind(1, predict(poly(image_design()$dose, 2), 7))
  expected <- unname(as.matrix(fit) %*% t(terms))
  expect_equal(emm_draws(emmeans::emmeans(fit, ~dose, at = list(dose = 7))), expected)
})

test_that("types and their pairs are factors", {
  fit <- image_fit(~stage, multitype(probabilistic(~stage), by = "lineage"))
  draws <- as.matrix(fit)
  by_type <- emmeans::emmeans(fit, revpairwise ~ stage | type)$contrasts
  expect_equal(emm_draws(by_type), unname(draws[, c("stagelate[a]", "stagelate[b]")]))
  by_pair <- emmeans::emmeans(fit, revpairwise ~ stage | pair, part = "radius")$contrasts
  expect_equal(as.character(summary(by_pair)$pair), c("a,a", "b,b"))
  expect_equal(emm_draws(by_pair)[, 2], draws[, "radius:stagelate[b,b]"])
})

test_that("a covariate is at its mean over the window, and an offset and a fixed slope count", {
  side <- function(x, y) factor(ifelse(y < 50, "low", "high"), c("low", "high"))
  k <- 3
  fit <- quick_fit(pines() ~ x + y + side + offset(log(k * x)), NULL, loglinear(list(y = 0.01)))
  draws <- as.matrix(fit)
  low <- draws[, "(Intercept)"] + 48 * draws[, "x"] + 50 * 0.01 + log(3 * 48)
  expected <- cbind(low, low + draws[, "sidehigh"], deparse.level = 0)
  expect_equal(emm_draws(emmeans::emmeans(fit, ~side)), expected)
})

test_that("a part without a formula or without shared coefficients is refused", {
  expect_error(emmeans::emmeans(fit, ~stage, part = "core"), "`part` must be")
  plain <- image_fit(~ stage + x, hardcore(), iter = 2)
  expect_error(emmeans::emmeans(plain, ~stage, part = "radius"), "no formula for `radius`")
  expect_error(emmeans::emmeans(plain, ~stage), "its own `x`. Fit with `intensity = loglinear")
  shared <- suppressMessages(update(plain, intensity = loglinear(shared = TRUE)))
  expect_s4_class(emmeans::emmeans(shared, ~stage), "emmGrid")
  expect_error(emmeans::emmeans(quick_fit(iter = 2), ~1), "no formula for `intensity`")
})

test_that("the output says that a field is at zero", {
  with_field <- image_fit(~ stage + gp(1, 0.5), NULL, iter = 2)
  expect_output(print(emmeans::emmeans(with_field, ~stage)), "gp() is at zero", fixed = TRUE)
  expect_no_match(capture.output(print(emmeans::emmeans(fit, ~stage))), "gp()", fixed = TRUE)
})
