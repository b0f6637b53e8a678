# The shadow: one draw of the latent variables. Its form on a line is in plot-line.R.

most_shown_thinned <- 5000

# The last kept draw of a pattern: its `survivors`, with any unseen ones after the `observed`
# number; their `times`, `radii`, `cores` and `types`; and up to `most` of its `thinned` events, and
# whether that `is_cut`.
shadow_draw <- function(fit, details, fitted, most) {
  state <- utils::tail(pattern_snapshots(fit, details, fitted), 1)[[1]]
  unseen <- unseen_survivors(state, fit, details, fitted)
  observed <- function(what) drop(point_values(list(state), what, fit, details, fitted))
  counts <- thinned_counts(state)
  shown <- floor(counts * min(1, most / max(1, sum(counts))))
  state$types <- Map(function(own, count) {
    replace(own, "values", list(replace(own$values, length(own$values), count)))
  }, state$types, shown)
  types <- point_types(fitted)
  times <- observed("times")
  real <- which(!is.na(times))
  places <- subset_points(points_of(true_places(state, details, fitted)), real)
  types <- c(as.integer(types)[real][!is.null(types)], unseen$types)
  values <- pattern_values(fit, details, fitted)[state$row, , drop = FALSE]
  core_of <- function(type) {
    kernel_draws(values, fitted, kernel_between(fitted$model, type, type))$core
  }
  cores <- vapply(seq_len(type_count(fitted$model)), core_of, 0)
  list(
    survivors = new_pattern(Map(c, places, unseen$places), pattern_region(fitted)),
    cores = rep_len(if (length(types) > 0) cores[types] else cores, length(c(real, unseen$times))),
    times = c(times[real], unseen$times), radii = c(observed("radii")[real], unseen$radii),
    types = types, observed = length(real),
    thinned = thinned_patterns(list(state), details, fitted)[[1]], is_cut = sum(counts) > most
  )
}

# The `places`, `times`, `radii` and `types` of those that were missed or are beyond an open edge.
unseen_survivors <- function(state, fit, details, fitted) {
  model <- fitted$model
  axes <- fitted$layout$axes
  recorded <- types_by_record(state, details, fitted)
  packed <- Map(function(own, more) c(as.double(own$unseen), t(more$missed)), state$types, recorded)
  rows <- matrix(unlist(packed), ncol = axes + 2, byrow = TRUE)
  places <- points_of(restore_points(asplit(rows, 2), fitted$layout, pattern_region(fitted)))
  types <- rep(seq_along(packed), lengths(packed) / (axes + 2))
  radii <- rows[, axes + 2] * model$scale
  if (has_table(model) && length(types) > 0) {
    marks_of <- function(own, more, type) {
      marks <- unseen_pool(model, fitted$position, type)
      subset_marks(marks, pmin(NROW(marks), 1 + floor(c(own$shares, more$shares) * NROW(marks))))
    }
    marks <- stack_marks(Map(marks_of, state$types, recorded, seq_along(packed)))
    terms <- table_terms(model$table, fitted$position, places, marks, fill = TRUE)
    values <- pattern_values(fit, details, fitted)[state$row, , drop = FALSE]
    by_type <- split(seq_along(types), factor(types, seq_along(packed)))
    radii <- drop(own_radii(values, model, terms, by_type))
  }
  list(places = places, times = data_times(rows[, axes + 1], fitted), radii = radii, types = types)
}

# A translucent colour for each type, or NULL if there are none.
type_shades <- function(details, given, opacity = 0.35) {
  types <- details$models[[1]]$types
  if (!is.null(types)) {
    count <- length(types)
    palette <- if (count <= 6) colours$chains else grDevices::hcl.colors(count, "Dark 3")
    palette <- rep_len(given[["col"]] %||% palette, count)
    stats::setNames(grDevices::adjustcolor(palette, opacity), types)
  }
}

shadow_key <- function(details, given) {
  model <- details$models[[1]]
  has_unseen <- is_open(model) || "n_missed" %in% record_counts(model)
  key <- list(
    observed = point_style(given, col = colours$data, pch = 16),
    thinned = list(col = colours$thinned, pch = 4, lwd = given[["lwd"]] %||% 1.5),
    unseen = if (has_unseen) list(col = colours$data, pch = 1)
  )
  c(key, lapply(type_shades(details, given), fill_style))
}

shadow_caption <- function(...) paste0(paste(c("One posterior draw", ...), collapse = "; "), ".")

plot_shadows <- function(fit, details, given) {
  all_fitted <- patterns_of_fit(details)
  draws <- lapply(all_fitted, shadow_draw, fit = fit, details = details, most = most_shown_thinned)
  col <- grDevices::adjustcolor(given[["col"]] %||% grDevices::hcl.colors(128, "viridis"), 0.35)
  ribbon <- list(limits = birth_period(all_fitted[[1]]), col = col, label = "birth time")
  steps <- seq(ribbon$limits[1], ribbon$limits[2], length.out = length(col) + 1)
  key <- shadow_key(details, given)
  by_type <- type_shades(details, given)
  draw <- function(k) {
    fitted <- all_fitted[[k]]
    draw <- draws[[k]]
    shades <- by_type[draw$types] %||% col[findInterval(draw$times, steps, all.inside = TRUE)]
    in_slice <- function(radii) sqrt(pmax(0, radii^2 - off_slice(draw$survivors)^2))
    radii <- in_slice(draw$radii)
    draw_discs(from_above(draw$survivors), radii, shades, order(-draw$times))
    draw_discs(from_above(draw$survivors), in_slice(draw$cores), shades, order(-draw$times))

    thinned <- from_above(draw$thinned, off_slice(draw$thinned) <= fitted$model$scale / 4)
    draw_points(thinned$x, thinned$y, key$thinned, given)
    observed <- seq_along(radii) <= draw$observed
    is_shown <- radii > 0 | off_slice(draw$survivors) == 0
    unseen <- from_above(draw$survivors, !observed & is_shown)
    draw_points(unseen$x, unseen$y, key$unseen, given, fitted$X$n)
    seen <- new_pattern(subset_points(points_of(draw$survivors), observed), fitted$X$window)
    draw_pattern(from_above(seen, is_shown[observed]), given)
  }
  is_cut <- any(vapply(draws, `[[`, NA, "is_cut"))
  caption <- shadow_caption(
    if (!is.null(by_type)) "each disc is a point's reach over its own type", slice_phrase(details),
    if (is_imperfect(details$models[[1]])) "the true pattern", core_phrase(details),
    if (is_cut) paste(format_count(most_shown_thinned), "of the thinned events")
  )
  ribbons <- if (is.null(by_type)) rep(list(ribbon), length(all_fitted))
  regions <- lapply(all_fitted, pattern_region)
  draw_maps(panel_titles(details), regions, draw, given, key, ribbons, caption)
}

core_phrase <- function(details) if (has_any_core(details)) "the cores are darker"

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
