# What all ggplots share: the facets, axes, legend and theme.
#
# A view is a list of what a plot shows, computed but not yet drawn. The base plots draw the same
# views. A view has `panels`, each a list of the `xlim`, `ylim`, `xlab`, `ylab` and `main` of one
# facet. It may have a `caption`, and a `grid` with the numbers of rows and columns of facets. A
# `key` is a legend: a named list of styles, each a list of graphical parameters. The styles use
# base graphics' names, such as `col` and `lwd`. `given` is the list of the user's graphical
# parameters. `overlay(defaults, given)` merges two lists, and the second takes precedence.

# The factors that turn base graphics' `lwd` and `cex` into a ggplot2 `linewidth` and `size` that
# look the same.
linewidth_per_lwd <- 0.35
size_per_cex <- 2

# `ggplot2::aes()` with its expressions given as strings, so that R CMD check does not mistake a
# column's name for an undefined global variable.
aes_of <- function(...) do.call(ggplot2::aes, lapply(list(...), str2lang))

# Stacks a data frame for each panel, and numbers the panels in the column `panel`.
panel_frame <- function(frames) {
  panel <- factor(rep(seq_along(frames), vapply(frames, nrow, 0L)), seq_along(frames))
  data.frame(panel, stack_frames(frames))
}

# The element `name` of the panels if it is the same in all of them, and otherwise NULL.
common_value <- function(panels, name) {
  values <- unique(lapply(panels, function(panel) unname(panel[[name]])))
  if (length(values) == 1) values[[1]]
}

# A plot of some `layers`, with a facet for each of the view's panels. `coord` is a function such as
# `coord_fixed()`, which gets any limits that all the panels have in common. The user's `main` is
# the title of the plot, unless it has a title for each facet.
ggplot_page <- function(view, layers, given, coord = ggplot2::coord_cartesian) {
  panels <- lapply(view$panels, overlay, given_among(given, c("xlab", "ylab", "xlim", "ylim")))
  title <- given[["main"]]
  if (length(panels) == 1) {
    title <- title %||% common_value(panels, "main")
    if (!has_text(title)) title <- NULL
  } else if (is_title_for_each(title, length(panels))) {
    panels <- Map(function(panel, title) replace(panel, "main", list(title)), panels, title)
    title <- NULL
  }
  xlim <- common_value(panels, "xlim")
  ylim <- common_value(panels, "ylim")
  labels <- ggplot2::labs(
    x = axis_title(panels, "xlab"), y = axis_title(panels, "ylab"), title = title,
    caption = if (has_text(view$caption)) view$caption
  )
  facets <- if (length(panels) > 1) {
    scales <- c("fixed", "free_x", "free_y", "free")[1 + is.null(xlim) + 2 * is.null(ylim)]
    few_ticks <- ggplot2::scale_x_continuous(breaks = function(limits) ribbon_ticks(limits, 3))
    titles <- stats::setNames(facet_titles(panels), seq_along(panels))
    list(
      ggplot2::facet_wrap(
        "panel", ncol = view$grid[2], scales = scales, labeller = ggplot2::as_labeller(titles)
      ),
      if (is.null(xlim)) list(limit_layer(panels, "x"), few_ticks),
      if (is.null(ylim)) limit_layer(panels, "y")
    )
  }
  ggplot2::ggplot() + layers + facets + coord(xlim = xlim, ylim = ylim) + labels + ggplot_theme()
}

# The label `name`, "xlab" or "ylab", if all panels have the same one and it is not empty.
axis_title <- function(panels, name) {
  title <- common_value(panels, name)
  if (has_text(title)) title
}

# The title of each facet: the panel's title, and below it any axis labels that differ between
# panels.
facet_titles <- function(panels) {
  differing <- Filter(function(name) is.null(common_value(panels, name)), c("ylab", "xlab"))
  of_panel <- function(panel) {
    axes <- paste(Filter(has_text, panel[differing]), collapse = "\nagainst ")
    paste(Filter(has_text, list(panel$main, axes)), collapse = "\n")
  }
  vapply(panels, of_panel, "")
}

