# A table of kernels, which is how a model holds a repulsion that has types or formulas.
#
# A `model` holds the patterns that are fitted together, and an `input` is one pattern `X` as it was
# read, with its marks and data. A table has `kernels`, `designs` and `terms`. A design is a formula
# with the variables that it uses. `terms` has a matrix for each pattern, with a row for each point.
# For each design in turn, its columns are the model matrix, the offset, and the index of the
# point's level in each group `(1 | g)`.
#
# A kernel has the user's `repulsion`, a `label` such as "a,b", and the `pairs` that it serves: a
# matrix with the indices of the older type and the younger in each row. Under an additive kernel
# each type has one of the `type_radii`, and a pair has the mean of its two. A fixed value counts as
# a prior. A parameter with a formula is `varying`, and the sampler then holds it as a *base* and
# transformed coefficients. If the intercept has its default prior, the base stands in for it, and
# is the parameter at the mean of the terms. Otherwise the base is fixed where it has no effect.
#
# A kernel's *family* is the set of parameters that the sampler holds for it: `radius`, `prob` and
# `decay` even for a hard core, and also any `core` and the knots of an estimated shape.

# A type with fewer points than this is too rare to set the scale of its own default priors, which
# then comes from all the points.
fewest_points_for_spacing <- 10

needs_table <- function(repulsion) inherits(repulsion, "matern3_table")

has_table <- function(model) !is.null(model$table)

# A list of the distinct formulas in all of a repulsion's kernels.
varying_formulas <- function(repulsion) {
  kernels <- unname(given_kernels(repulsion))
  # Additive pairs take their formulas from the first kernel, since all agree.
  if (has_additive_pairs(repulsion)) kernels <- kernels[1]
  parts <- do.call(c, lapply(kernels, `[[`, "varying"))
  unique(lapply(unname(parts), `[[`, "formula"))
}

varying_variables <- function(repulsion) unlist(lapply(varying_formulas(repulsion), free_variables))

# Builds a model's table from its repulsion and its patterns.
new_table <- function(model, inputs) {
  formulas <- varying_formulas(model$repulsion)
  marks <- lapply(inputs, function(input) mark_frame(input$marks))
  table <- list(designs = lapply(formulas, read_design, inputs, marks))
  of_input <- function(k, input) table_terms(table, k, points_of(input$X), marks[[k]])
  terms <- Map(of_input, seq_along(inputs), inputs)
  table$terms <- terms
  points <- list(
    terms = do.call(rbind, terms), type = unlist(lapply(inputs, type_indices)),
    patterns = lapply(inputs, `[[`, "X"), counts = expected_type_counts(inputs)
  )
  kernels <- pair_kernels(model$repulsion, model$types)
  table$kernels <- lapply(kernels, resolve_kernel, model, table, formulas, points)
  table$index <- kernel_index(table)
  table
}

# A matrix with the index of the kernel by which each older type deletes each younger, or zero.
kernel_index <- function(table) {
  if (!is.null(table$index)) {
    return(table$index)
  }
  pairs <- lapply(table$kernels, `[[`, "pairs")
  served <- do.call(rbind, pairs)
  index <- matrix(0L, max(served), max(served))
  index[served] <- rep(seq_along(pairs), vapply(pairs, nrow, 0))
  index
}

# Completes one kernel of a `table`. The kernel gains the `spacing` of points that scales its
# default priors; the `priors` of all its family's parameters, with the names of the `defaults`; and
# for each parameter that is `varying`, the result of `whiten_varying()`, the index of its `design`
# among the `formulas`, and any `groups`. `points` describes all the model's points: their `terms`,
# the index of each one's `type`, the `patterns`, and the expected `counts` of the types.
resolve_kernel <- function(kernel, model, table, formulas, points) {
  # A point without a type may be of any type.
  is_older_type <- points$type %in% c(kernel$pairs[, 1], NA)
  # `rMaternIII()` builds a table from stand-in points that all have the first type, so that other
  # types have no count.
  count <- sum(points$counts[kernel$pairs[1]], na.rm = TRUE)
  # A kernel that acts only within one type takes the spacing of that type's points.
  is_alone <- all(kernel$pairs == kernel$pairs[1]) && count >= fewest_points_for_spacing
  ratio <- if (is_alone) length(is_older_type) / count else 1
  kernel$spacing <- kernel_spacing(model) * ratio^(1 / model$dimension)
  # A parameter of the family that the user's kernel lacks is fixed where it has no effect.
  priors <- c(kernel$repulsion$priors, lapply(absent_values, new_prior, family = "fixed"))
  priors <- priors[kernel_names(kernel = shaped_kernel(kernel$repulsion))]
  # The default priors take the kernel's spacing as their unit of length.
  priors <- fill_defaults(priors, core_units(model, kernel$spacing))
  refuse_flat(priors$priors, names(priors$priors))
  kernel[names(priors)] <- priors
  if (is_additive(kernel)) kernel <- resolve_type_radii(kernel, kernel$priors$radius)
  # A formula's terms are centred and scaled over the points that can delete by this kernel, or over
  # all points if those are few. `over` names those points in error messages.
  rows <- is_older_type | sum(is_older_type) < fewest_points_for_spacing
  older <- enumerate_some(backticks(model$types[unique(kernel$pairs[, 1])]))
  over <- paste(c("over the points", if (!all(rows)) c("of the type", older)), collapse = " ")
  for (name in names(kernel$repulsion$varying)) {
    given <- kernel$repulsion$varying[[name]]
    index <- Position(function(formula) identical(formula, given$formula), formulas)
    terms <- split_terms(table, index, points$terms)$fixed
    grouped <- varying_groups(table$designs[[index]], given$priors, name)
    chosen <- coefficient_priors(grouped$coefficients, utils::head(colnames(terms), -1), name)
    has_type_radii <- is_additive(kernel) && name == "radius"
    if (has_type_radii) chosen <- without_intercept_prior(chosen)
    whitened <- whiten_varying(
      terms[rows, , drop = FALSE], chosen, name, kernel$priors[[name]],
      typical_value(kernel, name, points$patterns), table$designs[[index]]$between_patterns, over
    )
    if (has_type_radii) whitened <- replace_intercept_by_radii(whitened, kernel)
    kernel$priors[[name]] <- whitened$base
    defaults <- setdiff(names(Filter(is.null, chosen)), if (has_type_radii) "(Intercept)")
    kernel$varying[[name]] <- c(whitened, list(design = index, defaults = defaults))
    kernel$varying[[name]]$groups <- grouped$groups
  }
  kernel
}

