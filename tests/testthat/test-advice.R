# The code that messages offer is taken from their text and run.

cells <- study_frame()
image <- cells[cells[[5]] == "img10", 1:4]
area <- ~`area (um)`
train <- data.frame(`cell type` = c("T", "B"), x = c(1, 1, 3:20), check.names = FALSE)

# The first piece of code in `text` that starts with `start`. It ends at the first backtick before
# which it parses, since a formula can give an awkward name only between backticks of its own.
offered_code <- function(text, start) {
  text <- paste(text, collapse = " ")
  at <- regexpr(paste0("`", start), text, fixed = TRUE)
  if (at < 0) stop("No code like ", start, " in: ", text)
  remainder <- substring(text, at + 1)
  for (end in gregexpr("`", remainder)[[1]]) {
    code <- tryCatch(
      str2lang(paste0("list(", substr(remainder, 1, end - 1), ")")), error = identity
    )
    if (is.call(code)) break
  }
  code
}

# Evaluates the `offered_code()`, with the objects in `...`, and returns it as a list of one
# argument.
offered <- function(text, start, ...) {
  eval(offered_code(text, start), list(...), as.environment("package:matern3"))
}

offered_value <- function(...) offered(...)[[1]]

hear_image <- function(X = image, ...) hear_study(X, ..., id = NULL)

hear_train <- function(X = train, ...) hear_image(X, ..., window = c(0, 21))

# `hear()` makes a call that fails, and returns the text of its `error` or else its `value`. This
# calls it again with the argument that the error offers, and returns that value.
mended <- function(hear, start, ...) do.call(hear, offered(hear()$error, start, ...))$value

expect_columns <- function(fit, pattern) {
  if (inherits(fit, "error")) stop(fit)
  testthat::expect_match(colnames(fit[[1]]), pattern, all = FALSE)
}

drawn_words <- function(code) paste(drawn_text(code)$text, collapse = " ")

test_that("an offered repulsion follows a column with an awkward name", {
  fit_offered <- function(marks) {
    X <- spatstat.geom::ppp(cells[[4]], cells[[2]], window = study_window(), marks = marks)
    repulsion <- offered_value(hear_image(X, window = NULL)$messages, "repulsion = ")
    hear_image(X, repulsion, window = NULL)$value
  }
  expect_columns(fit_offered(cells[3:4]), "radius:.*area")
  expect_columns(fit_offered(cells[c(3, 1)]), "lambda\\[B")

  cells$`diet group` <- ifelse(cells[[5]] == "img9", "fat", "lean")
  said <- hear_study(cells, multitype(by = "diet group"))$warnings
  expect_columns(hear_study(cells, offered_value(said, "probabilistic("))$value, "diet.*lean")

  said <- heard(varying(radius ~ `area (um)`))$error
  expect_columns(hear_study(cells, hardcore(offered_value(said, "~")))$value, "radius:.*area")
})

test_that("the examples of a repulsion that follows the marks can be fitted", {
  X <- spatstat.geom::ppp(image[[4]], image[[2]], window = study_window(), marks = image[[3]])
  fit_to <- function(repulsion) hear_image(X, repulsion, window = NULL)
  expect_columns(fit_to(offered_value(fit_to(multitype())$error, "hardcore("))$value, ":marks")
  said <- fit_to(varying(~marks))$error
  expect_columns(fit_to(offered_value(said, "probabilistic(r"))$value, "radius:log\\(marks")
  formula <- offered_value(heard(varying(1))$error, "~")
  expect_columns(fit_to(hardcore(formula))$value, "radius:log\\(marks")
  fit <- fit_to(probabilistic())$value
  for (name in c("radius", "prob")) {
    said <- heard(drawn_text(plot(fit, name)))$error
    expect_match(drawn_words(offered(said, "plot(", fit = fit)), "istance")
    varied <- fit_to(offered_value(said, "probabilistic("))$value
    expect_match(drawn_words(plot(varied, name)), "marks")
  }
})

