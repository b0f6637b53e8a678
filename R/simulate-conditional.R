# Conditional simulation: patterns that are the data where and when those were surveyed.

# As `predictive_patterns()`, given the data.
conditional_patterns <- function(fit, details, nsim, seed, window, period) {
  nsim <- check_count(nsim, "nsim", limit = 1e6)
  seed <- check_seed(seed)
  refuse_prior_only(details, "`conditional = TRUE`")
  all_fitted <- all_fitted_patterns(details)
  targets <- Map(conditional_target, all_fitted, windows_by_pattern(window, details), list(period))
  report_on_targets(all_fitted, window, period)
  of_target <- function(fitted, target) {
    new_stage(details, fitted, target_ground(fit, details, fitted, target$window), target$until)
  }
  stages <- Map(of_target, all_fitted, targets)
  check_simulated_patterns(nsim, all_fitted, lapply(targets, `[[`, "window"))
  of_pattern <- function(stage, target) {
    pattern <- stage$fitted$pattern
    draws <- given_draws(fit, details, stage$fitted, random_index_chooser(nsim, seed), seed)
    of_draw <- function(draw, k) {
      rng <- list(seed = seed, stream = 2^32 * pattern + 4 * k)
      survivors <- run_conditional(stage, draw, draw_primary(stage, draw, rng), rng)$survivors
      conditional_pattern(survivors, draw$state, stage, target)
    }
    patterns <- with_seed(seed + pattern, Map(of_draw, draws, seq_len(nsim)))
    structure(patterns, draw = vapply(draws, `[[`, 0, "row"))
  }
  Map(of_pattern, stages, targets)
}

# Says when the simulations are unlikely to be what was wanted.
report_on_targets <- function(all_fitted, window, period) {
  if (is.null(window) && is.null(period)) {
    inform(
      "argument", "With no `window` and no `period`, each conditional pattern is just the data. ",
      "Give a `window` that holds the ground to be filled."
    )
  }
  if (length(all_fitted) < 2 || !spatstat.geom::is.owin(window)) {
    return(invisible())
  }
  windows <- lapply(all_fitted[1:2], function(fitted) fitted$X$window)
  overlap <- function(first, second) spatstat.geom::overlap.owin(first, second) > 0
  if (!overlap(windows[[1]], windows[[2]]) && all(vapply(windows, overlap, NA, window))) {
    inform(
      "argument", "Each pattern is simulated given only its own points, so it gets new points on ",
      "the ground where the others were surveyed. To fill a gap between plots, fit them as one ",
      "pattern in the union of their windows."
    )
  }
}

# Refuses the arguments of `simulate()` or `predict()` that ask for patterns other than the data's.
refuse_new_patterns <- function(newdata, new_field = FALSE) {
  if (!is.null(newdata) || check_flag(new_field, "new_field")) {
    abort(
      "argument", "`conditional = TRUE` goes on from the fitted patterns, so it cannot be used ",
      "with `", if (is.null(newdata)) "new_field" else "newdata", "`. Leave one of them out."
    )
  }
}

refuse_free_edge <- function(what, remedy = NULL) {
  abort(
    "model", what, " needs an open edge, and under this fit's free edge nothing lies beyond the ",
    "window. Use `update(fit, edge = \"open\")`", remedy, "."
  )
}

# What one pattern's simulations are to cover: the `window`; the time `until` which births go on, or
# NULL; and which points of the data are `kept` in the window. A train's window is its period.
conditional_target <- function(fitted, window, period) {
  model <- fitted$model
  until <- if (!is.null(period)) later_end(period, fitted)
  if (is_train(model) && !is.null(until)) {
    if (!is.null(window)) abort("argument", "A train's `period` is its `window`. Give only one.")
    window <- c(birth_period(fitted)[1], until)
    until <- NULL
  }
  is_default <- is.null(window)
  window <- fitted_window(window, fitted)
  if (is_train(model)) {
    check_train_window(if (!is_default) window, fitted)
  } else if (!extends_beyond_window(model) &&
               (is.null(until) || !is_within(window, fitted$X$window))) {
    remedy <- if (!is.null(model$period)) ", or give a later `period` and no `window`"
    refuse_free_edge("`conditional = TRUE`", remedy)
  }
  locations <- box_lattice(window, NULL)
  check_covariates_reach(subset_points(locations, is_inside(locations, window)), fitted, "window")
  list(window = window, until = until, kept = which(is_inside(fitted$X, window)))
}

check_train_window <- function(window, fitted) {
  if (is.null(window) || window$ranges$x[1] < birth_period(fitted)[1]) {
    abort(
      "argument", "A train can be simulated only after its end, at ",
      format_number(birth_period(fitted)[2]), ". Give a `period` that ends later."
    )
  }
}

