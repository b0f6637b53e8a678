# The groups of a log-linear intensity. A group is a term `(1 | g)` of the formula, and each of its
# levels adds a normal random intercept, called its *deviation*, to the log intensity.
#
# Each pattern has an intensity of its own, and lies in one level of each group. An element of
# `intensity$groups` has the group's `name` and `variables`, and the `label` and the index (`rank`)
# of the pattern's level. Hierarchical pooling adds the group "intercept", whose levels are the
# patterns, and so need no label.
#
# The core is the Rust sampler. It holds an intensity as a *baseline*, a factor that multiplies it
# everywhere, and *coordinates*, which are its other parameters. First come `shared_count`
# coordinates for the coefficients that patterns share. Then each group has the log of its standard
# deviation, and the pattern's deviation. The baseline is the exponential of the sum of all the
# deviations. So one group with a different level for each pattern needs no coordinate for its
# deviation, which is what the others leave of the log baseline. That group is flagged
# `is_in_level`, since `level` is also the core's name for the baseline.
#
# A `subpattern` is the points of one type in one pattern, with the type's `index` and the pattern's
# `position` in its model. `values` has a pattern's parameters by name, as a user sees them.

pooled_group <- list(name = "intercept", is_in_level = TRUE)

# For each pattern among the `inputs`, the list of its `groups`. `trend` is the formula as it was
# read, whose `design_variables$table` is a data frame with a row for each pattern.
pattern_groups <- function(trend, inputs, hierarchical) {
  design <- trend$design_variables$table
  axes <- axis_names(dimension(inputs[[1]]$X$window))
  spatial <- c(axes, names(Filter(is_covariate, inputs[[1]]$data)))
  groups <- read_groups(trend$groups, design, spatial)
  ranks <- lapply(groups, group_levels, design)
  is_distinct <- vapply(ranks, anyDuplicated, 0) == 0
  is_in_level <- is_distinct & cumsum(is_distinct) == 1 & !hierarchical
  of_input <- function(input) {
    row <- attr(input$data, "design_variables")$row
    membership <- function(group, ranks, is_in_level) {
      list(
        name = group$name, variables = group$variables, label = group$levels[ranks[row]],
        rank = ranks[row], is_in_level = is_in_level
      )
    }
    c(if (hierarchical) list(pooled_group), unname(Map(membership, groups, ranks, is_in_level)))
  }
  lapply(inputs, of_input)
}

# An intensity's groups, each with the names of its `sd` and of its `deviation` among the `values`,
# and with the indices of its one or two `coordinates`. A fit saved by an earlier release has no
# `groups`, and shows hierarchical pooling only by a prior for `intercept_sd`.
trend_groups <- function(intensity) {
  is_pooled <- !is.null(intensity$priors[["intercept_sd"]])
  groups <- intensity[["groups"]] %||% if (is_pooled) list(pooled_group)
  ends <- intensity$shared_count + cumsum(group_coordinate_counts(groups))
  complete <- function(group, end) {
    c(group, list(
      sd = paste0(group$name, "_sd"),
      deviation = indexed_name(paste0(group$name, "_deviation"), group$label),
      coordinates = if (group$is_in_level) end else end - 1:0
    ))
  }
  Map(complete, groups, ends)
}

group_coordinate_counts <- function(groups) 2 - vapply(groups, `[[`, NA, "is_in_level")

# The indices of the coordinates that are deviations, for `groups` from `trend_groups()`.
deviation_indices <- function(groups) unlist(lapply(groups, function(group) group$coordinates[-1]))

# The sum of the deviations among a pattern's `values` in one draw.
sum_of_deviations <- function(intensity, values) {
  sum(values[vapply(trend_groups(intensity), `[[`, "", "deviation")])
}

# The groups as the core takes them: the prior of each one's `sd`, and the index of the pattern's
# `level`, which is NULL for the group whose deviation is in the baseline.
engine_groups <- function(intensity) {
  lapply(trend_groups(intensity), function(group) {
    list(sd = intensity$priors[[group$sd]], level = if (!group$is_in_level) group$rank)
  })
}

