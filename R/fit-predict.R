# Predictions from a fit: the primary intensity, before any deletion; the observed intensity of the
# survivors; the field, which is the Gaussian process of `gp()`; or a parameter of a kernel, which
# is a rule of repulsion.
#
# `summarise` reduces a matrix, with a row for each location and a column for each draw, to a value
# for each location. `details` is what a fit holds besides its draws, such as its patterns and
# models. `fitted` is one pattern of a fit, or one type of that pattern, with its model. `locations`
# is the user's argument, which `read_locations()` turns into a list with any `points`, any other
# `variables`, and any `window`. A "box" is a window that is not planar.

#' The fitted intensity, field or radius
#'
#' `predict()` summarises the posterior of the intensity (the density of points), of its random
#' field, or of the radius or `prob` of the repulsion. It does so at each pixel of an image, or at
#' given locations. In the model, candidate points (*events*) are born in turn, and an older
#' survivor deletes those within its radius with the probability `prob`.
#'
#' The *primary* intensity is that of all events, deleted or not. The *observed* intensity is that
#' of the survivors, so its total over the window (the surveyed region) is about the number of
#' points, if none was missed or spurious. There is no formula for it, so patterns are simulated in
#' the window from up to 20 posterior draws. The chance that an event survives is then fitted as a
#' smooth function of the primary intensity at its location, of the repulsion, and of its distance
#' to the window's edge. With `edge = "free"` in [matern3()], no points lie beyond the edge, so
#' fewer events are deleted near it, and the observed intensity is higher there. The error of
#' simulation in its total is about 1%.
#'
#' The `"field"` is the smooth random surface that [gp()] adds to a formula, on the scale of the log
#' intensity. It leaves out the other terms.
#'
#' If you gave [matern3()] the birth `times`, both intensities are rates for each unit of time. For
#' the intensity of the pattern as it was recorded, which spatstat's `Kinhom()` needs, use
#' [fitted()][residuals.matern3]. That covers the whole period, leaves out any missed points, and
#' includes any spurious ones.
#'
#' The `"radius"` and `"prob"` are those of a point that lies at each location. If they vary with
#' its marks (measurements on the point, such as its size) or with design variables (which describe
#' a whole pattern, as a treatment does), these come from `marks`, or else from the marks or the
#' columns of `locations`. Any that are not given are typical of the pattern: the median of a
#' number, and the commonest level of a factor. If no term depends on the location, `marks` without
#' `locations` give a number for each value. There is no `"radius"` or `"prob"` for [softcore()],
#' whose points each have a radius of their own.
#'
#' The summary uses at most 400 evenly spaced draws for an intensity or a field, and at most 1,000
#' for the radius or `prob`. A primary intensity that is the one parameter `lambda` uses all the
#' draws. The prediction uses none of R's random numbers.
#'
#' @section Given the data:
#' If the fit has `edge = "open"`, so that the process goes on beyond the window,
#' `conditional = TRUE` gives the `"observed"` intensity of the survivors that were not surveyed: in
#' a hole, between two plots, or beyond them. It is the mean of what [simulate()][simulate.matern3]
#' draws with `conditional = TRUE`. It dips round each point near the window's edge, is high beside
#' an empty stretch, and tends to the unconditional value far away. Within the window, where the
#' points are known, it is `NA`. The default `locations` are the band, the margin round the window
#' in which the fit allows for unseen points. The values have an error of simulation, which has not
#' been measured at single locations. In one example, integrals were within 2% of simulated counts,
#' and within 4.5% in narrow strips along the window's edge. `conditional = TRUE` is refused with
#' `newdata`, with any `statistic` but the mean, and for a fit with `times = "position"`.
#'
#' @section New patterns:
#' Each row of `newdata` is a pattern, with a value for each design variable in the formulas, apart
#' from those that are only in a random effect `(1 | g)`. It has the window, the spatial covariates
#' and the marks of the fit's first pattern. The patterns of the fit must share their coefficients:
#' see [loglinear()].
#'
#' A row whose level of a group `(1 | g)` is one of the fit's has that level's deviation, which is
#' its random effect. A new level gets a new deviation in each draw, and rows with that level share
#' it. A row that gives no level gets a new deviation too. Each new pattern also gets a new field
#' under `gp()`, and new deviations under `pooling = "hierarchical"`. So the quantiles of a
#' prediction cover the variation between patterns, and its mean is above the median pattern's. For
#' the median pattern, use [emmeans][matern3-emmeans].
#'
#' If the standard deviation of the field (`gp_sd`) or of a group is large, a few draws make up most
#' of a new pattern's mean intensity, which then differs widely between identical rows. `predict()`
#' warns if 5% of the draws make up over half of it. Use `statistic = "median"` then.
#'
#' In a fit with an `id`, a row that has the id of a fitted pattern is that pattern, with its
#' window, its field and its own parameters, under the row's design variables.
#'
#' @param object A fit from [matern3()].
#' @param type A string: `"primary"`, `"observed"`, `"radius"`, `"prob"` or `"field"`.
#' @param statistic `"mean"`, `"sd"`, `"median"`, or a number between 0 and 1 for
#'   that quantile.
#' @param locations `NULL` for an image; points in any form that [matern3()] takes, or a list of
#'   their coordinates, for values there; or a spatstat window, for an image within it. Another unit
#'   or coordinate system is converted to that of the fit. For several patterns, give one of these
#'   for all, or a list with one for each, which is matched by name.
#' @param dimyx One or two whole numbers: the rows and columns of the image. `NULL` is spatstat's
#'   default. For a pattern that is not two-dimensional, the first number is how many locations lie
#'   along each axis.
#' @param ... Must be empty.
#' @param marks For `"radius"` and `"prob"` only: `NULL`; or a named list or a data frame of marks
#'   and design variables, with one value or one for each location. If the repulsion uses only one,
#'   a plain vector will do. They replace those of `locations`.
#' @param id `NULL`; or, if `locations` is one long data frame, the names of the columns that tell
#'   the pattern of each row, as for [matern3()]. Each pattern is then predicted at its own rows.
#' @param newdata `NULL` for the patterns of the fit, or a data frame of design variables with a row
#'   for each new pattern. See "New patterns".
#' @param conditional `TRUE` or `FALSE`: whether the `"observed"` intensity is that given the data.
#'   See "Given the data".
#' @return A pixel image of spatstat's class `im`, or a numeric vector with a value for each
#'   location. If the primary intensity varies in space, both intensities and the field are `NA`
#'   outside the window, unless `conditional = TRUE`. If the pattern is not two-dimensional, a data
#'   frame with the coordinates and the values on a lattice replaces the image. With types, the
#'   result is a list with one of these for each type, or for each pair of types. With
#'   `pairs = "additive"` in [multitype()], there is a radius for each type, and one `prob`. For
#'   several patterns, or with `newdata`, the result is a list with all that for each pattern.
#' @examples
#' X <- rMaternIII(function(x, y) exp(4 + 2 * x), 0.05, lmax = exp(6))
#' fit <- matern3(X ~ x, hardcore(), chains = 1, iter = 50, warmup = 50)
#' plot(predict(fit, "observed", dimyx = 32))
#' predict(fit, statistic = 0.975, locations = list(x = 0.5, y = 0.5))
#' @importFrom stats predict
#' @export
predict.matern3 <- function(object, type = c("primary", "observed", "radius", "prob", "field"),
                            statistic = "mean", locations = NULL, dimyx = NULL, ..., marks = NULL,
                            id = NULL, newdata = NULL, conditional = FALSE) {
  check_no_dots()
  details <- fit_details(object, "object")
  type <- check_predicted_type(type)
  summarise <- check_statistic(statistic)
  dimyx <- check_dimyx(dimyx)
  # The names of `links` are "radius" and "prob".
  is_of_kernel <- type %in% names(links)
  if (!is.null(marks) && !is_of_kernel) {
    abort("argument", "`marks` has a meaning only with `type = \"radius\"` or `\"prob\"`.")
  }
  if (type == "field") check_has_fields(details)
  conditional <- check_flag(conditional, "conditional")
  if (conditional) check_conditional_prediction(details, type, statistic, newdata)
  by_pattern <- locations_by_pattern(locations, details, id)
  report_location_columns(by_pattern[[1]]$variables, details, type, marks, id)
  of_pattern <- function(fitted, summarise) {
    locations <- by_pattern[[fitted$pattern]]
    if (conditional) {
      predict_conditional(object, details, fitted, locations, dimyx)
    } else if (is_of_kernel) {
      predict_kernels(object, details, fitted, type, summarise, locations, dimyx, marks)
    } else {
      predict_types(object, details, fitted, type, summarise, locations, dimyx)
    }
  }
  if (is.null(newdata)) {
    return(for_each_pattern(details, function(fitted) of_pattern(fitted, summarise), as_solist))
  }
  seed <- details$settings$seed
  patterns <- new_patterns(object, details, newdata, seed, needs_intensity = !is_of_kernel)
  if (type %in% c("primary", "observed") && statistic %in% c("mean", "sd")) {
    summarise <- with_tail_warning(summarise, statistic)
  }
  as_solist(lapply(patterns, of_pattern, summarise))
}

