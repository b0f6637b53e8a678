#' Residuals and fitted values
#'
#' Where a fit expects more or fewer points than there are. Both use the posterior mean of the
#' intensity of the survivors, which `predict(fit, "observed")` gives. So the residuals show a
#' missed trend. For a missed repulsion, use [predictive_check()].
#'
#' The raw residuals have a unit mass at each point, less the intensity everywhere. Pearson's are
#' divided by the root of the intensity. With observed `times`, the intensity is that of the whole
#' period, and for an [imperfect()] record it is that of the records. Unlike those of `ppm()`, the
#' raw residuals need not sum to zero: a posterior mean often expects a few more points than there
#' are.
#'
#' @param object A fit from [matern3()]. Residuals need a planar pattern, and spatstat.model.
#' @param type A string: `"raw"` or `"pearson"`.
#' @param ... Must be empty.
#' @return `residuals()` gives a measure of spatstat's class `msr`, which `plot()`, `Smooth()` and
#'   `integral()` take. With types it is marked, and `split()` gives each type's.
#'
#'   `fitted()` gives the intensity at each point, in the order of the data, and of the point's own
#'   type. For several patterns, both give a list.
#' @seealso `plot(fit, "residuals")`, in [plot.matern3()].
#' @examplesIf requireNamespace("spatstat.model", quietly = TRUE)
#' X <- rMaternIII(function(x, y) 400 * x, 0.03, lmax = 400)
#' fit <- matern3(X, hardcore())
#' plot(fit, "residuals")
#' plot(spatstat.explore::Smooth(residuals(update(fit, ~ x)), sigma = 0.15))
#' @importFrom stats residuals fitted
#' @export
residuals.matern3 <- function(object, type = c("raw", "pearson"), ...) {
  check_no_dots()
  details <- fit_details(object, "object")
  type <- check_choice(if (is_string(type)) tolower(type) else type, "type", c("raw", "pearson"))
  check_has_residuals(details)
  if (!requireNamespace("spatstat.model", quietly = TRUE)) {
    abort("input", "`residuals()` needs the package spatstat.model. Install it.")
  }
  for_each_pattern(details, as_list = spatstat.geom::as.anylist, function(fitted) {
    quadrature <- residual_quadrature(fitted)
    places <- spatstat.geom::union.quad(quadrature)
    intensity <- fitted_intensity(object, details, fitted, points_of(places), places$marks)
    is_data <- seq_len(places$n) <= fitted$X$n
    weights <- if (type == "raw") rep(1, places$n) else ifelse(intensity > 0, intensity^-0.5, 0)
    measure <- spatstat.model::msr(quadrature, weights[is_data], -weights * intensity)
    structure(
      measure, type = type, typename = paste(if (type == "raw") "raw" else "Pearson", "residuals")
    )
  })
}

#' @rdname residuals.matern3
#' @export
fitted.matern3 <- function(object, ...) {
  check_no_dots()
  details <- fit_details(object, "object")
  refuse_prior_only(details, "`fitted()`")
  for_each_pattern(details, function(fitted) {
    fitted_intensity(object, details, fitted, points_of(fitted$X), point_types(fitted))
  })
}

check_has_residuals <- function(details) {
  refuse_prior_only(details, "A residual")
  if (is_box(details$patterns[[1]]$window)) {
    abort(
      "model", "Residuals are spatstat's measures, which exist only in the plane. Use ",
      "`fitted()`, `predict(fit, \"observed\")` or `predictive_check()`."
    )
  }
}

# NULL if the model has none.
point_types <- function(fitted) type_of(fitted$model, fitted$model$marks[[fitted$position]])

residual_quadrature <- function(fitted) {
  spatstat.geom::quadscheme(
    with_marks(export_pattern(fitted$X), point_types(fitted)), check = FALSE
  )
}

# The observed intensity over the whole period, at some places with their `types`.
fitted_intensity <- function(fit, details, fitted, places, types) {
  intensity <- numeric(length(places$x))
  for (own in types_of(fitted)) {
    which <- if (is.null(types)) seq_along(intensity) else which(types == own$type)
    intensity[which] <- predict_points(
      fit, details, own, subset_points(places, which), "observed", rowMeans
    )
  }
  # A dummy point may lie just outside the window.
  intensity_of_records(replace(intensity, is.na(intensity), 0), fit, details, fitted)
}

# Over the whole period, from that of the survivors in a unit of time.
intensity_of_records <- function(observed, fit, details, fitted) {
  errors <- as.list(no_errors)
  for (name in names(fitted$model$observation$priors)) {
    errors[[name]] <- mean(pattern_values(fit, details, fitted)[, name])
  }
  duration(fitted$model) * (errors$detection * observed + errors$spurious)
}
