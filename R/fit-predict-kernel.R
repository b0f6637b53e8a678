# The fitted radius or probability of deletion, for `predict()`.

# For each kernel, or for a lone one without a list.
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
  values <- values[evenly(1000)(nrow(values)), , drop = FALSE]
  asked <- check_new_marks(marks, model$table)
  located <- location_marks(locations, model)
  given <- overlay(located, asked)
  locations <- with_coordinates(locations, c(located, asked), fitted)
  of_kernel <- function(kernel) {
    values_at <- function(points) {
      terms <- prediction_terms(fitted, kernel, name, points, given)
      known <- which(is.finite(rowSums(terms)))
      result <- rep(NA_real_, nrow(terms))
      for (rows in split(known, seq_along(known) %/% 2000)) {
        own <- terms[rows, , drop = FALSE]
        result[rows] <- summarise(t(kernel_values(values, kernel, model$table, own, name)))
      }
      result
    }
    at_locations(values_at, fitted, locations, dimyx, name)
  }
  kernels <- kernels_of(model)
  results <- lapply(kernels, of_kernel)
  if (is.null(model$types)) {
    return(results[[1]])
  }
  as_solist(stats::setNames(results, vapply(kernels, `[[`, "", "label")))
}

# The variables of a table that are not set by the place.
placeless_variables <- function(table) {
  of_patterns <- function(design) names(Filter(Negate(is_covariate), design$variables[[1]]))
  union(table_variables(table, "marks"), unlist(lapply(table$designs, of_patterns)))
}

check_new_marks <- function(marks, table) {
  if (is.null(marks)) {
    return(list())
  }
  known <- placeless_variables(table)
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

# Those that come with the locations, as marks or as columns.
location_marks <- function(locations, model) {
  given <- if (inherits(locations, c("ppp", "ppx"))) {
    mark_table(spatstat.geom::marks(locations))
  } else if (is_table(locations) || is_plain_list(locations)) {
    as.data.frame(locations)
  }
  given <- as.list(given)
  for (name in intersect(names(given), lone_mark(stack_marks(model$marks)))) {
    given <- overlay(list(marks = given[[name]]), given)
  }
  given[intersect(names(given), placeless_variables(model$table))]
}

# Marks alone need no place, if no term depends on it. They then ask for a number for each value,
# and not for a map.
with_coordinates <- function(locations, given, fitted) {
  count <- max(0, lengths(given))
  is_placed <- !is.list(locations) || is_sf(locations) || "x" %in% names(locations) ||
    inherits(locations, c("ppp", "ppx", "owin", "im"))
  is_bare <- is.null(locations) || !is_placed
  if (!is_bare || count == 0 || length(table_variables(fitted$model$table, "spatial")) > 0) {
    return(locations)
  }
  lapply(as.list(window_centre(fitted$X$window)), rep, count)
}

# A table's terms at some places, with the `given` variables, and typical values of the others. They
# are NA where a covariate has no value.
prediction_terms <- function(fitted, kernel, name, points, given) {
  table <- fitted$model$table
  count <- length(points$x)
  index <- kernel$varying[[name]]$design
  if (is.null(index)) {
    return(matrix(0, count, 1))
  }
  for (variable in names(which(lengths(given) != 1 & lengths(given) != count))) {
    refuse(variable, "one value, or one for each of the `locations`", given[[variable]])
  }
  design <- table$designs[[index]]
  usual <- typical_variables(fitted$model, design, fitted$position, unique(kernel$pairs[, 1]))
  variables <- design_variables(design, fitted$position, points, lapply(usual, rep, count))
  for (variable in intersect(names(given), names(variables))) {
    if (is.numeric(given[[variable]]) != is.numeric(usual[[variable]])) {
      wanted <- if (is.numeric(usual[[variable]])) "numeric" else "one of its levels"
      refuse(variable, wanted, given[[variable]])
    }
    variables[[variable]] <- rep(given[[variable]], length.out = count)
  }
  terms <- matrix(0, count, max(design_columns(table, index)))
  known <- stats::complete.cases(variables)
  terms[!known, ] <- NA
  if (any(known)) {
    own <- design_terms(design, variables[known, , drop = FALSE])
    terms[known, design_columns(table, index)] <- own
  }
  terms
}
