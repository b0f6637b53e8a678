skip_if_not_installed("spatstat.data")

test_that("impossible priors are named", {
  expect_refusal(prior_gamma(-1, 1), "argument", "`shape`")
  expect_refusal(prior_gamma(), "argument", "`shape` is missing")
  expect_refusal(prior_beta(1, NA), "argument", "`shape2`")
  expect_refusal(prior_uniform(2, 1), "argument", "`max` must be above `min`")
  expect_refusal(prior_lognormal(0, 0), "argument", "`sdlog`")
  expect_refusal(prior_normal(1:2, 1), "argument", "`mean`")
  expect_refusal(prior_pareto(2, 1), "argument", "`upper`")
})

test_that("a prior must suit its parameter", {
  expect_refusal(hardcore(0), "argument", "`radius`")
  expect_refusal(hardcore(prior_beta(1, 1)), "argument", "for a probability")
  expect_refusal(hardcore(prior_uniform(-1, 1)), "argument", "between 0 and Inf")
  expect_refusal(hardcore(prior_pareto(1, 2)), "argument", "`limits`")
  expect_refusal(hardcore(hc = 1), "argument", "no argument `hc`")
  expect_refusal(probabilistic(prob = 1.5), "argument", "`prob`")
  expect_refusal(softcore(2, prior_uniform(0, 1)), "argument", "must be below")
  expect_refusal(softcore(1, limits = prior_pareto(1, 2)), "argument", "not both")
  expect_refusal(softcore(limits = prior_flat()), "argument", "`limits`")
  expect_refusal(quick_fit(intensity = "high"), "argument", "`intensity`")
  expect_refusal(quick_fit(pines(), hardcore), "argument", "brackets")
  expect_refusal(quick_fit(pines(), structure(list(), class = "interact")), "argument", "`ppm")
})

test_that("flat priors are refused where the posterior could be improper", {
  flat <- prior_flat()
  expect_refusal(quick_fit(pines(), probabilistic(flat)), "model", "`radius`.*improper")
  expect_refusal(varying(~marks, list(marks = flat)), "model", "improper.*prior_normal")
  expect_refusal(varying(~ (1 | g), list(g_sd = flat)), "model", "improper.*prior_lognormal")
  expect_refusal(quick_fit(pines(), softcore(0, flat), flat), "model", "`intensity`.*improper")
  expect_refusal(quick_fit(pines(), probabilistic(), flat), "model", "`intensity`.*improper")
  expect_s3_class(quick_fit(pines(), hardcore(flat), flat), "matern3")
  expect_s3_class(quick_fit(pines(), softcore(flat, flat)), "matern3")
  expect_s3_class(quick_fit(pines(), probabilistic(prob = 0.7), flat), "matern3")
  expect_s3_class(quick_fit(pines(), probabilistic(prior_uniform(0, 10), flat), flat), "matern3")
})

test_that("a tight prior of each family holds its parameter, in the data's units", {
  tight <- function(at) {
    list(
      prior_gamma(1e6, 1e6 / at), prior_uniform(0.999 * at, 1.001 * at),
      prior_lognormal(log(at), 1e-3), prior_normal(at, 1e-3 * at)
    )
  }
  for (k in 1:4) {
    fit <- quick_fit(pines(), probabilistic(tight(6)[[k]], tight(0.4)[[k]]), tight(0.02)[[k]])
    # The tolerance is six prior standard deviations.
    expect_lt(max(abs(t(as.matrix(fit)[, 1:3]) / c(0.02, 6, 0.4) - 1)), 6e-3)
  }
})

test_that("default priors follow the spacing, and can be used again", {
  spacing <- sqrt(9600 / 71)
  fit <- quick_fit(pines(), probabilistic(prob = 0.5))
  priors <- prior_summary(fit)
  expect_equal(priors$lambda, prior_lognormal(log(2 / spacing^2), 1.5))
  expect_equal(priors$radius, prior_uniform(0, 2 * spacing))
  expect_output(print(priors), "radius ~ uniform.*by default\n  prob   = 0.5")
  again <- quick_fit(pines(), probabilistic(priors$radius, priors$prob), priors$lambda)
  expect_identical(as.matrix(again), as.matrix(fit))
})

test_that("priors and repulsions print and plot", {
  expect_output(print(prior_gamma(2, 0.5)), "gamma(shape = 2, rate = 0.5)", fixed = TRUE)
  expect_output(print(softcore(0)), "radius_min = 0\n  radius_max ~ default")
  expect_output(print(hardcore(prior_normal(1, 2))), "cut to (0, Inf)", fixed = TRUE)
  withr::local_pdf(NULL)
  for (prior in list(prior_flat(), prior_beta(0.5, 0.5), prior_uniform(), prior_pareto(1, 2))) {
    expect_identical(plot(prior, main = "A prior"), prior)
  }
  # The density at the median shows above the axis, though the density at zero is infinite.
  plot(prior_gamma(0.5, 1))
  expect_gt(dgamma(qgamma(0.5, 0.5), 0.5), 0.1 * par("usr")[4])
})

test_that("the plotted densities integrate to one", {
  pareto <- function(name, from, to) {
    integrate(matern3:::pareto_density, from, to, prior = prior_pareto(1, 3, 2), name = name)$value
  }
  expect_equal(c(pareto("radius_min", 0, 1), pareto("radius_max", 3, Inf)), c(1, 1))
  cut <- integrate(matern3:::prior_density, 0, 1, prior = prior_normal(1, 2), range = 0:1)
  expect_equal(cut$value, 1)
})
