# With no repulsion, groups make a Poisson mixed model of the counts, and a field makes a
# log-Gaussian Cox process. Other packages fit both.

# The posterior means of some functions of the treatment's effect and of `patient_sd`, from lme4's
# likelihood: by Laplace's method in the coefficients, which have flat priors, and on a grid of the
# standard deviation, which has the prior gamma(2, 3).
moments_by_lme4 <- function(counts, sds = seq(0.025, 2.5, by = 0.05)) {
  deviance <- lme4::glmer(n ~ treated + (1 | patient), counts, poisson, devFunOnly = TRUE)
  at_sd <- function(sd) {
    half_deviance <- function(coefficients) deviance(c(sd, coefficients)) / 2
    mode <- optim(c(log(mean(counts$n)), 0), half_deviance, method = "BFGS")
    curvature <- optimHess(mode$par, half_deviance, control = list(ndeps = c(0.02, 0.02)))
    c(
      log_mass = dgamma(sd, 2, 3, log = TRUE) - mode$value - log(det(curvature)) / 2,
      intercept = mode$par[1], effect = mode$par[2],
      square = mode$par[2]^2 + solve(curvature)[2, 2], sd = sd
    )
  }
  grid <- vapply(sds, at_sd, numeric(5))
  masses <- exp(grid[1, ] - max(grid[1, ]))
  drop(grid[-1, ] %*% masses) / sum(masses)
}

test_that("groups with no repulsion have the posterior that lme4's likelihood gives", {
  skip_if_not_installed("lme4")
  trial <- withr::with_seed(1, simulate_trial(1e-9, lambda = 3))
  X <- trial$X
  vague <- loglinear(prior_normal(0, 100))
  fit <- matern3(
    X ~ treated + (1 | patient), NULL, vague, data = trial$design, chains = 2, iter = 2000, seed = 1
  )
  expected <- moments_by_lme4(cbind(trial$design, n = vapply(X, `[[`, 0, "n")))
  of_chain <- function(draws) {
    effect <- draws[, "treated"]
    coda::mcmc(cbind(draws[, "(Intercept)"] + log(16), effect, effect^2, draws[, "patient_sd"]))
  }
  moments <- summary(coda::mcmc.list(lapply(fit, of_chain)))$statistics
  expect_z((moments[, "Mean"] - expected) / moments[, "Time-series SE"])
})

test_that("the interval of a treatment that is given by patient covers no effect", {
  skip_unless_long("coverage of a treatment's effect")
  covered <- trial_coverage(1:300)
  z <- (colMeans(covered) - 0.9) / sqrt(0.9 * 0.1 / nrow(covered))
  expect_z(z[["with"]])
  expect_lt(z[["without"]], -4)
})

test_that("a field with no repulsion agrees with kppm()", {
  skip_unless_long("agreement with kppm()")
  skip_if_not_installed("spatstat.model")
  withr::local_package("spatstat.model")
  estimates <- simplify2array(Map(cox_estimates, 1:30, seq(0.4, 1, length.out = 30)))
  ours <- estimates["matern3", , ]
  theirs <- estimates["kppm", , ]
  expect_mean(ours["slope", ] - theirs["slope", ], 0)
  # If the posterior has the right width, the squared standardised errors sum to a chi-square.
  squares <- ((ours["slope", ] - 0.5) / ours["error", ])^2
  expect_z(qnorm(pchisq(sum(squares), length(squares))))
  # Minimum contrast underestimates a field's variance, so the covariances need only rise together.
  rising <- cor.test(ours["covariance", ], theirs["covariance", ], "greater")
  expect_lt(rising$p.value, 1e-4)
})
