# The patterns that the rows of `newdata` describe, for `predict()` and `simulate()`.
#
# A design variable has one value for each pattern, such as its treatment. A deviation is the random
# intercept of one level of a group `(1 | g)`. Each new pattern is a copy of a fitted pattern, its
# *template*, with other design variables. The template is the pattern whose `id` the row has, or
# else the first. A new pattern also has the draws of the `deviations` that replace the template's,
# named by the fit's columns; a `field_seed`, if it needs a new draw of any Gaussian process; and
# the number of a random `stream` of its own for simulation.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is one
# pattern `X` of a fit, or one type of that pattern, with its `model` and `intensity`. Its
# `position` is its index among the model's patterns, and `subpattern` is the index of its intensity
# among the model's. An intensity's formula is its `trend`.
#
# A model has a `table` of `kernels` if its repulsion has types or formulas. Each of the table's
# `designs` is a formula with its `groups`, the names of the `marks` that it uses, its other
# `variables` for each pattern, and a `typical` value of each variable, which shows its class. A
# kernel lists its parameters that have a formula as `varying`, each with the index of its `design`.
#
# A parameter has the `key` of any type or pair of types; the index of its `pattern`, which is NA if
# it is shared; and the `part` of the model to which it belongs. The `count_part` has the counts of
# latent points, such as the deleted ones.

# A list with a `fitted` pattern for each row of `newdata`. If `needs_intensity` is false, the row
# changes only the repulsion.
new_patterns <- function(fit, details, newdata, seed, needs_intensity = TRUE) {
  newdata <- check_newdata(newdata, details)
  known <- known_patterns(newdata, details)
  if (anyNA(known)) report_unused_columns(newdata, details)
  normals_for <- level_normals(length(fit) * nrow(fit[[1]]))
  of_row <- function(k) {
    row <- subset_marks(newdata, k)
    is_new <- is.na(known[k])
    fitted <- fitted_pattern_at(details, if (is_new) 1 else known[k])
    is_needed <- function(x) x$part != count_part && (needs_intensity || x$part != intensity_part)
    parameters <- Filter(is_needed, fit_parameters(details)[pattern_positions(details, fitted)])
    pooled <- if (is_new) pooled_deviations(fit, details, fitted, parameters)
    others <- parameters[!names(parameters) %in% names(pooled)]
    if (is_new) check_shared(others, details, "`newdata`")
    grouped <- group_deviations(fit, details, parameters, row, is_new, normals_for)
    fitted <- pattern_with_design(fitted, row, needs_intensity)
    c(fitted, list(
      deviations = c(pooled, grouped), field_seed = if (is_new) sample.int(2^30, 1), stream = k
    ))
  }
  patterns <- with_seed(seed, lapply(seq_len(nrow(newdata)), of_row))
  names(patterns) <- row_names_as_labels(newdata)
  stats::setNames(patterns, labels_of(patterns, "Pattern"))
}

# Returns `newdata` as a data frame, and refuses it unless the fit has several pooled patterns.
check_newdata <- function(newdata, details) {
  if (inherits(newdata, "hyperframe")) newdata <- as.data.frame(newdata, warn = FALSE)
  if (!is.data.frame(newdata)) {
    refuse("newdata", "NULL, or a data frame with a row for each new pattern", newdata)
  }
  if (nrow(newdata) == 0) abort("argument", "`newdata` has no rows. Give one for each new pattern.")
  if (!details$several || details$pooling == "none") {
    abort(
      "argument", "`newdata` describes new patterns, so it needs a fit of several patterns that ",
      "are pooled. For new places, give `locations` to `predict()`, or `window` to `simulate()`."
    )
  }
  as.data.frame(newdata)
}

# Gives a message if `newdata` lacks a grouping variable and also has a column that the fit does not
# use. A grouping variable may be left out, so a misspelt one would otherwise silently give new
# levels.
report_unused_columns <- function(newdata, details) {
  model <- details$models[[1]]
  trend <- model$intensities[[1]]$trend
  of_designs <- function(fun) unlist(lapply(model$table$designs, fun))
  between_patterns <- function(design) setdiff(grouping_variables(design$groups), design$marks)
  absent <- setdiff(c(unlist(trend$groups), of_designs(between_patterns)), names(newdata))
  unused <- setdiff(names(newdata), c(
    names(trend$design_variables$table), of_designs(function(design) names(design$variables[[1]])),
    attr(patterns_with_ids(details), "long_frame")$partition$id
  ))
  if (length(absent) > 0 && length(unused) > 0) {
    inform(
      "input", "`newdata` lacks ", enumerate_some(backticks(absent)),
      ", so each row gets a new level. ",
      "The fit does not use its ", enumerate_some(backticks(unused)), ": check the spelling."
    )
  }
}

