# The layout of every plot in base graphics: its panels and pages, and the text round them.
#
# A *panel* is a list of arguments of `plot.default()`: limits, labels and perhaps a title. A *page*
# holds what its panels have in common: `main`, `xlab` and `ylab`; a `key`, which is a legend as a
# named list of styles; a `caption`; and `ribbons`, which are colour scales. A page may ask for
# wider margins, in lines of text: on the `left` of the whole page, on the `right` of each panel, or
# as an `indent` on the left of each panel. A `grid` is the numbers of rows and columns of panels on
# a page. `given` is the list of the user's graphical parameters. `overlay(defaults, given)` merges
# two lists, and the second takes precedence.

# The most panels on a page, unless the caller gives a grid.
most_panels <- 36
# The least side of a panel with its margins, in inches.
smallest_panel <- 0.9
# Beyond this many panels, a label that all panels have is written once.
most_labelled_panels <- 6

# Draws some panels, on as many pages as they need. For each panel, the function `open` sets up the
# axes, and then `draw` is called with the panel's index to fill it in. `page` has any caption,
# ribbons and wider margins. A single panel keeps its position in the user's own layout. `aspect` is
# the panels' preferred width over height, from which a grid is chosen if none is given.
draw_panels <- function(panels, draw, given, key = NULL, page = list(), aspect = 1.3,
                        grid = NULL, open = open_panel) {
  count <- length(panels)
  alone <- count == 1
  local_par(whole_page = !alone)
  texts <- arrange_texts(panels, given)
  page <- c(page, texts$page, list(key = shortened_key(Filter(Negate(is.null), key))))
  around <- page_margins(page)
  within <- panel_margins(texts$panels) + c(0, page$indent %||% 0, 0, page$right %||% 0)
  if (alone) {
    per_page <- 1
    graphics::par(mar = within + around)
  } else {
    grid <- grid %||% panel_grid(count, aspect)
    per_page <- prod(grid)
    # Where all panels have the same axis, only those at the edge of the page show its numbers.
    common <- c(has_common_axis(texts, "x"), has_common_axis(texts, "y"))
    # The room for those numbers moves from the margins of each panel to the margins of the page.
    saved <- c(1.4 * common, 0, 0)
    graphics::par(mfrow = grid, oma = around + saved, mar = within - saved)
    texts$panels <- hide_inner_axes(texts$panels, grid, common)
  }
  graphics::par(mgp = c(1.9, 0.5, 0), tcl = -0.3)
  local_paging(count > per_page)
  for (k in seq_len(count)) {
    open(texts$panels[[k]])
    draw(k)
    if ((k - 1) %% per_page == 0) draw_page(page, if (alone) "nfc" else "ndc", given)
  }
}

# Saves the graphical parameters that a plot changes, and restores them when the calling function
# ends. With `whole_page`, they include the layout of the page. Setting `mfrow` resets `cex`, so the
# order matters.
local_par <- function(whole_page, envir = parent.frame()) {
  changed <- c("mar", "mgp", "tcl", "xlog", "ylog", "usr", "xaxp", "yaxp")
  old <- graphics::par(c(if (whole_page) c("mfrow", "cex", "mex", "oma"), changed))
  withr::defer(graphics::par(old), envir)
}

# If there are `several` pages on a screen, asks the user before each new page, until the calling
# function ends.
local_paging <- function(several, envir = parent.frame()) {
  if (several && grDevices::dev.interactive(orNone = TRUE)) {
    asked <- grDevices::devAskNewPage(TRUE)
    withr::defer(grDevices::devAskNewPage(asked), envir)
  }
}

# Gives common limits to panels with the same axis labels, since those show the same quantities in
# the same units. `limits` names the limits to share, "xlim" or "ylim" or both. If `sets` names a
# set for each panel, limits are shared only within a set.
share_limits <- function(panels, limits, sets = "") {
  keys <- paste(sets, vapply(panels, function(panel) paste(panel$xlab, panel$ylab), ""))
  for (limit in limits) {
    ranges <- lapply(split(lapply(panels, `[[`, limit), keys), range)
    panels[] <- Map(function(panel, key) replace(panel, limit, ranges[key]), panels, keys)
  }
  panels
}

