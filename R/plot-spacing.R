# The plot of `spacing()`, which measures how far apart the points of a fitted model are. There is a
# panel for each measure, with a row for each type of each pattern.
#
# `x` is the data frame from `spacing()`. Each row has a `measure`, any `pattern` and `type`, the
# value `observed` in the data, and the posterior `median` with the `lower` and `upper` ends of an
# interval. Its attributes are the interval's probability `level` and the `unit` of length. `given`
# is the list of the user's graphical parameters.

# What the plot shows, for both base graphics and ggplot2. The result has the limits and titles of
# the `panels`; the indices of each panel's rows of `x`, as `by_panel`; the `labels` of the rows of
# `x`; and the legend `key`, with the styles of the observed value, the median and the interval.
# `is_crowded` is a function that says whether a number of rows would touch, and so need thin marks.
spacing_view <- function(x, given, is_crowded) {
  numbers <- c("observed", "median", "lower", "upper")
  if (nrow(x) == 0 || !all(c("measure", numbers) %in% names(x))) {
    abort("argument", "`x` lacks rows or columns that the plot needs. Plot all of `spacing(fit)`.")
  }
  keys <- unname(as.list(x)[intersect(c("pattern", "type"), names(x))])
  labels <- if (length(keys) > 0) do.call(paste, c(keys, sep = ": ")) else character(nrow(x))
  rows <- unique(labels)
  by_panel <- split(seq_len(nrow(x)), factor(x$measure, unique(x$measure)))
  panel_of <- function(members, measure) {
    values <- Filter(is.finite, unlist(as.data.frame(x)[members, numbers]))
    unit <- if (measure == "effective_radius") attr(x, "unit")
    # `interval_panel()` takes this description of a parameter. With no pattern, it pads the x axis.
    column <- list(name = chartr("_", " ", measure), unit = unit %||% "", pattern = NA)
    if (measure == "clark_evans") column$name <- "Clark-Evans index"
    interval_panel(column, if (length(values) > 0) range(values) else 0:1, length(rows))
  }
  # The one interval here borrows the thick line that other plots use for their 50% interval.
  styles <- interval_key(given, is_crowded(length(rows)))
  key <- list(
    observed = list(col = colours$prior, pch = 4, cex = 1.3 * styles$median$cex),
    median = styles$median, interval = styles$`50%`
  )
  if (!is.null(attr(x, "level"))) names(key)[3] <- paste0(format(100 * attr(x, "level")), "%")
  panels <- Map(panel_of, by_panel, names(by_panel))
  list(panels = panels, by_panel = by_panel, labels = labels, key = key)
}

plot_spacing <- function(x, given) {
  view <- spacing_view(x, given, function(count) count > most_named_rows())
  key <- view$key
  rows <- unique(view$labels)
  # If there are too many rows to name, only those with these indices are named.
  named <- named_rows(length(rows))
  # The grid is the numbers of rows and columns of panels. Only its first column has the names.
  grid <- interval_grid(length(view$panels), rows)
  draw <- function(k) {
    panel <- x[view$by_panel[[k]], ]
    at <- match(view$labels[view$by_panel[[k]]], rows)
    graphics::abline(h = named, col = "grey92")
    draw_with(graphics::segments, key[[3]], panel$lower, at, panel$upper, at, lend = "butt")
    draw_with(graphics::points, key$median, panel$median, at)
    draw_with(graphics::points, key$observed, panel$observed, at)
    if (has_text(rows) && (k - 1) %% grid[2] == 0) label_rows(rows[named], named)
  }
  # The left margin of the page grows by the width of the names, in lines of text.
  page <- list(left = name_inches(rows) / graphics::par("cin")[2])
  draw_panels(view$panels, draw, given, key, page, aspect = 3, grid = grid)
}
