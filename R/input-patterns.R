# From the arguments of `matern3()` to its *inputs*: each pattern in its window, with its data.
#
# A `response` is the result of `find_patterns()`. A `region` is a `window` that the user gave, with
# its name, its coordinate system `crs`, and the text of any warning on that system's `distortion`
# of distances. A window set is a list of regions that is still to be matched to the patterns. A
# long data frame is one data frame of several patterns, which its `id` columns tell apart.

# A list with an input for each pattern. An input is what `read_points()` returns, with the pattern
# `X` from `pattern_in_window()`, its `formula` or NULL, and its `data`. `may_stray` lets points lie
# outside their windows, as they can if the model has errors of location. `is_train` says to expect
# events on a line.
#
# The list's attributes are "several", whether the user gave a collection of patterns; "name", what
# messages call them; "has_data", whether the user gave `data`, rather than `update()` passing on a
# fit's; and any "long_frame", which describes the long data frame that they came from.
read_patterns <- function(X, data, window, id = NULL, may_stray = FALSE, is_train = FALSE) {
  response <- find_patterns(X, data)
  has_data <- length(data) > 0 && !inherits(data, "matern3_data")
  data <- data %||% response$hyperframe
  inputs <- if (is.null(id)) {
    read_listed_patterns(response, data, window, is_train)
  } else {
    read_long_patterns(response, data, window, id, is_train)
  }
  # As `lapply()`, but a message that several patterns have in common is given only once.
  inputs[] <- with_merged_conditions(inputs, pattern_in_window, may_stray)
  check_same_dimension(lapply(inputs, `[[`, "X"))
  report_far_off(inputs)
  report_distortion(inputs)
  structure(inputs, name = response$name, has_data = has_data)
}

# The inputs for one pattern, or for a list whose elements are patterns or formulas. Each input has
# its `region`, but is not yet put in a window.
read_listed_patterns <- function(response, data, window, is_train) {
  several <- is_several(response$X)
  given <- if (several) lapply(response$X, identity) else list(response$X)
  if (length(given) == 0) abort("input", "`X` is an empty list. Give at least one pattern.")
  names <- if (several) paste0(response$name, "[[", seq_along(given), "]]") else response$name
  # The patterns of an update may have come from a long data frame, whose ids then serve as keys.
  attr(given, "long_frame") <- attr(response$X, "long_frame")
  id <- attr(given, "long_frame")$partition$id
  windows <- if (several) read_window_set(window, id) else read_region(window)
  parts <- Map(
    list,
    given = given, name = names, data = split_data(data, given, several),
    region = join_windows(windows, given)
  )
  read_part <- function(part) {
    formula <- response$formula
    if (inherits(part$given, "formula")) {
      formula <- part$given
      part$name <- response_name(formula, part$data, part$name)
      part$given <- formula_response(formula, part$data)
    }
    input <- read_points(part$given, part$name, axes_of(part$region), is_train = is_train)
    c(input, list(formula = formula), part[c("data", "region")])
  }
  structure(with_merged_conditions(parts, read_part), several = several)
}

# As `read_listed_patterns()`, for a long data frame.
read_long_patterns <- function(response, data, window, id, is_train) {
  windows <- read_window_set(window, id)
  axes <- axes_of(if (is_window_set(windows)) windows[[1]] else windows)
  inputs <- split_by_id(read_points(response$X, response$name, axes, id, is_train))
  pattern_data <- with_design_variables(split_data(data, inputs, TRUE), attr(inputs, "long_frame"))
  complete <- function(input, data, region) {
    c(input, list(formula = response$formula, data = data, region = region))
  }
  inputs[] <- Map(complete, inputs, pattern_data, join_windows(windows, inputs))
  # If some windows had no pattern, a message has already said how to keep empty patterns.
  if (!is_window_set(windows) || length(windows) == length(inputs)) report_unused_levels(inputs)
  structure(inputs, several = TRUE)
}

# The number of dimensions of a region, or NULL if there is no region.
axes_of <- function(region) if (!is.null(region)) dimension(region$window)

