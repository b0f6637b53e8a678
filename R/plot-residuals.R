# The smoothed residuals of a fit, as Baddeley, Turner, Møller and Hazelton (2005) plot them.
#
# `fitted` is one pattern of a fit, or one type of that pattern, with its model. A ribbon is a
# colour scale. `given` is the list of the user's graphical parameters.

residual_pixels <- 96
# The bandwidth, as a fraction of the side of a square with the window's area.
residual_bandwidth <- 0.1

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
  expected <- do.call(c, lapply(unname(all_fitted_patterns(details)), function(fitted) {
    shown <- if (is.null(types)) TRUE else match(types, fitted$model$types)
    predictors <- record_predictors(fit, details, fitted)
    Map(expected_image, recorded_types(fitted, details)[shown], predictors[shown])
  }))
  sigma <- if (!is.null(given[["sigma"]])) check_positive(given[["sigma"]], "sigma")
  given$sigma <- NULL
  fields <- Map(smooth_residuals, all_fitted, expected, list(sigma))
  labels <- vapply(all_fitted, function(fitted) {
    with_unit("smoothed residual", parameter_units("lambda", fitted$X$window))
  }, "")
  largest <- vapply(fields, function(field) max(abs(range(field)), 1e-300), 0)
  ribbons <- lapply(unname(labels), function(label) {
    list(
      limits = given[["zlim"]] %||% (c(-1, 1) * max(largest[labels == label])), label = label,
      col = given[["col"]] %||% diverging_palette()
    )
  })
  draw <- function(k) {
    draw_image(fields[[k]], ribbons[[k]])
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

# An image of the expected number of points in each pixel, over the area of a whole pixel.
expected_image <- function(fitted, predictor) {
  pixels <- expected_pixels(fitted, predictor, residual_pixels)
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

# The kernel estimate of the intensity, less the same smoothing of the `expected` image.
smooth_residuals <- function(fitted, expected, sigma) {
  sigma <- sigma %||% (residual_bandwidth * sqrt(window_volume(fitted$X$window)))
  counts <- spatstat.geom::pixellate(export_pattern(fitted$X), W = spatstat.geom::as.owin(expected))
  counts$v <- counts$v / (expected$xstep * expected$ystep) - expected$v
  smooth <- spatstat.explore::blur(counts, sigma, normalise = TRUE, bleed = FALSE)
  # The fit's pixels may reach beyond the window's frame.
  smooth[spatstat.geom::as.rectangle(fitted$X$window), drop = FALSE, tight = TRUE]
}

# Plots the residuals summed along an axis. The band is binomial, as the count up to a location is
# under a Poisson process with a given number of points.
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
