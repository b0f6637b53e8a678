# The smoothed raw residuals of a fit to planar patterns, as Baddeley, Turner, Møller and Hazelton
# (2005) plot them. A raw residual is the observed number of points less the expected number.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is a
# list of one pattern `X` of a fit, or of one type's points in it, with its `model`. A ribbon is a
# colour scale: a list of the colours `col`, the `limits` of the values, and a `label`. `given` is
# the list of the user's graphical parameters.

# The image of a square window has at least about this many pixels along each side.
residual_pixels <- 96
# The default bandwidth of the smoothing, as a fraction of the side of a square with the window's
# area.
residual_bandwidth <- 0.1

# Maps the smoothed residuals of each type of each pattern. `types` names the types to show, or is
# NULL for all. A single map gets two more panels, with the cumulative residuals along each axis.
plot_residuals <- function(fit, details, types, given) {
  check_has_residuals(details)
  is_untyped <- lacks_types(details)
  if (is_untyped && !is.null(types)) {
    abort(
      "argument", "Some points have no recorded type, so the residuals are of all types together. ",
      "Leave out `parameters`."
    )
  }
  all_fitted <- if (is_untyped) {
    stats::setNames(all_fitted_patterns(details), panel_titles(details))
  } else {
    fitted_subpatterns(details, types)
  }
  # There is an image for each element of `all_fitted`. A predictor is a function of locations,
  # which gives the posterior mean intensity of the observed points of one type, or of all if
  # `is_untyped`.
  expected <- do.call(c, lapply(unname(all_fitted_patterns(details)), function(fitted) {
    shown <- if (is.null(types)) TRUE else match(types, fitted$model$types)
    predictors <- record_predictors(fit, details, fitted)
    Map(expected_image, recorded_types(fitted, details)[shown], predictors[shown])
  }))
  sigma <- if (!is.null(given[["sigma"]])) check_positive(given[["sigma"]], "sigma")
  given$sigma <- NULL
  smoothed <- Map(smooth_residuals, all_fitted, expected, list(sigma))
  labels <- vapply(all_fitted, function(fitted) {
    with_unit("smoothed residual", parameter_units("lambda", fitted$X$window))
  }, "")
  largest <- vapply(smoothed, function(image) max(abs(range(image)), 1e-300), 0)
  ribbons <- lapply(unname(labels), function(label) {
    list(
      limits = given[["zlim"]] %||% (c(-1, 1) * max(largest[labels == label])), label = label,
      col = given[["col"]] %||% diverging_palette()
    )
  })
  draw <- function(k) {
    draw_image(smoothed[[k]], ribbons[[k]])
    draw_pattern(all_fitted[[k]]$X, given)
  }
  windows <- lapply(all_fitted, function(fitted) fitted$X$window)
  if (length(all_fitted) > 1) {
    grid <- if (!is_untyped) type_grid(details, types)
    return(draw_maps(names(all_fitted), windows, draw, given, NULL, ribbons, NULL, grid))
  }
  local_par(whole_page = TRUE)
  graphics::layout(rbind(c(1, 2), c(1, 3)), widths = c(3, 2))
  graphics::par(cex = 0.9)
  draw_maps(NULL, windows, draw, given, NULL, ribbons, NULL)
  for (axis in c("x", "y")) plot_cumulative_residuals(all_fitted[[1]]$X, expected[[1]], axis)
}

# An image of the intensity that the `predictor` gives. A pixel's value is its expected number of
# points over the area of a whole pixel, so a pixel that is partly outside the window has less.
expected_image <- function(fitted, predictor) {
  pixels <- expected_pixels(fitted, predictor, residual_pixels)
  # The grid has its lower corner `low` from the window's centre, the pixels' sides as `step`, and
  # the number of pixels along each axis as `shape`.
  grid <- pixels$grid
  values <- matrix(NA_real_, grid$shape[1], grid$shape[2])
  values[pixels$inside] <- pixels$intensity * pixels$area / prod(grid$step)
  low <- unname(window_centre(fitted$X$window) + grid$low)
  high <- low + unname(grid$step * grid$shape)
  spatstat.geom::im(
    t(values), xrange = c(low[1], high[1]), yrange = c(low[2], high[2]),
    unitname = unit_of(fitted$X$window)
  )
}

# The kernel estimate of the intensity, less the same smoothing of the `expected` image. `sigma` is
# the standard deviation of the Gaussian kernel, or NULL for the default.
smooth_residuals <- function(fitted, expected, sigma) {
  sigma <- sigma %||% (residual_bandwidth * sqrt(window_volume(fitted$X$window)))
  counts <- spatstat.geom::pixellate(export_pattern(fitted$X), W = spatstat.geom::as.owin(expected))
  counts$v <- counts$v / (expected$xstep * expected$ystep) - expected$v
  smooth <- spatstat.explore::blur(counts, sigma, normalise = TRUE, bleed = FALSE)
  # The fit's pixels may reach beyond the window's frame.
  smooth[spatstat.geom::as.rectangle(fitted$X$window), drop = FALSE, tight = TRUE]
}

# Plots the observed less the expected number of points up to each coordinate along the `axis`, "x"
# or "y". Under a Poisson process with the observed total, that observed number is binomial. The
# shaded band is the residual's mean under that distribution, plus or minus two standard deviations.
plot_cumulative_residuals <- function(X, expected, axis) {
  sums <- (if (axis == "x") colSums else rowSums)(expected$v, na.rm = TRUE)
  ends <- frame_ranges(X$window)[[axis]]
  pixel_ends <- frame_ranges(spatstat.geom::as.rectangle(expected))[[axis]]
  at <- seq(pixel_ends[1], pixel_ends[2], length.out = length(sums) + 1)
  mean <- c(0, cumsum(sums)) * expected$xstep * expected$ystep
  fraction <- mean / max(mean)
  band <- X$n * fraction - mean + outer(sqrt(X$n * pmax(0, fraction * (1 - fraction))), c(-2, 2))
  residuals <- findInterval(at, sort(X[[axis]])) - mean
  panel <- list(
    xlim = ends, ylim = range(residuals, band), xlab = with_unit(axis, length_unit(X)),
    ylab = "cumulative residual"
  )
  draw <- function(k) {
    draw_band(at, band[, 1], band[, 2], band_colours(colours$posterior)[1])
    graphics::abline(h = 0, col = "grey50")
    graphics::lines(at, residuals, col = colours$data, lwd = 1.5)
  }
  draw_panels(list(panel), draw, list())
}
