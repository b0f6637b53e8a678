# The histograms, trace plots and pairs plot of a fit's draws.
#
# A fit is a list with a matrix of draws for each chain. `columns` is a data frame with a row for
# each parameter to plot. It gives the parameter's `column` in the draws; its `label`; its `base`
# name, which is the label without any indices in brackets; its `unit`; and the index of its
# `pattern`, which is NA if all patterns share the parameter.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `given` is the
# list of the user's graphical parameters. A panel is a list of the limits, axis labels and title of
# one subplot. A `key` is a legend: a named list of styles, each a list of graphical parameters.
# `draw_panels()` opens each panel in turn, and calls `draw` with its index. Its `aspect` is the
# panels' preferred width over height.

# The panel for the parameter in row `k` of `columns`. The parameter's name and unit go in the label
# `axis`, which is "xlab" or "ylab", and the `...` are the panel's other elements. If there are many
# panels, each is too small for that, so the name becomes the title.
parameter_panel <- function(columns, k, axis, ...) {
  panel <- list(...)
  if (nrow(columns) > most_labelled_panels) {
    panel$main <- columns$label[k]
    panel[[axis]] <- columns$unit[k]
  } else {
    panel[[axis]] <- with_unit(columns$label[k], columns$unit[k])
  }
  panel
}

plot_shared_posteriors <- function(fit, details, columns, given) {
  caption <- "The shared parameters. For each pattern's own, see plot(fit, \"intervals\")."
  plot_posteriors(fit, details, columns[is.na(columns$pattern), ], given, caption)
}

# Plots a histogram of each parameter's draws, under the curve of its prior density.
plot_posteriors <- function(fit, details, columns, given, caption = NULL) {
  draws <- pooled_draws(fit, columns$column)
  parameters <- fit_parameters(details)[columns$column]
  col <- given[["col"]] %||% colours$bars
  key <- list(posterior = fill_style(col), prior = line_style(given, col = colours$prior, lwd = 2))
  if (is_prior_only(details)) names(key)[1] <- "draws from the prior"
  histograms <- lapply(seq_along(parameters), function(k) {
    posterior_histogram(draws[, k], columns$base[k])
  })
  panels <- lapply(seq_along(parameters), function(k) {
    parameter_panel(
      columns, k, "xlab",
      xlim = range(histograms[[k]]$breaks), ylim = c(0, max(histograms[[k]]$density)),
      ylab = "density"
    )
  })
  draw <- function(k) {
    draw_histogram(histograms[[k]], col)
    ends <- given[["xlim"]] %||% panels[[k]]$xlim
    at <- seq(ends[1], ends[2], length.out = 401)
    draw_with(graphics::lines, key$prior, at, plotted_prior(parameters[[k]], at))
  }
  draw_panels(panels, draw, given, key, list(caption = caption))
}

# A histogram of about 40 bins. If the parameter `name` is a count, each bin holds the same number
# of whole values.
posterior_histogram <- function(draws, name) {
  breaks <- if (is_count(name)) {
    width <- ceiling((diff(range(draws)) + 1) / 40)
    seq(min(draws) - 0.5, max(draws) + width, by = width)
  } else {
    40
  }
  graphics::hist(draws, breaks, plot = FALSE)
}

# A parameter's prior density at the values `at`. The result is NA if the parameter has no prior, if
# its prior is flat and so improper, or if its prior is for some function of it, which the prior's
# `of` then describes. A parameter's `role` says what it stands for, and so gives the range to which
# its prior is truncated.
plotted_prior <- function(parameter, at) {
  prior <- parameter$prior
  if (identical(parameter$role, "gp_correlation")) {
    # The beta prior is that of (1 + correlation) / 2.
    prior_density(prior, (1 + at) / 2) / 2
  } else if (is.null(prior) || is_flat(prior) || !is.null(prior$of)) {
    NA * at
  } else if (prior$family == "pareto") {
    # This prior is joint for the least and the greatest radius, so the curve is its marginal
    # density.
    pareto_density(prior, at, parameter$name)
  } else {
    prior_density(prior, at, properties_of(parameter$role)$range)
  }
}

