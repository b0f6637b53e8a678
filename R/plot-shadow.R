# The plot of the shadow, which shows one posterior draw of the latent variables. The shadow on a
# line is drawn in plot-line.R.
#
# The survivors are the events that were not deleted, and the thinned events are those that were. A
# survivor's shadow is where and when it can delete younger events. Its kernel is the probability of
# deletion by distance, and any core is a distance within which deletion is certain. An unseen
# survivor is not in the data: it was missed, or it lies in the margin that `edge = "open"` adds
# round the window. `pattern_region()` is the window with any such margin.
#
# A `state` holds a pattern's latent variables at one draw, with that draw's `row` in the fit, and
# the state of each type in `types`. `details` is what a fit holds besides its draws, such as its
# patterns and models. `fitted` is a list of one pattern `X` of a fit, or of one type's points in
# it, with its `model` and its `layout`, the window in the sampler's units. `given` is the list of
# the user's graphical parameters. A style is a list of graphical parameters, a `key` is a legend as
# a named list of styles, and a ribbon is a colour scale.

most_shown_thinned <- 5000

# The last posterior draw for which the fit kept a pattern's latent variables, as a list:
# * `survivors` is a pattern of their true locations. The first `observed` of them are in the data,
#   and the others are unseen.
# * `times`, `radii`, `cores` and `types` have each survivor's birth time, the distance at which its
#   kernel ends, the radius of its core, and the index of any type. The kernel is the one by which
#   the survivor deletes its own type.
# * `profiles` has the `kernel_profile()` of each type.
# * `thinned` is a pattern of up to `most` thinned events, and `is_cut` says whether there were
#   more.
shadow_draw <- function(fit, details, fitted, most) {
  state <- utils::tail(pattern_snapshots(fit, details, fitted), 1)[[1]]
  unseen <- unseen_survivors(state, fit, details, fitted)
  # The "times" or the "radii" of the points in the data.
  observed <- function(what) drop(point_values(list(state), what, fit, details, fitted))
  counts <- thinned_counts(state)
  shown <- floor(counts * min(1, most / max(1, sum(counts))))
  # A state holds only the number of each type's thinned events, as the last of its `values`.
  # `thinned_patterns()` simulates that many, so a lower number gives fewer.
  state$types <- Map(function(type_state, count) {
    type_state$values[length(type_state$values)] <- count
    type_state
  }, state$types, shown)
  types <- if (!is.null(fitted$model$types)) sampled_types(state, details, fitted)
  times <- observed("times")
  # A point of the data has no birth time if it is spurious in this draw.
  real <- which(!is.na(times))
  locations <- subset_points(points_of(true_locations(state, details, fitted)), real)
  types <- if (!is.null(types)) c(types[real], unseen$types)
  values <- pattern_values(fit, details, fitted)[state$row, , drop = FALSE]
  kernels <- lapply(seq_len(type_count(fitted$model)), function(type) {
    kernel_between(fitted$model, type, type)
  })
  # Each type gets a data frame with one row, which has its kernel's parameters in this draw.
  draws <- lapply(kernels, kernel_draws, values = values, fitted = fitted)
  cores <- vapply(draws, `[[`, 0, "core")
  # A disc has from 6 to 24 rings, with the aim of about 30,000 in all.
  rings <- min(24, max(6, floor(3e4 / (1 + length(real)))))
  # A kernel's support is the distance at which it ends, as a multiple of its radius.
  supports <- vapply(kernels, function(kernel) shape_of(kernel$repulsion)$support, 0)
  of_points <- function(by_type) {
    rep_len(if (length(types) > 0) by_type[types] else by_type, length(c(real, unseen$times)))
  }
  list(
    survivors = new_pattern(Map(c, locations, unseen$locations), pattern_region(fitted)),
    cores = of_points(cores), times = c(times[real], unseen$times),
    radii = c(observed("radii")[real], unseen$radii) * of_points(supports),
    types = types, observed = length(real), profiles = Map(kernel_profile, kernels, draws, rings),
    thinned = thinned_patterns(list(state), details, fitted)[[1]], is_cut = sum(counts) > most
  )
}

