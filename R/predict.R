#' The fitted intensity
#'
#' Summarises the posterior of the intensity at each pixel of an image, or at given
#' locations.
#'
#' The *primary* intensity is that of all events, deleted or not. The *observed*
#' intensity is that of the survivors, and so integrates to about the number of
#' points. It has no closed form. For each draw, the share of events that survive
#' is found by simulation in the window, and is spread over it by a saturation curve
#' in the local primary intensity. That leaves out the rim along the window's edge
#' where fewer are deleted.
#'
#' The summary is over 400 evenly spaced draws, or as many as the fit has kept. It
#' uses none of R's random numbers.
#'
#' @param object A fit from [matern3()].
#' @param type A string: `"primary"` or `"observed"`.
#' @param statistic `"mean"`, `"sd"`, `"median"`, or a number between 0 and 1 for
#'   that quantile.
#' @param locations `NULL` for an image; a `ppp`, or a data frame, list or matrix of
#'   `x` and `y`, for values there; or a window, for an image within it.
#' @param dimyx One or two whole numbers: the rows and columns of the image. `NULL`
#'   is spatstat's default.
#' @param ... Must be empty.
#' @return An `im`, or a numeric vector with a value for each location. For a trend,
#'   a location outside the window gives `NA`. For several patterns, a list of these.
#' @examples
#' X <- rMaternIII(function(x, y) exp(4 + 2 * x), 0.05, lmax = exp(6))
#' fit <- matern3(X ~ x, hardcore(), chains = 1, iter = 50, warmup = 50)
#' plot(predict(fit, "observed", dimyx = 32))
#' predict(fit, statistic = 0.975, locations = list(x = 0.5, y = 0.5))
#' @importFrom stats predict
#' @export
predict.matern3 <- function(object, type = c("primary", "observed"), statistic = "mean",
                            locations = NULL, dimyx = NULL, ...) {
  check_no_dots()
  details <- fit_details(object, "object")
  type <- check_choice(type, "type", c("primary", "observed"))
  summarise <- check_statistic(statistic)
  predict_site <- function(site) {
    values_at <- function(points) predict_points(object, details, site, points, type, summarise)
    if (!is.null(locations) && !spatstat.geom::is.owin(locations)) {
      return(values_at(read_locations(locations)))
    }
    mask <- spatstat.geom::as.mask(locations %||% site$X$window, dimyx = check_dimyx(dimyx))
    values <- matrix(NA_real_, nrow(mask$m), ncol(mask$m))
    values[mask$m] <- values_at(spatstat.geom::raster.xy(mask, drop = TRUE))
    spatstat.geom::im(
      values,
      xrange = mask$xrange, yrange = mask$yrange, unitname = spatstat.geom::unitname(site$X)
    )
  }
  for_each_site(details, predict_site, as_solist)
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

read_locations <- function(locations) {
  if (is.matrix(locations)) {
    if (ncol(locations) == 2) colnames(locations) <- colnames(locations) %||% c("x", "y")
    locations <- as.data.frame(locations)
  }
  points <- if (is.list(locations)) unclass(locations)[c("x", "y")]
  sound <- function(values) is.numeric(values) && all(is.finite(values))
  if (!all(sound(points$x), sound(points$y), length(points$x) == length(points$y))) {
    refuse("locations", "a `ppp`, a window, or finite coordinates named x and y", locations)
  }
  lapply(points, as.double)
}

predict_points <- function(fit, details, site, points, type, summarise) {
  constant <- is_constant(site$intensity)
  if (site$intensity$type == "constant" && type == "primary") {
    return(rep(summarise(t(site_values(fit, details, site)[, "lambda"])), length(points$x)))
  }
  draws <- site_draws(fit, details, site, evenly(400))
  rngs <- lapply(draws, function(draw) later_rng(details, site, draw$row))
  curves <- if (type == "observed") Map(saturation_curve, list(site), draws, rngs)
  summarise_at <- function(which) {
    at <- intensity_at(site$intensity, lapply(points[c("x", "y")], `[`, which), site$layout, FALSE)
    values <- Map(at, draws, rngs)
    if (type == "observed") values <- Map(function(curve, primary) curve(primary), curves, values)
    summarise(do.call(cbind, values))
  }
  if (constant) {
    return(rep(summarise_at(1), length(points$x)))
  }
  result <- rep(NA_real_, length(points$x))
  inside <- which(is_inside(points$x, points$y, site$X$window))
  for (chunk in split(inside, seq_along(inside) %/% 20000)) result[chunk] <- summarise_at(chunk)
  result
}

# The observed intensity as a function of the primary one, for one draw. It solves
# d(observed) / d(primary) = (1 - area * observed / power)^power: the power 3 is that of jamming
# discs, and weak deletion gives an exponential. `area` makes it match simulations.
saturation_curve <- function(site, draw, rng) {
  process <- draw_process(site, draw)
  copies <- max(1, min(10, floor(20000 / (process$bound * window_area(site$X$window)))))
  primary <- primary_events(process, site$layout, site$X$window, rng, copies)
  survivors <- function(copy) {
    events <- lapply(primary[c("x", "y")], `[`, primary$copy == copy)
    length(run_process(process, site$layout, next_stream(rng, 2^36 * copy), events)$survivors$x)
  }
  count <- sum(vapply(seq_len(copies), survivors, 0))
  if (count == length(primary$x)) {
    return(identity)
  }
  power <- 3 / c(draw$values, absent)[["prob"]]
  curve <- function(lambda, area) {
    -power / area * expm1(log1p(area * lambda * (1 - 1 / power)) / (1 - power))
  }
  excess <- function(log_area) {
    sum(curve(primary$intensity, exp(log_area)) / primary$intensity) - count
  }
  area <- exp(stats::uniroot(excess, c(-25, 25) - log(process$bound), extendInt = "downX")$root)
  function(lambda) curve(lambda, area * duration(site$model))
}
