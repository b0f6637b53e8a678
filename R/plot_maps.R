# The plots that are maps of a pattern.

# The darkest blues would hide the points.
intensity_palette <- function() grDevices::hcl.colors(128, "YlGnBu", rev = TRUE)[1:104]

plot_intensities <- function(fit, details, ..., col = intensity_palette()) {
  images <- predict.matern3(fit)
  if (!details$several) images <- list(images)
  draw_maps(details, NULL, ..., draw = function(site) {
    Z <- images[[site$pattern]]
    limits <- c(0, max(Z) * if (is_constant(site$intensity)) 2 else 1)
    graphics::image(
      Z$xcol, Z$yrow, t(as.matrix(Z)), zlim = limits, col = col, add = TRUE,
      useRaster = can_raster()
    )
    draw_pattern(site$X)
    unit <- parameter_units("lambda", spatstat.geom::unitname(site$X), is_timed(details))
    draw_ribbon(site$X$window, limits, col, with_unit("primary intensity", unit))
  })
}

can_raster <- function() identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")

plot_shadows <- function(fit, details, ..., col = grDevices::hcl.colors(128, "viridis")) {
  key <- list(
    legend = c("observed", "thinned"), pch = c(16, 4), col = c(colours$data, colours$thinned)
  )
  draw_maps(details, key, ..., draw = function(site) {
    state <- utils::tail(site_snapshots(fit, details, site), 1)[[1]]
    times <- point_values(state, "times", details, site)
    radii <- point_values(state, "radii", details, site)
    X <- site$X
    period <- site$model$period %||% 0:1
    steps <- seq(period[1], period[2], length.out = length(col) + 1)
    shades <- grDevices::adjustcolor(col[findInterval(times, steps, all.inside = TRUE)], 0.35)
    draw_discs(X, radii, shades, order(-times))

    state$values[5] <- min(state$values[5], 5000)
    thinned <- thinned_patterns(list(state), details, site)[[1]]
    graphics::points(
      thinned$x, thinned$y, pch = 4, cex = point_size(thinned), lwd = 1.5, col = colours$thinned
    )
    draw_pattern(X)
    draw_ribbon(X$window, period, grDevices::adjustcolor(col, 0.35), "birth time")
  })
}

# Cut off at the frame.
draw_discs <- function(X, radii, shades, order) {
  if (X$n > 0) {
    # Setting `xpd` first keeps the next call from undoing the clip.
    graphics::points(NA, NA, xpd = FALSE)
    do.call(graphics::clip, as.list(c(X$window$xrange, X$window$yrange)))
    graphics::symbols(
      X$x[order], X$y[order],
      circles = radii[order], inches = FALSE, add = TRUE, fg = NA, bg = shades[order]
    )
    do.call(graphics::clip, as.list(graphics::par("usr")))
  }
}

point_size <- function(X) max(0.15, min(0.8, 10 / sqrt(X$n)))

draw_pattern <- function(X) {
  outline <- if (X$window$type == "mask") spatstat.geom::as.polygonal(X$window) else X$window
  plot(outline, add = TRUE, border = "grey30")
  graphics::points(X$x, X$y, pch = 16, cex = point_size(X), col = colours$data)
}

# A panel for each pattern, to scale, with axes along its frame.
draw_maps <- function(details, key, ..., draw) {
  sites <- fit_sites(details)
  panel <- function(k) {
    open_map(sites[[k]]$X, if (details$several) names(sites)[k], ...)
    draw(sites[[k]])
  }
  frame <- sites[[1]]$X$window
  aspect <- 1.2 * diff(frame$xrange) / diff(frame$yrange)
  draw_panels(length(sites), panel, key, details$several || has_main(...), aspect, right = 5)
}

open_map <- function(X, title, ..., main = title, xlab = NULL, ylab = NULL) {
  frame <- X$window
  limits <- list(xlim = frame$xrange, ylim = frame$yrange)
  open_panel(c(limits, list(asp = 1, axes = FALSE, ann = FALSE)), NULL, ...)
  unit <- parameter_units("radius", spatstat.geom::unitname(X))
  # The frame seldom fills the panel, so the axes move in from the margins by so many lines.
  gaps <- lines_between(
    graphics::par("usr")[c(3, 1, 4)], c(frame$yrange[1], frame$xrange[1], frame$yrange[2])
  )
  labels <- list(xlab %||% with_unit("x", unit), ylab %||% with_unit("y", unit))
  for (side in 1:2) {
    ticks <- pretty(
      limits[[side]], max(2, min(5, lines_between(limits[[side]][1], limits[[side]][2]) / 3))
    )
    ticks <- ticks[ticks >= limits[[side]][1] & ticks <= limits[[side]][2]]
    graphics::axis(side, ticks, line = 0.2 - gaps[side])
    margin_text(labels[[side]], side, 2.1 - gaps[side])
  }
  if (!is.null(main)) margin_text(main, 3, 0.5 - gaps[3])
}

# Distances on a map, in lines of text.
lines_between <- function(from, to) {
  abs(to - from) / diff(graphics::grconvertX(0:1, "lines"))
}

margin_text <- function(text, side, line) {
  graphics::mtext(text, side, line, cex = graphics::par("cex"))
}

# A colour scale to the right of the frame. Beside a low frame it is taller than that.
draw_ribbon <- function(frame, limits, col, label) {
  line <- diff(graphics::grconvertX(0:1, "lines"))
  height <- min(max(diff(frame$yrange), 7 * line), diff(graphics::par("usr")[3:4]))
  at <- function(share) mean(frame$yrange) + (share - 0.5) * height
  left <- frame$xrange[2] + 0.7 * line
  strip <- grDevices::as.raster(matrix(rev(col)))
  graphics::rasterImage(strip, left, at(0), left + 0.8 * line, at(1), xpd = NA)
  ticks <- pretty(limits, 4)
  ticks <- ticks[ticks >= limits[1] & ticks <= limits[2]]
  outside <- (left + 0.8 * line - graphics::par("usr")[2]) / line
  graphics::axis(
    4, at((ticks - limits[1]) / diff(limits)), format_number(ticks, 7), line = outside, lwd = 0,
    lwd.ticks = 1
  )
  margin_text(label, 4, outside + 1.9)
}
