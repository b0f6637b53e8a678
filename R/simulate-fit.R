# Patterns from a fit's posterior predictive distribution, each simulated under one of its draws.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is one
# pattern `X` of a fit, with its `model` and its index `pattern`, and `fitted_types()` gives such a
# list for each of its types. A model has a `table` of kernels if its repulsion has types or
# formulas. A trend is an intensity that is more than one number, and a field is the value of a
# Gaussian process. Under an open edge the process goes on outside the window, and the fit has
# latent points in a margin round it, the band.

#' Patterns from the posterior predictive distribution
#'
#' `simulate()` makes new point patterns from a fitted model. A fit holds many *draws*, each of
#' which is one plausible set of values of the parameters. Each pattern is simulated under its own
#' draw, so together the patterns carry the uncertainty of the fit. `envelope()` computes a summary
#' function, such as Ripley's K, for the data and for such patterns. It gives the range of the
#' simulated curves, as [spatstat.explore::envelope()] does, so that you can see whether the data's
#' curve lies within it.
#'
#' The patterns have as many dimensions as the data, and come in the forms that [rMaternIII()]
#' returns. They follow the fit's `edge`, which says whether points outside the window (the surveyed
#' region) can affect those inside. If the fit allowed for errors of observation with [imperfect()],
#' the simulated patterns have the same sorts of error. They carry no birth times, except as
#' described under "Given the data".
#'
#' Marks are values attached to the points, such as species or size. If the model uses marks, each
#' simulated point copies those of a random observed point of the same type in the same pattern (or
#' in any pattern, if that one has none). If the only mark is the type, the result is what spatstat
#' calls a multitype pattern. With several marks, the pattern has a data frame of them.
#' `subset(X, select = type)` then keeps the column `type` alone, as [spatstat.explore::Kcross()]
#' needs. If the data were one data frame of several patterns, fitted with `id`, a column that is
#' constant within each pattern is not a mark.
#'
#' A draw is used more than once only if `nsim` is more than the number of draws. A fit with a
#' Gaussian process ([gp()] or [sigmoid_gp()]) has a *field*: a smooth random surface that makes the
#' points denser in some areas than in others. The fit keeps the field for at most 256 draws of each
#' Markov chain, and only those draws are used.
#'
#' @section Given the data:
#' With `conditional = TRUE`, each pattern keeps the observed points that lie in `window`, and adds
#' simulated points in areas or at times that were not surveyed. The new points are consistent with
#' the observed ones, which come first in the pattern.
#'
#' To add points in space, the fit must have `edge = "open"` or no repulsion. An open edge allows
#' for unobserved points in a *band*, which is a margin round the surveyed window. The new `window`
#' may include holes in the surveyed one, the gaps between plots, and ground beyond the band. If the
#' model has a formula, it is applied to the new ground too, so its covariates must have values
#' there. If the fit has several patterns, each is simulated from its own data alone. So to fill the
#' gap between two plots, fit them as one pattern, and make its window with
#' [spatstat.geom::union.owin()].
#'
#' Beyond the band, a field is simulated so that it continues the fitted field (by kriging, with the
#' draw's parameters). The field keeps the size of pixel that the fit used, and a window that needs
#' over two million pixels is refused. Without a field, a formula is evaluated on coarser pixels if
#' the window is large, with a warning if their side is more than doubled.
#'
#' To add points in time, the fit must have been given the points' birth `times`, and it may have
#' either `edge`. A later `period` then adds the points that are born after the data end. Every
#' point is marked by its birth time, as a number: a `Date` counts days since the start of 1970. A
#' train (a sequence of events in time, such as a neuron's spikes) is continued to the end of
#' `period`.
#'
#' A conditional pattern needs the unobserved parts of the model, such as birth times, so it comes
#' from one of the draws for which [latent()] can return those. If `nsim` is more than the number of
#' such draws, a draw's parameters and birth times are used again, with new points in the band. If
#' the fit used [imperfect()], the observed points appear as they were recorded, but the new points
#' have no errors, and none is missed. A point whose type was not recorded, or whose birth time is
#' known only within an interval, takes the type or the time that it has in the draw.
#'
#' @inheritSection predict.matern3 New patterns
#' @param object,Y A fit from [matern3()].
#' @param nsim A whole number: how many patterns to simulate. `envelope()` needs at least 3.
#' @param seed A whole number that makes the result repeatable, and leaves R's own random numbers
#'   undisturbed. With `NULL`, R's random numbers are used, so [set.seed()] applies.
#' @param window The region in which to simulate, in any form that [matern3()] takes, or `NULL` for
#'   the window of the data. It is converted to the data's unit and coordinate system. Unless
#'   `conditional` is `TRUE`, it must lie within the window of the data if the model varies over
#'   space, or has both `edge = "open"` and a formula for the intensity. For a fit of several
#'   patterns, give one window for all, or a list that is named after the patterns.
#' @param drop `TRUE` or `FALSE`. If it is `TRUE` and `nsim` is 1, the result is the pattern itself,
#'   and not a list of one pattern.
#' @param newdata `NULL` to simulate the patterns that were fitted, or a data frame with a row for
#'   each new pattern. Its columns are design variables, which have one value for a whole pattern,
#'   such as its treatment. See "New patterns". `envelope()` does not take it, since a new pattern
#'   has no data to compare with.
#' @param new_field `TRUE` or `FALSE`, for a fit with [gp()]. With `TRUE`, each pattern gets a new
#'   random field, with its draw's parameters. With `FALSE`, it has the fitted field, and so its
#'   points cluster where the observed points do. For any other fit, even one with [sigmoid_gp()],
#'   `TRUE` is an error.
#' @param conditional `TRUE` or `FALSE`: whether each pattern keeps the observed points and adds to
#'   them. See "Given the data".
#' @param period With `conditional = TRUE`, the time until which to simulate, which must be after
#'   the `period` of the fit; or `NULL` to add no later births. It may also be `c(from, to)`, where
#'   `from` is the start or the end of the fit's period. Both keep the observed points.
#' @param fun One of spatstat's summary functions, such as [spatstat.explore::Lest()]. In three
#'   dimensions the default is [spatstat.explore::K3est()]. For data in neither two nor three
#'   dimensions, use [predictive_check()].
#' @param verbose `TRUE` or `FALSE`: whether spatstat reports its progress.
#' @param ... For `envelope()`, arguments of [spatstat.explore::envelope()] and of
#'   `fun`. For `simulate()` it must be empty.
#' @return `simulate()` returns a list of patterns. Its attribute `"draw"` says which row of
#'   `as.matrix(object)` each pattern was simulated under. `envelope()` returns a spatstat object of
#'   class `envelope`, which can be plotted. For a fit of several patterns, the result is a list
#'   with one such result for each pattern, all from the same draws. With `newdata`, `simulate()`
#'   likewise returns one for each row.
#' @seealso [predictive_check()], which also tests whether the data's curve as a whole differs from
#'   the simulated curves.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore())
#' plot(simulate(fit, 2), main = "")
#' plot(spatstat.explore::envelope(fit, spatstat.explore::Gest, nsim = 19))
#'
#' X <- rMaternIII(100, 0.07, stationary = TRUE)
#' open <- matern3(X, hardcore(), edge = "open", band = 0.16, chains = 1, iter = 50, warmup = 50)
#' plot(simulate(open, 2, window = cbind(c(0, 2), c(0, 1)), conditional = TRUE), main = "")
#' @name simulate.matern3
#' @importFrom stats simulate
#' @export
simulate.matern3 <- function(object, nsim = 1, seed = NULL, window = NULL, drop = FALSE, ...,
                             newdata = NULL, new_field = FALSE, conditional = FALSE,
                             period = NULL) {
  check_no_dots()
  details <- fit_details(object, "object")
  drop <- check_flag(drop, "drop")
  patterns <- if (check_flag(conditional, "conditional")) {
    refuse_new_patterns(newdata, new_field)
    conditional_patterns(object, details, nsim, seed, window, period)
  } else {
    if (!is.null(period)) {
      abort("argument", "`period` is for the births after the data. Add `conditional = TRUE`.")
    }
    predictive_patterns(object, details, nsim, seed, window, newdata, new_field)
  }
  simulations <- lapply(patterns, function(simulated) {
    exported <- lapply(simulated, export_pattern)
    as_simulations(structure(exported, draw = attr(simulated, "draw")), drop)
  })
  if (details$several) spatstat.geom::as.anylist(simulations) else simulations[[1]]
}