# Applies the user's parameters to the panels, and decides which text is written once for the page:
# a single `main`, and with many panels any axis label that all have. Returns the new `panels`, and
# that text as `page`.
arrange_texts <- function(panels, given) {
  main <- given[["main"]]
  # `main` is handled below. The others are for what is drawn in a panel, and not for its axes.
  given[intersect(names(given), c("main", "col", "lty", "lwd", "pch", "cex", "zlim"))] <- NULL
  panels <- lapply(panels, overlay, given)
  page <- list()
  if (is_title_for_each(main, length(panels))) {
    titles <- if (length(panels) == 1) list(main) else main
    panels <- Map(function(panel, title) replace(panel, "main", list(title)), panels, titles)
  } else {
    page$main <- main
  }
  for (label in if (length(panels) > most_labelled_panels) c("xlab", "ylab")) {
    texts <- unique(lapply(panels, `[[`, label))
    if (length(texts) == 1 && has_text(texts[[1]])) {
      page[[label]] <- texts[[1]]
      panels <- lapply(panels, replace, label, "")
    }
  }
  list(panels = panels, page = page)
}

# Whether the user's `main` gives each of `count` panels its title, as opposed to one title for the
# page. An empty string clears every panel's title.
is_title_for_each <- function(main, count) {
  !is.null(main) && (count == 1 || identical(main, "") || is.vector(main) && length(main) == count)
}

# Whether all panels have the same limits on the `axis`, "x" or "y", and its label is written once
# for the page. `texts` is from `arrange_texts()`.
has_common_axis <- function(texts, axis) {
  limits <- lapply(texts$panels, `[[`, paste0(axis, "lim"))
  has_text(texts$page[[paste0(axis, "lab")]]) && length(unique(limits)) == 1
}

# Hides the x axis of each panel with another below it, and the y axis of each panel with another on
# its left. `common` has two flags, which say whether to do so for x and for y.
hide_inner_axes <- function(panels, grid, common) {
  index <- (seq_along(panels) - 1) %% prod(grid)
  has_below <- index + grid[2] < prod(grid) & seq_along(panels) + grid[2] <= length(panels)
  has_left <- index %% grid[2] > 0
  panels[common[1] & has_below] <- lapply(panels[common[1] & has_below], replace, "xaxt", "n")
  panels[common[2] & has_left] <- lapply(panels[common[2] & has_left], replace, "yaxt", "n")
  panels
}

has_text <- function(text) length(text) > 0 && !identical(unname(text), "")

# The margins of a panel in lines, for the bottom, left, top and right. An axis with its numbers
# takes 1.8 lines, and its label 1.4 more.
panel_margins <- function(panels) {
  any_has <- function(name) any(vapply(panels, function(panel) has_text(panel[[name]]), NA))
  titles <- unlist(Filter(is.character, lapply(panels, `[[`, "main")))
  title_lines <- any_has("main") * max(1, lengths(strsplit(as.character(titles), "\n")))
  c(1.8 + 1.4 * any_has("xlab"), 1.8 + 1.4 * any_has("ylab"), 0.7 + 1.1 * title_lines, 0.9)
}

# The outer margins of a page in lines, for the bottom, left, top and right.
page_margins <- function(page) {
  c(
    1.4 * has_text(page$xlab) + 1.4 * has_text(page$caption),
    1.4 * has_text(page$ylab) + (page[["left"]] %||% 0),
    0.6 * (length(page$key) > 0) + length(key_rows(page$key)) + 1.8 * has_text(page$main),
    0.3 + ribbon_width(page$ribbons)
  )
}

