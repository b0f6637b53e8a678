# A model's draws as the core has them: a matrix with a row for each draw, in the core's units and
# coordinates. This file says which column holds what, and rebuilds that matrix from a fit.
#
# A `model` holds the patterns that are fitted together, with their priors and intensities. A
# subpattern is one type of one pattern. The core is the Rust sampler.
# An intensity's baseline is the factor that multiplies it everywhere. Its coordinates are
# its other parameters, transformed for sampling. The `population` is the distribution of the
# patterns' radii under hierarchical pooling.

# A draw has, for each subpattern in `slots`, its baseline as `level`, the `kernel`'s values unless
# an earlier type has given them, `n_thinned`, the intensity's `coordinates` and the values of any
# imperfect `record`; and then the `population`'s two parameters. This function gives the columns of
# each part, and their `count`. The core is sent these indices and fills them. Saved checkpoints
# have this layout.
draw_layout <- function(model) {
  width <- kernel_width(model)
  of_subpattern <- function(subpattern, intensity) {
    kernel <- width * (subpattern$index == 1)
    record <- length(record_columns(model$observation))
    c(level = 1, kernel = kernel, n_thinned = 1, coordinates = intensity$recorded, record = record)
  }
  widths <- Map(of_subpattern, model_subpatterns(model), model$intensities)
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

# The inverse of `model_draws()`, for one of a fit's models. The counts of events are left at zero.
core_draws <- function(fit, details, model) {
  layout <- draw_layout(model)
  units <- core_units(model)
  draws <- matrix(0, length(fit) * nrow(fit[[1]]), layout$count)
  all_fitted <- lapply(model$members, function(k) fitted_types(fitted_pattern_at(details, k)))
  for (fitted in do.call(c, all_fitted)) {
    # The first type's part of a draw also holds the kernels.
    values <- (if (type_index(fitted) == 1) pattern_values else type_values)(fit, details, fitted)
    columns <- layout$slots[[fitted$subpattern]]
    draws[, c(columns$level, columns$coordinates)] <-
      intensity_in_core(fitted$intensity, values, units)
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
    if (!has_table(model)) {
      draws[, layout$population[1]] <- values[, "radius_meanlog"] - log(model$scale)
    }
  }
  draws
}

# Solves for x in `coefficients = constant + directions %*% x`, with a row for each row of
# `coefficients`. A direction that is all zero gets zero.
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
