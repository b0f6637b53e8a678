# The ggplots of predictive checks, drawn from the views of plot-check.R.
#
# A view is what a plot shows, computed but not yet drawn. A `key` is a legend, as a named list of
# styles. `given` is the list of the user's graphical parameters.

ggplot_checks <- function(checks, fits, level, together, given) {
  by_check <- plotted_check_parts(checks, fits, level, together)
  parts <- do.call(c, by_check)
  is_number <- are_numbers(parts)
  style <- check_style(given)
  key <- Filter(Negate(is.null), check_key(parts, style, level, is_number))
  view <- (if (is_number) check_number_view else check_curve_view)(parts)
  view$grid <- check_grid(by_check)
  curves <- panel_frame(lapply(parts, `[[`, "curves"))
  curves <- with_entry(curves, grep("band$", names(key), value = TRUE))
  if (any(curves$outside)) view$caption <- "A dot marks data outside the band."
  layers <- (if (is_number) check_number_layers else check_curve_layers)(curves, view, key, given)
  ggplot_page(view, list(layers, key_scales(key[names(key) != "outside"])), given)
}

# The lines of a check that its `key` has, with a row for each `value` and the data's line last.
check_lines <- function(curves, key) {
  columns <- c(Poisson = "poisson", mean = "mean", data = "observed")
  of_line <- function(entry) {
    data.frame(curves[c("panel", "r")], value = curves[[columns[[entry]]]], entry = entry)
  }
  lines <- stack_frames(lapply(intersect(names(columns), names(key)), of_line))
  replace(lines, "entry", list(factor(lines$entry, names(columns))))
}

check_curve_layers <- function(curves, view, key, given) {
  curves$r <- unlist(view$abscissae, use.names = FALSE)
  # A facet with a free axis would stretch to a spike, but draws an infinite value at its edge.
  if (is.null(given[["ylim"]] %||% common_value(view$panels, "ylim"))) {
    limits <- vapply(view$panels, `[[`, numeric(2), "ylim")[, as.integer(curves$panel)]
    for (column in c("observed", "mean", "poisson", "lower", "upper")) {
      curves[[column]][which(curves[[column]] < limits[1, ])] <- -Inf
      curves[[column]][which(curves[[column]] > limits[2, ])] <- Inf
    }
  }
  band <- aes_of(x = "r", ymin = "lower", ymax = "upper", fill = "entry")
  list(
    ggplot2::geom_ribbon(band, curves, na.rm = TRUE),
    ggplot2::geom_line(line_aes(x = "r", y = "value"), check_lines(curves, key), na.rm = TRUE),
    if (any(curves$outside)) {
      point_layer(aes_of(x = "r", y = "observed"), curves[curves$outside, ], key$outside)
    }
  )
}

check_number_layers <- function(curves, view, key, given) {
  bars_of <- function(histogram) {
    ends <- histogram$breaks
    data.frame(from = utils::head(ends, -1), to = ends[-1], density = histogram$density)
  }
  bars <- with_entry(panel_frame(lapply(view$histograms, bars_of)), "simulations")
  curves$middle <- vapply(view$panels, function(panel) mean(given[["ylim"]] %||% panel$ylim), 0)
  band <- aes_of(xmin = "lower", xmax = "upper", ymin = "-Inf", ymax = "Inf", fill = "entry")
  bar <- aes_of(xmin = "from", xmax = "to", ymin = "0", ymax = "density", fill = "entry")
  list(
    ggplot2::geom_rect(band, curves, na.rm = TRUE), ggplot2::geom_rect(bar, bars, na.rm = TRUE),
    ggplot2::geom_vline(
      line_aes(xintercept = "value"), check_lines(curves, key), na.rm = TRUE, key_glyph = "path"
    ),
    if (any(curves$outside)) {
      point_layer(aes_of(x = "observed", y = "middle"), curves[curves$outside, ], key$outside)
    }
  )
}
