#' The latent variables of a fit
#'
#' A fit keeps the birth times and the radii at evenly spaced draws: up to 256 for
#' each chain, and fewer beyond a thousand points, so that it stays small.
#'
#' The thinned events are drawn when asked for, given the rest of each kept draw,
#' and are the same every time. If there would be more than a million in all, they
#' come from fewer of the draws.
#'
#' @param fit A fit from [matern3()].
#' @param what A string: `"times"` for the birth times, which lie between 0 and 1;
#'   `"radii"` for the radius of each point; or `"thinned"` for the deleted events.
#' @return For `"times"` and `"radii"`, a matrix with a row for each kept draw and
#'   a column for each point, in the order of the pattern. For `"thinned"`, a
#'   `solist` with a pattern for each draw, marked by birth time.
#'
#'   Rows and patterns are named `"chain:iteration"`. The attribute `"draw"` gives
#'   their rows in `as.matrix(fit)`.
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
  states <- kept_states(fit, details)
  if (what == "thinned") {
    states <- affordable_states(states)
    result <- spatstat.geom::as.solist(thinned_patterns(states, details))
  } else {
    result <- do.call(rbind, lapply(states, point_values, what = what, layout = details$layout))
  }
  structure(result, draw = unname(vapply(states, `[[`, 0, "row")))
}

# The snapshots as whole states, in the core's units.
kept_states <- function(fit, details) {
  model <- details$model
  scales <- value_scales(model$repulsion, details$layout)
  of_chain <- function(chain) {
    draws <- unclass(fit[[chain]])
    lapply(details$snapshots[[chain]], function(snapshot) {
      # The last state supplies the values that are fixed.
      state <- details$states[[chain]]
      columns <- match(colnames(draws), names(scales))
      state$values[columns] <- draws[snapshot$draw, ] / scales[columns]
      # A value's round trip through the data's units must not put a radius beyond its limit.
      state$radii <- pmin(snapshot$radii, state$values[3])
      state$times <- snapshot$times
      state$iteration <- details$settings$warmup + snapshot$draw * details$settings$thin
      c(state, list(chain = chain, row = (chain - 1) * nrow(draws) + snapshot$draw))
    })
  }
  states <- do.call(c, lapply(seq_along(fit), of_chain))
  label <- function(state) sprintf("%d:%.0f", state$chain, state$iteration)
  stats::setNames(states, vapply(states, label, ""))
}

point_values <- function(state, what, layout) {
  values <- numeric(length(layout$order))
  values[layout$order] <- if (what == "times") {
    state$times
  } else if (length(state$radii) > 0) {
    state$radii * layout$scale
  } else {
    state$values[2] * layout$scale
  }
  values
}

affordable_states <- function(states) {
  events <- sum(vapply(states, function(state) utils::tail(state$values, 1), 0))
  states[seq(1, length(states), by = max(1, ceiling(events / 1e6)))]
}

thinned_patterns <- function(states, details) {
  layout <- lay_out(details$X)
  with_engine(new_job(details$model, layout, "gibbs"), function(ask) {
    lapply(states, function(state) {
      # The streams of the chains come first.
      stream <- details$settings$chains + state$row
      events <- ask("thinned", state = state, seed = details$settings$seed, stream = stream)
      restore_points(events, layout, details$X$window, events$time)
    })
  })
}
