# The progress bar of a run: which column holds it back, and about how long is left. Nothing here
# has any effect on the draws, or on where the run stops.
#
# A column is one parameter's column of draws. `details` is what a fit holds besides its draws, such
# as its patterns and models.

# The checks of convergence that serve only the bar take at most this fraction of the time.
interim_check_fraction <- 0.03
# Fewer draws in each chain than this say too little about any column.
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

# The bar is short and comes first, since cli's own would not fit a console beside a long status.
progress_line <- function(status, fraction) {
  done <- floor(10 * min(1, fraction))
  marks <- if (cli::is_utf8_output()) c("\u25a0", "\u00b7") else c("=", "-")
  bar <- paste(strrep(marks, c(done, 10 - done)), collapse = "")
  sprintf("%s %2.0f%% %s", bar, floor(100 * fraction), status)
}

# Follows a run of at most `most` draws. `note()` takes the diagnostics of a check of convergence.
# `forecast()` gives the bar's `status` and `fraction`, and makes a check of its own if one is due.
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
    is_least <- is.null(settings$iter) && is.null(slowest)
    list(status = toString(c(stage, time_left(seconds, is_least))), fraction = run$iteration / end)
  }
  list(note = note, forecast = forecast)
}

# The seconds that an iteration took in the later half of some blocks, or NaN after only one.
recent_pace <- function(iterations, times) {
  ends <- c(ceiling(length(times) / 2), length(times))
  diff(times[ends]) / diff(iterations[ends])
}

progress_stage <- function(iteration, slowest, details) {
  if (!is.null(slowest) && slowest$draws_needed > slowest$draws) {
    paste("Waiting for", slowest_phrase(slowest$diagnostics, 1, details))
  } else if (iteration < details$settings$warmup) {
    "Warming up"
  } else {
    "Sampling"
  }
}

# A phrase for the time that is left. `is_least` says that the run may need longer, since no column
# has been checked yet.
time_left <- function(seconds, is_least) {
  if (is.finite(seconds)) {
    lengths <- c(s = 1, min = 60, h = 3600, days = 86400)
    unit <- max(1, which(seconds >= 2 * lengths))
    amount <- max(1, round(signif(seconds / lengths[[unit]], 2)))
    paste(if (is_least) "at least" else "about", amount, names(lengths)[unit], "left")
  }
}
