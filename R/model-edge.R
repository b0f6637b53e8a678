# An open edge, beyond which the process goes on, so that unobserved points can delete points in the
# window. Those points lie in a margin round the window, called the band. A free edge has no points
# beyond it.
#
# A `model` holds the patterns that are fitted together, whose indices in the fit are its `members`.
# With an open edge it has a `band`, which holds the band's `width` and the `regions`: each
# pattern's window and band together. `inputs` has each pattern as it was read, as `X`, with its
# marks and data. `details` is what a fit holds besides its draws, such as its patterns and models.
# `fitted` is one pattern `X` of a fit, with its `model` and its `position` among that model's
# members.
#
# A kernel is the probability of deletion as a function of distance, and its reach is the distance
# beyond which it deletes next to nothing. A train is a pattern on a line whose events are born
# `in_order` of position. A window's frame is its bounding box, and a box is a window that is not
# planar.

# The number of iterations after warm-up in each chain of the short run that finds the band's width.
pilot_draws <- 200

is_open <- function(model) !is.null(model$band)

# Reads `edge` and `band`. With an open edge the inputs gain the attribute "band", which holds the
# width if the user gave one. An open edge rules out an exact Gaussian process, so each input also
# gains `needs_basis`, which names the argument to blame in the error message.
read_edge <- function(inputs, edge, band) {
  if (check_choice(edge, "edge", c("free", "open")) == "free") {
    if (!is.null(band)) abort("argument", "`band` has a meaning only with `edge = \"open\"`.")
    return(inputs)
  }
  if (!is.null(band)) band <- check_positive(band, "band")
  if (isTRUE(attr(inputs, "in_order"))) {
    abort(
      "model", "A train has only its start to be open, so `times = \"position\"` takes no `edge`. ",
      "Leave `edge` out. Earlier events cannot matter if `window` starts after a silence as long ",
      "as the repulsion can last."
    )
  }
  if (dimension(inputs[[1]]$X$window) > 3) {
    abort("model", "`edge = \"open\"` needs at most 3 dimensions. Use \"free\".")
  }
  inputs[] <- lapply(inputs, c, needs_basis = "edge = \"open\"")
  structure(inputs, band = list(width = band))
}

# The models of a fit, each with its band. They are built again, by calling `build` on the inputs,
# so that each intensity covers its whole region. `report` shows progress.
add_edge_bands <- function(details, inputs, build, cores, report) {
  new_band <- function(model, width) {
    regions <- lapply(details$patterns[model$members], function(X) grow_window(X$window, width))
    list(width = width, regions = unname(regions))
  }
  widths <- details$models[[1]]$band$width %||% find_band_widths(details, cores, report)
  bands <- Map(new_band, details$models, widths)

  regions <- do.call(c, lapply(bands, `[[`, "regions"))
  inputs[] <- Map(function(input, region) c(input, list(region = region)), inputs, regions)
  # The first build has already given any warnings about the input.
  models <- suppressWarnings(build(inputs), classes = "matern3_input_warning")
  Map(function(model, band) replace(model, "band", list(band)), models, bands)
}

# The default width of each model's band, from a short pilot run with a free edge that estimates the
# kernel. That run has a seed of its own, so the widths depend on the data and the priors alone.
find_band_widths <- function(details, cores, report) {
  details$models <- lapply(details$models, replace, "band", list(NULL))
  details$settings <- pilot_settings(details, pilot_draws, seed = 0)
  run <- run_chains(new_run(details), details, cores, function(...) report("Finding the band", 0))
  if (isTRUE(run$interrupted)) refuse_empty_run()
  pilot <- new_fit(run, details)
  details <- fit_details(pilot)
  of_pattern <- function(pattern) band_width(fitted_pattern_at(details, pattern), pilot, details)
  vapply(details$models, function(model) max(vapply(model$members, of_pattern, 0)), 0)
}

# The default width of one pattern's band, to two digits, from a `pilot` fit or a finished one. The
# first term is the distance at which the kernel falls for good below 1% of its peak, to hold the
# events that can delete an event in the window. The second is 1.25 times the kernel's integral over
# distance, to hold the events that can delete those.
band_width <- function(fitted, pilot, details) {
  kernel <- mean_kernel(pilot, details, fitted)
  last <- max(which(kernel$heights >= 0.01 * max(kernel$heights)))
  signif(kernel$distances[min(length(kernel$heights), last + 1)] + 1.25 * kernel$range, 2)
}

