#' The fitted intensity or radius
#'
#' Summarises the posterior of the intensity, the radius or `prob` at each pixel of an image, or
#' at given locations.
#'
#' The *primary* intensity is that of all events, deleted or not. The *observed*
#' intensity is that of the survivors, and so integrates to about the number of
#' points, if none was missed or spurious. It has no closed form, so each draw is simulated in the
#' window. The chance that an event survives is then fitted as a smooth function of the primary
#' intensity at its place, and of its distance to a free edge. Fewer are deleted there, so the
#' observed intensity has a higher rim.
#'
#' The `"radius"` and `"prob"` are those of a point that lies at each place. If they vary with its
#' marks or with design variables, these come from `marks`, or else from the marks or the columns of
#' `locations`. Any that are not given are typical of the pattern: the median of a number, and the
#' commonest level of a factor. If no term depends on the place, `marks` without `locations` give a
#' number for each value.
#'
#' An intensity is summarised over 400 evenly spaced draws, or as many as the fit has kept. It
#' uses none of R's random numbers.
#'
#' @param object A fit from [matern3()].
#' @param type A string: `"primary"`, `"observed"`, `"radius"` or `"prob"`.
#' @param statistic `"mean"`, `"sd"`, `"median"`, or a number between 0 and 1 for
#'   that quantile.
#' @param locations `NULL` for an image; a `ppp`, `sf` points, or a data frame, list or
#'   matrix of the coordinates, for values there; or a window, for an image within it.
#'   Another unit or coordinate system is converted to that of the fit.
#' @param dimyx One or two whole numbers: the rows and columns of the image. `NULL`
#'   is spatstat's default. Beyond the plane, the number of places along each axis.
#' @param ... Must be empty.
#' @param marks For `"radius"` and `"prob"` only: `NULL`; or a named list or a data frame of marks
#'   and design variables, with one value or one for each location. If the repulsion uses only one,
#'   a plain vector will do. They replace those of `locations`.
#' @return An `im`, or a numeric vector with a value for each location. For a trend,
#'   a location outside the window gives `NA`. Beyond the plane, a data frame with
#'   the coordinates and the `intensity` on a lattice takes the place of the image. With
#'   types, a list with one of these for each type, or for each pair. For several patterns, a list
#'   with all that for each.
#' @examples
#' X <- rMaternIII(function(x, y) exp(4 + 2 * x), 0.05, lmax = exp(6))
#' fit <- matern3(X ~ x, hardcore(), chains = 1, iter = 50, warmup = 50)
#' plot(predict(fit, "observed", dimyx = 32))
#' predict(fit, statistic = 0.975, locations = list(x = 0.5, y = 0.5))
#' @importFrom stats predict
#' @export
predict.matern3 <- function(object, type = c("primary", "observed", "radius", "prob"),
                            statistic = "mean", locations = NULL, dimyx = NULL, ..., marks = NULL) {
  check_no_dots()
  details <- fit_details(object, "object")
  # "p" and "pr" mean "primary".
  if (is_string(type) && identical(pmatch(type, "primary"), 1L)) type <- "primary"
  if (identical(type, c("primary", "observed"))) type <- "primary"
  type <- check_choice(type, "type", c("primary", "observed", names(links)))
  summarise <- check_statistic(statistic)
  dimyx <- check_dimyx(dimyx)
  if (!is.null(marks) && !type %in% names(links)) {
    abort("argument", "`marks` has a meaning only with `type = \"radius\"` or `\"prob\"`.")
  }
  for_each_pattern(details, as_list = as_solist, function(fitted) {
    if (type %in% names(links)) {
      return(predict_kernels(object, details, fitted, type, summarise, locations, dimyx, marks))
    }
    of_type <- function(own) {
      predict_pattern(object, details, own, type, summarise, locations, dimyx)
    }
    for_each_type(fitted, of_type, as_solist)
  })
}

predict_pattern <- function(fit, details, fitted, type, summarise, locations = NULL, dimyx = NULL) {
  values_at <- function(points) predict_points(fit, details, fitted, points, type, summarise)
  at_locations(values_at, fitted, locations, dimyx, "intensity")
}

