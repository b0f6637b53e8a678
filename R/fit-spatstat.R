# The methods of spatstat's generics for a fit.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is one
# pattern of a fit, or one type of that pattern, with its model. `for_each_pattern()` gives the
# result for a single pattern, or a list for several.

#' spatstat's generic functions for a fit
#'
#' These methods for the generics of spatstat answer as they do for a model from its `ppm()`. Load
#' spatstat to use them.
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points. The *primary* intensity
#' is the density of events before any deletion, and the *observed* intensity is that of the
#' survivors.
#'
#' @param X,W,x,object,model A fit from [matern3()].
#' @param ... For `intensity()`, arguments of [predict.matern3()], but only `statistic` and `dimyx`
#'   if the model is the same everywhere. The other methods ignore them.
#' @param fatal Ignored.
#' @return
#' * `Window()`, `domain()` and `as.owin()`: the window, which is the surveyed region. If the
#'   pattern is not two-dimensional, it is an interval or a box.
#' * `response()`: the pattern, with its marks (the types or measurements of the points) only if the
#'   model uses any.
#' * `unitname()`: the unit of length, of the first pattern if there are several.
#' * `reach()`: the posterior mean of the largest distance at which a point deletes. For
#'   `softcore(radii = "normal")` that is taken as three standard deviations above the mean radius.
#'   If the distance differs between points, by type or through [varying()], it is that of the
#'   observed point for which it is largest.
#' * `intensity()`: the posterior mean of the *observed* intensity. If the model is the same
#'   everywhere, this is one number, the mean over the window. Otherwise it is a pixel image, or a
#'   data frame if the pattern is not two-dimensional. Each type has its own.
#' * `is.stationary()`: `TRUE` if the primary intensities and the repulsion are the same everywhere.
#' * `is.poisson()`: whether the fit has no repulsion.
#' * `is.marked()`: whether the model uses the points' marks, as types or in [varying()].
#' * `is.multitype()`: whether it has types.
#' * `parameters()`: a list with the posterior mean of each parameter, or its value if it
#'   is fixed.
#'
#' For several patterns, `unitname()` and the `is.` functions give one answer. The others give a
#' list or a vector with an element for each pattern.
#' @seealso [simulate.matern3()] for spatstat's tests that compare the data with simulations
#'   (envelopes), and [unsupported] for the generic functions that a fit refuses.
#' @examples
#' library(spatstat.geom)
#' fit <- matern3(rMaternIII(100, 0.07), hardcore(), iter = 25)
#' Window(fit)
#' intensity(fit)
#' spatstat.random::reach(fit)
#' @name spatstat-methods
NULL

# nolint start: object_name_linter.

#' @rdname spatstat-methods
#' @importFrom spatstat.geom Window
#' @export
Window.matern3 <- function(X, ...) {
  for_each_pattern(fit_details(X, "X"), function(fitted) export_window(fitted$X$window), as_solist)
}

#' @rdname spatstat-methods
#' @importFrom spatstat.geom as.owin
#' @export
as.owin.matern3 <- function(W, ..., fatal = TRUE) Window(W)

#' @rdname spatstat-methods
#' @method response matern3
#' @rawNamespace S3method(spatstat.model::response, matern3)
response.matern3 <- function(object) {
  details <- fit_details(object, "object")
  for_each_pattern(details, function(fitted) export_pattern(marked_pattern(fitted)), as_solist)
}

#' @rdname spatstat-methods
#' @importFrom spatstat.geom unitname
#' @export
unitname.matern3 <- function(x) unit_of(fit_details(x, "x")$patterns[[1]]$window)

#' @rdname spatstat-methods
#' @method reach matern3
#' @rawNamespace S3method(spatstat.random::reach, matern3)
reach.matern3 <- function(x, ...) {
  details <- fit_details(x, "x")
  of_pattern <- function(fitted) mean(furthest_values(x, details, fitted, kernel_reach))
  for_each_pattern(details, of_pattern, unlist)
}

#' @rdname spatstat-methods
#' @importFrom spatstat.geom intensity
#' @export
intensity.matern3 <- function(X, ...) {
  details <- fit_details(X, "X")
  if (!is.stationary.matern3(X)) {
    return(predict.matern3(X, "observed", ...))
  }
  # Takes `statistic` from the dots. It also takes `dimyx`, which has no effect on a single number.
  overall <- function(statistic = "mean", dimyx = NULL, ...) {
    check_no_dots()
    summarise <- check_statistic(statistic)
    unlist(for_each_pattern(details, function(fitted) {
      means <- mean_observed(X, details, fitted)
      for_each_type(fitted, function(of_type) summarise(t(means[[type_index(of_type)]])))
    }))
  }
  overall(...)
}

#' @rdname spatstat-methods
#' @method is.stationary matern3
#' @rawNamespace S3method(spatstat.random::is.stationary, matern3)
is.stationary.matern3 <- function(x) {
  details <- fit_details(x, "x")
  has_constant_repulsion <- function(model) length(table_variables(model$table, "spatial")) == 0
  all(
    vapply(fit_intensities(details), is_constant, NA),
    vapply(details$models, has_constant_repulsion, NA)
  )
}

#' @rdname spatstat-methods
#' @importFrom spatstat.geom domain
#' @export
domain.matern3 <- function(X, ...) Window(X)

#' @rdname spatstat-methods
#' @method is.poisson matern3
#' @rawNamespace S3method(spatstat.random::is.poisson, matern3)
is.poisson.matern3 <- function(x) is_poisson(fit_details(x, "x")$models[[1]]$repulsion)

#' @rdname spatstat-methods
#' @importFrom spatstat.geom is.marked
#' @export
is.marked.matern3 <- function(X, ...) !is.null(fit_details(X, "X")$models[[1]]$marks[[1]])

#' @rdname spatstat-methods
#' @importFrom spatstat.geom is.multitype
#' @export
is.multitype.matern3 <- function(X, ...) !is.null(fit_details(X, "X")$models[[1]]$types)

#' @rdname spatstat-methods
#' @method parameters matern3
#' @rawNamespace S3method(spatstat.model::parameters, matern3)
parameters.matern3 <- function(model, ...) {
  details <- fit_details(model, "model")
  for_each_pattern(details, function(fitted) {
    means <- colMeans(pattern_values(model, details, fitted))
    # The counts of unobserved points, such as `n_thinned`, are not parameters.
    as.list(means[!is_count(names(means))])
  })
}

# nolint end
