skip_if_not_installed("spatstat.data")

spruces <- spatstat.data::spruces
by_size <- function(intercept, slope) {
  varying(~ log(marks), list(`(Intercept)` = intercept, `log(marks)` = slope))
}
fit <- quick_fit(spruces, probabilistic(~ log(marks)))

test_that("the columns are named after the parameter and the term", {
  expect_equal(
    colnames(fit[[1]]), c("lambda", "radius:(Intercept)", "radius:log(marks)", "prob", "n_thinned")
  )
  expect_output(print(fit), "radius ~ log\\(marks\\).*for the radius at the mean of the terms")
  expect_output(print(hardcore(by_size(1, prior_normal(0, 1)))), "radius:log\\(marks\\) +~ normal")
})

test_that("a radius that is fixed at a constant has the posterior of the plain model", {
  skip_calibration()
  draws <- lapply(list(2.5, by_size(log(2.5), 0)), function(radius) {
    on_grid(suppressMessages(
      matern3(spruces, probabilistic(radius), chains = 2, iter = 1000, seed = 1)
    ))
  })
  estimates <- lapply(draws, function(fit) summary(fit)$estimates)
  errors <- Reduce(`+`, lapply(estimates, function(frame) frame$sd^2 / frame$ess_bulk))
  expect_z((estimates[[1]]$mean - estimates[[2]]$mean) / sqrt(errors))
})

test_that("the default priors and the draws do not depend on units or origins", {
  draws <- function(X) {
    as.matrix(quick_fit(X, probabilistic(~ log(marks) + x), iter = 5, warmup = 0))
  }
  moved <- spatstat.geom::shift(spatstat.geom::rescale(spruces, 0.01, "cm"), c(5e7, 0))
  moved$marks <- 1000 * moved$marks
  expected <- draws(spruces)
  moved_draws <- draws(moved)
  expect_equal(
    moved_draws[, "radius:log(marks)"], expected[, "radius:log(marks)"], tolerance = 1e-5
  )
  expect_equal(100 * moved_draws[, "radius:x"], expected[, "radius:x"], tolerance = 1e-5)
})

test_that("with no data to speak of, the coefficients have the priors that are printed", {
  skip_calibration()
  weak <- suppressMessages(
    matern3(spruces[1:20], probabilistic(~marks, 1e-9), chains = 2, iter = 1500, seed = 1)
  )
  draws <- as.matrix(weak)
  priors <- prior_summary(weak)
  radius <- exp(draws[, "radius:(Intercept)"] + draws[, "radius:marks"] * mean(spruces$marks[1:20]))
  fractions <- cbind(
    pnorm(draws[, "radius:marks"], 0, priors$`radius:marks`$values[["sd"]]),
    radius / priors$`radius:(Intercept)`$values[["max"]]
  )
  moments <- cbind(fractions - 1 / 2, (fractions - 1 / 2)^2 - 1 / 12)
  expect_z(colMeans(moments) / sqrt(apply(moments, 2, var) / coda::effectiveSize(moments)))
})

test_that("rMaternIII() gives each point the radius of its mark and its location", {
  slope <- list(`(Intercept)` = -3, `log(marks)` = 1, Z = 0.5)
  radius <- varying(~ log(marks) + Z, slope)
  X <- withr::with_seed(
    1,
    rMaternIII(400, hardcore(radius), marks = 1:2, data = list(Z = function(x, y) x), latent = TRUE)
  )
  expect_equal(X$marks$radius, X$marks$marks * exp(X$x / 2 - 3))
  close <- spatstat.geom::closepairs(X, 0.2)
  expect_true(
    all(close$d >= X$marks$radius[close$i] | X$marks$time[close$i] > X$marks$time[close$j])
  )
  expect_true(any(close$d < X$marks$radius[close$i]))
  expect_refusal(
    rMaternIII(10, hardcore(~x)), "argument", "`radius:\\(Intercept\\)` and `radius:x`"
  )
  expect_refusal(
    rMaternIII(
      10, hardcore(radius), stationary = TRUE, marks = 1:2, data = list(Z = function(x, y) x)
    ),
    "argument", "same everywhere"
  )
  expect_refusal(rMaternIII(10, 0.1, marks = 1:2), "argument", "`marks` is used only")
  expect_gt(rMaternIII(function(x, y, data) data + 0 * x, 0, lmax = 99, data = 99)$n, 0)
})

