# A model's draws as the core has them: a matrix with a row for each, in its units and coordinates.

# A draw has, for each of the `slots`, the `level`, the `kernel`'s values unless an earlier type has
# given them, `n_thinned`, the intensity's `coordinates` and those of any imperfect `record`; and
# then the `population`'s two parameters. This gives the columns of each part, and their `count`.
# The core is sent these places and fills them. Saved checkpoints have this layout.
draw_places <- function(model) {
  width <- kernel_width(model)
  of_slot <- function(slot, intensity) {
    kernel <- width * (slot$index == 1)
    record <- length(record_columns(model$observation))
    c(level = 1, kernel = kernel, n_thinned = 1, coordinates = intensity$recorded, record = record)
  }
  widths <- Map(of_slot, model_slots(model), model$intensities)
  part <- function(width, end) end - width + seq_len(width)
  parts <- function(widths, end) Map(part, widths, end - sum(widths) + cumsum(widths))
  count <- sum(unlist(widths)) + 2
  slots <- Map(parts, widths, cumsum(vapply(widths, sum, 0)))
  list(slots = slots, population = part(2, count), count = count)
}

# From the core's draws, end to end.
as_core_draws <- function(draws, places) matrix(unlist(draws), ncol = places$count, byrow = TRUE)

# The same, with a matrix for each part.
split_draws <- function(draws, model) {
  places <- draw_places(model)
  draws <- as_core_draws(draws, places)
  part <- function(columns) draws[, columns, drop = FALSE]
  list(slots = lapply(places$slots, lapply, part), population = part(places$population))
}

# The inverse of `model_draws()`, for one of a fit's models. It leaves the counts at zero.
core_draws <- function(fit, details, model) {
  places <- draw_places(model)
  units <- core_units(model)
  draws <- matrix(0, length(fit) * nrow(fit[[1]]), places$count)
  all_fitted <- lapply(model$members, function(k) types_of(pattern_of_fit(details, k)))
  for (fitted in do.call(c, all_fitted)) {
    # The first type's place in a draw also holds the kernels.
    values <- (if (type_index(fitted) == 1) pattern_values else type_values)(fit, details, fitted)
    own <- places$slots[[fitted$slot]]
    draws[, c(own$level, own$coordinates)] <- intensity_in_core(fitted$intensity, values, units)
    for (k in seq_len(min(length(own$record), length(no_errors)))) {
      name <- names(no_errors)[k]
      known <- if (name %in% colnames(values)) values[, name] else no_errors[[k]]
      draws[, own$record[k]] <- known / unit_size(name, units)
    }
    if (type_index(fitted) == 1) {
      sizes <- unit_size(core_names(model), units)
      kernel <- repulsion_in_core(model, values) / rep(sizes, each = nrow(values))
      draws[, own$kernel[seq_len(ncol(kernel))]] <- kernel
    }
  }
  if (is_hierarchical(model)) {
    draws[, places$population[2]] <- values[, "radius_sdlog"]
    if (!has_table(model)) {
      draws[, places$population[1]] <- values[, "radius_meanlog"] - log(model$scale)
    }
  }
  draws
}

# The x in `coefficients = constant + directions %*% x`, with a row for each row of `coefficients`.
# A direction that is all zero gets zero.
solve_coordinates <- function(coefficients, constant, directions) {
  used <- colSums(directions != 0) > 0
  coordinates <- matrix(0, nrow(coefficients), ncol(directions))
  if (any(used)) {
    # Each row at its own scale, which is that of its covariate.
    sizes <- pmax(sqrt(rowSums(directions^2)), .Machine$double.xmin)
    moves <- rowSums(directions != 0) > 0
    shifts <- ((t(coefficients) - constant) / sizes)[moves, , drop = FALSE]
    coordinates[, used] <- t(
      solve((directions / sizes)[moves, used, drop = FALSE], shifts, tol = 0)
    )
  }
  coordinates
}
