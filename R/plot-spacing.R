# The plot of `spacing()`: a panel for each measure, with a row for each type of each pattern.

plot_spacing <- function(x, given) {
  numbers <- c("observed", "median", "lower", "upper")
  if (nrow(x) == 0 || !all(c("measure", numbers) %in% names(x))) {
    abort("argument", "`x` lacks rows or columns that the plot needs. Plot all of `spacing(fit)`.")
  }
  keys <- unname(as.list(x)[intersect(c("pattern", "type"), names(x))])
  labels <- if (length(keys) > 0) do.call(paste, c(keys, sep = ": ")) else character(nrow(x))
  rows <- unique(labels)
  named <- named_rows(length(rows))
  by_panel <- split(seq_len(nrow(x)), factor(x$measure, unique(x$measure)))
  panel_of <- function(members, measure) {
    values <- Filter(is.finite, unlist(as.data.frame(x)[members, numbers]))
    unit <- if (measure == "effective_radius") attr(x, "unit")
    column <- list(name = chartr("_", " ", measure), unit = unit %||% "", pattern = NA)
    if (measure == "clark_evans") column$name <- "Clark-Evans index"
    interval_panel(column, if (length(values) > 0) range(values) else 0:1, length(rows))
  }
  styles <- interval_key(given, is_crowded = length(named) < length(rows))
  key <- list(
    observed = list(col = colours$prior, pch = 4, cex = 1.3 * styles$median$cex),
    median = styles$median, interval = styles$`50%`
  )
  grid <- interval_grid(length(by_panel), rows)
  draw <- function(k) {
    panel <- x[by_panel[[k]], ]
    at <- match(labels[by_panel[[k]]], rows)
    graphics::abline(h = named, col = "grey92")
    draw_with(graphics::segments, key$interval, panel$lower, at, panel$upper, at, lend = "butt")
    draw_with(graphics::points, key$median, panel$median, at)
    draw_with(graphics::points, key$observed, panel$observed, at)
    if (length(keys) > 0 && (k - 1) %% grid[2] == 0) label_rows(rows[named], named)
  }
  shown_key <- key
  if (!is.null(attr(x, "level"))) names(shown_key)[3] <- paste0(format(100 * attr(x, "level")), "%")
  page <- list(left = name_inches(rows) / graphics::par("cin")[2])
  panels <- Map(panel_of, by_panel, names(by_panel))
  draw_panels(panels, draw, given, shown_key, page, aspect = 3, grid = grid)
}
