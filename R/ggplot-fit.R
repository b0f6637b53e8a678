# The ggplots of a fit's intervals, spacing, curves and maps.
#
# A view is a list of what a plot shows, computed but not yet drawn. Its `panels` each have the
# limits, axis labels and title of one facet, and any `grid` gives the numbers of rows and columns
# of facets. `panel_frame()` stacks a data frame for each facet. A `key` is a legend: a named list
# of styles, each a list of graphical parameters. `with_entry()` says which entry of the key gives a
# layer its style. A ribbon is a colour scale: a list of the colours `col`, the `limits` of the
# values, and a `label`. `given` is the list of the user's graphical parameters. `details` is what a
# fit holds besides its draws, such as its patterns and models.

# If each facet has a single interval, up to this many facets are stacked in one column.
most_stacked_intervals <- 6

# The posterior median and the 50% and 95% intervals, with a facet for each parameter. A parameter
# that all patterns share has a row for each of its types, pairs of types or levels of a grouping
# factor. Any other has a row for each pattern.
#
# `columns` has a row for each column of draws to show. It gives the index of the `pattern`, which
# is NA if the parameter is shared; the `base` name, such as "radius"; the `name` with any type,
# pair or level; and the `unit`.
ggplot_intervals <- function(fit, details, columns, given) {
  is_shared <- is.na(columns$pattern)
  rows <- ifelse(is_shared, index_labels(columns), pattern_labels(details)[columns$pattern])
  if (!all(is_shared)) rows[!nzchar(rows)] <- "all patterns"
  titles <- with_unit(ifelse(is_shared, columns$base, columns$name), columns$unit)
  limits <- interval_limits(fit, columns)
  colnames(limits) <- c("lower", "upper", "lower_50", "upper_50", "median")
  intervals <- data.frame(
    panel = factor(match(titles, unique(titles))), row = factor(rows, rev(unique(rows))), limits,
    row.names = NULL
  )
  panel <- function(title) list(main = folded_unit(title), xlab = "", ylab = "")
  view <- list(panels = lapply(unique(titles), panel), caption = "A dot marks the median.")
  has_rows <- any(nzchar(rows))
  if (!has_rows && nrow(columns) <= most_stacked_intervals) view$grid <- c(nrow(columns), 1)
  # The marks are thinner if a facet has over `most_panels` rows.
  key <- interval_key(given, is_crowded = max(table(titles)) > most_panels)
  interval <- function(entry, from, to) {
    mapping <- line_aes(x = from, xend = to, y = "row", yend = "row")
    ggplot2::geom_segment(mapping, with_entry(intervals, entry))
  }
  layers <- list(
    interval("95%", "lower", "upper"), interval("50%", "lower_50", "upper_50"),
    point_layer(aes_of(x = "median", y = "row"), intervals, key$median), key_scales(key)
  )
  ggplot_rows(view, layers, given)
}

# The plot of `x`, a result of `spacing()`: posterior intervals of measures of how the points are
# spaced, beside their observed values. There is a facet for each measure, with a row for each type
# of each pattern.
ggplot_spacing <- function(x, given) {
  view <- spacing_view(x, given, is_crowded = function(row_count) row_count > most_panels)
  x <- data.frame(as.data.frame(x), row = factor(view$labels, rev(unique(view$labels))))
  measures <- panel_frame(lapply(view$by_panel, function(members) x[members, ]))
  view$panels <- lapply(unname(view$panels), function(panel) {
    list(main = folded_unit(with_unit(panel$main, panel$xlab)), xlab = "", ylab = "")
  })
  view$caption <- "A dot marks the median, and a cross the observed value."
  # The third entry of the key is the interval, which is named after its probability.
  interval <- line_aes(x = "lower", xend = "upper", y = "row", yend = "row")
  layers <- list(
    ggplot2::geom_segment(interval, with_entry(measures, names(view$key)[3]), na.rm = TRUE),
    point_layer(aes_of(x = "median", y = "row"), measures, view$key$median),
    point_layer(aes_of(x = "observed", y = "row"), measures, view$key$observed),
    key_scales(view$key)
  )
  ggplot_rows(view, layers, given)
}

# A plot whose facets have named rows. Names that would overlap are left out.
ggplot_rows <- function(view, layers, given) {
  axis <- ggplot2::guide_axis(check.overlap = TRUE)
  ggplot_page(view, layers, given) + ggplot2::guides(x = axis, y = axis) + ggplot2::theme(
    panel.grid.major.y = ggplot2::element_line(colour = "grey92"),
    axis.ticks.y = ggplot2::element_blank()
  )
}

