# The posterior draws of a fit's kernels. Plots, predictions and summaries read the kernels through
# these functions.
#
# A kernel gives the probability that a point deletes a later event, by their distance. It serves
# some `pairs` of an older and a younger type, and its `repulsion` has its family and priors. Its
# `core` is the distance within which deletion is certain, and its reach is the distance beyond
# which it deletes next to nothing. A model has a `table` of kernels if it has types, or formulas
# for its repulsion. A parameter with a formula is `varying`, and a `design` is such a formula with
# its variables. `terms` has a row for each point, from the model matrices of all the designs. Under
# additive pairs each type has a radius, and the radius between two types is the mean of theirs.
#
# `fitted` is one pattern `X` of a fit, or one type of that pattern, with its `model` and
# `intensity`. `details` is what a fit holds besides its draws, such as its patterns and models.
# `values` is from `pattern_values()`, with a row for each draw and a column for each parameter of a
# pattern. Under hierarchical pooling its column `radius_deviation` is the log of a factor on all
# that pattern's radii.

# A list of a model's kernels, as summaries and plots show them. A model without a table has a
# single kernel. Under additive pairs the list has the kernel of each type with itself.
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

# The parameter `name` of a kernel, as a matrix with a row for each row of `values` and a column for
# each row of `terms`. With `at_mean` there is one column, for the mean of the linear predictor over
# those rows. Any `effects` are matrices of the same dimensions as the result, which are added to
# the linear predictor.
kernel_values <- function(values, kernel, table, terms, name, at_mean = FALSE, effects = list()) {
  column <- function(names) values[, indexed_name(names, column_key(kernel)), drop = FALSE]
  varying <- kernel$varying[[name]]
  deviates <- name == "radius" && "radius_deviation" %in% colnames(values)
  # `deviation` gathers all that is added to the fixed terms, on the scale of the link.
  deviation <- if (deviates) values[, "radius_deviation"] else 0
  has_type_radii <- is_additive(kernel) && name == "radius"
  if (has_type_radii) {
    deviation <- deviation + log(rowMeans(values[, type_radius_columns(kernel), drop = FALSE]))
  }
  if (is.null(varying)) {
    # A parameter that the kernel lacks takes the value at which it has no effect.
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

# A data frame of a kernel's parameters, with a row for each draw, as `kernel_reach()` and similar
# generics take it. A parameter that varies is taken at the mean of its linear predictor over the
# rows of `terms`, which by default are the `older_terms()`.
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
  # `decay` is the rate at which repulsion fades with age. In a train, whose events are born in the
  # order of their positions on a line, a distance is also an age.
  replace(draws, "decay_with_distance", list(draws$decay * is_train(fitted$model)))
}

# Finds the point whose `kernel` has the longest reach, at the posterior mean of the parameters.
# Returns that `kernel`, the point's row of `terms`, and its `reach`. A shape's `support` is the
# distance at which it ends, in radii.
furthest_reaching_point <- function(kernel, fitted, values) {
  terms <- older_terms(fitted, kernel)
  means <- t(colMeans(values))
  of_name <- function(name) kernel_values(means, kernel, fitted$model$table, terms, name)
  reach <- pmax(of_name("radius") * shape_of(kernel$repulsion)$support, of_name("core"))
  list(kernel = kernel, terms = terms[which.max(reach), , drop = FALSE], reach = max(reach))
}

# The terms of those points of a pattern that delete by this kernel, because they are of an older
# type in its `pairs`. If the pattern has none, the terms of all the model's points serve, or
# failing that a row of zeros.
older_terms <- function(fitted, kernel) {
  model <- fitted$model
  terms <- model$table$terms[[fitted$position]]
  rows <- unlist(model_points(model, fitted$position, nrow(terms))[unique(kernel$pairs[, 1])])
  terms <- if (length(rows) > 0) terms[rows, , drop = FALSE] else do.call(rbind, model$table$terms)
  if (nrow(terms) > 0) terms else matrix(0, 1, ncol(terms))
}

# Applies a `generic`, such as `kernel_reach()`, to the `kernel_draws()` of a pattern's kernel, with
# any further arguments. `choose` takes the number of draws, and returns the indices of those to
# use.
repulsion_values <- function(fit, details, fitted, generic, ..., choose = seq_len,
                             kernel = kernels_of(fitted$model)[[1]], terms = NULL) {
  # Parameters that are indexed by another kernel or type, as in "radius[a,b]", are not read.
  values <- pattern_values(fit, details, fitted, c(kernel$label, names(kernel$type_radii)))
  # In a plot, one pattern may stand for all those with the same values of the formulas' variables.
  # The factor on its own radii is then left out.
  if (isTRUE(fitted$stands_for_setting)) values <- without_deviation(values)
  draws <- kernel_draws(values[choose(nrow(values)), , drop = FALSE], fitted, kernel, terms)
  generic(kernel$repulsion, draws, ...)
}

# Drops the factor on a pattern's radii, so that the values are those of the median pattern.
without_deviation <- function(values) values[, colnames(values) != "radius_deviation", drop = FALSE]

# As `repulsion_values()`, for the kernel and the point of a pattern that have the longest reach.
furthest_values <- function(fit, details, fitted, generic, ...) {
  furthest <- furthest_kernel(fitted$model, fitted, pattern_values(fit, details, fitted))
  repulsion_values(
    fit, details, fitted, generic, ..., kernel = furthest$kernel, terms = furthest$terms
  )
}

# One row of a design's variables that is typical of some `types` of points in the pattern at a
# `position` in its model. Marks are `typical()` of those points, variables that describe the whole
# pattern have its values, and spatial covariates have the design's typical values.
typical_variables <- function(model, design, position, types = 1) {
  pool <- stack_marks(lapply(types, mark_pool, model = model, position = position))
  marks <- typical_values(mark_frame(pool)[design$marks], factored_variables(design))
  of_pattern <- Filter(Negate(is_covariate), design$variables[[position]])
  list2DF(overlay(design$typical, c(marks, of_pattern)), 1)
}

# The median of numbers or dates, and otherwise the commonest value.
typical <- function(values) {
  is_measured <- is.numeric(values) || is_dated(values) || has_own_unit(values)
  if (is_measured) stats::median(values) else commonest(values)
}

commonest <- function(values) values[which.max(tabulate(match(values, values)))]
