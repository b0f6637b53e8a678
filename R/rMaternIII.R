#' Simulate a Matérn type-III process
#'
#' Poisson points are born in turn, and older survivors delete those born too
#' near. The arguments follow those of spatstat's `rMaternII()`. Use [set.seed()]
#' to repeat a simulation.
#'
#' With `stationary = TRUE` the result is an exact window onto the process on the
#' whole plane. The simulated region grows until no point beyond it could change
#' the fate of a point in the window. [matern3()] fits the process with
#' `stationary = FALSE`.
#'
#' A simulation that needs more than 20 million primary events is refused.
#'
#' @param kappa A number, at least 0: the intensity of the primary events.
#' @param r A number, which is a hardcore radius; or a [repulsion] with every
#'   parameter fixed.
#' @param win A window of class `owin`, or anything that `as.owin()` takes.
#' @param stationary `TRUE` if points outside the window delete too, or `FALSE` if
#'   there are none.
#' @param ... Must be empty.
#' @param nsim A whole number: how many patterns to simulate.
#' @param drop `TRUE` or `FALSE`: whether a single pattern comes without its list.
#' @param latent `TRUE` or `FALSE`: whether to return the latent variables.
#' @return A `ppp`, with its points in order of birth, or a `solist` of them. With
#'   `latent = TRUE` the points have the marks `time` and `radius`, and the
#'   attribute `"thinned"` holds the deleted events in the window, as a `ppp` with
#'   the same marks.
#' @inherit matern3-package references
#' @examples
#' plot(rMaternIII(200, 0.07))
#' plot(rMaternIII(200, softcore(0.02, 0.1), stationary = TRUE, nsim = 2))
#'
#' X <- rMaternIII(200, probabilistic(0.07, 0.8), latent = TRUE)
#' attr(X, "thinned")
#' @importFrom spatstat.geom owin
#' @export
rMaternIII <- function(kappa, r, win = owin(c(0, 1), c(0, 1)), # nolint: object_name_linter.
                       stationary = FALSE, ..., nsim = 1, drop = TRUE, latent = FALSE) {
  check_no_dots()
  if (check_number(kappa, "kappa") < 0) refuse("kappa", "at least 0", kappa)
  check_given(missing(r), "r")
  repulsion <- check_fixed_repulsion(r)
  win <- read_window(win, "win")
  stationary <- check_flag(stationary, "stationary")
  nsim <- check_count(nsim, "nsim", limit = 1e6)
  drop <- check_flag(drop, "drop")
  latent <- check_flag(latent, "latent")

  layout <- lay_out_window(win)
  priors <- engine_priors(c(list(lambda = new_prior("fixed", kappa)), repulsion$priors), layout)
  values <- vapply(priors[utils::head(value_names(repulsion), -1)], `[[`, 0, "values")
  request <- list(
    edges = layout$edges, kernel = engine_kernel(repulsion), lambda = values[1],
    parameters = values[-1], stationary = stationary, latent = latent, seed = check_seed(NULL)
  )
  patterns <- lapply(seq_len(nsim), simulate_pattern, request = request, layout = layout, win = win)
  if (nsim == 1 && drop) {
    return(patterns[[1]])
  }
  spatstat.geom::as.solist(stats::setNames(patterns, paste("Simulation", seq_len(nsim))))
}

simulate_pattern <- function(stream, request, layout, win) {
  events <- rust(wrap__rs_simulate, c(request, stream = stream))
  if (!request$latent) {
    return(restore_points(events$survivors, layout, win))
  }
  patterns <- lapply(events, function(points) {
    marks <- data.frame(time = points$time, radius = points$radius * layout$scale)
    restore_points(points, layout, win, marks)
  })
  structure(patterns$survivors, thinned = patterns$thinned)
}

check_fixed_repulsion <- function(r) {
  if (is.atomic(r) || is_prior(r)) {
    if (!is_number(r) || r < 0) refuse("r", "a number of at least 0, or a repulsion", r)
    repulsion <- hardcore()
    repulsion$priors$radius <- new_prior("fixed", as.double(r))
    return(repulsion)
  }
  free <- free_parameters(check_repulsion(r, "r"))
  if (length(free) > 0) {
    abort(
      "argument", "`r` must have every parameter fixed. Give a number for ",
      enumerate(backticks(free)), "."
    )
  }
  r
}