# The posterior mean of a curve in each facet, with its pointwise 50% and 95% intervals. The view's
# `bands` has a data frame of these for each facet, and any `rugs` have locations to tick on the x
# axis.
ggplot_bands <- function(view, given) {
  bands <- panel_frame(view$bands)
  band <- function(entry, from, to) {
    mapping <- aes_of(x = "x", ymin = from, ymax = to, fill = "entry")
    ggplot2::geom_ribbon(mapping, with_entry(bands, entry), na.rm = TRUE)
  }
  layers <- list(
    band("95%", "lower", "upper"), band("50%", "lower_50", "upper_50"),
    ggplot2::geom_line(line_aes(x = "x", y = "mean"), with_entry(bands, "mean"), na.rm = TRUE),
    if (any(bands$lower < 0, na.rm = TRUE)) ggplot2::geom_hline(yintercept = 0, colour = "grey50"),
    if (!is.null(view$rugs)) {
      rugs <- panel_frame(lapply(view$rugs, function(x) data.frame(x = x)))
      ggplot2::geom_rug(aes_of(x = "x"), rugs, colour = colours$data, linewidth = 0.2)
    },
    key_scales(band_key(given))
  )
  ggplot_page(view, layers, given)
}

# A map of each of the view's `images`, under the outline of its window and the points of its
# pattern.
ggplot_maps <- function(view, given) {
  if (length(unique(lapply(view$ribbons, `[[`, "label"))) > 1) {
    abort(
      "input", "The patterns are in different units, but a ggplot has one colour scale. Use ",
      "`plot(fit, \"intensity\")`, which gives each map a scale of its own."
    )
  }
  panels <- map_panels(view$titles, view$windows)
  # ggplot2 can zoom only into a frame that all facets share.
  if (any(c("xlim", "ylim") %in% names(given))) panels <- share_limits(panels, c("xlim", "ylim"))
  panels <- lapply(panels, overlay, given)
  is_one_frame <- length(unique(lapply(panels, `[`, c("xlim", "ylim")))) == 1
  # Facets with free axes cannot have `coord_fixed()`. To keep the maps to scale, the limits of
  # every facet are widened to the aspect ratio of the first.
  aspect <- diff(panels[[1]]$ylim) / diff(panels[[1]]$xlim)
  view$panels <- if (is_one_frame) panels else lapply(panels, widen_panel, aspect)
  points <- panel_frame(lapply(view$patterns, function(X) data.frame(x = X$x, y = X$y)))
  # The points shrink as they and the facets grow in number.
  cex <- max(0.1, min(0.6, 8 / sqrt(max(table(points$panel)) * length(panels))))
  outline <- line_style(given)
  layers <- list(
    raster_layers(view$images),
    ggplot2::geom_polygon(
      aes_of(x = "x", y = "y", group = "ring"), panel_frame(lapply(view$patterns, outline_frame)),
      fill = NA, colour = "grey30", linetype = outline$lty[1],
      linewidth = linewidth_per_lwd * outline$lwd[1]
    ),
    point_layer(
      aes_of(x = "x", y = "y"), points, point_style(given, col = colours$data, pch = 16, cex = cex)
    ),
    ribbon_scale(view$ribbons[[1]]), ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE))
  )
  coord <- if (is_one_frame) ggplot2::coord_fixed else ggplot2::coord_cartesian
  ggplot_page(view, layers, given[!names(given) %in% c("xlim", "ylim")], coord) + ggplot2::theme(
    legend.position = "right", panel.border = ggplot2::element_blank(),
    aspect.ratio = if (!is_one_frame) aspect
  )
}

# A panel with one axis stretched about its middle, so that its height over its width is `aspect`.
widen_panel <- function(panel, aspect) {
  width <- max(diff(panel$xlim), diff(panel$ylim) / aspect)
  panel$xlim <- mean(panel$xlim) + c(-0.5, 0.5) * width
  panel$ylim <- mean(panel$ylim) + c(-0.5, 0.5) * width * aspect
  panel
}

# The layers that draw a list of spatstat images, one in each facet. A raster needs evenly spaced
# pixels, so each different grid of pixels has a layer of its own.
raster_layers <- function(images) {
  pixels_of <- function(Z) {
    data.frame(x = Z$xcol[col(Z$v)], y = Z$yrow[row(Z$v)], value = as.vector(Z$v))
  }
  pixels <- panel_frame(lapply(images, pixels_of))
  grids <- lapply(images, function(Z) list(Z$xcol, Z$yrow))
  by_grid <- split(pixels, match(grids, unique(grids))[as.integer(pixels$panel)])
  mapping <- aes_of(x = "x", y = "y", fill = "value")
  lapply(unname(by_grid), function(pixels) ggplot2::geom_raster(mapping, pixels))
}

# A data frame of the vertices of a pattern's window. The column `ring` numbers the closed curves,
# of which there is one for each piece and each hole.
outline_frame <- function(X) {
  rings <- spatstat.geom::as.polygonal(X$window)$bdry
  of_ring <- function(ring, index) data.frame(x = ring$x, y = ring$y, ring = index)
  stack_frames(Map(of_ring, rings, seq_along(rings)))
}
