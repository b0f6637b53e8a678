# Residuals and fitted values, which compare the points with the intensity that the fit expects of
# them.
#
# A survivor is a point that the repulsion did not delete. A record is a point of the data, which
# may be displaced or spurious, and a survivor may also be missed. A `predictor` is a function that
# gives the intensity of one type's records at some points. `details` is what a fit holds besides
# its draws, such as its patterns and models. `fitted` is one pattern `X` of a fit, or one type of
# that pattern, with its `model` and `intensity`. A pattern `is_homogeneous()` if neither its
# intensities nor its repulsion vary in space. A `grid` of pixels has its `low` corner, and the
# `step` and the number of pixels (`shape`) along each axis.

#' Residuals and fitted values
#'
#' Residuals show where a fit expects more or fewer points than there are. Residuals and fitted
#' values both use the posterior mean of the observed intensity. That is the density of the points
#' that survive the model's repulsion, which `predict(fit, "observed")` gives. So the residuals show
#' variation in density that the model has missed. To find repulsion that it has missed, use
#' [predictive_check()].
#'
#' The raw residual of any region is the number of points in it, less the number that the fit
#' expects. Pearson residuals weight each location by one over the square root of the intensity.
#' With observed birth `times`, the intensity is that of the whole period, and for data with errors
#' ([imperfect()]) it is that of the recorded points. Unlike those of spatstat's `ppm()`, the raw
#' residuals need not sum to zero: a posterior mean often expects a few more points than there are.
#' The intensity is integrated over the pixels that the fit used, so a narrow feature of a covariate
#' counts in full.
#'
#' `fitted()` is what spatstat's summaries need to allow for an uneven density, as in
#' `Kinhom(X, lambda = fitted(fit))`. The page [unsupported] shows the same call for each type of a
#' pattern, and for several patterns.
#'
#' @param object A fit from [matern3()]. Residuals need a planar pattern, and the package
#'   spatstat.model.
#' @param type A string: `"raw"` or `"pearson"`.
#' @param ... Must be empty.
#' @return `residuals()` gives an object of spatstat's class `msr`, which holds the residuals of all
#'   regions at once. You can draw it with `plot()`, smooth it into an image with `Smooth()`, and
#'   total it with `integral()`. With types, `split()` gives the residuals of each type.
#'
#'   `fitted()` gives the intensity of each point's own type at that point, in the order of the
#'   data. If the type of any point is unknown, both functions take all types together. For several
#'   patterns, both give a list.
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
    predictors <- record_predictors(object, details, fitted)
    pixels <- Map(expected_pixels, recorded_types(fitted, details), predictors)
    quadrature <- residual_quadrature(fitted, pixels)
    expected <- unlist(lapply(pixels, `[[`, "intensity"), use.names = FALSE)
    intensity <- c(fitted_intensity(fitted, predictors), expected)
    is_data <- seq_along(intensity) <= fitted$X$n
    weights <- if (type == "raw") 1 + 0 * intensity else ifelse(intensity > 0, intensity^-0.5, 0)
    # The measure has an atom at each point of the data, and a density at every quadrature point.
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
    fitted_intensity(fitted, record_predictors(object, details, fitted))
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

# The type of each point of a pattern, or NULL if the model has none.
point_types <- function(fitted) type_of(fitted$model, fitted$model$marks[[fitted$position]])

# A `fitted` list for each type of a pattern. If the type of any point in the fit is unknown, the
# list has just the whole pattern.
recorded_types <- function(fitted, details) {
  if (lacks_types(details)) list(fitted) else fitted_types(fitted)
}