# The shape of a kernel, as its relative height in each of a number of `rings` of equal width, from
# the centre to where the kernel ends. `draw` has the kernel's parameters. A kernel with no `shape`
# is constant over its disc, and has one ring.
kernel_profile <- function(kernel, draw, rings) {
  repulsion <- kernel$repulsion
  middles <- (seq_len(rings) - 0.5) / rings
  if (is.null(repulsion$shape)) {
    1
  } else if (is_estimated(repulsion)) {
    as.vector(estimated_heights(replace(draw, "radius", 1), middles))
  } else {
    given_heights(repulsion$shape, middles * repulsion$shape$support)
  }
}

# A data frame of the rings that shade a `shadow_draw()`, in the order of drawing, so that the
# oldest point's are last. Each ring has the index of its `point`, and its inner and outer radii
# `from` and `to`. Its `col` is that point's colour in `shades`, made more transparent where the
# kernel is lower. A core is one more ring, over the others.
shadow_rings <- function(draw, shades) {
  count <- length(draw$times)
  profiles <- draw$profiles[if (length(draw$types) > 0) draw$types else rep(1, count)]
  sizes <- lengths(profiles)
  point <- rep(seq_len(count), sizes)
  widths <- (draw$radii / sizes)[point]
  rings <- data.frame(
    point = c(point, seq_len(count)), from = c(widths * (sequence(sizes) - 1), numeric(count)),
    to = c(widths * sequence(sizes), draw$cores), height = c(unlist(profiles), rep(1, count))
  )
  rings <- rings[rings$to > 0 & rings$height > 0, ]
  rgba <- grDevices::col2rgb(rep_len(shades, count)[rings$point], alpha = TRUE) / 255
  rings$col <- grDevices::rgb(rgba[1, ], rgba[2, ], rgba[3, ], rgba[4, ] * rings$height)
  rings[order(-draw$times[rings$point]), ]
}

# The `locations`, `times`, `radii` and `types` of the survivors that were missed or are beyond an
# open edge.
unseen_survivors <- function(state, fit, details, fitted) {
  model <- fitted$model
  axes <- fitted$layout$axes
  # The missed survivors are held with the state of the recorded points.
  recorded <- records_by_type(state, details, fitted)
  # Each survivor is a run of numbers in the sampler's units: its coordinates, birth time and
  # radius.
  pack <- function(type_state, records) c(as.double(type_state$unseen), t(records$missed))
  packed <- Map(pack, state$types, recorded)
  rows <- matrix(unlist(packed), ncol = axes + 2, byrow = TRUE)
  locations <- points_of(restore_points(asplit(rows, 2), fitted$layout, pattern_region(fitted)))
  types <- rep(seq_along(packed), lengths(packed) / (axes + 2))
  radii <- rows[, axes + 2] * model$scale
  # With types or a formula for the repulsion, the radii are computed from the kernels' parameters
  # and from the `terms` of any formula, which may depend on a survivor's location and marks.
  if (has_table(model) && length(types) > 0) {
    # An unseen survivor takes its marks from a pool of observed ones. The state holds a uniform
    # number for each survivor, in `shares` or `fractions`, which picks its row of the pool.
    marks_of <- function(type_state, records, type) {
      marks <- unseen_pool(model, fitted$position, type)
      fractions <- c(type_state$shares, records$fractions)
      subset_marks(marks, pool_rows(fractions, NROW(marks)))
    }
    marks <- stack_marks(Map(marks_of, state$types, recorded, seq_along(packed)))
    terms <- table_terms(model$table, fitted$position, locations, marks, fill = TRUE)
    values <- pattern_values(fit, details, fitted)[state$row, , drop = FALSE]
    by_type <- split(seq_along(types), factor(types, seq_along(packed)))
    radii <- drop(within_type_radii(values, model, terms, by_type))
  }
  list(
    locations = locations, times = data_times(rows[, axes + 1], fitted), radii = radii,
    types = types
  )
}

# A translucent colour for each type, or NULL if there are no types.
type_shades <- function(details, given, opacity = 0.35) {
  types <- details$models[[1]]$types
  if (!is.null(types)) {
    count <- length(types)
    palette <- if (count <= 6) colours$chains else grDevices::hcl.colors(count, "Dark 3")
    palette <- rep_len(given[["col"]] %||% palette, count)
    stats::setNames(grDevices::adjustcolor(palette, opacity), types)
  }
}

