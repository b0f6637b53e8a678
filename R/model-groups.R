# The groups `(1 | g)` of a kernel's formula.
#
# A design's `groups` are from `read_groups()`. A group whose variables are all design variables
# also has `of_patterns`, the index of each pattern's level. A parameter that varies has a copy of
# each group, with the `prior` of its standard deviation and whether that prior is the `default`.
# After its offset, a design's terms have a column for each group, with the index of the point's
# level.
#
# A design is a kernel's formula with the variables that it uses. A pattern holds the levels that
# can bear on its points. A deviation is the random intercept of one level of a group. A design
# variable has one value for each pattern, such as its treatment. A `position` is a pattern's index
# within its model.

# Reads the levels of a design's groups. `variables` has a row for each point of all the patterns.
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

# A matrix with the index of each row's level in each group, or zero for a level that is unseen.
# The rows of `variables` are in the patterns at some `positions`.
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

# The names of the columns of some levels' deviations, without any pattern's index.
deviation_columns <- function(group, name, kernel, levels = seq_along(group$levels)) {
  indexed_name(group_deviation_name(group, name), column_key(kernel), group$levels[levels])
}

# The levels whose deviations bear on the pattern at a position: the pattern's own level, or every
# level if the group is a mark.
held_levels <- function(group, position) group$of_patterns[position] %||% seq_along(group$levels)

# Applies `fun(group, name)` to each group of each parameter of a kernel, and joins the results.
map_groups <- function(kernel, fun) {
  of_name <- function(name) lapply(kernel$varying[[name]]$groups, fun, name)
  do.call(c, do.call(c, c(list(list()), lapply(names(kernel$varying), of_name))))
}

# A `new_parameter()` for each deviation of a kernel, listed once for each pattern that holds it.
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

# What a kernel's groups add to its parameter `name`: a matrix with a row for each row of `values`
# and a column for each row of `levels`, which are from `level_columns()`. A level whose deviation
# is not among the values adds nothing.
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

# The mean of `group_effects()` over the rows of `levels`.
mean_group_effect <- function(values, kernel, name, levels) {
  keys <- do.call(paste, c(list(character(nrow(levels))), asplit(levels, 2)))
  is_first <- !duplicated(keys)
  effects <- group_effects(values, kernel, name, levels[is_first, , drop = FALSE])
  drop(effects %*% tabulate(match(keys, keys[is_first]))) / length(keys)
}

# The draws of the deviations of some levels of a group, by their `labels`, with a column for each.
# `values` are the `rows` of some pattern's `pattern_values()`. A level that the fit has not seen
# gets a new deviation in each draw, which is the same whenever it is asked for.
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

# A polynomial hash of a string.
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

# For `rMaternIII()`: a new deviation for each level of a kernel, at fixed standard deviations.
draw_deviations <- function(kernel) {
  map_groups(kernel, function(group, name) {
    deviations <- stats::rnorm(length(group$levels), 0, group$prior$values)
    stats::setNames(deviations, deviation_columns(group, name, kernel))
  })
}