# For each of `recorded_types()`, a predictor of the posterior mean intensity of the records, summed
# over the period of births. That is the intensity of the survivors times the probability of
# `detection`, plus the intensity of `spurious` records. If a predictor's `pixelwise_intensity` is
# true, a point takes the covariates of its pixel, as in the fit's integral.
record_predictors <- function(fit, details, fitted) {
  errors <- as.list(no_errors)
  for (name in names(fitted$model$observation$priors)) {
    errors[[name]] <- mean(type_values(fit, details, fitted)[, name])
  }
  by_type <- lapply(survivor_predictors(fit, details, fitted), function(predictor) {
    function(points, pixelwise_intensity = FALSE) {
      observed <- predictor(points, rowMeans, pixelwise_intensity)
      # A record may lie just outside the window.
      observed[is.na(observed)] <- 0
      duration(fitted$model) * (errors$detection * observed + errors$spurious)
    }
  })
  total <- function(...) Reduce(`+`, lapply(by_type, function(predictor) predictor(...)))
  if (lacks_types(details)) list(total) else by_type
}

# For each type, a function of points and of `summarise`, which reduces the draws of the survivors'
# intensity at each point to one value. A constant Poisson process needs no simulation, and uses
# every draw.
survivor_predictors <- function(fit, details, fitted) {
  if (!is_poisson(fitted$model$repulsion) || !is_homogeneous(fitted)) {
    return(observed_predictors(fit, details, fitted))
  }
  lapply(fitted_types(fitted), function(of_type) {
    function(points, summarise, ...) predict_points(fit, details, of_type, points, summarise)
  })
}

# The intensity at each point of a pattern, of the point's own type.
fitted_intensity <- function(fitted, predictors) {
  intensity <- numeric(fitted$X$n)
  by_type <- model_points(fitted$model, fitted$position, fitted$X$n)
  if (length(predictors) < length(by_type)) by_type <- list(seq_len(fitted$X$n))
  for (type in which(lengths(by_type) > 0)) {
    rows <- by_type[[type]]
    intensity[rows] <- predictors[[type]](subset_points(points_of(fitted$X), rows))
  }
  intensity
}

# The quadrature of one type's intensity: a `grid`; the numbers of its pixels that are `inside` the
# window; and for each of those a location in the window, its `area` there and its `intensity`. A
# square window has at least about `least` pixels along each side, and about four or more pixels for
# each point.
expected_pixels <- function(fitted, predictor, least = if (is_homogeneous(fitted)) 48 else 96) {
  window <- fitted$X$window
  grid <- residual_grid(fitted, sqrt(window_volume(window) / max(least^2, 4 * fitted$X$n)))
  areas <- grid_coverage(grid, window)
  inside <- which(areas > 0)
  centres <- subset_points(pixel_centres(grid, window), inside)
  locations <- move_inside(centres, !is_inside(centres, window), grid, window)
  c(locations, list(
    grid = grid, inside = inside, area = areas[inside],
    intensity = predictor(locations, pixelwise_intensity = TRUE)
  ))
}

# The pixels over which the fit integrated its intensity, each divided evenly if it is wider than
# about `side`. If the fit has no such grid, or a single pixel, a new grid has pixels of that side.
# Either way, `side` is raised to at least `pixel_side()`, at which `max_pixels` fill the frame.
residual_grid <- function(fitted, side) {
  grid <- intensity_grid(fitted$intensity)
  if (is.null(grid) || prod(grid$shape) == 1) {
    return(frame_grid(fitted$X$window, side))
  }
  parts <- pmax(1, round(grid$step / max(side, pixel_side(grid$step * grid$shape))))
  list(low = grid$low, step = grid$step / parts, shape = grid$shape * parts)
}

# spatstat's quadrature scheme, with a dummy point in each of the `pixels` of each type. The dummy
# points carry all the weight, since a point of the data may lie in a part of its pixel that is
# unlike the rest.
residual_quadrature <- function(fitted, pixels) {
  model <- fitted$model
  dummies <- join_columns(lapply(pixels, `[`, c("x", "y", "area")))
  types <- if (length(pixels) == length(model$types)) {
    factor(rep(model$types, lengths(lapply(pixels, `[[`, "x"))), model$types)
  }
  # spatstat documents these parts in `?quad.object`, but no function that takes given weights.
  scheme <- list(
    data = with_marks(export_pattern(fitted$X), if (!is.null(types)) point_types(fitted)),
    dummy = new_pattern(dummies, fitted$X$window, types),
    w = c(numeric(fitted$X$n), dummies$area), param = NULL
  )
  structure(scheme, class = "quad")
}