# The grid for `count` panels in all. The pages are as few as leave the panels legible, and about
# equally full. The grid is the one that makes panels of this aspect largest.
panel_grid <- function(count, aspect) {
  size <- graphics::par("din")
  # These are the most panels that fit across the device and down it, with half an inch to spare.
  most <- pmax(1, floor((size - 0.5) / smallest_panel))
  count <- ceiling(count / ceiling(count / min(most_panels, prod(most))))
  rows <- seq_len(min(count, most[2]))
  columns <- ceiling(count / rows)
  heights <- pmin(size[1] / columns / aspect, size[2] / rows)
  best <- which.max(heights * (columns <= most[1]))
  c(ceiling(count / columns[best]), columns[best])
}

# The grid for a plot with a panel for each type of each pattern, in which a pattern's types stand
# in one row. The result is NULL unless there are several patterns and several types, and a row of
# types fits the device. `details` is what a fit holds besides its draws, such as its patterns and
# models. `shown` has the names of any types that the user chose.
type_grid <- function(details, shown) {
  types <- if (is.null(shown)) type_count(details$models[[1]]) else length(shown)
  most <- floor((graphics::par("din") - 0.5) / smallest_panel)
  if (details$several && types > 1 && types <= most[1]) {
    pages <- ceiling(length(details$patterns) / max(1, min(most[2], most_panels %/% types)))
    count <- ceiling(length(details$patterns) / pages)
    # Many patterns of few types stand side by side, so that their panels can be larger.
    across <- max(1, floor(sqrt(count / types * most[1] / most[2])))
    c(ceiling(count / across), across * types)
  }
}

open_panel <- function(panel) {
  open_frame(panel)
  label_panel(panel)
}

# Starts an empty plot with the panel's limits and axes, but with no labels or title.
open_frame <- function(panel, ...) {
  panel[c("main", "xlab", "ylab", "ann")] <- NULL
  frame <- overlay(list(x = NA, type = "n", bty = "l", ann = FALSE, ...), panel)
  do.call(plot, frame, quote = TRUE)
}

# Writes a panel's labels and title. `inset` moves the text of the bottom, left and top inwards by
# that many lines.
label_panel <- function(panel, inset = c(0, 0, 0)) {
  if (isFALSE(panel[["ann"]])) {
    return()
  }
  lines <- c(1.8, 1.8, 0.4) - inset
  margin_text(panel[["xlab"]], 1, lines[1], text_style(panel, "lab"))
  margin_text(panel[["ylab"]], 2, lines[2], text_style(panel, "lab"))
  margin_text(panel[["main"]], 3, lines[3], text_style(panel, "main"))
}

# The user's size, colour and font for the axis labels if `role` is "lab", or for the title if it is
# "main". They come from parameters such as `cex.lab`.
text_style <- function(given, role) {
  value <- function(name) given[[paste0(name, ".", role)]]
  list(cex = value("cex") %||% 1, col = value("col") %||% graphics::par("fg"), font = value("font"))
}

# Writes text in a margin, at the `side` and `line` that `mtext()` takes. The text shrinks to fit,
# and is as near the middle of the panel's side as keeps it within the figure.
margin_text <- function(text, side, line, style = text_style(NULL, "lab")) {
  if (!has_text(text)) {
    return()
  }
  axis <- 2 - side %% 2
  width <- max(graphics::strwidth(text, "inches", font = style$font))
  # `fraction`, `slack` and `middle` are fractions of the figure's length along this side.
  fraction <- width / graphics::par("fin")[axis]
  size <- min(style$cex, 0.9 / fraction)
  slack <- (1 - size * fraction) / 2
  middle <- min(max(mean(graphics::par("plt")[2 * axis - 1:0]), 0.5 - slack), 0.5 + slack)
  convert <- if (axis == 1) graphics::grconvertX else graphics::grconvertY
  graphics::mtext(
    text, side, line,
    at = convert(middle, "nfc"), cex = size * graphics::par("cex"), col = style$col,
    font = style$font %||% NA, las = 0
  )
}
