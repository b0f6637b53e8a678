# The fitted radius or probability of deletion, for `predict()`.
#
# A kernel is the rule of repulsion for some pairs of types, and `name` is one of its parameters,
# "radius" or "prob". A model has a `table` of kernels if it has types, or formulas for its
# repulsion. A parameter with a formula is `varying`, and its `design` is that formula with the
# variables that it uses. Those are spatial covariates, marks of the points, and design variables,
# which have one value for each pattern. A deviation is the random intercept of one level of a group
# `(1 | g)`. `fitted` is one pattern `X` of a fit, or one type of that pattern, with its `model` and
# `intensity`. `details` is what a fit holds besides its draws, such as its patterns and models.
#
# `locations` is the user's argument as a list, with any `points`, any `variables` that came with
# them as marks or columns, and any `window` for an image.

# The predicted parameter `name`, as a list with an element for each kernel, or without the list if
# the only kernel has no label. `summarise` reduces a matrix, with a column for each of up to 1,000
# draws, to a value for each row. `dimyx` and `marks` are the arguments of `predict()`.
predict_kernels <- function(fit, details, fitted, name, summarise, locations, dimyx, marks) {
  model <- fitted$model
  if (is_poisson(model$repulsion)) {
    abort("model", "The Poisson process has no radius and no `prob`. Fit a repulsion to get them.")
  }
  if (!has_table(model) && !"radius" %in% names(model$priors)) {
    abort(
      "model", "In the softcore model each point has its own radius, within which deletion is ",
      "certain. See `latent(fit, \"radii\")`, or `plot(fit, \"kernel\")`."
    )
  }
  values <- pattern_values(fit, details, fitted)
  draws <- even_index_chooser(1000)(nrow(values))
  values <- values[draws, , drop = FALSE]
  asked <- check_new_marks(marks, model$table)
  located <- location_marks(locations$variables, model, names(asked))
  # The argument `marks` overrides the variables that came with the locations.
  given <- overlay(located, asked)
  locations <- with_coordinates(locations, c(located, asked), fitted)
  of_kernel <- function(kernel) {
    values_at <- function(points) {
      variables <- prediction_variables(fitted, kernel, name, points, given)
      result <- rep(NA_real_, length(points$x))
      known <- which(stats::complete.cases(variables))
      for (rows in split(known, seq_along(known) %/% 2000)) {
        chunk <- subset_marks(variables, rows)
        # The groups' deviations are added as `effects`, since a level may be new. So `terms` has
        # only the fixed terms of the model matrix.
        effects <- lapply(kernel$varying[[name]]$groups, function(group) {
          labels <- asked_levels(group, chunk, names(given), fitted$position)
          level_deviations(group, labels, kernel, name, fit, values, draws)
        })
        terms <- single_design_terms(model$table, kernel$varying[[name]]$design, chunk)
        predicted <- kernel_values(values, kernel, model$table, terms, name, effects = effects)
        result[rows] <- summarise(t(predicted))
      }
      result
    }
    at_locations(values_at, fitted, locations, dimyx, name)
  }
  kernels <- kernels_with(model, name)
  results <- lapply(kernels, of_kernel)
  if (is.null(kernels[[1]]$label)) {
    return(results[[1]])
  }
  as_solist(stats::setNames(results, vapply(kernels, `[[`, "", "label")))
}

# The names of the marks and design variables in a table's formulas.
nonspatial_variables <- function(table) {
  of_patterns <- function(design) names(Filter(Negate(is_covariate), design$variables[[1]]))
  union(table_variables(table, "marks"), unlist(lapply(table$designs, of_patterns)))
}

# Checks the argument `marks` of `predict()`, and returns it as a named list.
check_new_marks <- function(marks, table) {
  if (is.null(marks)) {
    return(list())
  }
  known <- nonspatial_variables(table)
  if (is.atomic(marks) && is.null(names(marks)) && length(known) == 1) {
    marks <- stats::setNames(list(marks), known)
  }
  if (length(known) == 0) {
    abort(
      "argument", "The repulsion uses no mark or design variable, so `marks` has no use. Drop it."
    )
  }
  choices <- enumerate(backticks(known), "or")
  if (!has_distinct_names(marks)) refuse("marks", paste("a list named after", choices), marks)
  for (name in setdiff(names(marks), known)) {
    abort(
      "argument", "`marks` names `", name, "`, which the repulsion does not use. Use ", choices, "."
    )
  }
  as.list(marks)
}

# A list of those `variables` of the locations that the formulas use, under the formulas' names for
# them. `asked` names the variables that the user gave as `marks`.
location_marks <- function(variables, model, asked) {
  given <- as.list(variables)
  used <- nonspatial_variables(model$table)
  example <- Find(function(marks) NROW(marks) > 0, model$marks)
  # If the fit's points have a single column of marks, a formula may also call it `marks`.
  for (name in intersect(names(given), lone_mark(example))) {
    given <- overlay(list(marks = given[[name]]), given)
  }
  if (length(given) == 1 && !names(given) %in% used) {
    wanted <- table_variables(model$table, "marks")
    given <- name_lone_mark(given, wanted, mark_frame(example), asked)
  }
  given[intersect(names(given), used)]
}

