# The plot of a comparison of models: their log Bayes factors against the best model, with bars of
# two Monte Carlo standard errors on either side.

# `comparison` is a data frame with a row for each model, best first. It has the name of the
# `model`, its `log_bayes_factor`, and the standard error `se` of that. `given` is the list of the
# user's graphical parameters.
plot_comparison <- function(comparison, given) {
  rows <- rev(seq_len(nrow(comparison)))
  ends <- comparison$log_bayes_factor + outer(comparison$se, c(-2, 2))
  panel <- list(
    xlim = range(ends, -1, 0, finite = TRUE), ylim = c(0.5, length(rows) + 0.5), yaxt = "n",
    xlab = "log Bayes factor against the best", ylab = ""
  )
  col <- given[["col"]] %||% colours$posterior
  # `draw_panels()` sets up the axes and then calls this function, whose `k` is the panel's index.
  draw <- function(k) {
    graphics::abline(h = rows, v = 0, col = "grey85")
    graphics::axis(2, rows, comparison$model, las = 1, tick = FALSE)
    draw_with(
      graphics::segments, line_style(given, col = col, lwd = 2), ends[, 1], rows, ends[, 2], rows
    )
    draw_with(
      graphics::points, point_style(given, col = col, pch = 16), comparison$log_bayes_factor, rows
    )
  }
  # The left margin grows by up to 12 lines of text, to make room for the models' names.
  indent <- max(graphics::strwidth(comparison$model, "inches")) / line_inches() - 0.5
  draw_panels(list(panel), draw, given, page = list(indent = min(max(0, indent), 12)))
}