# Matches `type` to its choices. The abbreviations "p" and "pr" mean "primary", and not "prob". The
# list of choices has grown between releases, and an earlier release's whole list means "primary".
check_predicted_type <- function(type) {
  if (is_string(type) && identical(pmatch(type, "primary"), 1L)) type <- "primary"
  check_growing_choice(type, "type", eval(formals(predict.matern3)$type))
}

# Wraps `summarise`, so that it warns once if the highest 5% of the draws make up over half of a
# row's sum, on average over up to 50 rows. A log-normal intensity does so if the standard deviation
# of its log is above about 1.6.
with_tail_warning <- function(summarise, statistic) {
  force(summarise)
  has_warned <- FALSE
  tail_fraction <- function(draws) sum(utils::tail(sort(draws), length(draws) %/% 20)) / sum(draws)
  function(x) {
    fractions <- apply(x[even_index_chooser(50)(nrow(x)), , drop = FALSE], 1, tail_fraction)
    if (!has_warned && isTRUE(mean(fractions, na.rm = TRUE) > 0.5)) {
      has_warned <<- TRUE
      warn(
        "convergence", "A few draws dominate the ", statistic, " of the intensity for `newdata`, ",
        "so it has a large Monte Carlo error. New fields and deviations can vary that much. Use ",
        "`statistic = \"median\"`, or another quantile."
      )
    }
    summarise(x)
  }
}