test_that("the offered ways to give types work", {
  X <- spatstat.geom::ppp(image[[4]], image[[2]], window = study_window())
  said <- hear_image(X, multitype(), window = NULL)$error
  both <- offered_value(
    said, "superimpose", X = X[1:9], Y = X[-(1:9)], superimpose = spatstat.geom::superimpose
  )
  expect_columns(hear_image(both, multitype(), window = NULL)$value, "lambda\\[off")

  simulate_types <- function(kappa) rMaternIII(kappa, multitype(hardcore(0.01), NULL))
  kappa <- offered_value(heard(simulate_types(c(a = 1, a = 2)))$error, "c(")
  expect_equal(levels(simulate_types(kappa)$marks), c("off", "on"))

  kernels <- list(`T,B` = hardcore(), `B,T` = probabilistic())
  hear <- function(...) hear_study(cells, multitype(between = kernels, ...))
  expect_columns(mended(hear, "pairs = "), "prob.*B.*T")

  fit_to <- function(repulsion) {
    suppressMessages(quick_fit(cells, repulsion, id = "Sample Name", window = study_window()))
  }
  typed <- fit_to(multitype())
  untyped <- fit_to(hardcore())
  apart <- do.call(multitype, offered(heard(compare_models(typed, untyped))$error, "between = "))
  expect_false(any(grepl("B.*T|T.*B", colnames(hear_study(cells, apart)$value[[1]]))))
})

test_that("a hyperframe's column and a mark are named in code that runs", {
  patterns <- named_patterns(3)
  H <- spatstat.geom::hyperframe(before = patterns[1:2], after = patterns[2:3])
  names(H) <- c("day 1", "day 2")
  fit <- offered_value(heard(matern3(H))$error, "matern3(", X = H, matern3 = quick_fit)
  expect_equal(unname(point_counts(fit)), c(patterns[[1]]$n, patterns[[2]]$n))

  image$`mean DAPI` <- rev(image[[3]])
  fit <- hear_image(image, hardcore(~ `area (um)` + `mean DAPI`))$value
  locations <- spatstat.geom::ppp(1:2, 1:2, window = study_window(), marks = c(1.2, 1.7))
  said <- heard(predict(fit, "radius", locations = locations))$warnings
  expect_equal(follow(said, "marks = ", locations = locations), list(`area (um)` = c(1.2, 1.7)))
})

test_that("a file that was misread is read rightly with the offered argument", {
  file <- withr::local_tempfile()
  reread <- function(...) hear_image(utils::read.csv(file, ...))
  utils::write.table(image[c(4, 2)], file, sep = ",", row.names = FALSE, col.names = FALSE)
  expect_equal(fitted_pattern(mended(reread, "header = "))$x, image[[4]])

  utils::write.csv2(image, file, row.names = FALSE)
  reread <- function(...) hear_image(utils::read.csv(file, sep = ";", check.names = FALSE, ...))
  expect_equal(fitted_pattern(mended(reread, "dec = "))$x, image[[4]])

  values <- image[[4]]
  image[[4]] <- factor(replace(values, 3, "lost"))
  said <- hear_image(image)$error
  expect_equal(follow(said, "as.numeric", column = image[[4]][-3]), values[-3])
})

test_that("the arguments that are offered for trains and birth times work", {
  hear <- function(...) hear_train(train[-1, 2, drop = FALSE], probabilistic(memory = "last"), ...)
  expect_columns(mended(hear, "times = "), "radius")
  hear <- function(memory = "last") hear_image(image, probabilistic(memory = memory))
  expect_columns(mended(hear, "memory = \"all"), "radius")
  hear <- function(...) hear_study(cells, times = cells[[3]], ...)
  expect_equal(nobs(mended(hear, "period = ", from = 1, to = 2)), 60)

  hear <- function(memory = "last", ...) {
    hear_train(train, multitype(between = probabilistic(memory = memory)), times = "position", ...)
  }
  expect_equal(nobs(mended(hear, "observation = ", step = 1)), 20)
  expect_equal(nobs(mended(hear, "memory = ")), 20)

  hear <- function(...) heard(predictive_check(hear_train(train[-1, ], ...)$value, "rescaled", 2))
  expect_s3_class(mended(hear, "times = "), "matern3_check")
})

test_that("the offered pooling and sharing give each pattern what was asked for", {
  cells$`dose (mg)` <- nchar(cells[[5]]) + (cells[[5]] == "img2") * 2
  hear <- function(...) hear_study(cells, radius_sdlog = 0.2, ...)
  expect_columns(mended(hear, "pooling = "), "radius\\[3")
  expect_columns(hear_study(cells ~ x + (1 | `Sample Name`))$value, "Sample Name`?_sd")

  said <- hear_study(cells ~ x, intensity = loglinear(intercept_sd = 0.3))$error
  shared <- offered_value(said, "loglinear(", loglinear = function(...) {
    loglinear(..., intercept_sd = 0.3)
  })
  fit <- do.call(hear_study, c(list(cells ~ x, intensity = shared), offered(said, "pooling = ")))
  expect_columns(fit$value, "^x$")

  formula <- cells ~ x * `dose (mg)`
  said <- hear_study(formula, intensity = loglinear(shared = FALSE))$error
  shared <- offered_value(said, "loglinear(")
  expect_columns(hear_study(formula, intensity = shared)$value, "x:.*dose")

  X <- Map(relabelled, named_patterns(2), c("m", "feet"))
  hear <- function(...) hear_image(X, window = NULL, ...)
  expect_columns(mended(hear, "pooling = "), "radius\\[2")
})