# A solid colour and a symbol for each type, or NULL if there are no types.
type_styles <- function(details, given) {
  solid <- type_shades(details, given, opacity = 1)
  symbols <- rep_len(given[["pch"]] %||% c(16, 17, 15, 18), length(solid))
  if (!is.null(solid)) Map(function(col, pch) list(col = col, pch = pch), solid, symbols)
}

# A `style` for some points, in which the graphical parameters named in `parts` become vectors with
# each point's value. A point takes that value from the element of `styles` for its type. If the
# points have no `types`, the style is unchanged.
style_by_type <- function(style, types, styles, parts = "col") {
  for (part in if (length(types) > 0) parts) {
    style[[part]] <- unlist(lapply(styles, `[[`, part))[as.integer(types)]
  }
  style
}

# The legend's entries for the observed, thinned and unseen events. With types there is no entry for
# the observed points, since each type has its own.
shadow_key <- function(details, given) {
  model <- details$models[[1]]
  has_unseen <- is_open(model) || "n_missed" %in% record_counts(model)
  has_types <- !is.null(model$types)
  list(
    observed = if (!has_types) point_style(given, col = colours$data, pch = 16),
    thinned = list(
      col = if (has_types) "grey30" else colours$thinned, pch = 4, lwd = given[["lwd"]] %||% 1.5
    ),
    unseen = if (has_unseen) list(col = colours$data, pch = 1)
  )
}

# Draws the survivors and the thinned events of a `shadow_draw()`, at the plot's coordinates
# `survivors` and `thinned`. Each is a list of `x` and `y`, where `x` is NA for a point that is not
# shown.
draw_shadow_points <- function(draw, survivors, thinned, details, given) {
  key <- shadow_key(details, given)
  styles <- type_styles(details, given)
  thinned_types <- if (!is.null(styles)) mark_frame(draw$thinned$marks)[["type"]]
  is_seen <- seq_along(survivors$x) <= draw$observed
  count <- sum(is_on_panel(survivors$x), na.rm = TRUE)
  draw_some <- function(which, style, parts) {
    style <- style_by_type(style, draw$types[which], styles, parts)
    draw_points(survivors$x[which], survivors$y[which], style, given, count)
  }
  crosses <- style_by_type(key$thinned, thinned_types, styles)
  # Thinned events have the colours of their types too, and must not outshine the survivors.
  if (!is.null(styles)) crosses$col <- grDevices::adjustcolor(crosses$col, 0.5)
  draw_points(thinned$x, thinned$y, crosses, given, sum(is_on_panel(thinned$x), na.rm = TRUE))
  draw_some(!is_seen, key$unseen, "col")
  draw_some(is_seen, key$observed, c("col", "pch"))
}

shadow_caption <- function(...) paste0(paste(c("One posterior draw", ...), collapse = "; "), ".")

# Maps each pattern's survivors with their discs, and its thinned events. A disc is coloured by
# type, or without types by birth time. In three or more dimensions the map is a slice through the
# centre.
plot_shadows <- function(fit, details, given) {
  all_fitted <- all_fitted_patterns(details)
  draws <- lapply(all_fitted, shadow_draw, fit = fit, details = details, most = most_shown_thinned)
  col <- grDevices::adjustcolor(given[["col"]] %||% grDevices::hcl.colors(128, "viridis"), 0.35)
  ribbon <- list(limits = birth_period(all_fitted[[1]]), col = col, label = "birth time")
  steps <- seq(ribbon$limits[1], ribbon$limits[2], length.out = length(col) + 1)
  key <- c(shadow_key(details, given), type_styles(details, given))
  by_type <- type_shades(details, given, opacity = 1)
  draw_panel <- function(k) {
    fitted <- all_fitted[[k]]
    draw <- draws[[k]]
    X <- planar_projection(draw$survivors)
    offsets <- distance_from_slice(draw$survivors)
    # The radii of the circles in which the slice cuts balls round some of the survivors.
    in_slice <- function(radii, points) sqrt(pmax(0, radii^2 - offsets[points]^2))
    radii <- in_slice(draw$radii, TRUE)
    shades <- if (is.null(by_type)) {
      col[findInterval(draw$times, steps, all.inside = TRUE)]
    } else {
      type_shades(details, given, type_opacity(X$window, radii))[draw$types]
    }
    rings <- shadow_rings(draw, shades)
    rings[c("from", "to")] <- lapply(rings[c("from", "to")], in_slice, rings$point)
    draw_rings(X, rings)
    if (!is.null(by_type)) {
      outlines <- type_shades(details, given, opacity = 0.5)[draw$types]
      draw_rings(X, data.frame(point = seq_len(X$n), from = 0 * radii, to = radii), outlines)
    }
    hide <- function(X, is_shown) list(x = replace(X$x, !is_shown, NA), y = X$y)
    # A thinned event is shown if its distance from the slice is at most a quarter of the model's
    # `scale`, the mean spacing of the points. A survivor is shown if its ball meets the slice.
    thinned <- hide(draw$thinned, distance_from_slice(draw$thinned) <= fitted$model$scale / 4)
    draw_pattern(planar_projection(fitted$X, FALSE), given)
    draw_shadow_points(draw, hide(X, radii > 0 | offsets == 0), thinned, details, given)
  }
  is_cut <- any(vapply(draws, `[[`, NA, "is_cut"))
  caption <- shadow_caption(
    if (!is.null(by_type)) "each disc is a point's reach over its own type", slice_phrase(details),
    if (is_imperfect(details$models[[1]])) "the true pattern", shading_phrase(details),
    if (is_cut) paste(format_count(most_shown_thinned), "of the thinned events")
  )
  ribbons <- if (is.null(by_type)) rep(list(ribbon), length(all_fitted))
  regions <- lapply(all_fitted, pattern_region)
  draw_maps(panel_titles(details), regions, draw_panel, given, key, ribbons, caption)
}