# The values of a function of points, in the form that suits the `locations`.
at_locations <- function(values_at, fitted, locations, dimyx, name) {
  window <- fitted$X$window
  locations <- like_pattern(locations, fitted$X)
  if (!is.null(locations) && (is_box(window) || !spatstat.geom::is.owin(locations))) {
    return(values_at(read_locations(locations, window)))
  }
  if (is_box(window)) {
    points <- box_lattice(window, dimyx)
    return(data.frame(points, stats::setNames(list(values_at(points)), name)))
  }
  mask <- spatstat.geom::as.mask(locations %||% window, dimyx = dimyx)
  values <- matrix(NA_real_, nrow(mask$m), ncol(mask$m))
  values[mask$m] <- values_at(spatstat.geom::raster.xy(mask, drop = TRUE))
  spatstat.geom::im(values, xrange = mask$xrange, yrange = mask$yrange, unitname = unit_of(window))
}

# Locations that carry a unit or a coordinate system, in those of a fitted pattern: as a window, or
# as bare coordinates.
like_pattern <- function(locations, X) {
  if (is_sf(locations)) {
    locations <- in_system(locations, X, "locations")
    types <- sf::st_geometry_type(sf_geometry(locations, "locations"))
    if (all(types %in% c("POINT", "MULTIPOINT"))) {
      read <- read_sf(locations, X$window, "locations")
      return(rescaled_points(locations, read$points, read$unit, X))
    }
    locations <- read_window(locations, "locations")
  }
  if (inherits(locations, c("ppp", "ppx"))) {
    unit <- spatstat.geom::unitname(locations)
    rescaled_points(locations, as.list(spatstat.geom::coords(locations)), unit, X)
  } else if (inherits(locations, c("owin", "im")) && !is_box(X$window)) {
    in_unit(spatstat.geom::as.owin(locations), unit_of(X$window), "locations", "the fit")
  } else {
    locations
  }
}

rescaled_points <- function(locations, points, unit, X) {
  factor <- known_factor(locations, as_unit(unit), unit_of(X$window), "locations", "the fit")
  stats::setNames(lapply(points, `*`, factor), axis_names(length(points)))
}

# A function that summarises each row of a matrix.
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

box_lattice <- function(window, count) {
  axes <- dimension(window)
  shape <- rep(count[1] %||% round(min(256, 14000^(1 / axes))), axes)
  if (prod(shape) > 2^24) refuse("dimyx", "small enough to give at most 16 million places", count)
  pixel_centres(shaped_grid(window, shape), window)
}

read_locations <- function(locations, window) {
  axes <- axis_names(dimension(window))
  if (is.numeric(locations) && NCOL(locations) == length(axes)) {
    locations <- as.data.frame(locations)
    if (!all(axes %in% names(locations))) names(locations) <- axes
  }
  points <- if (is.list(locations)) unclass(locations)[axes] else list(NULL)
  sound <- function(values) {
    is.numeric(values) && length(values) == length(points[[1]])
  }
  if (all(vapply(points, is.numeric, NA)) && length(unique(lengths(points))) == 1) {
    check_finite(points, "locations")
  }
  if (!all(vapply(points, sound, NA))) {
    wanted <- paste("a pattern, a window, or finite coordinates named", enumerate(axes))
    refuse("locations", wanted, locations)
  }
  lapply(points, as.double)
}

predict_points <- function(fit, details, fitted, points, type, summarise) {
  if (is_poisson(fitted$model$repulsion)) type <- "primary"
  if (fitted$intensity$type == "constant" && type == "primary") {
    return(rep(summarise(t(pattern_values(fit, details, fitted)[, "lambda"])), length(points$x)))
  }
  draws <- predicted_draws(fit, details, fitted)
  rngs <- lapply(draws, function(draw) later_rng(details, fitted, draw$row))
  survival <- if (type == "observed") fit_survival(fitted, draws, rngs)
  summarise_at <- function(places) {
    values <- Map(intensity_at(fitted$intensity, places, fitted$layout, FALSE), draws, rngs)
    if (type == "observed") {
      pressures <- values
      if (has_table(fitted$model)) pressures <- Map(pressure_at(fitted, places), draws, rngs)
      values <- Map(observed_at(survival, fitted, places), seq_along(draws), values, pressures)
    }
    summarise(do.call(cbind, values))
  }
  result <- rep(NA_real_, length(points$x))
  asked <- which(is_constant(fitted$intensity) | is_inside(points, fitted$X$window))
  for (chunk in split(asked, seq_along(asked) %/% 20000)) {
    result[chunk] <- summarise_at(subset_points(points, chunk))
  }
  result
}
