# Reading the argument `locations`, at which a fit is asked for predictions.
#
# `details` is what a fit holds besides its draws: its `patterns`, its `models`, and whether the
# user gave `several` patterns. `fitted` is one pattern `X` of a fit, with its `model`. A long data
# frame is one data frame of several patterns, which its `id` columns tell apart. A design variable
# has one value for each pattern, such as its treatment. `axes` is a number of dimensions.

# For each pattern of a fit, its locations as `read_locations()` gives them. `locations` is one
# object for all patterns, a list with one for each, or a long data frame with `id`.
locations_by_pattern <- function(locations, details, id) {
  all_fitted <- unname(all_fitted_patterns(details))
  patterns <- details$patterns
  locations <- as_cell_frame(locations, "locations")
  if (!is.null(id)) {
    return(long_locations(locations, details, all_fitted, id))
  }
  if (details$several && has_locations_for_each(locations, names(patterns))) {
    given <- join_list(lapply(locations, identity), patterns, "locations")
  } else {
    report_unused_id(locations, details)
    given <- list(locations)
  }
  parts <- Map(list, given = given, fitted = all_fitted, name = "`locations`")
  # Patterns that have one unit and one coordinate system read the same object alike.
  frames <- lapply(patterns, function(X) list(X$window$units, attr(X, "crs")))
  if (length(given) == 1 && length(unique(frames)) == 1) parts <- parts[1]
  located <- with_merged_conditions(parts, function(part) read_locations(part$given, part$fitted))
  rep_len(unname(located), length(patterns))
}

# Whether `locations` has an element for each pattern. A list of vectors, such as `list(x = 1:3)`,
# is instead one set of columns, unless it has no names, or a name that is not an axis's is among
# the patterns' names, `labels`.
has_locations_for_each <- function(locations, labels) {
  if (!is_several(locations)) {
    return(FALSE)
  }
  is_vector <- function(element) is.atomic(element) && is.null(dim(element))
  names <- setdiff(names(locations), axis_names(max_dimension))
  !all(vapply(locations, is_vector, NA)) || is.null(names(locations)) || any(names %in% labels)
}

# Suggests `id` if the locations have the fit's id columns, but the user did not give it.
report_unused_id <- function(locations, details) {
  id <- details[["id"]]
  if (details$several && length(id) > 0 && all(id %in% colnames(locations))) {
    inform(
      "input", "Every pattern is predicted at all the rows of `locations`. To predict each at its ",
      "own rows only, add `id = ", as_code(id), "`."
    )
  }
}

# As `locations_by_pattern()`, for a long data frame. Each pattern gets its own rows, with all their
# other columns as `variables`. A pattern that has no rows gets no locations.
long_locations <- function(locations, details, all_fitted, id) {
  if (!details$several || is.null(pattern_keys(details$patterns))) {
    abort("argument", "`id` needs a fit of several patterns that have names. Leave it out.")
  }
  # A pattern's name joins its ids in the fit's order.
  if (setequal(id, fit_id(details))) id <- fit_id(details)
  X <- details$patterns[[1]]
  long_frame <- read_points(locations_in_system(locations, X), "locations", dimension(X$window), id)
  parts <- split_by_id(long_frame)
  unknown <- setdiff(names(parts), names(details$patterns))
  if (length(unknown) > 0) {
    abort(
      "input", "`locations` has rows for ", counted(length(unknown), "pattern"), " that the fit ",
      "lacks: ", enumerate_some(backticks(unknown)), ". Leave those rows out."
    )
  }
  design <- long_frame$partition$design
  of_pattern <- function(fitted, index) {
    if (is.na(index)) {
      return(as_locations(list(points = lapply(long_frame$points, `[`, 0)), fitted$X))
    }
    part <- parts[[index]]
    constants <- subset_marks(design, rep(index, length(part$rows)))
    part$variables <- list2DF(c(part$marks, part$variables, constants), length(part$rows))
    as_locations(replace(part, "marks", NULL), fitted$X)
  }
  Map(of_pattern, all_fitted, match(names(details$patterns), names(parts)))
}

# Reads locations in the unit and the coordinate system of a fitted pattern. The result is a list
# with the `points`, as a vector for each axis, and a data frame of their other `variables`. For a
# region it has just a `window`, for a data frame of marks without coordinates just `variables`, and
# for NULL nothing.
read_locations <- function(locations, fitted) {
  if (inherits(locations, "matern3_locations")) {
    return(locations)
  }
  X <- fitted$X
  locations <- locations_in_system(locations, X)
  if (is.null(locations)) {
    return(new_locations())
  }
  is_solid <- inherits(locations, "box3") && dimension(X$window) == 3
  # A planar region suits only a planar fit. In any other dimension the fit's window is a box.
  if (is_solid || (is_region(locations) && !is_box(X$window))) {
    window <- read_window(locations, "locations")
    return(new_locations(window = in_unit(window, unit_of(X$window), "locations", "the fit")))
  }
  locations <- as_location_frame(locations, dimension(X$window))
  if (has_marks_only(locations, fitted$model)) {
    return(new_locations(variables = list2DF(as.list(locations))))
  }
  as_locations(read_points(locations, "locations", dimension(X$window)), X)
}

new_locations <- function(...) structure(list(...), class = "matern3_locations")