# A value at which a chain may start for the parameter `name`: 0.6 for "prob", and 0.6 spacings for
# "radius". If deletion is certain, the radius is at most 0.7 times the distance of the closest pair
# in any of the `patterns`, but no less than 0.01 spacings.
typical_value <- function(kernel, name, patterns) {
  closest <- function(X) kernel$spacing * measure(pattern_layout(X, kernel$spacing), "closest")
  if (name == "prob") {
    0.6
  } else if (is_certain(kernel)) {
    max(0.01 * kernel$spacing, min(0.6 * kernel$spacing, 0.7 * vapply(patterns, closest, 0)))
  } else {
    0.6 * kernel$spacing
  }
}

# Whether a kernel deletes for certain within its radius.
is_certain <- function(kernel) {
  is.null(kernel$repulsion$varying$prob) && deletion_is_certain(kernel)
}

# Whether the base of a kernel's parameter `name` is estimated, and not fixed. For the radius of an
# additive kernel, the question is whether the radii of all the types are.
has_free_base <- function(kernel, name) {
  priors <- if (name == "radius") kernel$type_radii
  !any(vapply(priors %||% kernel$priors[name], is_fixed, NA))
}

# The priors of a kernel's parameters, named after their columns in a fit, such as "radius[a,b]".
column_priors <- function(kernel) {
  priors <- as.list(kernel_parameters(kernel)$priors)
  names(priors) <- indexed_name(names(priors), kernel$label)
  radii <- if (is_additive(kernel)) stats::setNames(kernel$type_radii, type_radius_columns(kernel))
  c(radii, priors)
}

# The indices of one design's columns among the terms of all the designs.
design_columns <- function(table, index) {
  widths <- vapply(table$designs, design_width, 0)
  sum(widths[seq_len(index - 1)]) + seq_len(widths[index])
}

# The part of a matrix of `terms` that belongs to the design with this `index`: `fixed` has its
# model matrix and then its offset, and `levels` has the columns of its groups.
split_terms <- function(table, index, terms) {
  columns <- design_columns(table, index)
  is_fixed <- seq_along(columns) <= length(columns) - length(table$designs[[index]]$groups)
  list(
    fixed = terms[, columns[is_fixed], drop = FALSE],
    levels = terms[, columns[!is_fixed], drop = FALSE]
  )
}

# The parameters of a kernel that a user sees: their `priors` by name, and which are `defaults`.
# The radii of additive types are not among these parameters.
kernel_parameters <- function(kernel) {
  of_name <- function(name) {
    varying <- kernel$varying[[name]]
    if (is.null(varying)) {
      return(list(priors = kernel$priors[name], defaults = intersect(name, kernel$defaults)))
    }
    sd_names <- vapply(varying$groups, group_sd_name, "", name)
    priors <- c(varying$priors, lapply(varying$groups, `[[`, "prior"))
    is_default <- vapply(varying$groups, `[[`, NA, "default")
    list(
      priors = stats::setNames(priors, c(coefficient_names(varying, name), sd_names)),
      defaults = c(paste0(name, ":", varying$defaults), sd_names[is_default])
    )
  }
  is_replaced <- is_additive(kernel) && is.null(kernel$varying$radius)
  parts <- lapply(setdiff(names(kernel$repulsion$priors), if (is_replaced) "radius"), of_name)
  joined <- function(part) do.call(c, lapply(parts, `[[`, part))
  list(priors = joined("priors"), defaults = joined("defaults"))
}
