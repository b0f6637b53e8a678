test_that("a run shows progress when asked, and works none of it out otherwise", {
  withr::local_options(cli.progress_show_after = 0, cli.dynamic = FALSE)
  report <- matern3:::progress_reporter(TRUE)
  expect_message(
    {
      report("Sampling", 0.5)
      cli::cli_progress_update(force = TRUE, inc = 0)
    },
    "50% Sampling"
  )
  expect_no_error(matern3:::progress_reporter(FALSE)(stop("status"), stop("fraction")))
})

test_that("the forecast names the slowest column, and the time that it still needs", {
  details <- attr(quick_fit(list(a = pines(), b = pines()), iter = 5), "matern3")
  details$settings[c("iter", "warmup")] <- list(NULL, 100)
  seconds <- 0
  forecaster <- matern3:::new_forecaster(details, 5000, 1, clock = function() seconds)
  # An iteration takes three seconds.
  forecast_at <- function(iteration) {
    seconds <<- 3 * iteration
    forecaster$forecast(list(iteration = iteration, target = 200))
  }
  expect_equal(forecast_at(0)$status, "Warming up")
  expect_equal(forecast_at(20)$status, "Warming up, at least 14 min left")

  diagnostics <- rbind(radius = c(1.02, 300, 350), `lambda[2]` = c(1.01, 90, 80), prob = NA)
  colnames(diagnostics) <- c("rhat", "ess_bulk", "ess_tail")
  forecaster$note(diagnostics, 200)
  expect_equal(
    forecast_at(300),
    list(status = "Waiting for lambda[b] (ESS 80 of 400), about 40 min left", fraction = 300 / 1100)
  )
  # The run cannot go beyond its 5,000 draws.
  forecaster$note(replace(diagnostics, 1, 1.5), 200)
  expect_equal(forecast_at(300)$status, "Waiting for radius (R-hat 1.500), about 4 h left")
})

test_that("a real run reports its slowest column, and the bar changes no draw", {
  fit <- suppressWarnings(quick_fit(iter = NULL, ess = 80, max_iter = 200, sampler = "gibbs"))
  details <- attr(fit, "matern3")
  statuses <- character()
  report <- function(status, fraction) statuses <<- c(statuses, status)
  run <- matern3:::run_chains(matern3:::new_run(details), details, 1, report)
  expect_identical(matern3:::run_draws(run, details)[[1]], unclass(fit[[1]])[, ])
  expect_match(statuses, "^Waiting for (lambda|radius|prob|n_thinned) \\(.*left$", all = FALSE)

  # Between the run's own checks of convergence the forecaster makes others, and after each it waits
  # 33 times as long as that check took.
  seconds <- 0
  clock <- function() seconds <<- seconds + 1
  details$settings$ess <- 1e5
  forecaster <- matern3:::new_forecaster(details, 1e9, 1, clock)
  fraction_at <- function(draws) {
    forecast <- forecaster$forecast(replace(run, "iteration", 10 + draws))
    expect_match(forecast$status, "^Waiting for")
    (10 + draws) / forecast$fraction
  }
  end <- fraction_at(50)
  expect_equal(fraction_at(70), end)
  seconds <- 100
  expect_gt(fraction_at(90), 1.5 * end)
})
