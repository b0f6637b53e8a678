# The plots that are maps of a pattern. Beyond the plane the maps show the first two axes.
#
# `fitted` is one pattern of a fit, or one type of that pattern, with its model. A view is what a
# plot shows, computed but not yet drawn. A ribbon is a colour scale. `given` is the list of the
# user's graphical parameters.

# The palette leaves out the darkest blues, which would hide the points.
intensity_palette <- function() grDevices::hcl.colors(128, "YlGnBu", rev = TRUE)[1:104]

# Red is above zero and blue below, and neither is dark enough to hide the points.
diverging_palette <- function() grDevices::hcl.colors(141, "Blue-Red 3")[15:127]

field_label <- "field, in log intensity"

# The most powers of ten that the log scale of an intensity spans.
most_decades <- 4

# The view of the "intensity" or the "field", which is of bands on a line and of maps elsewhere.
surface_view <- function(fit, details, type, types, given) {
  if (dimension(details$patterns[[1]]$window) == 1) {
    (if (type == "field") line_field_view else line_intensity_view)(fit, details, types)
  } else {
    (if (type == "field") field_view else intensity_view)(fit, details, types, given)
  }
}

intensity_view <- function(fit, details, types, given) {
  all_fitted <- fitted_subpatterns(details, types)
  images <- lapply(all_fitted, mean_image, fit, details, predict_points)
  lowest <- vapply(images, min, 0)
  highest <- vapply(images, max, 0)
  # A lone constant takes the middle of its scale.
  if (length(all_fitted) == 1 && is_constant(all_fitted[[1]]$intensity)) highest <- 2 * highest
  labels <- vapply(all_fitted, intensity_label, "")
  col <- given[["col"]] %||% intensity_palette()
  is_log <- has_gp(details) && is.null(given[["zlim"]])
  ribbon <- function(label) {
    top <- max(highest[labels == label])
    bottom <- if (is_log) max(min(lowest[labels == label], top / 2), top / 10^most_decades) else 0
    list(limits = given[["zlim"]] %||% c(bottom, top), label = label, col = col, is_log = is_log)
  }
  ribbons <- lapply(unname(labels), ribbon)
  map_view(all_fitted, images, ribbons)
}

field_view <- function(fit, details, types, given) {
  all_fitted <- fitted_subpatterns(details, types)
  images <- lapply(all_fitted, mean_image, fit, details, predict_field)
  furthest <- max(abs(vapply(images, range, numeric(2))))
  ribbon <- list(
    limits = given[["zlim"]] %||% c(-furthest, furthest), label = field_label,
    col = given[["col"]] %||% diverging_palette()
  )
  map_view(all_fitted, images, rep(list(ribbon), length(images)))
}

# For each type of each pattern, an image with its ribbon, and the pattern as seen from above.
map_view <- function(all_fitted, images, ribbons) {
  others <- names(frame_ranges(all_fitted[[1]]$X$window))[-(1:2)]
  caption <- if (length(others) > 0) {
    paste0("The mean over ", enumerate(others), ", with all points seen from above.")
  }
  list(
    titles = names(all_fitted), windows = lapply(all_fitted, function(fitted) fitted$X$window),
    patterns = lapply(all_fitted, function(fitted) planar_projection(fitted$X)), images = images,
    ribbons = ribbons, caption = caption
  )
}

plot_surfaces <- function(view, grid, given) {
  if (!is.null(view$bands)) {
    return(plot_line_curves(view, grid, given))
  }
  draw <- function(k) {
    draw_image(view$images[[k]], view$ribbons[[k]])
    draw_pattern(view$patterns[[k]], given)
  }
  draw_maps(view$titles, view$windows, draw, given, NULL, view$ribbons, view$caption, grid)
}

draw_image <- function(Z, ribbon) {
  values <- pmin(pmax(t(as.matrix(Z)), ribbon$limits[1]), ribbon$limits[2])
  graphics::image(
    Z$xcol, Z$yrow, ribbon_fractions(ribbon, values),
    zlim = 0:1, col = ribbon$col, add = TRUE, useRaster = can_raster()
  )
}

intensity_label <- function(fitted) {
  with_unit("primary intensity", parameter_units("lambda", fitted$X$window, fitted$model))
}

# The first two coordinates of the points `which`, as a planar pattern.
planar_projection <- function(X, which = TRUE) {
  window <- if (is_box(X$window)) new_window(X$window$ranges[1:2], X$window$units) else X$window
  new_pattern(lapply(points_of(X), `[`, rep_len(which, X$n)), window)
}

