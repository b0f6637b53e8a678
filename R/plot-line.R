# The plots of a pattern on a line: its intensity, its random field and its shadow.
#
# The survivors are the events that were not deleted, and the thinned events are those that were. A
# survivor's shadow is where and when it can delete younger events. A train is a pattern on a line,
# such as a neuron's spikes, whose events are born in the order of their positions.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is a
# list of one pattern `X` of a fit, or of one type's points in it, with its `model`, its `intensity`
# and its `layout`, which is its window in the sampler's units. `types` names the types to show, or
# is NULL for all. A view is a list of what a plot shows, computed but not yet drawn. A panel is a
# list of the limits, axis labels and title of one subplot. `given` is the list of the user's
# graphical parameters.

# The most observed events in a plot of shadows or of true locations, unless the user sets `xlim`.
most_shown_events <- 25

line_panel <- function(fitted, title, ...) {
  list(xlab = with_unit("position", length_unit(fitted$X)), main = title, ...)
}

# The view of the primary intensity, which is the rate of events before any deletion.
line_intensity_view <- function(fit, details, types) {
  curve_at <- function(fitted, points) {
    # Pointwise intervals need only each location's marginal distribution. Any random part of the
    # intensity uses a generator fixed by the draw's index, `row`, so the plot is always the same.
    at <- intensity_at(fitted$intensity, points, fitted$layout, jointly = FALSE)
    function(draw) at(draw, post_fit_rng(details, fitted, draw$row))
  }
  line_view(fit, details, types, curve_at, intensity_label)
}

# The view of the Gaussian random field in the log intensity.
line_field_view <- function(fit, details, types) {
  curve_at <- function(fitted, points) field_at(fitted$intensity, points, fitted$layout)
  line_view(fit, details, types, curve_at, function(fitted) field_label)
}

# The view of a curve along the line, with a panel for each type of each pattern. The view's `bands`
# have the posterior mean and the pointwise 50% and 95% intervals at 200 locations, and its `rugs`
# have the positions of up to 2,000 events. `curve_at` takes `fitted` and the locations, and returns
# a function that gives the curve for one posterior draw. `label_of` takes `fitted`, and gives the
# label of the y axis.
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

# Draws a `line_view()`. `grid` is NULL, or the numbers of rows and columns of panels.
plot_line_curves <- function(view, grid, given) {
  key <- band_key(given)
  draw <- function(k) {
    draw_bands(view$bands[[k]]$x, view$bands[[k]], key)
    if (view$panels[[k]]$ylim[1] < 0) graphics::abline(h = 0, col = "grey50")
    graphics::rug(view$rugs[[k]], col = colours$data, quiet = TRUE)
  }
  draw_panels(view$panels, draw, given, key, aspect = 2, grid = grid)
}

# Plots the shadows in one posterior draw, as birth time against position. A survivor shades the
# positions near it, from its birth onwards. In a train, birth time is position, so a survivor
# shades the stretch that follows it.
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
  draw_panel <- function(k) {
    fitted <- all_fitted[[k]]
    # This draw has the `survivors`, with their birth `times`, `types`, `radii` and the radii of
    # their hard `cores`, and up to `most` `thinned` events, whose first mark is their birth time.
    draw <- shadow_draw(fit, details, fitted, most = 1e6)
    x <- draw$survivors$x
    shades <- if (is.null(fitted$model$types)) shade else type_shades(details, given)[draw$types]
    if (train) {
      heights <- draw_train(draw, fitted$model, shades, given)
    } else {
      # A ring is a range of distances from one survivor. Its colour fades with the probability of
      # deletion at those distances.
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
  caption <- shadow_caption(shading_phrase(details), first_events_phrase(details, given))
  draw_panels(panels, draw_panel, given, key, list(caption = caption), aspect = 2)
}

# Draws the survivors of a train and their shadows, with a row for each type, from the top. `draw`
# is from `shadow_draw()`, and `shades` are the colours of the shadows. Returns a list of two
# vectors: the y coordinates of the survivors, and those of the thinned events.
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
  # A shadow always covers its hard core, the distance within which deletion is certain.
  ends <- pmax(shadow_ends(draw, model), x + draw$cores)[at]
  graphics::rect(
    pmin(x[at] + rings$from, ends), low[at], pmin(x[at] + rings$to, ends), high[at],
    col = rings$col, border = NA
  )
  draw_with(graphics::segments, line_style(given, col = colours$data), x, low, x, high)
  list(rows, middles(mark_frame(draw$thinned$marks)[["type"]], draw$thinned$n))
}

# The position at which each survivor's shadow ends in a train, which is usually one radius after
# the survivor. In a renewal process only the latest survivor of a type deletes, so a shadow ends no
# later than the next survivor of its type.
shadow_ends <- function(draw, model) {
  x <- draw$survivors$x
  types <- if (is.null(model$types)) rep(1, length(x)) else draw$types
  # For the survivors of one type, the position of the next, or Inf if that does not end the shadow.
  latest_end <- function(rows) {
    type <- types[rows[1]]
    renews <- is_renewal(kernel_between(model, type, type)$repulsion)
    if (renews) c(sort(x[rows])[-1], Inf)[rank(x[rows], ties.method = "first")] else Inf + rows
  }
  pmin(x + draw$radii, stats::ave(as.double(seq_along(x)), types, FUN = latest_end))
}

# Words for a caption if only the first events of a pattern are shown, and otherwise NULL.
first_events_phrase <- function(details, given) {
  if (is.null(given[["xlim"]]) && any(vapply(details$patterns, `[[`, 0, "n") > most_shown_events)) {
    paste("the first", most_shown_events, "events")
  }
}

# The limits of the x axis that hold the first `most_shown_events` events, with a little room at an
# end of the window. The window includes any margin in which the model has unobserved events.
first_events <- function(fitted) {
  ends <- pattern_region(fitted)$ranges$x
  if (fitted$X$n <= most_shown_events) {
    return(grDevices::extendrange(ends, f = 0.02))
  }
  ends[2] <- mean(sort(fitted$X$x)[most_shown_events + 0:1])
  grDevices::extendrange(ends, f = c(0.02, 0))
}
