# The plots of a fit's repulsion: its kernels, and a parameter against what it varies with.
#
# The bands are pointwise posterior intervals round a curve. `fitted` is one pattern of a fit, or
# one type of that pattern, with its model. A view is what a plot shows, computed but not yet drawn.
# `given` is the list of the user's graphical parameters.

# Beyond this many types a matrix of kernels cannot be read, so the panels follow one another.
most_matrix_types <- 6

plot_kernels <- function(fit, details, types, given) {
  view <- kernel_view(fit, details, types, given)
  key <- band_key(given)
  draw <- function(k) draw_bands(view$bands[[k]]$x, view$bands[[k]], key)
  draw_panels(view$panels, draw, given, key, list(caption = view$caption), grid = view$grid)
}

# A view with the `bands` of each kernel, and the `grid` of any matrix of types.
kernel_view <- function(fit, details, types, given) {
  types <- types %||% details$models[[1]]$types
  parts <- kernel_panels(details, types)
  values <- function(part, ...) {
    repulsion_values(
      fit, details, part$fitted, ..., kernel = part$kernel, choose = even_index_chooser(2000)
    )
  }
  panels <- lapply(parts, function(part) {
    reaches <- if (!is.null(part$kernel)) values(part, kernel_reach)
    reach <- if (!is.null(reaches)) stats::quantile(reaches, 0.99, names = FALSE)
    if (is_poisson(part$fitted$model$repulsion)) reach <- part$fitted$model$scale
    list(
      xlim = c(0, 1.2 * max(0, reach)), ylim = 0:1,
      main = if (length(parts) > most_labelled_panels) folded_title(part$title) else part$title,
      xlab = with_unit("distance", length_unit(part$fitted$X)), ylab = "probability of deletion"
    )
  })
  panels <- share_limits(panels, "xlim")
  bands_of <- function(part, panel) {
    distances <- seq(0, max(given[["xlim"]] %||% panel$xlim), length.out = 301)
    curves <- if (is.null(part$kernel)) 0 * t(distances) else values(part, kernel_curves, distances)
    band_frame(distances, t(curves))
  }
  count <- length(types)
  varies <- length(details$models[[1]]$table$designs) > 0
  caption <- if (varies) {
    typical <- ", in a pattern with no deviation"[isTRUE(parts[[1]]$fitted$stands_for_setting)]
    paste0("For an older point with the mean terms", typical, ".")
  }
  grid <- if (count %in% 2:most_matrix_types) c(count, count)
  list(panels = panels, bands = Map(bands_of, parts, panels), caption = caption, grid = grid)
}

# A title of more characters than this cannot be read over one of many panels.
longest_title <- 26

# Breaks a long title into a few lines, after its commas and colons.
folded_title <- function(title) {
  if (is.null(title) || nchar(title) <= longest_title) {
    return(title)
  }
  phrases <- gsub("(?<![,:]) ", "\001", title, perl = TRUE)
  lines <- strwrap(phrases, max(longest_title, nchar(title) / 2))
  chartr("\001", " ", paste(lines, collapse = "\n"))
}

# The patterns whose kernels are plotted. Under hierarchical pooling every pattern differs, but
# patterns with the same design variables share one panel.
plotted_repulsions <- function(details) {
  all_fitted <- distinct_repulsions(details)
  by_setting <- if (is_hierarchical(details$models[[1]])) one_of_each_setting(all_fitted)
  if (length(by_setting) > 1) lapply(by_setting, c, stands_for_setting = TRUE) else all_fitted
}