# A list of simulated patterns for each pattern of the fit, or for each row of `newdata`. The
# attribute "draw" of each list has the row of each simulation's posterior draw.
predictive_patterns <- function(fit, details, nsim, seed, window = NULL, newdata = NULL,
                                new_field = FALSE) {
  nsim <- check_count(nsim, "nsim", limit = 1e6)
  seed <- check_seed(seed)
  if (check_flag(new_field, "new_field")) check_has_fields(details, "`new_field = TRUE`")
  windows <- windows_by_pattern(window, details)
  # One seed for the random effects of new patterns, and one for each pattern's new fields. These
  # must not reuse the random numbers that choose the draws.
  seeds <- with_seed(seed + 1, sample.int(2^30, 1 + max(length(details$patterns), NROW(newdata))))
  all_fitted <- if (is.null(newdata)) {
    all_fitted_patterns(details)
  } else {
    new_patterns(fit, details, newdata, seeds[1])
  }
  # A `field_seed` tells `pattern_draws()` to replace the fitted fields by new ones.
  for (k in seq_along(all_fitted)[new_field]) all_fitted[[k]]$field_seed <- seeds[1 + k]
  target_windows <- lapply(all_fitted, function(fitted) {
    simulation_window(windows[[fitted$pattern]], fitted)
  })
  check_simulated_patterns(nsim, all_fitted, target_windows)
  of_pattern <- function(fitted, window) {
    draws <- pattern_draws(fit, details, fitted, random_index_chooser(nsim, seed))
    patterns <- Map(draw_simulator(fitted, window, seed), draws, seq_len(nsim))
    structure(patterns, draw = vapply(draws, `[[`, 0, "row"))
  }
  # If a draw from the prior exceeds a limit on size, the error should blame the prior.
  explain <- function(e) if (is_prior_only(details)) refuse_wild_prior(has_gp(details))
  withCallingHandlers(Map(of_pattern, all_fitted, target_windows), matern3_limit_error = explain)
}

