# The groups of a table as the core takes them, and the recentrings along which they move.
#
# A *recentring* is a direction in which coefficients and deviations make up for each other, so that
# no kernel changes. A recentring has `changes` of the shared values at some indices (`places`), and
# `effects` on some `levels` of some `groups`. A recentring that is not `exact` leaves the kernels
# only nearly as they are. The core counts the patterns' sizes as its first group, if it has them.
#
# A group is a term `(1 | g)` in a kernel's formula. The `indices` point into the vector of all the
# kernels' values. A pattern's size is the factor of its radii under hierarchical pooling. A `table`
# holds the kernels of a repulsion that has types or formulas. A deviation is the random intercept
# of one level of a group. The core is the Rust sampler.

# So many points tell their level's kernel far better than its prior does.
points_of_a_large_level <- 30

# Lists each group of each parameter of each kernel. A group gains its `index` in the core, the
# index of its `kernel`, the number of values `before` that kernel's, its `parameter`, and the
# indices of its `sd` and its `deviations` among the values.
core_groups <- function(model) {
  if (!has_groups(model$table)) {
    return(list())
  }
  of_kernel <- function(kernel, before, index) {
    of_name <- function(name) {
      indices <- varying_indices(kernel, before, name)
      of_group <- function(group, sd, deviations) {
        where <- list(kernel = index, before = before, parameter = name)
        c(group, where, list(sd = sd, deviations = deviations))
      }
      Map(of_group, kernel$varying[[name]]$groups, indices$sds, indices$deviations)
    }
    do.call(c, lapply(names(kernel$varying), of_name))
  }
  kernels <- model$table$kernels
  groups <- do.call(c, Map(of_kernel, kernels, values_before(model$table), seq_along(kernels)))
  Map(c, groups, index = seq_along(groups) + is_hierarchical(model))
}

# A group as the core takes it, with the index (`place`) of each level's deviation, and the
# positions of the `patterns` that hold it there.
engine_group <- function(group, model) {
  positions <- seq_along(model$members)
  of_level <- function(index, patterns) list(place = index, patterns = patterns)
  patterns <- if (is.null(group$of_patterns)) {
    list(positions)
  } else {
    unname(split(positions, group$of_patterns))
  }
  list(sd = group$sd, levels = Map(of_level, group$deviations, patterns))
}

new_recentring <- function(groups, levels, effects, indices = NULL, changes = NULL, exact = TRUE) {
  numbers <- list(
    groups = rep_len(groups, length(levels)), levels = levels,
    effects = rep_len(effects, length(levels)), places = indices, changes = changes
  )
  c(lapply(numbers, as.double), exact = exact)
}

table_recentrings <- function(model, groups) {
  predictors <- split(groups, vapply(groups, function(x) paste(x$kernel, x$parameter), ""))
  c(
    list(), if (is_hierarchical(model)) size_recentrings(model, groups),
    do.call(c, lapply(unname(predictors), predictor_recentrings, model))
  )
}

# The recentrings of the groups of one predictor: each group against the coefficients, and each pair
# of groups against each other.
predictor_recentrings <- function(groups, model) {
  kernel <- model$table$kernels[[groups[[1]]$kernel]]
  design <- model$table$designs[[kernel$varying[[groups[[1]]$parameter]]$design]]
  by_pattern <- lapply(seq_along(model$members), possible_variables, model, design)
  variables <- stack_marks(by_pattern)
  terms <- design_terms(design, variables)
  positions <- rep(seq_along(by_pattern), vapply(by_pattern, nrow, 0))
  levels <- level_columns(groups, variables, positions)
  # No deviation can make up for a change in the kernel of a point whose level is unseen.
  fully_seen <- which(colSums(levels == 0) == 0)
  against_coefficients <- function(k) {
    coefficient_recentrings(model, groups[[k]], terms, levels[, k])
  }
  against_earlier <- function(k) {
    of_other <- function(j) {
      level_recentrings(groups[[j]]$index, levels[, j], groups[[k]]$index, levels[, k])
    }
    do.call(c, lapply(fully_seen[fully_seen < k], of_other))
  }
  inexact <- Map(inexact_recentrings, groups, seq_along(groups), MoreArgs = list(model = model))
  exact <- c(lapply(fully_seen, against_coefficients), lapply(fully_seen, against_earlier))
  do.call(c, c(exact, inexact))
}

# The recentrings of the patterns' sizes, which multiply the radii of every kernel.
size_recentrings <- function(model, groups) {
  kernels <- model$table$kernels
  positions <- seq_along(model$members)
  groups <- Filter(function(x) x$parameter == "radius" && !is.null(x$of_patterns), groups)
  by_name <- split(groups, vapply(groups, `[[`, "", "name"))
  against_group <- function(copies) {
    level_recentrings(vapply(copies, `[[`, 0, "index"), copies[[1]]$of_patterns, 1, positions)
  }
  of_groups <- lapply(unname(by_name[lengths(by_name) == length(kernels)]), against_group)
  varying <- if (length(kernels) == 1) kernels[[1]]$varying$radius
  of_coefficients <- if (is.null(varying)) {
    indices <- unlist(Map(overall_radius_indices, kernels, values_before(model$table)))
    if (!anyNA(indices)) list(new_recentring(1, positions, -1, indices, rep(1, length(indices))))
  } else {
    design <- model$table$designs[[varying$design]]
    variables <- stack_marks(lapply(positions, typical_variables, model = model, design = design))
    sizes <- list(index = 1, kernel = 1, before = 1, parameter = "radius", of_patterns = positions)
    coefficient_recentrings(model, sizes, design_terms(design, variables), positions)
  }
  c(of_coefficients, do.call(c, of_groups))
}