# The predicted intensity or field of a pattern, or a list of the predictions for its types.
predict_types <- function(fit, details, fitted, type, summarise, locations, dimyx) {
  is_observed <- type == "observed" && !is_poisson(fitted$model$repulsion)
  predictors <- if (is_observed) observed_predictors(fit, details, fitted)
  predict_at <- if (type == "field") predict_field else predict_points
  for_each_type(fitted, as_list = as_solist, function(of_type) {
    values_at <- function(points) {
      if (is_observed) {
        return(predictors[[type_index(of_type)]](points, summarise))
      }
      predict_at(fit, details, of_type, points, summarise)
    }
    at_locations(values_at, of_type, locations, dimyx, if (type == "field") type else "intensity")
  })
}

# Evaluates `values_at`, a function of points, in the form that suits the `locations`: a vector at
# given points; an image in a planar window; or in a box, a data frame whose column of values is
# called `name`.
at_locations <- function(values_at, fitted, locations, dimyx, name) {
  window <- fitted$X$window
  locations <- read_locations(locations, fitted)
  if (!is.null(locations$points)) {
    return(values_at(locations$points))
  }
  if (!is.null(locations$variables)) refuse_columns(locations$variables, "locations")
  if (is_box(window)) {
    points <- box_lattice(locations$window %||% window, dimyx)
    return(data.frame(points, stats::setNames(list(values_at(points)), name)))
  }
  mask <- spatstat.geom::as.mask(locations$window %||% window, dimyx = dimyx)
  values <- matrix(NA_real_, nrow(mask$m), ncol(mask$m))
  values[mask$m] <- values_at(spatstat.geom::raster.xy(mask, drop = TRUE))
  spatstat.geom::im(values, xrange = mask$xrange, yrange = mask$yrange, unitname = unit_of(window))
}

# Checks the argument `statistic`, and returns a function that gives it for each row of a matrix.
check_statistic <- function(statistic) {
  if (identical(statistic, "mean")) {
    return(rowMeans)
  }
  if (identical(statistic, "sd")) {
    return(function(x) sqrt(rowSums((x - rowMeans(x))^2) / (ncol(x) - 1)))
  }
  if (identical(statistic, "median")) statistic <- 0.5
  if (!is_number(statistic) || statistic < 0 || statistic > 1) {
    refuse("statistic", "\"mean\", \"sd\", \"median\" or a probability", statistic)
  }
  function(x) apply(x, 1, stats::quantile, statistic, names = FALSE)
}

check_dimyx <- function(dimyx) {
  if (length(dimyx) > 2) refuse("dimyx", "one or two whole numbers", dimyx)
  if (!is.null(dimyx)) vapply(dimyx, check_count, 0, "dimyx", limit = 4096)
}

# The coordinates of a lattice in a box, with `count` locations along each axis. The default gives
# about 14,000 in all, and at most 256 along an axis.
box_lattice <- function(window, count) {
  axes <- dimension(window)
  counts <- rep(count[1] %||% round(min(256, 14000^(1 / axes))), axes)
  if (prod(counts) > 2^24) refuse("dimyx", "small enough to give at most 16 million places", count)
  pixel_centres(grid_of_counts(window, counts), window)
}

# The summary of one type's primary intensity at each of some points.
predict_points <- function(fit, details, fitted, points, summarise) {
  if (!has_trend(fitted$intensity)) {
    return(rep(summarise(t(type_values(fit, details, fitted)[, "lambda"])), length(points$x)))
  }
  draws <- predicted_draws(fit, details, fitted)
  primary <- primary_function(fitted, draws, details)
  at_known_locations(
    fitted, points, function(locations) summarise(primary(locations, seq_along(draws)))
  )
}

# As `predict_points()`, for the field of `gp()`.
predict_field <- function(fit, details, fitted, points, summarise) {
  draws <- predicted_draws(fit, details, fitted)
  at_known_locations(fitted, points, function(locations) {
    summarise(do.call(cbind, lapply(draws, field_at(fitted$intensity, locations, fitted$layout))))
  })
}

# Whether every intensity of a fit has `gp()` in its formula.
has_gp <- function(details) all(vapply(fit_intensities(details), inherits, NA, "matern3_field"))

# Refuses a fit unless every intensity has `gp()` in its formula. `what` names the feature that
# needs the field.
check_has_fields <- function(details, what = "`type = \"field\"`") {
  if (!has_gp(details)) {
    abort(
      "model", what, " needs `gp()` in the formula of the intensity. Add it, as in ",
      "`update(fit, ~ . + gp())`."
    )
  }
}
