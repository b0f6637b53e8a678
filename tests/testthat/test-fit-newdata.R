# Predictions and simulations for the new patterns of `newdata`, and of the field.

location <- data.frame(x = 0.3, y = 0.6)

at_location <- function(fit, newdata, ...) {
  unname(unlist(predict(fit, ..., locations = location, newdata = newdata)))
}

# For each row of `newdata`, the parameters of its new pattern in every draw.
new_values_of <- function(fit, newdata) {
  details <- matern3:::fit_details(fit)
  patterns <- matern3:::new_patterns(fit, details, newdata, 1)
  lapply(unname(patterns), matern3:::pattern_values, fit = fit, details = details)
}

test_that("both formulas take new design variables, with the constants of the fit", {
  rhs <- ~ relevel(factor(stage), "late") + scale(dose) + I((dose - mean(dose)) * x)
  fit <- image_fit(rhs, hardcore(~ stage + log(dose)), loglinear(shared = TRUE))
  draws <- as.matrix(fit)
  new <- data.frame(stage = c("early", "late"), dose = c(7, 0.5), row.names = c("p", "q"))
  centred <- new$dose - mean(image_design()$dose)
  terms <- cbind(1, 1:0, centred / sd(image_design()$dose), centred * location$x)
  expect_equal(at_location(fit, new), colMeans(exp(draws[, 1:4] %*% t(terms))))
  radii <- exp(draws[, startsWith(colnames(draws), "radius")] %*% rbind(1, 0:1, log(new$dose)))
  expect_equal(at_location(fit, new, "radius"), colMeans(radii))

  simulated <- simulate(fit, 5, seed = 1, newdata = new)
  expect_named(simulated, c("p", "q"))
  for (k in 1:2) {
    closest <- vapply(simulated[[k]], spatstat.geom::minnndist, 0)
    expect_true(all(closest > radii[attr(simulated[[k]], "draw"), k]))
  }

  expect_refusal(at_location(fit, new["dose"]), "argument", "`stage`, which is missing from")
  expect_refusal(at_location(fit, replace(new, "stage", "mid")), "input", "\"mid\", which the fit")
  expect_refusal(at_location(fit, replace(new, "dose", "high")), "argument", "`dose` holds numbers")
  expect_refusal(at_location(fit, new[0, ]), "argument", "`newdata`")
})

test_that("simulated counts follow the new row, in any window", {
  fit <- image_fit(~ dose + (1 | patient), NULL)
  window <- spatstat.geom::owin(c(0, 3), c(0, 1))
  new <- data.frame(dose = 12, patient = 13)
  simulated <- simulate(fit, 40, 1, window, newdata = new)[[1]]
  draws <- as.matrix(fit)[attr(simulated, "draw"), ]
  means <- 3 * exp(draws[, "(Intercept)"] + 12 * draws[, "dose"] + draws[, "patient_deviation[13]"])
  expect_z(sum(vapply(simulated, spatstat.geom::npoints, 0L) - means) / sqrt(sum(means)))
})

test_that("a level that the fit has not seen gets a new deviation, which its rows share", {
  fit <- image_fit(~ stage + (1 | patient), hardcore(), pooling = "hierarchical", iter = 200)
  draws <- as.matrix(fit)
  expect_standard_normal <- function(z) {
    expect_mean(z, 0)
    expect_mean(z^2, 1)
  }
  values <- new_values_of(fit, data.frame(stage = "late", patient = c(12, 99, 99, 98, NA)))
  deviations <- vapply(values, function(x) x[, "patient_deviation[11]"], draws[, 1])
  expect_equal(deviations[, 1], draws[, "patient_deviation[12]"])
  expect_equal(deviations[, 2], deviations[, 3])
  z <- deviations[, 3:5] / draws[, "patient_sd"]
  expect_standard_normal(as.vector(z))
  expect_mean(z[, 1] * z[, 2], 0)
  expect_standard_normal(values[[1]][, "intercept_deviation"] / draws[, "intercept_sd"])
  log_radii <- log(values[[1]][, "radius"])
  expect_standard_normal((log_radii - draws[, "radius_meanlog"]) / draws[, "radius_sdlog"])

  withr::local_seed(1)
  before <- .Random.seed
  new <- data.frame(stage = "late")
  expect_identical(at_location(fit, new), at_location(fit, new))
  expect_identical(.Random.seed, before)
  # A row with a fitted id is that pattern.
  expect_equal(at_location(fit, image_design()[8:1, ]), rev(at_location(fit, NULL)))
})