# For each row, the index of the fitted pattern whose `id` it has, or NA. A fit has ids if its
# patterns came from one long data frame, whose `partition` has the id columns and their `labels`.
known_patterns <- function(newdata, details) {
  partition <- attr(patterns_with_ids(details), "long_frame")$partition
  if (is.null(partition) || !all(partition$id %in% names(newdata))) {
    return(rep(NA, nrow(newdata)))
  }
  match(id_keys(newdata[partition$id], partition), partition$labels)
}

# Refuses `parameters` that differ between the patterns. `what` names the feature that needs them to
# be shared.
check_shared <- function(parameters, details, what) {
  separate <- Filter(function(x) details$several && x$free && !is.na(x$pattern), parameters)
  if (length(separate) > 0) {
    remedy <- if (details$pooling == "none") {
      "a `pooling` other than \"none\""
    } else {
      "`intensity = loglinear(shared = TRUE)`"
    }
    abort(
      "model", what, " needs parameters that the patterns share, and each pattern has its own ",
      enumerate_some(backticks(unique(vapply(separate, name_without_pattern, "")))), ". Fit with ",
      remedy, "."
    )
  }
}

# Returns a function of the name of a deviation's `column`, which gives `count` standard normal
# draws. They are the same whenever the name is, so that rows with the same new level share its
# deviation. NULL gets fresh draws each time.
level_normals <- function(count) {
  drawn <- new.env()
  function(column = NULL) {
    if (is.null(column)) {
      return(stats::rnorm(count))
    }
    if (is.null(drawn[[column]])) assign(column, stats::rnorm(count), drawn)
    get(column, drawn)
  }
}

# The draws of the shared parameter with a `name` and a `key`, or its single value if it is fixed.
shared_values <- function(fit, details, name, key = NULL) {
  column <- indexed_name(name, key)
  parameter <- fit_parameters(details)[[column]]
  if (parameter$free) pooled_draws(fit, column)[, 1] else parameter$prior$values[[1]]
}

# Under hierarchical pooling, a list of new draws for those of the `parameters` that vary at random
# between patterns: the deviations of the log intensity and of the log radii, or the radius itself.
pooled_deviations <- function(fit, details, fitted, parameters) {
  model <- fitted$model
  count <- length(fit) * nrow(fit[[1]])
  shared <- function(name, key = NULL) shared_values(fit, details, name, key)
  # Without a table, `size` names the parameter of the repulsion that is log-normal between
  # patterns.
  size <- if (is_hierarchical(model) && !has_table(model)) pooled_radius_name(model$repulsion)
  draw <- function(parameter) {
    if (parameter$name == "intercept_deviation") {
      stats::rnorm(count, 0, shared("intercept_sd", parameter$key))
    } else if (parameter$name == "radius_deviation") {
      stats::rnorm(count, 0, shared("radius_sdlog"))
    } else if (identical(parameter$name, size)) {
      # A softcore's upper limit must exceed its lower limit, so the log-normal is truncated.
      law <- list(meanlog = shared("radius_meanlog"), sdlog = shared("radius_sdlog"))
      least <- if (size == "radius_max") shared("radius_min") else 0
      above <- do.call(stats::plnorm, c(list(least, lower.tail = FALSE), law))
      do.call(stats::qlnorm, c(list(above * stats::runif(count), lower.tail = FALSE), law))
    }
  }
  Filter(length, lapply(parameters, draw))
}

