# The groups `(1 | g)` in the formula of a kernel's `radius` or `prob`. Each level of a group adds a
# normal random intercept, called its *deviation*, to the log of the radius or the logit of `prob`.
#
# A `design` is such a formula with all that it refers to. It names the variables that are `marks`,
# and those that are `spatial` (coordinates and covariates), and its `variables` has each pattern's
# covariates and design variables. A design variable has one value for each pattern, such as its
# treatment. A `table` holds a model's kernels and their `designs`. A `position` is a pattern's
# index within its model.
#
# A group has a `name`, the names of its `variables` and the labels of its `levels`. Its variables
# may be marks or design variables, but not spatial ones. A group of design variables alone also has
# `of_patterns`, the index of each pattern's level. For each parameter `name` with a formula,
# `kernel$varying[[name]]$groups` has a copy of each group, with the `prior` of its standard
# deviation and whether that prior is the `default`. `values` is a matrix of one pattern's
# parameters, with a row for each draw and a named column for each parameter.

# Finds the levels of a design's groups. `groups` is a named list with the names of each group's
# variables, and the data frame `variables` has a row for each point of all the patterns.
read_design_groups <- function(groups, design, variables) {
  of_group <- function(group) {
    names <- group[[1]]
    if (any(names %in% c(design$marks, design$spatial))) {
      return(read_groups(group, variables, design$spatial)[[1]])
    }
    # A pattern with no points has a level too.
    as_row <- function(values) list2DF(values[intersect(names, names(values))])
    rows <- lapply(design$variables, as_row)
    patterns <- stack_marks(rows)
    if (length(rows) == 1 && all(names %in% names(patterns))) refuse_unpooled_group(names(group))
    group <- read_groups(group, patterns, design$spatial)[[1]]
    c(group, list(of_patterns = group_levels(group, patterns)))
  }
  lapply(seq_along(groups), function(k) of_group(groups[k]))
}

has_groups <- function(table) any(lengths(lapply(table$designs, `[[`, "groups")) > 0)

grouping_variables <- function(groups) unique(unlist(lapply(groups, `[[`, "variables")))

# A matrix with a row for each row of `variables` and a column for each group. It holds the index of
# the row's level, or zero for a level that the fitted data did not have. `positions` has the
# pattern of each row, or one pattern for all.
level_columns <- function(groups, variables, positions) {
  of_group <- function(group) {
    rep_len(group$of_patterns[positions] %||% group_levels(group, variables), nrow(variables))
  }
  indices <- as.double(unlist(lapply(groups, of_group)))
  matrix(replace(indices, is.na(indices), 0), nrow(variables), length(groups))
}

# Splits the priors that are `given` for the parameter `name`. The result has the design's `groups`,
# each with the prior of its standard deviation, and the priors left for the `coefficients`.
varying_groups <- function(design, given, name) {
  names <- vapply(design$groups, `[[`, "", "name")
  if (length(names) == 0) {
    return(list(coefficients = given))
  }
  split_priors <- group_priors(given, stats::setNames(design$groups, names), name)
  of_group <- function(group, prior, sd_name) {
    c(group, list(prior = prior, default = sd_name %in% split_priors$defaults))
  }
  groups <- Map(of_group, design$groups, split_priors$priors, names(split_priors$priors))
  list(coefficients = split_priors$coefficients, groups = groups)
}

group_sd_name <- function(group, name) paste0(name, ":", group$name, "_sd")

group_deviation_name <- function(group, name) paste0(name, ":", group$name, "_deviation")

# The names of the fit's columns for the deviations of some `levels`, as in
# "radius:patient_deviation[a,b,6126]". There a and b are the types of the kernel, if it has any,
# and 6126 is the level's label.
deviation_columns <- function(group, name, kernel, levels = seq_along(group$levels)) {
  indexed_name(group_deviation_name(group, name), column_key(kernel), group$levels[levels])
}

# The indices of the levels whose deviations bear on the pattern at `position`: the pattern's own
# level, or every level if the group has a mark among its variables.
held_levels <- function(group, position) group$of_patterns[position] %||% seq_along(group$levels)

