# A table of kernels as the core takes it, and its draws.
#
# The core has one vector of values: the factor of a pattern's radii; and for each kernel the
# parameters of its family and the coordinates of its coefficients. Each is named after its kind, as
# in "radius#2".

# The pixels over which the unseen points of an open edge take their covariates, and the marks that
# go with each if the terms have both.
unseen_pixels <- 2500
unseen_marks <- 32

coordinate_counts <- function(kernel) {
  count <- function(name) ncol(kernel$varying[[name]]$weights) %||% 0
  vapply(c("radius", "prob"), count, 0)
}

value_count <- function(kernel) length(kernel$priors) + sum(coordinate_counts(kernel))

# The number of values before each kernel's.
values_before <- function(table) {
  counts <- vapply(table$kernels, value_count, 0)
  1 + cumsum(counts) - counts
}

# Those of the coordinates of one parameter.
coordinate_places <- function(kernel, before, name) {
  counts <- coordinate_counts(kernel)
  before + length(kernel$priors) + (name == "prob") * counts[["radius"]] + seq_len(counts[[name]])
}

value_names <- function(table) {
  of_kernel <- function(kernel) {
    c(names(kernel$priors), rep("coefficient", sum(coordinate_counts(kernel))))
  }
  kinds <- c("factor", unlist(lapply(table$kernels, of_kernel)))
  paste0(kinds, "#", seq_along(kinds))
}

# The prior of each value, in the data's units.
value_priors <- function(table) {
  of_kernel <- function(kernel) {
    c(kernel$priors, rep(list(prior_flat()), sum(coordinate_counts(kernel))))
  }
  priors <- do.call(c, c(list(list(new_prior("fixed", 1))), lapply(table$kernels, of_kernel)))
  stats::setNames(priors, value_names(table))
}

# `scale` is the core's unit of length.
engine_table <- function(table, scale, recentrings = list()) {
  count <- max(vapply(table$kernels, function(kernel) max(kernel$pairs), 0))
  index <- matrix(0, count, count)
  for (k in seq_along(table$kernels)) index[table$kernels[[k]]$pairs] <- k
  of_kernel <- function(kernel, before) {
    of_varying <- function(varying, name) {
      first <- c(coordinate_places(kernel, before, name), before + 1)[1]
      list(
        after = c(design_columns(table, varying$design)[1], first) - 1,
        constants = c(varying$constant, 1),
        weights = as.double(t(rbind(varying$weights, numeric(ncol(varying$weights))))),
        priors = varying$terms, intercept = varying$has_intercept
      )
    }
    c(
      list(after = before, count = value_count(kernel), spacing = kernel$spacing / scale),
      shaped_kernel(kernel$repulsion),
      Map(of_varying, kernel$varying, names(kernel$varying))
    )
  }
  list(
    parameters = value_names(table), index = as.double(t(index)), recentrings = recentrings,
    kernels = Map(of_kernel, table$kernels, values_before(table))
  )
}

# Shifts of the values that multiply all the radii of each pattern alike, with the log of each
# pattern's factor: one of all the radii, and for a lone kernel one along each design variable.
table_recentrings <- function(model) {
  table <- model$table
  level <- function(kernel, before) {
    if (!is_fixed(kernel$priors$radius)) {
      before + 1
    } else if (isTRUE(kernel$varying$radius$has_intercept)) {
      coordinate_places(kernel, before, "radius")[1]
    } else {
      NA
    }
  }
  levels <- unlist(Map(level, table$kernels, values_before(table)))
  all <- if (!anyNA(levels)) list(list(values = levels, effects = rep(1, length(model$members))))
  varying <- if (length(table$kernels) == 1) table$kernels[[1]]$varying$radius
  along <- function(coordinate) {
    design <- table$designs[[varying$design]]
    effect <- function(position) {
      terms <- design_terms(design, typical_variables(model, design, position))
      sum(unbind_terms(terms)$design * varying$weights[, coordinate])
    }
    place <- coordinate_places(table$kernels[[1]], 1, "radius")[coordinate]
    list(values = place, effects = vapply(seq_along(model$members), effect, 0))
  }
  c(list(), all, lapply(varying$between_patterns, along))
}

# The marks that the unseen points of one type can have.
unseen_pool <- function(model, position, type) {
  marks <- mark_table(mark_pool(model, position, type))
  uses <- function(what) length(table_variables(model$table, what)) > 0
  most <- if (!uses("marks")) 1 else if (uses("spatial")) unseen_marks else Inf
  if (is.finite(most) && NROW(marks) > most) {
    # The middles of equal shares, in the order of the marks.
    keys <- c(marks[table_variables(model$table, "marks")], list(seq_len(nrow(marks))))
    sorted <- do.call(order, unname(keys))
    marks <- subset_marks(marks, sorted[ceiling((seq_len(most) - 0.5) / most * nrow(marks))])
  }
  marks
}

# Their terms, in a `region` round one pattern's window.
engine_unseen_terms <- function(model, position, type, region) {
  table <- model$table
  marks <- unseen_pool(model, position, type)
  rows <- seq_len(max(1, NROW(marks)))
  is_spatial <- length(table_variables(table, "spatial")) > 0
  side <- if (is_spatial) pixel_side(frame_sides(region), unseen_pixels) else Inf
  grid <- frame_grid(region, side)
  places <- lapply(pixel_centres(grid, region), rep, each = length(rows))
  marks <- subset_marks(marks, rep_len(rows, length(places$x)))
  list(
    terms = as.double(t(table_terms(table, position, places, marks, fill = TRUE))),
    marks = length(rows), grid = if (is_spatial) scale_grid(grid, model$scale)
  )
}

# The draws of each parameter in the data's units, by its name and its kernel's label, from a matrix
# of the core's values.
table_draws <- function(table, values, units) {
  values <- values * rep(unit_size(value_names(table), units), each = nrow(values))
  of_kernel <- function(kernel, before) {
    of_name <- function(name, place) {
      if (is.null(kernel$varying[[name]])) {
        return(stats::setNames(list(values[, place]), name))
      }
      coordinates <- values[, coordinate_places(kernel, before, name), drop = FALSE]
      varying_draws(kernel$varying[[name]], name, values[, place], coordinates)
    }
    places <- before + seq_along(kernel$priors)
    draws <- do.call(c, unname(Map(of_name, names(kernel$priors), places)))
    stats::setNames(draws, indexed(names(draws), kernel$label))
  }
  do.call(c, Map(of_kernel, table$kernels, values_before(table)))
}

# A table whose parameters are all known, with the core's values in the data's units. `known` has
# them by the names that `table_draws()` gives.
known_table <- function(table, known) {
  of_kernel <- function(kernel) {
    value <- function(name) {
      c(known[intersect(indexed(name, kernel$label), names(known))], absent[name])[[1]]
    }
    values <- vapply(names(kernel$priors), value, 0)
    for (name in names(kernel$varying)) {
      varying <- kernel$varying[[name]]
      varying$constant[] <- known[indexed(coefficient_names(varying, name), kernel$label)]
      varying$weights <- varying$weights[, 0, drop = FALSE]
      varying[c("terms", "has_intercept")] <- list(list(), FALSE)
      kernel$varying[[name]] <- varying
      values[[name]] <- links[[name]]$origin
    }
    c(kernel, list(values = values))
  }
  table$kernels <- lapply(table$kernels, of_kernel)
  factor <- exp(c(known, radius_deviation = 0)[["radius_deviation"]])
  values <- c(factor, unlist(lapply(table$kernels, `[[`, "values")))
  list(table = table, parameters = stats::setNames(values, value_names(table)))
}
