#' The latent variables of a fit
#'
#' A fit keeps the birth times and the radii at evenly spaced draws: up to 256 for
#' each chain, and fewer beyond two thousand points, so that it stays small.
#'
#' The thinned events are drawn when asked for, given the rest of each kept draw,
#' and are the same every time. If there would be more than a million in all, they
#' come from fewer of the draws.
#'
#' @param fit A fit from [matern3()].
#' @param what A string: `"times"` for the birth times, which lie between 0 and 1
#'   or within `period`; `"radii"` for the radius of each point; or `"thinned"` for
#'   the deleted events.
#' @return For `"times"` and `"radii"`, a matrix with a row for each kept draw and
#'   a column for each point, in the order of the pattern. For `"thinned"`, a
#'   list with a pattern for each draw, in the form of [rMaternIII()], marked by birth time.
#'
#'   Rows and patterns are named `"chain:iteration"`. The attribute `"draw"` gives
#'   their rows in `as.matrix(fit)`. For several patterns, a list with one such
#'   result for each.
#' @examples
#' X <- rMaternIII(100, 0.07)
#' fit <- matern3(X, hardcore())
#' head(colMeans(latent(fit, "times")))
#'
#' plot(X, pch = 16)
#' points(latent(fit, "thinned")[[1]], pch = 4)
#' @export
latent <- function(fit, what = c("times", "radii", "thinned")) {
  details <- fit_details(fit)
  what <- check_choice(what, "what", c("times", "radii", "thinned"))
  for_each_pattern(details, function(fitted) {
    states <- pattern_snapshots(fit, details, fitted)
    if (what == "thinned") {
      states <- affordable_states(states)
      result <- as_solist(lapply(thinned_patterns(states, details, fitted), export_pattern))
    } else {
      result <- do.call(rbind, lapply(states, point_values, what, details, fitted))
    }
    structure(result, draw = unname(vapply(states, `[[`, 0, "row")))
  })
}

# The times or the radii of a state, in the data's order and units.
point_values <- function(state, what, details, fitted) {
  values <- numeric(fitted$X$n)
  values[details$orders[[fitted$model_index]][[fitted$position]]] <- if (what == "times") {
    data_times(state$times, fitted)
  } else if (length(state$radii) > 0) {
    state$radii * fitted$model$scale
  } else {
    state$values[2] * fitted$model$scale
  }
  values
}

affordable_states <- function(states) {
  events <- sum(vapply(states, function(state) utils::tail(state$values, 1), 0))
  states[seq(1, length(states), by = max(1, ceiling(events / 1e6)))]
}

thinned_patterns <- function(states, details, fitted) {
  ask <- local_engine(new_job(fitted$model, details$patterns, "gibbs"))
  lapply(states, function(state) {
    rng <- later_rng(details, fitted, state$row)
    events <- ask(
      "thinned", site = fitted$position - 1, state = state, seed = rng$seed, stream = rng$stream
    )
    restore_points(events$points, fitted$layout, fitted$X$window, data_times(events$time, fitted))
  })
}
