# The titles, legend, caption and colour scales round the edge of a page of panels. plot-panels.R
# lays out the panels.
#
# A `page` is a list with any of `main`, `xlab`, `ylab`, `caption`, `key` and `ribbons`. A `key` is
# a legend: a named list of styles, each a list of graphical parameters. A ribbon is a colour scale:
# a list of the colours `col`, the `limits` of the values, and a `label`. It may say that it
# `is_log`. A `region` is a coordinate system of `grconvertX()`: "ndc" for the whole device, or
# "nfc" for the figure of a single panel. A length in lines is in heights of a line of text. `given`
# is the list of the user's graphical parameters.

# The width of a ribbon with its text, in lines.
ribbon_lines <- 4.6

# Draws all that a `page` has, round the edges of the `region`.
draw_page <- function(page, region, given) {
  # The user coordinate that is `lines` lines in from an `edge` of the region. The edge is 0 for the
  # left or the bottom, and 1 for the right or the top.
  inward <- function(convert, edge, lines) {
    inches <- convert(edge, region, "inches") + (1 - 2 * edge) * lines * line_inches()
    convert(inches, "inches")
  }
  x <- function(edge, lines = 0) inward(graphics::grconvertX, edge, lines)
  y <- function(edge, lines = 0) inward(graphics::grconvertY, edge, lines)
  size <- region_inches(region)
  lab <- text_style(given, "lab")
  main <- text_style(given, "main")
  main$cex <- 1.2 * main$cex
  caption_lines <- 1.4 * has_text(page$caption)
  page_text(page$main, x(0.5), y(1, 1), size[1], main)
  page_text(page$xlab, x(0.5), y(0, caption_lines + 0.9), size[1], lab)
  page_text(page$ylab, x(0, 0.8), y(0.5), size[2], lab, srt = 90)
  page_text(page$caption, x(0.5), y(0, 0.8), size[1], list(cex = 0.9, col = "grey30"))
  keys <- key_rows(page$key)
  for (row in seq_along(keys)) {
    top <- y(1, 1.8 * has_text(page$main) + row - 1)
    draw_key(keys[[row]], x(0.5), top, size[1])
  }
  left <- graphics::grconvertX(1, region, "inches") - ribbon_width(page$ribbons) * line_inches()
  bottom <- graphics::grconvertY(0, region, "inches")
  draw_ribbons(page$ribbons, left, bottom, size[2], fraction = 0.6)
}

# The height of a line of text in the margins, in inches.
line_inches <- function() graphics::par("cin")[2] * graphics::par("cex") * graphics::par("mex")

# The width and the height of a region, in inches.
region_inches <- function(region) graphics::par(if (region == "ndc") "din" else "fin")

# Writes any text centred at a location, and shrinks it if it is longer than `room` inches.
page_text <- function(text, x, y, room, style, ...) {
  if (has_text(text)) {
    width <- max(graphics::strwidth(text, "inches", font = style$font))
    size <- min(style$cex, 0.94 * room / width)
    graphics::text(x, y, text, cex = size, col = style$col, font = style$font, xpd = NA, ...)
  }
}

# The most entries in a row of a key. A longer row would have to shrink until it could not be read.
most_key_entries <- 9

# Cuts a key to three rows, since more would crowd out the panels. The last entry then says how many
# entries were dropped.
shortened_key <- function(key) {
  most <- 3 * most_key_entries
  if (length(key) <= most) {
    return(key)
  }
  remainder_label <- paste("and", format_count(length(key) - most + 1), "more")
  c(utils::head(key, most - 1), stats::setNames(list(list(pch = NA)), remainder_label))
}

# The entries of a key, in rows of about equal length.
key_rows <- function(key) {
  count <- ceiling(length(key) / most_key_entries)
  split(as.list(key), ceiling(seq_along(key) * count / length(key)))
}

# Draws one row of a key, centred on `x` and with its top at `y`. The row shrinks to fit a width of
# `room` inches.
draw_key <- function(key, x, y, room) {
  # One graphical parameter of every entry, or the value `absent` for an entry that lacks it.
  field <- function(name, absent) {
    unlist(lapply(key, function(style) (style[[name]] %||% absent)[1]), use.names = FALSE)
  }
  # `legend()` takes one vector for each parameter, so all entries need the same form. Symbols are
  # turned into numbers, and line types into names.
  key <- lapply(key, function(style) {
    if (is.character(style$pch)) style$pch <- utf8ToInt(substr(style$pch[1], 1, 1))
    if (is.numeric(style$lty)) style$lty <- line_type_name(style$lty[1])
    style
  })
  labels <- paste0(names(key), "  ")
  draw <- function(size, plot) {
    graphics::legend(
      x, y, labels,
      col = field("col", "black"), lty = field("lty", "blank"), lwd = field("lwd", 1),
      pch = field("pch", NA), pt.cex = size * field("cex", 1), cex = size, xjust = 0.5,
      text.width = NA, horiz = TRUE, bty = "n", xpd = NA, seg.len = 1.6, x.intersp = 0.5,
      plot = plot
    )
  }
  width <- abs(draw(1, FALSE)$rect$w / diff(graphics::par("usr")[1:2])) * graphics::par("pin")[1]
  draw(min(1, 0.96 * room / width), TRUE)
}