# The opacity of the types' discs, which falls as more discs overlap, so that their colours do not
# blend. `depth` is the mean number of discs that cover a location.
type_opacity <- function(window, radii) {
  depth <- pi * sum(radii^2) / window_volume(window)
  min(0.22, 0.15 / depth)
}

# The phrases of the caption that explain why the shade varies within a disc, if it does.
shading_phrase <- function(details) {
  has_shape <- function(kernel) !is.null(kernel$repulsion$shape)
  c(
    if (any(vapply(kernels_of(details$models[[1]]), has_shape, NA))) "shade fades with the kernel",
    if (has_any_core(details)) "the cores are darker"
  )
}

# The phrase of the caption that says where the slice is, or NULL for planar patterns.
slice_phrase <- function(details) {
  centres <- unique(lapply(details$patterns, function(X) window_centre(X$window)[-(1:2)]))
  if (length(centres) > 1) {
    "a slice through the centre of each box"
  } else if (length(centres[[1]]) > 0) {
    locations <- paste(names(centres[[1]]), "=", format_number(centres[[1]], 4), collapse = ", ")
    paste("a slice at", locations)
  }
}

# The distance of each point from the plane of the first two axes through the window's centre.
distance_from_slice <- function(X) {
  offsets <- Map(`-`, points_of(X), window_centre(X$window))[-(1:2)]
  sqrt(Reduce(`+`, lapply(offsets, `^`, 2), numeric(X$n)))
}

# Fills some `shadow_rings()` round the points of `X`, clipped to the rectangle that bounds its
# window. If `outlines` gives a colour for each point, and the rings are whole discs with no `col`,
# only their outlines are drawn.
draw_rings <- function(X, rings, outlines = NULL) {
  rings <- rings[rings$to > rings$from, ]
  if (nrow(rings) == 0) {
    return(invisible())
  }
  # Setting `xpd` first keeps the next call from undoing the clip.
  graphics::points(NA, NA, xpd = FALSE)
  do.call(graphics::clip, as.list(c(X$window$xrange, X$window$yrange)))
  if (all(rings$from == 0)) {
    graphics::symbols(
      X$x[rings$point], X$y[rings$point], circles = rings$to, inches = FALSE, add = TRUE,
      fg = outlines[rings$point] %||% NA, bg = rings$col %||% NA, lwd = 0.7
    )
  } else {
    # A ring is a polygon that goes round its outer circle, and back round its inner one.
    turns <- exp(2i * pi * (0:36) / 36)
    corners <- rbind(outer(turns, rings$to), outer(rev(turns), rings$from), NA)
    centres <- complex(real = X$x, imaginary = X$y)[rings$point]
    corners <- corners + rep(centres, each = nrow(corners))
    graphics::polygon(c(Re(corners)), c(Im(corners)), col = rings$col, border = NA)
  }
  do.call(graphics::clip, as.list(graphics::par("usr")))
}
