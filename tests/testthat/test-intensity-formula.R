skip_if_not_installed("spatstat.data")

# Three patterns whose trend grows with the dose.
doses <- function() {
  pattern <- function(dose) rMaternIII(function(x, y) 150 * exp(dose * x), 1e-6, lmax = 3100)
  patterns <- withr::with_seed(1, lapply(1:3, pattern))
  spatstat.geom::hyperframe(Y = patterns, dose = c(1, 2, 3), group = factor(c("a", "a", "b")))
}

test_that("slivers of an image are filled, and gaps are refused", {
  X <- pines()[spatstat.geom::disc(45, c(48, 50))]
  Z <- spatstat.geom::as.im(function(x, y) x, X$window, dimyx = 20)
  expect_s3_class(quick_fit(X ~ Z, tiny_core), "matern3")
  Z[spatstat.geom::disc(25, c(48, 50))] <- NA
  expect_refusal(quick_fit(X ~ Z), "input", "`Z` has no value over an area of [0-9]+, which is")
})

test_that("a faulty formula is explained", {
  X <- pines()
  twice <- function(x, y) 2 * x + 1
  one <- function(x, y) 1 + 0 * x
  corner <- function(x, y) x < 5 & y < 5
  radius <- twice
  expect_refusal(matern3(X ~ x + y + twice), "input", "`twice` is collinear with `x` over")
  expect_refusal(matern3(X ~ one), "input", "`one` is constant")
  expect_refusal(matern3(X ~ soil), "input", "`soil`, which cannot be found")
  expect_refusal(matern3(X ~ log(x - 50)), "input", "`log\\(x - 50\\)` is missing")
  expect_refusal(matern3(X ~ radius), "input", "name of a parameter")
  expect_refusal(matern3(~x), "input", "on its left")
  expect_refusal(matern3(X ~ Z, data = list(Z = function(x, y) 1)), "input", "Vectorize")
  expect_refusal(matern3(X, data = list(Z = twice)), "argument", "`data`")
  expect_refusal(matern3(X ~ x, intensity = sigmoid_gp()), "argument", "`intensity`")
  expect_refusal(matern3(X ~ x, intensity = loglinear(list(y = 1))), "argument", "names `y`")
  expect_refusal(matern3(X ~ corner, tiny_core, loglinear(prior_flat())), "model", "`cornerTRUE`")
  expect_refusal(loglinear(list(1, 2)), "argument", "`coefficients`")
})

test_that("the advice on a gap in an image runs", {
  X <- pines()
  Z <- spatstat.geom::as.im(function(x, y) x, spatstat.geom::owin(c(0, 60), c(0, 100)), dimyx = 20)
  advice <- conditionMessage(expect_error(quick_fit(X ~ Z), class = "matern3_input_error"))
  calls <- regmatches(advice, gregexpr("(?<=as in `|as `)[^`]+", advice, perl = TRUE))[[1]]
  follow <- function(call) eval(str2lang(call), list(X = X, Z = Z), asNamespace("spatstat.geom"))
  smaller <- follow(calls[1])
  filled <- follow(calls[2])
  expect_equal(nobs(quick_fit(smaller ~ Z, tiny_core)), sum(X$x <= 60))
  expect_equal(nobs(quick_fit(X ~ filled, tiny_core)), X$n)
})

test_that("`Vectorize()` is advised only where it helps", {
  X <- pines()
  single <- function(x, y) if (x < 48) 0 else 1
  expect_refusal(matern3(X ~ single), "input", "try `Vectorize\\(single\\)`")
  single <- Vectorize(single)
  expect_s3_class(quick_fit(X ~ single, tiny_core), "matern3")
  broken <- function(x, y) stop("no such file")
  expect_refusal(matern3(X ~ broken), "input", "of x and y. It stopped with: no such file")
})

test_that("a design variable has one value in each pattern", {
  H <- doses()
  slopes <- function(fit) as.matrix(fit)[, grep("x", colnames(fit[[1]]))]
  plain <- slopes(quick_fit(Y ~ x, tiny_core, data = H, iter = 3))
  for (data in list(H, data.frame(dose = 1:3), list(dose = list(1, 2, 3)))) {
    Y <- H$Y
    scaled <- slopes(quick_fit(Y ~ I(dose * x), tiny_core, data = data, iter = 3))
    expect_equal(scaled * rep(1:3, each = 6), plain, tolerance = 1e-4, ignore_attr = TRUE)
  }
  expect_refusal(matern3(Y ~ I(dose * x), data = list(dose = 1:3)), "input", "`dose` has 3 values")
  expect_refusal(matern3(Y ~ group + x, data = H, pooling = "none"), "input", "`group` is constant")
})