# An image of the posterior mean of `predict_at`, which is a function like `predict_points()`. In a
# box, the image is also averaged over all axes but the first two.
mean_image <- function(fitted, fit, details, predict_at) {
  values_at <- function(points) predict_at(fit, details, fitted, points, rowMeans)
  window <- fitted$X$window
  if (!is_box(window)) {
    return(at_locations(values_at, fitted, NULL, NULL))
  }
  counts <- c(32, 32, rep(if (dimension(window) == 3) 12 else 2, dimension(window) - 2))
  points <- pixel_centres(grid_of_counts(window, counts), window)
  values <- matrix(values_at(points), 32^2)
  means <- t(matrix(rowMeans(values), 32))
  spatstat.geom::im(means, xrange = window$ranges$x, yrange = window$ranges$y)
}

# Draws points. Unless the user gives `cex`, they shrink as the panel gets more crowded.
draw_points <- function(x, y, style, given, count = sum(is_on_panel(x))) {
  inches <- sqrt(prod(graphics::par("pin"))) / graphics::par("cex")
  style$cex <- given[["cex"]] %||% max(0.15, min(0.8, 0.4 * inches, 2.4 * inches / sqrt(count)))
  draw_with(graphics::points, style, x, y)
}

is_on_panel <- function(x) abs(graphics::grconvertX(x, "user", "npc") - 0.5) <= 0.5

draw_pattern <- function(X, given) {
  outline <- if (X$window$type == "mask") spatstat.geom::as.polygonal(X$window) else X$window
  draw_with(plot, line_style(given, border = "grey30"), outline, add = TRUE)
  draw_points(X$x, X$y, point_style(given, col = colours$data, pch = 16), given)
}

map_panels <- function(titles, windows) {
  lapply(seq_along(windows), function(k) {
    ranges <- frame_ranges(windows[[k]])
    unit <- parameter_units("radius", windows[[k]])
    list(
      xlim = ranges$x, ylim = ranges$y, xlab = with_unit("x", unit), ylab = with_unit("y", unit),
      main = titles[k]
    )
  })
}

# A panel for each pattern, to scale. The page has one ribbon, unless the patterns' units differ and
# each needs its own.
draw_maps <- function(titles, windows, draw, given, key, ribbons, caption, grid = NULL) {
  panels <- map_panels(titles, windows)
  shared <- length(panels) > 1 && length(unique(ribbons)) == 1
  has_own_ribbons <- !shared && length(ribbons) > 0
  draw_map <- function(k) {
    draw(k)
    if (has_own_ribbons) draw_map_ribbon(ribbons[[k]], overlay(panels[[k]], given))
  }
  page <- list(
    caption = caption, ribbons = if (shared) ribbons[1], right = ribbon_lines * has_own_ribbons
  )
  aspect <- diff(panels[[1]]$xlim) / diff(panels[[1]]$ylim)
  draw_panels(panels, draw_map, given, key, page, aspect, grid, open_map)
}

# The frame seldom fills the panel, so the axes and their text move in from the margins to meet it.
open_map <- function(panel) {
  open_frame(replace(panel, "axes", FALSE), asp = 1)
  limits <- panel[c("xlim", "ylim")]
  frame <- c(panel$ylim[1], panel$xlim[1], panel$ylim[2])
  gaps <- lines_between(graphics::par("usr")[c(3, 1, 4)], frame)
  styles <- given_among(panel, c("las", "cex.axis", "col.axis", "font.axis", "xaxt", "yaxt"))
  for (side in if (!isFALSE(panel[["axes"]])) 1:2) {
    ends <- sort(limits[[side]])
    ticks <- pretty(ends, max(1, min(5, lines_between(ends[1], ends[2]) / 3)))
    ticks <- ticks[ticks >= ends[1] & ticks <= ends[2]]
    draw_with(graphics::axis, styles, side, ticks, line = 0.2 - gaps[side])
  }
  label_panel(panel, gaps - c(0.2, 0.2, 0))
}

# Distances on a map, in lines of text.
lines_between <- function(from, to) {
  abs(to - from) / abs(diff(graphics::grconvertX(0:1, "lines")))
}

# Draws a ribbon to the right of a map's frame. Beside a low frame, the ribbon is taller than the
# frame.
draw_map_ribbon <- function(ribbon, panel) {
  heights <- graphics::grconvertY(panel$ylim, "user", "inches")
  height <- min(max(abs(diff(heights)), 7 * line_inches()), graphics::par("pin")[2])
  left <- graphics::grconvertX(panel$xlim[2], "user", "inches") + 0.4 * line_inches()
  draw_ribbon(ribbon, left, mean(heights), height, graphics::par("fin")[2])
}