# For each of the `parameters` that is the deviation of the template's level in a group, the draws
# for the level of the `row`. A level that the fit has not seen is drawn from the group's normal
# distribution, by `normals_for`, which is from `level_normals()`. A row that gives no level keeps
# the template's, unless its pattern `is_new`, and then it gets a new level.
group_deviations <- function(fit, details, parameters, row, is_new, normals_for) {
  draw <- function(parameter) {
    # The deviations of a group g are named "g_deviation", or in the repulsion "radius:g_deviation"
    # or "prob:g_deviation". Their standard deviation has "_sd" in place of "_deviation".
    stem <- sub("_deviation$", "", parameter$name)
    group <- if (parameter$part == kernel_part) sub("^[a-z]+:", "", stem) else stem
    variables <- all.vars(str2lang(group))
    is_given <- all(variables %in% names(row)) && !anyNA(row[variables])
    level <- if (is_given) row_labels(unname(row[variables]))
    if (!is_given && !is_new) {
      return(NULL)
    }
    column <- if (is_given) indexed_name(parameter$name, parameter$key, level)
    if (isTRUE(column %in% colnames(fit[[1]]))) {
      return(pooled_draws(fit, column)[, 1])
    }
    shared_values(fit, details, paste0(stem, "_sd"), parameter$key) * normals_for(column)
  }
  # The deviations of groups are the parameters that apply only to some patterns, `in_patterns`.
  Filter(length, lapply(Filter(function(x) length(x$in_patterns) > 0, parameters), draw))
}

# Makes the groups of a `table` keep the template's levels when the design variables of the pattern
# at `position` are replaced. They must, since a level says which column has the deviation, and the
# new draws are put in the template's columns. So the grouping variables are copied under other
# names, and the groups of both the designs and the kernels read those copies.
with_held_levels <- function(table, position) {
  copied <- function(names) paste0(names, " of the template")
  for (k in seq_along(table$designs)) {
    values <- table$designs[[k]]$variables[[position]]
    values <- values[intersect(names(values), grouping_variables(table$designs[[k]]$groups))]
    table$designs[[k]]$variables[[position]][copied(names(values))] <- values
    read_copies <- function(group) {
      is_copied <- group$variables %in% names(values)
      group$variables[is_copied] <- copied(group$variables[is_copied])
      group
    }
    table$designs[[k]]$groups <- lapply(table$designs[[k]]$groups, read_copies)
    of_varying <- function(varying) {
      if (varying$design == k) varying$groups <- lapply(varying$groups, read_copies)
      varying
    }
    of_kernel <- function(kernel) {
      replace(kernel, "varying", list(lapply(kernel$varying, of_varying)))
    }
    table$kernels <- lapply(table$kernels, of_kernel)
  }
  table
}

# A `fitted` pattern whose formulas have the design variables of a `row`, with the model matrices of
# its repulsion, and if `needs_intensity` of its intensities, made again.
pattern_with_design <- function(fitted, row, needs_intensity) {
  model <- fitted$model
  position <- fitted$position
  if (needs_intensity) {
    for (of_type in fitted_types(fitted)) {
      check_has_columns(row, trend_design_names(of_type$intensity$trend))
      model$intensities[[of_type$subpattern]] <- intensity_with_design(of_type, row)
    }
  }
  # Refuses a group that combines a mark of the points with a design variable.
  lapply(model$table$designs, check_no_mixed_group)
  if (has_groups(model$table)) model$table <- with_held_levels(model$table, position)
  for (k in seq_along(model$table$designs)) {
    design <- model$table$designs[[k]]
    names <- names(Filter(Negate(is_covariate), design$variables[[position]]))
    names <- intersect(names, free_variables(design$terms[[2]]))
    check_has_columns(row, names)
    values <- Map(new_values, row[names], names, design$typical[names])
    model$table$designs[[k]]$variables[[position]][names] <- values
  }
  if (has_table(model)) {
    marks <- mark_frame(model$marks[[position]])
    model$table$terms[[position]] <- table_terms(model$table, position, points_of(fitted$X), marks)
  }
  replace(fitted, c("model", "intensity"), list(model, model$intensities[[fitted$subpattern]]))
}

# Refuses a `row` of `newdata` in which any of the variables `names` is absent or NA.
check_has_columns <- function(row, names) {
  for (name in setdiff(names, names(Filter(Negate(anyNA), row)))) {
    abort(
      "argument", "The fit's formula uses the design variable `", name, "`, which is missing from ",
      "`newdata`. Give it a value in every row."
    )
  }
}