plot_traces <- function(fit, columns, given) {
  iterations <- as.vector(stats::time(fit[[1]]))
  pooled <- pooled_draws(fit, columns$column)
  draws <- lapply(seq_len(ncol(pooled)), function(k) matrix(pooled[, k], ncol = length(fit)))
  style <- line_style(given, col = given[["col"]] %||% colours$chains)
  panels <- lapply(seq_along(draws), function(k) {
    parameter_panel(
      columns, k, "ylab", xlim = range(iterations), ylim = range(draws[[k]]), xlab = "iteration"
    )
  })
  draw <- function(k) {
    type <- if (length(iterations) > 1) "l" else "p"
    draw_with(graphics::matlines, style, iterations, draws[[k]], type = type, pch = 16)
  }
  # Each chain's entry takes that chain's element of every recycled vector in the style.
  key <- lapply(seq_along(fit), function(chain) {
    lapply(style, function(values) rep_len(values, chain)[chain])
  })
  names(key) <- paste("chain", seq_along(fit))
  draw_panels(panels, draw, given, if (length(fit) <= 8) key, aspect = 1.6)
}

# A pairs plot of more than this many parameters cannot be read, so the rest are dropped, unless the
# user named them one by one.
most_paired_columns <- 12
# A pairs plot of more than this many parameters has no room for axes and units.
few_paired_columns <- 8

# The rows of `columns` that a pairs plot shows, with a message if any are dropped. `parameters` is
# the user's choice, or NULL. Without a choice, a fit with more than `few_paired_columns` shows only
# the shared parameters and those of its first pattern.
paired_columns <- function(columns, parameters) {
  kept <- seq_len(nrow(columns))
  if (is.null(parameters) && nrow(columns) > few_paired_columns) {
    kept <- which(columns$pattern %in% c(NA, sort(columns$pattern)[1]))
  }
  kept <- utils::head(kept, max(most_paired_columns, length(parameters)))
  if (length(kept) < nrow(columns)) {
    inform(
      "plot", "The pairs plot shows ", length(kept), " of the ", nrow(columns), " columns. Choose ",
      "others with `parameters`, or see them all with `plot(fit, \"intervals\")`."
    )
  }
  columns[kept, ]
}

# Plots up to 1,000 evenly spaced draws of each parameter against each other one.
plot_pairs <- function(fit, columns, given) {
  draws <- pooled_draws(fit, columns$column)
  # The graphical parameters and the page's layout are restored on exit.
  local_par(whole_page = TRUE)
  few <- nrow(columns) <= few_paired_columns
  indices <- substring(columns$label, nchar(columns$base) + 1)
  labels <- ifelse(nchar(indices) > 5, paste0(columns$base, "\n", indices), columns$label)
  if (few) labels <- ifelse(nzchar(columns$unit), paste0(labels, "\n", columns$unit), labels)
  defaults <- list(
    x = draws[even_index_chooser(1000)(nrow(draws)), , drop = FALSE], gap = if (few) 0.5 else 0.1,
    labels = labels, text.panel = diagonal_label(labels), pch = 16, cex = if (few) 0.6 else 0.25,
    col = grDevices::adjustcolor(colours$posterior, 0.35)
  )
  top_margin <- 1 + 4 * has_text(given[["main"]])
  if (!few) defaults[c("xaxt", "yaxt", "oma")] <- list("n", "n", c(1, 1, top_margin, 1))
  if (!is.null(given[["cex.labels"]])) defaults$text.panel <- NULL
  do.call(graphics::pairs, overlay(defaults, given), quote = TRUE)
}

# Returns a `text.panel` function for `pairs()`, which sizes the text so that the longest of the
# `labels` fits. `pairs()` itself has a least size for its labels, at which long labels are clipped.
diagonal_label <- function(labels) {
  function(x, y, label, cex, font) {
    size <- min(1.5, 0.9 / max(graphics::strwidth(c(label, labels))))
    graphics::text(x, y, label, cex = size, font = font)
  }
}