# A `fitted` pattern, its `kernel` and a `title` for each panel. With a few types there is a panel
# for each ordered pair, whose kernel is NULL if the older type does not delete the younger.
kernel_panels <- function(details, types) {
  indices <- match(types, details$models[[1]]$types)
  is_shown <- function(kernel) {
    is.null(types) || any(kernel$pairs[, 1] %in% indices & kernel$pairs[, 2] %in% indices)
  }
  all_fitted <- plotted_repulsions(details)
  of_pattern <- function(fitted, title) {
    panel <- function(kernel, label) {
      words <- c(title, label)
      title <- if (length(words) > 0) paste(words, collapse = ": ")
      list(fitted = fitted, kernel = kernel, title = title)
    }
    if (!length(types) %in% 2:most_matrix_types) {
      kernels <- Filter(is_shown, kernels_of(fitted$model))
      return(lapply(kernels, function(kernel) panel(kernel, kernel$label)))
    }
    cell <- function(older, younger) {
      label <- paste(types[older], "deletes", types[younger])
      panel(kernel_between(fitted$model, indices[older], indices[younger]), label)
    }
    Map(cell, rep(seq_along(types), each = length(types)), seq_along(types))
  }
  titles <- if (length(all_fitted) > 1) as.list(pattern_titles(names(all_fitted))) else list(NULL)
  do.call(c, unname(Map(of_pattern, all_fitted, titles)))
}

# A panel for each variable and each group of each kernel in which `name` varies. The other
# variables are typical, of all patterns or of a level's, and the other groups have no deviation.
plot_varying <- function(fit, details, name, given) {
  all_fitted <- all_fitted_patterns(details)
  if (details$pooling != "none") all_fitted <- all_fitted[1]
  of_pattern <- function(fitted, title) {
    values <- pattern_values(fit, details, fitted)
    rows <- even_index_chooser(2000)(nrow(values))
    values <- without_deviation(values[rows, , drop = FALSE])
    kernels <- varying_kernels(fitted$model, name)
    of_kernel <- function(kernel) {
      deviations <- function(group) {
        level_deviations(group, group$levels, kernel, name, fit, values, rows)
      }
      varying_curves(kernel, fitted, name, values, deviations, title, details$patterns)
    }
    do.call(c, lapply(kernels, of_kernel))
  }
  titles <- if (length(all_fitted) > 1) as.list(panel_titles(details)) else list(NULL)
  curves <- do.call(c, unname(Map(of_pattern, all_fitted, titles)))
  if (length(curves) == 0) {
    abort(
      "argument", "`", name, "` does not vary in this fit. See `plot(fit, \"kernel\")`, or fit it ",
      "with a formula, as in `probabilistic(", name, " = ~ log(marks))`."
    )
  }
  label <- "probability of deletion"
  if (name == "radius") label <- with_unit("radius", length_unit(details$patterns[[1]]))
  heights <- if (name == "prob") 0:1 else c(0, radius_top(curves))
  panels <- lapply(curves, varying_panel, heights, label)
  key <- band_key(given)
  draw <- function(k) draw_varying(curves[[k]], key)
  any_curve <- function(flag) any(vapply(curves, `[[`, NA, flag))
  of_level <- if (any_curve("is_group")) " (for a level of a group, of its own patterns)"
  caption <- c(
    if (any_curve("has_others")) paste0("The other variables are typical", of_level, "."),
    if (any_curve("has_other_groups")) "Other groups have no deviation.",
    if (name == "radius" && is_hierarchical(details$models[[1]])) "For a pattern with no deviation."
  )
  draw_panels(panels, draw, given, key, list(caption = paste(caption, collapse = " ")))
}

varying_panel <- function(curve, heights, label) {
  is_stepped <- is.character(curve$at)
  ends <- if (is_stepped) c(0.5, length(curve$at) + 0.5) else range(as.double(curve$at))
  unit <- if (has_own_unit(curve$at)) as.character(units(curve$at))
  list(
    xlim = ends, ylim = heights, ylab = label, main = curve$title,
    xlab = if (is.null(unit)) curve$variable else with_unit(curve$variable, unit),
    xaxt = if (is_stepped || is_dated(curve$at)) "n" else "s"
  )
}

# The top of the radius axis. A 95% band may run off the top, so that the rest can be read.
radius_top <- function(curves) {
  bands <- do.call(rbind, lapply(curves, `[[`, "bands"))
  min(max(bands, na.rm = TRUE), 1.5 * max(bands[, "75%"], na.rm = TRUE))
}

