# The posterior draws of a fit's kernels. Plots, predictions and summaries read the kernels through
# these functions.
#
# `fitted` is one pattern of a fit, or one type of that pattern, with its model. `values` has a row
# for each draw, and a column for each parameter of a pattern. A `table` holds the kernels of a
# repulsion that has types or formulas. A kernel's `core` is the distance within which deletion is
# certain. `terms` has a row for each point, from the model matrices of the repulsion's formulas.

# A model's kernels, as a reader sees them. A model without a table has a single kernel, and a model
# with additive pairs has the kernel of each type with itself.
kernels_of <- function(model) {
  if (!has_additive_pairs(model$repulsion)) {
    return(model$table$kernels %||% pair_kernels(model$repulsion, NULL))
  }
  lapply(seq_along(model$types), function(type) kernel_between(model, type, type))
}

# The kernels that have a parameter `name` of their own. Additive pairs share all but the radius.
kernels_with <- function(model, name) {
  is_shared <- has_additive_pairs(model$repulsion) && name != "radius"
  if (is_shared) model$table$kernels else kernels_of(model)
}

# The kernels in which the parameter `name` has a formula.
varying_kernels <- function(model, name) {
  Filter(function(kernel) !is.null(kernel$varying[[name]]), kernels_with(model, name))
}

# The kernel by which one type deletes another, by their indices, or NULL if there is none.
kernel_between <- function(model, older, younger) {
  if (!has_table(model)) {
    return(kernels_of(model)[[1]])
  }
  index <- kernel_index(model$table)[older, younger]
  kernel <- if (index > 0) model$table$kernels[[index]]
  if (is_additive(kernel)) additive_pair(kernel, older, younger) else kernel
}

# The draws of the kernel by which one type deletes another, as from `kernel_draws()`, or NULL if
# there is none. `values` are from `pattern_values()`.
pair_draws <- function(values, fitted, older, younger) {
  kernel <- kernel_between(fitted$model, older, younger)
  if (!is.null(kernel)) kernel_draws(values, fitted, kernel)
}

# One parameter of a kernel, as a matrix with a row for each row of `values` and a column for each
# row of a table's `terms`. `values` are from `pattern_values()`. With `at_mean` there is one
# column, for the mean of the linear predictor over those rows. Any `effects` are matrices of the
# same dimensions, which are added to the linear predictor.
kernel_values <- function(values, kernel, table, terms, name, at_mean = FALSE, effects = list()) {
  column <- function(names) values[, indexed_name(names, column_key(kernel)), drop = FALSE]
  varying <- kernel$varying[[name]]
  deviates <- name == "radius" && "radius_deviation" %in% colnames(values)
  deviation <- if (deviates) values[, "radius_deviation"] else 0
  has_type_radii <- is_additive(kernel) && name == "radius"
  if (has_type_radii) {
    deviation <- deviation + log(rowMeans(values[, type_radius_columns(kernel), drop = FALSE]))
  }
  if (is.null(varying)) {
    is_given <- name %in% names(kernel$repulsion$priors)
    constant <- if (has_type_radii) 1 else if (is_given) column(name) else absent_values[[name]]
    return(matrix(constant * exp(deviation), nrow(values), if (at_mean) 1 else nrow(terms)))
  }
  terms <- split_terms(table, varying$design, terms)
  if (length(varying$groups) > 0) {
    of_levels <- if (at_mean) mean_group_effect else group_effects
    deviation <- deviation + of_levels(values, kernel, name, terms$levels)
  }
  fixed <- if (at_mean) t(colMeans(terms$fixed)) else terms$fixed
  coefficients <- cbind(column(coefficient_names(varying, name)), offset = 1)
  links[[name]]$inverse(Reduce(`+`, effects, deviation) + tcrossprod(coefficients, fixed))
}

# A data frame of draws for `kernel_reach()` and similar generics. A kernel that varies is taken at
# the mean terms of the points from which it acts, unless one row of `terms` is given.
kernel_draws <- function(values, fitted, kernel, terms = NULL) {
  table <- fitted$model$table
  names <- names(kernel$repulsion$priors)
  draws <- if (is.null(table)) {
    data.frame(values[, names, drop = FALSE], as.list(absent_values))
  } else {
    if (length(kernel$varying) > 0) terms <- terms %||% older_terms(fitted, kernel)
    of_name <- function(name) kernel_values(values, kernel, table, terms, name, at_mean = TRUE)[, 1]
    list2DF(sapply(union(names, names(absent_values)), of_name, simplify = FALSE))
  }
  replace(draws, "decay_with_distance", list(draws$decay * is_train(fitted$model)))
}

# A `kernel` of a table, with the `terms` and the `reach` of the point from which it reaches
# furthest at the mean of some draws.
furthest_reaching_point <- function(kernel, fitted, values) {
  terms <- older_terms(fitted, kernel)
  means <- t(colMeans(values))
  of_name <- function(name) kernel_values(means, kernel, fitted$model$table, terms, name)
  reach <- pmax(of_name("radius") * shape_of(kernel$repulsion)$support, of_name("core"))
  list(kernel = kernel, terms = terms[which.max(reach), , drop = FALSE], reach = max(reach))
}

# The terms of the points of a pattern from which a kernel acts, or of all the model's points if the
# pattern has no such point.
older_terms <- function(fitted, kernel) {
  model <- fitted$model
  terms <- model$table$terms[[fitted$position]]
  rows <- unlist(model_points(model, fitted$position, nrow(terms))[unique(kernel$pairs[, 1])])
  terms <- if (length(rows) > 0) terms[rows, , drop = FALSE] else do.call(rbind, model$table$terms)
  if (nrow(terms) > 0) terms else matrix(0, 1, ncol(terms))
}

# Applies a `generic`, such as `kernel_reach()`, to the draws of a pattern's kernel. `choose` picks
# the rows of the draws.
repulsion_values <- function(fit, details, fitted, generic, ..., choose = seq_len,
                             kernel = kernels_of(fitted$model)[[1]], terms = NULL) {
  values <- pattern_values(fit, details, fitted, c(kernel$label, names(kernel$type_radii)))
  if (isTRUE(fitted$stands_for_setting)) values <- without_deviation(values)
  draws <- kernel_draws(values[choose(nrow(values)), , drop = FALSE], fitted, kernel, terms)
  generic(kernel$repulsion, draws, ...)
}

without_deviation <- function(values) values[, colnames(values) != "radius_deviation", drop = FALSE]

# As `repulsion_values()`, for the `furthest_kernel()`.
furthest_values <- function(fit, details, fitted, generic, ...) {
  furthest <- furthest_kernel(fitted$model, fitted, pattern_values(fit, details, fitted))
  repulsion_values(
    fit, details, fitted, generic, ..., kernel = furthest$kernel, terms = furthest$terms
  )
}

# One row of a design's variables that is typical of a pattern's points, or of some types of them:
# the median of a number, and the commonest level of a factor.
typical_variables <- function(model, design, position, types = 1) {
  pool <- stack_marks(lapply(types, mark_pool, model = model, position = position))
  marks <- typical_values(mark_frame(pool)[design$marks], factored_variables(design))
  of_pattern <- Filter(Negate(is_covariate), design$variables[[position]])
  list2DF(overlay(design$typical, c(marks, of_pattern)), 1)
}

typical <- function(values) {
  is_measured <- is.numeric(values) || is_dated(values) || has_own_unit(values)
  if (is_measured) stats::median(values) else commonest(values)
}

commonest <- function(values) values[which.max(tabulate(match(values, values)))]
