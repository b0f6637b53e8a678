# The methods of a table of kernels, which is how a model holds a repulsion with types or formulas.
#
# A `model` holds the patterns that are fitted together. Its `members` are their indices in the fit,
# and a `position` is an index into `members`. Each of `model$table$kernels` serves some `pairs` of
# types, and has a `label` such as "a,b", the `priors` of its parameters, and the formulas of those
# that are `varying`. Under an additive kernel each type has one of the `type_radii`, and a pair has
# the mean of its two. A group is a term `(1 | g)`, and a deviation is the random intercept of one
# of its levels.
#
# The core is the Rust sampler. It holds a table's parameters as one vector, for each pattern. First
# comes a factor that multiplies all the pattern's radii, whose log is `radius_deviation` under
# hierarchical pooling. Then, for each kernel, come the parameters of its family; for each formula,
# its coefficients after centring and scaling, its deviations and their standard deviations; and any
# radii of types. In the place of a parameter with a formula stands its *base*, which is on the
# parameter's own scale. The log of a base radius, or the logit of a base `prob`, is added to the
# linear predictor.

# A list that describes each parameter of one kernel for a fit, with its name and its prior.
table_kernel_parameters <- function(kernel, model) {
  parameters <- kernel_parameters(kernel)
  sd_names <- map_groups(kernel, group_sd_name)
  of_name <- function(name) {
    new_parameter(name, parameters, kernel$label, if (name %in% sd_names) "intercept_sd" else name)
  }
  c(
    type_radius_parameters(kernel), lapply(names(parameters$priors), of_name),
    deviation_parameters(kernel, model)
  )
}

# nolint start: object_name_linter, object_length_linter.

# The priors that the user gave for all the kernels, in one list whose names may repeat.
#' @export
given_priors.matern3_table <- function(repulsion) {
  do.call(c, lapply(unname(given_kernels(repulsion)), `[[`, "priors"))
}

# The names of the elements of the core's vector.
#' @export
core_names.matern3_table <- function(model) value_names(model$table)

# The index in the core's vector of the parameter that hierarchical pooling lets vary.
#' @export
size_index.matern3_table <- function(model) 1

# A list that describes each parameter of the table, with its part of the model and its pattern.
# `owner` is the index of the model's one pattern if patterns share nothing, and otherwise NA.
#' @export
repulsion_parameters.matern3_table <- function(model, owner) {
  of_kernels <- do.call(c, lapply(model$table$kernels, table_kernel_parameters, model))
  population <- if (is_hierarchical(model)) {
    deviation <- new_parameter("radius_deviation")
    c(
      lapply(model$members, assign_part, parameter = deviation, part = population_part),
      list(assign_part(new_parameter("radius_sdlog", model), population_part, NA))
    )
  }
  c(lapply(of_kernels, assign_part, kernel_part, owner), population)
}

# The table as the core takes it, and the `priors` of the core's vector in the data's units. A
# recentring is a direction in which shared parameters and deviations can move together, and make up
# for each other.
#' @export
engine_repulsion.matern3_table <- function(model) {
  groups <- core_groups(model)
  of_groups <- list(
    groups = lapply(groups, engine_group, model), recentrings = table_recentrings(model, groups)
  )
  list(
    kernel = c(engine_table(model$table, model$scale), of_groups),
    priors = c(value_priors(model$table), model$priors)
  )
}

# The core's vector of starting values, with NA where the core is to choose. `start` is a function
# of a parameter's name and its kernel's label or its type, which gives the user's value or NA.
#' @export
repulsion_init.matern3_table <- function(model, start) {
  of_kernel <- function(kernel) {
    radii <- vapply(names(kernel$type_radii), function(type) start("radius", type), 0)
    of_family <- vapply(names(kernel$priors), start, 0, kernel$label)
    # Indexing past the end gives NA for all that belongs to a formula.
    c(of_family[seq_len(value_count(kernel) - length(radii))], radii)
  }
  c(NA, unlist(lapply(model$table$kernels, of_kernel)))
}

# A named list of the draws of the parameters in the data's units. `values` has a row for each draw
# of the pattern at `position`, which holds the core's vector.
#' @export
repulsion_draws.matern3_table <- function(model, values, position) {
  # The parameters that all patterns share are read from the first pattern alone.
  shared <- if (position == 1) table_draws(model$table, values, core_units(model))
  # A pattern holds the deviation of its own level, or of every level if the group depends on marks.
  indices <- if (has_groups(model$table)) {
    Map(held_deviation_indices, unname(model$table$kernels), values_before(model$table), position)
  }
  deviations <- lapply(unlist(indices), function(index) values[, index])
  c(shared, deviations, list(radius_deviation = log(values[, 1])))
}

