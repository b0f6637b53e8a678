# Posterior intervals side by side: a panel for each parameter, with a row for each pattern or type.
#
# `columns` is a data frame with a row for each `column` of the fit's draws to plot. It gives the
# parameter's `base` name, such as "radius"; any type or pair of types, as `columns$key`; any
# `level` of a grouping factor; those three together as `name`; the `unit`; and the index of the
# `pattern`, which is NA if the parameter is shared by all patterns. `limits` is a matrix with a row
# for each of those: the ends of its 95% interval, those of its 50% interval, and its median.
#
# `rows` has the names of a panel's rows. A panel is a list of the limits, axis labels and title of
# one subplot. A variable `key` is a legend, as a named list of styles. `given` is the list of the
# user's graphical parameters. `details` is what a fit holds besides its draws, such as its patterns
# and models.

# The least width of a panel, and the height of a row if there is room, in inches.
interval_panel_width <- 1.15
interval_row_height <- 0.16
# The least height of a row whose name can be read, in inches.
least_row_height <- 0.09

# Plots the intervals of some `columns`. `chosen` is true if the user chose them. The shared
# parameters get pages of their own if the fit `has_effects()`: types, a repulsion with a formula,
# or shared coefficients. That is needless if all parameters are shared and none has a type or a
# level.
plot_intervals <- function(fit, details, columns, chosen, given) {
  shared <- is.na(columns$pattern)
  indices <- columns[c("key", "level")]
  if (!has_effects(details) || !any(shared) || (all(shared) && all(is.na(indices)))) {
    return(plot_pattern_intervals(fit, details, columns, chosen, given))
  }
  local_paging(!all(shared))
  plot_shared_intervals(fit, columns[shared, ], given)
  if (!all(shared)) plot_pattern_intervals(fit, details, columns[!shared, ], chosen, given)
}

interval_limits <- function(fit, columns) {
  t(apply(pooled_draws(fit, columns$column), 2, draw_quantiles, c(0.025, 0.975, 0.25, 0.75, 0.5)))
}

# The type, pair or level of each column, or "" for a column with none.
index_labels <- function(columns) {
  apply(columns[c("key", "level")], 1, function(x) paste(x[!is.na(x)], collapse = ","))
}

# The most rows that a panel of the page's height can name.
most_named_rows <- function() max(5, floor((graphics::par("din")[2] - 1.2) / least_row_height))

# Plots the intervals of the shared parameters, with a panel for each base name. Each panel has its
# own rows: the types, pairs or levels that have its parameter. Rows that are too many to name take
# several panels, with the same axis.
plot_shared_intervals <- function(fit, columns, given) {
  limits <- interval_limits(fit, columns)
  by_panel <- split(seq_len(nrow(columns)), factor(columns$base, unique(columns$base)))
  rows <- index_labels(columns)
  in_parts <- function(members) {
    count <- ceiling(length(members) / most_named_rows())
    unname(split(members, ceiling(seq_along(members) * count / length(members))))
  }
  ranges <- lapply(by_panel, function(members) range(limits[members, ]))
  by_panel <- do.call(c, unname(lapply(by_panel, in_parts)))
  panels <- lapply(by_panel, function(members) {
    column <- replace(columns[members[1], ], "name", columns$base[members[1]])
    ends <- ranges[[column$base]]
    replace(interval_panel(column, ends, length(members)), "xlim", list(ends))
  })
  key <- interval_key(given)
  draw <- function(k) {
    members <- by_panel[[k]]
    graphics::abline(h = seq_along(members), col = "grey92")
    draw_intervals(limits[members, , drop = FALSE], seq_along(members), key)
    label_rows(rows[members])
  }
  size <- graphics::par("din")
  # A page has up to two panels across, and as many down as fit. The `height` of a panel is in
  # inches, and the `indent` for the rows' names is in lines of text.
  across <- min(2, length(panels))
  height <- max(1.1, 0.7 + max(lengths(by_panel)) * interval_row_height)
  grid <- c(min(ceiling(length(panels) / across), max(1, floor((size[2] - 0.5) / height))), across)
  indent <- min(name_inches(rows), size[1] / 6) / graphics::par("cin")[2]
  draw_panels(panels, draw, given, key, list(indent = indent), grid = grid)
}

# Plots the intervals with a row for each pattern. A shared parameter is a vertical stripe across
# all the rows. Unless the user has `chosen` the columns, the shared parameters are left out if they
# would need another page.
plot_pattern_intervals <- function(fit, details, columns, chosen, given) {
  patterns <- sort(unique(columns$pattern))
  rows <- pattern_labels(details)[patterns]
  shared <- length(rows) > 0 & is.na(columns$pattern)
  caption <- if (any(shared)) "A band is a parameter that all patterns share."
  count <- length(unique(columns$name))
  if (!chosen && any(shared) && count > prod(interval_grid(count, rows))) {
    columns <- columns[!shared, ]
    caption <- "The shared parameters are left out."
  }
  named <- named_rows(length(rows))
  caption <- paste(c(caption, unnamed_caption(named, rows)), collapse = " ")
  limits <- interval_limits(fit, columns)
  # Patterns in different units cannot share an axis.
  labels <- with_unit(columns$name, columns$unit)
  by_panel <- split(seq_along(labels), factor(labels, unique(labels)))
  panels <- lapply(by_panel, function(members) {
    interval_panel(columns[members[1], ], range(limits[members, ]), length(rows))
  })
  panels <- share_limits(panels, "xlim", columns$base[vapply(by_panel, `[`, 0, 1)])
  key <- interval_key(given, is_crowded = length(named) < length(rows))
  grid <- if (length(rows) > 0) interval_grid(length(panels), rows)
  draw <- function(k) {
    members <- by_panel[[k]]
    at <- match(columns$pattern[members], patterns)
    graphics::abline(h = named, col = "grey92")
    if (anyNA(at) && length(rows) > 0) {
      draw_shared_interval(limits[members[1], ], key)
    } else {
      draw_intervals(limits[members, , drop = FALSE], replace(at, is.na(at), 1), key)
    }
    if (length(rows) > 0 && (k - 1) %% grid[2] == 0) label_rows(rows[named], named)
  }
  page <- list(left = name_inches(rows) / graphics::par("cin")[2], caption = caption)
  draw_panels(panels, draw, given, key, page, aspect = 3, grid = grid)
}

