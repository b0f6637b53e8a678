# What all plots share: colours, layout, legends and bands.

# From Okabe and Ito's palette, which suits colour-blind readers.
colours <- list(
  posterior = "#0072B2", bars = "#7FB8D8", prior = "#D55E00", data = "black",
  thinned = "#A33400",
  chains = c("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
)

# The colours of the 95% band, the 50% band and the mean.
band_colours <- function(col) grDevices::colorRampPalette(c("white", col[1]))(7)[c(2, 4, 7)]

max_panels <- 25

# Calls a function, letting the user's arguments replace the defaults.
call_with <- function(fun, defaults, ...) {
  given <- list(...)
  do.call(fun, c(given, defaults[setdiff(names(defaults), names(given))]), quote = TRUE)
}

with_unit <- function(label, unit) ifelse(nzchar(unit), paste0(label, " (", unit, ")"), label)

# Restores what a plot changes when the calling function ends. Setting `mfrow` resets `cex`, so the
# order matters.
local_par <- function(whole_page, envir = parent.frame()) {
  changed <- c("mar", "mgp", "tcl", "xlog", "ylog", "usr", "xaxp", "yaxp")
  old <- graphics::par(c(if (whole_page) c("mfrow", "cex", "mex", "oma"), changed))
  withr::defer(graphics::par(old), envir)
}

# Calls `draw` for each of `count` panels, and puts a `key`, which is arguments of `legend()`, above
# each page. A single panel keeps its place in the user's own layout. `aspect` is the panels'
# preferred width over height.
draw_panels <- function(count, draw, key = NULL, titled = FALSE, aspect = 1.3, right = 1) {
  local_par(whole_page = count > 1)
  key_lines <- 1.5 * !is.null(key)
  if (count > 1) {
    graphics::par(mfrow = panel_grid(min(count, max_panels), aspect), oma = c(0, 0, key_lines, 0))
  }
  if (count > max_panels && grDevices::dev.interactive()) {
    asked <- grDevices::devAskNewPage(TRUE)
    withr::defer(grDevices::devAskNewPage(asked))
  }
  top <- 0.8 + 1.2 * titled + key_lines * (count == 1)
  graphics::par(mar = c(3.2, 3.2, top, right), mgp = c(2, 0.6, 0), tcl = -0.35)
  for (k in seq_len(count)) {
    draw(k)
    if (!is.null(key) && k %% max_panels == 1) draw_key(key, if (count > 1) "ndc" else "nfc")
  }
}

# The rows and columns that make panels of this aspect largest on the device.
panel_grid <- function(count, aspect) {
  rows <- seq_len(count)
  columns <- ceiling(count / rows)
  size <- graphics::par("din")
  best <- which.max(pmin(size[1] / columns / aspect, size[2] / rows))
  c(rows[best], columns[best])
}

# At the top of the device or of the figure, where it hides nothing.
draw_key <- function(key, region) {
  x <- graphics::grconvertX(0.5, region)
  y <- graphics::grconvertY(1, region)
  key$legend <- paste0(key$legend, "    ")
  place <- list(x = x, y = y, xjust = 0.5, horiz = TRUE, bty = "n", xpd = NA, seg.len = 1.5)
  draw <- function(...) call_with(graphics::legend, c(key, place, x.intersp = 0.6), ...)
  room <- diff(graphics::grconvertX(0:1, region))
  draw(cex = min(1, 0.98 * room / draw(plot = FALSE)$rect$w))
}

# A title close to its panel, and so clear of the key. It shrinks to fit.
panel_title <- function(title) {
  if (!is.null(title)) {
    room <- 0.95 * graphics::par("fin")[1] / graphics::strwidth(title, "inches")
    size <- min(1.05, room)
    # As near the middle of the plot as keeps it within the figure.
    slack <- 0.5 * (1 - size / room)
    middle <- min(max(mean(graphics::par("plt")[1:2]), 0.5 - slack), 0.5 + slack)
    middle <- graphics::grconvertX(middle, "nfc")
    graphics::mtext(title, line = 0.5, at = middle, cex = size * graphics::par("cex"))
  }
}

# The 95% and 50% bands and the mean of each row of `curves`.
band_summary <- function(curves) {
  curves[!is.finite(curves)] <- NA
  limits <- apply(curves, 1, stats::quantile, c(0.025, 0.975, 0.25, 0.75), na.rm = TRUE)
  cbind(t(limits), mean = rowMeans(curves, na.rm = TRUE))
}

draw_bands <- function(x, bands, col) {
  shades <- band_colours(col)
  known <- stats::complete.cases(bands)
  for (band in 1:2) {
    limits <- bands[known, 2 * band - 1:0, drop = FALSE]
    outline <- list(x = c(x[known], rev(x[known])), y = c(limits[, 1], rev(limits[, 2])))
    graphics::polygon(outline, col = shades[band], border = NA)
  }
  graphics::lines(x, bands[, "mean"], col = shades[3], lwd = 2, lty = 2)
}

band_key <- function(col, data = FALSE) {
  key <- list(
    legend = c("data", "mean", "50%", "95%"), lty = c(1, 2, NA, NA), lwd = 2,
    pch = c(NA, NA, 15, 15),
    pt.cex = 2, col = c(colours$data, rev(band_colours(col)))
  )
  lapply(key, function(values) rep_len(values, 4)[c(data, TRUE, TRUE, TRUE)])
}

# An empty panel. The user's `main` replaces `title`.
open_panel <- function(defaults, title, ..., main = title) {
  call_with(plot, c(list(x = NA, type = "n", bty = "l"), defaults), ...)
  panel_title(main)
}

has_main <- function(...) "main" %in% ...names()
