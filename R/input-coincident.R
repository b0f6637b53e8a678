# Coincident points, which come from rounding or from double entry. The two need opposite remedies:
# removing the duplicates of a rounded pattern leaves no pair closer than a step, which the fit
# would take for a hard core.
#
# A grid is the lattice to which coordinates were rounded. It has `steps`, with 0 for an axis that
# was not rounded, and `directions` if it is rotated. An `input` is one pattern `X` as it was read,
# with its `name` in messages, its `marks` and any `type` of each point. A train is a pattern on a
# line whose events are born in the order of their positions. A kernel gives the probability that an
# older survivor deletes a younger event. Under a renewal kernel only the latest survivor can
# delete.

# Gives one error or warning for the coincident points of all the patterns. `certain` says that the
# model forbids such points, and `by_type` that only points of the same type count.
report_coincident <- function(inputs, certain, by_type) {
  counts <- vapply(inputs, function(input) sum(is_repeat(input$X, if (by_type) input$type)), 0)
  affected <- which(counts > 0)
  if (length(affected) == 0) {
    return(invisible())
  }
  patterns <- lapply(inputs, `[[`, "X")
  grids <- rounding_grids(patterns)
  rounded <- Filter(function(k) ties_are_rounding(patterns[[k]], grids[[k]]), affected)
  first <- c(rounded, affected)[1]
  others <- vapply(inputs[setdiff(affected, first)], `[[`, "", "name")
  if (!is.null(attr(inputs, "long_frame"))) others <- names(others)
  problem <- paste0(
    "`", inputs[[first]]$name, "` has ", counted(counts[first], "point"),
    " coincident with another",
    if (length(others) > 0) paste0(", and there are more in ", enumerate_some(backticks(others))),
    ". "
  )
  remedy <- if (length(rounded) > 0) {
    rounding_remedy(inputs, first, grids)
  } else {
    paste0(
      double_entry_remedy(inputs[[first]], if (by_type) attr(inputs, "by"), length(others) > 0),
      if (certain) " If they are real, use `probabilistic()`, with `prob` below 1 and no core."
    )
  }
  if (certain) abort("model", problem, "That is impossible when deletion is certain. ", remedy)
  warn(
    "input", problem,
    "Such duplicates drive the fit, since each counts as an escape from deletion ",
    "at any radius. ", remedy
  )
}

# Advice on removing points that were entered twice. `by` names the column of the types, if points
# of different types may coincide. `has_others` says that other patterns have coincident points too.
double_entry_remedy <- function(input, by, has_others) {
  paste0(
    "If they were entered twice, fit `", unique_call(input, by), "`",
    if (!is.null(input$times)) ", with the same rows of `times`",
    if (has_others && is.null(input$long_frame)) ", and likewise for the others", ".",
    if (length(input$variables) > 0) {
      " If they are from different surveys or images, name the columns that identify them in `id`."
    }
  )
}

# Refuses events of a train at one location, if it matters which of them came first. Ties are sought
# within each type, and between each ordered pair of types.
check_ties <- function(input, model) {
  x <- input$X$x
  locations <- split(x, input$type %||% 1)
  # An event without a type could have any.
  untyped_ties <- sum(x[is.na(input$type)] %in% x[duplicated(x)])
  for (older in seq_along(locations)) {
    check_marked_ties(input, model, older)
    for (younger in seq_along(locations)[-older]) {
      ties <- sum(locations[[younger]] %in% locations[[older]]) + untyped_ties
      if (ties > 0 && order_matters(model, older, younger)) {
        refuse_ties(input$name, ties, model$types[c(older, younger)])
      }
    }
  }
}

# Whether the likelihood depends on which of two tied events came first. `older` and `younger` are
# the indices of their types. The order is immaterial only if one kernel acts both ways, is not a
# renewal, and has a `prob` that follows no formula.
order_matters <- function(model, older, younger) {
  kernel <- kernel_between(model, older, younger)
  is_mutual <- identical(kernel$label, kernel_between(model, younger, older)$label)
  !is_mutual || is_renewal(kernel$repulsion) || !is.null(kernel$varying$prob)
}