# Returns a function that chooses `nsim` indices at random, given how many there are. No index comes
# again until all have come.
random_index_chooser <- function(nsim, seed) {
  function(count) with_seed(seed, rep_len(sample.int(count, min(count, nsim)), nsim))
}

# The window that was given for each pattern, or NULL. Each window is read later, in the coordinate
# system of its pattern.
windows_by_pattern <- function(window, details) {
  unread <- function(window, name) list(given = window)
  windows <- if (details$several) read_window_set(window, fit_id(details), unread)
  lapply(join_windows(windows %||% unread(window), patterns_with_ids(details)), `[[`, "given")
}

# Refuses simulations of some fitted patterns in their `windows` that would not fit in memory.
check_simulated_patterns <- function(nsim, all_fitted, windows) {
  expected_points <- function(fitted, window) {
    fitted$X$n * window_volume(window) / window_volume(fitted$X$window)
  }
  # The numbers that a point takes: its coordinates, and one more if it has marks.
  columns <- dimension(windows[[1]]) + has_table(all_fitted[[1]]$model)
  check_simulation_size(nsim, unlist(Map(expected_points, all_fitted, windows)), columns)
}

# A function of a draw and the number of a simulation, which gives the simulated pattern.
draw_simulator <- function(fitted, window, seed) {
  model <- fitted$model
  # With an open edge, a homogeneous process is simulated on the whole space. Any other is simulated
  # in the window and its band, and is then cut to the window.
  stationary <- is_open(model) && is_homogeneous(fitted)
  region <- if (is_open(model) && !stationary) pattern_region(fitted) else window
  layout <- window_layout(region)
  # Each pattern, or each row of `newdata`, has its own random streams, four for each simulation.
  stream <- fitted$stream %||% fitted$pattern
  record_seed <- with_seed(seed, sample.int(2^30, 1)) + 2^20 * stream
  function(draw, k) {
    rng <- list(seed = seed, stream = 2^32 * stream + 4 * k)
    process <- draw_process(fitted, draw)
    X <- simulate_process(process, layout, region, rng, stationary)
    if (!identical(region, window)) {
      inside <- is_inside(X, window)
      marks <- subset_marks(X$marks, inside)
      X <- with_marks(new_pattern(subset_points(points_of(X), inside), window), marks)
    }
    # Adds the errors of observation, if the model has any.
    as_recorded(model$observation, X, fitted, draw, process, record_seed + k)
  }
}