test_that("the groups of a kernel take the levels of the row, also of a variable in a fixed term", {
  radius <- ~ stage + (1 | stage:patient) + (1 | lineage)
  fit <- image_fit(~stage, hardcore(radius), iter = 100)
  draws <- as.matrix(fit)
  column <- function(name) draws[, paste0("radius:", name)]
  new <- data.frame(stage = "late", patient = c(14, 99))
  fixed <- column("(Intercept)") + column("stagelate")
  shared <- fixed + column("stage:patient_deviation[late:14]")
  radii <- exp(shared + column("lineage_deviation[b]"))
  expect_equal(at_location(fit, new, "radius", marks = list(lineage = "b"))[1], mean(radii))
  simulated <- simulate(fit, 10, seed = 1, newdata = new)[[1]]
  least <- pmin(radii, exp(shared + column("lineage_deviation[a]")))
  closest <- vapply(simulated, spatstat.geom::minnndist, 0)
  expect_true(all(closest > least[attr(simulated, "draw")]))
  unseen <- new_values_of(fit, new)[[2]][, "radius:stage:patient_deviation[early:11]"]
  expect_mean((unseen / column("stage:patient_sd"))^2, 1)
})

test_that("new patterns need shared parameters", {
  fit <- image_fit(~1, hardcore(~stage), iter = 2)
  new <- data.frame(stage = "late")
  expect_refusal(simulate(fit, newdata = new), "model", "own `lambda`.*loglinear\\(shared = TRUE")
  expect_length(at_location(fit, new, "radius"), 1)
  shared <- suppressMessages(update(fit, intensity = loglinear(shared = TRUE)))
  expect_length(simulate(shared, newdata = new), 1)
  expect_refusal(predict(quick_fit(iter = 2), newdata = new), "argument", "several patterns")
})

test_that("the field is predicted, and kept in a simulation unless it is to be new", {
  X <- withr::with_seed(1, rMaternIII(function(x, y) ifelse(x < 0.5, 400, 20), 0, lmax = 400))
  fit <- quick_fit(X ~ gp(1, 0.3), NULL, loglinear(list(`(Intercept)` = log(100))), warmup = 40)
  # The predicted field is interpolated, so it matches the intensity only at the centres of the
  # pixels.
  centres <- data.frame(
    matern3:::pixel_locations(matern3:::fitted_pattern_at(attr(fit, "matern3"), 1))
  )
  nearest <- function(x) which.min((centres$x - x)^2 + (centres$y - 0.5)^2)
  locations <- centres[c(nearest(0.2), nearest(0.8)), ]
  field <- predict(fit, "field", 1, locations)
  expect_equal(100 * exp(field), predict(fit, "primary", 1, locations))
  expect_gt(field[1], field[2] + 1)
  left_fractions <- function(...) {
    vapply(simulate(fit, 40, seed = 1, ...), function(Y) mean(Y$x < 0.5), 0)
  }
  expect_gt(min(left_fractions()), 0.7)
  expect_mean(left_fractions(new_field = TRUE), 0.5)

  plain <- quick_fit(iter = 2)
  expect_refusal(predict(plain, "field"), "model", "needs `gp\\(\\)`")
  expect_refusal(plot(plain, "field"), "model", "needs `gp\\(\\)`")
  expect_refusal(simulate(plain, new_field = TRUE), "model", "`new_field = TRUE` needs")
})

