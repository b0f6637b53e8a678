# The ggplot of the pairs of types, drawn from the view of plot-types.R.
#
# `pairs` is a data frame with a row for each quantity of each pair of types. A view is what a plot
# shows, computed but not yet drawn. A ribbon is a colour scale. `given` is the list of the user's
# graphical parameters.

# Beyond this many cells in a row across the plot, a cell has no room for its number.
most_numbered_cells <- 10

ggplot_type_pairs <- function(pairs, unit, given) {
  view <- type_pair_view(pairs, unit, given)
  types <- levels(pairs$older)
  count <- length(types)
  across <- count * grDevices::n2mfrow(length(view$panels))[1]
  is_numbered <- across <= most_numbered_cells
  cells <- panel_frame(view$matrices)
  cells$x <- as.integer(cells$younger)
  cells$y <- count + 1 - as.integer(cells$older)
  cells$side <- 2 * half_sides(cells)
  by_quantity <- split(cells, cells$quantity, drop = TRUE)
  of_quantity <- function(cells, ribbon) pair_layers(cells, ribbon, across)
  sure <- cells[which(cells$sure_sign), ]
  # The dot of a cell with a number moves to the corner.
  sure[c("x", "y")] <- sure[c("x", "y")] + 0.33 * is_numbered
  layers <- list(
    unname(Map(of_quantity, by_quantity, view$ribbons[names(by_quantity)])),
    if (nrow(sure) > 0) {
      ggplot2::geom_point(
        aes_of(x = "x", y = "y"), sure, shape = 21, fill = "white", size = min(2, 30 / across)
      )
    },
    ggplot2::scale_x_continuous(breaks = seq_len(count), labels = types, expand = c(0, 0)),
    ggplot2::scale_y_continuous(breaks = count:1, labels = types, expand = c(0, 0)),
    ggplot2::guides(
      x = ggplot2::guide_axis(
        check.overlap = TRUE, angle = if (across * max(nchar(types, "width")) > 40) 90
      ),
      y = ggplot2::guide_axis(check.overlap = TRUE)
    )
  )
  axes <- list(
    xlim = c(0.5, count + 0.5), ylim = c(0.5, count + 0.5),
    xlab = if (view$is_directed) "younger type" else "",
    ylab = if (view$is_directed) "older type" else ""
  )
  view$panels <- lapply(view$panels, overlay, axes)
  notes <- c(
    if (nrow(sure) > 0) "A dot marks a correlation whose 95% interval excludes 0.",
    if (any(cells$is_vague)) "A small square has a 95% interval of over half the scale.",
    view$caption
  )
  view$caption <- paste(notes, collapse = "\n")
  ggplot_page(view, layers, given, ggplot2::coord_fixed) +
    ggplot2::theme(legend.position = "right", axis.ticks = ggplot2::element_blank())
}

# The cells of one quantity, with their scale and any numbers. A ggplot has one scale of fills, so
# the correlations take the scale of colours, and are filled with their colour. The plot is
# `across` cells wide.
pair_layers <- function(cells, ribbon, across) {
  tile <- function(...) aes_of(x = "x", y = "y", width = "side", height = "side", ...)
  is_repulsion <- cells$quantity[1] == "repulsion"
  mapping <- if (is_repulsion) {
    tile(fill = "median")
  } else {
    tile(colour = "median", fill = "ggplot2::after_scale(colour)")
  }
  cells$number <- pair_numbers(cells)
  list(
    ggplot2::geom_tile(mapping, cells),
    ribbon_scale(ribbon, if (is_repulsion) "fill" else "colour"),
    if (across <= most_numbered_cells) {
      list(
        ggplot2::geom_tile(tile(), cells, fill = NA, colour = "white", linewidth = 0.5),
        ggplot2::geom_text(
          aes_of(x = "x", y = "y", label = "number"), cells,
          colour = text_colours(pair_fills(cells, ribbon)),
          size = pmin(3.2, 120 * cells$side / across / nchar(cells$number))
        )
      )
    }
  )
}
