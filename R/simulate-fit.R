# Patterns from a fit's posterior predictive distribution, each simulated under one of its draws.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is one
# pattern of a fit, or one type of that pattern, with its model. The band is the margin round the
# window in which an open edge has unseen points.

#' Patterns from the posterior predictive distribution
#'
#' Each pattern comes from its own posterior draw, with that draw's trend, so
#' together they carry the uncertainty of the fit. `envelope()` gives spatstat's
#' envelope of a summary function over such patterns.
#'
#' The patterns have the fit's dimension, in the forms of [rMaternIII()], and its edge. If the
#' model uses marks, each point takes those of an observed point of its type and pattern, at random.
#' A lone column of types gives a multitype pattern. Several columns give a data frame of marks, and
#' `subset(X, select = type)` then keeps the column `type` alone, as `Kcross()` needs. With `id`, a
#' column that is constant within each pattern is not a mark.
#' A fit to an [imperfect()] record gives records, with the same imperfections.
#'
#' Draws are used again only if `nsim` is more than there are. A fit with a Gaussian
#' process keeps the trend for up to 256 draws of each chain.
#'
#' @section Given the data:
#' With `conditional = TRUE`, each pattern is the data where they were surveyed, and is drawn given
#' the data elsewhere. The points of the data come first.
#'
#' In space this needs a fit with `edge = "open"`, which allows for unseen points in a *band*, a
#' margin round the surveyed window. The `window` may take in holes, the gaps between plots, and
#' ground beyond the band. A formula goes on as it does into the band, so its covariates need values
#' there. Beyond the band, a field is drawn given the fitted one, by kriging with the draw's
#' covariance. A field keeps the fit's pixels, and ground that needs over two million is refused.
#' On large ground a trend gets coarser pixels, with a warning if their side is more than doubled.
#' Each of several patterns is drawn given its own data alone. So to fill the gap between two plots,
#' fit them as one pattern, whose window is their `union.owin()`.
#'
#' With observed `times`, a later `period` adds the births that follow the data, under either edge.
#' Every point is then marked by its birth time, as a number: a `Date` counts days since the start
#' of 1970. A train (a sequence of events in time, such as a neuron's spikes) goes on to the end of
#' `period`.
#'
#' Each pattern comes from one of the draws that [latent()] keeps. If `nsim` is more than there are,
#' a draw's parameters and birth times are used again, with new unseen points. Behind an
#' [imperfect()] record the data are the records, and the new points are true survivors, all of
#' them. A type that was not recorded is the draw's, as is a time within an interval.
#'
#' @inheritSection predict.matern3 New patterns
#' @param object,Y A fit from [matern3()].
#' @param nsim A whole number: how many patterns.
#' @param seed A whole number, which leaves R's own generator alone; or `NULL` to use it.
#' @param window `NULL` for the window of the data, or another, which is converted to
#'   the data's unit and coordinate system. With a spatial trend, it must lie within the window
#'   of the data, unless `conditional` is `TRUE`.
#'   For several patterns, one for all, or a list that is matched by name.
#' @param drop `TRUE` or `FALSE`: whether a single pattern comes without its list.
#' @param newdata `NULL` for the patterns of the fit, or a data frame of design variables with a row
#'   for each new pattern. See "New patterns". `envelope()` refuses it, since it needs data.
#' @param new_field `TRUE` or `FALSE`: whether each pattern gets a new field for [gp()], with its
#'   draw's parameters. Otherwise it has the fitted field, and so clusters where the data do.
#' @param conditional `TRUE` or `FALSE`: whether the patterns go on from the data. See "Given the
#'   data".
#' @param period With `conditional = TRUE`: `NULL`, or a period that ends after the fit's. Give it
#'   as `c(from, to)`, where `from` is the start or the end of the fit's period, or as `to` alone.
#' @param fun A summary function, such as `Lest`. In three dimensions the default is
#'   `K3est`. For any other dimension, use [predictive_check()].
#' @param verbose `TRUE` or `FALSE`: whether spatstat reports its progress.
#' @param ... For `envelope()`, arguments of [spatstat.explore::envelope()] and of
#'   `fun`. For `simulate()` it must be empty.
#' @return `simulate()` gives a list of patterns, whose attribute `"draw"` has
#'   their rows in `as.matrix(object)`. `envelope()` gives an `envelope`. For several
#'   patterns, a list has one such result for each pattern, from the same draws. So does
#'   `simulate()` for each row of `newdata`.
#' @seealso [predictive_check()], which adds a global test.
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

# A list of simulated patterns for each pattern of the fit, or for each row of `newdata`.
predictive_patterns <- function(fit, details, nsim, seed, window = NULL, newdata = NULL,
                                new_field = FALSE) {
  nsim <- check_count(nsim, "nsim", limit = 1e6)
  seed <- check_seed(seed)
  if (check_flag(new_field, "new_field")) check_has_fields(details, "`new_field = TRUE`")
  windows <- windows_by_pattern(window, details)
  # The deviations and the fields must not reuse the random numbers that choose the draws.
  seeds <- with_seed(seed + 1, sample.int(2^30, 1 + max(length(details$patterns), NROW(newdata))))
  all_fitted <- if (is.null(newdata)) {
    all_fitted_patterns(details)
  } else {
    new_patterns(fit, details, newdata, seeds[1])
  }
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
  columns <- dimension(windows[[1]]) + has_table(all_fitted[[1]]$model)
  check_simulation_size(nsim, unlist(Map(expected_points, all_fitted, windows)), columns)
}

# A function of a draw and the number of a simulation, which gives the simulated pattern.
draw_simulator <- function(fitted, window, seed) {
  model <- fitted$model
  # With an open edge, a constant intensity goes on for ever, and a trend to the end of the band.
  stationary <- is_open(model) && is_uniform(fitted)
  region <- if (is_open(model) && !stationary) pattern_region(fitted) else window
  layout <- window_layout(region)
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
    as_recorded(model$observation, X, fitted, draw, process, record_seed + k)
  }
}

# Whether a pattern's process is known to be the same beyond its window.
is_uniform <- function(fitted) {
  trends <- vapply(fitted_types(fitted), function(of_type) has_trend(of_type$intensity), NA)
  !any(trends) && length(table_variables(fitted$model$table, "spatial")) == 0
}

# Whether a pattern can be simulated in any window. A trend of design variables alone has one pixel.
is_known_everywhere <- function(fitted) {
  is_one_pixel <- function(of_type) {
    is_constant(of_type$intensity) && prod(intensity_grid(of_type$intensity)$shape) == 1
  }
  is_flat <- all(vapply(fitted_types(fitted), is_one_pixel, NA)) && !is_open(fitted$model)
  is_uniform(fitted) || (is_flat && length(table_variables(fitted$model$table, "spatial")) == 0)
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
  if (is.null(attr(fitted$X, "crs"))) report_distorted(given, "window")
  window <- in_unit(window, unit_of(fitted$X$window), "window", "the fit")
  window$units <- unit_of(fitted$X$window)
  window
}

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