# Refuses tied events of one `type` that differ in a mark which makes their order matter. A mark
# does so if it sets the `prob` with which one of these events deletes the other. Under a renewal
# kernel any mark that the kernel uses does so, since only the later event goes on deleting.
check_marked_ties <- function(input, model, type) {
  # A row of a kernel's `pairs` is an older type and a younger type that it can delete. The kernel's
  # `varying` has a formula for each parameter that varies, whose `design` lists the marks used.
  marks_that_matter <- function(kernel) {
    is_within <- any(kernel$pairs[, 1] == type & kernel$pairs[, 2] == type)
    is_renewed <- any(kernel$pairs[, 1] == type) && is_renewal(kernel$repulsion)
    parts <- if (is_renewed) kernel$varying else if (is_within) kernel$varying["prob"]
    lapply(Filter(length, parts), function(part) model$table$designs[[part$design]]$marks)
  }
  used <- unique(unlist(lapply(model$table$kernels, marks_that_matter)))
  rows <- which(type_indices(input) %in% c(type, NA))
  if (length(used) == 0 || !anyDuplicated(input$X$x[rows])) {
    return(invisible())
  }
  events <- cbind(input$X$x[rows], mark_frame(input$marks)[rows, used, drop = FALSE])
  ties <- sum(duplicated(unique(events)[[1]]))
  if (ties > 0) {
    abort(
      "model", "`", input$name, "` has ", counted(ties, "event"), " at the same place as another ",
      "with different marks, and under this model it matters which came first. Give the clock's ",
      "`step` in `observation = imperfect(rounding = step)`."
    )
  }
}

# Refuses `count` ties between events of two `types`, in the pattern `name`.
refuse_ties <- function(name, count, types) {
  abort(
    "model", "In `", name, "`, ", enumerate(backticks(types)), " have ", counted(count, "event"),
    " at the same place, and under this model it matters which came first. Give the clock's ",
    "`step` in `observation = imperfect(rounding = step)`, or use symmetric pairs with ",
    "`memory = \"all\"` and a `prob` that does not vary between the types."
  )
}

# Whether each point is at the location of an earlier point, of the same `type` if one is given.
is_repeat <- function(X, type = NULL) {
  points <- c(points_of(X), if (!is.null(type)) list(as.integer(type)))
  sorted <- do.call(order, unname(points))
  repeats <- logical(X$n)
  repeats[sorted[-1]] <- Reduce(`&`, lapply(points, function(values) diff(values[sorted]) == 0))
  repeats %in% TRUE
}

# Whether coincident points come from rounding. Rounding that puts two points in one cell also puts
# points in neighbouring cells, so the closest distinct points should be at most about a cell's
# diagonal apart.
ties_are_rounding <- function(X, grid) {
  if (any(grid$steps == 0)) {
    return(FALSE)
  }
  distinct <- new_pattern(lapply(points_of(X), `[`, !is_repeat(X)), X$window)
  spacing <- mean_spacing(list(distinct))
  # The Rust code gives the least distance between two points, in units of `spacing`.
  spacing * measure(pattern_layout(distinct, spacing), "closest") < 1.1 * sqrt(sum(grid$steps^2))
}

# Advice for coincident points that come from rounding. `first` is the index of the pattern that the
# message is about.
rounding_remedy <- function(inputs, first, grids) {
  has_formulas <- any(vapply(inputs, function(input) !is.null(input$formula), NA))
  name <- attr(inputs, "name")
  # `unround()` cannot take a list of formulas, so the advice then names just the one pattern. In
  # such a list a pattern is named after its formula's response, and not as `X[[2]]` after the list.
  names_one_pattern <- has_formulas && !startsWith(inputs[[first]]$name, name)
  name <- if (names_one_pattern) inputs[[first]]$name else name
  paste0(
    "The coordinates are rounded to ", grid_label(grids[[first]], inputs[[first]]$X), ". Do not ",
    "remove the duplicates, which would look like repulsion, but ",
    rounding_advice(
      grids, name, inputs[[first]]$has_window, attr(inputs, "long_frame")$partition$id
    )
  )
}

# Advice for patterns that were rounded to `grids`. `imperfect()` takes only a grid that lies along
# the axes, in up to three dimensions, so other grids get only `unround()`. `has_window` says
# whether the user gave `window`, and `id` names any columns that tell the patterns of one data
# frame apart.
rounding_advice <- function(grids, name, has_window, id = NULL) {
  spread <- paste0(
    "fit `", unround_call(name, has_window, id), "`, which moves each point at random in its cell."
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
