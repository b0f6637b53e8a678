# The shadow: one draw of the latent variables. Its form on a line is in plot-line.R.

most_shown_thinned <- 5000

# The last kept draw of a pattern: its `survivors`, with any unseen ones after the observed; their
# `times` and `radii`; and at most `most` of its `thinned` events, with whether that `is_cut`.
shadow_draw <- function(fit, details, fitted, most) {
  state <- utils::tail(pattern_snapshots(fit, details, fitted), 1)[[1]]
  axes <- fitted$layout$axes
  unseen <- matrix(as.double(state$unseen), ncol = axes + 2, byrow = TRUE)
  observed <- function(what) point_values(state, what, details, fitted)
  places <- restore_points(asplit(unseen, 2), fitted$layout, pattern_region(fitted))
  count <- length(state$values)
  is_cut <- state$values[count] > most
  state$values[count] <- min(state$values[count], most)
  list(
    survivors = new_pattern(Map(c, points_of(fitted$X), points_of(places)), pattern_region(fitted)),
    times = c(observed("times"), data_times(unseen[, axes + 1], fitted)),
    radii = c(observed("radii"), unseen[, axes + 2] * fitted$model$scale),
    thinned = thinned_patterns(list(state), details, fitted)[[1]], is_cut = is_cut
  )
}

shadow_key <- function(details, given) {
  list(
    observed = point_style(given, col = colours$data, pch = 16),
    thinned = list(col = colours$thinned, pch = 4, lwd = given[["lwd"]] %||% 1.5),
    unseen = if (is_open(details$models[[1]])) list(col = colours$data, pch = 1)
  )
}

shadow_caption <- function(...) paste0(paste(c("One posterior draw", ...), collapse = "; "), ".")

plot_shadows <- function(fit, details, given) {
  all_fitted <- patterns_of_fit(details)
  draws <- lapply(all_fitted, shadow_draw, fit = fit, details = details, most = most_shown_thinned)
  col <- grDevices::adjustcolor(given[["col"]] %||% grDevices::hcl.colors(128, "viridis"), 0.35)
  ribbon <- list(limits = birth_period(all_fitted[[1]]), col = col, label = "birth time")
  steps <- seq(ribbon$limits[1], ribbon$limits[2], length.out = length(col) + 1)
  key <- shadow_key(details, given)
  draw <- function(k) {
    fitted <- all_fitted[[k]]
    draw <- draws[[k]]
    shades <- col[findInterval(draw$times, steps, all.inside = TRUE)]
    radii <- sqrt(pmax(0, draw$radii^2 - off_slice(draw$survivors)^2))
    draw_discs(from_above(draw$survivors), radii, shades, order(-draw$times))

    thinned <- from_above(draw$thinned, off_slice(draw$thinned) <= fitted$model$scale / 4)
    draw_points(thinned$x, thinned$y, key$thinned, given)
    observed <- seq_along(radii) <= fitted$X$n
    unseen <- from_above(draw$survivors, !observed & radii > 0)
    draw_points(unseen$x, unseen$y, key$unseen, given, fitted$X$n)
    draw_pattern(from_above(fitted$X, radii[observed] > 0), given)
  }
  is_cut <- any(vapply(draws, `[[`, NA, "is_cut"))
  caption <- shadow_caption(
    slice_phrase(details),
    if (is_cut) paste(format_count(most_shown_thinned), "of the thinned events")
  )
  ribbons <- rep(list(ribbon), length(all_fitted))
  draw_maps(details, lapply(all_fitted, pattern_region), draw, given, key, ribbons, caption)
}

slice_phrase <- function(details) {
  centres <- unique(lapply(details$patterns, function(X) window_centre(X$window)[-(1:2)]))
  if (length(centres) > 1) {
    "a slice through the centre of each box"
  } else if (length(centres[[1]]) > 0) {
    places <- paste(names(centres[[1]]), "=", format_number(centres[[1]], 4), collapse = ", ")
    paste("a slice at", places)
  }
}

# The distance of each point from the plane of the first two axes through the window's centre.
off_slice <- function(X) {
  offsets <- Map(`-`, points_of(X), window_centre(X$window))[-(1:2)]
  sqrt(Reduce(`+`, lapply(offsets, `^`, 2), numeric(X$n)))
}

# Cut off at the frame.
draw_discs <- function(X, radii, shades, order) {
  order <- order[radii[order] > 0]
  if (length(order) > 0) {
    # Setting `xpd` first keeps the next call from undoing the clip.
    graphics::points(NA, NA, xpd = FALSE)
    do.call(graphics::clip, as.list(c(X$window$xrange, X$window$yrange)))
    graphics::symbols(
      X$x[order], X$y[order],
      circles = radii[order], inches = FALSE, add = TRUE, fg = NA, bg = shades[order]
    )
    do.call(graphics::clip, as.list(graphics::par("usr")))
  }
}
