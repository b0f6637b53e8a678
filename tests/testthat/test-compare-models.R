skip_if_not_installed("spatstat.data")

disc <- quick_fit(iter = 100)
hard <- quick_fit(pines(), hardcore(), iter = 100)
comparison <- compare_models(hard, thinning = disc, seed = 1)

test_that("models are ranked, with the Poisson process among them", {
  expect_s3_class(comparison, "data.frame")
  expect_named(comparison, c("model", "log_bayes_factor", "se", "probability"))
  expect_equal(comparison$model[1], "thinning")
  expect_setequal(comparison$model[-1], c("hard", "Poisson"))
  odds <- exp(comparison$log_bayes_factor)
  expect_equal(comparison$probability, odds / sum(odds))
  marginal <- attr(comparison, "marginal")
  expect_equal(comparison$log_bayes_factor, marginal$log - marginal$log[1])
  alone <- marginal_likelihood(update(disc, NULL), seed = 1)
  added <- marginal[marginal$model == "Poisson", ]
  expect_z((added$log - alone$log) / sqrt(added$se^2 + alone$se^2))
  expect_output(print(comparison), "thinning +0.00 +1.000\n.*<0.001$")
  expect_output(print(comparison[2, 1:2]), "log_bayes_factor")
  withr::local_pdf(NULL)
  expect_identical(plot(comparison, main = "Pines"), comparison)
})

test_that("Bayes factors do not depend on the unit", {
  X <- spatstat.geom::rescale(pines(), 1000, "other")
  fits <- list(hard = update(hard, X), thinning = update(disc, X))
  other <- compare_models(fits, seed = 2)
  other <- other[match(comparison$model, other$model), ]
  errors <- sqrt(other$se^2 + comparison$se^2)
  expect_z(((other$log_bayes_factor - comparison$log_bayes_factor) / errors)[-1])
})

test_that("the added Poisson process has the types and the trend of the first fit", {
  X <- spatstat.data::amacrine[spatstat.geom::square(0.4)]
  fit <- quick_fit(X ~ x, multitype(hardcore(1e-9), NULL))
  comparison <- compare_models(fit, seed = 1)
  expect_z(comparison$log_bayes_factor[2] / comparison$se[2])
  expect_equal(nrow(compare_models(a = disc, b = update(disc, NULL), seed = 1)), 2)
})

test_that("a lead within the error, or one that a default prior could give, is said to be so", {
  twice <- compare_models(a = hard, b = hard, poisson = FALSE, seed = 1)
  expect_gt(abs(twice$log_bayes_factor[2]), 0)
  expect_output(print(twice), "within the Monte Carlo error")
  expect_no_match(toString(attr(twice, "notes")), "default prior")
  random <- withr::with_seed(1, rMaternIII(60, 0))
  weak <- function(radius) {
    fit <- quick_fit(random, probabilistic(radius, prior_beta(1, 40)), iter = 100)
    toString(attr(compare_models(fit, seed = 1), "notes"))
  }
  expect_match(weak(NULL), "width of the default prior of `radius`")
  expect_no_match(weak(prior_uniform(0, 0.2)), "default prior")
})

test_that("fits to other data, and flat priors, are refused", {
  refused <- function(other, pattern, cause = "input") {
    expect_refusal(compare_models(a = hard, b = other), cause, pattern)
  }
  X <- pines()
  refused(quick_fit(X[-1]), "`a` and `b` differ in their points")
  refused(quick_fit(spatstat.geom::rescale(X)), "their unit.*one unit")
  refused(quick_fit(list(X, X)), "points")
  notched <- function(x) {
    notch <- spatstat.geom::owin(x + 0:1, 0:1)
    quick_fit(X, window = spatstat.geom::setminus.owin(X$window, notch))
  }
  refused(notched(3), "windows")
  expect_refusal(compare_models(notched(3), notched(90)), "input", "windows")
  refused(quick_fit(X, times = 1:71, period = c(0, 80)), "birth times")
  typed <- spatstat.geom::setmarks(X, factor(X$x > 40))
  refused(quick_fit(typed, multitype()), "types.*`multitype\\(\\)` in both")
  refused(quick_fit(X, hardcore(prior_flat())), "`radius` in `b` has a flat one", "model")
  refused(X, "`b` must be a whole fit", "argument")
  expect_refusal(compare_models(), "argument", "no fits")
  expect_refusal(compare_models(hard, poisson = FALSE), "argument", "needs two models")
})

test_that("the order of the points, and how a window is stored, are no difference", {
  X <- pines()[71:1]
  X$window <- spatstat.geom::as.polygonal(X$window)
  expect_equal(nrow(compare_models(hard, quick_fit(X, hardcore()), poisson = FALSE)), 2)
})

test_that("a fit with a field or with groups has no marginal likelihood, and is told why", {
  field <- suppressWarnings(quick_fit(pines() ~ gp(), hardcore(), iter = 2, warmup = 2))
  expect_refusal(marginal_likelihood(field), "model", "`gp\\(\\)`, whose")
  expect_refusal(compare_models(field), "model", "`gp\\(\\)`, whose")
  groups <- image_fit(~ (1 | patient), hardcore(), iter = 2)
  expect_refusal(compare_models(groups), "model", "`\\(1 \\| g\\)`, whose")
  groups <- image_fit(~1, hardcore(~ (1 | patient)), iter = 2)
  expect_refusal(marginal_likelihood(groups), "model", "`\\(1 \\| g\\)`, whose")
})
