# Reading the formula of an intensity, as `ppm()` and `mppm()` take it.
#
# The response is the pattern on the left of the formula. A design variable has one value for each
# pattern, such as its treatment.

formula_response <- function(formula, data) {
  if (length(formula) != 3) {
    abort("input", "The formula needs a point pattern on its left, as in `X ~ elev`.")
  }
  if (inherits(data, "hyperframe")) data <- as.list(data)
  response <- tryCatch(
    eval(formula[[2]], if (is_plain_list(data)) data, environment(formula)),
    error = function(e) {
      abort("input", "The left of the formula cannot be found: ", conditionMessage(e), ".")
    }
  )
  as_cell_frame(response, response_name(formula, data))
}

covariate_coverage_text <- paste(
  "A covariate of the intensity needs a value everywhere in the window, also where there is no",
  "point: give an image, or a function of the coordinates."
)

is_covariate <- function(x) is.function(x) || inherits(x, c("im", "owin", "tess"))

# A *trend* is the right of a formula with all that it refers to, so that a fit needs nothing else:
# the `covariates`, and the `terms`, whose environment holds the constants and the functions called.
# A trend also knows which variables came `from_data`, and has the `design_variables` of all
# patterns with its own row. Beside the fixed terms it has any `groups`, and the calls of its
# `random_terms`.
read_trend <- function(formula, data, window) {
  check_formula_dimension(dimension(window))
  written <- expand_dot(if (is.null(formula)) ~1 else formula[-2], data)
  parts <- split_formula(written, data)
  rhs <- spatstat.utils::expand.polynom(parts$fixed)
  envir <- list2env(as.list(data), parent = environment(rhs))
  axes <- axis_names(dimension(window))
  check_not_shadowed(intersect(free_variables(rhs), axes), data)
  find <- function(name) find_variable(name, envir, formula, data)
  lapply(intersect(unlist(parts$groups), names(attr(data, "strays"))), find)
  lapply(setdiff(unlist(parts$groups), c(axes, names(data))), check_not_mark, formula, data)
  # `update()` evaluates the arguments of `gp()` again.
  used <- as.call(c(quote(list), rhs, as.list(parts$field)[-1]))
  objects <- sapply(setdiff(free_variables(used), axes), find, simplify = FALSE)
  environment(rhs) <- formula_environment(used, Filter(Negate(is_covariate), objects), envir)
  covariates <- Filter(is_covariate, objects[intersect(names(objects), free_variables(rhs))])
  trend <- list(
    terms = stats::terms(rhs),
    covariates = Map(read_covariate, covariates, names(covariates), list(window)),
    from_data = intersect(names(objects), names(data)),
    design_variables = attr(data, "design_variables")
  )
  c(trend, list(groups = parts$groups, random_terms = random_terms(parts)))
}

check_formula_dimension <- function(axes) {
  if (axes > 3) {
    abort("model", "A formula needs at most 3 dimensions. Use a constant or `sigmoid_gp()`.")
  }
}

# The calls of the field and of each group, from `split_formula()`.
random_terms <- function(parts) {
  c(parts$field, lapply(names(parts$groups), function(name) bquote((1 | .(str2lang(name))))))
}

input_trend <- function(input) {
  trend <- read_trend(input$formula, input$data, input$X$window)
  check_design_values(trend, input, spatial_variables(trend))
  trend$field_side <- input[["field"]]$side
  trend
}

# The right of an intensity's formula, with its fixed terms expanded.
trend_formula <- function(intensity) {
  formula <- stats::formula(intensity$trend$terms %||% "~1", env = globalenv())
  terms <- c(formula[[2]], intensity$trend$random_terms)
  if (length(terms) > 1 && identical(terms[[1]], 1)) terms <- terms[-1]
  formula[[2]] <- Reduce(function(left, right) call("+", left, right), terms)
  formula
}

# An environment with some objects, and the functions that a formula calls, as `envir` has them.
formula_environment <- function(formula, objects, envir) {
  calls <- setdiff(all.names(formula), all.vars(formula))
  functions <- mget(calls, envir, "function", list(NULL), inherits = TRUE)
  called <- lapply(
    Filter(function(f) is.function(f) && !is.primitive(f), functions), self_contained_function
  )
  list2env(c(objects, called), parent = baseenv())
}