# The indices of the rows that get a name, out of `count`: all if there is room, and otherwise the
# first and some at round numbers.
named_rows <- function(count) {
  if (count <= most_named_rows()) {
    return(seq_len(count))
  }
  ticks <- pretty(c(1, count), most_named_rows() / 3)
  c(1, ticks[ticks > 1 & ticks <= count])
}

# A sentence that says how many rows are `named`, or NULL if all are.
unnamed_caption <- function(named, rows) {
  if (length(named) < length(rows)) {
    paste("Only", length(named), "of the", format_count(length(rows)), "patterns are named.")
  }
}

# The panel for one row of `columns`. `ends` is the range of its values, which is widened for a
# shared parameter. The panel has `row_count` rows, numbered from the top, or a single unnamed row
# if that is 0.
interval_panel <- function(column, ends, row_count) {
  panel <- list(
    xlim = grDevices::extendrange(ends, f = if (is.na(column$pattern)) 0.2 else 0),
    ylim = c(max(1, row_count) + 0.6, 0.4), yaxs = "i", yaxt = "n", bty = "n"
  )
  if (row_count == 0) {
    c(panel, xlab = with_unit(column$name, column$unit))
  } else {
    c(panel, main = column$name, xlab = column$unit)
  }
}

# The width to leave for the rows' names, in inches. It is at most a third of the device's width,
# and a longer name is written smaller.
name_inches <- function(rows) {
  needed <- max(0, nchar(rows, "width")) * 0.75 * graphics::par("cin")[1]
  min(needed, graphics::par("din")[1] / 3)
}

# The legend, with the styles of the median and the two intervals. `is_crowded` is true if the rows
# are so many that they touch. They then get thinner marks, and a paler outer interval, since
# thickness no longer tells the two intervals apart.
interval_key <- function(given, is_crowded = FALSE) {
  col <- (given[["col"]] %||% colours$posterior)[1]
  outer <- if (is_crowded) {
    line_style(given, col = band_colours(col)[2])
  } else {
    line_style(given, col = col, lwd = 1.5)
  }
  list(
    median = point_style(given, col = colours$data, pch = 16, cex = if (is_crowded) 0.27 else 0.9),
    `50%` = list(col = col, lty = 1, lwd = outer$lwd * if (is_crowded) 1 else 3), `95%` = outer
  )
}

# The numbers of rows and columns of panels on a page, for `count` panels in all. The panels stand
# side by side as far as they fit, so that a pattern's row runs through them.
interval_grid <- function(count, rows) {
  size <- graphics::par("din")
  across <- max(1, floor((size[1] - name_inches(rows)) / interval_panel_width))
  down <- max(1, floor((size[2] - 0.5) / (1.1 + length(rows) * interval_row_height)))
  needed <- ceiling(count / across)
  c(min(down, needed), ceiling(count / needed))
}

# Draws each row of `limits` as two horizontal bars and a dot, at the heights `at`.
draw_intervals <- function(limits, at, key) {
  draw_with(graphics::segments, key$`95%`, limits[, 1], at, limits[, 2], at)
  draw_with(graphics::segments, key$`50%`, limits[, 3], at, limits[, 4], at, lend = "butt")
  draw_with(graphics::points, key$median, limits[, 5], at)
}

# Draws one row of `limits` as two stripes and a line, which run the whole height of the panel.
draw_shared_interval <- function(limits, key) {
  ends <- graphics::par("usr")[3:4]
  shades <- band_colours(key$`95%`$col)[1:2]
  graphics::rect(limits[c(1, 3)], ends[1], limits[c(2, 4)], ends[2], col = shades, border = NA)
  graphics::abline(v = limits[5], col = key$median$col, lwd = key$`95%`$lwd)
}

# Writes the rows' names, which shrink until they fit beside the panel and clear each other.
label_rows <- function(rows, at = seq_along(rows)) {
  room <- graphics::par("omi")[2] + graphics::par("mai")[2] - 0.5 * line_inches()
  height <- graphics::par("pin")[2] / length(rows)
  size <- min(1, 0.95 * room / graphics::strwidth(rows, "inches"), 1.15 * height / line_inches())
  graphics::mtext(rows, 2, 0.3, at = at, las = 1, cex = size * graphics::par("cex"))
}
