# The generics by which a model handles its repulsion, with the methods for a single kernel. A
# repulsion with types or formulas is instead a *table* of kernels, whose methods are in
# model-table-methods.R and model-multitype.R.
#
# A `model` holds the patterns that are fitted together, with their priors and intensities. Its
# `members` are their indices in the fit, and a `position` is an index into `members`. The core is
# the Rust sampler, whose unit of length is `model$scale`, the mean spacing of the points. (But the
# parameter `core` is the distance within which deletion is certain.) The core holds a repulsion's
# parameters as one vector. A matrix of `values` has a row for each draw of one pattern, and either
# a column for each element of that vector, or a named column for each parameter that a user sees.

# A list of the single kernels that the user gave for a repulsion. Those of a `multitype()` are
# named after their arguments.
given_kernels <- function(repulsion) UseMethod("given_kernels")

# The same repulsion, with a function applied to each of its `given_kernels()`.
map_kernels <- function(repulsion, fun) UseMethod("map_kernels")

# A list of the kernels for points with these `types`, which may be NULL. Each kernel has its
# `repulsion`; the `pairs` that it serves, as a matrix with the indices of the older type and the
# younger in each row; and a `label` if there are types at all.
pair_kernels <- function(repulsion, types) UseMethod("pair_kernels")

# A line to print for each kernel of a repulsion with several types.
kernel_lines <- function(repulsion) UseMethod("kernel_lines")

# The priors that the user gave for all of a table's kernels, in one list, with names such as
# "radius" that may repeat. The result is NULL for a single kernel, whose priors are `model$priors`.
given_priors <- function(repulsion) UseMethod("given_priors")

# The names of the elements of the core's vector of parameters.
core_names <- function(model) UseMethod("core_names", model$repulsion)

# The index in the core's vector of the parameter that hierarchical pooling lets vary between
# patterns.
size_index <- function(model) UseMethod("size_index", model$repulsion)

# A list that describes each parameter of the repulsion for a fit: its name, its prior, the part of
# the model that it belongs to, and its pattern. `owner` is the index of the model's one pattern if
# patterns share nothing, and otherwise NA.
repulsion_parameters <- function(model, owner) UseMethod("repulsion_parameters", model$repulsion)

# The `kernel` as the core takes it, and the `priors` of its parameters in the data's units.
engine_repulsion <- function(model) UseMethod("engine_repulsion", model$repulsion)

# The core's vector of starting values, with NA where the core is to choose. `start` is a function
# of a parameter's name and any label of its kernel or type, which gives the user's value or NA.
repulsion_init <- function(model, start) UseMethod("repulsion_init", model$repulsion)

# A list with the draws of each parameter in the data's units, from a matrix of the core's `values`
# for the pattern at `position`. The names are those of the fit's columns, without the index of any
# pattern.
repulsion_draws <- function(model, values, position) UseMethod("repulsion_draws", model$repulsion)

# A matrix of the core's vectors, from the named `values` that a user sees. This inverts
# `repulsion_draws()`, except that the result stays in the data's units.
repulsion_in_core <- function(model, values) UseMethod("repulsion_in_core", model$repulsion)

# A list for the simulator, from the named vector of one draw's `values`. It has the `kernel`, its
# `parameters`, and `in_order`, which is true if events on a line are born from left to right.
model_kernel <- function(model, values) UseMethod("model_kernel", model$repulsion)

# The `kernel` that deletes at the greatest distance in `fitted`, which is one pattern of a fit, at
# the mean of its draws in `values`. A table's method also gives the `terms` of its formulas at the
# point whose radius is the largest.
furthest_kernel <- function(model, fitted, values) UseMethod("furthest_kernel", model$repulsion)

# What a call must match of the repulsion to resume from a checkpoint, besides what it must match of
# every model.
repulsion_identity <- function(model) UseMethod("repulsion_identity", model$repulsion)

# Stops unless a model can have made its patterns and has a proper posterior. `layouts` has the
# points of each type of each pattern in the core's units, and `inputs` has the patterns as they
# were read.
check_feasible <- function(model, layouts, inputs) UseMethod("check_feasible", model$repulsion)

# The draws of the parameter `name` of the kernel with this `label`. If the model lacks the
# parameter, each draw has the value that leaves it without effect.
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
    # Under hierarchical pooling each pattern has its own radius. The user's prior is that of their
    # median, which is the exponential of `radius_meanlog`, so it prints as "for its exponential".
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
    # A floor is a distance within which deletion is certain, so the least value that its prior
    # allows must be below the distance of the closest pair.
    for (floor in floor_names(model$repulsion, certain)) {
      if (support_of(scaled, floor)[1] < closest[k]) next
      refuse_floor(floor, support_of(priors, floor)[1], closest[k] * model$scale, inputs[[k]]$name)
    }
    # The baseline is the factor that multiplies the intensity everywhere.
    if (has_flat_baseline(model$intensities[[k]])) {
      check_flat_baseline(scaled, model, layouts[[k]], closest[k], certain)
    }
  }
}

# nolint end
