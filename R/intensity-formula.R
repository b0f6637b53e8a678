# Reading the formula of an intensity, as spatstat's `ppm()` and `mppm()` take it.
#
# The response is the pattern on the left of the formula. A design variable has one value for each
# pattern, such as its treatment. `data` is the list of one pattern's covariates and design
# variables. Its attribute "design_variables" has those of all patterns as the data frame `table`,
# and this pattern's `row`. Its attribute "strays" is for columns that are constant within most
# patterns but not all, and has for each the end of a sentence that says where it varies.
#
# The `parts` of a formula are its `fixed` terms, the call of any Gaussian `field` `gp()`, and its
# `groups` `(1 | g)`, each as the names of its variables.

# Evaluates the left of a formula. A `SingleCellExperiment` or the like becomes a data frame of its
# cells.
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

# Reads a formula into a *trend*: its right side with all that it refers to, so that a fit needs
# nothing else. A trend has the `covariates`, and the `terms` object of the fixed terms, whose
# environment holds the constants and the functions called. It also has the names of the variables
# that came `from_data`, the `design_variables`, any `groups`, and the calls of its `random_terms`.
read_trend <- function(formula, data, window) {
  check_formula_dimension(dimension(window))
  written <- expand_dot(if (is.null(formula)) ~1 else formula[-2], data)
  parts <- split_formula(written, data)
  rhs <- spatstat.utils::expand.polynom(parts$fixed)
  envir <- list2env(as.list(data), parent = environment(rhs))
  axes <- axis_names(dimension(window))
  check_not_shadowed(intersect(free_variables(rhs), axes), data)
  find <- function(name) find_variable(name, envir, formula, data)
  # These two calls serve only to refuse a grouping variable that is not constant within patterns.
  lapply(intersect(unlist(parts$groups), names(attr(data, "strays"))), find)
  lapply(setdiff(unlist(parts$groups), c(axes, names(data))), check_not_mark, formula, data)
  # The variables in the arguments of `gp()` are kept too, since `update()` evaluates those again.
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

# The trend of an `input`, which is one pattern `X` with its `formula` and `data`. A term that has
# no finite value at the pattern's design variables is refused. With a field, the trend gains
# `field_side`, the side of the pixels that the field needs.
input_trend <- function(input) {
  trend <- read_trend(input$formula, input$data, input$X$window)
  check_design_values(trend, input, spatial_variables(trend))
  trend$field_side <- input[["field"]]$side
  trend
}

# The right side of an intensity's formula, as a formula: the fixed terms, with any `polynom()` or
# dot expanded, and then the random terms.
trend_formula <- function(intensity) {
  formula <- stats::formula(intensity$trend$terms %||% "~1", env = globalenv())
  terms <- c(formula[[2]], intensity$trend$random_terms)
  if (length(terms) > 1 && identical(terms[[1]], 1)) terms <- terms[-1]
  formula[[2]] <- Reduce(function(left, right) call("+", left, right), terms)
  formula
}

# A small environment for a formula. It holds some named `objects`, and self-contained copies of the
# functions that the formula calls, which are looked up in `envir`.
formula_environment <- function(formula, objects, envir) {
  calls <- setdiff(all.names(formula), all.vars(formula))
  functions <- mget(calls, envir, "function", list(NULL), inherits = TRUE)
  called <- lapply(
    Filter(function(f) is.function(f) && !is.primitive(f), functions), self_contained_function
  )
  list2env(c(objects, called), parent = baseenv())
}

# The formula `rhs`, with any dot replaced by the sum of all the covariates in `data`.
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

# The names of the variables that an expression reads. Unlike `all.vars()`, this leaves out the `b`
# of `a$b`, names with `::`, and the formal arguments of a function that is defined in the
# expression.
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

# Refuses a variable in `data` that has the name of one of the `axes`, since the coordinate would
# hide it.
check_not_shadowed <- function(axes, data) {
  usable <- Filter(function(value) is_covariate(value) || is.atomic(value), data)
  for (name in intersect(axes, names(usable))) {
    abort(
      "input", "In a formula `", name, "` is the coordinate, so the `", name, "` in `data` would ",
      "not be used. Give it another name."
    )
  }
}

# The value of a formula's variable `name` in `envir`. If there is none, stops with the likeliest
# cause.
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

# Refuses the grouping variable `name` if it has a value for each point.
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

# Refuses a column whose `name` looks like that of a coordinate, such as "easting", or on a line
# "time".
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

# Whether `value`, which was found under `name`, is just a function of R or of a package, such as
# `area` or `time`, found because the user's covariate of that name is missing. A function whose
# first arguments are x and y, such as `atan2`, could be meant, and does not count.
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