# The posterior mean of a pattern's kernel: its `heights` at some `distances`, and its integral over
# distance, which is called its `range`. If the kernel depends on types, marks or covariates,
# `furthest_values()` takes the one with the largest reach, and applies the given function to its
# draws.
mean_kernel <- function(fit, details, fitted) {
  distances <- seq(0, max(furthest_values(fit, details, fitted, kernel_reach)), len = 201)
  heights <- colMeans(furthest_values(fit, details, fitted, kernel_curves, distances))
  list(distances = distances, heights = heights, range = mean(heights) * max(distances))
}

# A window grown by `width`. The result is the frame with a margin, or the window's dilation if the
# window fills at most half of its frame.
grow_window <- function(window, width) {
  ranges <- lapply(frame_ranges(window), `+`, c(-width, width))
  frame <- new_window(ranges, window$units)
  if (is_box(window) || window_volume(window) > 0.5 * prod(frame_sides(window))) {
    return(frame)
  }
  # The dilation is in widths from the centre, since spatstat's polygon tools have fixed tolerances.
  centre <- unname(window_centre(window))
  standard <- spatstat.geom::affine(
    spatstat.geom::shift(spatstat.geom::as.polygonal(window), -centre), diag(2) / width
  )
  near <- spatstat.geom::as.polygonal(spatstat.geom::dilation(standard, 1, polygonal = TRUE))
  # Puts one ring of the boundary back in the data's coordinates, and keeps it within the frame.
  restore <- function(ring) {
    of_axis <- function(values, origin, range) {
      pmin(pmax(origin + width * values, range[1]), range[2])
    }
    Map(of_axis, ring[c("x", "y")], centre, ranges)
  }
  rings <- lapply(near$bdry, restore)
  spatstat.geom::owin(ranges$x, ranges$y, poly = rings, unitname = window$units, check = FALSE)
}

# The band as the Rust sampler takes it, or NULL for a free edge. `subpattern` is one type of one
# pattern, with the pattern's `position` in the model and the type's `index`. The result has the
# region in the sampler's units. If the repulsion has types or formulas (`has_table()`), it also has
# the terms of those formulas for points in the band.
engine_band <- function(model, subpattern) {
  if (!is_open(model)) {
    return(NULL)
  }
  region <- model$band$regions[[subpattern$position]]
  unseen <- if (has_table(model)) {
    engine_unseen_terms(model, subpattern$position, subpattern$index, region)
  }
  c(window_layout(region, model$scale), unseen)
}

# The window in which a pattern's process lives: its own window, with any band.
pattern_region <- function(fitted) fitted$model$band$regions[[fitted$position]] %||% fitted$X$window

# The line about an open edge in the heading of a printed fit, or NULL.
edge_line <- function(details) {
  if (is_open(details$models[[1]])) {
    widths <- unique(range(vapply(details$models, function(model) model$band$width, 0)))
    paste0(
      "Open edge, with a band of ", paste(format_number(widths), collapse = " to "), " ",
      length_unit(details$patterns[[1]])
    )
  }
}

# A note for the printed fit that advises an open edge, or NULL. The note is given if the edge is
# free but could be open, and if, in some pattern, more than a third of the events are thinned and
# more than a tenth of the window is within the kernel's reach of the boundary.
edge_note <- function(fit, details) {
  model <- details$models[[1]]
  can_open <- !is_open(model) && !is_train(model) && dimension(details$patterns[[1]]$window) <= 3
  if (!can_open || !has_thinned(details)) {
    return(NULL)
  }
  # These are the fit's columns of `n_thinned`, of which a pattern has one for each type.
  counts <- label_frame(details)
  counts <- counts[counts$base == "n_thinned", ]
  pattern <- if (details$several) counts$pattern else rep(1, nrow(counts))
  thinned <- rowsum(colMeans(pooled_draws(fit, counts$column)), pattern)[, 1]
  is_crowded <- thinned > vapply(details$patterns, `[[`, 0, "n") / 2
  has_wide_rim <- function(pattern) {
    fitted <- fitted_pattern_at(details, pattern)
    rim_fraction(fitted$X$window, mean(furthest_values(fit, details, fitted, kernel_reach))) > 0.1
  }
  if (!is.null(Find(has_wide_rim, which(is_crowded)))) {
    "The edge matters: if the pattern goes on, use `edge = \"open\"`."
  }
}

# The approximate fraction of a window that is within a distance of its boundary.
rim_fraction <- function(window, distance) {
  if (is_box(window)) {
    return(1 - prod(pmax(0, 1 - 2 * distance / frame_sides(window))))
  }
  # Each row is one segment of the boundary, as x0, y0, x1 and y1.
  edges <- centred_edges(window)
  perimeter <- sum(sqrt((edges[, 3] - edges[, 1])^2 + (edges[, 4] - edges[, 2])^2))
  min(1, perimeter * distance / window_volume(window))
}
