# The ggplots of predictive checks, drawn from the same views as the base plots of plot-check.R.
#
# A view is a list of what a plot shows, computed but not yet drawn. Here it has a panel for each
# part of a check, which is one summary of one pattern. The argument `curves` is a data frame with a
# row for each distance `r` of each `panel`, or one row for a summary that is a single number. It
# has the `observed` value, the `mean` of the simulations, the value for a `poisson` process, the
# `lower` and `upper` edges of the global envelope (the band), and whether the data are `outside`
# it.
#
# A `key` is a legend: a named list of styles, each a list of graphical parameters. A layer's column
# `entry` names the entry of the key whose style it takes. `given` is the list of the user's
# graphical parameters.

# The ggplot of a list of checks. `fits` has the names of their fits, or is NULL for a single check.
# `level` is the coverage of the band, which is joint over a check's parts if `together` is true.
ggplot_checks <- function(checks, fits, level, together, given) {
  by_check <- plotted_check_parts(checks, fits, level, together)
  parts <- do.call(c, by_check)
  is_number <- are_single_numbers(parts)
  style <- predictive_styles(given)
  key <- Filter(Negate(is.null), predictive_key(parts, style, level, is_number))
  view <- (if (is_number) number_parts_view else curve_parts_view)(parts)
  view$grid <- grid_by_fit(by_check)
  curves <- panel_frame(lapply(parts, `[[`, "curves"))
  curves <- with_entry(curves, grep("band$", names(key), value = TRUE))
  if (any(curves$outside)) view$caption <- "A dot marks data outside the band."
  layers <- (if (is_number) number_part_layers else curve_part_layers)(curves, view, key, given)
  ggplot_page(view, list(layers, key_scales(key[names(key) != "outside"])), given)
}

# The Poisson, mean and observed values in `curves`, stacked in the column `value`. Only the lines
# that are in the `key` are included, and the data's line comes last so that it is drawn on top.
stacked_lines <- function(curves, key) {
  columns <- c(Poisson = "poisson", mean = "mean", data = "observed")
  of_line <- function(entry) {
    data.frame(curves[c("panel", "r")], value = curves[[columns[[entry]]]], entry = entry)
  }
  lines <- stack_frames(lapply(intersect(names(columns), names(key)), of_line))
  replace(lines, "entry", list(factor(lines$entry, names(columns))))
}

# The layers for summaries that are curves: the band, the lines, and a dot wherever the data leave
# the band.
curve_part_layers <- function(curves, view, key, given) {
  # The abscissae are the distances, or the indices if the summary is a plain vector.
  curves$r <- unlist(view$abscissae, use.names = FALSE)
  # Where the facets have different y axes, a value beyond its panel's limits is made infinite.
  # ggplot2 would stretch the axis to take in a finite spike, but draws an infinite value at the
  # edge.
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
    ggplot2::geom_line(line_aes(x = "r", y = "value"), stacked_lines(curves, key), na.rm = TRUE),
    if (any(curves$outside)) {
      point_layer(aes_of(x = "r", y = "observed"), curves[curves$outside, ], key$outside)
    }
  )
}

# The layers for summaries that are single numbers: the band as a vertical stripe, a histogram of
# the simulations, vertical lines, and a dot halfway up if the data are outside the band.
number_part_layers <- function(curves, view, key, given) {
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
      line_aes(xintercept = "value"), stacked_lines(curves, key), na.rm = TRUE, key_glyph = "path"
    ),
    if (any(curves$outside)) {
      point_layer(aes_of(x = "observed", y = "middle"), curves[curves$outside, ], key$outside)
    }
  )
}
