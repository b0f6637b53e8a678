# The plots of a fit's repulsion: its kernels, and a kernel's parameter against the variables in its
# formula.
#
# A kernel is the probability that an older point deletes a younger one, by their distance. A model
# with types has a `table` of kernels, and each kernel's `pairs` are the indices of the older and
# the younger types to which it applies. A kernel's radius or probability may have a formula. A
# `design` is such a formula with its variables, and its terms are the columns of its model matrix.
# A design variable has one value for each pattern, such as a treatment. A group is a grouping
# factor, as in `(1 | g)`. A deviation is a random intercept: of one level of a group, or under
# hierarchical pooling, of one pattern's log radius.
#
# `bands` are the posterior mean of a curve with its pointwise 50% and 95% intervals. `details` is
# what a fit holds besides its draws, such as its patterns and models. `fitted` is a list of one
# pattern `X` of a fit, or of one type's points in it, with its `model`. Its `position` is the
# pattern's index within that model. A view is a list of what a plot shows, computed but not yet
# drawn. A panel is a list of the limits, axis labels and title of one subplot. `given` is the list
# of the user's graphical parameters.

# With up to this many types, the panels form a matrix of older by younger type. A larger matrix
# could not be read, so the panels then follow one another.
most_matrix_types <- 6

plot_kernels <- function(fit, details, types, given) {
  view <- kernel_view(fit, details, types, given)
  key <- band_key(given)
  draw <- function(k) draw_bands(view$bands[[k]]$x, view$bands[[k]], key)
  draw_panels(view$panels, draw, given, key, list(caption = view$caption), grid = view$grid)
}