# The indices of the values that together move all the radii of a kernel alike, or NA if none do.
overall_radius_indices <- function(kernel, before) {
  if (has_free_base(kernel, "radius")) {
    radius_indices(kernel, before)
  } else if (isTRUE(kernel$varying$radius$has_intercept)) {
    varying_indices(kernel, before, "radius")$coordinates[1]
  } else {
    NA
  }
}

# The variables of a design for every mark that a pattern's events can have, at a typical location.
possible_variables <- function(position, model, design) {
  types <- seq_len(type_count(model))[length(design$marks) > 0]
  pools <- lapply(types, mark_pool, model = model, position = position)
  marks <- mark_frame(stack_marks(pools))[design$marks]
  given <- Filter(Negate(is_covariate), design$variables[[position]])
  constants <- lapply(overlay(design$typical, given), repeat_values, max(1, NROW(marks)))
  list2DF(overlay(constants, as.list(marks)))
}

# The recentrings of a group against the free coefficients whose terms are constant within its
# levels, in directions that are orthonormal over the levels. `levels` has the level of each row of
# `terms`.
coefficient_recentrings <- function(model, group, terms, levels) {
  kernel <- model$table$kernels[[group$kernel]]
  varying <- kernel$varying[[group$parameter]]
  design <- model$table$designs[[varying$design]]
  terms <- terms[, seq_along(varying$constant), drop = FALSE]
  is_nonspatial <- if (is.null(group$of_patterns)) {
    columns_free_of(design$terms, design$assign, design$spatial)
  } else {
    design$between_patterns
  }
  is_constant <- colSums(terms != terms[match(levels, levels), , drop = FALSE]) == 0
  map <- varying_map(varying, has_free_base(kernel, group$parameter))
  columns <- which(
    is_nonspatial & is_constant & (map$level | !vapply(varying$priors, is_fixed, NA))
  )
  if (length(columns) == 0) {
    return(list())
  }
  by_level <- terms[!duplicated(levels), , drop = FALSE]
  decomposition <- qr(by_level[, columns, drop = FALSE])
  kept <- seq_len(decomposition$rank)
  coefficients <- matrix(0, ncol(terms), length(kept))
  coefficients[columns[decomposition$pivot[kept]], ] <-
    backsolve(qr.R(decomposition), diag(length(kept)), k = length(kept))
  changes <- solve_coordinates(t(coefficients), 0, cbind(map$level, map$weights))
  before <- group$before
  bases <- if (group$parameter == "radius") {
    radius_indices(kernel, before)
  } else {
    before + match(group$parameter, names(kernel$priors))
  }
  indices <- c(bases, varying_indices(kernel, before, group$parameter)$coordinates)
  changes <- changes[, c(rep(1, length(bases) - 1), seq_len(ncol(changes))), drop = FALSE]
  lapply(kept, function(k) {
    effects <- -by_level %*% coefficients[, k]
    moves <- changes[k, ] != 0
    new_recentring(group$index, unique(levels), effects, indices[moves], changes[k, moves])
  })
}

# A term that varies more between a group's levels than within them forms a ridge with the
# deviations. Along that ridge each deviation makes up for the mean of the term in its level.
# A coefficient that rests on levels with few points has a ridge with the other levels alone.
# `index` is the group's index among those of its predictor.
inexact_recentrings <- function(group, index, model) {
  kernel <- model$table$kernels[[group$kernel]]
  varying <- kernel$varying[[group$parameter]]
  terms <- split_terms(model$table, varying$design, do.call(rbind, model$table$terms))
  levels <- terms$levels[, index]
  directions <- unbind_terms(terms$fixed)$design %*% varying$weights
  counts <- drop(rowsum(rep(1, length(levels)), levels))
  means <- rowsum(directions, levels) / counts
  fraction_between <- colSums(counts * means^2) / colSums(directions^2)
  indices <- varying_indices(kernel, group$before, group$parameter)$coordinates
  along <- function(k, follows) {
    effects <- -means[, k] * follows
    new_recentring(group$index, sort(unique(levels)), effects, indices[k], 1, exact = FALSE)
  }
  is_large <- counts >= points_of_a_large_level
  fraction_of_small <- colSums((counts * means^2)[!is_large, , drop = FALSE]) /
    colSums(directions^2)
  of_ridges <- which(fraction_between > 0.5 & fraction_between < 1 - 1e-9)
  of_small <- which(fraction_of_small > 0.5 & any(is_large))
  c(lapply(of_ridges, along, TRUE), lapply(of_small, along, is_large))
}

# The recentrings of one group against another, given the levels of some rows in each. There is one
# for each connected set of levels, such as a level with those that are nested in it. The `first`
# group may be several that have the same levels, and move together.
level_recentrings <- function(first, first_levels, second, second_levels) {
  links <- unique(cbind(first_levels, second_levels))
  sets <- links[, 1]
  repeat {
    merged <- stats::ave(stats::ave(sets, links[, 2], FUN = min), links[, 1], FUN = min)
    if (all(merged == sets)) break
    sets <- merged
  }
  of_set <- function(rows) {
    levels <- c(rep(list(unique(links[rows, 1])), length(first)), list(unique(links[rows, 2])))
    signs <- c(rep(1, length(first)), -1)
    counts <- lengths(levels)
    new_recentring(rep(c(first, second), counts), unlist(levels), rep(signs, counts))
  }
  unname(lapply(split(seq_along(sets), sets), of_set))
}
