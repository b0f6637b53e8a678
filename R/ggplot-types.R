# The ggplot of the matrix of pairs of types, drawn from the same view as the base plot of
# plot-types.R.
#
# `pairs` and `cells` are data frames with a row for each `quantity` of each pair of an `older`
# type, which deletes, and a `younger` type. The quantity is the correlation of their random fields,
# or their "repulsion": the radius of the ball whose volume is the integral of the probability of
# deletion over space. A row has the posterior `median`, and says whether a correlation has a
# `sure_sign`, with a 95% interval that excludes 0. A cell also says whether a repulsion `is_vague`,
# with a 95% interval that spans over half the colour scale.
#
# A view is a list of what a plot shows, computed but not yet drawn. Here it has the cells of each
# facet as `matrices`, a colour scale for each quantity as `ribbons`, and `is_directed`, which is
# true if the repulsion depends on which type is older. `given` is the list of the user's graphical
# parameters.

# Beyond this many cells in a row across the plot, a cell has no room for its number.
most_numbered_cells <- 10

# The plot of the `pairs`. `unit` is the name of the unit of length.
ggplot_type_pairs <- function(pairs, unit, given) {
  view <- type_pair_view(pairs, unit, given)
  types <- levels(pairs$older)
  count <- length(types)
  # This is the number of cells across the whole plot. `facet_wrap()` makes as many columns of
  # facets as `n2mfrow()` makes rows.
  across <- count * grDevices::n2mfrow(length(view$panels))[1]
  is_numbered <- across <= most_numbered_cells
  cells <- panel_frame(view$matrices)
  cells$x <- as.integer(cells$younger)
  cells$y <- count + 1 - as.integer(cells$older)
  # A cell's square has the side 1, or less if its repulsion is vague.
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

# The layers for the cells of one quantity: their squares, their colour scale, and their medians as
# text if there is room. The plot is `across` cells wide. A ggplot can have only one scale for
# `fill`, which the repulsion takes. So the correlations are mapped to `colour`, and that colour is
# copied to their fill.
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