# A dot stands for all the covariates in `data`.
expand_dot <- function(rhs, data) {
  if (!"." %in% all.vars(rhs)) {
    return(rhs)
  }
  covariates <- names(Filter(is_covariate, data))
  if (length(covariates) == 0) {
    abort(
      "input", "A `.` in the formula stands for the covariates in `data`, which has none. ",
      "Name the terms, as in `X ~ x + y`."
    )
  }
  everything <- stats::reformulate(backticks(covariates))[[2]]
  rhs[[2]] <- do.call(substitute, list(rhs[[2]], list(. = everything)))
  rhs
}

# As `all.vars()`, without the names of a list's elements or the arguments of a function.
free_variables <- function(expression) {
  if (!is.call(expression)) {
    return(all.vars(expression))
  }
  parts <- as.list(expression)
  operator <- if (is.name(parts[[1]])) as.character(parts[[1]]) else ""
  switch(operator,
    `$` = , `@` = free_variables(parts[[2]]),
    `::` = , `:::` = character(),
    `function` = setdiff(free_variables(parts[[3]]), names(parts[[2]])),
    unique(unlist(lapply(if (nzchar(operator)) parts[-1] else parts, free_variables)))
  ) %||% character()
}

check_not_shadowed <- function(axes, data) {
  usable <- Filter(function(value) is_covariate(value) || is.atomic(value), data)
  for (name in intersect(axes, names(usable))) {
    abort(
      "input", "In a formula `", name, "` is the coordinate, so the `", name, "` in `data` would ",
      "not be used. Give it another name."
    )
  }
}

find_variable <- function(name, envir, formula, data) {
  value <- get0(name, envir)
  if (!is.null(value) && (name %in% names(data) || !is_stray_function(value, name))) {
    return(value)
  }
  for (stray in attr(data, "strays")[[name]]) {
    abort(
      "input", "The formula uses `", name, "`, which ", stray, " A design variable has one value ",
      "in each pattern, so correct that row."
    )
  }
  if (name == "gp") abort("input", "A field needs its parentheses. Write `gp()` in place of `gp`.")
  X <- formula_response(formula, data)
  if (name %in% c("marks", point_variables(X))) {
    check_not_coordinate(name)
    lacks_id <- is.data.frame(X) && is.null(attr(data, "design_variables"))
    abort(
      "input", "The formula uses `", name, "`, which has a value only at the points. ",
      if (lacks_id) "If the data frame holds several patterns, name their column as `id`. ",
      covariate_coverage_text, " Under `multitype()`, each type has its own coefficients already."
    )
  }
  abort("input", "The formula uses `", name, "`, which cannot be found. Put it in `data`.")
}

check_not_mark <- function(name, formula, data) {
  X <- formula_response(formula, data)
  if (name %in% c("marks", point_variables(X))) {
    abort(
      "input", "`", name, "` is a mark, so it cannot be a group in the intensity, where a level ",
      "holds whole patterns. Drop that term. Under `multitype()`, each type has its own intensity.",
      if (is.data.frame(X)) " If the data frame holds several patterns, name their column as `id`."
    )
  }
}

check_not_coordinate <- function(name) {
  parsed <- parse_names(name)
  if (!is.na(parsed$axis) || parsed$on_line) {
    abort(
      "input", "The formula uses the column `", name, "`. A formula calls the coordinates `x`, ",
      "`y` and `z`, whatever their columns are called, so write `",
      if (is.na(parsed$axis)) "x" else parsed$axis, "` if that column is one of them."
    )
  }
}

# Whether a name has found a package's function, such as `area` or `time`, because the covariate is
# missing. A function whose arguments are x and y, such as `atan2`, could be meant, and is not
# stray.
is_stray_function <- function(value, name) {
  if (!is.function(value) || is.primitive(value)) {
    return(is.primitive(value))
  }
  home <- environment(value)
  takes_x_and_y <- setequal(utils::head(names(formals(value)), 2), c("x", "y"))
  isNamespace(home) && exists(name, home, inherits = FALSE) && !takes_x_and_y
}

# The names of what a response holds for each point: the columns of a data frame, or the marks.
point_variables <- function(X) {
  if (is.data.frame(X) || is.matrix(X)) {
    colnames(X)
  } else if (inherits(X, c("ppp", "ppx"))) {
    if (spatstat.geom::is.marked(X, na.action = "ignore")) {
      colnames(spatstat.geom::marks(X))
    }
  } else if (is_several(X)) {
    unique(unlist(lapply(X, point_variables)))
  } else {
    names(X)
  }
}
