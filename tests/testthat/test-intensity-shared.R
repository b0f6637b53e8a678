skip_if_not_installed("spatstat.data")
skip_if_not_installed("spatstat.model")

brains <- spatstat.data::pyramidal[c(1:3, 13:15, 24:26), ]
brains$age <- c(50, 61, 72, 45, 58, 80, 66, 49, 70)

# With no repulsion the model is that of mppm, whose estimates the weak default priors hardly move.
expect_as_mppm <- function(formula, ...) {
  fit <- matern3(
    formula, tiny_core, ..., data = brains, chains = 1, iter = 400, warmup = 20, seed = 1
  )
  poisson <- spatstat.model::mppm(formula, brains)
  errors <- sqrt(diag(vcov(poisson)))
  testthat::expect_setequal(names(coef(fit)), names(coef(poisson)))
  testthat::expect_lt(max(abs(coef(fit)[names(errors)] - coef(poisson)) / errors), 0.25)
  testthat::expect_lt(max(abs(log(sqrt(diag(vcov(fit)))[names(errors)] / errors))), 0.2)
}

test_that("design variables have the coefficients that mppm gives them", {
  expect_as_mppm(Neurons ~ group + I(age - mean(age)))
  expect_as_mppm(Neurons ~ 0 + group)
  expect_as_mppm(Neurons ~ poly(age - 60, 2, raw = TRUE))
  skip_calibration()
  expect_as_mppm(Neurons ~ group * x, loglinear(shared = TRUE))
})

test_that("other terms stay each pattern's own", {
  fit <- quick_fit(Neurons ~ group + x, tiny_core, data = brains[1:4, ], iter = 2)
  expect_equal(names(coef(fit)), c("(Intercept)", "groupschizoaffective", paste0("x[", 1:4, "]")))
  expect_refusal(
    matern3(Neurons ~ group * x, data = brains), "input", "`loglinear\\(shared = TRUE\\)`"
  )
})

test_that("a hierarchy gives each pattern its deviations, in predictions too", {
  fit <- quick_fit(Neurons ~ group, probabilistic(~group), data = brains, pooling = "hierarchical")
  draws <- as.matrix(fit)
  mean_exp_of_sum <- function(...) mean(exp(rowSums(draws[, c(...)])))
  location <- list(x = 0.5, y = 0.5)
  expect_equal(
    predict(fit, locations = location)[[4]],
    mean_exp_of_sum("(Intercept)", "groupschizoaffective", "intercept_deviation[4]")
  )
  expect_equal(
    predict(fit, "radius", locations = location)[[9]],
    mean_exp_of_sum("radius:(Intercept)", "radius:groupschizophrenic", "radius_deviation[9]")
  )
  expect_true(all(c("intercept_sd", "radius_sdlog") %in% colnames(draws)))
  expect_true(all(levels(brains$group) %in% drawn_text(plot(fit, "radius"))$text))
  expect_refusal(predict(fit, "radius", marks = "bipolar"), "input", "level \"bipolar\"")
})

test_that("a long data frame and a hyperframe give the same fit", {
  long <- do.call(rbind, lapply(seq_len(nrow(brains)), function(k) {
    data.frame(brain = k, group = as.character(brains$group[k]), as.data.frame(brains$Neurons[[k]]))
  }))
  long <- long[withr::with_seed(1, sample(nrow(long))), ]
  draws <- function(X, ...) as.matrix(quick_fit(X, hardcore(~group), ..., iter = 5))
  window <- brains$Neurons[[1]]$window
  expect_equal(
    draws(long ~ group, id = "brain", window = window), draws(Neurons ~ group, data = brains)
  )
  expect_equal(draws(long, id = "brain", window = window), draws(brains))
  fit <- quick_fit(long ~ group, hardcore(~group), id = "brain", window = window, iter = 5)
  expect_equal(as.matrix(update(fit)), as.matrix(fit))
  expect_refusal(matern3(long, id = "subject"), "input", "has `brain`, `group`")
  long$brain[4] <- NA
  expect_refusal(matern3(long, id = "brain"), "input", "missing in 1 row; the first is row 4")
})

test_that("what cannot be shared is refused, with the reason", {
  expect_refusal(
    matern3(Neurons ~ group, data = brains, pooling = "none"), "input", "other than \"none\""
  )
  expect_refusal(
    matern3(Neurons ~ group, data = brains[1:3, ]), "input", "patterns that differ in it"
  )
  expect_refusal(
    matern3(Neurons ~ x, intensity = loglinear(shared = TRUE), data = brains, pooling = "none"),
    "argument", "shares nothing"
  )
  expect_refusal(
    matern3(Neurons ~ group, intensity = loglinear(intercept_sd = 1), data = brains), "argument",
    "`intercept_sd`"
  )
  brains$age[2] <- NA
  expect_refusal(matern3(Neurons ~ age, data = brains), "input", "`age` is missing")
  expect_refusal(matern3(Neurons ~ 1, hardcore(~age), data = brains), "input", "`age` is missing")
})

people <- do.call(rbind, lapply(c(1, 2, 4, 5, 7, 8), function(k) {
  group <- as.character(brains$group[k])
  data.frame(person = paste0("p", k), group, dose = k, as.data.frame(brains$Neurons[[k]]))
}))
by_person <- function(X, ..., id = "person") {
  quick_fit(X, ..., id = id, window = spatstat.geom::square(1), iter = 2, warmup = 2)
}

test_that("a slip in a design variable is named, with its pattern and its row", {
  expect_refusal(by_person(people ~ group, id = NULL), "input", "as `id`")
  people$group[3] <- "Control"
  expect_warning(
    by_person(people, hardcore(~group)), "\"p1\".*row 3 .*\"Control\", and not \"control\"",
    class = "matern3_input_warning"
  )
  expect_no_warning(by_person(people, hardcore(~dose)))
  expect_refusal(by_person(people ~ group), "input", "\"p1\".*row 3 ")
  people$dose[1] <- NA
  expect_refusal(
    by_person(people ~ dose), "input", "\"p1\".*row 1 of the data frame has NA, and not 1"
  )
})

test_that("a design variable with no finite term is named, with its pattern", {
  people$dose[people$person == "p2"] <- 0
  named <- "`log\\(dose\\)`.*\"p2\".*`dose` is 0"
  expect_refusal(by_person(people ~ log(dose)), "input", named)
  expect_refusal(by_person(people, hardcore(~ log(dose))), "input", named)
  people[people$person == "p2", c("group", "dose")] <- NA
  expect_refusal(by_person(people ~ group), "input", "`group` is missing for .*\"p2\"")
  expect_refusal(by_person(people ~ I(dose - mean(dose))), "input", "missing for pattern 2")
  expect_s3_class(by_person(people ~ ifelse(is.na(dose), 0, dose)), "matern3")
})

test_that("the advice on groups suits the formula", {
  expect_refusal(by_person(people, hardcore(~group), pooling = "none"), "input", "\"none\"\\.$")
})

test_that("the plots of a hierarchy show what the groups share", {
  fit <- quick_fit(
    Neurons ~ group, probabilistic(~group), data = brains, pooling = "hierarchical", iter = 5
  )
  expect_true("radius:groupschizophrenic" %in% drawn_text(plot(fit))$text)
  text <- drawn_text(plot(fit, "intervals"))$text
  expect_lt(match("radius:groupschizophrenic", text), match("radius_deviation", text))
  text <- drawn_text(plot(fit, "kernel"))$text
  expect_equal(grep("^group|^Pattern", text, value = TRUE), paste("group =", levels(brains$group)))
})