test_that("the offered formulas and covariates can be fitted to a long data frame", {
  Z <- spatstat.geom::as.im(function(x, y) 1 + x, study_window(), dimyx = 16)
  fit_with <- function(said, ...) {
    hear_study(offered_value(said, "X ~", X = cells, Z = Z, elev = Z), ...)$value
  }
  known <- fit_with(hear_study(cells, intensity = Z)$error)
  trend <- suppressMessages(predict(known, locations = data.frame(x = Z$xcol[c(2, 9)], y = 1)))[[1]]
  expect_equal(trend[2] / trend[1], Z$v[1, 9] / Z$v[1, 2])
  expect_columns(fit_with(hear_study(~x)$error), "elev")
  expect_columns(fit_with(hear_study(cells, data = list(elev = Z))$error), "elev")
  expect_columns(fit_with(hear_image(image ~ .)$error), "^y")

  maps <- list(`soil pH` = Z)
  data <- offered(hear_study(cells ~ maps[["soil pH"]])$error, "data = ", maps = maps)
  expect_identical(data, list(data = list(Z = Z)))

  `is left` <- function(x, y) if (x < 5) 1 else 0 # nolint: object_name_linter.
  said <- hear_study(cells ~ `is left`)$error
  vectorized <- offered_value(said, "Vectorize", `is left` = `is left`)
  expect_columns(hear_study(cells ~ vectorized)$value, "vectorized")
})

test_that("a covariate with a gap is mended for a long data frame", {
  Z <- spatstat.geom::as.im(function(x, y) x, study_window(7), dimyx = 16)
  said <- hear_study(cells ~ `soil pH`, data = list(`soil pH` = Z))$error
  geometry <- function(start, ...) {
    eval(offered_code(said, start), list(`soil pH` = Z, ...), asNamespace("spatstat.geom"))[[1]]
  }
  filled <- geometry("nearestValue", X = study_window())
  expect_columns(hear_study(cells ~ filled)$value, "filled")
})

test_that("the offered method of a Gaussian process works", {
  hear <- function(method = "exact") {
    hear_study(cells, intensity = sigmoid_gp(method = method), edge = "open")
  }
  expect_columns(mended(hear, "method = "), "gp_")
  box <- spatstat.geom::boxx(rep(list(0:1), 4))
  X <- withr::with_seed(1, rMaternIII(15, 0.1, box))
  hear <- function(method = "basis") {
    hear_image(X, intensity = sigmoid_gp(method = method), window = box)
  }
  expect_columns(mended(hear, "method = "), "gp_")
  hear <- function(method = "basis") {
    kappa <- sigmoid_gp(lambda_max = 50, lengthscale = 0.3, sd = 1, method = method)
    heard(rMaternIII(kappa, 0.05, stationary = TRUE))
  }
  expect_gt(min(spatstat.geom::nndist(withr::with_seed(1, mended(hear, "method = ")))), 0.05)
})

test_that("the offered changes give a model a marginal likelihood", {
  compare <- function(...) {
    fit <- suppressMessages(quick_fit(image[2:4], ..., window = study_window()))
    heard(compare_models(fit))
  }
  hear <- function(decay = 1) {
    compare(probabilistic(decay = decay), times = image[[3]], period = 1:2)
  }
  expect_s3_class(mended(hear, "decay = "), "data.frame")
  said <- compare(hardcore(), intensity = sigmoid_gp(method = "exact"))$error
  smooth <- do.call(sigmoid_gp, c(offered(said, "method = "), lengthscale = 5))
  expect_s3_class(compare(hardcore(), intensity = smooth)$value, "data.frame")
})

