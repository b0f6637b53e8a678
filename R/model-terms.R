# The terms of a repulsion's formula at points: its model matrix and its offset.
#
# A *design* is such a formula with all that it refers to. As in an `lm`, it has `terms`, `levels`
# and `contrasts`, which the observed points of all patterns fix, and its text is its `label`. It
# names the variables that are `marks`, and those that are `spatial`: the coordinates and the
# covariates, such as images. For each pattern it has `variables`: the covariates and the design
# variables. A *design variable*, named after the design of the study, has one value for each
# pattern, such as its treatment. Any `groups` are the terms `(1 | g)`.
#
# An `input` is one pattern `X` as it was read, with its `name`, marks and `data`. A `position` is a
# pattern's index within its model. A `table` holds the kernels of a model, and their `designs`.
# `points` has a vector of coordinates for each axis, and an argument `variables` is a data frame
# with a row for each point.

# Reads a formula into a design. `marks` has a data frame for each input.
read_design <- function(formula, inputs, marks) {
  parts <- split_formula(formula, c(marks[[1]], inputs[[1]]$data))
  # `field` is a term `gp()`, which only the intensity may have.
  if (!is.null(parts$field)) refuse_kernel_field(formula)
  rhs <- spatstat.utils::expand.polynom(parts$fixed)
  used <- union(free_variables(rhs), unlist(parts$groups))
  axes <- axis_names(dimension(inputs[[1]]$X$window))
  codings <- named_contrasts(rhs)
  names <- setdiff(used, c(axes, names(codings)))
  is_mark <- vapply(names, function(name) is_a_mark(name, marks, inputs), NA)
  of_input <- function(input) {
    check_not_shadowed(intersect(used, axes), input$data)
    find <- function(name) find_repulsion_variable(name, input, environment(formula), marks)
    sapply(names[!is_mark], find, simplify = FALSE)
  }
  objects <- lapply(unname(inputs), of_input)
  in_data <- unique(unlist(lapply(inputs, function(input) names(input$data))))
  # A variable that is neither a covariate nor in `data` is a constant, and is kept in the formula's
  # environment.
  varies <- function(name) is_covariate(objects[[1]][[name]]) || name %in% in_data
  nonconstant <- Filter(varies, names[!is_mark])
  constants <- c(objects[[1]][setdiff(names[!is_mark], nonconstant)], codings)
  environment(rhs) <- formula_environment(rhs, constants, environment(formula))
  design <- list(
    terms = stats::terms(rhs), marks = names[is_mark], label = deparse1(formula),
    variables = lapply(objects, `[`, nonconstant),
    spatial = c(intersect(axes, used), names(Filter(is_covariate, objects[[1]])))
  )
  variables <- observed_variables(design, inputs, marks)
  report_numbers_as_text(design, variables[intersect(names(variables), all.vars(rhs))], inputs)
  if (length(parts$groups) > 0) design$groups <- read_design_groups(parts$groups, design, variables)
  learn_design(design, variables)
}

# The contrasts that a formula names, as in `C(g, sum)` or `C(g, contr.sum)`, which are not
# variables. The result is a named list of what each name must stand for when the formula is
# evaluated.
named_contrasts <- function(formula) {
  short_names <- c("helmert", "poly", "sum", "treatment", "SAS")
  functions <- mget(paste0("contr.", short_names), asNamespace("stats"))
  # `C()` reads a short name itself, which must not hide the function `sum()` or `poly()`.
  functions <- c(functions, stats::setNames(as.list(short_names), short_names))
  functions[intersect(names(functions), variables_passed_to(formula, "C"))]
}

# The variables at the points of all patterns, in one data frame. Missing values are refused, and so
# is a variable whose classes in different patterns do not agree.
observed_variables <- function(design, inputs, marks) {
  of_input <- function(k) {
    input <- inputs[[k]]
    check_design_values(design, input, c(design$marks, design$spatial))
    check_single_values(marks[[k]][intersect(design$marks, names(marks[[k]]))], input)
    check_complete(variables_at_points(design, k, points_of(input$X), marks[[k]]), input)
  }
  frames <- lapply(seq_along(inputs), of_input)
  origins <- backticks(vapply(inputs, `[[`, "", "name"))
  for (name in names(frames[[1]])) check_parts(lapply(frames, `[[`, name), name, origins)
  stack_marks(frames)
}

