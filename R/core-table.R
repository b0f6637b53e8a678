# A table of kernels as the core takes it, and its draws.
#
# The core has one vector of values: the factor of a pattern's radii; and for each kernel the
# parameters of its family, and then the values of the predictors of the radius and of `prob`. A
# predictor's values are the coordinates of the coefficients, the deviations that the pattern holds
# for each group, and the groups' standard deviations. Under additive pairs the radii of the types
# come last. Each value is named after its family of parameters, as in "radius#2".
#
# A `table` holds the
# kernels of a repulsion that has types or formulas. The core is the Rust sampler. A deviation is
# the random intercept of one level of a group. A `position` is a pattern's index within its model.

# The number of pixels over which the unseen points of an open edge take their covariates, and the
# number of marks that go with each pixel if the terms use both covariates and marks.
unseen_pixels <- 2500
unseen_marks <- 32

deviation_counts <- function(varying) lengths(lapply(varying$groups, held_levels, 1))

# The priors of a predictor's values, named after their families of parameters.
predictor_priors <- function(varying) {
  count <- sum(ncol(varying$weights), deviation_counts(varying))
  sds <- lapply(varying$groups, `[[`, "prior")
  c(
    rep(list(coefficient = prior_flat()), count),
    stats::setNames(sds, rep("intercept_sd", length(sds)))
  )
}

kernel_value_priors <- function(kernel) {
  radii <- stats::setNames(as.list(kernel$type_radii), rep("radius", length(kernel$type_radii)))
  of_name <- function(name) if (!is.null(kernel$varying)) predictor_priors(kernel$varying[[name]])
  c(kernel$priors, of_name("radius"), of_name("prob"), radii)
}

# The indices of the values that are a kernel's radius, or the radii of its types.
radius_indices <- function(kernel, before) {
  count <- length(kernel$type_radii)
  before + if (count == 0) 1 else value_count(kernel) - count + seq_len(count)
}

value_count <- function(kernel) length(kernel_value_priors(kernel))

# The number of values before each kernel's.
values_before <- function(table) {
  counts <- vapply(table$kernels, value_count, 0)
  1 + cumsum(counts) - counts
}

# The indices of the values of one parameter's predictor, which follow `after` other values: the
# `coordinates`, a list of the `deviations` of each group, and their `sds`.
varying_indices <- function(kernel, before, name) {
  varying <- kernel$varying[[name]]
  after <- before + length(kernel$priors) +
    if (name == "prob") length(predictor_priors(kernel$varying$radius)) else 0
  counts <- c(ncol(varying$weights), deviation_counts(varying), length(varying$groups))
  parts <- Map(function(count, end) after + end - count + seq_len(count), counts, cumsum(counts))
  list(
    after = after, coordinates = parts[[1]], deviations = parts[-c(1, length(parts))],
    sds = parts[[length(parts)]]
  )
}

value_names <- function(table) names(value_priors(table))

# The prior of each value, in the data's units.
value_priors <- function(table) {
  of_kernels <- lapply(unname(table$kernels), kernel_value_priors)
  priors <- do.call(c, c(list(list(factor = new_prior("fixed", 1))), of_kernels))
  stats::setNames(priors, paste0(names(priors), "#", seq_along(priors)))
}

# A table of kernels as the core takes it. `scale` is the core's unit of length.
engine_table <- function(table, scale) {
  of_kernel <- function(kernel, before) {
    of_varying <- function(varying, name) {
      first_column <- design_columns(table, varying$design)[1]
      list(
        after = c(first_column - 1, varying_indices(kernel, before, name)$after),
        constants = c(varying$constant, 1),
        weights = as.double(t(rbind(varying$weights, numeric(ncol(varying$weights))))),
        priors = varying$terms, intercept = varying$has_intercept,
        groups = deviation_counts(varying)
      )
    }
    c(
      list(after = before, count = value_count(kernel), spacing = kernel$spacing / scale),
      shaped_kernel(kernel$repulsion),
      if (is_additive(kernel)) list(type_radii = as.double(length(kernel$type_radii))),
      Map(of_varying, kernel$varying, names(kernel$varying))
    )
  }
  list(
    parameters = value_names(table), index = as.double(t(kernel_index(table))),
    kernels = Map(of_kernel, table$kernels, values_before(table))
  )
}

# The marks that the unseen points of one type can have.
unseen_pool <- function(model, position, type) {
  marks <- mark_frame(mark_pool(model, position, type))
  uses <- function(what) length(table_variables(model$table, what)) > 0
  most <- if (!uses("marks")) 1 else if (uses("spatial")) unseen_marks else Inf
  if (is.finite(most) && NROW(marks) > most) {
    # A systematic sample takes the middles of equal fractions of the sorted marks.
    keys <- c(marks[table_variables(model$table, "marks")], list(seq_len(nrow(marks))))
    sorted <- do.call(order, unname(keys))
    marks <- subset_marks(marks, sorted[ceiling((seq_len(most) - 0.5) / most * nrow(marks))])
  }
  marks
}

# The rows that some uniform `fractions` pick, in a pool of `count` marks.
pool_rows <- function(fractions, count) pmin(count, 1 + floor(fractions * count))

