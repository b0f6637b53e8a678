#' Plot a fit
#'
#' Six views of a fit, in base graphics.
#'
#' * `"posterior"`: a histogram of each parameter, with its prior. The priors of the
#'   two softcore limits are drawn as given, before they are joined.
#' * `"trace"`: the draws of each chain in order.
#' * `"pairs"`: the joint draws, thinned to 1,000.
#' * `"intensity"`: the posterior mean of the primary intensity, under the points.
#' * `"kernel"`: the probability that an older survivor deletes a point, against
#'   their distance, with 50% and 95% bands. With decay, it is that at age zero.
#' * `"shadow"`: one draw of each point's disc, coloured by its birth time, and of
#'   the thinned events, of which at most 5,000 are shown.
#'
#' With an open edge, the shadow takes in the band and its unseen survivors. On a line,
#' the intensity is a curve with bands, and the shadow shows birth time against position
#' for the first 25 events, or within `xlim`. In a box, the intensity is averaged over all
#' axes but the first two, and the shadow is a slice through the centre.
#'
#' The last three have a panel for each pattern. More than 25 panels take several pages.
#'
#' @param x A fit from [matern3()].
#' @param type A string: one of the above.
#' @param ... Graphical parameters for each panel, such as `main` or `xlim`. `col` is
#'   the colour of the histograms, the chains, the joint draws or the bands, or a
#'   palette for the two maps.
#' @param parameters For the first three types: `NULL` for all columns of the fit, or
#'   their names or positions.
#' @return `x`, invisibly.
#' @examples
#' fit <- matern3(rMaternIII(100, softcore(0.03, 0.12)), softcore(), chains = 2, iter = 200)
#' plot(fit)
#' plot(fit, "trace", parameters = "radius_max")
#' plot(fit, "kernel")
#' plot(fit, "shadow")
#' @export
plot.matern3 <- function(x,
                         type = c("posterior", "trace", "pairs", "intensity", "kernel", "shadow"),
                         ..., parameters = NULL) {
  details <- fit_details(x, "x")
  type <- check_choice(type, "type", eval(formals(plot.matern3)$type))
  columns <- check_columns(parameters, x, "parameters")
  labels <- with_unit(columns, column_units(details, columns))
  if (type == "pairs" && length(columns) == 1) type <- "posterior"
  on_line <- dimension(details$patterns[[1]]$window) == 1
  switch(type,
    posterior = plot_posteriors(x, fit_parameters(details)[columns], labels, ...),
    trace = plot_traces(x, columns, labels, ...),
    pairs = plot_pairs(x, columns, column_units(details, columns), ...),
    intensity = (if (on_line) plot_line_intensities else plot_intensities)(x, details, ...),
    kernel = plot_kernels(x, details, ...),
    shadow = (if (on_line) plot_line_shadows else plot_shadows)(x, details, ...)
  )
  invisible(x)
}

plot_posteriors <- function(fit, parameters, labels, ..., col = colours$bars) {
  draws <- pooled_draws(fit)
  panel <- function(k) {
    histogram <- posterior_histogram(draws[, names(parameters)[k]], parameters[[k]]$name)
    limits <- list(xlim = range(histogram$breaks), ylim = c(0, max(histogram$density)))
    open_parameter_panel(c(limits, ylab = "density"), "xlab", labels, k, ...)
    draw_histogram(histogram, col)
    at <- seq(limits$xlim[1], limits$xlim[2], length.out = 401)
    graphics::lines(at, plotted_prior(parameters[[k]], at), col = colours$prior, lwd = 2)
  }
  key <- list(
    legend = c("posterior", "prior"), col = c(col[1], colours$prior),
    pch = c(15, NA), pt.cex = 2, lty = c(NA, 1), lwd = 2
  )
  draw_panels(length(parameters), panel, key, is_crowded(labels) || has_main(...))
}

is_crowded <- function(labels) length(labels) > 6

