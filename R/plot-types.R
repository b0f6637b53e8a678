# The matrix of the pairs of types, drawn from `type_pair_summary()`.
#
# `pairs` and `cells` are rows of that data frame. The strength of a pair's repulsion is the radius
# of the hard core that closes as much volume. A view is what a plot shows, computed but not yet
# drawn. A ribbon is a colour scale. `given` is the list of the user's graphical parameters.

# With more types than this, the types stand in the order of their repulsion within the type.
most_unsorted_types <- 30
# The least side, in inches, of a cell that holds a number, and of a cell whose row and column are
# named.
numbered_cell <- 0.36
named_cell <- 0.045

plot_type_pairs <- function(fit, details, types, given) {
  pairs <- plotted_type_pairs(fit, details, types)
  draw_type_pairs(type_pair_view(pairs, length_unit(details$patterns[[1]]), given), given)
  pairs
}

plotted_type_pairs <- function(fit, details, types) {
  model <- details$models[[1]]
  if (type_count(model) < 2) {
    abort(
      "model", "`type = \"types\"` needs a fit with two or more types. Fit `multitype()`, or see ",
      "`plot(fit, \"kernel\")`."
    )
  }
  pairs <- type_pair_summary(fit, details, types %||% model$types)
  if (is.null(types) && type_count(model) > most_unsorted_types) {
    pairs <- order_by_within_repulsion(pairs)
  }
  if (nrow(pairs) == 0) {
    abort("argument", "The types to plot have no points. Name others in `parameters`.")
  }
  pairs
}

order_by_within_repulsion <- function(pairs) {
  within <- pairs[pairs$older == pairs$younger, ]
  order <- names(sort(tapply(within$median, within$older, mean), na.last = TRUE))
  replace(pairs, c("older", "younger"), lapply(pairs[c("older", "younger")], factor, order))
}

# A view with the cells of each panel as its `matrices`, and a ribbon for each quantity.
type_pair_view <- function(pairs, unit, given) {
  is_repulsion <- pairs$quantity == "repulsion"
  ribbons <- pair_ribbons(pairs[is_repulsion, ], unit, !all(is_repulsion), given)
  pairs$is_vague <- is_repulsion & pairs$upper - pairs$lower > diff(ribbons$repulsion$limits) / 2
  is_directed <- !is_symmetric(pairs[is_repulsion, ])
  # Where a pair has one kernel, the two quantities take a triangle each.
  is_split <- !is_directed && !all(is_repulsion)
  is_below <- as.integer(pairs$older) >= as.integer(pairs$younger)
  if (is_split) pairs <- pairs[is_repulsion == is_below, ]
  patterns <- match(pairs$pattern, pairs$pattern)
  matrices <- split(pairs, if (is_split) patterns else list(pairs$quantity, patterns), drop = TRUE)
  panels <- lapply(unname(matrices), function(cells) {
    title <- if (!is.na(cells$pattern[1])) pattern_titles(cells$pattern[1])
    list(xlim = 0:1, ylim = 0:1, axes = FALSE, main = title)
  })
  has_blanks <- any(table(patterns, pairs$older) == 0)
  list(
    panels = panels, matrices = matrices, ribbons = ribbons, is_directed = is_directed,
    caption = if (has_blanks) "A type with no points is left blank."
  )
}

draw_type_pairs <- function(view, given) {
  pairs <- stack_frames(view$matrices)
  key <- list(
    `95% interval of the correlation excludes 0` = if (any(pairs$sure_sign, na.rm = TRUE)) {
      list(pch = 21, col = "black")
    },
    `small square: 95% interval spans over half the scale` = if (any(pairs$is_vague)) {
      list(pch = 15, col = "grey40", cex = 0.8)
    }
  )
  ribbons_of <- function(cells) rev(view$ribbons[levels(droplevels(cells$quantity))])
  has_common_ribbons <- length(unique(pairs$pattern)) > 1
  draw <- function(k) {
    cells <- view$matrices[[k]]
    draw_pair_matrix(cells, ribbons_of(cells), view$is_directed, !has_common_ribbons)
  }
  page <- list(ribbons = if (has_common_ribbons) ribbons_of(pairs), caption = view$caption)
  draw_panels(view$panels, draw, given, key, page, aspect = if (has_common_ribbons) 1 else 1.2)
}

is_symmetric <- function(pairs) {
  by_pair <- function(first, second) pairs$median[order(pairs$pattern, first, second)]
  isTRUE(all.equal(by_pair(pairs$older, pairs$younger), by_pair(pairs$younger, pairs$older)))
}

# The colour scales of the matrix. The scale of the repulsion takes in every pair that the data
# determine, and nine in ten of the different strengths: a rare type has little but its prior, and
# could stretch the scale. Beside correlations the scale is grey, so that the two cannot be
# confused.
pair_ribbons <- function(strengths, unit, has_correlations, given) {
  is_precise <- strengths$upper < 2 * strengths$lower
  usual <- stats::quantile(unique(strengths$median), 0.9, type = 1)
  top <- max(strengths$median[is_precise], usual, .Machine$double.xmin)
  blues <- c("#F5F9DC", "#94D2BA", "#3F9BBF", "#2A569B", "#17224F")
  palette <- grDevices::colorRampPalette(if (has_correlations) c("grey95", "grey20") else blues)
  list(
    repulsion = list(
      limits = given[["zlim"]] %||% c(0, top), col = given[["col"]] %||% palette(128),
      label = paste0("\nequivalent hard-core\n", with_unit("radius", unit))
    ),
    gp_correlation = list(limits = c(-1, 1), label = "field correlation", col = diverging_palette())
  )
}

