# The summary of each pair of types that `plot(fit, "types")` draws and returns.
#
# A kernel gives the probability that a point deletes a later event, by their distance. It serves
# some `pairs` of an older and a younger type. Its `core` is the distance within which deletion is
# certain, and its reach is the distance beyond which it deletes next to nothing. Under additive
# pairs each type has a radius, and the radius between two types is the mean of theirs. The
# *strength* of a pair is the radius of its equivalent hard core: see `equivalent_radii()`. A field
# is the Gaussian process that `gp()` adds to the log intensity. A deviation is the random intercept
# of one level of a group `(1 | g)`.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is one
# pattern `X` of a fit, or one type of that pattern, with its `model` and `intensity`. `values` has
# a row for each draw, and a column for each parameter of a pattern. `terms` has a row for each
# point, from the model matrices of the repulsion's formulas.

# The strengths use at most `most_pair_draws` draws. They use fewer, down to 100, if all pairs
# together would have more than `most_pair_values` values. The correlations use every draw.
most_pair_draws <- 1000
most_pair_values <- 1e7

# A data frame with a row for each ordered pair of some `types` and each `quantity`: the pair's
# strength, as "repulsion", and any correlation of its fields. The rows are repeated for each
# pattern, unless the patterns are pooled and share the parameters of any fields. There is no row
# for a type that has no points, or for the correlation of a type with itself. A row has the
# `median` and the 95% interval, and for a correlation `sure_sign`, which says whether the interval
# excludes zero.
type_pair_summary <- function(fit, details, types) {
  first <- fit_intensities(details)[[1]]
  is_shared <- details$pooling != "none" && (!has_gp(details) || first$field$is_shared)
  of_pattern <- function(pattern) {
    fitted <- fitted_pattern_at(details, pattern)
    values <- pattern_values(fit, details, fitted)
    most <- min(most_pair_draws, max(100, most_pair_values %/% length(types)^2))
    indices <- match(types, fitted$model$types)
    rows <- even_index_chooser(most)(nrow(values))
    typical <- with_study_deviations(values[rows, , drop = FALSE], rows, fit, details, fitted$model)
    limits <- rbind(
      pair_strengths(typical, fitted, indices),
      if (has_gp(details)) pair_correlations(values, types)
    )
    cells <- expand.grid(
      younger = types, older = types,
      quantity = c("repulsion", if (has_gp(details)) "gp_correlation")
    )
    label <- if (details$several && !is_shared) pattern_labels(details)[pattern] else NA_character_
    lacking <- absent_types(fitted$model)
    limits[cells$older %in% lacking | cells$younger %in% lacking, ] <- NA
    data.frame(pattern = label, rev(cells), limits, row.names = NULL)
  }
  pairs <- do.call(rbind, lapply(if (is_shared) 1 else seq_along(details$patterns), of_pattern))
  is_correlation <- pairs$quantity == "gp_correlation"
  pairs$sure_sign <- ifelse(is_correlation, pairs$lower > 0 | pairs$upper < 0, NA)
  `row.names<-`(pairs[!is.na(pairs$median), ], NULL)
}

# The types that none of a model's points has or may have.
absent_types <- function(model) {
  present <- unlist(lapply(model$marks, function(marks) as.character(type_of(model, marks))))
  if (!anyNA(present)) setdiff(model$types, present)
}

# Makes one pattern's `values`, which are some `rows` of the draws, stand for all the patterns of
# its model. The result has the deviations of every level of the kernels' groups. Its
# `radius_deviation`, the log of a pattern's factor on its radii, is the mean over all points. The
# summary is then of the levels that were studied, such as these patients, and not of their
# population, whose mean a few patients determine far less well.
with_study_deviations <- function(values, rows, fit, details, model) {
  parameters <- fit_parameters(details)
  of_kernel <- function(kernel) {
    of_name <- function(varying, name) lapply(varying$groups, deviation_columns, name, kernel)
    Map(of_name, kernel$varying, names(kernel$varying))
  }
  columns <- setdiff(unlist(lapply(model$table$kernels, of_kernel)), colnames(values))
  if (length(columns) > 0) values <- cbind(values, parameter_values(fit, parameters[columns], rows))
  if ("radius_deviation" %in% colnames(values)) {
    columns <- indexed_name("radius_deviation", model$members)
    counts <- vapply(details$patterns, `[[`, 0, "n")
    deviations <- parameter_values(fit, parameters[columns], rows)
    values[, "radius_deviation"] <- deviations %*% counts / max(1, sum(counts))
  }
  values
}