test_that("simulations resample the marks, and the check correlates them", {
  simulated <- simulate(fit, drop = TRUE, seed = 1)
  expect_true(all(simulated$marks %in% spruces$marks))
  expect_gt(length(unique(simulated$marks)), 10)
  part <- predictive_check(fit, "markcorr", nsim = 3)$patterns[[1]]
  expected <- spatstat.explore::markcorr(spruces, correction = "translate")
  expect_equal(part$observed, approx(expected$r, expected$trans, part$r)$y)
})

test_that("predict() gives the radius at marks, at locations and as a map", {
  draws <- as.matrix(fit)
  radius <- function(mark) mean(exp(draws[, 2] + draws[, 3] * log(mark)))
  expect_equal(predict(fit, "radius", marks = c(0.2, 0.3)), c(radius(0.2), radius(0.3)))
  expect_equal(predict(fit, "radius", locations = spruces), sapply(spruces$marks, radius))
  expect_equal(predict(fit, "radius", locations = data.frame(marks = 0.2)), radius(0.2))
  expect_equal(range(predict(fit, "radius", dimyx = 3)), rep(radius(median(spruces$marks)), 2))
  expect_equal(mean(predict(fit, "prob", dimyx = 3)), coef(fit)[["prob"]])
  expect_equal(latent(fit, "radii")[1, ], exp(draws[1, 2] + draws[1, 3] * log(spruces$marks)))

  Z <- spatstat.geom::as.im(function(x, y) y / 38, spruces$window, dimyx = 8)
  by_location <- quick_fit(spruces, hardcore(~Z), data = list(Z = Z))
  draws <- as.matrix(by_location)
  expected <- sapply(as.matrix(Z), function(z) median(exp(draws[, 2] + draws[, 3] * z)))
  expect_equal(c(as.matrix(predict(by_location, "radius", "median", dimyx = 8))), expected)
  expect_equal(colnames(update(by_location, iter = 1)[[1]]), colnames(draws))
})

test_that("a fit keeps the constants and the functions of its formula", {
  made <- local({
    power <- 2
    size <- function(marks) marks^power
    probabilistic(~ I(size(marks) - mean(marks)))
  })
  kept <- unserialize(serialize(quick_fit(spruces, made), NULL))
  draws <- as.matrix(kept)
  expect_equal(
    predict(kept, "radius", marks = c(1, 1))[1],
    mean(exp(draws[, 2] + draws[, 3] * (1 - mean(spruces$marks))))
  )
})

test_that("the radius is plotted against its mark", {
  expect_true(all(c("marks", "radius (metres)") %in% drawn_text(plot(fit, "radius"))$text))
  expect_refusal(plot(fit, "prob"), "argument", "`prob` does not vary")
})

test_that("bad formulas and bad marks are refused, with the cause", {
  marked <- function(marks) spatstat.geom::setmarks(spruces, marks)
  by_mark <- probabilistic(~ log(marks))
  expect_refusal(
    matern3(marked(replace(spruces$marks, 5:6, NA)), by_mark), "input",
    "missing at 2 points of `X`; the first is point 5"
  )
  expect_refusal(
    matern3(marked(replace(spruces$marks, 5, 0)), by_mark), "input",
    "`log\\(marks\\)`.*infinite where `marks` is 0"
  )
  expect_refusal(matern3(marked(1), by_mark), "input", "constant over the points")
  expect_refusal(matern3(pines(), by_mark), "input", "no marks")
  expect_refusal(matern3(spatstat.data::betacells, by_mark), "input", "called `type` and `area`")
  expect_refusal(matern3(spruces, hardcore(~ marks + I(2 * marks))), "input", "collinear")
  expect_refusal(matern3(spruces, hardcore(~ rank(marks))), "input", "depend on the other points")
  girth <- spruces$marks
  expect_refusal(matern3(spruces, hardcore(~girth)), "input", "make it a mark")
  expect_refusal(
    matern3(spruces, hardcore(varying(~marks, list(size = 1)))), "argument", "names `size`"
  )
  expect_refusal(matern3(spruces, hardcore(by_size(5, 1))), "model", "fixed coefficients")
  expect_refusal(varying(radius ~ marks), "argument", "nothing on its left")
  expect_refusal(varying(~marks, prior_flat()), "model", "flat prior")
  expect_refusal(softcore(~marks), "argument", "`radius_min` cannot vary")
  expect_refusal(matern3(spruces, ~marks), "argument", "A formula goes inside")

  by_type <- quick_fit(spatstat.data::betacells, hardcore(~type))
  expect_refusal(
    predict(by_type, "radius", marks = "big"), "input", "level \"big\".*\"off\" or \"on\""
  )
  expect_refusal(predict(fit, "radius", marks = 0), "input", "infinite")
  expect_refusal(predict(fit, "radius", marks = list(size = 1)), "argument", "`marks`")
  expect_refusal(predict(fit, marks = 1), "argument", "only with")
})

