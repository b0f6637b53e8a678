# The random effects in the formulas of a repulsion, as the core (the Rust sampler) takes them, and
# the directions in which the sampler moves them jointly with the fixed effects.
#
# A model's `table` holds its `kernels`, each of which gives the probability of deletion for some
# pairs of types. A kernel's radius or `prob` may be `varying`, and then has a linear predictor. A
# `design` is such a predictor's formula with its variables, and `terms` are rows of its model
# matrix. A group is a term `(1 | g)` of the formula, and a deviation is the random intercept of one
# of its levels. If `g` describes whole patterns, the group's `of_patterns` has each pattern's
# level. Otherwise `g` is a mark of the points. A `position` is a pattern's index within its model.
#
# For each pattern the core holds a vector of *values*, to which `indices` refer, counting from 1.
# The first value is the pattern's *size*, a factor on all its radii, and the kernels' parameters
# follow. `before` is the number of values that precede a kernel's. The sizes are random under
# hierarchical pooling, and the core then counts them as group 1, with a level for each pattern.
#
# A predictor's coefficients are held as a base and as `coordinates`. The coefficients are
# `varying$constant` plus the matrix `varying$weights` times the coordinates. The base is the radius
# or `prob` at the mean of the terms if the intercept has its default prior, and is otherwise fixed.
#
# A *recentring* is a direction in parameter space in which coefficients and deviations make up for
# each other, so that no kernel changes. For example, the intercept rises and every deviation of a
# group falls by as much. The posterior has a ridge in such a direction, along which updates of
# single values would be slow.

# A level with at least this many points counts as large: the data then determine its deviation far
# better than the prior does.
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

# A group as the core takes it. `sd` is the index of its standard deviation among the values. Each
# level has the index of its deviation, as `place`, and the positions of the `patterns` whose values
# include that deviation. Every pattern has all the levels of a mark.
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

# Describes a recentring. A unit step adds `changes` to the values at `indices` (sent as `places`),
# on the scale of their link. It also adds `effects[k]` to the deviation of level `levels[k]` of the
# group whose index in the core is `groups[k]`. A recentring that is not `exact` leaves the kernels
# only nearly as they are.
new_recentring <- function(groups, levels, effects, indices = NULL, changes = NULL, exact = TRUE) {
  numbers <- list(
    groups = rep_len(groups, length(levels)), levels = levels,
    effects = rep_len(effects, length(levels)), places = indices, changes = changes
  )
  c(lapply(numbers, as.double), exact = exact)
}

# A list of all the recentrings of a model, whose `groups` are from `core_groups()`.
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
  # `levels` has a column for each group, with a zero for a level that the fit does not have. Such a
  # level has no deviation to make up for a change, so its group gets no exact recentring.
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

# The recentrings of the patterns' sizes against the coefficients of the radius, and against each
# group of patterns that is in the radius of every kernel.
size_recentrings <- function(model, groups) {
  kernels <- model$table$kernels
  positions <- seq_along(model$members)
  groups <- Filter(function(x) x$parameter == "radius" && !is.null(x$of_patterns), groups)
  by_name <- split(groups, vapply(groups, `[[`, "", "name"))
  # `copies` has the same term `(1 | g)` from each kernel.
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
    # The sizes are dressed as a group of the only kernel's radius, in the form of `core_groups()`.
    # Only one value, the size, comes before that kernel's.
    sizes <- list(index = 1, kernel = 1, before = 1, parameter = "radius", of_patterns = positions)
    coefficient_recentrings(model, sizes, design_terms(design, variables), positions)
  }
  c(of_coefficients, do.call(c, of_groups))
}

# The indices of the values that together multiply all the radii of a kernel by one factor, or NA if
# none do. They are the base radius, or the radii of the types, if those are free. Otherwise the
# intercept serves, if it is a coordinate.
overall_radius_indices <- function(kernel, before) {
  if (has_free_base(kernel, "radius")) {
    radius_indices(kernel, before)
  } else if (isTRUE(kernel$varying$radius$has_intercept)) {
    varying_indices(kernel, before, "radius")$coordinates[1]
  } else {
    NA
  }
}

