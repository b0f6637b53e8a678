skip_if_not_installed("spatstat.data")
skip_if_not_installed("spatstat.model")
suppressPackageStartupMessages(withr::local_package("spatstat.model"))

fit <- quick_fit(pines(), hardcore(), iter = 100)

test_that("a generic with no answer says what to use, and that runs", {
  verbs <- c(
    "logLik", "AIC", "BIC", "extractAIC",
    "deviance", "anova", "add1", "drop1", "df.residual", "sigma", "weights", "case.names",
    "model.frame", "model.matrix", "mean", "median", "quantile", "density", "hist", "pairs",
    "boxplot", "stripchart", "lurking", "quadrat.test", "cdf.test", "berman.test", "rhohat", "roc",
    "auc", "rmh", "rmhmodel", "leverage", "influence", "dfbetas", "dffit",
    "relrisk"
  )
  messages <- vapply(verbs, function(verb) {
    conditionMessage(expect_error(match.fun(verb)(fit), class = "matern3_model_error"))
  }, "")
  for (remedy in unique(sub(".*`matern3\\(\\)`", "", messages))) expect_advice_runs(remedy, fit)
  expect_refusal(unitname(fit) <- "feet", "model", "old unit")
})

test_that("the ways round spatstat's plain functions run", {
  trend <- quick_fit(pines() ~ x, hardcore(), iter = 5)
  lambda <- predict(trend, "observed")
  for (fun in list(Kinhom, Linhom, Finhom, Ginhom, Jinhom)) {
    expect_s3_class(fun(pines(), lambda = lambda), "fv")
  }
  # Some versions of spatstat warn that this function's defaults have changed.
  expect_s3_class(suppressWarnings(pcfinhom(pines(), lambda = lambda)), "fv")
  effect <- predict(trend, locations = data.frame(x = c(10, 50, 90), y = 50))
  expect_length(unique(effect), 3)
})

test_that("the generics that have an answer give it", {
  trend <- quick_fit(pines() ~ x + y, probabilistic(prob = 0.5), iter = 2)
  expect_equal(attr(terms(trend), "term.labels"), c("x", "y"))
  expect_equal(labels(trend), c("x", "y"))
  expect_equal(variable.names(trend), names(coefficients(trend)))
  expect_equal(getCall(trend)[[1]], quote(matern3))
  expect_equal(parameters(trend), as.list(c(coef(trend), prob = 0.5)))
  expect_identical(domain(trend), Window(pines()))
  expect_false(is.poisson(trend))
})

test_that("spatstat's tests in one stage use the fit's simulations", {
  patterns <- simulate(fit, 19, seed = 1)
  for (test in list(dclf.test, mad.test)) {
    ours <- test(fit, Lest, nsim = 19, seed = 1, verbose = FALSE)
    by_hand <- test(pines(), Lest, nsim = 19, simulate = patterns, verbose = FALSE)
    expect_equal(ours[c("statistic", "p.value")], by_hand[c("statistic", "p.value")])
    expect_equal(ours$data.name, "fit")
  }
  traces <- list(
    dclf.progress, mad.progress, mctest.progress, dclf.sigtrace, mad.sigtrace, mctest.sigtrace
  )
  for (trace in traces) {
    ours <- withr::with_seed(1, trace(fit, Lest, nsim = 19, seed = 1))
    by_hand <- withr::with_seed(
      1, trace(pines(), Lest, nsim = 19, simulate = patterns, verbose = FALSE)
    )
    expect_equal(as.data.frame(ours), as.data.frame(by_hand))
  }
  expect_refusal(envelope(fit, fix.n = TRUE), "argument", "`fix.n`")
})

test_that("spatstat's tests in two stages are refused", {
  names <- c("dg.test", "dg.envelope", "dg.progress", "dg.sigtrace", "bits.test", "bits.envelope")
  for (name in names) {
    error <- expect_error(
      match.fun(name)(fit, Lest, verbose = FALSE), paste0("`", name),
      class = "matern3_model_error"
    )
  }
  expect_advice_runs(conditionMessage(error), fit)
})

test_that("spatstat's tests take several patterns one at a time", {
  two <- quick_fit(named_patterns(2), hardcore())
  for (test in list(dclf.test, mad.progress)) {
    error <- expect_error(test(two, Lest), "one pattern", class = "matern3_model_error")
    expect_advice_runs(conditionMessage(error), two)
  }
  expect_s3_class(dclf.test(envelope(two, nsim = 3, savefuns = TRUE)[[1]]), "htest")
})
