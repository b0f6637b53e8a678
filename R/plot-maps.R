# The maps of a fit's primary intensity, which is the density of events before any deletion, and of
# the Gaussian random field in its logarithm. Other plots use the functions here to draw their maps
# too. In three or more dimensions, where the window is a box, the maps show the first two axes.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is a
# list of one pattern `X` of a fit, or of one type's points in it, with its `model`. `types` names
# the types to show, or is NULL for all. A view is a list of what a plot shows, computed but not yet
# drawn. A panel is a list of the limits, axis labels and title of one subplot. A ribbon is a colour
# scale: a list of the colours `col`, the `limits` of the values, and a `label`. It may say that it
# `is_log`. `given` is the list of the user's graphical parameters.

# The palette leaves out the darkest blues, which would hide the points.
intensity_palette <- function() grDevices::hcl.colors(128, "YlGnBu", rev = TRUE)[1:104]

# Red is above zero and blue below, and neither is dark enough to hide the points.
diverging_palette <- function() grDevices::hcl.colors(141, "Blue-Red 3")[15:127]

field_label <- "field, in log intensity"

# The most powers of ten that the log scale of an intensity spans.
most_decades <- 4

# The view of the "intensity" or the "field", as `type` says. On a line it has curves with credible
# `bands`, and otherwise it has maps.
surface_view <- function(fit, details, type, types, given) {
  if (dimension(details$patterns[[1]]$window) == 1) {
    (if (type == "field") line_field_view else line_intensity_view)(fit, details, types)
  } else {
    (if (type == "field") field_view else intensity_view)(fit, details, types, given)
  }
}

# The view of the posterior mean intensity, for each type of each pattern. Maps whose labels, and so
# whose units, are the same have the same colour scale. With `gp()` in the formula the scale is
# logarithmic and spans at least a factor of two, unless the user gives `zlim`.
intensity_view <- function(fit, details, types, given) {
  all_fitted <- fitted_subpatterns(details, types)
  images <- lapply(all_fitted, mean_image, fit, details, predict_points)
  lowest <- vapply(images, min, 0)
  highest <- vapply(images, max, 0)
  # A single map of a constant intensity gets the colour at the middle of its scale.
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

# The view of the posterior mean field, on one colour scale that is symmetric about zero.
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

# A view with a map for each element of `all_fitted`: its title, window, image and ribbon, and its
# points projected on the first two axes.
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

# Draws a `surface_view()`. `grid` is NULL, or the numbers of rows and columns of panels.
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

# Adds the spatstat image `Z` to the current panel. A value beyond the ribbon's limits has the
# colour of the nearer end.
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

# The first two coordinates of the points that the logical vector `which` selects, as a planar
# pattern. With `FALSE`, the pattern is empty and serves only for its window.
planar_projection <- function(X, which = TRUE) {
  window <- if (is_box(X$window)) new_window(X$window$ranges[1:2], X$window$units) else X$window
  new_pattern(lapply(points_of(X), `[`, rep_len(which, X$n)), window)
}

# An image of the posterior mean of the intensity or the field. `predict_at` computes a matrix of
# that quantity, with a row for each location and a column for each draw, and reduces it with the
# function that it is given. In a box, the image has 32 by 32 pixels, and is also averaged over the
# other axes: at 12 locations in three dimensions, and otherwise at 2 along each.
mean_image <- function(fitted, fit, details, predict_at) {
  values_at <- function(points) predict_at(fit, details, fitted, points, rowMeans)
  window <- fitted$X$window
  if (!is_box(window)) {
    # With no locations or resolution given, this is an image on spatstat's default pixels.
    return(at_locations(values_at, fitted, NULL, NULL))
  }
  counts <- c(32, 32, rep(if (dimension(window) == 3) 12 else 2, dimension(window) - 2))
  points <- pixel_centres(grid_of_counts(window, counts), window)
  values <- matrix(values_at(points), 32^2)
  means <- t(matrix(rowMeans(values), 32))
  spatstat.geom::im(means, xrange = window$ranges$x, yrange = window$ranges$y)
}

# Draws points. Unless the user gives `cex`, they shrink as the panel gets smaller, and as the
# `count` of points in it grows.
draw_points <- function(x, y, style, given, count = sum(is_on_panel(x))) {
  inches <- sqrt(prod(graphics::par("pin"))) / graphics::par("cex")
  style$cex <- given[["cex"]] %||% max(0.15, min(0.8, 0.4 * inches, 2.4 * inches / sqrt(count)))
  draw_with(graphics::points, style, x, y)
}

# Whether each x coordinate is within the x range of the current panel.
is_on_panel <- function(x) abs(graphics::grconvertX(x, "user", "npc") - 0.5) <= 0.5

# Adds the outline of a planar pattern's window, and its points, to the current panel.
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

# Draws a map of each window, with equal scales on its two axes. `draw` is called with each map's
# index to fill it in. `key` is a legend or NULL, and `ribbons` has a ribbon for each map or is
# NULL. Several maps with the same ribbon have it once, beside the page, and otherwise each map has
# its own.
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

# Starts a panel for a map, and draws its axes and labels. The frame, which is the rectangle of the
# panel's limits, seldom fills the plotting region once both axes have the same scale. So the axes
# and their text move in from the margins, until the axes are 0.2 lines of text outside it.
open_map <- function(panel) {
  open_frame(replace(panel, "axes", FALSE), asp = 1)
  limits <- panel[c("xlim", "ylim")]
  # `gaps` has the lines of text between the frame and the bottom, left and top margins.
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

# The distance between two coordinates on a map, as a number of lines of text.
lines_between <- function(from, to) {
  abs(to - from) / abs(diff(graphics::grconvertX(0:1, "lines")))
}

# Draws a ribbon to the right of a map's frame. The ribbon is as tall as the frame, but at least
# seven lines of text if the panel has room.
draw_map_ribbon <- function(ribbon, panel) {
  heights <- graphics::grconvertY(panel$ylim, "user", "inches")
  height <- min(max(abs(diff(heights)), 7 * line_inches()), graphics::par("pin")[2])
  left <- graphics::grconvertX(panel$xlim[2], "user", "inches") + 0.4 * line_inches()
  draw_ribbon(ribbon, left, mean(heights), height, graphics::par("fin")[2])
}