# Lays out the names and a square matrix across the panel, in inches, with its `ribbons` if it
# `has_own_ribbons`. A cell's centre is then at its column and its row.
draw_pair_matrix <- function(cells, ribbons, is_directed, has_own_ribbons) {
  types <- levels(cells$older)
  count <- length(types)
  line <- line_inches()
  left <- graphics::grconvertX(0, "npc", "inches") - 1.5 * line
  bottom <- graphics::grconvertY(0, "npc", "inches") - 1.5 * line
  room <- graphics::par("pin") + line * (c(1.7 - ribbon_lines * has_own_ribbons, 1.5))
  longest <- max(graphics::strwidth(types, "inches"))
  row_height <- max(named_cell, 0.85 * min(room) / count)
  size <- min(1, 0.25 * min(room) / longest, 1.15 * row_height / line)
  margin <- size * longest + line * (0.4 + 1.3 * is_directed)
  side <- max(line, min(room) - margin)
  corner <- c(left, bottom) + margin + (room - margin - side) / 2
  cell <- side / count
  ends <- function(convert, start) (convert(0:1, "npc", "inches") - start) / cell
  graphics::par(usr = c(
    0.5 + ends(graphics::grconvertX, corner[1]), count + 0.5 - ends(graphics::grconvertY, corner[2])
  ))

  for (quantity in names(ribbons)) {
    draw_pair_cells(cells[cells$quantity == quantity, ], ribbons[[quantity]], cell)
  }
  graphics::rect(0.5, 0.5, count + 0.5, count + 0.5, border = "grey60", lwd = 0.5, xpd = NA)
  has_titles <- is_directed && cells$quantity[1] == "repulsion"
  label_pair_matrix(types, size, cell, if (has_titles) margin - 0.6 * line)
  if (has_own_ribbons) draw_ribbons(ribbons, corner[1] + side + 0.3 * line, corner[2], side, 0.85)
}

pair_fills <- function(cells, ribbon) {
  fractions <- pmin(pmax(ribbon_fractions(ribbon, cells$median), 0), 1)
  ribbon$col[1 + round(fractions * (length(ribbon$col) - 1))]
}

half_sides <- function(cells) ifelse(cells$is_vague, 0.27, 0.5)

pair_numbers <- function(cells) {
  strengths <- sub("\\.$", "", formatC(cells$median, digits = 2, format = "fg", flag = "#"))
  ifelse(is.na(cells$sure_sign), strengths, sprintf("%.2f", cells$median))
}

# Text is white on a dark fill, and black on a light one.
text_colours <- function(fills) {
  ifelse(colSums(grDevices::col2rgb(fills) * c(0.3, 0.59, 0.11)) < 125, "white", "black")
}

# The cells of one quantity, each `cell` inches wide.
draw_pair_cells <- function(cells, ribbon, cell) {
  x <- as.integer(cells$younger)
  y <- as.integer(cells$older)
  fills <- pair_fills(cells, ribbon)
  half <- half_sides(cells)
  # Without a border of their own colour, small cells would show seams.
  border <- if (cell > 0.12) "white" else fills
  graphics::rect(
    x - half, y - half, x + half, y + half, col = fills, border = border, lwd = min(1, 3 * cell),
    xpd = NA
  )
  is_numbered <- cell >= numbered_cell
  if (is_numbered) {
    numbers <- pair_numbers(cells)
    sizes <- pmin(1, 1.7 * half * cell / graphics::strwidth(numbers, "inches"))
    graphics::text(x, y, numbers, cex = sizes, col = text_colours(fills), xpd = NA)
  }
  sure <- which(cells$sure_sign)
  graphics::points(
    x[sure] + 0.33 * is_numbered, y[sure] - 0.33 * is_numbered, pch = 21, bg = "white",
    cex = min(1, 0.8 * cell / line_inches()), lwd = min(1, 5 * cell), xpd = NA
  )
}

# Names the rows and the columns: all of them, or as many as have room. The axes have titles at any
# `title_inches` from the matrix.
label_pair_matrix <- function(types, size, cell, title_inches) {
  count <- length(types)
  at <- seq(1, count, by = ceiling(0.8 * size * line_inches() / cell))
  gap <- 0.3 * line_inches() / cell
  write <- function(...) graphics::text(..., xpd = NA)
  write(0.5 - gap, at, types[at], adj = c(1, 0.5), cex = size)
  if (size * max(graphics::strwidth(types, "inches")) < 0.9 * cell) {
    write(at, count + 0.5 + gap, types[at], adj = c(0.5, 1), cex = size)
  } else {
    write(at, count + 0.5 + gap, types[at], adj = c(1, 0.5), cex = size, srt = 90)
  }
  if (!is.null(title_inches)) {
    write(0.5 - title_inches / cell, (count + 1) / 2, "older type", srt = 90)
    write((count + 1) / 2, count + 0.5 + title_inches / cell, "younger type")
  }
}
