# Coincident points, which come from rounding or from double entry. The two need opposite remedies:
# removing the duplicates of a rounded pattern leaves no pair closer than a step, which is a hard
# core.

# One error or warning for all the patterns. `certain` says that the model forbids such points.
report_coincident <- function(inputs, certain) {
  counts <- vapply(inputs, function(input) sum(is_repeat(input$X)), 0)
  affected <- which(counts > 0)
  if (length(affected) == 0) {
    return(invisible())
  }
  patterns <- lapply(inputs, `[[`, "X")
  grids <- record_grids(patterns)
  rounded <- Filter(function(k) ties_are_rounding(patterns[[k]], grids[[k]]), affected)
  first <- c(rounded, affected)[1]
  others <- vapply(inputs[setdiff(affected, first)], `[[`, "", "name")
  found <- paste0(
    "`", inputs[[first]]$name, "` has ", counted(counts[first], "point"),
    " coincident with another",
    if (length(others) > 0) paste0(", and there are more in ", some_of(backticks(others))), ". "
  )
  remedy <- if (length(rounded) > 0) {
    rounding_remedy(inputs, first, grids)
  } else {
    paste0(
      "If they were entered twice, fit `", unique_call(inputs[[first]], inputs[[first]]$name), "`",
      if (length(others) > 0) ", and likewise for the others", ".",
      if (certain) " If they are real, use `probabilistic()`, with `prob` below 1 and no core."
    )
  }
  if (certain) abort("model", found, "That is impossible when deletion is certain. ", remedy)
  warn(
    "input", found, "Such duplicates drive the fit, since each counts as an escape from deletion ",
    "at any radius. ", remedy
  )
}

# Whether each point is at the location of an earlier one.
is_repeat <- function(X) {
  points <- points_of(X)
  sorted <- do.call(order, unname(points))
  repeats <- logical(X$n)
  repeats[sorted[-1]] <- Reduce(`&`, lapply(points, function(values) diff(values[sorted]) == 0))
  repeats
}

# Rounding that puts two points in one cell also puts points in neighbouring cells.
ties_are_rounding <- function(X, grid) {
  if (any(grid$steps == 0)) {
    return(FALSE)
  }
  distinct <- new_pattern(lapply(points_of(X), `[`, !is_repeat(X)), X$window)
  spacing <- mean_spacing(list(distinct))
  spacing * measure(lay_out(distinct, spacing), "closest") < 1.1 * sqrt(sum(grid$steps^2))
}

rounding_remedy <- function(inputs, first, grids) {
  formulas <- any(vapply(inputs, function(input) !is.null(input$formula), NA))
  name <- attr(inputs, "name")
  # A list of formulas is no list of patterns.
  one <- formulas && !startsWith(inputs[[first]]$name, name)
  name <- if (one) inputs[[first]]$name else name
  paste0(
    "The coordinates are rounded to ", grid_label(grids[[first]], inputs[[first]]$X), ". Do not ",
    "remove the duplicates, which would look like repulsion, but ",
    rounding_advice(grids, name, inputs[[first]]$has_window)
  )
}

# For the patterns with some `grids`. `imperfect()` takes only a grid along up to three axes.
rounding_advice <- function(grids, name, has_window) {
  spread <- paste0(
    "fit `", unround_call(name, has_window), "`, which moves each point at random in its cell."
  )
  steps <- unique(lapply(grids, function(grid) signif(grid$steps, 4)))
  if (length(steps[[1]]) > 3 || !all(vapply(grids, function(grid) is.null(grid$directions), NA))) {
    return(spread)
  }
  step <- if (length(steps) > 1) "auto" else steps[[1]]
  if (length(unique(step)) == 1) step <- step[1]
  paste0(
    "declare the rounding with `observation = imperfect(rounding = ", as_code(step),
    ")`. For a quicker, rougher answer, ", spread
  )
}