# Whether the variable `name` is a mark. A mark that only some patterns have, or that is also in
# `data`, is refused.
is_a_mark <- function(name, marks, inputs) {
  has_mark <- vapply(marks, function(frame) name %in% names(frame), NA)
  lacking <- which(!has_mark & vapply(inputs, function(input) input$X$n > 0, NA))
  if (any(has_mark) && length(lacking) > 0) {
    abort(
      "input", "The repulsion uses the mark `", name, "`, which `", inputs[[lacking[1]]]$name,
      "` lacks. Give every pattern the same marks."
    )
  }
  if (any(has_mark) && name %in% names(inputs[[1]]$data)) {
    abort("input", "`", name, "` is both a mark and an element of `data`. Rename one of them.")
  }
  any(has_mark)
}

# The value for one input of a variable that is not a mark, from its `data` or else from `envir`.
# That is a covariate, the pattern's value of a design variable, or a constant. A name that finds
# only an unrelated function of some package, such as `time`, counts as missing. `marks` serves the
# error message.
find_repulsion_variable <- function(name, input, envir, marks) {
  in_data <- name %in% names(input$data)
  value <- if (in_data) input$data[[name]] else get0(name, envir)
  if (is.null(value) || (!in_data && (name == "marks" || is_stray_function(value, name)))) {
    refuse_unknown_variable(name, input, marks)
  }
  if (is_covariate(value)) {
    return(read_covariate(value, name, input$X$window))
  }
  # `table` here is a data frame with a row for each pattern, and `row` is this pattern's.
  design <- attr(input$data, "design_variables")
  if (name %in% names(design$table)) value <- subset_values(design$table[[name]], design$row)
  check_not_vector(value, name, in_data || length(value) == input$X$n)
}

# Returns a `value`, unless it is a vector that is meant as a variable, as `is_variable` says. A
# vector from the environment may instead be an argument, such as the breaks of `cut()`.
check_not_vector <- function(value, name, is_variable) {
  if (is.atomic(value) && length(value) > 1 && is_variable) {
    abort(
      "input", "`", name, "` has ", counted(length(value), "value"), ", and the repulsion cannot ",
      "tell whose they are. For a value at each point, make it a mark. For one in each pattern, ",
      "make it a column of a hyperframe or a data frame, and pass that as `data`."
    )
  }
  value
}

# Stops because the variable `name` cannot be found. An input `is_example` if it holds the stand-in
# points from which `rMaternIII()` reads a formula.
refuse_unknown_variable <- function(name, input, marks) {
  columns <- unique(unlist(lapply(marks, names)))
  abort(
    "input", "The repulsion's formula uses `", name, "`, which cannot be found. ",
    if (length(columns) == 0) "The points have no marks. " else
      paste0("The marks are called ", enumerate_some(backticks(columns), 8), ". "),
    if (isTRUE(input$is_example)) "Give values to draw from as `marks =`" else "Make it a mark",
    ", or put it in `data`."
  )
}

# A data frame of all of a design's variables at some `points` of the pattern at `position`, which
# have some `marks`. A location within two pixels of where an image has a value takes that value.
# With `fill`, any other location where a covariate is missing takes the value at the nearest of the
# `points` that has one.
variables_at_points <- function(design, position, points, marks, fill = FALSE) {
  count <- length(points$x)
  values <- function(value, name) {
    if (!is_covariate(value) || count == 0) {
      return(repeat_values(if (is_covariate(value)) NA else value, count))
    }
    values <- fill_slivers(known_values(value, name, points), value, points)
    if (fill && !all(is.na(values))) values[nearest_known(points, !is.na(values))] else values
  }
  pattern_variables <- design$variables[[position]]
  mark <- function(name) subset_values(marks[[name]] %||% rep(NA, count), seq_len(count))
  marks <- sapply(design$marks, mark, simplify = FALSE)
  others <- Map(values, pattern_variables, names(pattern_variables))
  as_design_classes(design, list2DF(c(points, marks, others), count))
}

# Converts `variables` to the classes, levels and units that they had at the observed points, which
# their `typical` values show. A variable that cannot be converted is left alone.
as_design_classes <- function(design, variables) {
  for (name in intersect(names(variables), names(design$typical))) {
    values <- variables[[name]]
    variables[[name]] <- as_prototype(values, design$typical[[name]]) %||% values
  }
  variables
}

