#' Plot a fit
#'
#' @param x A fit from [matern3()].
#' @param type A string: `"posterior"` for a histogram of each parameter with its
#'   prior, or `"trace"` for the draws of each chain in order. The priors of the
#'   two softcore limits are drawn as given, before they are joined.
#' @param parameters `NULL` for all columns of the fit, or a character vector of
#'   their names.
#' @param ... Graphical parameters for each panel.
#' @return `x`, invisibly.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore())
#' plot(fit)
#' plot(fit, "trace", parameters = "radius")
#' @export
plot.matern3 <- function(x, type = c("posterior", "trace"), ..., parameters = NULL) {
  details <- fit_details(x, "x")
  type <- check_choice(type, "type", c("posterior", "trace"))
  parameters <- check_columns(parameters, x)
  units <- column_units(details, parameters)
  labels <- ifelse(nzchar(units), paste0(parameters, " (", units, ")"), parameters)

  old <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(old))
  graphics::par(
    mfrow = grDevices::n2mfrow(length(parameters)), mar = c(3.5, 3.5, 1, 1), mgp = c(2.2, 0.7, 0),
    oma = c(0, 0, 1.5, 0)
  )
  for (k in seq_along(parameters)) {
    name <- parameters[k]
    draws <- do.call(cbind, lapply(x, function(chain) unclass(chain)[, name]))
    switch(type,
      posterior = posterior_panel(draws, fit_parameters(details)[[name]], labels[k], ...),
      trace = trace_panel(draws, as.vector(stats::time(x[[1]])), labels[k], ...)
    )
  }
  switch(type,
    posterior = top_legend(c("posterior", "prior"), c(colours$fill, colours$prior), lwd = c(8, 2)),
    trace = if (length(x) <= 8) top_legend(paste("chain", seq_along(x)), colours$chains, lwd = 2)
  )
  invisible(x)
}

# From Okabe and Ito's palette, which suits colour-blind readers.
colours <- list(
  posterior = "#0072B2", fill = "#A6CEE8", prior = "#D55E00",
  chains = c("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
)

check_columns <- function(parameters, fit) {
  columns <- colnames(fit[[1]])
  parameters <- parameters %||% columns
  if (!is.character(parameters) || length(parameters) == 0 || !all(parameters %in% columns)) {
    wrong <- if (is.character(parameters)) setdiff(parameters, columns)[1] else parameters
    refuse("parameters", paste("among", enumerate(backticks(columns))), wrong)
  }
  parameters
}

# Calls a plotting function, letting the user's arguments replace the defaults.
draw_with <- function(fun, defaults, ...) do.call(fun, utils::modifyList(defaults, list(...)))

posterior_panel <- function(draws, parameter, label, ...) {
  name <- parameter$name
  prior <- parameter$prior
  breaks <- if (name == "n_thinned") {
    width <- ceiling((diff(range(draws)) + 1) / 40)
    seq(min(draws) - 0.5, max(draws) + width, by = width)
  } else {
    40
  }
  histogram <- graphics::hist(draws, breaks, plot = FALSE)
  at <- seq(min(histogram$breaks), max(histogram$breaks), length.out = 401)
  density <- if (is.null(prior) || is_flat(prior) || !is.null(prior$of)) {
    NULL
  } else if (prior$family == "pareto") {
    pareto_density(prior, at, name)
  } else {
    prior_density(prior, at, kind_of(name)$range)
  }
  defaults <- list(
    x = histogram, freq = FALSE, col = colours$fill, border = "white", main = "", xlab = label,
    ylab = "density"
  )
  draw_with(plot, defaults, ...)
  if (!is.null(density)) graphics::lines(at, density, col = colours$prior, lwd = 2)
}

trace_panel <- function(draws, iterations, label, ...) {
  defaults <- list(
    x = iterations, y = draws, type = if (nrow(draws) > 1) "l" else "p", lty = 1, pch = 16,
    col = colours$chains, xlab = "iteration", ylab = label
  )
  draw_with(graphics::matplot, defaults, ...)
}

# A legend in the outer margin, where it hides nothing.
top_legend <- function(labels, col, ...) {
  graphics::par(fig = c(0, 1, 0, 1), oma = rep(0, 4), mar = rep(0, 4), new = TRUE)
  graphics::plot.new()
  graphics::legend("top", legend = labels, col = col, horiz = TRUE, bty = "n", ...)
}