# A data frame of a design's variables, with a row for each set of marks that an event of the
# pattern at `position` can have. Spatial covariates are at their typical values.
possible_variables <- function(position, model, design) {
  types <- seq_len(type_count(model))[length(design$marks) > 0]
  pools <- lapply(types, mark_pool, model = model, position = position)
  marks <- mark_frame(stack_marks(pools))[design$marks]
  given <- Filter(Negate(is_covariate), design$variables[[position]])
  constants <- lapply(overlay(design$typical, given), repeat_values, max(1, NROW(marks)))
  list2DF(overlay(constants, as.list(marks)))
}

# The recentrings of a group against the free coefficients whose terms are constant within each of
# its levels, and do not depend on the location. `levels` has the level of each row of `terms`. The
# directions are chosen so that their effects on the deviations are orthonormal.
coefficient_recentrings <- function(model, group, terms, levels) {
  kernel <- model$table$kernels[[group$kernel]]
  varying <- kernel$varying[[group$parameter]]
  design <- model$table$designs[[varying$design]]
  # Keeps a column for each coefficient, which drops the offset.
  terms <- terms[, seq_along(varying$constant), drop = FALSE]
  is_nonspatial <- if (is.null(group$of_patterns)) {
    columns_free_of(design$terms, design$assign, design$spatial)
  } else {
    design$between_patterns
  }
  is_constant <- colSums(terms != terms[match(levels, levels), , drop = FALSE]) == 0
  # `map$level` is TRUE only for the intercept, and only if a free base moves it.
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
  # Each column of `coefficients` is a direction. Its row of `changes` gives it as a change of the
  # base, and then of the coordinates.
  changes <- solve_coordinates(t(coefficients), 0, cbind(map$level, map$weights))
  before <- group$before
  bases <- if (group$parameter == "radius") {
    radius_indices(kernel, before)
  } else {
    before + match(group$parameter, names(kernel$priors))
  }
  indices <- c(bases, varying_indices(kernel, before, group$parameter)$coordinates)
  # If each type has a base radius, all of those take the change of the base.
  changes <- changes[, c(rep(1, length(bases) - 1), seq_len(ncol(changes))), drop = FALSE]
  lapply(kept, function(k) {
    effects <- -by_level %*% coefficients[, k]
    moves <- changes[k, ] != 0
    new_recentring(group$index, unique(levels), effects, indices[moves], changes[k, moves])
  })
}

# The approximate recentrings of one group, whose `index` is its number among the groups of its
# predictor. Each moves one coordinate, and lowers each level's deviation by the mean change of the
# predictor in that level. A coordinate gets one if over half of its term's sum of squares lies
# between the levels, unless all of it does, since the recentring is then exact. If over half comes
# from the means of small levels, and some level is large, the coordinate gets one in which only the
# large levels make up for it.
inexact_recentrings <- function(group, index, model) {
  kernel <- model$table$kernels[[group$kernel]]
  varying <- kernel$varying[[group$parameter]]
  # The `fixed` terms, and the `levels` of each group, at the observed points of all the patterns.
  terms <- split_terms(model$table, varying$design, do.call(rbind, model$table$terms))
  levels <- terms$levels[, index]
  directions <- unbind_terms(terms$fixed)$design %*% varying$weights
  counts <- drop(rowsum(rep(1, length(levels)), levels))
  means <- rowsum(directions, levels) / counts
  fraction_between <- colSums(counts * means^2) / colSums(directions^2)
  indices <- varying_indices(kernel, group$before, group$parameter)$coordinates
  # The recentring of coordinate `k`. `follows` says of each level whether its deviation moves.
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

# The recentrings of one group against another. `first` and `second` are the groups' indices in the
# core, and `first_levels` and `second_levels` are their levels in the same rows of data. Two levels
# are linked if they occur in one row. Each connected set of levels, such as a level with those
# nested in it, has a recentring that raises its deviations in the first group and lowers those in
# the second. `first` may be several groups that have the same levels, and move together.
level_recentrings <- function(first, first_levels, second, second_levels) {
  links <- unique(cbind(first_levels, second_levels))
  # Each link is labelled by the least level of the first group to which it is connected.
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