# Completes a design from its `variables` at the observed points. Besides its levels and contrasts,
# the design gains `examples`, rows of the variables that hold every level of every factor; a
# `typical` value of each variable; a selection of the `observed` values of each variable that the
# model matrix or the offset uses; and `between_patterns`, which says of each column of the model
# matrix whether it is constant within every pattern because it uses no mark or spatial variable.
learn_design <- function(design, variables) {
  if (nrow(variables) < 2) {
    abort("input", "The formula `", design$label, "` needs at least 2 points. Use a constant.")
  }
  learnt <- fix_terms(design, variables, "over the points", check_coefficient_count)
  design <- learnt$predictor
  is_example <- Reduce(`|`, lapply(learnt$frame[names(design$levels)], Negate(duplicated)))
  design$examples <- if (any(is_example)) subset_marks(variables, is_example)
  check_pointwise_terms(design, variables)
  design$typical <- typical_values(variables, factored_variables(design))
  used <- intersect(free_variables(design$terms[[2]]), names(variables))
  design$observed <- lapply(variables[used], spread_values)
  point_variables <- c(design$marks, design$spatial)
  design$between_patterns <- columns_free_of(design$terms, learnt$assign, point_variables)
  design
}

# The typical value of each of some variables: the median of a measurement, and otherwise the
# commonest value. A number that the formula makes a factor, as `factored` says by name, must be one
# of its levels, so it takes the lower of two middle values.
typical_values <- function(variables, factored) {
  of_variable <- function(values, name) {
    is_level <- name %in% factored && !is_categorical(values) && !is.logical(values)
    if (is_level) sort(values)[ceiling(length(values) / 2)] else typical(values)
  }
  Map(of_variable, variables, names(variables))
}

# Up to 500 distinct values, evenly spread in rank. `unique()` would drop the unit of a `difftime`.
spread_values <- function(values) {
  distinct <- sort(values[!duplicated(values)])
  distinct[even_index_chooser(500)(length(distinct))]
}

# The model frame of some variables. A call such as `relevel(factor(g), "b")` fails unless it sees
# every level, so after a failure the design's examples are evaluated with them.
design_frame <- function(design, variables) {
  tryCatch(term_frame(design, variables), matern3_input_error = function(e) {
    if (is.null(design$examples)) stop(e)
    frame <- term_frame(design, stack_marks(list(variables, design$examples)))
    frame[seq_len(nrow(variables)), , drop = FALSE]
  })
}

# A design's model matrix and then its offset, with a row for each row of `variables`. A term that
# is not finite is an error.
design_terms <- function(design, variables) {
  variables <- as_design_classes(design, variables)
  terms <- bind_terms(model_matrix(design, design_frame(design, variables)))
  bad <- which(!is.finite(rowSums(terms)))
  if (length(bad) > 0) refuse_bad_terms(design, subset_marks(variables, bad), terms[bad[1], ])
  terms
}

# The number of a design's columns in `table_terms()`: the model matrix, the offset and the groups.
design_width <- function(design) length(design$between_patterns) + 1 + length(design$groups)

# The terms of all of a table's designs side by side, at some points of one pattern. After each
# design's `design_terms()` comes a column for each of its groups, with the index of the point's
# level.
table_terms <- function(table, position, points, marks, fill = FALSE) {
  of_design <- function(design) {
    if (length(points$x) == 0) {
      return(matrix(0, 0, design_width(design)))
    }
    variables <- variables_at_points(design, position, points, marks, fill)
    cbind(design_terms(design, variables), level_columns(design$groups, variables, position))
  }
  do.call(cbind, c(list(matrix(0, length(points$x), 0)), lapply(table$designs, of_design)))
}

# A matrix like `table_terms()` that ends with the design of this `index`, and has only that
# design's terms at some `variables`. All else is zero, which for a group means a level that the fit
# has not seen. If `index` is NULL, there are no columns.
single_design_terms <- function(table, index, variables) {
  if (is.null(index)) {
    return(matrix(0, nrow(variables), 0))
  }
  columns <- design_columns(table, index)
  fixed <- design_terms(table$designs[[index]], variables)
  terms <- matrix(0, nrow(variables), max(columns))
  terms[, columns[seq_len(ncol(fixed))]] <- fixed
  terms
}

# The names of the variables of a table's designs that are "marks" or "spatial", as `what` says.
table_variables <- function(table, what) unique(unlist(lapply(table$designs, `[[`, what)))
