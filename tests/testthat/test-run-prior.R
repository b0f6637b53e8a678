skip_if_not_installed("spatstat.data")

from_prior <- function(X = pines(), ...) matern3(X, ..., prior_only = TRUE, seed = 1)

expect_law <- function(draws, cdf, ...) {
  expect_z(qnorm(ks.test(cdf(draws, ...), "punif")$p.value / 2))
}

test_that("each column has its prior, in the data's units", {
  fit <- from_prior(
    pines(), probabilistic(prior_normal(2, 5), prior_beta(2, 3)), prior_gamma(3, 200)
  )
  draws <- as.data.frame(fit)
  expect_equal(colnames(fit[[1]]), c("lambda", "radius", "prob"))
  expect_law(draws$lambda, pgamma, 3, 200)
  expect_law(draws$prob, pbeta, 2, 3)
  expect_law(draws$radius, function(x) 1 - pnorm(x, 2, 5, FALSE) / pnorm(0, 2, 5, FALSE))
  expect_output(print(fit), "the prior\n.*4,000 independent draws")
})

test_that("coefficients, populations and the softcore's limits have their joint priors", {
  Y <- list(pines(), pines()[1:30])
  draws <- as.data.frame(from_prior(
    Y ~ dose + x, hardcore(varying(~y, prior_normal(0.01, 0.02))),
    loglinear(list(dose = prior_uniform(1, 2), x = prior_normal(0, 0.1))),
    data = data.frame(dose = 1:2), pooling = "hierarchical"
  ))
  expect_law(draws$dose, punif, 1, 2)
  expect_law(draws$`x[2]`, pnorm, 0, 0.1)
  expect_law(draws$`radius:y`, pnorm, 0.01, 0.02)
  expect_law(draws$intercept_sd, pgamma, 2, 3)
  expect_law(draws$`intercept_deviation[2]` / draws$intercept_sd, pnorm)
  expect_law(draws$`radius_deviation[1]` / draws$radius_sdlog, pnorm)

  limits <- as.data.frame(from_prior(pines(), softcore(prior_uniform(0, 4), prior_uniform(0, 4))))
  expect_law(limits$radius_max, function(x) (x / 4)^2)
  pareto <- as.data.frame(from_prior(pines(), softcore(limits = prior_pareto(1, 3, 2))))
  expect_law(pareto$radius_min, function(x) ((3 - x)^-2 - 3^-2) / (2^-2 - 3^-2))
  expect_law(pareto$radius_max, function(x) 1 - ((x - 1)^-2 - x^-2) / (2^-2 - 3^-2))
})

test_that("a joint prior integrates to one", {
  joined <- softcore(prior_gamma(2, 2), prior_uniform(0, 2))
  for (repulsion in list(joined, softcore(limits = prior_pareto(1, 3, 2)))) {
    # The points are so far apart, and so rare, that no radius bears on the likelihood.
    fit <- quick_fit(c(1e4, 2e4, 3e4), repulsion, 1e-9, window = c(0, 4e4), iter = 200)
    marginal <- marginal_likelihood(fit, seed = 1)
    expect_z((marginal$log - 3 * log(1e-9) + 4e-5) / marginal$se)
  }
})

test_that("its patterns are those that the prior expects, though the data contradict it", {
  fit <- from_prior(pines(), hardcore(prior_uniform(20, 30)), prior_gamma(2, 2e4))
  made <- simulate(fit, 50, seed = 1)
  expect_gt(min(vapply(made, spatstat.geom::minnndist, 0), na.rm = TRUE), 20)
  for (method in c("basis", "exact")) {
    gp <- from_prior(pines(), NULL, sigmoid_gp(0.004, NULL, 30, method = method))
    expect_mean(vapply(simulate(gp, 100, seed = 1), `[[`, 0, "n"), 0.002 * 9600)
  }
  expect_s3_class(predictive_check(from_prior(), nsim = 19), "matern3_check")
})

test_that("what needs a posterior, or a proper prior, is refused", {
  fit <- from_prior(iter = 10)
  withr::local_pdf(NULL)
  shadow <- function(x) plot(x, "shadow")
  for (verb in c(extend, latent, fitted, residuals, prior_sensitivity, shadow)) {
    expect_refusal(verb(fit), "model", "needs a posterior")
  }
  expect_identical(plot(fit), fit)
  expect_equal(colnames(update(fit, prior_only = FALSE)[[1]])[4], "n_thinned")
  expect_refusal(from_prior(pines(), hardcore(prior_flat())), "model", "proper priors")
  expect_refusal(from_prior(pines(), hardcore(1), 0.01), "model", "Every parameter is fixed")
  expect_refusal(from_prior(init = list(radius = 1)), "argument", "no `init`")
})
