# The plots of a pattern on a line.

# The most events that a shadow shows, unless the user sets `xlim`.
shown_events <- 25

draw_lines <- function(details, key, ..., draw) {
  sites <- fit_sites(details)
  panel <- function(k) {
    xlab <- with_unit("position", length_unit(sites[[k]]$X))
    draw(sites[[k]], function(defaults) {
      open_panel(c(defaults, xlab = xlab), if (details$several) names(sites)[k], ...)
    })
  }
  draw_panels(length(sites), panel, key, details$several || has_main(...), aspect = 2)
}

plot_line_intensities <- function(fit, details, ..., col = colours$posterior) {
  draw_lines(details, band_key(col), ..., draw = function(site, open) {
    points <- box_lattice(site$X$window, 200)
    at <- intensity_at(site$intensity, points, site$layout, FALSE)
    curves <- lapply(site_draws(fit, details, site, evenly(400)), function(draw) {
      at(draw, later_rng(details, site, draw$row))
    })
    bands <- band_summary(do.call(cbind, curves))
    unit <- parameter_units("lambda", site$X$window, site$model)
    open(list(
      xlim = site$X$window$ranges$x, ylim = c(0, max(bands)),
      ylab = with_unit("primary intensity", unit)
    ))
    draw_bands(points$x, bands, col)
    graphics::rug(site$X$x[evenly(2000)(site$X$n)], col = colours$data, quiet = TRUE)
  })
}

# Position against birth time. An event shades what is near it and later; in a train, what follows.
plot_line_shadows <- function(fit, details, ..., col = colours$bars) {
  draw_lines(details, shadow_key(details), ..., draw = function(site, open) {
    draw <- shadow_draw(fit, details, site, most = 1e6)
    x <- draw$survivors$x
    ends <- draw$survivors$window$ranges$x
    xlim <- c(ends[1], min(ends[2], sort(x)[shown_events + 1], na.rm = TRUE))
    shade <- grDevices::adjustcolor(col[1], 0.45)
    if (is_train(site$model)) {
      open(list(xlim = xlim, ylim = c(0, 1), ylab = "", yaxt = "n"))
      graphics::rect(x, 0, x + draw$radii, 1, col = shade, border = NA)
      graphics::segments(x, 0, x, 1, col = colours$data)
      heights <- list(rep(0.5, length(x)), rep(0.5, draw$thinned$n))
    } else {
      period <- birth_period(site)
      open(list(xlim = xlim, ylim = period, ylab = "birth time"))
      graphics::rect(
        x - draw$radii, draw$times, x + draw$radii, period[2], col = shade, border = NA
      )
      graphics::abline(v = site$X$window$ranges$x, col = "grey30")
      heights <- list(draw$times, draw$thinned$marks)
    }
    draw_thinned(draw$thinned$x, heights[[2]], 0.8)
    shapes <- ifelse(seq_along(x) <= site$X$n, 16, 1)
    graphics::points(x, heights[[1]], pch = shapes, col = colours$data)
  })
}