# The end of a `period` that extends the fit's.
later_end <- function(period, fitted) {
  model <- fitted$model
  if (is.null(model$period) && !is_train(model)) {
    abort(
      "model", "`period` needs a fit with observed `times`, or a train. The birth times of this ",
      "fit are latent, and have no unit. Leave `period` out."
    )
  }
  known <- birth_period(fitted)
  if (is.character(period)) {
    abort("argument", "`period` is text. Give numbers, or dates as in `as.Date(\"2030-01-01\")`.")
  }
  check_period_unit(period, fitted)
  as_given <- function(time) {
    is_date <- inherits(period, c("Date", "POSIXct"))
    format(if (is_date) period[1] + (time - as.double(period[1])) else time)
  }
  is_end <- is_measurement(period) && length(period) == 1 && is.finite(period)
  limits <- if (is_end) c(known[1], as.double(period)) else check_period(period)
  if (limits[2] <= known[2]) {
    abort(
      "argument", "`period` ends at ", as_given(limits[2]), ", which is too soon: the data go on ",
      "to ", as_given(known[2]), ". Give a period that ends later."
    )
  }
  if (min(abs(limits[1] - known)) > 1e-9 * diff(known)) {
    abort(
      "argument", "`period` starts at ", as_given(limits[1]), ". Start it where the data's period ",
      "starts or ends, at ", as_given(known[1]), " or ", as_given(known[2]), "."
    )
  }
  limits[2]
}

check_period_unit <- function(period, fitted) {
  model <- fitted$model
  unit <- if (is_train(model)) unit_of(fitted$X$window)$singular else model$time_unit
  given_unit <- unit_of_values(period)$singular
  if (!is.null(given_unit) && !is.null(unit) && given_unit != unit) {
    abort(
      "argument", "The unit of `period` is the ", given_unit, ", and that of the fit is the ", unit,
      ". Give `period` as the fit's times were given."
    )
  }
}

# Refuses any `locations` beyond the window where the trend or the repulsion is not known. `name` is
# the argument that gave the locations.
check_covariates_reach <- function(locations, fitted, name) {
  locations <- subset_points(locations, !is_inside(locations, fitted$X$window))
  if (length(locations$x) == 0) {
    return(invisible())
  }
  refuse_gap <- function(what, is_missing) {
    if (any(is_missing)) {
      abort(
        "input", what, " has no value in ", format_number(100 * mean(is_missing), 2), "% of the ",
        "part of `", name, "` that was not surveyed. Keep to where it is known, or give it values ",
        "there and fit again."
      )
    }
  }
  intensities <- lapply(unname(fitted_types(fitted)), `[[`, "intensity")
  of_design <- function(design) Filter(is_covariate, design$variables[[fitted$position]])
  covariates <- do.call(c, c(
    lapply(intensities, function(intensity) intensity[["trend"]]$covariates),
    lapply(unname(fitted$model$table$designs), of_design)
  ))
  for (k in which(!duplicated(names(covariates)))) {
    values <- known_values(covariates[[k]], names(covariates)[k], locations)
    values <- fill_slivers(values, covariates[[k]], locations)
    refuse_gap(paste("The covariate", backticks(names(covariates)[k])), is.na(values))
  }
  for (intensity in intensities) {
    if (isTRUE(intensity[["trend"]]$pointwise) && reproduces_terms(intensity, fitted$layout)) {
      terms <- bind_terms(suppressWarnings(terms_at(intensity$trend, locations)))
      refuse_gap("The formula of the intensity", !is.finite(rowSums(terms)))
    }
  }
}

# The ground on which events must be drawn to fill a window, or NULL if there is none.
target_ground <- function(fit, details, fitted, window) {
  if (!is_open(fitted$model) && is_within(window, fitted$X$window)) {
    return(NULL)
  }
  if (extends_beyond_window(fitted$model)) {
    return(grow_window(window, simulation_margin(fit, details, fitted)))
  }
  # Only a train is left.
  ends <- c(birth_period(fitted)[2], frame_ranges(window)$x[2])
  new_window(list(ends), window$units)
}

# The data and then the new `survivors`, in a target's window. A record that strayed from the
# surveyed window is kept if its nearest location in that window is, and has its own coordinates.
conditional_pattern <- function(survivors, state, stage, target) {
  fitted <- stage$fitted
  survivors <- subset_points(survivors, is_inside(survivors, target$window))
  data <- subset_points(records_of(fitted$X), target$kept)
  X <- pattern_of_records(Map(c, data, points_of(survivors, target$window)), target$window)
  marks <- NULL
  if (!is.null(stage$pools$marks)) {
    recorded <- subset_marks(recorded_marks(state, stage), target$kept)
    marks <- stack_marks(list(recorded, event_marks(survivors, stage$pools)))
    if (!is.data.frame(fitted$model$marks[[fitted$position]])) marks <- marks[[1]]
  }
  if (!is.null(target$until)) {
    times <- c(recorded_times(state, stage)[target$kept], data_times(survivors$time, fitted))
    marks <- timed_marks(times, marks, fitted)
  }
  with_marks(X, marks)
}

# The marks of the data as a data frame, with a snapshot's types where none was recorded.
recorded_marks <- function(state, stage) {
  model <- stage$fitted$model
  marks <- mark_frame(model$marks[[stage$fitted$position]])
  if (has_unknown_types(model)) {
    types <- sampled_types(state, stage$details, stage$fitted)
    marks[[model$by]] <- factor(model$types[types], model$types)
  }
  marks
}

# The birth times of the data, with a snapshot's times where only an interval was recorded.
recorded_times <- function(state, stage) {
  fitted <- stage$fitted
  times <- fitted$model$times[[fitted$position]]
  fractions <- lapply(records_by_type(state, stage$details, fitted), `[[`, "times")
  sampled <- data_times(stage$census * in_data_order(fractions, stage$details, fitted), fitted)
  is_sampled <- (fitted$model$spans[[fitted$position]] %||% 0) > 0 & !is.na(sampled)
  replace(times, is_sampled, sampled[is_sampled])
}