# The inverse of `repulsion_draws()`, but for the change of units: a matrix whose rows are the
# core's vectors in the data's units. `values` has a named column for each parameter of one pattern.
#' @export
repulsion_in_core.matern3_table <- function(model, values) {
  of_kernel <- function(kernel) {
    of_name <- function(name) {
      varying <- kernel$varying[[name]]
      if (is.null(varying)) {
        return(cbind(values_or_absent(name, values, kernel$label)))
      }
      columns <- indexed_name(coefficient_names(varying, name), kernel$label)
      coefficients <- values[, columns, drop = FALSE]
      core <- varying_in_core(varying, name, has_free_base(kernel, name), coefficients)
      cbind(core, values[, group_columns(kernel, name, colnames(values)), drop = FALSE])
    }
    # Each part is a matrix with one parameter or its base, and then all that belongs to its
    # formula.
    parts <- lapply(names(kernel$priors), of_name)
    radii <- if (is_additive(kernel)) values[, type_radius_columns(kernel), drop = FALSE]
    # A user sees each type's radius where the formula's terms are zero. If the kernel `is_centred`,
    # the core holds it at the mean of the terms. The first column of `parts[[1]]` is then the ratio
    # of the core's radius to the user's. Once that ratio is in the radii, the column is set to 1,
    # which is the base radius of every additive kernel.
    if (isTRUE(kernel$is_centred)) radii <- radii * parts[[1]][, 1]
    if (is_additive(kernel)) parts[[1]][, 1] <- links$radius$origin
    do.call(cbind, c(lapply(parts, `[`, , 1), lapply(parts, `[`, , -1, drop = FALSE), list(radii)))
  }
  deviation <- if (is_hierarchical(model)) values[, "radius_deviation"] else numeric(nrow(values))
  do.call(cbind, c(list(exp(deviation)), lapply(model$table$kernels, of_kernel)))
}

# The table as the simulator takes it, at the named vector of one draw's `values`. `in_order` says
# whether events on a line are born in the order of their positions.
#' @export
model_kernel.matern3_table <- function(model, values) {
  c(known_table(model$table, values), in_order = is_train(model))
}

# The kernel that deletes at the greatest distance in `fitted`, which is one pattern of a fit, at
# the mean of its draws in `values`. The result has that `kernel`, that distance as `reach`, and the
# `terms` of the formulas at the point that deletes so far.
#' @export
furthest_kernel.matern3_table <- function(model, fitted, values) {
  candidates <- lapply(kernels_of(model), furthest_reaching_point, fitted, values)
  candidates[[which.max(vapply(candidates, `[[`, 0, "reach"))]]
}

# What a call must match to resume from a checkpoint: the points' types, the kernels with their
# priors, and the terms of the formulas at the points.
#' @export
repulsion_identity.matern3_table <- function(model) {
  of_kernel <- function(kernel) {
    priors <- prior_identity(kernel_parameters(kernel))
    c(
      list(kernel$pairs, priors, kernel$repulsion$shape$values), kernel$repulsion$renewal,
      if (is_additive(kernel)) list(lapply(unname(kernel$type_radii), unclass), kernel$is_centred)
    )
  }
  types <- lapply(model$marks, function(marks) as.character(type_of(model, marks)))
  list(types, lapply(model$table$kernels, of_kernel), model$table$terms)
}

# Stops if the posterior could be improper, or if a pattern among the `inputs` has points that are
# too close for the priors. The first can happen if the intensity has a flat prior, and discs of
# certain deletion may cover the window.
#' @export
check_feasible.matern3_table <- function(model, layouts, inputs) {
  has_flat <- any(vapply(model$intensities, has_flat_baseline, NA))
  if (has_flat && any(vapply(model$table$kernels, may_cover_window, NA))) refuse_flat_baseline()
  # For each older and younger type, this is the distance within which deletion is certain under
  # every value that the priors allow.
  floors <- matrix(0, type_count(model), type_count(model))
  for (kernel in model$table$kernels) {
    floors[kernel$pairs] <- Reduce(pmax, kernel_floors(kernel, model), 0)
  }
  if (!is_hierarchical(model)) check_fixed_radii(model, inputs, floors)
  if (any(floors > 0)) lapply(inputs, check_hard_cores, model = model, floors = floors)
}

# nolint end
