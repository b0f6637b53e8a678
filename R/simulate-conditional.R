# Conditional simulation: patterns that equal the data where and when those were surveyed, and are
# drawn given the data elsewhere or later.
#
# `details` is what a fit holds besides its draws. `fitted` is one pattern `X` of a fit, with its
# `model`, its index `pattern` in the fit and its `position` in that model. Under an open edge the
# process goes on outside the window, and under a free edge it does not. A train is a pattern on a
# line whose events are born in the order of their positions. A model `extends_beyond_window()` if
# its edge is open, or if it is Poisson and no train. A record is a point as it was observed,
# perhaps with errors.
#
# The ground is a window in which new events are drawn. A `stage` is what all the simulations of one
# pattern share. Its elements include `details` and `fitted`; any `pools` of marks for new points;
# and the `census`, which is the fraction of the simulated period that the data cover. A `state` is
# a snapshot: the latent variables that a chain had at one of its draws.

# A list of `nsim` conditional simulations for each pattern of a fit. The attribute "draw" of each
# list has the row of each simulation's posterior draw. `window` and `period` are the user's.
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
  # Refuse a request that would not fit in memory.
  check_simulated_patterns(nsim, all_fitted, lapply(targets, `[[`, "window"))
  of_pattern <- function(stage, target) {
    pattern <- stage$fitted$pattern
    draws <- given_draws(fit, details, stage$fitted, random_index_chooser(nsim, seed), seed)
    of_draw <- function(draw, k) {
      # Each simulation of each pattern has four random streams of its own.
      rng <- list(seed = seed, stream = 2^32 * pattern + 4 * k)
      # Draw the new events of the primary Poisson process, and keep those that nothing deletes.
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

# Raises the error for a feature, named in `what`, that needs an open edge. `remedy` continues the
# last sentence with any other way out.
refuse_free_edge <- function(what, remedy = NULL) {
  abort(
    "model", what, " needs an open edge, and under this fit's free edge nothing lies beyond the ",
    "window. Use `update(fit, edge = \"open\")`", remedy, "."
  )
}

# What one pattern's simulations are to cover: the `window`; the time `until` which births go on, or
# NULL; and the indices of the points of the data that are `kept`, since they are in that window. A
# train's window is its period.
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
  # The covariates are checked on a regular grid of locations, of the default size.
  locations <- box_lattice(window, NULL)
  check_covariates_cover(subset_points(locations, is_inside(locations, window)), fitted, "window")
  list(window = window, until = until, kept = which(is_inside(fitted$X, window)))
}

# Refuses a train's `window` if there is none, or if it starts before the data do.
check_train_window <- function(window, fitted) {
  if (is.null(window) || window$ranges$x[1] < birth_period(fitted)[1]) {
    abort(
      "argument", "A train can be simulated only after its end, at ",
      format_number(birth_period(fitted)[2]), ". Give a `period` that ends later."
    )
  }
}

# The end of the user's `period`, as a number. The period must end after the fit's, and is either
# that end alone or starts where the fit's starts or ends.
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
  # A time as text, and as a date if the user gave dates.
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

# Refuses any `locations` outside the surveyed window at which a covariate of the intensity or the
# repulsion is missing, or the intensity's formula is not finite. `name` is the argument that gave
# the locations.
check_covariates_cover <- function(locations, fitted, name) {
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
  # A design has the variables of one of the repulsion's formulas, for each pattern.
  of_design <- function(design) Filter(is_covariate, design$variables[[fitted$position]])
  covariates <- do.call(c, c(
    lapply(intensities, function(intensity) intensity[["trend"]]$covariates),
    lapply(unname(fitted$model$table$designs), of_design)
  ))
  for (k in which(!duplicated(names(covariates)))) {
    values <- known_values(covariates[[k]], names(covariates)[k], locations)
    # A missing value of an image takes the nearest known one, if that is within two pixels.
    values <- fill_slivers(values, covariates[[k]], locations)
    refuse_gap(paste("The covariate", backticks(names(covariates)[k])), is.na(values))
  }
  for (intensity in intensities) {
    # A formula can be evaluated at new locations only if it is `pointwise`, so that its value at
    # one location does not depend on the others, and if it still gives the values that were fitted.
    if (isTRUE(intensity[["trend"]]$pointwise) && reproduces_terms(intensity, fitted$layout)) {
      terms <- bind_terms(suppressWarnings(terms_at(intensity$trend, locations)))
      refuse_gap("The formula of the intensity", !is.finite(rowSums(terms)))
    }
  }
}

# The ground on which events must be drawn to fill a window, or NULL if there is none. It is the
# window with a margin, since events just outside can delete those inside. For a train it is the
# time from the end of the data to the end of the window.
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

# The pattern of the data and then the new `survivors`, in a target's window. A record that an error
# put outside the surveyed window is kept if its nearest location in that window is kept, and
# appears at its recorded coordinates. If the period was extended, each point is marked by its birth
# time, except in a train, where that time is its position.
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
  # The snapshot's times are fractions of the data's period. `census` makes them fractions of the
  # simulated period, which is the one that a stage's `fitted` has.
  sampled <- data_times(stage$census * in_data_order(fractions, stage$details, fitted), fitted)
  # `spans` are the lengths of the recorded intervals. A spurious record has no sampled time.
  is_sampled <- (fitted$model$spans[[fitted$position]] %||% 0) > 0 & !is.na(sampled)
  replace(times, is_sampled, sampled[is_sampled])
}