test_that("a field's simulated counts have the means of its draws, in a part of the window", {
  X <- withr::with_seed(1, rMaternIII(function(x, y) 400 * x^2, 0, lmax = 400))
  times <- seq_len(X$n) / X$n
  fit <- quick_fit(X ~ gp(1, 0.3), NULL, times = times, period = c(0, 2), iter = 25)
  disc <- spatstat.geom::disc(0.25, c(0.7, 0.4))
  simulated <- simulate(fit, 50, seed = 1, window = disc)
  expected <- 50 * 2 * spatstat.geom::integral(predict(fit, locations = disc))
  expect_z((sum(vapply(simulated, spatstat.geom::npoints, 0L)) - expected) / sqrt(expected))
})

test_that("a printed fit and its default plots leave out the deviations", {
  fit <- image_fit(~ stage + (1 | patient), hardcore(), iter = 4)
  has_deviations <- function(text) any(grepl("patient_deviation", text, fixed = TRUE))
  expect_false(any(grepl("^ *patient_deviation", capture.output(print(fit)))))
  expect_output(print(fit), "In `summary\\(fit\\)`: .* 4 deviations")
  expect_true(has_deviations(capture.output(summary(fit))))
  expect_true(has_deviations(tidy(fit)$term) && has_deviations(names(coef(fit))))
  expect_false(has_deviations(drawn_text(plot(fit, "trace"))$text))
  expect_true(all(11:14 %in% drawn_text(plot(fit, parameters = "patient_deviation"))$text))
})

test_that("envelopes and checks take new fields, but no new patterns", {
  X <- withr::with_seed(1, rMaternIII(function(x, y) ifelse(x < 0.5, 200, 20), 0, lmax = 200))
  fit <- quick_fit(X ~ gp(1, 0.3), NULL, iter = 4)
  simulated <- simulate(fit, 3, seed = 1, new_field = TRUE)
  counts <- unname(vapply(simulated, spatstat.geom::npoints, 0L))
  check <- predictive_check(fit, spatstat.geom::npoints, 3, seed = 1, new_field = TRUE)
  expect_equal(drop(check$patterns[[1]]$simulated), counts)
  band <- spatstat.explore::envelope(fit, nsim = 3, seed = 1, new_field = TRUE, savepatterns = TRUE)
  expect_equal(attr(band, "simpatterns")[[3]]$x, simulated[[3]]$x)
  expect_refusal(spatstat.explore::envelope(fit, newdata = location), "argument", "`simulate\\(fit")
  expect_refusal(predictive_check(fit, newdata = location), "argument", "`simulate\\(fit")

  train <- quick_fit(sort(X$x) ~ gp(1, 0.3), window = 0:1, times = "position", iter = 2)
  expect_length(predictive_check(train, nsim = 2, new_field = TRUE)$patterns, 1)
  expect_refusal(predictive_check(train, "rescaled", new_field = TRUE), "argument", "fitted field")
})

test_that("a mean that a few draws dominate is reported, and so is a misspelt group", {
  fit_with <- function(sd) {
    image_fit(~ (1 | patient), NULL, loglinear(list(patient_sd = sd)), iter = 100)
  }
  wide <- fit_with(6)
  new <- data.frame(patient = 98:99)
  expect_warning(at_location(wide, new), "\"median\"", class = "matern3_convergence_warning")
  expect_silent(at_location(wide, new, statistic = "median"))
  narrow <- fit_with(0.3)
  expect_silent(at_location(narrow, cbind(new, note = "a")))
  expect_silent(at_location(narrow, data.frame(dose = 1)))
  expect_message(at_location(narrow, data.frame(Patient = 11)), "lacks `patient`.*`Patient`")
})

test_that("a summary of a design variable keeps its value in a fit of two patterns", {
  Y <- withr::with_seed(1, list(rMaternIII(30, 0.03), rMaternIII(50, 0.03)))
  fit <- quick_fit(Y ~ I(dose - mean(dose)), NULL, data = data.frame(dose = c(1, 3)), iter = 4)
  log_intensities <- drop(as.matrix(fit) %*% c(1, 7 - 2))
  expect_equal(at_location(fit, data.frame(dose = 7)), mean(exp(log_intensities)))
  skip_if_not_installed("emmeans")
  means <- emmeans::emmeans(fit, ~dose, at = list(dose = 7))
  expect_equal(summary(means)$emmean, median(log_intensities))
})
