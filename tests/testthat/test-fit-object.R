skip_if_not_installed("spatstat.data")

fit <- matern3(pines(), seed = 1)

test_that("there is a column for each free parameter", {
  columns <- function(...) colnames(quick_fit(pines(), ...)[[1]])
  expect_equal(columns(), c("lambda", "radius", "prob", "n_thinned"))
  expect_equal(columns(hardcore()), c("lambda", "radius", "n_thinned"))
  expect_equal(columns(softcore()), c("lambda", "radius_min", "radius_max", "n_thinned"))
  expect_equal(columns(softcore(1), 0.02), c("radius_max", "n_thinned"))
  expect_equal(columns(probabilistic(8, 0.5), 0.02), "n_thinned")
})

test_that("coda takes a fit as it is", {
  expect_s3_class(fit, c("matern3", "mcmc.list"), exact = TRUE)
  expect_identical(attributes(as.mcmc.list(fit)), list(class = "mcmc.list"))
  expect_lt(coda::gelman.diag(fit)$mpsrf, 1.1)
  expect_named(coda::effectiveSize(fit), colnames(fit[[1]]))
  expect_length(coda::HPDinterval(fit), 4)
  for (part in list(fit[, "radius"], fit[1:2], window(fit, thin = 2), head(fit))) {
    expect_false(inherits(part, "matern3"))
  }
})

test_that("posterior and bayesplot take a fit as it is", {
  skip_if_not_installed("posterior")
  skip_if_not_installed("bayesplot")
  theirs <- posterior::summarise_draws(posterior::as_draws_df(fit))
  ours <- summary(fit)$estimates
  expect_equal(ours$parameter, theirs$variable)
  for (column in c("mean", "median", "sd", "rhat", "ess_bulk", "ess_tail")) {
    expect_equal(ours[[column]], as.vector(unclass(theirs[[column]])))
  }
  expect_s3_class(bayesplot::mcmc_trace(fit), "ggplot")
})

test_that("a fit is plain data, and a newer format is refused", {
  copy <- unserialize(serialize(fit, NULL))
  expect_identical(copy, fit)
  attr(copy, "matern3")$format <- 99L
  expect_refusal(summary(copy), "input", "format version 99")
  expect_refusal(latent(as.mcmc.list(fit)), "argument", "`fit`")
})

test_that("a printed fit gives the model, the priors, the estimates and the verdict", {
  lines <- capture.output(print(fit))
  expect_match(lines[1], "probabilistic thinning")
  expect_match(lines, "71 points", all = FALSE)
  expect_match(lines, "prob +~ beta", all = FALSE)
  expect_match(lines, "^radius +[78]\\.[0-9]+ .* units of 0\\.1 metres$", all = FALSE)
  expect_match(lines, "^lambda .*per \\(0.1 metres\\)\\^2$", all = FALSE)
  expect_match(lines, "^Converged", all = FALSE)
  expect_output(print(summary(fit, level = 0.5)), "25% +median +75%")
  expect_equal(summary(fit, 0.5)$estimates$upper[2], quantile(unlist(fit[, 2]), 0.75)[[1]])
})

test_that("units are printed as they are", {
  X <- pines()
  spatstat.geom::unitname(X) <- c("%s {a} \"b\"", "%d {c}")
  expect_output(print(quick_fit(X)), "per square %s {a} \"b\"", fixed = TRUE)
})

test_that("the usual verbs give the posterior's figures", {
  draws <- as.matrix(fit)[, 1:3]
  expect_equal(coef(fit), colMeans(draws))
  expect_equal(vcov(fit), cov(draws))
  expect_equal(dimnames(confint(fit)), list(colnames(draws), c("2.5 %", "97.5 %")))
  expect_equal(c(confint(fit, 2, 0.8)), quantile(draws[, 2], c(0.1, 0.9), names = FALSE))
  expect_equal(tidy(fit, 0.8)$conf.high[2], confint(fit, "radius", 0.8)[2])
  expect_equal(tidy(fit)$term, colnames(fit[[1]]))
  expect_equal(nobs(fit), 71)
  expect_equal(formula(fit), ~1, ignore_formula_env = TRUE)
  expect_refusal(confint(fit, "r"), "argument", "`parm`")
})

test_that("spatstat's verbs answer as for a ppm", {
  skip_if_not_installed("spatstat.model")
  expect_identical(spatstat.geom::Window(fit), pines()$window)
  expect_identical(spatstat.geom::as.owin(fit), pines()$window)
  expect_identical(spatstat.geom::unitname(fit), spatstat.geom::unitname(pines()))
  expect_equal(spatstat.model::response(fit), pines())
  expect_equal(spatstat.random::reach(fit), coef(fit)[["radius"]])
  expect_true(spatstat.random::is.stationary(fit))
  counts <- sapply(simulate(fit, 400, seed = 1), spatstat.geom::npoints)
  expect_mean(counts, 9600 * spatstat.geom::intensity(fit))
})

test_that("update() changes what it is told to, and keeps the data", {
  first <- local({
    X <- pines()
    Z <- function(x, y) x * y
    matern3(X ~ Z, hardcore(), chains = 1, iter = 5, warmup = 5, seed = 1)
  })
  expect_identical(as.matrix(update(first)), as.matrix(first))
  wider <- update(first, . ~ . + y, softcore(0), iter = 3)
  expect_named(coef(wider), c("(Intercept)", "Z", "y", "radius_max"))
  expect_equal(coda::niter(wider), 3)
  expect_equal(formula(wider), ~ Z + y, ignore_formula_env = TRUE)
  default <- suppressMessages(update(wider, ~1, repulsion = NULL))
  expect_named(coef(default), c("lambda", "radius", "prob"))
  expect_equal(nobs(update(first, pines()[1:30])), 30)
  expect_refusal(update(first, 3), "argument", "name of its argument")
})
