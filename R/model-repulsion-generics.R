# The generics by which a model handles its repulsion, with the methods for a single kernel. The
# methods for a table of kernels are in model-table-methods.R, and for types in model-multitype.R.
#
# A `model` holds the patterns that are fitted together, with their priors and intensities. The core
# is the Rust sampler. A `position` is a pattern's index within its model. A kernel's values are its
# parameters as the core holds them. An identity is what a call must match to go on from a
# checkpoint.

# The single kernels that the user gave for a repulsion, named after their arguments.
given_kernels <- function(repulsion) UseMethod("given_kernels")

# The same repulsion, with a function applied to each of its `given_kernels()`.
map_kernels <- function(repulsion, fun) UseMethod("map_kernels")

# The kernels of some types. Each kernel has its `repulsion`, the `pairs` that it serves as a matrix
# with the older type and the younger in a row, and a `label` if there are types at all.
pair_kernels <- function(repulsion, types) UseMethod("pair_kernels")

# A line to print for each kernel of a repulsion with several types.
kernel_lines <- function(repulsion) UseMethod("kernel_lines")

# The priors that were given for a table's kernels, by their plain names. The result is NULL for a
# single kernel, whose priors the model holds.
given_priors <- function(repulsion) UseMethod("given_priors")

# The names of a model's values in the core.
core_names <- function(model) UseMethod("core_names", model$repulsion)

# The index of the value that hierarchical pooling lets vary.
size_index <- function(model) UseMethod("size_index", model$repulsion)

# A `assign_part()` parameter for each parameter of the repulsion. `owner` is the model's one
# pattern if patterns share nothing, and otherwise NA.
repulsion_parameters <- function(model, owner) UseMethod("repulsion_parameters", model$repulsion)

# The `kernel` as the core takes it, and the `priors` of its values in the data's units.
engine_repulsion <- function(model) UseMethod("engine_repulsion", model$repulsion)

# The core's starting values. The function `start` gives the value for a name and a key, or NA.
repulsion_init <- function(model, start) UseMethod("repulsion_init", model$repulsion)

# A list with the draws of each parameter in the data's units, named by `name_without_pattern()`,
# from a matrix of the core's values for the pattern at `position` among the members.
repulsion_draws <- function(model, values, position) UseMethod("repulsion_draws", model$repulsion)

# The inverse of `repulsion_draws()`, but still in the data's units, from `pattern_values()`.
repulsion_in_core <- function(model, values) UseMethod("repulsion_in_core", model$repulsion)

# The kernel's part of a process, from one draw's named `values`.
model_kernel <- function(model, values) UseMethod("model_kernel", model$repulsion)

# The `kernel`, and any row of `terms`, with which the points of a `fitted` pattern delete furthest,
# at the mean of its `values`.
furthest_kernel <- function(model, fitted, values) UseMethod("furthest_kernel", model$repulsion)

# What the repulsion adds at the end of a model's identity in a checkpoint.
repulsion_identity <- function(model) UseMethod("repulsion_identity", model$repulsion)

# Checks that a model can have made its patterns, and that the posterior is proper.
check_feasible <- function(model, layouts, inputs) UseMethod("check_feasible", model$repulsion)

# The draws of one parameter of a kernel, which is constant if the model lacks it.
values_or_absent <- function(name, values, label = NULL) {
  column <- indexed_name(name, label)
  if (column %in% colnames(values)) values[, column] else rep(absent_values[[name]], nrow(values))
}

# nolint start: object_name_linter, object_length_linter.

#' @export
given_kernels.default <- function(repulsion) list(repulsion)

#' @export
map_kernels.matern3_repulsion <- function(repulsion, fun) fun(repulsion)

#' @export
pair_kernels.matern3_repulsion <- function(repulsion, types) {
  list(list(repulsion = repulsion, pairs = cbind(1, 1)))
}

#' @export
kernel_lines.matern3_repulsion <- function(repulsion) NULL

#' @export
given_priors.matern3_repulsion <- function(repulsion) NULL

#' @export
core_names.matern3_repulsion <- function(model) kernel_names(model$repulsion)

#' @export
size_index.matern3_repulsion <- function(model) {
  match(pooled_radius_name(model$repulsion), core_names(model))
}

#' @export
repulsion_parameters.matern3_repulsion <- function(model, owner) {
  of_name <- function(name) {
    parameter <- new_parameter(name, model)
    if (!is_hierarchical(model) || name != pooled_radius_name(model$repulsion)) {
      part <- if (name == "radius_sdlog") population_part else kernel_part
      return(list(assign_part(parameter, part, owner)))
    }
    parameter[c("name", "role")] <- "radius_meanlog"
    parameter$prior$of <- "its exponential"
    sizes <- lapply(model$members, assign_part, parameter = new_parameter(name), part = kernel_part)
    c(sizes, list(assign_part(parameter, population_part, NA)))
  }
  do.call(c, lapply(names(model$priors), of_name))
}

#' @export
engine_repulsion.matern3_repulsion <- function(model) {
  list(kernel = engine_kernel(model$repulsion), priors = model$priors)
}

#' @export
repulsion_init.matern3_repulsion <- function(model, start) vapply(core_names(model), start, 0)

#' @export
repulsion_draws.matern3_repulsion <- function(model, values, position) {
  sizes <- unit_size(core_names(model), core_units(model))
  Map(function(size, k) size * values[, k], sizes, seq_along(sizes))
}

#' @export
repulsion_in_core.matern3_repulsion <- function(model, values) {
  do.call(cbind, lapply(core_names(model), values_or_absent, values))
}

#' @export
model_kernel.matern3_repulsion <- function(model, values) {
  c(kernel_process(model$repulsion, values), in_order = is_train(model))
}

#' @export
furthest_kernel.matern3_repulsion <- function(model, fitted, values) {
  list(kernel = kernels_of(model)[[1]])
}

#' @export
repulsion_identity.matern3_repulsion <- function(model) NULL

#' @export
check_feasible.matern3_repulsion <- function(model, layouts, inputs) {
  priors <- model$priors
  certain <- deletion_is_certain(model)
  refuse_flat(priors, c("decay", "core", "radius_mean", "radius_sd", if (!certain) "radius"))
  # Under hierarchical pooling, a single pattern's radius can be anything.
  if (is_hierarchical(model)) priors[[pooled_radius_name(model$repulsion)]] <- prior_flat()
  scaled <- engine_priors(priors, layouts, core_units(model))
  closest <- vapply(layouts, measure, 0, measure = "closest")
  check_flat_radius(model$priors, layouts)
  for (k in seq_along(layouts)) {
    for (floor in floor_names(model$repulsion, certain)) {
      if (support_of(scaled, floor)[1] < closest[k]) next
      refuse_floor(floor, support_of(priors, floor)[1], closest[k] * model$scale, inputs[[k]]$name)
    }
    if (has_flat_baseline(model$intensities[[k]])) {
      check_flat_baseline(scaled, model, layouts[[k]], closest[k], certain)
    }
  }
}

# nolint end