# A small panel has no room for a parameter's name and unit along an axis, so they go above it.
open_parameter_panel <- function(defaults, axis, labels, k, ...) {
  defaults[[axis]] <- if (is_crowded(labels)) "" else labels[k]
  open_panel(defaults, if (is_crowded(labels)) labels[k], ...)
}

posterior_histogram <- function(draws, name) {
  breaks <- if (name == "n_thinned") {
    width <- ceiling((diff(range(draws)) + 1) / 40)
    seq(min(draws) - 0.5, max(draws) + width, by = width)
  } else {
    40
  }
  graphics::hist(draws, breaks, plot = FALSE)
}

draw_histogram <- function(histogram, col) {
  ends <- histogram$breaks
  graphics::rect(utils::head(ends, -1), 0, ends[-1], histogram$density, col = col, border = NA)
}

# NA unless the parameter has a proper prior of its own.
plotted_prior <- function(parameter, at) {
  prior <- parameter$prior
  if (is.null(prior) || is_flat(prior) || !is.null(prior$of)) {
    NA * at
  } else if (prior$family == "pareto") {
    pareto_density(prior, at, parameter$name)
  } else {
    prior_density(prior, at, kind_of(parameter$name)$range)
  }
}

plot_traces <- function(fit, columns, labels, ..., col = colours$chains, lwd = 1) {
  iterations <- as.vector(stats::time(fit[[1]]))
  panel <- function(k) {
    draws <- do.call(cbind, lapply(fit, function(chain) unclass(chain)[, columns[k]]))
    defaults <- list(xlim = range(iterations), ylim = range(draws), xlab = "iteration")
    open_parameter_panel(defaults, "ylab", labels, k, ...)
    type <- if (nrow(draws) > 1) "l" else "p"
    graphics::matlines(iterations, draws, type = type, lty = 1, pch = 16, col = col, lwd = lwd)
  }
  key <- if (length(fit) <= 8) list(legend = paste("chain", seq_along(fit)), col = col, lwd = 2)
  draw_panels(length(columns), panel, key, is_crowded(labels) || has_main(...), aspect = 1.6)
}

plot_pairs <- function(fit, columns, units, ...) {
  draws <- pooled_draws(fit)
  local_par(whole_page = TRUE)
  few <- length(columns) <= 8
  defaults <- list(
    x = draws[evenly(1000)(nrow(draws)), columns, drop = FALSE], gap = if (few) 0.5 else 0.1,
    labels = if (few) ifelse(nzchar(units), paste0(columns, "\n", units), columns) else columns,
    pch = 16, cex = if (few) 0.6 else 0.25, col = grDevices::adjustcolor(colours$posterior, 0.35)
  )
  if (!few) defaults[c("xaxt", "yaxt", "oma")] <- list("n", "n", c(1, 1, 1 + 4 * has_main(...), 1))
  call_with(graphics::pairs, c(defaults, if (!few) list(cex.labels = 10 / length(columns))), ...)
}

plot_kernels <- function(fit, details, ..., col = colours$posterior) {
  sites <- repulsion_sites(details)
  repulsion <- sites[[1]]$model$repulsion
  reach <- function(site) repulsion_values(fit, details, site, "reach", repulsion)
  longest <- max(vapply(sites, function(site) stats::quantile(reach(site), 0.99), 0))
  distances <- seq(0, 1.2 * longest, length.out = 301)
  panel <- function(k) {
    unit <- length_unit(sites[[k]]$X)
    defaults <- list(
      xlim = range(distances), ylim = 0:1, xlab = with_unit("distance", unit),
      ylab = "probability of deletion"
    )
    open_panel(defaults, if (details$several) names(sites)[k], ...)
    curves <- repulsion_values(
      fit, details, sites[[k]], "curves", distances, repulsion,
      choose = evenly(2000)
    )
    draw_bands(distances, band_summary(t(curves)), col)
  }
  draw_panels(length(sites), panel, band_key(col), length(sites) > 1 || has_main(...))
}
