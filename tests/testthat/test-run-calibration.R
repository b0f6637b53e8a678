skip_calibration()

replicates <- if (long_tests()) long_replicates else 48

# The file makes about 1,300 tests, so right samplers fail it with probability near 0.01.
expect_calibrated <- function(scenario, sampler) {
  p_values <- calibrate(scenario, sampler, replicates)
  testthat::expect_gt(min(p_values), 1e-5, label = paste("p of", names(which.min(p_values))))
}

scenarios <- list(rectangle = rectangle_scenarios(), `polygon with a hole` = polygon_scenarios())
for (window in names(scenarios)) {
  for (model in names(scenarios[[window]])) {
    for (sampler in c("gibbs", "collapsed", "auto")) {
      test_that(paste(sampler, "is calibrated for", model, "on a", window), {
        expect_calibrated(scenarios[[window]][[model]], sampler)
      })
    }
  }
}

for (name in names(extreme_scenarios())) {
  test_that(paste("auto is calibrated for", name), {
    expect_calibrated(extreme_scenarios()[[name]], "auto")
  })
}

trends <- c(
  trend_scenarios(), kernel_scenarios(), dimension_scenarios(), train_scenarios(), open_scenarios(),
  type_scenarios(), varying_scenarios(), group_scenarios(), record_scenarios(), shape_scenarios()
)
# The costliest would get too few replicates to tell anything.
if (!long_tests()) trends <- Filter(function(scenario) scenario$share * replicates > 10, trends)
for (k in seq_along(trends)) {
  test_that(paste(trends[[k]]$sampler, "is calibrated for", names(trends)[k]), {
    expect_calibrated(trends[[k]], trends[[k]]$sampler)
  })
}

test_that("calibration rejects a fit that ignores the hole in the window", {
  wrong <- polygon_scenarios()$hardcore
  right <- wrong$window
  wrong$observe <- function(X) spatstat.geom::ppp(X$x, X$y, poly = right$bdry[[1]])
  expect_lt(min(calibrate(wrong, "auto", 500)), 1e-5)
})
