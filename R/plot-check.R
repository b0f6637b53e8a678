# The plots of predictive checks in base graphics, and the views from which ggplot2 draws them too.
#
# A check compares a summary of the data with the same summary of simulations. A *part* is one
# summary of one pattern, and has a panel to itself. It has the `observed` values, the `simulated`
# ones, any distances `r`, and the `argument` and `unit` for its x axis. Its data frame `curves` has
# a row for each value, with the names of the `pattern` and the `statistic`; the `observed`, `mean`
# simulated and `poisson` values; the `lower` and `upper` edges of the global envelope (the band);
# whether the data are `outside` the band; and the `p_value`.
#
# A view is a list of what a plot shows, computed but not yet drawn. A panel is a list of the
# limits, axis labels and title of one subplot. A `key` is a legend: a named list of styles, each a
# list of graphical parameters. `given` is the list of the user's graphical parameters.

# For each of a list of checks, the list of its parts, each with its `curves` and a `title`. `fits`
# has the names of the checks' fits, or is NULL for a single check. `level` is the coverage of the
# band. With `together`, the band and the p-value are joint over all the parts of a check.
plotted_check_parts <- function(checks, fits, level, together) {
  of_check <- function(check, fit) {
    part <- function(pattern, curves, name) {
      name <- paste(c(fit, if (has_parts(check)) pattern_titles(name)), collapse = ", ")
      p_value <- paste(if (together) "joint p =" else "p =", format_number(curves$p_value[1], 2))
      # The elements of a named vector have a panel each, but one p-value between them.
      if (length(pattern[["names"]]) > 1 && !together) p_value <- paste("joint", p_value)
      title <- paste0(name, if (nzchar(name)) ": ", p_value)
      named_elements(c(pattern, list(curves = curves, title = title)))
    }
    frames <- part_frames(check, level, together)
    do.call(c, unname(Map(part, check$patterns, frames, part_labels(check))))
  }
  together <- check_flag(together, "together")
  unname(Map(of_check, checks, fits %||% list(NULL)))
}

# Whether every part is a single number, and not a curve.
are_single_numbers <- function(parts) all(vapply(parts, function(part) nrow(part$curves) == 1, NA))

# Plots a list of checks. The arguments are those of `plotted_check_parts()`.
plot_checks <- function(checks, fits, level, together, given) {
  by_check <- plotted_check_parts(checks, fits, level, together)
  parts <- do.call(c, by_check)
  style <- predictive_styles(given)
  is_number <- are_single_numbers(parts)
  plot_parts <- if (is_number) plot_check_numbers else plot_check_curves
  # If the panels need several pages and a summary has several panels, each summary starts a page.
  summaries <- vapply(parts, function(part) part$curves$statistic[1], "")
  is_paged <- length(parts) > most_panels && anyDuplicated(summaries) > 0
  pages <- if (is_paged) match(summaries, summaries) else 1
  local_paging(length(unique(pages)) > 1)
  grid <- grid_by_fit(by_check)
  for (on_page in split(parts, pages)) {
    plot_parts(on_page, style, predictive_key(on_page, style, level, is_number), given, grid)
  }
}

# The numbers of rows and columns of panels that give each fit a row, or NULL unless there are two
# to four fits with equally many parts, from two to four. `by_check` is from
# `plotted_check_parts()`.
grid_by_fit <- function(by_check) {
  counts <- unique(lengths(by_check))
  extents <- c(length(by_check), counts)
  if (length(counts) == 1 && all(extents %in% 2:4)) extents
}

# Splits a part whose summary is a named vector into a list with a part for each element. Any other
# part is returned whole, in a list of one.
named_elements <- function(part) {
  of_element <- function(k) {
    list(
      observed = part$observed[k], simulated = part$simulated[k, ], curves = part$curves[k, ],
      title = part$title
    )
  }
  if (is.null(part[["names"]])) list(part) else lapply(seq_along(part$names), of_element)
}

# The styles of the lines and points in the plot of a check, and the colours of the `band` and of a
# histogram's `bars`.
predictive_styles <- function(given) {
  shades <- band_colours(given[["col"]] %||% colours$posterior)
  list(
    data = line_style(given, col = colours$data, lwd = 2),
    mean = list(col = shades[3], lwd = 2, lty = 2),
    poisson = list(col = colours$poisson, lwd = 2, lty = 3),
    outside = point_style(given, col = colours$prior, pch = 16, cex = 0.7),
    band = shades[1], bars = "grey60"
  )
}

# The legend for some parts, whose unused entries are NULL. `is_number` says whether the parts are
# single numbers.
predictive_key <- function(parts, style, level, is_number) {
  curves <- stack_frames(lapply(parts, `[[`, "curves"))
  key <- list(
    data = style$data, simulations = if (is_number) fill_style(style$bars), mean = style$mean,
    band = fill_style(style$band), Poisson = if (!all(is.na(curves$poisson))) style$poisson,
    outside = if (any(curves$outside)) style$outside
  )
  names(key)[4] <- paste0(format_number(100 * level, 7), "%", if (!is_number) " global", " band")
  key
}

