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
  expect_match(lines, "^radius +8\\.[0-9]+ .* 0\\.1 metres$", all = FALSE)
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

test_that("every method works on a single draw", {
  tiny <- quick_fit(pines(), hardcore(1), 0.01, chains = 1, iter = 1)
  expect_output(print(summary(tiny)), "1 chain of 1 draw")
  expect_equal(dim(latent(tiny)), c(1, 71))
  withr::local_pdf(NULL)
  expect_silent(plot(tiny))
  expect_silent(plot(tiny, "trace"))
})

test_that("plots leave the graphical parameters as they were", {
  withr::local_pdf(NULL)
  before <- par(no.readonly = TRUE)
  expect_identical(plot(fit, col = "grey"), fit)
  plot(fit, "trace", parameters = "prob")
  expect_identical(par(no.readonly = TRUE), before)
  expect_refusal(plot(fit, parameters = "r"), "argument", "`parameters`")
})
