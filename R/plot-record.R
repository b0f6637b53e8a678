# The plot of a fit whose data were recorded with errors. It shows which records are probably
# spurious and where points were probably missed. If the model allows neither error, it shows where
# the rounded or displaced points truly lie.
#
# A record is a point as it appears in the data, which may be displaced or spurious. A missed point
# is a real point with no record. `states` are a pattern's latent variables at those posterior draws
# for which the fit kept them. The mean spacing, a model's `scale`, is the side of a segment, square
# or cube whose size is that of the window per point. On a line, `first_events()` gives the limits
# of an x axis that holds only the first few events.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is a
# list of one pattern `X` of a fit, or of one type's points in it, with its `model`. `given` is the
# list of the user's graphical parameters. `draw_panels()` and `draw_maps()` open each panel in
# turn, and call `draw` with its index. They take a legend as `key`, and colour scales as `ribbons`.

# The most draws of a record's true location that are shown.
most_shown_locations <- 40

# The standard deviation of the Gaussian kernel that smooths the missed points, in mean spacings.
missed_bandwidth <- 0.15
spurious_colour <- "#D55E00"

plot_records <- function(fit, details, given) {
  model <- details$models[[1]]
  if (!is_imperfect(model)) {
    abort(
      "model", "This plot shows the errors of an imperfect record, and the fit takes its record ",
      "as exact. Declare the errors with `imperfect()`, as the `observation` of the fit."
    )
  }
  # The record counts are "n_missed" and "n_spurious", each if the model allows that error.
  if (length(record_counts(model)) == 0) {
    return(plot_true_locations(fit, details, given))
  }
  all_fitted <- all_fitted_patterns(details)
  # A pattern's belief has each record's posterior probability of being `spurious`, the number of
  # `draws`, and the `missed` points of all those draws together as one pattern.
  beliefs <- lapply(all_fitted, function(fitted) {
    states <- pattern_snapshots(fit, details, fitted)
    missed <- lapply(states, function(state) points_of(missed_pattern(state, details, fitted)))
    list(
      spurious = spurious_probabilities(states, details, fitted), draws = length(states),
      missed = new_pattern(do.call(Map, c(c, unname(missed))), fitted$X$window)
    )
  })
  on_line <- dimension(details$patterns[[1]]$window) == 1
  (if (on_line) plot_line_records else plot_record_maps)(all_fitted, beliefs, details, given)
}

# Plots each record as a cross, among posterior draws of its true location, which are coloured by
# any type. On a line, each draw has its own height.
plot_true_locations <- function(fit, details, given) {
  all_fitted <- all_fitted_patterns(details)
  on_line <- dimension(details$patterns[[1]]$window) == 1
  styles <- type_styles(details, given)
  shade <- grDevices::adjustcolor((given[["col"]] %||% colours$posterior)[1], 0.4)
  key <- list(
    record = list(col = colours$data, pch = 3),
    `true place` = list(col = if (is.null(styles)) shade else "grey50", pch = 16)
  )
  draw <- function(k) {
    fitted <- all_fitted[[k]]
    X <- fitted$X
    states <- pattern_snapshots(fit, details, fitted)
    states <- states[even_index_chooser(most_shown_locations)(length(states))]
    locations <- lapply(states, true_locations, details, fitted)
    along <- function(axis) as.double(unlist(lapply(locations, `[[`, axis), use.names = FALSE))
    heights <- if (on_line) {
      rep(seq_along(locations) / length(locations), each = X$n)
    } else {
      along("y")
    }
    types <- unlist(lapply(states, sampled_types, details, fitted))
    shades <- type_shades(details, given, opacity = 0.4)[types]
    graphics::points(along("x"), heights, col = shades %||% shade, pch = 16, cex = 0.45)
    # The pattern has no points selected, so only the window is drawn.
    if (!on_line) draw_pattern(planar_projection(X, FALSE), given)
    draw_points(X$x, if (on_line) 0 * X$x else X$y, key$record, given)
  }
  key <- c(key, lapply(styles, replace, "pch", 16))
  caption <- c(
    "Posterior draws of the true places", if (on_line) first_events_phrase(details, given),
    if (dimension(details$patterns[[1]]$window) > 2) "seen from above"
  )
  caption <- paste0(paste(caption, collapse = "; "), ".")
  titles <- panel_titles(details)
  if (on_line) {
    panels <- lapply(seq_along(all_fitted), function(k) {
      limits <- first_events(all_fitted[[k]])
      line_panel(all_fitted[[k]], titles[k], xlim = limits, ylim = 0:1, ylab = "draw", yaxt = "n")
    })
    draw_panels(panels, draw, given, key, list(caption = caption), aspect = 2)
  } else {
    draw_maps(titles, lapply(details$patterns, `[[`, "window"), draw, given, key, NULL, caption)
  }
}