# Whether a pattern's process is homogeneous: no type has a trend, and the repulsion uses no spatial
# variable. Such a process is known to be the same beyond its window.
is_homogeneous <- function(fitted) {
  trends <- vapply(fitted_types(fitted), function(of_type) has_trend(of_type$intensity), NA)
  !any(trends) && length(table_variables(fitted$model$table, "spatial")) == 0
}

# Whether a pattern can be simulated in any window. That is so if its process is homogeneous. If the
# edge is not open, it is also so if the formulas use only variables that have one value for a whole
# pattern, for the intensity's grid is then a single pixel.
is_known_everywhere <- function(fitted) {
  is_one_pixel <- function(of_type) {
    is_constant(of_type$intensity) && prod(intensity_grid(of_type$intensity)$shape) == 1
  }
  is_even <- all(vapply(fitted_types(fitted), is_one_pixel, NA)) && !is_open(fitted$model)
  is_homogeneous(fitted) || (is_even && length(table_variables(fitted$model$table, "spatial")) == 0)
}

# Runs `code` with R's default generators, so that a seed gives one result under any `RNGkind()`.
with_seed <- function(seed, code) {
  withr::with_seed(
    seed %% .Machine$integer.max, code,
    .rng_kind = "Mersenne-Twister", .rng_normal_kind = "Inversion", .rng_sample_kind = "Rejection"
  )
}

# A `window` in the unit and the coordinate system of a fitted pattern. NULL is the pattern's own.
fitted_window <- function(window, fitted) {
  if (is.null(window)) {
    return(fitted$X$window)
  }
  given <- transform_to_crs(window, fitted$X, "window")
  window <- read_window(given, "window")
  if (dimension(window) != dimension(fitted$X$window)) {
    abort("argument", "`window` must have as many dimensions as the data. Give one that has.")
  }
  if (is.null(attr(fitted$X, "crs"))) report_object_distortion(given, "window")
  window <- in_unit(window, unit_of(fitted$X$window), "window", "the fit")
  window$units <- unit_of(fitted$X$window)
  window
}

# As `fitted_window()`, but refuses a window that goes beyond where the process is known.
simulation_window <- function(window, fitted) {
  is_given <- !is.null(window)
  window <- fitted_window(window, fitted)
  if (is_given && !is_known_everywhere(fitted) && !is_within(window, fitted$X$window)) {
    abort(
      "argument", "`window` reaches outside the window of the data, where the trend is not known. ",
      "Give a window within that of the fit."
    )
  }
  window
}