# Applies `fun(group, name)` to each group of each parameter of a kernel, and joins the results.
map_groups <- function(kernel, fun) {
  of_name <- function(name) lapply(kernel$varying[[name]]$groups, fun, name)
  do.call(c, do.call(c, c(list(list()), lapply(names(kernel$varying), of_name))))
}

# A description of each deviation of a kernel as a parameter of a fit. For a group of design
# variables there is one entry for each pattern, whose index in the fit is the entry's `source`, so
# a level may be listed several times. For other groups there is one entry for each level.
deviation_parameters <- function(kernel, model) {
  map_groups(kernel, function(group, name) {
    entry <- function(level, source) {
      new_parameter(
        group_deviation_name(group, name), key = kernel$label, role = "intercept_deviation",
        level = group$levels[level], rank = level, source = source
      )
    }
    sources <- if (is.null(group$of_patterns)) NA else model$members
    Map(entry, group$of_patterns %||% seq_along(group$levels), sources)
  })
}

# The sum of the deviations that a kernel's groups add to the linear predictor of its parameter
# `name`. The result has a row for each row of `values`, and a column for each row of `levels`,
# which is from `level_columns()`. A level whose deviation is not among the values adds nothing.
group_effects <- function(values, kernel, name, levels) {
  of_group <- function(group, k) {
    columns <- match(deviation_columns(group, name, kernel), colnames(values))
    columns <- c(NA, columns)[levels[, k] + 1]
    effects <- values[, columns, drop = FALSE]
    effects[, is.na(columns)] <- 0
    unname(effects)
  }
  groups <- kernel$varying[[name]]$groups
  Reduce(`+`, Map(of_group, groups, seq_along(groups)), 0)
}

# For each draw, the mean of `group_effects()` over the rows of `levels`. Each distinct row is
# computed once.
mean_group_effect <- function(values, kernel, name, levels) {
  keys <- do.call(paste, c(list(character(nrow(levels))), asplit(levels, 2)))
  is_first <- !duplicated(keys)
  effects <- group_effects(values, kernel, name, levels[is_first, , drop = FALSE])
  drop(effects %*% tabulate(match(keys, keys[is_first]))) / length(keys)
}

# The draws of the deviations of some levels of a group, with a column for each of their `labels`.
# `values` holds only some `rows` of the fit's draws, and a level of another pattern is read from
# the same rows of the `fit`. A level that the fit has not seen gets a new deviation in each draw,
# which is the same whenever it is asked for.
level_deviations <- function(group, labels, kernel, name, fit, values, rows) {
  of_label <- function(label) {
    column <- indexed_name(group_deviation_name(group, name), column_key(kernel), label)
    if (column %in% colnames(values)) {
      values[, column]
    } else if (label %in% group$levels) {
      pooled_draws(fit, column)[rows, 1]
    } else {
      sd <- values[, indexed_name(group_sd_name(group, name), column_key(kernel))]
      with_seed(text_seed(column), stats::rnorm(length(rows), 0, sd))
    }
  }
  distinct <- unique(labels)
  deviations <- matrix(vapply(distinct, of_label, numeric(length(rows))), length(rows))
  deviations[, match(labels, distinct), drop = FALSE]
}

# A random seed that depends only on a string: a polynomial hash of its bytes.
text_seed <- function(text) {
  Reduce(function(hash, byte) (257 * hash + byte) %% (2^31 - 1), as.integer(charToRaw(text)), 0)
}

# Refuses `newdata` for a group that combines a mark and a design variable, since a new pattern
# would need a new deviation for every value of the mark.
check_no_mixed_group <- function(design) {
  for (group in design$groups) {
    if (is.null(group$of_patterns) && !all(group$variables %in% design$marks)) {
      abort(
        "model", "`newdata` cannot be used with the group `", group$name, "`, which has both a ",
        "mark and a design variable. Give their values as `marks` to `predict()`."
      )
    }
  }
}

# For `rMaternIII()`: a named vector with a new deviation for each level of each of a kernel's
# groups. Each standard deviation is fixed, and is held as the `values` of its prior.
draw_deviations <- function(kernel) {
  map_groups(kernel, function(group, name) {
    deviations <- stats::rnorm(length(group$levels), 0, group$prior$values)
    stats::setNames(deviations, deviation_columns(group, name, kernel))
  })
}