# The name of the line type that R draws for a number. Numbers above 6 start again from "solid".
line_type_name <- function(number) {
  visible <- c("solid", "dashed", "dotted", "dotdash", "longdash", "twodash")
  if (number == 0) "blank" else visible[(number - 1) %% 6 + 1]
}

# The width of the column of ribbons beside a page, in lines, which is 0 if there are none. A label
# with a line break needs one line more.
ribbon_width <- function(ribbons) {
  is_tall <- grepl("\n", unlist(lapply(ribbons, `[[`, "label")), fixed = TRUE)
  (length(ribbons) > 0) * ribbon_lines + any(is_tall)
}

# Draws ribbons one below another, in a column whose `left` edge, `bottom` and `height` are in
# inches. Each ribbon fills a `fraction` of its part of the column, up to three inches.
draw_ribbons <- function(ribbons, left, bottom, height, fraction) {
  room <- height / length(ribbons)
  for (k in seq_along(ribbons)) {
    draw_ribbon(
      ribbons[[k]], left, bottom + height - (k - 0.5) * room, min(3, fraction * room), room
    )
  }
}

# Draws an upright ribbon, with its ticks and label on its right. Its `left` edge, the vertical
# position of its `middle`, its `height`, and the `room` for the length of its label are all in
# inches.
draw_ribbon <- function(ribbon, left, middle, height, room) {
  x <- function(lines) graphics::grconvertX(left + lines * line_inches(), "inches")
  y <- function(fraction) graphics::grconvertY(middle + (fraction - 0.5) * height, "inches")
  steps <- seq(0, 1, length.out = length(ribbon$col) + 1)
  if (can_raster()) {
    strip <- grDevices::as.raster(matrix(rev(ribbon$col)))
    graphics::rasterImage(strip, x(0.3), y(0), x(1.1), y(1), xpd = NA)
  } else {
    bottoms <- y(utils::head(steps, -1))
    graphics::rect(x(0.3), bottoms, x(1.1), y(steps[-1]), col = ribbon$col, border = NA, xpd = NA)
  }
  # Aims at a tick for every four lines of height.
  count <- max(1, min(4, floor(height / line_inches() / 4)))
  is_log <- isTRUE(ribbon$is_log)
  ticks <- (if (is_log) log_ticks else ribbon_ticks)(ribbon$limits, count)
  at <- y(ribbon_fractions(ribbon, ticks))
  labels <- if (is_log) sprintf("%g", ticks) else tick_labels(ticks)
  graphics::segments(x(1.1), at, x(1.4), at, xpd = NA)
  graphics::text(x(2.1), at, labels, srt = 90, xpd = NA)
  page_text(ribbon$label, x(3.5), y(0.5), 0.85 * room, text_style(NULL, "lab"), srt = 90)
}

# How far along a ribbon some values lie, from 0 to 1.
ribbon_fractions <- function(ribbon, values) {
  scale <- if (isTRUE(ribbon$is_log)) log else identity
  ends <- scale(ribbon$limits)
  if (ends[1] == ends[2]) 0 * values + 0.5 else (scale(values) - ends[1]) / diff(ends)
}

# The ticks of a log scale: up to `count + 1` powers of ten within the limits, or round values if
# the limits hold fewer than two such powers.
log_ticks <- function(limits, count) {
  powers <- Filter(function(x) x >= limits[1] && x <= limits[2], 10^(-300:300))
  if (length(powers) < 2) {
    return(ribbon_ticks(limits, count))
  }
  powers[seq(1, length(powers), by = ceiling(length(powers) / (count + 1)))]
}

# About `count` round values within some limits, and at least two, since one would give no scale.
ribbon_ticks <- function(limits, count) {
  is_within_limits <- function(x) x >= limits[1] && x <= limits[2]
  within <- function(count) Filter(is_within_limits, pretty(limits, count))
  Find(function(ticks) length(ticks) > 1, lapply(count + 0:4, within)) %||% limits
}

# The labels of some ticks, all in fixed notation or all in scientific, except for a plain "0".
tick_labels <- function(ticks) {
  labels <- format(ticks, digits = 7, trim = TRUE)
  replace(labels, ticks == 0, "0")
}

# Whether the current graphics device can draw raster images.
can_raster <- function() identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")
