# The progress bar of a run: which parameter holds it back, and about how long is left. Nothing here
# has any effect on the draws, or on where the run stops.
#
# A `run` has its present `iteration`, and the number of draws in each chain that is its present
# `target`. `details` has its `settings`, in which `iter` is NULL if it goes on until convergence.
# `diagnostics` have a row of R-hat and effective sample sizes for each parameter. A parameter's
# shortfall is how many times as long a run it needs to converge.

# A check of convergence that serves only the bar takes at most this fraction of the time until the
# next such check.
interim_check_fraction <- 0.03
# Fewer draws in each chain than this say too little about any parameter.
least_interim_draws <- 30

# Returns a function to call in the pauses of sampling, with a status and the fraction that is done.
# That function evaluates neither argument unless the bar is shown.
progress_reporter <- function(show, envir = parent.frame()) {
  bar <- if (show) {
    format <- "{cli::pb_status}"
    cli::cli_progress_bar(total = 1000, format = format, auto_terminate = FALSE, .envir = envir)
  }
  function(status, fraction) {
    if (show) {
      line <- progress_line(status, fraction)
      cli::cli_progress_update(id = bar, set = 1000 * fraction, status = line, .envir = envir)
    }
  }
}

# The text of the bar: ten marks, the percentage and the status. The bar is drawn here, since cli's
# own would not fit a console beside a long status.
progress_line <- function(status, fraction) {
  done <- floor(10 * min(1, fraction))
  marks <- if (cli::is_utf8_output()) c("\u25a0", "\u00b7") else c("=", "-")
  bar <- paste(strrep(marks, c(done, 10 - done)), collapse = "")
  sprintf("%s %2.0f%% %s", bar, floor(100 * fraction), status)
}

# Makes two functions that follow a run of at most `most` draws in each chain. `note()` takes the
# diagnostics of a check of convergence at so many `draws`, and remembers the `slowest` parameter.
# `forecast()` gives the bar's `status` and the `fraction` that is done, and makes a check of its
# own if one is due: after the first two seconds, once the draws have grown by a fifth since the
# last check, and no more often than `interim_check_fraction` allows.
new_forecaster <- function(details, most, cores, clock = now) {
  settings <- details$settings
  iterations <- times <- numeric()
  slowest <- NULL
  next_check <- clock() + 2
  note <- function(diagnostics, draws) {
    shortfalls <- column_shortfalls(diagnostics, settings$ess)
    worst <- which.max(shortfalls)
    slowest <<- list(
      diagnostics = diagnostics[worst, , drop = FALSE], draws = draws,
      draws_needed = draws * shortfalls[[worst]]
    )
  }
  check_if_due <- function(run) {
    draws <- draw_count_at(run$iteration, settings)
    start <- clock()
    if (start >= next_check && draws >= max(least_interim_draws, 1.2 * slowest$draws)) {
      note(diagnose(run_draws(run, details), cores), draws)
      next_check <<- start + (clock() - start) / interim_check_fraction
    }
  }
  forecast <- function(run) {
    if (!run$iteration %in% iterations) {
      iterations <<- c(iterations, run$iteration)
      times <<- c(times, clock())
      if (is.null(settings$iter)) check_if_due(run)
    }
    draws <- min(most, max(run$target, slowest$draws_needed))
    end <- settings$warmup + draws * settings$thin
    seconds <- (end - run$iteration) * recent_pace(iterations, times)
    stage <- progress_stage(run$iteration, slowest, details)
    is_lower_bound <- is.null(settings$iter) && is.null(slowest)
    status <- toString(c(stage, time_left(seconds, is_lower_bound)))
    list(status = status, fraction = run$iteration / end)
  }
  list(note = note, forecast = forecast)
}

# The seconds that an iteration has lately taken. A run reached each of the `iterations` at the
# matching one of the `times`, and the later half of those are used. One alone gives NaN.
recent_pace <- function(iterations, times) {
  ends <- c(ceiling(length(times) / 2), length(times))
  diff(times[ends]) / diff(iterations[ends])
}

progress_stage <- function(iteration, slowest, details) {
  if (!is.null(slowest) && slowest$draws_needed > slowest$draws) {
    paste("Waiting for", slowest_phrase(slowest$diagnostics, row = 1, details))
  } else if (iteration < details$settings$warmup) {
    "Warming up"
  } else {
    "Sampling"
  }
}

# A phrase for the time that is left, or NULL if that is unknown. `is_lower_bound` says that the run
# may need longer, since convergence has not been checked yet.
time_left <- function(seconds, is_lower_bound) {
  if (is.finite(seconds)) {
    lengths <- c(s = 1, min = 60, h = 3600, days = 86400)
    unit <- max(1, which(seconds >= 2 * lengths))
    amount <- max(1, round(signif(seconds / lengths[[unit]], 2)))
    paste(if (is_lower_bound) "at least" else "about", amount, names(lengths)[unit], "left")
  }
}
