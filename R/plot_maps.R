# The plots that are maps of a pattern. Beyond the plane they show the first two axes.

# The darkest blues would hide the points.
intensity_palette <- function() grDevices::hcl.colors(128, "YlGnBu", rev = TRUE)[1:104]

plot_intensities <- function(fit, details, ..., col = intensity_palette()) {
  draw_maps(details, NULL, ..., draw = function(site) {
    Z <- intensity_image(fit, details, site)
    limits <- c(0, max(Z) * if (is_constant(site$intensity)) 2 else 1)
    graphics::image(
      Z$xcol, Z$yrow, t(as.matrix(Z)), zlim = limits, col = col, add = TRUE,
      useRaster = can_raster()
    )
    draw_pattern(from_above(site$X))
    unit <- parameter_units("lambda", site$X$window, site$model)
    draw_ribbon(from_above(site$X)$window, limits, col, with_unit("primary intensity", unit))
  })
}

# The first two coordinates of the points, or of some.
from_above <- function(X, which = TRUE) {
  window <- if (is_box(X$window)) new_window(X$window$ranges[1:2], X$window$units) else X$window
  new_pattern(lapply(points_of(X), `[`, rep_len(which, X$n)), window)
}

# In a box, the mean over the other axes.
intensity_image <- function(fit, details, site) {
  window <- site$X$window
  if (!is_box(window)) {
    return(predict_site(fit, details, site, "primary", rowMeans))
  }
  shape <- c(32, 32, rep(if (dimension(window) == 3) 12 else 2, dimension(window) - 2))
  points <- pixel_centres(shaped_grid(window, shape), window)
  values <- matrix(predict_points(fit, details, site, points, "primary", rowMeans), 32^2)
  means <- t(matrix(rowMeans(values), 32))
  spatstat.geom::im(means, xrange = window$ranges$x, yrange = window$ranges$y)
}

can_raster <- function() identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")

# The last kept draw of a site: its `survivors`, with any unseen ones after the observed; their
# `times` and `radii`; and at most `most` of its `thinned` events.
shadow_draw <- function(fit, details, site, most = 5000) {
  state <- utils::tail(site_snapshots(fit, details, site), 1)[[1]]
  axes <- site$layout$axes
  unseen <- matrix(as.double(state$unseen), ncol = axes + 2, byrow = TRUE)
  places <- restore_points(asplit(unseen, 2), site$layout, site_region(site))
  state$values[5] <- min(state$values[5], most)
  list(
    survivors = new_pattern(Map(c, points_of(site$X), points_of(places)), site_region(site)),
    times = c(point_values(state, "times", details, site), data_times(unseen[, axes + 1], site)),
    radii = c(point_values(state, "radii", details, site), unseen[, axes + 2] * site$model$scale),
    thinned = thinned_patterns(list(state), details, site)[[1]]
  )
}

shadow_key <- function(details) {
  key <- list(
    legend = c("observed", "thinned", "unseen"), pch = c(16, 4, 1),
    col = c(colours$data, colours$thinned, colours$data)
  )
  lapply(key, `[`, c(TRUE, TRUE, is_open(details$models[[1]])))
}

plot_shadows <- function(fit, details, ..., col = grDevices::hcl.colors(128, "viridis")) {
  draw_maps(details, shadow_key(details), ..., frame_of = site_region, draw = function(site) {
    draw <- shadow_draw(fit, details, site)
    period <- birth_period(site)
    steps <- seq(period[1], period[2], length.out = length(col) + 1)
    shades <- grDevices::adjustcolor(col[findInterval(draw$times, steps, all.inside = TRUE)], 0.35)
    radii <- sqrt(pmax(0, draw$radii^2 - off_slice(draw$survivors)^2))
    draw_discs(from_above(draw$survivors), radii, shades, order(-draw$times))

    thinned <- from_above(draw$thinned, off_slice(draw$thinned) <= site$model$scale / 4)
    draw_thinned(thinned$x, thinned$y, point_size(thinned))
    observed <- seq_along(radii) <= site$X$n
    unseen <- from_above(draw$survivors, !observed & radii > 0)
    graphics::points(unseen$x, unseen$y, cex = point_size(site$X), col = colours$data)
    draw_pattern(from_above(site$X, radii[observed] > 0))
    draw_ribbon(unseen$window, period, grDevices::adjustcolor(col, 0.35), "birth time")
  })
}

draw_thinned <- function(x, y, size) {
  graphics::points(x, y, pch = 4, cex = size, lwd = 1.5, col = colours$thinned)
}

# The distance of each point from the plane of the first two axes through the window's centre.
off_slice <- function(X) {
  offsets <- Map(`-`, points_of(X), window_centre(X$window))[-(1:2)]
  sqrt(Reduce(`+`, lapply(offsets, `^`, 2), numeric(X$n)))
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
draw_maps <- function(details, key, ..., draw, frame_of = function(site) site$X$window) {
  sites <- fit_sites(details)
  frames <- lapply(sites, function(site) {
    new_window(frame_ranges(frame_of(site))[1:2], site$X$window$units)
  })
  panel <- function(k) {
    open_map(frames[[k]], if (details$several) names(sites)[k], ...)
    draw(sites[[k]])
  }
  aspect <- 1.2 * diff(frames[[1]]$xrange) / diff(frames[[1]]$yrange)
  draw_panels(length(sites), panel, key, details$several || has_main(...), aspect, right = 5)
}

open_map <- function(frame, title, ..., main = title, xlab = NULL, ylab = NULL) {
  limits <- list(xlim = frame$xrange, ylim = frame$yrange)
  open_panel(c(limits, list(asp = 1, axes = FALSE, ann = FALSE)), NULL, ...)
  unit <- parameter_units("radius", frame)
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
