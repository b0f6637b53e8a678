skip_calibration()

# Simulation-based calibration, as helper-calibration.R defines it. These scenarios have about 210
# quantities, and each fails only with a p-value of at most 5e-5. So right samplers fail them with a
# probability of at most about 0.01.
scenarios <- ci_scenarios()
for (name in names(scenarios)) {
  test_that(paste("the sampler is calibrated for", name), {
    p_values <- miscalibrated(function(seeds) replicate_ranks(scenarios[[name]], seeds))
    failures <- toString(paste0(names(p_values), " (p = ", signif(p_values, 2), ")"))
    expect(length(p_values) == 0, paste("The ranks are not uniform for", failures))
  })
}

test_that("the rank test finds a bias of 0.3 sd nine times in ten, and spares right draws", {
  withr::local_seed(1)
  rejection_rate <- function(bias) {
    ranks_of <- function(seeds) {
      draws_below <- rbinom(length(seeds), ci_draws, pnorm(rnorm(length(seeds)) - bias))
      cbind(quantity = (draws_below + runif(length(seeds))) / (ci_draws + 1))
    }
    mean(replicate(2000, length(miscalibrated(ranks_of))))
  }
  expect_gt(rejection_rate(0.3), 0.9)
  expect_lte(rejection_rate(0), 0.001)
})

test_that("calibration rejects a fit that ignores the hole in the window", {
  wrong <- c(polygon_scenarios()$hardcore, sampler = "auto", is_quick = TRUE)
  outline <- wrong$window$bdry[[1]]
  wrong$observe <- function(X) spatstat.geom::ppp(X$x, X$y, poly = outline)
  expect_gt(length(miscalibrated(function(seeds) replicate_ranks(wrong, seeds))), 0)
})

# The long scenarios have about 1,700 quantities, so right samplers fail them with a probability
# near 0.017.
scenarios <- c(
  planar_scenarios(), trend_scenarios(), kernel_scenarios(), dimension_scenarios(),
  train_scenarios(), open_scenarios(), type_scenarios(), varying_scenarios(), group_scenarios(),
  kernel_group_scenarios(), record_scenarios(), shape_scenarios(), together_scenarios(),
  field_scenarios(), many_type_scenarios(), unknown_type_scenarios(), conditional_scenarios(),
  varying_train_scenarios()
)
for (k in seq_along(scenarios)) {
  description <- paste(scenarios[[k]]$sampler, "is calibrated for", names(scenarios)[k])
  test_that(description, {
    skip_unless_long(description)
    p_values <- calibrate(scenarios[[k]])
    expect_gt(min(p_values), 1e-5, label = paste("p of", names(which.min(p_values))))
  })
}