test_that("a vector is never recycled over the window", {
  X <- pines()
  v <- seq_len(X$n)
  hidden <- function(x, y) v * x
  for (formula in c(X ~ v, X ~ I(v * x), X ~ x + offset(x / v), X ~ poly(x + v, 2), X ~ v:x)) {
    expect_refusal(matern3(formula), "input", "`v` has 71 values.*a value everywhere")
  }
  expect_refusal(matern3(X ~ X$x), "input", "`X\\$x` has 71 values")
  expect_refusal(suppressWarnings(matern3(X ~ hidden)), "input", "`hidden` is random, or recycles")
  expect_refusal(matern3(X ~ jitter(x)), "input", "is random")
})

test_that("what is known only at the points is named as such", {
  # These functions are in scope, as they are for a user who has attached spatstat.
  for (name in c("marks", "diameter", "area", "distfun")) {
    assign(name, getExportedValue("spatstat.geom", name))
  }
  d <- data.frame(x = pines()$x, y = pines()$y, size = 1:71, area = 1)
  formulas <- c(
    spatstat.data::spruces ~ marks, spatstat.data::finpines ~ log(diameter),
    d ~ size, d ~ area
  )
  for (formula in formulas) {
    expect_refusal(suppressMessages(matern3(formula)), "input", "has a value only at the points")
  }
  expect_refusal(matern3(d ~ size, data = d), "input", "71 rows for 1 pattern")
  expect_refusal(matern3(pines() ~ time), "input", "`time`, which cannot be found")
  expect_refusal(matern3(pines() ~ x, data = list(x = function(x, y) y)), "input", "coordinate")
  expect_refusal(matern3(pines() ~ .), "input", "which has none")
  expect_refusal(matern3(pines() ~ distfun(pines())), "input", "needs a name of its own")
})

test_that("a prediction at a location does not depend on the other locations", {
  X <- pines()
  centred <- function(values) values - mean(values)
  relative_x <- function(x, y) x / max(x)
  locations <- list(x = c(10, 50, 90, 95), y = c(20, 20, 70, 5))
  exact <- c(X ~ I(x - mean(x)), X ~ I(scale(x)^2), X ~ I(x > median(x)), X ~ ecdf(y)(y))
  others <- c(X ~ cut(x, 3), X ~ cut(x, 3, labels = FALSE), X ~ as.numeric(factor(x > 50)))
  for (formula in c(exact, X ~ centred(x), X ~ relative_x, X ~ rank(y), others)) {
    fit <- quick_fit(formula, tiny_core, iter = 3)
    singly <- sapply(1:4, function(k) predict(fit, locations = lapply(locations, `[`, k)))
    expect_equal(predict(fit, locations = locations), singly)
  }
  predicted <- function(formula) {
    predict(quick_fit(formula, tiny_core, iter = 3), locations = locations)
  }
  expect_equal(predicted(X ~ I(x - mean(x))), predicted(X ~ x), tolerance = 1e-4)
})

test_that("a summary keeps its value in the band of an open edge", {
  X <- pines()
  open <- function(formula) quick_fit(formula, tiny_core, edge = "open", band = 20, iter = 1)
  design <- function(fit) attr(fit, "matern3")$models[[1]]$intensities[[1]]$design[, 2]
  shift <- design(open(X ~ x)) - design(open(X ~ I(x - mean(x))))
  expect_equal(shift, rep(shift[1], length(shift)))
})

test_that("a function is asked only about the window", {
  X <- pines()[spatstat.geom::disc(45, c(48, 50))]
  strict <- function(x, y) if (all(spatstat.geom::inside.owin(x, y, X$window))) x else stop("out")
  smooth <- spatstat.explore::densityfun(X, 15)
  for (formula in c(X ~ strict, X ~ smooth, X ~ I(strict(x, y)^2))) {
    fit <- quick_fit(formula, tiny_core, iter = 3)
    expect_true(all(is.finite(predict(fit, dimyx = 30)[X$window])))
    expect_s3_class(quick_fit(formula, tiny_core, edge = "open", band = 5, iter = 3), "matern3")
  }
})

