# The colours, lines and bands that all plots share.
#
# A *style* is a list of graphical parameters for one element of a plot. A *key* is a legend, as a
# named list of styles. A *band* is the shaded region between the ends of pointwise intervals round
# a curve. `given` is the list of the graphical parameters that the user gave.

# The default colours: `bars` is for histograms, `thinned` for deleted events, and `chains` has one
# for each MCMC chain. They are based on Okabe and Ito's palette, which suits colour-blind readers.
colours <- list(
  posterior = "#0072B2", bars = "#7FB8D8", prior = "#D55E00", data = "black",
  thinned = "#A33400", poisson = "#009E73",
  chains = c("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
)

# The colours of the 95% band, the 50% band and the mean: two tints of `col`, and then `col` itself.
band_colours <- function(col) grDevices::colorRampPalette(c("white", col[1]))(7)[c(2, 4, 7)]

# Calls a function with the list of arguments `defaults`, which the `...` add to or replace.
call_with <- function(fun, defaults, ...) do.call(fun, overlay(defaults, list(...)), quote = TRUE)

# Merges two named lists. Where both have a name, the element of `given` is kept.
overlay <- function(defaults, given) c(given, defaults[setdiff(names(defaults), names(given))])

given_among <- function(given, names) given[intersect(names(given), names)]

# The style of a line. The `...` are its defaults, which the user's `lty` and `lwd` replace.
line_style <- function(given, ...) {
  overlay(overlay(list(lty = 1, lwd = 1), list(...)), given_among(given, c("lty", "lwd")))
}

# The style of a point. The `...` are its defaults, which the user's `pch` and `cex` replace.
point_style <- function(given, ...) overlay(list(...), given_among(given, c("pch", "cex")))

# The style with which a key shows a filled area: a large square of its colour.
fill_style <- function(col) list(col = col[1], pch = 15, cex = 2)

# Calls a drawing function, such as `lines()`, with the `...` and the parameters of a style.
draw_with <- function(fun, style, ...) do.call(fun, c(list(...), style))

draw_histogram <- function(histogram, col) {
  ends <- histogram$breaks
  graphics::rect(utils::head(ends, -1), 0, ends[-1], histogram$density, col = col, border = NA)
}

# Limits the coordinates `y` to within about 50 times the plot's height from the plot. Graphics
# devices may fail to draw a line to a location that is very far off.
clamp_heights <- function(y) {
  ends <- sort(graphics::grconvertY(c(-50, 50), "npc"))
  pmin(pmax(y, ends[1]), ends[2])
}

# Shades the region between `lower` and `upper`, with a gap wherever either is NA.
draw_band <- function(x, lower, upper, col) {
  known <- !is.na(lower) & !is.na(upper)
  for (run in split(which(known), cumsum(!known)[known])) {
    heights <- clamp_heights(c(lower[run], rev(upper[run])))
    graphics::polygon(c(x[run], rev(x[run])), heights, col = col, border = NA)
  }
}

# The pointwise 95% and 50% bands and the mean of some `curves`, which have a row for each location
# and a column for each draw. The result has a row for each location, and its columns are the 2.5%,
# 97.5%, 25% and 75% quantiles and the mean.
band_summary <- function(curves) {
  curves[!is.finite(curves)] <- NA
  probabilities <- c(`2.5%` = 0.025, `97.5%` = 0.975, `25%` = 0.25, `75%` = 0.75)
  cbind(row_quantiles(curves, probabilities), mean = rowMeans(curves, na.rm = TRUE))
}

# `band_summary()` as a data frame, for curves that are taken at the locations `x`.
band_frame <- function(x, curves) {
  bands <- data.frame(band_summary(curves), x, row.names = NULL)
  stats::setNames(bands, c("lower", "upper", "lower_50", "upper_50", "mean", "x"))
}

# The quantiles of each row of a matrix, ignoring NAs, with a column for each probability. They
# interpolate as `quantile()` does by default, but need only one sort for all the rows.
row_quantiles <- function(values, probabilities) {
  sorted <- values[order(row(values), values, method = "radix")]
  ranks <- 1 + outer(pmax(rowSums(!is.na(values)) - 1, 0), probabilities)
  at <- function(ranks) sorted[as.vector(ranks) + ncol(values) * (seq_len(nrow(values)) - 1)]
  below <- at(floor(ranks))
  below + (ranks - floor(ranks)) * (at(ceiling(ranks)) - below)
}

# The styles of the bands and the mean, as a key.
band_key <- function(given) {
  shades <- band_colours(given[["col"]] %||% colours$posterior)
  list(
    mean = line_style(given, col = shades[3], lwd = 2, lty = 2),
    `50%` = fill_style(shades[2]), `95%` = fill_style(shades[1])
  )
}

# Draws the result of `band_summary()` at the locations `x`, in the styles of `band_key()`.
draw_bands <- function(x, bands, key) {
  draw_band(x, bands[, 1], bands[, 2], key$`95%`$col)
  draw_band(x, bands[, 3], bands[, 4], key$`50%`$col)
  draw_with(graphics::lines, key$mean, x, bands[, "mean"])
}
