# The methods of a table of kernels. model-repulsion-generics.R describes the generics.
#
# A `table` holds the kernels of a repulsion that has types or formulas. The core is the Rust
# sampler. A deviation is the random intercept of one level of a group. A `position` is a pattern's
# index within its model. A kernel's values are its parameters as the core holds them.

# A list with a `new_parameter()` for each parameter of one kernel of a model's table.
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

#' @export
given_priors.matern3_table <- function(repulsion) {
  do.call(c, lapply(unname(given_kernels(repulsion)), `[[`, "priors"))
}

#' @export
core_names.matern3_table <- function(model) value_names(model$table)

#' @export
size_index.matern3_table <- function(model) 1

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

#' @export
repulsion_init.matern3_table <- function(model, start) {
  of_kernel <- function(kernel) {
    radii <- vapply(names(kernel$type_radii), function(type) start("radius", type), 0)
    of_family <- vapply(names(kernel$priors), start, 0, kernel$label)
    c(of_family[seq_len(value_count(kernel) - length(radii))], radii)
  }
  c(NA, unlist(lapply(model$table$kernels, of_kernel)))
}

#' @export
repulsion_draws.matern3_table <- function(model, values, position) {
  # The first pattern gives the table that all share.
  shared <- if (position == 1) table_draws(model$table, values, core_units(model))
  indices <- if (has_groups(model$table)) {
    Map(held_deviation_indices, unname(model$table$kernels), values_before(model$table), position)
  }
  deviations <- lapply(unlist(indices), function(index) values[, index])
  c(shared, deviations, list(radius_deviation = log(values[, 1])))
}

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
    parts <- lapply(names(kernel$priors), of_name)
    radii <- if (is_additive(kernel)) values[, type_radius_columns(kernel), drop = FALSE]
    # The base that goes with an intercept of zero belongs to the types' radii.
    if (isTRUE(kernel$is_centred)) radii <- radii * parts[[1]][, 1]
    if (is_additive(kernel)) parts[[1]][, 1] <- links$radius$origin
    do.call(cbind, c(lapply(parts, `[`, , 1), lapply(parts, `[`, , -1, drop = FALSE), list(radii)))
  }
  deviation <- if (is_hierarchical(model)) values[, "radius_deviation"] else numeric(nrow(values))
  do.call(cbind, c(list(exp(deviation)), lapply(model$table$kernels, of_kernel)))
}

#' @export
model_kernel.matern3_table <- function(model, values) {
  c(known_table(model$table, values), in_order = is_train(model))
}

#' @export
furthest_kernel.matern3_table <- function(model, fitted, values) {
  candidates <- lapply(kernels_of(model), furthest_reaching_point, fitted, values)
  candidates[[which.max(vapply(candidates, `[[`, 0, "reach"))]]
}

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

#' @export
check_feasible.matern3_table <- function(model, layouts, inputs) {
  has_flat <- any(vapply(model$intensities, has_flat_baseline, NA))
  if (has_flat && any(vapply(model$table$kernels, may_cover_window, NA))) refuse_flat_baseline()
  floors <- matrix(0, type_count(model), type_count(model))
  for (kernel in model$table$kernels) {
    floors[kernel$pairs] <- Reduce(pmax, kernel_floors(kernel, model), 0)
  }
  if (!is_hierarchical(model)) check_fixed_radii(model, inputs, floors)
  if (any(floors > 0)) lapply(inputs, check_hard_cores, model = model, floors = floors)
}

# nolint end
