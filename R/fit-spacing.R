# Classical measures of regularity, for the data and for the fitted model. fit-spacing-measures.R
# computes them.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is one
# pattern of a fit, or one type of that pattern, with its model.

#' Measures of spacing, with intervals
#'
#' `spacing()` gives the numbers by which papers on retinal mosaics and on forests report how evenly
#' points are spaced. It gives them for the data, and for the fitted process with a posterior
#' interval. Each type is measured by itself, in each pattern.
#'
#' @section The measures:
#' Here \eqn{d} is the dimension, and \eqn{\rho} the number of points per unit of length, area or
#' volume. The sources define the measures in the plane. A train (a sequence of events in time, such
#' as nerve spikes) counts as a line, so a spike's nearest neighbour may come before or after it. A
#' Poisson process is a completely random pattern. Each measure is larger when the points are more
#' evenly spaced.
#'
#' * `regularity_index` (Wässle and Riemann, 1978) is the mean distance to the nearest neighbour,
#'   over its standard deviation. A Poisson process has 1 on a line, 1.91 in the plane, and 2.75 in
#'   space.
#' * `clark_evans` (Clark and Evans, 1954) is that mean over its value in a Poisson process of the
#'   same density, which is \eqn{0.5 / \rho}, \eqn{0.5 / \rho^{1/2}} or \eqn{0.554 / \rho^{1/3}}.
#'   It is above 1 for regular patterns, and below 1 for clustered ones.
#' * `effective_radius` (Rodieck, 1991) comes from the *density recovery profile*: the density of
#'   other points at each distance from a point, or \eqn{\rho} times the pair correlation. Up to
#'   where the profile first reaches \eqn{\rho}, some neighbours are missing. The effective radius
#'   is that of the empty interval, disc or ball that would lack as many. It equals the radius of a
#'   hard core, within which no two points lie, and is 0 for a Poisson process.
#' * `packing_factor` (Rodieck, 1991) is \eqn{(r / r_{max})^d}, where \eqn{r} is the effective
#'   radius, and \eqn{r_{max}} the distance between neighbours in the closest packing of that
#'   density: evenly spaced, hexagonal or face-centred cubic. So \eqn{\rho r_{max}^d} is 1,
#'   \eqn{2 / \sqrt{3}} or \eqn{\sqrt{2}}. The factor runs from 0 to 1.
#'
#' @section The observed values:
#' A point near the edge of the window (the surveyed region) may have neighbours that were not seen,
#' and an *edge correction* allows for those. The distances to the nearest neighbour have the
#' Kaplan-Meier correction, as in spatstat's `clarkevans(X, "cdf")`. The profile comes from Ripley's
#' K function, which counts the neighbours within each distance. K has the translation correction,
#' or the isotropic one in a polygon, as in spatstat's `Kest()`. The profile ends with the first
#' ring that is denser than \eqn{\rho}, among 15 rings that are each \eqn{0.2 / \rho^{1/d}} wide,
#' and never goes beyond half the shortest side of the box round the window. Within the profile, the
#' greatest number of missing neighbours is taken, so noise tends to enlarge the effective radius
#' and the packing factor of a small pattern. Programs that count only whole rings give a radius
#' that is smaller, by up to the width of one.
#'
#' @section The intervals:
#' An interval is for the value of the fitted process itself, as if it were seen in an endless
#' window with the same conditions everywhere. The column `observed` also has the sampling noise of
#' one limited window, so it may well lie outside. To test the model, use [predictive_check()].
#'
#' Each of 200 posterior draws is simulated in a box with thousands of points. The difference
#' between the halves of a box measures the noise of simulation. That noise is then taken out of
#' the spread, so that the interval shows only the uncertainty about the parameters. To do so, each
#' measure is regressed on the parameters, and the fitted values and residuals are both shrunk.
#' The result is the same at each call, and R's random numbers are left alone.
#'
#' @section Which process:
#' * Each pattern has its own process, with its own values of the variables that describe whole
#'   patterns, such as a treatment, and its own random effects, such as its patient's in
#'   `(1 | patient)`.
#' * Sizes and other marks (measurements on the points) are drawn from the observed ones, as in
#'   [simulate.matern3()].
#' * An intensity (density of points) that varies in space, through a formula or [gp()], is held at
#'   its mean over the type's observed points, on the log scale. So is a repulsion that varies in
#'   space. The process then shows the repulsion at a typical point, without the clustering that the
#'   data have from their uneven density.
#' * If the data have errors of recording ([imperfect()]), the process is that of the true points,
#'   with none missed or misplaced. The observed values of [spacing()] are those of the points as
#'   recorded, and leave out any whose type is unknown.
#'
#' @param fit A fit from [matern3()], in one to three dimensions.
#' @param level A number between 0 and 1: the probability of each interval.
#' @param x A result of `spacing()`.
#' @param ... For `plot()`, graphical parameters. For `print()`, arguments of the method for a data
#'   frame.
#' @return A data frame of class `matern3_spacing`. Its columns are `measure`; `type` if there are
#'   types; `pattern` if there are several; `observed`; and the posterior's `median`, `lower` and
#'   `upper`. A value is `NA` if its type has too few points.
#' @references
#' Clark, P. J. and Evans, F. C. (1954). Distance to nearest neighbor as a measure of spatial
#' relationships in populations. *Ecology* 35, 445-453.
#'
#' Rodieck, R. W. (1991). The density recovery profile: a method for the analysis of points in the
#' plane applicable to retinal studies. *Visual Neuroscience* 6, 95-111.
#'
#' Wässle, H. and Riemann, H. J. (1978). The mosaic of nerve cells in the mammalian retina.
#' *Proceedings of the Royal Society of London B* 200, 441-461.
#' @seealso [pcfmodel.matern3()] for the whole profile.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore(), iter = 100)
#' measures <- spacing(fit)
#' measures
#' plot(measures)
#' @export
spacing <- function(fit, level = 0.95) {
  details <- fit_details(fit)
  level <- check_level(level)
  check_measurable(details, "`spacing()`")
  labels <- pattern_labels(details)
  of_pattern <- function(fitted) {
    types <- unname(fitted_types(fitted))
    of_type <- function(type, draws) {
      limits <- row_quantiles(t(draws), c(0.5, (1 - level) / 2, (1 + level) / 2))
      columns <- list(
        measure = spacing_measures, type = type$type,
        pattern = if (details$several) labels[[fitted$pattern]],
        observed = observed_spacing(type$X),
        median = limits[, 1], lower = limits[, 2], upper = limits[, 3]
      )
      data.frame(Filter(Negate(is.null), columns), row.names = NULL)
    }
    do.call(rbind, Map(of_type, types, spacing_draws(fit, details, fitted)))
  }
  rows <- do.call(rbind, lapply(unname(all_fitted_patterns(details)), of_pattern))
  rows <- `row.names<-`(rows[order(match(rows$measure, spacing_measures)), ], NULL)
  structure(
    rows, class = c("matern3_spacing", "data.frame"), level = level,
    unit = enumerate(unique(vapply(details$patterns, length_unit, "")), "or"),
    notes = c(stationary_note(fit), record_note(details))
  )
}

spacing_measures <- c("regularity_index", "clark_evans", "effective_radius", "packing_factor")

# A note for a model with errors of recording, which its `observation` describes, or NULL.
record_note <- function(details) {
  if (!is.null(details$models[[1]]$observation)) {
    "The model's values are for the true points, and the observed values for the record."
  }
}

#' @rdname spacing
#' @export
print.matern3_spacing <- function(x, ...) {
  call_with(function(...) print(as.data.frame(x), ...), list(digits = 3, row.names = FALSE), ...)
  # A choice of columns loses the attributes.
  if (!is.null(attr(x, "level"))) {
    summary <- paste0(
      "The ", format(100 * attr(x, "level")), "% intervals are for the process itself, without ",
      "the noise of a window that `observed` has. The effective radius is in ", attr(x, "unit"), "."
    )
    missing <- if (anyNA(x)) "NA means that there are too few points."
    writeLines(c("", wrap_notes(c(summary, attr(x, "notes"), missing))))
  }
  invisible(x)
}

#' @rdname spacing
#' @export
plot.matern3_spacing <- function(x, ...) {
  plot_spacing(x, list(...))
  invisible(x)
}
