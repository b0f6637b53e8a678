# The plots of predictive checks.
#
# A `key` is a legend, as a named list of styles. `given` is the list of the user's graphical
# parameters.

# For each of some checks, a list of its *parts*, which have a panel each. A part has a `title`, and
# its rows of `check_frames()` as `curves`. `fits` are the names of the checks, or NULL for one.
plotted_check_parts <- function(checks, fits, level, together) {
  of_check <- function(check, fit) {
    part <- function(pattern, curves, name) {
      name <- paste(c(fit, if (has_parts(check)) pattern_titles(name)), collapse = ", ")
      p_value <- paste(if (together) "joint p =" else "p =", format_number(curves$p_value[1], 2))
      if (length(pattern[["names"]]) > 1 && !together) p_value <- paste("joint", p_value)
      title <- paste0(name, if (nzchar(name)) ": ", p_value)
      named_elements(c(pattern, list(curves = curves, title = title)))
    }
    frames <- check_frames(check, level, together)
    do.call(c, unname(Map(part, check$patterns, frames, part_labels(check))))
  }
  together <- check_flag(together, "together")
  unname(Map(of_check, checks, fits %||% list(NULL)))
}

are_numbers <- function(parts) all(vapply(parts, function(part) nrow(part$curves) == 1, NA))

# Plots some checks. `given` is the user's graphical parameters.
plot_checks <- function(checks, fits, level, together, given) {
  by_check <- plotted_check_parts(checks, fits, level, together)
  parts <- do.call(c, by_check)
  style <- check_style(given)
  is_number <- are_numbers(parts)
  plot_parts <- if (is_number) plot_check_numbers else plot_check_curves
  # If the panels need several pages, each summary gets its own.
  summaries <- vapply(parts, function(part) part$curves$statistic[1], "")
  is_paged <- length(parts) > most_panels && anyDuplicated(summaries) > 0
  pages <- if (is_paged) match(summaries, summaries) else 1
  local_paging(length(unique(pages)) > 1)
  grid <- check_grid(by_check)
  for (on_page in split(parts, pages)) {
    plot_parts(on_page, style, check_key(on_page, style, level, is_number), given, grid)
  }
}

# If there are a few fits with a few parts each, every fit gets a row of panels.
check_grid <- function(by_check) {
  counts <- unique(lengths(by_check))
  extents <- c(length(by_check), counts)
  if (length(counts) == 1 && all(extents %in% 2:4)) extents
}

# A list with a part for each element of a named vector, or else with the whole `part`.
named_elements <- function(part) {
  of_element <- function(k) {
    list(
      observed = part$observed[k], simulated = part$simulated[k, ], curves = part$curves[k, ],
      title = part$title
    )
  }
  if (is.null(part[["names"]])) list(part) else lapply(seq_along(part$names), of_element)
}

check_style <- function(given) {
  shades <- band_colours(given[["col"]] %||% colours$posterior)
  list(
    data = line_style(given, col = colours$data, lwd = 2),
    mean = list(col = shades[3], lwd = 2, lty = 2),
    poisson = list(col = colours$poisson, lwd = 2, lty = 3),
    outside = point_style(given, col = colours$prior, pch = 16, cex = 0.7),
    band = shades[1], bars = "grey60"
  )
}

check_key <- function(parts, style, level, is_number) {
  curves <- stack_frames(lapply(parts, `[[`, "curves"))
  key <- list(
    data = style$data, simulations = if (is_number) fill_style(style$bars), mean = style$mean,
    band = fill_style(style$band), Poisson = if (!all(is.na(curves$poisson))) style$poisson,
    outside = if (any(curves$outside)) style$outside
  )
  names(key)[4] <- paste0(format_number(100 * level, 7), "%", if (!is_number) " global", " band")
  key
}

# The `panels` of some parts that are curves, and the `abscissae` of their values along the axis.
check_curve_view <- function(parts) {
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
  # Fits are compared on the same axes. Patterns are not, since a small one has a far wider band.
  patterns <- vapply(parts, function(part) part$curves$pattern[1], "")
  panels <- share_limits(Map(panel, parts, abscissae), c("xlim", "ylim"), patterns)
  list(panels = panels, abscissae = abscissae)
}

plot_check_curves <- function(parts, style, key, given, grid) {
  view <- check_curve_view(parts)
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

# The limits of an axis, without outliers. Some estimators shoot up near zero, or where few points
# are left. The axis then ends at a fence round the bulk of the values, as a boxplot's whiskers do.
range_without_spikes <- function(columns) {
  columns <- Filter(length, lapply(columns, function(values) values[is.finite(values)]))
  bulk <- range(lapply(columns, stats::quantile, c(0.1, 0.9), type = 1))
  fence <- if (diff(bulk) > 0) bulk + c(-3, 3) * diff(bulk) else c(-Inf, Inf)
  values <- unlist(columns)
  range(values[values >= fence[1] & values <= fence[2]])
}

# The `panels` of some parts that are numbers, and the `histograms` of their simulations. The parts
# of one summary share their bins.
check_number_view <- function(parts) {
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

# A histogram of the simulations, in front of the band.
plot_check_numbers <- function(parts, style, key, given, grid) {
  view <- check_number_view(parts)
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