test_that("`marks` replace those of the locations, and alone give a number for each value", {
  radius <- function(...) predict(fit, "radius", ...)
  expected <- radius(marks = c(2, 2, 2))
  expect_equal(radius(marks = 2), expected[1])
  expect_equal(radius(marks = 2, locations = spruces[1:3]), expected)
  expect_equal(radius(marks = list(marks = 2), locations = as.data.frame(spruces[1:3])), expected)
  expect_equal(radius(marks = 2, locations = data.frame(marks = 1:3)), expected)
  expect_refusal(radius(marks = list(hieght = 1:3)), "argument", "names `hieght`.*Use `marks`")
})

test_that("the only mark of a data frame may be called `marks`", {
  frame <- data.frame(x = spruces$x, y = spruces$y, dbh = spruces$marks)
  named <- quick_fit(frame, probabilistic(~ log(marks)), window = spruces$window)
  expect_equal(as.matrix(named), as.matrix(fit))
  expect_equal(
    predict(named, "radius", locations = frame[1:3, ]),
    predict(fit, "radius", locations = spruces[1:3])
  )
  expect_true("radius:dbh" %in% names(coef(update(named, hardcore(~dbh), iter = 1))))
  expect_s3_class(rMaternIII(10, hardcore(by_size(-3, 1)), marks = frame["dbh"]), "ppp")
})

test_that("fixed coefficients are refused only if two points would each delete the other", {
  fit_marks <- function(marks) {
    X <- spatstat.geom::ppp(c(0.4, 0.45, 0.5, 0.9), rep(0.5, 4), marks = marks)
    quick_fit(X, hardcore(by_size(0, 1)), iter = 2)
  }
  expect_refusal(fit_marks(c(0.11, 0.01, 0.12, 0.1)), "model", "points 1 and 3 are 0.1 apart")
  expect_s3_class(fit_marks(c(0.09, 0.01, 0.12, 0.1)), "matern3")
})

test_that("breaks that the other points set are refused, and fixed ones are not", {
  for (formula in c(~ cut(marks, 3), ~ cut(marks, 3, labels = c("S", "M", "L")))) {
    for (X in list(spruces, spatstat.data::anemones)) {
      expect_refusal(matern3(X, hardcore(formula)), "input", "depend on the other points")
    }
  }
  for (formula in c(~ cut(marks, c(0, 0.25, 1)), ~ poly(marks, 2), ~ scale(marks))) {
    expect_s3_class(quick_fit(spruces, hardcore(formula), iter = 1, warmup = 1), "matern3")
  }
})

test_that("the advice on duplicates keeps the marks", {
  X <- withr::with_seed(1, rMaternIII(30, 0.05))
  X <- spatstat.geom::setmarks(X[c(seq_len(X$n), 1)], seq_len(X$n + 1))
  advice <- heard(matern3(X, hardcore(~marks)))$error
  expect_equal(follow(advice, "duplicated", X = X)$marks, seq_len(X$n - 1))
})

test_that("a simulation says what its marks and its types lack", {
  repulsion <- hardcore(by_size(-3, 1))
  expect_refusal(rMaternIII(100, repulsion), "input", "`marks =`")
  expect_refusal(rMaternIII(100, repulsion, marks = 0:2), "input", "where `marks` is 0\\. ")
  expect_refusal(rMaternIII(c(a = 5, b = 5), multitype(hardcore(0.1))), "argument", "`between`")
  expect_refusal(rMaternIII(c(a = 5, b = 5), 0.05), "argument", "`multitype\\(\\)`")
  expect_refusal(hardcore(marks ~ x), "argument", "Write `~x`")
})
