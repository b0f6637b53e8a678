# A model's draws as the core has them: a matrix with a row for each draw, in the core's units and
# coordinates. This file says which column holds what, and rebuilds that matrix from a fit.
#
# A `model` holds the patterns that are fitted together, its `members`, with their priors and
# intensities. A subpattern is the points of one type in one pattern. The core is the Rust sampler,
# whose unit of length is the mean spacing of the points. An intensity's baseline is the factor that
# multiplies it everywhere. Its coordinates are its other parameters, transformed for sampling. A
# kernel gives the probability that a point deletes a later event, by their distance. All the types
# of a pattern share one vector of the kernels' parameters. Under hierarchical pooling the patterns'
# radii are log-normal, and the `population` is that distribution.

# Says which columns of a draw hold what. `slots` has an element for each subpattern, with the
# columns of:
# - `level`, the intensity's baseline;
# - `kernel`, the kernels' parameters, which only the first type of a pattern has. They get at least
#   three columns, and any that are left over at the end are unused;
# - `n_thinned`, the number of deleted events;
# - `coordinates`, those of the intensity, whose number is `intensity$recorded`;
# - `record`, the parameters and counts of any errors in recording the points.
#
# The last two columns, `population`, are the mean and the standard deviation of the log radii.
# `count` is the number of columns. The core is sent these indices and fills them. Saved checkpoints
# have this layout.
draw_layout <- function(model) {
  width <- kernel_width(model)
  of_subpattern <- function(subpattern, intensity) {
    kernel <- width * (subpattern$index == 1)
    record <- length(record_columns(model$observation))
    c(level = 1, kernel = kernel, n_thinned = 1, coordinates = intensity$recorded, record = record)
  }
  widths <- Map(of_subpattern, model_subpatterns(model), model$intensities)
  # The columns of one part, and of consecutive parts, whose last column is `end`.
  part <- function(width, end) end - width + seq_len(width)
  parts <- function(widths, end) Map(part, widths, end - sum(widths) + cumsum(widths))
  count <- sum(unlist(widths)) + 2
  subpatterns <- Map(parts, widths, cumsum(vapply(widths, sum, 0)))
  list(slots = subpatterns, population = part(2, count), count = count)
}

# A matrix with a row for each draw, from the core's draws laid end to end.
as_core_draws <- function(draws, layout) matrix(unlist(draws), ncol = layout$count, byrow = TRUE)

# Splits the core's draws into a matrix for each part of `draw_layout()`.
split_draws <- function(draws, model) {
  layout <- draw_layout(model)
  draws <- as_core_draws(draws, layout)
  part <- function(columns) draws[, columns, drop = FALSE]
  list(subpatterns = lapply(layout$slots, lapply, part), population = part(layout$population))
}

# Rebuilds the core's draws for one of a fit's models, from the fit's columns in the data's units.
# This is the inverse of `model_draws()`, except that the counts of events are left at zero.
# `fit` is a list with a matrix of draws for each chain, and `details` is what it holds besides,
# such as its patterns and models. `model$scale` is the core's unit of length, in the data's units.
core_draws <- function(fit, details, model) {
  layout <- draw_layout(model)
  units <- core_units(model)
  draws <- matrix(0, length(fit) * nrow(fit[[1]]), layout$count)
  all_fitted <- lapply(model$members, function(k) fitted_types(fitted_pattern_at(details, k)))
  # Each `fitted` describes one subpattern, and `values` has the draws of its parameters by name.
  for (fitted in do.call(c, all_fitted)) {
    # The first type's part of a draw also holds the kernels.
    values <- (if (type_index(fitted) == 1) pattern_values else type_values)(fit, details, fitted)
    columns <- layout$slots[[fitted$subpattern]]
    draws[, c(columns$level, columns$coordinates)] <-
      intensity_in_core(fitted$intensity, values, units)
    # The parameters of the errors come first in `record`, in the order of `no_errors`. That vector
    # has their values for data without errors, which stand in for any that the model lacks.
    for (k in seq_len(min(length(columns$record), length(no_errors)))) {
      name <- names(no_errors)[k]
      known <- if (name %in% colnames(values)) values[, name] else no_errors[[k]]
      draws[, columns$record[k]] <- known / unit_size(name, units)
    }
    if (type_index(fitted) == 1) {
      sizes <- unit_size(core_names(model), units)
      kernel <- repulsion_in_core(model, values) / rep(sizes, each = nrow(values))
      draws[, columns$kernel[seq_len(ncol(kernel))]] <- kernel
    }
  }
  if (is_hierarchical(model)) {
    draws[, layout$population[2]] <- values[, "radius_sdlog"]
    # With types or formulas (a table of kernels), each pattern has a factor on its radii. The log
    # of that factor has a mean of zero, so there is no mean to fill in.
    if (!has_table(model)) {
      draws[, layout$population[1]] <- values[, "radius_meanlog"] - log(model$scale)
    }
  }
  draws
}

# Solves `coefficients[i, ] = constant + directions %*% x[i, ]` for each row i, and returns the
# matrix x. A column of `directions` that is all zero gets zero in x. The rows and columns of
# `directions` that are not all zero must form an invertible matrix.
solve_coordinates <- function(coefficients, constant, directions) {
  used <- colSums(directions != 0) > 0
  coordinates <- matrix(0, nrow(coefficients), ncol(directions))
  if (any(used)) {
    # Each equation is divided by its size, which reflects the scale of its covariate.
    sizes <- pmax(sqrt(rowSums(directions^2)), .Machine$double.xmin)
    moves <- rowSums(directions != 0) > 0
    shifts <- ((t(coefficients) - constant) / sizes)[moves, , drop = FALSE]
    coordinates[, used] <- t(
      solve((directions / sizes)[moves, used, drop = FALSE], shifts, tol = 0)
    )
  }
  coordinates
}