# The view of some parts that are curves: their `panels`, and their `abscissae`, which are the
# distances, or the indices if the summary is a plain vector.
curve_parts_view <- function(parts) {
  abscissae <- lapply(parts, function(part) part[["r"]] %||% seq_along(part$observed))
  panel <- function(part, abscissae) {
    argument <- if (is.null(part[["r"]])) "element" else part$argument %||% "r"
    label <- part$curves$statistic[1]
    list(
      xlim = range(abscissae, if (!is.null(part[["r"]])) 0), main = part$title,
      ylim = range_without_spikes(part$curves[c("observed", "lower", "upper", "poisson")]),
      xlab = with_unit(argument, if (argument %in% c("r", "interval")) part$unit else ""),
      ylab = with_unit(label, if (endsWith(label, "- r")) part$unit else "")
    )
  }
  # The panels of different fits to one pattern get the same axes. Those of different patterns do
  # not, since a small pattern has a far wider band.
  patterns <- vapply(parts, function(part) part$curves$pattern[1], "")
  panels <- share_limits(Map(panel, parts, abscissae), c("xlim", "ylim"), patterns)
  list(panels = panels, abscissae = abscissae)
}

plot_check_curves <- function(parts, style, key, given, grid) {
  view <- curve_parts_view(parts)
  draw <- function(k) {
    curves <- parts[[k]]$curves
    at <- view$abscissae[[k]]
    draw_band(at, curves$lower, curves$upper, style$band)
    draw_with(graphics::lines, style$poisson, at, clamp_heights(curves$poisson))
    draw_with(graphics::lines, style$mean, at, clamp_heights(curves$mean))
    draw_with(graphics::lines, style$data, at, clamp_heights(curves$observed))
    outside <- curves$outside
    draw_with(graphics::points, style$outside, at[outside], curves$observed[outside])
  }
  draw_panels(view$panels, draw, given, key, grid = grid)
}

# The range of the values in a data frame without their outliers, as the limits of an axis. Some
# estimators shoot up near zero, or where few points are left. The bulk of the values runs from the
# lowest 10% quantile of any column to the highest 90% quantile. As in a boxplot, an outlier is a
# value beyond a fence, which here lies three times the bulk's width outside the bulk.
range_without_spikes <- function(columns) {
  columns <- Filter(length, lapply(columns, function(values) values[is.finite(values)]))
  bulk <- range(lapply(columns, stats::quantile, c(0.1, 0.9), type = 1))
  fence <- if (diff(bulk) > 0) bulk + c(-3, 3) * diff(bulk) else c(-Inf, Inf)
  values <- unlist(columns)
  range(values[values >= fence[1] & values <= fence[2]])
}

# The view of some parts that are single numbers: their `panels`, and the `histograms` of their
# simulations. The parts of one summary have the same bins.
number_parts_view <- function(parts) {
  finite <- function(values) values[is.finite(values)]
  common_breaks <- function(alike) {
    values <- finite(unlist(lapply(alike, `[`, c("observed", "simulated", "poisson"))))
    breaks <- pretty(if (length(values) > 0) values else 0, 30)
    if (length(breaks) == 1) breaks + c(-0.5, 0.5) else breaks
  }
  summaries <- vapply(parts, function(part) part$curves$statistic, "")
  summary_of <- match(summaries, unique(summaries))
  histogram <- function(part, breaks) graphics::hist(finite(part$simulated), breaks, plot = FALSE)
  histograms <- Map(histogram, parts, lapply(split(parts, summary_of), common_breaks)[summary_of])
  panel <- function(part, histogram) {
    list(
      xlim = range(histogram$breaks), ylim = range(0, histogram$density, finite = TRUE),
      xlab = part$curves$statistic, ylab = "density", main = part$title
    )
  }
  list(panels = Map(panel, parts, histograms), histograms = histograms)
}

# Plots parts that are single numbers. Each has a histogram of the simulations in front of the band,
# and vertical lines for the data, the mean and a Poisson process.
plot_check_numbers <- function(parts, style, key, given, grid) {
  view <- number_parts_view(parts)
  draw <- function(k) {
    curves <- parts[[k]]$curves
    heights <- graphics::grconvertY(0:1, "npc")
    graphics::rect(
      curves$lower, heights[1], curves$upper, heights[2], col = style$band, border = NA
    )
    draw_histogram(view$histograms[[k]], style$bars)
    draw_with(graphics::abline, style$poisson, v = curves$poisson)
    draw_with(graphics::abline, style$mean, v = curves$mean)
    draw_with(graphics::abline, style$data, v = curves$observed)
    if (curves$outside) draw_with(graphics::points, style$outside, curves$observed, mean(heights))
  }
  draw_panels(view$panels, draw, given, key, grid = grid)
}
