# Groups in a kernel's formula. Their calibration is in test-run-calibration.R.

nested <- probabilistic(~ stage + (1 | patient / image), ~ size + (1 | lineage))
fit <- image_fit(~1, nested)
draws <- as.matrix(fit)

test_that("a group has a standard deviation with a prior, and a deviation for each level", {
  columns <- c(
    "radius:patient_sd", "radius:patient:image_sd", "radius:patient_deviation[14]",
    "radius:patient:image_deviation[12:i3]", "prob:lineage_sd", "prob:lineage_deviation[b]"
  )
  expect_equal(setdiff(columns, colnames(draws)), character())
  expect_length(grep("_deviation", colnames(draws)), 4 + 8 + 2)
  expect_output(
    print(prior_summary(fit)), "prob:lineage_sd +~ gamma\\(shape = 2, rate = 2\\), by def"
  )
  fixed <- image_fit(~1, hardcore(varying(~ (1 | patient), list(patient_sd = 1e-4))), iter = 5)
  expect_false("radius:patient_sd" %in% colnames(fixed[[1]]))
  expect_lt(max(abs(as.matrix(fixed)[, "radius:patient_deviation[11]"])), 6e-4)
})

test_that("predictions and simulations have the deviations of the right levels", {
  total <- function(...) rowSums(draws[, paste0("radius:", c("(Intercept)", ...))])
  of_image <- total("stagelate", "patient_deviation[13]", "patient:image_deviation[13:i6]")
  expect_equal(predict(fit, "radius", locations = cbind(0.5, 0.5))[[6]], mean(exp(of_image)))
  other <- list(stage = "late", patient = 13, image = "i6")
  expect_equal(predict(fit, "radius", marks = other)[[1]], mean(exp(of_image)))
  expect_equal(
    predict(fit, "radius", locations = cbind(0.5, 0.5), newdata = as.data.frame(other))[[1]],
    mean(exp(of_image))
  )
  logits <- rowSums(draws[, c("prob:(Intercept)", "prob:size", "prob:lineage_deviation[b]")])
  expect_equal(
    predict(fit, "prob", marks = list(size = 1, lineage = "b"))[[1]], mean(plogis(logits))
  )

  hard <- image_fit(~1, hardcore(~ (1 | patient)), iter = 5)
  made <- simulate(hard, 3, seed = 1, newdata = image_design()[c(1, 8), ])
  for (k in 1:2) {
    columns <- c("radius:(Intercept)", paste0("radius:patient_deviation[", c(11, 14)[k], "]"))
    radii <- exp(rowSums(as.matrix(hard)[attr(made[[k]], "draw"), columns]))
    closest <- vapply(made[[k]], function(X) min(spatstat.geom::nndist(X)), 0)
    expect_true(all(closest >= radii))
  }
})

test_that("a level that the fit has not seen gets a new deviation, the same each time", {
  radius <- varying(~ (1 | lineage), list(`(Intercept)` = -4, lineage_sd = 0.5))
  known <- image_fit(~1, hardcore(radius), iter = 200)
  upper <- function(lineage) {
    log(predict(known, "radius", pnorm(1), marks = list(lineage = lineage))[[1]])
  }
  withr::local_seed(1)
  before <- .Random.seed
  error <- 0.5 * sqrt(pnorm(1) * pnorm(-1) / 400) / dnorm(1)
  expect_lt(abs(upper("new") - (-4 + 0.5)), 4 * error)
  expect_identical(upper(c("other", "new"))[2], upper("new"))
  expect_identical(.Random.seed, before)
})

test_that("the prior's deviations have their group's standard deviation", {
  prior <- as.matrix(image_fit(~1, nested, prior_only = TRUE, iter = 1000))
  for (column in c("radius:patient_deviation[13]", "prob:lineage_deviation[b]")) {
    standardised <- prior[, column] / prior[, sub("_deviation.*", "_sd", column)]
    expect_gt(ks.test(standardised, "pnorm")$p.value, 1e-4)
  }
  correlation <- cor(prior[, paste0("radius:patient_deviation[", 11:12, "]")])[1, 2]
  expect_lt(abs(correlation), 5 * sqrt(2 / nrow(prior)))
})

test_that("a simulation draws a deviation for each level of a mark", {
  withr::local_seed(1)
  radius <- varying(~ (1 | marks), list(`(Intercept)` = -3, marks_sd = 1))
  counts <- replicate(20, rMaternIII(300, hardcore(radius), marks = c("a", "b"))$n)
  # Without deviations, a hard core's count would vary less than a Poisson one.
  expect_gt(var(counts), 3 * mean(counts))
})

test_that("groups and fields that a kernel cannot have are refused before sampling", {
  refused <- function(formula, message, ...) {
    expect_error(image_fit(~1, hardcore(formula), ...), message, class = "matern3_input_error")
  }
  refused(~ gp(), "only the intensity can have a field")
  refused(~ (size | patient), "no random slope")
  refused(~ (1 | x), "cannot be a group")
  refused(~ (1 | patient), "only one level", pooling = "none")
  mixed <- image_fit(~1, hardcore(~ (1 | patient:lineage)), iter = 2)
  expect_error(predict(mixed, "radius", newdata = image_design()), "both a mark and a design")
})