# A list of the patterns `X` and their `name`, with the `formula` from whose left they came, or the
# `hyperframe` that held them, if any.
find_patterns <- function(X, data) {
  response <- list(X = X, name = "X")
  if (inherits(X, "formula")) {
    response <- list(X = formula_response(X, data), name = response_name(X, data), formula = X)
  }
  if (inherits(response$X, "hyperframe")) {
    column <- pattern_column(response$X, response$name)
    response$hyperframe <- response$X
    response$X <- as.list(response$X)[[column]]
    response$name <- element_call(response$name, column)
  }
  response
}

# Code that gives the pattern on the left of a formula, for messages. The result is `otherwise` if
# that code is long, or starts with a dot as a pipe's placeholder does.
response_name <- function(formula, data, otherwise = "X") {
  response <- if (length(formula) == 3) formula[[2]]
  name <- as_code(response)
  if (nchar(name) > 40 || startsWith(name, ".")) {
    otherwise
  } else if (is.name(response) && as.character(response) %in% names(data)) {
    paste0("data$", name)
  } else {
    name
  }
}

# A single pattern in its window, for a function that needs no more than that.
read_pattern <- function(X, window) {
  region <- read_region(window)
  inputs <- list(pattern_in_window(c(read_points(X, "X", axes_of(region)), list(region = region))))
  report_far_off(inputs)
  report_distortion(inputs)
  inputs[[1]]$X
}

# Adds to an input its unmarked pattern `X`, whose points are all in its window. That window is the
# input's `region` if the user gave one, or else the object's own, or else an estimate. A point
# outside it is an error, unless points `may_stray`. Then it is held at the nearest location inside,
# and the attribute "record" of `X` has the coordinates as they were given.
#
# `X` may also have the attributes "crs", its coordinate system; "guessed", TRUE if its window was
# estimated; and "far_off", the number of outliers that inflated that estimate. With no `region`,
# those two carry over from the `given` object, which may be the pattern of an earlier fit. The
# input gains `has_window`, whether the user gave a region; `far_off`, which describes those
# outliers; and any warning of `distortion`. It loses its `points`, `window` and `region`.
pattern_in_window <- function(input, may_stray = FALSE) {
  name <- input$name
  region <- input$region
  check_same_crs(input$crs, region, name)
  is_bare <- is.null(region) && is.null(input$window)
  window <- region$window %||% input$window %||% guess_window(input$points, name)
  window <- window_in_input_unit(window, input)
  points <- stats::setNames(input$points, axis_names(dimension(window)))
  points <- points_to_fit(input, points, may_stray)
  if (!may_stray) check_inside(points, window, input)
  far_off <- if (is_bare) far_off_points(points)
  inherited <- if (is.null(region)) attributes(input$given)
  X <- structure(
    pattern_of_records(points, window),
    crs = input$crs %||% window_crs(region$crs, window),
    far_off = if (!is.null(far_off)) length(far_off$points) else inherited[["far_off"]],
    guessed = if (is_bare) TRUE else inherited[["guessed"]]
  )
  distortion <- (input$long_frame %||% input)$distortion %||% region$distortion
  input[c("points", "window", "region", "distortion")] <- NULL
  c(list(X = X, has_window = !is.null(region), far_off = far_off, distortion = distortion), input)
}

# The window in the unit of an input's points.
window_in_input_unit <- function(window, input) {
  if (length(input$points) != dimension(window)) {
    abort(
      "input", "`", input$name, "` has ", counted(length(input$points), "dimension"),
      ", but `window` has ", dimension(window), ". Give a window that suits it."
    )
  }
  window <- in_unit(window, input$unit, "window", backticks(input$name))
  if (!is.null(input$unit) && !has_unit(unit_of(window))) window$units <- input$unit
  window
}

check_inside <- function(points, window, input) {
  outside <- which(!is_inside(points, window))
  if (length(outside) > 0) {
    abort(
      "input", "`", input$name, "` has ", counted(length(outside), "point"),
      " outside its window, of ", format_count(length(points$x)), "; the first is ",
      point_label(input, outside[1]), ". Give a wider `window`, or keep only the points inside it."
    )
  }
}