# A description for a fit of each group's standard deviation and of this pattern's deviation. `type`
# is the name of the type of point, or NULL. A deviation with a label is shared by the patterns of
# its level. The fourth argument of `new_parameter()` is the parameter's role, which is the same for
# every group.
group_parameters <- function(intensity, type) {
  of_group <- function(group) {
    list(
      new_parameter(group$sd, intensity, type, "intercept_sd", shared = TRUE),
      new_parameter(
        paste0(group$name, "_deviation"), NULL, type, "intercept_deviation",
        shared = !is.null(group$label), level = group$label, rank = group$rank %||% 0
      )
    )
  }
  do.call(c, lapply(trend_groups(intensity), of_group))
}

# The draws of the groups' parameters by name, from the core's `baseline` and `coordinates`.
group_draws <- function(intensity, baseline, coordinates) {
  groups <- trend_groups(intensity)
  baseline_deviation <- log(baseline) -
    rowSums(coordinates[, deviation_indices(groups), drop = FALSE])
  of_group <- function(group) {
    deviation <- if (group$is_in_level) baseline_deviation else coordinates[, group$coordinates[2]]
    draws <- list(exp(coordinates[, group$coordinates[1]]), deviation)
    stats::setNames(draws, c(group$sd, group$deviation))
  }
  do.call(c, lapply(groups, of_group))
}

# The inverse of `group_draws()`, which fills in `core`: a matrix of the log baseline and the
# coordinates. Both `core` and `values` have a row for each draw.
groups_in_core <- function(intensity, values, core) {
  for (group in trend_groups(intensity)) {
    core[, 1] <- core[, 1] + values[, group$deviation]
    core[, 1 + group$coordinates[1]] <- log(values[, group$sd])
    if (!group$is_in_level) core[, 1 + group$coordinates[2]] <- values[, group$deviation]
  }
  core
}

# A name for each of the groups' coordinates, which is the same in all the subpatterns that share
# that parameter.
group_coordinate_names <- function(groups, subpattern) {
  names <- lapply(groups, function(group) c(group$sd, if (!group$is_in_level) group$deviation))
  paste(unlist(names), subpattern$index, recycle0 = TRUE)
}

# The variables of the groups and of the baseline in the model's `joint_prior()`. A variable is a
# weighted sum of the columns `at` of a draw, or with `is_log` the exponential of that sum. The
# baseline enters the sum as its log. `columns` has the subpattern's columns: `level` for the
# baseline, and `coordinates`. A variable has a prior, or else is log-normal with median 1, `given`
# the variable that is its `sdlog`. The third argument of `new_variable()` is the position of its
# pattern, or 0 if it is shared.
group_variables <- function(intensity, columns, subpattern) {
  groups <- trend_groups(intensity)
  given <- function(group) c(median = NA, sdlog = paste(group$sd, subpattern$index))
  of_group <- function(group) {
    at <- columns$coordinates[group$coordinates]
    sd <- new_variable(intensity$priors[[group$sd]], at[1], 0, is_log = TRUE)
    deviation <- new_variable(NULL, at[2], 0, is_log = TRUE, given = given(group))
    if (group$is_in_level) list(sd) else list(sd, deviation)
  }
  # The last variable is the baseline divided by the exponentials of the deviations that have
  # coordinates. It is 1, unless a group has its deviation in the baseline.
  at <- c(columns$level, columns$coordinates[deviation_indices(groups)])
  weights <- c(1, rep(-1, length(at) - 1))
  baseline <- new_variable(
    new_prior("fixed", 1), at, subpattern$position, is_log = TRUE, weights = weights
  )
  for (group in Filter(function(group) group$is_in_level, groups)) {
    baseline[c("prior", "given")] <- list(NULL, given(group))
  }
  variables <- do.call(c, lapply(groups, of_group))
  c(stats::setNames(variables, group_coordinate_names(groups, subpattern)), list(baseline))
}