test_that("a fit does not change when the variables of its functions do", {
  X <- pines()
  k <- 0.01
  inner <- function(x) k * x
  f <- function(x, y) inner(x)
  g <- spatstat.geom::funxy(f, X$window)
  h <- Vectorize(f)
  fits <- lapply(c(X ~ f, X ~ g, X ~ h, X ~ inner(x), X ~ I(k * x)), quick_fit, tiny_core, iter = 3)
  before <- lapply(fits, predict, dimyx = 4)
  k <- 5
  inner <- NULL
  expect_identical(lapply(fits, predict, dimyx = 4), before)

  store <- list2env(list(k = 1))
  reader <- function(x, y) store$k * x
  fit <- quick_fit(X ~ reader, tiny_core, iter = 3)
  store$k <- 2
  expect_refusal(predict(fit), "input", "no longer gives.*`update\\(fit\\)`")
  expect_s3_class(predict(update(fit), dimyx = 4), "im")
})

test_that("a covariate in another unit is converted", {
  metres <- spatstat.geom::rescale(pines())
  covariates <- function(X, unit) {
    list(
      image = spatstat.geom::as.im(function(x, y) x / unit, X$window, dimyx = 50),
      region = X$window[spatstat.geom::owin(c(0, 4.8) * unit, c(0, 5) * unit)],
      tiles = spatstat.geom::quadrats(X, 1, 2),
      wave = spatstat.geom::funxy(function(x, y) sin(y / unit), X$window)
    )
  }
  fit <- function(data) unname(as.matrix(quick_fit(metres ~ ., tiny_core, data = data, iter = 3)))
  expect_equal(fit(covariates(pines(), 10)), fit(covariates(metres, 1)), tolerance = 1e-4)
  Z <- covariates(pines(), 10)$image
  spatstat.geom::unitname(Z) <- "pixels"
  expect_refusal(matern3(metres ~ Z), "input", "`Z` is in pixels, but the pattern is in metres")
})

test_that("`update()` fits the left of a new formula", {
  X <- pines()
  Y <- X[1:40]
  fit <- quick_fit(X ~ x, tiny_core, iter = 3)
  expect_identical(as.matrix(update(fit, Y ~ y)), as.matrix(quick_fit(Y ~ y, tiny_core, iter = 3)))
  expect_equal(deparse(attr(update(fit, Y ~ . + y), "matern3")$call$X), "Y ~ x + y")
  expect_equal(nobs(update(fit, .[1:10] ~ .)), 10)
  rm(X)
  expect_equal(nobs(update(fit, X ~ y)), 71)
  expect_refusal(update(fit, Z ~ y), "input", "left of the formula cannot be found")

  H <- doses()
  several <- quick_fit(Y ~ I(dose * x), tiny_core, data = H, iter = 3)
  expect_identical(as.matrix(update(several)), as.matrix(several))
  expect_refusal(update(several, X = H$Y[1:2]), "input", "`dose`, which cannot be found")
})

test_that("a summary of a design variable is over the patterns, also in `update()`", {
  draws <- function(fit) unname(as.matrix(fit))
  fit <- function(formula, data) quick_fit(formula, tiny_core, data = data, iter = 3)
  H <- doses()
  H$fraction <- H$dose / 3
  H$score <- c(-1, 0, 1)
  relative <- fit(Y ~ I(dose / max(dose) * x) + offset(scale(dose)), H)
  expect_equal(draws(relative), draws(fit(Y ~ I(fraction * x) + offset(score), H)))
  expect_identical(draws(update(relative)), draws(relative))
})

test_that("`update()` reads what is new, and never mixes it with what is old", {
  X <- pines()
  draws <- function(fit) unname(as.matrix(fit))
  fit <- function(X, ...) quick_fit(X, tiny_core, ..., iter = 3)
  k <- 1
  first <- fit(X ~ I(x^k))
  k <- 2
  expect_equal(draws(update(first, ~ I(x^k))), draws(fit(X ~ I(x^2))))
  expect_equal(draws(update(first, ~ . + y)), draws(fit(X ~ x + y)))

  H <- doses()
  several <- matern3(Y ~ x, tiny_core, data = H, chains = 2, iter = 3, warmup = 10, seed = 1)
  expect_identical(draws(update(several, data = H[3:2, ])), draws(fit(Y ~ x, data = H[3:2, ])))
  expected <- draws(fit(Y ~ I(dose * x), data = H))
  H <- H[3:1, ]
  expect_identical(draws(update(several, ~ I(dose * x))), expected)

  from_frame <- fit(as.data.frame(X), window = X$window)
  half <- X[spatstat.geom::owin(c(0, 50), c(0, 100))]
  expect_equal(spatstat.geom::Window(update(from_frame, half)), half$window)
  expect_equal(spatstat.geom::Window(update(from_frame, as.data.frame(half))), X$window)
  expect_refusal(update(first, sigmoid_gp()), "argument", "the formula `~ 1`")
  expect_equal(colnames(update(first, ~1, intensity = 0.01)[[1]]), "n_thinned")
})