# The grid in whose pixels the unseen points of a `region` take their covariates.
unseen_grid <- function(region) frame_grid(region, pixel_side(frame_sides(region), unseen_pixels))

# The terms of one type's unseen points, in a `region` round one pattern's window.
engine_unseen_terms <- function(model, position, type, region) {
  table <- model$table
  marks <- unseen_pool(model, position, type)
  rows <- seq_len(max(1, NROW(marks)))
  is_spatial <- length(table_variables(table, "spatial")) > 0
  grid <- if (is_spatial) unseen_grid(region) else frame_grid(region, Inf)
  locations <- lapply(pixel_centres(grid, region), rep, each = length(rows))
  marks <- subset_marks(marks, rep_len(rows, length(locations$x)))
  list(
    terms = as.double(t(table_terms(table, position, locations, marks, fill = TRUE))),
    marks = length(rows), grid = if (is_spatial) scale_grid(grid, model$scale)
  )
}

# The draws of each parameter but the deviations in the data's units, by its name and its kernel's
# label, from a matrix of the core's values.
table_draws <- function(table, values, units) {
  values <- values * rep(unit_size(value_names(table), units), each = nrow(values))
  of_kernel <- function(kernel, before) {
    if (is_additive(kernel)) values[, before + 1] <- links$radius$origin
    of_name <- function(name, index) {
      varying <- kernel$varying[[name]]
      if (is.null(varying)) {
        return(stats::setNames(list(values[, index]), name))
      }
      indices <- varying_indices(kernel, before, name)
      coordinates <- values[, indices$coordinates, drop = FALSE]
      sds <- lapply(indices$sds, function(sd) values[, sd])
      c(
        varying_draws(varying, name, values[, index], coordinates),
        stats::setNames(sds, vapply(varying$groups, group_sd_name, "", name))
      )
    }
    indices <- before + seq_along(kernel$priors)
    draws <- do.call(c, unname(Map(of_name, names(kernel$priors), indices)))
    names(draws) <- indexed_name(names(draws), kernel$label)
    intercept <- draws[["radius:(Intercept)"]]
    c(draws, if (is_additive(kernel)) type_radius_draws(kernel, before, values, intercept))
  }
  do.call(c, Map(of_kernel, table$kernels, values_before(table)))
}

# The draws of the types' radii, by column, from a matrix of the core's values in the data's units.
# The radii include the `intercept` of any predictor.
type_radius_draws <- function(kernel, before, values, intercept) {
  factor <- exp(as.vector(intercept %||% 0))
  radii <- lapply(radius_indices(kernel, before), function(index) factor * values[, index])
  stats::setNames(radii, type_radius_columns(kernel))
}

# The indices of a kernel's deviations among the values of the pattern at a position, by column.
held_deviation_indices <- function(kernel, before, position) {
  of_name <- function(name) {
    of_group <- function(group, indices) {
      stats::setNames(indices, deviation_columns(group, name, kernel, held_levels(group, position)))
    }
    Map(of_group, kernel$varying[[name]]$groups, varying_indices(kernel, before, name)$deviations)
  }
  unlist(lapply(names(kernel$varying), of_name))
}

# The columns that hold the values of one predictor after its coordinates, among some `columns` of
# one pattern.
group_columns <- function(kernel, name, columns) {
  groups <- kernel$varying[[name]]$groups
  if (length(groups) == 0) {
    return(character())
  }
  deviations <- unlist(lapply(groups, deviation_columns, name, kernel))
  sds <- lapply(groups, function(group) indexed_name(group_sd_name(group, name), kernel$label))
  as.character(c(intersect(deviations, columns), sds))
}

# A table whose parameters are all known, with the core's values in the data's units. `known` has
# the parameters of one pattern, by `name_without_pattern()`.
known_table <- function(table, known) {
  by_name <- list2env(as.list(known))
  of_kernel <- function(kernel) {
    value <- function(name) by_name[[indexed_name(name, kernel$label)]] %||% absent_values[[name]]
    values <- vapply(names(kernel$priors), value, 0)
    for (name in names(kernel$varying)) {
      varying <- kernel$varying[[name]]
      varying$constant[] <- known[indexed_name(coefficient_names(varying, name), kernel$label)]
      varying$weights <- varying$weights[, 0, drop = FALSE]
      varying[c("terms", "has_intercept")] <- list(list(), FALSE)
      kernel$varying[[name]] <- varying
      values[[name]] <- links[[name]]$origin
    }
    varied <- intersect(names(links), names(kernel$varying))
    of_groups <- lapply(varied, group_columns, kernel = kernel, columns = names(known))
    radii <- if (is_additive(kernel)) type_radius_columns(kernel)
    others <- mget(as.character(c(unlist(of_groups), radii)), by_name)
    c(kernel, list(values = c(values, unlist(others))))
  }
  table$kernels <- lapply(table$kernels, of_kernel)
  factor <- exp(c(known, radius_deviation = 0)[["radius_deviation"]])
  values <- c(factor, unlist(lapply(table$kernels, `[[`, "values")))
  list(table = table, parameters = stats::setNames(values, value_names(table)))
}