# The view of the kernels among the named `types`, or among all if that is NULL. It has the
# `panels`, the `bands` in each, any `caption`, and for a matrix of types its numbers of rows and
# columns as `grid`.
kernel_view <- function(fit, details, types, given) {
  types <- types %||% details$models[[1]]$types
  parts <- kernel_panels(details, types)
  # Applies a function of the kernel, with any further arguments, to up to 2,000 posterior draws.
  over_draws <- function(part, ...) {
    repulsion_values(
      fit, details, part$fitted, ..., kernel = part$kernel, choose = even_index_chooser(2000)
    )
  }
  panels <- lapply(parts, function(part) {
    # The reach is the distance beyond which the kernel deletes next to nothing. A Poisson model has
    # none, so its axis goes by the model's `scale`, the mean spacing of the points.
    reaches <- if (!is.null(part$kernel)) over_draws(part, kernel_reach)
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
    curves <- if (is.null(part$kernel)) {
      0 * t(distances)
    } else {
      over_draws(part, kernel_curves, distances)
    }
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
  # Spaces within a phrase are replaced for a moment, so that `strwrap()` cannot break a line there.
  phrases <- gsub("(?<![,:]) ", "\001", title, perl = TRUE)
  lines <- strwrap(phrases, max(longest_title, nchar(title) / 2))
  chartr("\001", " ", paste(lines, collapse = "\n"))
}

# The patterns whose kernels are plotted, as a named list of `fitted`, with one for each different
# repulsion. Under hierarchical pooling every pattern's repulsion differs. If the design variables
# then have several settings (combinations of values), one pattern is kept for each setting. That
# pattern is flagged `stands_for_setting`, so that its kernel is drawn without its own deviation.
plotted_repulsions <- function(details) {
  all_fitted <- distinct_repulsions(details)
  by_setting <- if (is_hierarchical(details$models[[1]])) one_of_each_setting(all_fitted)
  if (length(by_setting) > 1) lapply(by_setting, c, stands_for_setting = TRUE) else all_fitted
}

# A list with the `fitted` pattern, the `kernel` and the `title` of each panel. With 2 to
# `most_matrix_types` types there is a panel for each ordered pair, whose kernel is NULL if the
# older type does not delete the younger. Otherwise there is a panel for each kernel that acts among
# the `types`.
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

# Plots the parameter `name`, "radius" or "prob", with a panel for each variable and each group in
# its formula, in each kernel. The other variables are held at typical values, such as their
# medians, and the other groups have no deviation. At a level of a group, the design variables are
# typical of that level's patterns.
plot_varying <- function(fit, details, name, given) {
  all_fitted <- all_fitted_patterns(details)
  # Pooled patterns have the same coefficients, so the first stands for all.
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

# The panel for one of the `varying_curves()`. `heights` and `label` are for the y axis. The x axis
# of categories or dates is left for `draw_varying()` to draw.
varying_panel <- function(curve, heights, label) {
  is_discrete <- is.character(curve$at)
  ends <- if (is_discrete) c(0.5, length(curve$at) + 0.5) else range(as.double(curve$at))
  unit <- if (has_own_unit(curve$at)) as.character(units(curve$at))
  list(
    xlim = ends, ylim = heights, ylab = label, main = curve$title,
    xlab = if (is.null(unit)) curve$variable else with_unit(curve$variable, unit),
    xaxt = if (is_discrete || is_dated(curve$at)) "n" else "s"
  )
}

# The top of the radius axis. A 95% band may run off the top, so that the rest can be read.
radius_top <- function(curves) {
  bands <- do.call(rbind, lapply(curves, `[[`, "bands"))
  min(max(bands, na.rm = TRUE), 1.5 * max(bands[, "75%"], na.rm = TRUE))
}

# A data frame of a design's variables at the observed points that can delete by this kernel, which
# are the points of its older types, in all of a model's patterns.
older_variables <- function(model, design, kernel, patterns) {
  of_pattern <- function(X, position) {
    rows <- unlist(model_points(model, position, X$n)[unique(kernel$pairs[, 1])])
    marks <- subset_marks(mark_frame(model$marks[[position]]), rows)
    points <- subset_points(points_of(X), rows)
    if (length(rows) > 0) variables_at_points(design, position, points, marks)
  }
  stack_marks(Map(of_pattern, patterns[model$members], seq_along(model$members)))
}

# A list with a curve of the parameter `name` for each variable and each group in its formula. A
# curve has the name of its `variable`; the values `at` which that is taken, as strings if they are
# categories; the `bands` there; and some `observed` values for a rug. For the caption, it says
# whether it `is_group`, and whether the formula `has_others` among its variables, or
# `has_other_groups`.
#
# `values` is a matrix of the parameters' draws, with a row for each draw. `deviations` is a
# function of a group, which gives a matrix of draws with a column for each level.
varying_curves <- function(kernel, fitted, name, values, deviations, title, patterns) {
  table <- fitted$model$table
  index <- kernel$varying[[name]]$design
  design <- table$designs[[index]]
  usual <- typical_variables(fitted$model, design, fitted$position, unique(kernel$pairs[, 1]))
  older <- older_variables(fitted$model, design, kernel, patterns)
  # `variables` has a row for each element of `at`. Any `effects` are added to the linear predictor.
  curve <- function(variable, at, variables, effects = list()) {
    terms <- single_design_terms(table, index, variables)
    is_group <- length(effects) > 0
    list(
      variable = variable, at = at,
      bands = band_summary(t(kernel_values(values, kernel, table, terms, name, effects = effects))),
      title = paste(c(title, kernel$label), collapse = ": "),
      is_group = is_group, has_others = length(design$observed) > (if (is_group) 0 else 1),
      has_other_groups = length(design$groups) > (if (is_group) 1 else 0)
    )
  }
  of_variable <- function(observed, variable) {
    # A number counts as categories if the formula makes it a factor, or if it has at most 20 values
    # and the formula has any factor. `observed` has the variable's distinct values, or 500 of them.
    is_discrete <- is_categorical(observed) || is.logical(observed) ||
      variable %in% factored_variables(design) ||
      length(observed) <= 20 && length(design$levels) > 0
    at <- if (is_discrete) observed else even_values(observed, 101)
    variables <- replace(subset_marks(usual, rep(1, length(at))), variable, list(at))
    c(
      curve(variable, if (is_discrete) as.character(at) else at, variables),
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

# The typical values of the design variables over the patterns at one level of a group, which is
# given by its index. The list is empty if the group is of points and not of whole patterns.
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

# Draws one of the `varying_curves()`. A number or a date gives a curve with its bands, and a factor
# gives a box for each level. `key` has the styles of the mean and the bands.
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
  # The levels are one unit apart, and two neighbouring names need half their total width.
  needed <- max(widths[-1] + widths[-length(widths)], 0) / 2
  size <- min(1, max(0.5, 1 / needed))
  graphics::axis(1, seq_along(levels), levels, cex.axis = size, gap.axis = 0.25)
}
