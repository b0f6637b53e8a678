# The plots of a pattern on a line.
#
# A survivor's shadow is where and when it can delete younger events. `fitted` is one pattern of a
# fit, or one type of that pattern, with its model. A view is what a plot shows, computed but not
# yet drawn. `given` is the list of the user's graphical parameters. A train is a pattern on a line
# whose events are born in the order of their positions.

# The most events that a shadow shows, unless the user sets `xlim`.
shown_events <- 25

line_panel <- function(fitted, title, ...) {
  list(xlab = with_unit("position", length_unit(fitted$X)), main = title, ...)
}

line_intensity_view <- function(fit, details, types) {
  curve_at <- function(fitted, points) {
    at <- intensity_at(fitted$intensity, points, fitted$layout, FALSE)
    function(draw) at(draw, post_fit_rng(details, fitted, draw$row))
  }
  line_view(fit, details, types, curve_at, intensity_label)
}

line_field_view <- function(fit, details, types) {
  curve_at <- function(fitted, points) field_at(fitted$intensity, points, fitted$layout)
  line_view(fit, details, types, curve_at, function(fitted) field_label)
}

# A view of bands, with a panel for each type of each pattern, and the points as its rug. `curve_at`
# gives a function of a draw, and `label_of` the label of the axis.
line_view <- function(fit, details, types, curve_at, label_of) {
  all_fitted <- fitted_subpatterns(details, types)
  locations <- lapply(all_fitted, function(fitted) box_lattice(fitted$X$window, 200))
  bands_of <- function(fitted, points) {
    curves <- lapply(predicted_draws(fit, details, fitted), curve_at(fitted, points))
    band_frame(points$x, do.call(cbind, curves))
  }
  bands <- Map(bands_of, all_fitted, locations)
  panels <- lapply(seq_along(all_fitted), function(k) {
    line_panel(
      all_fitted[[k]], names(all_fitted)[k],
      xlim = all_fitted[[k]]$X$window$ranges$x, ylab = label_of(all_fitted[[k]]),
      ylim = range(0, bands[[k]][c("lower", "upper", "mean")])
    )
  })
  rugs <- lapply(all_fitted, function(fitted) fitted$X$x[even_index_chooser(2000)(fitted$X$n)])
  list(panels = share_limits(panels, "ylim"), bands = bands, rugs = rugs)
}

plot_line_curves <- function(view, grid, given) {
  key <- band_key(given)
  draw <- function(k) {
    draw_bands(view$bands[[k]]$x, view$bands[[k]], key)
    if (view$panels[[k]]$ylim[1] < 0) graphics::abline(h = 0, col = "grey50")
    graphics::rug(view$rugs[[k]], col = colours$data, quiet = TRUE)
  }
  draw_panels(view$panels, draw, given, key, aspect = 2, grid = grid)
}

# Plots birth time against position. An event shades what is near it and later. In a train, an event
# shades what follows it.
plot_line_shadows <- function(fit, details, given) {
  all_fitted <- all_fitted_patterns(details)
  train <- is_train(details$models[[1]])
  panels <- lapply(seq_along(all_fitted), function(k) {
    fitted <- all_fitted[[k]]
    line_panel(
      fitted, panel_titles(details)[k],
      xlim = first_events(fitted), xaxs = "i",
      ylim = if (train) c(0, 1) else birth_period(fitted),
      ylab = if (train) "" else "birth time", yaxt = if (train) "n" else "s"
    )
  })
  key <- c(shadow_key(details, given), type_styles(details, given))
  shade <- grDevices::adjustcolor((given[["col"]] %||% colours$bars)[1], 0.45)
  draw <- function(k) {
    fitted <- all_fitted[[k]]
    draw <- shadow_draw(fit, details, fitted, most = 1e6)
    x <- draw$survivors$x
    shades <- if (is.null(fitted$model$types)) shade else type_shades(details, given)[draw$types]
    if (train) {
      heights <- draw_train(draw, fitted$model, shades, given)
    } else {
      rings <- shadow_rings(draw, shades)
      end <- rep(birth_period(fitted)[2], nrow(rings))
      for (side in c(-1, 1)) {
        graphics::rect(
          x[rings$point] + side * rings$from, draw$times[rings$point],
          x[rings$point] + side * rings$to, end, col = rings$col, border = NA
        )
      }
      draw_with(graphics::abline, line_style(given, col = "grey30"), v = fitted$X$window$ranges$x)
      heights <- list(draw$times, mark_frame(draw$thinned$marks)[[1]])
    }
    thinned <- list(x = draw$thinned$x, y = heights[[2]])
    draw_shadow_points(draw, list(x = x, y = heights[[1]]), thinned, details, given)
  }
  caption <- shadow_caption(shading_phrase(details), cut_phrase(details, given))
  draw_panels(panels, draw, given, key, list(caption = caption), aspect = 2)
}

# Draws a train, with a row for each type, from the top. Returns the heights of the survivors and
# the thinned events.
draw_train <- function(draw, model, shades, given) {
  x <- draw$survivors$x
  middles <- function(types, count) {
    1 - (rep_len(if (length(types) > 0) as.integer(types) else 1, count) - 0.5) / type_count(model)
  }
  rows <- middles(draw$types, length(x))
  low <- rows - 0.5 / type_count(model)
  high <- rows + 0.5 / type_count(model)
  rings <- shadow_rings(draw, shades)
  at <- rings$point
  ends <- pmax(shadow_ends(draw, model), x + draw$cores)[at]
  graphics::rect(
    pmin(x[at] + rings$from, ends), low[at], pmin(x[at] + rings$to, ends), high[at],
    col = rings$col, border = NA
  )
  draw_with(graphics::segments, line_style(given, col = colours$data), x, low, x, high)
  list(rows, middles(mark_frame(draw$thinned$marks)[["type"]], draw$thinned$n))
}

# Where the shadow of each event in a train ends. In a renewal process, a shadow ends no later than
# the next event of its type.
shadow_ends <- function(draw, model) {
  x <- draw$survivors$x
  types <- if (is.null(model$types)) rep(1, length(x)) else draw$types
  latest_end <- function(rows) {
    type <- types[rows[1]]
    renews <- is_renewal(kernel_between(model, type, type)$repulsion)
    if (renews) c(sort(x[rows])[-1], Inf)[rank(x[rows], ties.method = "first")] else Inf + rows
  }
  pmin(x + draw$radii, stats::ave(as.double(seq_along(x)), types, FUN = latest_end))
}

cut_phrase <- function(details, given) {
  if (is.null(given[["xlim"]]) && any(vapply(details$patterns, `[[`, 0, "n") > shown_events)) {
    paste("the first", shown_events, "events")
  }
}

# The stretch of the line that holds the first `shown_events` events, with a little room at an end
# of the window.
first_events <- function(fitted) {
  ends <- pattern_region(fitted)$ranges$x
  if (fitted$X$n <= shown_events) {
    return(grDevices::extendrange(ends, f = 0.02))
  }
  ends[2] <- mean(sort(fitted$X$x)[shown_events + 0:1])
  grDevices::extendrange(ends, f = c(0.02, 0))
}