# The variables of a design at the points from which a kernel acts, in all of a model's patterns.
older_variables <- function(model, design, kernel, patterns) {
  of_pattern <- function(X, position) {
    rows <- unlist(model_points(model, position, X$n)[unique(kernel$pairs[, 1])])
    marks <- subset_marks(mark_frame(model$marks[[position]]), rows)
    points <- subset_points(points_of(X), rows)
    if (length(rows) > 0) design_variables(design, position, points, marks)
  }
  stack_marks(Map(of_pattern, patterns[model$members], seq_along(model$members)))
}

# A curve for each variable and each group, with the values `at` which the variable is taken, the
# `bands` there, and the `observed` values. `deviations` gives the draws for all the levels of a
# group.
varying_curves <- function(kernel, fitted, name, values, deviations, title, patterns) {
  table <- fitted$model$table
  index <- kernel$varying[[name]]$design
  design <- table$designs[[index]]
  usual <- typical_variables(fitted$model, design, fitted$position, unique(kernel$pairs[, 1]))
  older <- older_variables(fitted$model, design, kernel, patterns)
  curve <- function(variable, at, variables, effects = list()) {
    terms <- single_design_terms(table, index, variables)
    is_group <- length(effects) > 0
    list(
      variable = variable, at = at,
      bands = band_summary(t(kernel_values(values, kernel, table, terms, name, effects = effects))),
      title = paste(c(title, kernel$label), collapse = ": "),
      is_group = is_group, has_others = length(design$observed) > !is_group,
      has_other_groups = length(design$groups) > is_group
    )
  }
  of_variable <- function(observed, variable) {
    is_stepped <- is_categorical(observed) || is.logical(observed) ||
      variable %in% factored_variables(design) ||
      length(observed) <= 20 && length(design$levels) > 0
    at <- if (is_stepped) observed else even_values(observed, 101)
    variables <- replace(subset_marks(usual, rep(1, length(at))), variable, list(at))
    c(
      curve(variable, if (is_stepped) as.character(at) else at, variables),
      list(observed = spread_values(older[[variable]] %||% numeric()))
    )
  }
  of_group <- function(group) {
    of_level <- function(level) {
      list2DF(overlay(as.list(usual), level_variables(design, group, level)), 1)
    }
    variables <- stack_marks(lapply(seq_along(group$levels), of_level))
    curve(group$name, group$levels, variables, list(deviations(group)))
  }
  of_variables <- Map(of_variable, design$observed, names(design$observed))
  c(unname(of_variables), lapply(design$groups, of_group))
}

# The typical design variables of the patterns at one level of a group. A group of marks has none.
level_variables <- function(design, group, level) {
  of_pattern <- function(variables) list2DF(Filter(Negate(is_covariate), variables))
  patterns <- lapply(design$variables[which(group$of_patterns == level)], of_pattern)
  typical_values(stack_marks(patterns), factored_variables(design))
}

# Evenly spaced values over the range of some numbers or dates, in their class and unit.
even_values <- function(values, count) {
  ends <- range(as.double(values))
  even <- seq(ends[1], ends[2], length.out = count)
  if (is.object(values)) attributes(even) <- attributes(unname(values))
  even
}

# A number or a date gives a curve with its bands, and a factor a box for each level.
draw_varying <- function(curve, key) {
  if (!is.character(curve$at)) {
    draw_bands(as.double(curve$at), curve$bands, key)
    if (is_dated(curve$at)) graphics::Axis(curve$at, side = 1)
    return(graphics::rug(as.double(curve$observed), col = colours$data, quiet = TRUE))
  }
  for (k in seq_along(curve$at)) draw_bands(k + c(-0.3, 0.3), curve$bands[c(k, k), ], key)
  label_levels(curve$at)
}

# Names the levels along the x axis. `axis()` drops names that would touch, so the names first
# shrink, by up to a half.
label_levels <- function(levels) {
  widths <- graphics::strwidth(paste0(levels, "m"))
  needed <- max(widths[-1] + widths[-length(widths)], 0) / 2
  size <- min(1, max(0.5, 1 / needed))
  graphics::axis(1, seq_along(levels), levels, cex.axis = size, gap.axis = 0.25)
}
