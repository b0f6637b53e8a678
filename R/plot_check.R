# The plots of predictive checks.

#' @rdname predictive_check
#' @export
plot.matern3_check <- function(x, ...) {
  plot_checks(x$patterns, if (length(x$patterns) > 1) names(x$patterns), x$label, ...)
  invisible(x)
}

#' @rdname predictive_check
#' @export
plot.matern3_checks <- function(x, ...) {
  titles <- function(check, name) {
    if (length(check$patterns) > 1) paste0(name, ", ", names(check$patterns)) else name
  }
  patterns <- do.call(c, lapply(unname(x), `[[`, "patterns"))
  plot_checks(patterns, unlist(Map(titles, x, names(x))), x[[1]]$label, ...)
  invisible(x)
}

plot_checks <- function(patterns, names, label, ...) {
  p_values <- format_number(vapply(patterns, `[[`, 0, "p_value"), 2)
  titles <- paste0(names, if (!is.null(names)) ": ", "p = ", p_values)
  if (length(patterns[[1]]$observed) == 1) {
    plot_check_numbers(patterns, titles, label, ...)
  } else {
    plot_check_curves(patterns, titles, label, ...)
  }
}

# Panels of the same summary have the same axes.
plot_check_curves <- function(patterns, titles, label, ..., col = colours$posterior) {
  bands <- lapply(patterns, function(one) band_summary(one$simulated))
  places <- lapply(patterns, function(one) one$r %||% seq_along(one$observed))
  labels <- vapply(patterns, function(one) one$label %||% label, "")
  panel <- function(k) {
    one <- patterns[[k]]
    alike <- labels == labels[k]
    argument <- if (is.null(one$r)) "element" else one$argument %||% "r"
    defaults <- list(
      xlim = range(places[alike], if (!is.null(one$r)) 0),
      ylim = range(bands[alike], lapply(patterns[alike], `[[`, "observed"), finite = TRUE),
      xlab = with_unit(argument, if (argument %in% c("r", "interval")) one$unit else ""),
      ylab = with_unit(labels[k], if (endsWith(labels[k], "- r")) one$unit else "")
    )
    open_panel(defaults, titles[k], ...)
    draw_bands(places[[k]], bands[[k]], col)
    graphics::lines(places[[k]], one$observed, col = colours$data, lwd = 2)
  }
  draw_panels(length(patterns), panel, band_key(col, data = TRUE), titled = TRUE)
}

# A histogram, whose bars take the colour of the band that they are in.
plot_check_numbers <- function(patterns, titles, label, ..., col = colours$posterior) {
  finite <- function(values) values[is.finite(values)]
  breaks <- pretty(finite(unlist(lapply(patterns, `[`, c("observed", "simulated")))), 30)
  if (length(breaks) == 1) breaks <- breaks + c(-0.5, 0.5)
  histograms <- lapply(
    patterns, function(one) graphics::hist(finite(one$simulated), breaks, plot = FALSE)
  )
  limits <- list(
    xlim = range(breaks), ylim = range(0, lapply(histograms, `[[`, "density"), finite = TRUE)
  )
  panel <- function(k) {
    bands <- band_summary(patterns[[k]]$simulated)
    within <- function(band) {
      histograms[[k]]$mids >= bands[band[1]] & histograms[[k]]$mids <= bands[band[2]]
    }
    open_panel(c(limits, xlab = label, ylab = "density"), titles[k], ...)
    shades <- c("grey85", band_colours(col))
    draw_histogram(histograms[[k]], shades[1 + within(1:2) + within(3:4)])
    graphics::abline(v = bands[, "mean"], col = shades[4], lty = 2, lwd = 2)
    graphics::abline(v = patterns[[k]]$observed, col = colours$data, lwd = 2)
  }
  draw_panels(length(patterns), panel, band_key(col, data = TRUE), titled = TRUE)
}