# The locations for the fitted pattern `X`, from an `input` that `read_points()` has returned.
# Surplus coordinates are dropped, and the rest are converted to the unit of `X`. `input$given` is
# the user's own object, which serves only for an error's advice.
as_locations <- function(input, X) {
  if (length(input$points) < dimension(X$window)) {
    abort(
      "argument", "`locations` has ", counted(length(input$points), "dimension"), ", but the fit ",
      "has ", dimension(X$window), ". Give points with as many coordinates."
    )
  }
  unit <- as_unit(input$unit)
  factor <- required_unit_factor(input$given, unit, unit_of(X$window), "locations", "the fit")
  points <- lapply(input$points[seq_len(dimension(X$window))], function(x) as.double(x) * factor)
  new_locations(
    points = stats::setNames(points, axis_names(length(points))),
    variables = mark_frame(input[["marks"]]) %||% input$variables
  )
}

# Locations in the coordinate system of `X`. Unlike `transform_to_crs()`, this keeps sf points'
# columns.
locations_in_system <- function(locations, X) {
  moved <- transform_to_crs(locations, X, "locations")
  lost_columns <- inherits(locations, "sf") && !inherits(moved, "sf")
  if (lost_columns) sf::st_set_geometry(locations, moved) else moved
}

# Whether `locations` is an area, such as a window, an image or a polygon, rather than points.
is_region <- function(locations) {
  if (!is_sf(locations)) {
    return(inherits(locations, c("owin", "im")))
  }
  geometry <- sf_geometry(locations, "locations")
  !all(geometry_types(geometry[!sf::st_is_empty(geometry)]) %in% c("POINT", "MULTIPOINT"))
}

# Brings some forms of locations to a form that `read_points()` takes. Points on a network, and a
# named list of vectors, become a data frame. A matrix with a column for each axis loses names that
# do not name axes, so that its columns are taken in order.
as_location_frame <- function(locations, axes) {
  if (inherits(locations, "lpp")) {
    return(spatstat.geom::coords(locations)[c("x", "y")])
  }
  is_list <- is_plain_list(locations) && has_distinct_names(locations)
  if (is_list && all(vapply(locations, is.atomic, NA))) {
    return(list_as_frame(locations, axes))
  }
  if (is.matrix(locations) && ncol(locations) == axes && !has_coordinate_names(locations)) {
    return(unname(locations))
  }
  locations
}

# A named list of vectors as a data frame. The coordinates set the number of rows, or else the
# longest vector does. A single value serves every row, and a vector of any other length is dropped.
list_as_frame <- function(locations, axes) {
  counts <- lengths(locations)
  counts_on_axes <- counts[names(counts) %in% axis_names(axes)]
  if (length(unique(counts_on_axes)) > 1) {
    refuse("locations", "a list with as many values of each coordinate", locations)
  }
  count <- if (length(counts_on_axes) > 0) counts_on_axes[[1]] else max(counts)
  list2DF(lapply(unclass(locations)[counts %in% c(1, count)], rep, length.out = count))
}

# Whether any column is named like an axis, a longitude or a latitude.
has_coordinate_names <- function(frame) {
  parsed <- parse_names(colnames(frame) %||% character())
  any(!is.na(parsed$axis) | !is.na(parsed$degrees))
}

# Whether a data frame has variables of the repulsion's formulas, and no coordinates. A lone mark,
# which formulas call `marks`, may also go by the name of its column in the fitted data.
has_marks_only <- function(frame, model) {
  used <- varying_variables(model$repulsion)
  known <- c(used, if ("marks" %in% used) names(mark_frame(model$marks[[1]])))
  is.data.frame(frame) && !is_sf(frame) && any(names(frame) %in% known) &&
    !has_coordinate_names(frame)
}

# Says which columns of the locations a prediction lacks or ignores. `type`, `marks` and `id` are
# the arguments of `predict()`. A prediction of "radius" or "prob", the two parameters that the
# package's list `links` names, needs marks. Any other prediction ignores design variables, but with
# `id` those describe the fitted patterns, and so need no message.
report_location_columns <- function(variables, details, type, marks, id) {
  if (type %in% names(links)) {
    report_absent_marks(variables, details$models[[1]], marks)
  } else if (is.null(id)) {
    report_unused_design(variables, details)
  }
}

# Says when locations come with named `variables`, but lack a mark that the repulsion uses and that
# is not among the `marks` given. Nothing is said if the mark is a lone one, which is called "marks"
# or is given as a plain vector.
report_absent_marks <- function(variables, model, marks) {
  absent <- setdiff(table_variables(model$table, "marks"), c(names(variables), names(marks)))
  has_lone_mark <- "marks" %in% c(names(variables), absent) || is.atomic(marks %||% list())
  if (length(variables) > 0 && length(absent) > 0 && !has_lone_mark) {
    inform(
      "input", "`locations` has no ", enumerate(backticks(absent), "or"), ", so a typical value ",
      "is used. Its other columns are ", enumerate_some(backticks(names(variables)), 8), "."
    )
  }
}

# Says that a column of the locations is ignored, if it is a design variable of the intensity's
# formula.
report_unused_design <- function(variables, details) {
  trend <- fit_intensities(details)[[1]]$trend
  design <- intersect(all.vars(trend$terms), names(trend$design_variables$table))
  for (name in intersect(design, names(variables))) {
    inform(
      "input", "The column `", name, "` of `locations` is not used. Each pattern's intensity is ",
      "predicted at that pattern's own `", name, "`."
    )
  }
}