# An invisible layer that stretches the `axis`, "x" or "y", of each facet to its panel's limits. It
# is for an axis that differs between facets.
limit_layer <- function(panels, axis) {
  limits <- lapply(panels, function(panel) data.frame(limit = panel[[paste0(axis, "lim")]]))
  if (nrow(limits[[1]]) > 0) {
    mapping <- do.call(aes_of, stats::setNames(list("limit"), axis))
    ggplot2::geom_blank(mapping, panel_frame(limits))
  }
}

ggplot_theme <- function() {
  ggplot2::theme_bw() + ggplot2::theme(
    panel.grid = ggplot2::element_blank(), strip.background = ggplot2::element_blank(),
    panel.spacing = ggplot2::unit(0.9, "lines"), legend.position = "top",
    plot.margin = ggplot2::margin(6, 12, 6, 6),
    plot.title = ggplot2::element_text(size = ggplot2::rel(1), hjust = 0.5),
    plot.caption = ggplot2::element_text(colour = "grey30", hjust = 0.5)
  )
}

# The scales that give each entry of a `key` its style. A layer's data name their entry in the
# column `entry`. A line maps that column with `line_aes()`, and a filled area maps it to `fill`.
# Entries for points get no scale.
key_scales <- function(key) {
  key <- Filter(Negate(is.null), key)
  lines <- Filter(function(style) !is.null(style$lty), key)
  # An entry is a filled area if its style is one that `fill_style()` makes.
  areas <- Filter(function(style) identical(style, fill_style(style$col)), key)
  manual_scale <- function(aesthetic, styles, value_of, order) {
    if (length(styles) > 0) {
      ggplot2::scale_discrete_manual(
        aesthetic, name = NULL, values = unlist(lapply(styles, value_of)), limits = names(styles),
        guide = ggplot2::guide_legend(order = order)
      )
    }
  }
  colour_of <- function(style) unname(style$col[1])
  type_of_line <- function(style) {
    if (is.numeric(style$lty)) line_type_name(style$lty[1]) else style$lty[1]
  }
  list(
    manual_scale("colour", lines, colour_of, 1), manual_scale("linetype", lines, type_of_line, 1),
    manual_scale("linewidth", lines, function(style) linewidth_per_lwd * style$lwd[1], 1),
    manual_scale("fill", areas, colour_of, 2)
  )
}

# A mapping for a line whose colour, type and width are those of its entry in the key.
line_aes <- function(...) aes_of(..., colour = "entry", linetype = "entry", linewidth = "entry")

# Adds the column that says which entry of the key styles the rows of a data frame.
with_entry <- function(frame, entry) cbind(frame, entry = rep(entry, nrow(frame)))

point_layer <- function(mapping, frame, style) {
  ggplot2::geom_point(
    mapping, frame, na.rm = TRUE,
    colour = style$col, shape = style$pch[1], size = size_per_cex * style$cex[1]
  )
}

# Moves the unit of a long label, which is in parentheses, to a line of its own.
folded_unit <- function(label) {
  if (nchar(label) > 22 && !grepl("\n", label)) sub(" (", "\n(", label, fixed = TRUE) else label
}

# The ggplot2 scale for a `ribbon`, which is a list of the colours `col`, the `limits` of the
# values, a `label`, and perhaps `is_log` for a log scale. A value beyond the limits has the colour
# of the nearer end.
ribbon_scale <- function(ribbon, aesthetic = "fill") {
  is_log <- isTRUE(ribbon$is_log)
  arguments <- list(
    name = folded_unit(trimws(ribbon$label)), colours = ribbon$col,
    limits = ribbon$limits, na.value = "transparent", aesthetics = aesthetic,
    oob = function(values, range, ...) pmin(pmax(values, range[1]), range[2]),
    breaks = (if (is_log) log_ticks else ribbon_ticks)(ribbon$limits, 4),
    labels = if (is_log) function(ticks) sprintf("%g", ticks) else tick_labels,
    guide = ggplot2::guide_colourbar(order = match(aesthetic, c("colour", "fill")))
  )
  # ggplot2 3.5.0 renamed the argument for a transformation.
  name <- if (utils::packageVersion("ggplot2") >= "3.5.0") "transform" else "trans"
  if (is_log) arguments[[name]] <- "log10"
  do.call(ggplot2::scale_fill_gradientn, arguments)
}
