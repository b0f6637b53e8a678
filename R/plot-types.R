# The plot of a matrix with a cell for each pair of types.
#
# `pairs` and `cells` are rows of the data frame from `type_pair_summary()`. A row is for one
# `quantity` of an `older` type, which deletes, and a `younger` type, in one `pattern` or in all if
# that is NA. The quantity "repulsion" is a strength: the radius of the ball whose volume is the
# integral of the probability of deletion over space. The quantity "gp_correlation" is the
# correlation of the two types' random fields. A row has the posterior `median`, and the `lower` and
# `upper` ends of the 95% interval. Its `sure_sign` says whether a correlation's interval excludes
# 0, and is NA for a repulsion.
#
# A view is a list of what a plot shows, computed but not yet drawn. A ribbon is a colour scale: a
# list of the colours `col`, the `limits` of the values, and a `label`. `details` is what a fit
# holds besides its draws, such as its patterns and models. `given` is the list of the user's
# graphical parameters.

# With more types than this, they are sorted by the strength of each type's repulsion of itself,
# unless the user has named the types to plot.
most_unsorted_types <- 30
# The least side of a cell in which its median is written, in inches.
least_numbered_side <- 0.36
# The names of the types are sized as if a cell's side were at least this many inches. If the cells
# are smaller, only some rows and columns are named.
least_named_side <- 0.045

# Draws the matrix of the named `types`, or of all if that is NULL, and returns its `pairs`.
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

# Reorders the levels of `older` and `younger` by each type's repulsion of itself, weakest first.
order_by_within_repulsion <- function(pairs) {
  within <- pairs[pairs$older == pairs$younger, ]
  order <- names(sort(tapply(within$median, within$older, mean), na.last = TRUE))
  replace(pairs, c("older", "younger"), lapply(pairs[c("older", "younger")], factor, order))
}

# The view of some `pairs`, whose lengths are in the named `unit`. It has the limits and title of
# each of the `panels`, their cells as `matrices`, and a ribbon for each quantity. It `is_directed`
# if the repulsion of any pair depends on which type is older. A cell `is_vague` if its repulsion's
# interval spans over half the colour scale.
type_pair_view <- function(pairs, unit, given) {
  is_repulsion <- pairs$quantity == "repulsion"
  ribbons <- pair_ribbons(pairs[is_repulsion, ], unit, !all(is_repulsion), given)
  pairs$is_vague <- is_repulsion & pairs$upper - pairs$lower > diff(ribbons$repulsion$limits) / 2
  is_directed <- !is_symmetric(pairs[is_repulsion, ])
  # If the repulsion is symmetric, the two quantities share one matrix, with the correlations above
  # the diagonal.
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

# The colour scales of the two quantities. `strengths` are the rows for the repulsion. Its scale
# reaches the median of every pair whose interval spans less than a factor of two, and the 90%
# quantile of the distinct medians. It need not reach the others, since a rare type has little but
# its prior, and could stretch the scale. Beside correlations the scale is grey, so that the two
# cannot be confused.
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

# Draws one square matrix with the names of its types in the current panel, and with the `ribbons`
# beside it if it `has_own_ribbons`. The layout is worked out in inches. The user coordinates are
# then set so that a cell's centre is at the numbers of its column and its row, with the first row
# at the top.
draw_pair_matrix <- function(cells, ribbons, is_directed, has_own_ribbons) {
  types <- levels(cells$older)
  count <- length(types)
  line <- line_inches()
  # The panel has no axes, so the `room` for the matrix and its names takes in most of the margins.
  left <- graphics::grconvertX(0, "npc", "inches") - 1.5 * line
  bottom <- graphics::grconvertY(0, "npc", "inches") - 1.5 * line
  room <- graphics::par("pin") + line * (c(1.7 - ribbon_lines * has_own_ribbons, 1.5))
  longest <- max(graphics::strwidth(types, "inches"))
  row_height <- max(least_named_side, 0.85 * min(room) / count)
  # `size` is the `cex` of the names, and `margin` the room for them and for any axis titles. The
  # matrix has sides of length `side`, and its lower left `corner` centres it in the room left over.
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

# The colour of each cell's median on the ribbon.
pair_fills <- function(cells, ribbon) {
  fractions <- pmin(pmax(ribbon_fractions(ribbon, cells$median), 0), 1)
  ribbon$col[1 + round(fractions * (length(ribbon$col) - 1))]
}

# Half the side of each cell's square, as a fraction of the cell's side. A vague cell has a small
# square.
half_sides <- function(cells) ifelse(cells$is_vague, 0.27, 0.5)

# The median of each cell as text: a repulsion to two significant digits, and a correlation to two
# decimals.
pair_numbers <- function(cells) {
  strengths <- sub("\\.$", "", formatC(cells$median, digits = 2, format = "fg", flag = "#"))
  ifelse(is.na(cells$sure_sign), strengths, sprintf("%.2f", cells$median))
}

# The colour of the text on each fill: white if the fill's luminance is low, and otherwise black.
text_colours <- function(fills) {
  ifelse(colSums(grDevices::col2rgb(fills) * c(0.3, 0.59, 0.11)) < 125, "white", "black")
}

# Draws the cells of one quantity, each `cell` inches wide, with their medians if there is room. A
# dot marks a sure sign, and moves to the corner of a cell that has a number.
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
  is_numbered <- cell >= least_numbered_side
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

# Names the rows and the columns: all of them, or as many as have room. `size` is the `cex` of the
# names, and `cell` is a cell's side in inches. Unless `title_inches` is NULL, the axes get titles
# at that distance from the matrix.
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
