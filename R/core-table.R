# The kernels of a repulsion that has types or formulas, converted for the core (the Rust sampler),
# and their draws converted back.
#
# A kernel gives the probability that a point deletes a later event, by their distance. A `table`
# holds a model's `kernels`, each for some pairs of types. A kernel's radius or `prob` may be
# `varying`, and then has a linear predictor, whose formula and variables are one of the table's
# `designs`. Its coefficients are sampled as coordinates, which add
# `varying$weights %*% coordinates` to `varying$constant`. The radius or `prob` itself is then the
# value at the mean of the terms, if the formula has an intercept with the default prior. Otherwise
# it is fixed where its log or logit is zero. A deviation is the random intercept of one level of a
# group `(1 | g)`. Under additive pairs each type has a radius, and the radius between two types is
# the mean of theirs. A `position` is a pattern's index within its model.
#
# The core has one vector of *values* for each pattern. First comes a factor on all the pattern's
# radii, which is 1 unless the pooling is hierarchical. Then each kernel has in turn:
# - its plain parameters, such as the radius and `prob`, as in `kernel$priors`;
# - for the radius and then for `prob`, if it varies: the coordinates, the deviations that apply to
#   the pattern in each group, and the groups' standard deviations;
# - under additive pairs, the radii of the types.
#
# `before` is the number of values that precede a kernel's. A value's name is the sort of parameter
# that it is, which gives its unit and range, and then its index, as in "radius#2".

# *Unseen* points are those in a strip round the window, with `edge = "open"`, and those that an
# imperfect record missed. Their kernels need covariates and marks too. Covariates are looked up in
# a grid of about `unseen_pixels` pixels. If the formulas use marks as well, each pixel is combined
# with at most `unseen_marks` sets of marks.
unseen_pixels <- 2500
unseen_marks <- 32

# For each group of a predictor, the number of deviations among one pattern's values. That is one if
# the group's levels are sets of whole patterns, and otherwise the number of levels.
deviation_counts <- function(varying) lengths(lapply(varying$groups, held_levels, 1))

# A prior for each of a predictor's values, named by the sort of parameter. The coordinates and the
# deviations are flat here, because the core is given their priors separately.
predictor_priors <- function(varying) {
  count <- sum(ncol(varying$weights), deviation_counts(varying))
  sds <- lapply(varying$groups, `[[`, "prior")
  c(
    rep(list(coefficient = prior_flat()), count),
    stats::setNames(sds, rep("intercept_sd", length(sds)))
  )
}

# A prior for each of a kernel's values, in the order of the values.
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

# The number of a kernel's values.
value_count <- function(kernel) length(kernel_value_priors(kernel))

# The number of values before each kernel's.
values_before <- function(table) {
  counts <- vapply(table$kernels, value_count, 0)
  1 + cumsum(counts) - counts
}

# The indices of the values of the predictor of `name`, which is "radius" or "prob". The result has
# those of the `coordinates`; a list of those of each group's `deviations`; those of the groups'
# `sds`; and `after`, the number of values that precede them all.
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

# A table of kernels as the core takes it. `scale` is the core's unit of length. `index` has the
# number of the kernel for each older and younger type, with the younger changing fastest, or zero
# for none. A kernel's `spacing` is the mean spacing of its points.
engine_table <- function(table, scale) {
  of_kernel <- function(kernel, before) {
    # `after` counts the columns of the model matrix, and then the values, that precede the
    # predictor's. The offset is one more term, whose coefficient is 1 and has no weights.
    # `varying$terms` has the priors, each on a linear combination of the coordinates.
    # `has_intercept` is TRUE only if the intercept is free and has the user's own prior, in which
    # case it is the first coordinate.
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

# A data frame of the marks that the unseen points of one `type`, given by index, can have. They are
# those of the observed points: all of them, or at most `unseen_marks` if the formulas also use the
# location, or one if the formulas use no marks.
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

# Turns uniform numbers in [0, 1] into the indices of rows among `count` rows of marks.
pool_rows <- function(fractions, count) pmin(count, 1 + floor(fractions * count))

# The grid in whose pixels the unseen points of a `region` take their covariates.
unseen_grid <- function(region) frame_grid(region, pixel_side(frame_sides(region), unseen_pixels))

# The lookup from which the core reads the model matrix of one type's unseen points, in a `region`
# round one pattern's window. `terms` has that matrix row by row, with a row for each pixel and set
# of marks, and the marks changing fastest. `marks` is the number of such sets. `grid` is NULL if no
# term depends on the location, and there is then one pixel.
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

# Converts a matrix of the core's `values`, with a row for each draw, to a list of each parameter's
# draws in the data's units. The names have the kernel's label, as in `radius[a,b]`. The deviations
# are left out. `units` has the sizes of the core's units.
table_draws <- function(table, values, units) {
  values <- values * rep(unit_size(value_names(table), units), each = nrow(values))
  of_kernel <- function(kernel, before) {
    # The types' radii take the place of the kernel's own radius. That is set to 1, whose log adds
    # nothing to the predictor.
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

# Under additive pairs, a list of the draws of each type's radius, named as the fit's columns are.
# `values` are the core's, already in the data's units. The radii are multiplied by the exponential
# of the draws of the predictor's `intercept`, unless that is NULL.
type_radius_draws <- function(kernel, before, values, intercept) {
  factor <- exp(as.vector(intercept %||% 0))
  radii <- lapply(radius_indices(kernel, before), function(index) factor * values[, index])
  stats::setNames(radii, type_radius_columns(kernel))
}

# The indices of a kernel's deviations among the values of the pattern at `position`. Each is named
# after its column in the fit.
held_deviation_indices <- function(kernel, before, position) {
  of_name <- function(name) {
    of_group <- function(group, indices) {
      stats::setNames(indices, deviation_columns(group, name, kernel, held_levels(group, position)))
    }
    Map(of_group, kernel$varying[[name]]$groups, varying_indices(kernel, before, name)$deviations)
  }
  unlist(lapply(names(kernel$varying), of_name))
}

# The names of the fit's columns for the groups in the predictor of `name`, in the order of the
# values: the deviations that are among one pattern's `columns`, and then the standard deviations.
group_columns <- function(kernel, name, columns) {
  groups <- kernel$varying[[name]]$groups
  if (length(groups) == 0) {
    return(character())
  }
  deviations <- unlist(lapply(groups, deviation_columns, name, kernel))
  sds <- lapply(groups, function(group) indexed_name(group_sd_name(group, name), kernel$label))
  as.character(c(intersect(deviations, columns), sds))
}

# Fixes a table at given parameters, as for a simulation. `known` is a vector of one pattern's
# parameters, named as the fit's columns are but without the pattern's index. Returns the `table`,
# in which each predictor has constant coefficients and no coordinates, and the core's vector of
# values in the data's units, as `parameters`.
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
      # The constants now include the intercept, so this value is set to where its link is zero.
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