# The style of a ring whose area is in proportion to a record's probability of being spurious.
spurious_style <- function(probability) {
  list(col = spurious_colour, pch = 1, lwd = 2, cex = 3 * sqrt(probability))
}

# Maps the intensity of the missed points, under the records. A record is ringed if its probability
# of being spurious is at least 0.1.
plot_record_maps <- function(all_fitted, beliefs, details, given) {
  images <- Map(missed_image, beliefs, all_fitted)
  counts <- record_counts(details$models[[1]])
  ribbon <- list(
    limits = given[["zlim"]] %||% c(0, max(vapply(images, max, 0), 1e-300)),
    col = given[["col"]] %||% intensity_palette(),
    label = with_unit(
      "missed points", parameter_units("lambda", planar_projection(all_fitted[[1]]$X)$window)
    )
  )
  by_type <- type_shades(details, given, opacity = 1)
  draw <- function(k) {
    X <- planar_projection(all_fitted[[k]]$X)
    if ("n_missed" %in% counts) draw_image(images[[k]], ribbon)
    draw_pattern(X, given)
    types <- point_types(all_fitted[[k]])
    if (!is.null(types)) draw_points(X$x, X$y, list(col = by_type[types], pch = 16), given)
    shown <- beliefs[[k]]$spurious >= 0.1
    draw_with(
      graphics::points, spurious_style(beliefs[[k]]$spurious[shown]), X$x[shown], X$y[shown]
    )
  }
  key <- if ("n_spurious" %in% counts) {
    stats::setNames(lapply(c(0.1, 0.5, 1), spurious_style), c("10%", "50%", "100% spurious"))
  }
  key <- c(key, lapply(by_type, function(col) list(col = col, pch = 16)))
  ribbons <- if ("n_missed" %in% counts) rep(list(ribbon), length(images))
  windows <- lapply(all_fitted, function(fitted) fitted$X$window)
  caption <- if (is_box(windows[[1]])) "Seen from above."
  draw_maps(panel_titles(details), windows, draw, given, key, ribbons, caption)
}

# An image of the posterior mean number of missed points per unit area, smoothed by a kernel.
missed_image <- function(belief, fitted) {
  counts <- spatstat.geom::pixellate(planar_projection(belief$missed), dimyx = 128)
  counts <- counts / (belief$draws * counts$xstep * counts$ystep)
  spatstat.explore::blur(
    counts, missed_bandwidth * fitted$model$scale, normalise = TRUE, bleed = FALSE
  )
}

# Plots the records on a line, each with a bar as high as its probability of being spurious. A
# shaded curve shows the posterior mean number of missed events within a quarter of the mean
# spacing. That number is small, and so is about the probability that there is one.
plot_line_records <- function(all_fitted, beliefs, details, given) {
  panels <- lapply(seq_along(all_fitted), function(k) {
    limits <- first_events(all_fitted[[k]])
    line_panel(
      all_fitted[[k]], panel_titles(details)[k], xlim = limits, ylim = 0:1, ylab = "probability"
    )
  })
  key <- list(
    record = point_style(given, col = colours$data, pch = 16),
    spurious = line_style(given, col = spurious_colour, lwd = 2),
    `a missed event nearby` = fill_style(given[["col"]] %||% colours$bars)
  )
  draw <- function(k) {
    x <- all_fitted[[k]]$X$x
    ends <- given[["xlim"]] %||% panels[[k]]$xlim
    at <- seq(ends[1], ends[2], length.out = 601)
    # The number of missed events in all the draws, up to `by` mean spacings past each location.
    below <- function(by) {
      findInterval(at + by * all_fitted[[k]]$model$scale, sort(beliefs[[k]]$missed$x))
    }
    draw_band(at, 0 * at, pmin(1, (below(0.25) - below(-0.25)) / beliefs[[k]]$draws), key[[3]]$col)
    draw_with(graphics::segments, key$spurious, x, 0 * x, x, beliefs[[k]]$spurious)
    draw_points(x, 0 * x, key$record, given)
  }
  caption <- paste(
    c("Nearby is within a quarter of the mean spacing", first_events_phrase(details, given)),
    collapse = "; "
  )
  draw_panels(panels, draw, given, key, list(caption = paste0(caption, ".")), aspect = 2)
}