# The median and the 95% interval of each row of a matrix of draws.
median_and_interval <- function(draws) {
  limits <- row_quantiles(draws, c(0.5, 0.025, 0.975))
  matrix(limits, ncol = 3, dimnames = list(NULL, c("median", "lower", "upper")))
}

# `median_and_interval()` for the correlation between the fields of each ordered pair of types, or
# NA for a type with itself. The fit has a column for only one order of each pair.
pair_correlations <- function(values, types) {
  columns <- outer(types, types, function(a, b) indexed_name("gp_correlation", a, b))
  positions <- matrix(match(columns, colnames(values)), length(types))
  median_and_interval(t(values[, pmin(positions, t(positions), na.rm = TRUE), drop = FALSE]))
}

# `median_and_interval()` for the strength of each ordered pair of the types at some `indices`, with
# the younger type changing fastest. A pair with no kernel has the strength 0.
pair_strengths <- function(values, fitted, indices) {
  model <- fitted$model
  if (has_additive_pairs(model$repulsion)) {
    return(additive_strengths(values, fitted, indices))
  }
  index <- t(kernel_index(model$table)[indices, indices, drop = FALSE])
  used <- setdiff(index, 0)
  of_kernel <- function(kernel) {
    equivalent_radii(kernel$repulsion, typical_draws(values, fitted, kernel), model$dimension)
  }
  no_kernel <- numeric(nrow(values))
  radii <- do.call(rbind, c(list(no_kernel), lapply(model$table$kernels[used], of_kernel)))
  median_and_interval(radii)[match(index, c(0, used)), , drop = FALSE]
}

# `pair_strengths()` for additive pairs, whose kernels differ only in their radius.
additive_strengths <- function(values, fitted, indices) {
  model <- fitted$model
  of_older <- function(older) {
    kernel <- kernel_between(model, older, older)
    draws <- typical_draws(values, fitted, kernel)
    type_radii <- values[, indexed_name("radius", model$types[indices]), drop = FALSE]
    older_radius <- values[, type_radius_columns(kernel)]
    draws <- list2DF(lapply(draws, rep, length(indices)))
    # Rescales the older type's radius to the mean of the two types' radii, which keeps any factor
    # from a formula.
    draws$radius <- draws$radius * as.vector(1 + type_radii / older_radius) / 2
    radii <- equivalent_radii(kernel$repulsion, draws, model$dimension)
    median_and_interval(t(matrix(radii, nrow(values))))
  }
  do.call(rbind, lapply(indices, of_older))
}

# A data frame of the draws of a kernel's parameters. Any formula is taken at the mean of its linear
# predictor, deviations included, over the points of the kernel's older types in all the patterns of
# its model. Additive pairs take the mean over all points.
typical_draws <- function(values, fitted, kernel) {
  model <- fitted$model
  terms <- do.call(rbind, model$table$terms)
  if (length(kernel$varying) > 0 && !is_additive(kernel)) {
    types <- unlist(lapply(model$marks, function(marks) as.integer(type_of(model, marks))))
    is_older <- types %in% kernel$pairs[, 1]
    if (any(is_older)) terms <- terms[is_older, , drop = FALSE]
  }
  kernel_draws(values, fitted, kernel, terms)
}

# For each draw, the radius of the ball whose volume is the kernel's integral over space, so that a
# hard core of that radius deletes as much. Unless the kernel is a plain disc, the midpoint rule
# takes that integral in 64 shells out to the draw's reach. `decay_with_distance` is the rate of
# exponential fading with distance, which is zero unless the events are in time, where a distance is
# also an age.
equivalent_radii <- function(repulsion, draws, dimension) {
  reach <- pmax(kernel_reach(repulsion, draws), .Machine$double.xmin)
  is_disc <- is.null(repulsion$shape) && all(draws$core == 0 & draws$decay_with_distance == 0)
  if (is_disc) {
    return(reach * draws$prob^(1 / dimension))
  }
  # Each draw is rescaled to a reach of 1, so that all can share the same shells.
  draws[c("radius", "core")] <- draws[c("radius", "core")] / reach
  draws$decay_with_distance <- draws$decay_with_distance * reach
  edges <- seq(0, 1, length.out = 65)
  heights <- kernel_curves(repulsion, draws, edges[-1] - diff(edges) / 2)
  reach * drop(heights %*% diff(edges^dimension))^(1 / dimension)
}
