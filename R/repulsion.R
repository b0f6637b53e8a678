#' Kinds of repulsion
#'
#' How a survivor deletes the points born after it. Deletion needs a distance
#' strictly below the radius.
#'
#' * `hardcore()`: every younger point within `radius` is deleted.
#' * `softcore()`: the same, but each point has its own radius, uniform between
#'   `radius_min` and `radius_max`. Their two priors are joined by the condition
#'   `radius_min < radius_max`.
#' * `probabilistic()`: each older survivor within `radius` deletes with
#'   probability `prob`, independently of the others. A few close pairs do not
#'   force the radius down, as they do in the hardcore model.
#'
#' @section Default priors:
#' With n points in a window of area A, the mean spacing is `h = sqrt(A / n)`. Each
#' radius and each limit is uniform between 0 and `2 * h`, and `prob` is uniform
#' between 0 and 1.
#'
#' @param radius,radius_min,radius_max A distance in the units of the data: a
#'   positive number to fix it, a [prior][priors] to estimate it, or `NULL` for the
#'   default prior. `radius_min` may also be 0.
#' @param prob A probability: a number above 0 and at most 1, a prior, or `NULL`.
#' @param limits `NULL`, or [prior_pareto()]: the conjugate prior of both limits,
#'   in place of `radius_min` and `radius_max`.
#' @param x A repulsion.
#' @param ... Must be empty, except in `print()` and `format()`, which ignore it.
#' @return An object of class `matern3_repulsion`, for [matern3()] or, if every
#'   parameter is fixed, for [rMaternIII()].
#' @examples
#' hardcore()
#' softcore(radius_min = 0, radius_max = prior_gamma(2, 0.2))
#' softcore(limits = prior_pareto(1, 2, shape = 2))
#' probabilistic(radius = 8, prob = 0.75)
#' @name repulsion
NULL

#' @rdname repulsion
#' @export
hardcore <- function(radius = NULL, ...) {
  check_no_dots()
  new_repulsion("hardcore", radius = radius)
}

#' @rdname repulsion
#' @export
softcore <- function(radius_min = NULL, radius_max = NULL, ..., limits = NULL) {
  check_no_dots()
  repulsion <- new_repulsion("softcore", radius_min = radius_min, radius_max = radius_max)
  if (is.null(limits)) {
    check_limits_order(repulsion$priors)
    return(repulsion)
  }
  if (!is_prior(limits) || limits$family != "pareto") refuse("limits", "`prior_pareto()`", limits)
  if (!is.null(radius_min) || !is.null(radius_max)) {
    abort(
      "argument", "`limits` is the prior of both `radius_min` and `radius_max`. ",
      "Give it or them, but not both."
    )
  }
  repulsion$priors[] <- list(limits)
  repulsion
}

#' @rdname repulsion
#' @export
probabilistic <- function(radius = NULL, prob = NULL, ...) {
  check_no_dots()
  new_repulsion("probabilistic", radius = radius, prob = prob)
}

new_repulsion <- function(type, ...) {
  given <- list(...)
  structure(
    list(type = type, priors = Map(check_parameter, given, names(given))),
    class = "matern3_repulsion"
  )
}

check_repulsion <- function(x, name) {
  if (inherits(x, "matern3_repulsion")) {
    return(x)
  }
  hint <- if (inherits(x, "interact")) {
    " That is an interaction for spatstat's `ppm()`; the names here are in lower case."
  } else if (is.function(x)) {
    " Are the brackets missing?"
  }
  refuse(name, "`hardcore()`, `softcore()` or `probabilistic()`", x, hint)
}

check_limits_order <- function(priors) {
  if (is.null(priors$radius_min) || is.null(priors$radius_max)) {
    return(invisible())
  }
  lowest <- support_of(priors, "radius_min")[1]
  highest <- support_of(priors, "radius_max")[2]
  if (lowest >= highest) {
    abort(
      "argument", "`radius_min` must be below `radius_max`, but it is at least ",
      format_number(lowest), " and `radius_max` is at most ", format_number(highest),
      ". Move them apart, or use `hardcore()` for a single radius."
    )
  }
}

#' @rdname repulsion
#' @export
format.matern3_repulsion <- function(x, ...) {
  switch(x$type,
    hardcore = "hardcore repulsion",
    softcore = "softcore repulsion",
    probabilistic = "probabilistic thinning"
  )
}

#' @rdname repulsion
#' @export
print.matern3_repulsion <- function(x, ...) {
  writeLines(c(model_title(x), prior_lines(x$priors)))
  invisible(x)
}

model_title <- function(repulsion) paste("Mat\u00e9rn type-III process with", format(repulsion))