test_that("the offered field describes clusters, for a pattern, a formula or a long data frame", {
  withr::local_seed(1)
  clumps <- data.frame(x = rep(c(2, 8, 5, 3), 20), y = rep(c(1, 1.5, 4, 3), 20), plot = c("p", "q"))
  clumps[1:2] <- clumps[1:2] + runif(160, -0.3, 0.3)
  hear <- function(X, id = NULL) hear_study(X, probabilistic(), id = id)
  for (said in list(hear(clumps[1:2]), hear(clumps[1:2] ~ x), hear(clumps, "plot"))) {
    again <- heard(offered_value(said$messages, "update(", fit = said$value))
    expect_columns(again$value, "gp_sd")
    expect_false(any(grepl("clustered", again$messages)))
  }
})

test_that("the offered priors can be used", {
  detection <- offered_value(heard(imperfect(detection = NULL))$error, "prior_beta")
  observation <- imperfect(detection = detection)
  expect_columns(hear_study(cells, observation = observation)$value, "detection")
  hear <- function(...) {
    fit <- suppressMessages(
      quick_fit(image ~ x, hardcore(), ..., window = study_window(), prior_only = TRUE)
    )
    heard(simulate(fit, 2, seed = 1))
  }
  said <- hear(intensity = loglinear(list(x = prior_normal(20, 1))))$error
  expect_length(hear(intensity = offered_value(said, "loglinear("))$value, 2)
})

test_that("the calls that are offered on a fit give what their messages say", {
  fit <- hear_study(cells, softcore())$value
  said <- heard(predict(fit, "radius"))$error
  expect_length(offered_value(said, "latent(", fit = fit), 3)
  expect_match(drawn_words(offered(said, "plot(", fit = fit)), "istance")

  said <- heard(update(fit, repulsion = NULL))$messages
  poisson <- heard(offered_value(said, "update(", fit = fit))
  expect_equal(colnames(poisson$value[[1]]), grep("^lambda", colnames(fit[[1]]), value = TRUE))

  fit <- hear_study(cells, probabilistic(shape = "estimated"))$value
  said <- heard(confint(fit, "half_distance"))$error
  expect_equal(offered_value(said, "summary(", fit = fit), summary(fit)$half_distance)
  expect_match(drawn_words(offered(summary(fit)$notes, "plot(fit, \"k", fit = fit)), "istance")

  fit <- hear_train(train[-1, ])$value
  said <- heard(spatstat.explore::envelope(fit))$error
  expect_s3_class(heard(offered_value(said, "predictive", fit = fit))$value, "matern3_check")
  fit <- hear_image(withr::with_seed(1, rMaternIII(20, 0.1, spatstat.geom::box3())), window = NULL)
  observed <- offered_value(heard(residuals(fit$value))$error, "predict(", fit = fit$value)
  expect_true(all(unlist(observed) >= 0))

  store <- list2env(list(slope = 1))
  tilt <- function(x, y) store$slope * x
  fit <- hear_image(image ~ tilt)$value
  store$slope <- 2
  refitted <- offered_value(heard(predict(fit))$error, "update(", fit = fit)
  expect_s3_class(predict(refitted), "im")
})

test_that("the arguments that a fit's notes offer remove the notes", {
  X <- withr::with_seed(1, rMaternIII(150, 0.12))
  fit <- quick_fit(X, hardcore(), warmup = 100)
  open <- do.call(update, c(list(fit), offered(summary(fit)$notes, "edge = ")))
  expect_false(any(grepl("edge matters", summary(open)$notes)))

  hear <- function(sampler = "gibbs", ...) heard(matern3(X, hardcore(), sampler = sampler, ...))
  said <- hear(max_iter = 100, seed = 1)$warnings
  expect_length(do.call(hear, c(offered(said, "sampler = "), seed = 1))$warnings, 0)
})

test_that("the mark correlation takes marks with a unit", {
  correlations <- function(marks) {
    image[[3]] <- marks
    fit <- hear_image(image, hardcore(area))$value
    as.data.frame(predictive_check(fit, "markcorr", nsim = 2, seed = 1))$observed
  }
  expected <- correlations(image[[3]])
  expect_gt(length(expected), 0)
  expect_equal(correlations(as.difftime(image[[3]], units = "days")), expected)
  skip_if_not_installed("units")
  expect_equal(correlations(units::as_units(image[[3]], "m")), expected)
})

test_that("a number that is made a factor has a level as its typical value", {
  image$w <- rep(1:2, 13)
  observed <- function(formula) {
    fit <- hear_image(image, hardcore(formula))$value
    expect_true(is.finite(sum(residuals(fit)$val)))
    withr::with_seed(1, predict(fit, "observed"))
  }
  image$level <- factor(image$w)
  expect_equal(observed(~ factor(w) + x), observed(~ level + x))
})