# Renames the only variable that was `given` with the locations, if it can be told which mark it is.
# spatstat calls a lone column of marks `marks`, whatever its name was, and a formula may do so too.
# So if the variable is called `marks`, it may be any of the marks `wanted` by the formulas.
# Otherwise it may only be a wanted mark that is called `marks`. It is renamed if its values suit
# just one such column of the fit's `marks`, and the user has not also `asked` for that mark.
name_lone_mark <- function(given, wanted, marks, asked) {
  values <- given[[1]]
  could_be <- function(mark) {
    if (is_categorical(mark)) {
      is_categorical(values) && any(values %in% c(levels(mark), as.character(mark)))
    } else {
      is_same_sort(values, mark)
    }
  }
  possible <- names(Filter(could_be, marks))
  if (names(given) != "marks") wanted <- intersect(wanted, "marks")
  candidates <- intersect(wanted, possible)
  if (any(candidates %in% asked)) {
    return(given)
  }
  if (length(candidates) > 1) {
    warn(
      "input", "The marks of `locations` have no name, so they are not used. Say whether they are ",
      enumerate(backticks(candidates), "or"), ", as in `marks = list(",
      argument_name(candidates[1]), " = spatstat.geom::marks(locations))`."
    )
  }
  if (length(candidates) != 1) {
    return(given)
  }
  if (length(possible) > 1 || names(given) != "marks") {
    inform("input", "The only mark of `locations` is taken as the fit's `", candidates, "`.")
  }
  stats::setNames(given, candidates)
}

# Whether two variables are both categorical, both logical, or both neither.
is_same_sort <- function(values, other) {
  is_categorical(values) == is_categorical(other) && is.logical(values) == is.logical(other)
}

# Gives dummy coordinates to marks that came without a location, if no term depends on the location.
# The prediction is then a number for each value, and not a map. `given` is the list of those marks.
with_coordinates <- function(locations, given, fitted) {
  count <- max(0, lengths(given))
  has_location <- !is.null(locations$points) || !is.null(locations$window)
  if (has_location || count == 0 || length(table_variables(fitted$model$table, "spatial")) > 0) {
    return(locations)
  }
  new_locations(points = lapply(as.list(window_centre(fitted$X$window)), rep, count))
}

# A data frame of the variables of one parameter of a kernel at some `points`: those that are
# `given`, and typical values of the others. A covariate is NA where it has no value. If the
# parameter has no formula, the data frame has only the coordinates.
prediction_variables <- function(fitted, kernel, name, points, given) {
  table <- fitted$model$table
  count <- length(points$x)
  index <- kernel$varying[[name]]$design
  if (is.null(index)) {
    return(list2DF(points))
  }
  for (variable in names(which(lengths(given) != 1 & lengths(given) != count))) {
    refuse(variable, "one value, or one for each of the `locations`", given[[variable]])
  }
  design <- table$designs[[index]]
  usual <- typical_variables(fitted$model, design, fitted$position, unique(kernel$pairs[, 1]))
  usual <- lapply(usual, repeat_values, count)
  variables <- variables_at_points(design, fitted$position, points, usual)
  for (variable in intersect(names(given), names(variables))) {
    values <- new_values(given[[variable]], variable, design$typical[[variable]])
    variables[[variable]] <- repeat_values(values, count)
  }
  variables
}

# The label of the level of a group at each row of `variables`. If the group describes whole
# patterns, `of_patterns` has the level of each. The pattern with the index `position` then keeps
# its own level, unless a variable of the group is among the names `given`.
asked_levels <- function(group, variables, given, position) {
  if (is.null(group$of_patterns) || any(group$variables %in% given)) {
    row_labels(unname(as.list(variables)[group$variables]))
  } else {
    rep(group$levels[group$of_patterns[position]], nrow(variables))
  }
}

# New values of the variable `name`, converted to the class of its `prototype`, which is a value
# that it has in the fit. As in `predict.lm()`, numbers cannot stand for levels, nor levels for
# numbers.
new_values <- function(values, name, prototype) {
  is_usable <- is_same_sort(values, prototype) || !has_values(values)
  converted <- if (is_usable) as_prototype(values, prototype)
  mismatch <- paste0(
    "`", name, "` holds ", variable_contents(prototype), " in the fit, but is given as ",
    variable_contents(values), ". "
  )
  if (is.null(converted)) {
    wanted <- if (is_categorical(prototype)) "one of its levels" else variable_contents(prototype)
    abort("argument", mismatch, "Give it as ", wanted, ".")
  }
  if (has_own_unit(values) && !has_own_unit(prototype)) {
    warn("input", mismatch, "They are taken as they stand. Convert them if the fit's unit differs.")
  }
  # A new level of an ordered factor is refused, since its rank is unknown.
  if (is.ordered(prototype) && nlevels(converted) > nlevels(prototype)) {
    refuse_new_level(name, levels(converted)[nlevels(prototype) + 1], levels(prototype))
  }
  converted
}
