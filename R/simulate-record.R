# Adding errors of observation to a simulated pattern, with R's random numbers. The result, called
# its record, is the pattern as it would be observed, with missed, spurious, displaced and rounded
# points.
#
# `errors` is a list. Its `values` are the probability of `detection`; the intensity of `spurious`
# points, over the whole period of births; and `location_sd`, the standard deviation of the normal
# error in each coordinate. `no_errors` has those values for a perfect record. For each axis,
# `errors` also has the step of the `rounding`, or 0 for none, and one value on that grid as its
# `origin`.

# The record of the pattern of survivors `X`. `pools` has, for each type, the marks from which its
# spurious points draw theirs, or NULL. Each type has spurious points at the full intensity. If
# `in_order`, the points are events in time, and are sorted again after their errors. A point that
# its error puts outside the window is held at the nearest location inside, and the attribute
# "record" then keeps the coordinates as observed.
record_of <- function(X, errors, pools, in_order) {
  values <- errors$values
  seen <- which(stats::runif(X$n) < values[["detection"]])
  counts <- stats::rpois(length(pools), values[["spurious"]] * window_volume(X$window))
  if (sum(counts) > max_points) {
    abort("limit", "`spurious` gives more than ", counted(max_points, "point"), ". Lower it.")
  }
  points <- Map(c, subset_points(points_of(X), seen), uniform_points(sum(counts), X$window))
  marks <- record_marks(subset_marks(X$marks, seen), pools, counts)
  record <- function(x, step, origin) {
    x <- x + values[["location_sd"]] * stats::rnorm(length(x))
    if (step > 0) origin + step * round((x - origin) / step) else x
  }
  points <- Map(record, points, errors$rounding, errors$origin)
  order <- if (in_order) order(points$x) else seq_along(points$x)
  with_marks(pattern_of_records(subset_points(points, order), X$window), subset_marks(marks, order))
}

# Some `count` of independent uniform points in a window, by rejection from its bounding box.
uniform_points <- function(count, window) {
  points <- lapply(frame_ranges(window), function(ends) numeric())
  fraction <- window_volume(window) / prod(frame_sides(window))
  while (length(points$x) < count) {
    tries <- min(1e6, ceiling(count / fraction))
    candidates <- lapply(frame_ranges(window), function(ends) stats::runif(tries, ends[1], ends[2]))
    points <- Map(c, points, subset_points(candidates, is_inside(candidates, window)))
  }
  subset_points(points, seq_len(count))
}

# The `marks` of the detected points, followed by marks for the `counts` of spurious points of each
# type. A column that the pools lack, such as the birth time or the radius, is NA for a spurious
# point.
record_marks <- function(marks, pools, counts) {
  drawn <- function(pool, count) subset_marks(pool, sample.int(max(1, NROW(pool)), count, TRUE))
  spurious <- stack_marks(Map(drawn, pools, counts))
  if (is.data.frame(marks)) {
    spurious <- as.list(mark_frame(spurious))
    spurious[setdiff(names(marks), names(spurious))] <- list(rep(NA_real_, sum(counts)))
    spurious <- list2DF(spurious)[names(marks)]
  }
  stack_marks(list(marks, spurious))
}

# The `pools` of `record_of()`, from the process that was simulated. Without types or marks there is
# one, which is NULL.
type_pools <- function(process) lapply(process$types %||% list(NULL), `[[`, "pool")

# The `errors` under one posterior draw, for `fitted`, which is a pattern `X` of a fit with its
# `model` and its `position` among that model's patterns. The grid of rounding is the data's grid.
# A draw gives `spurious` per unit of time, so it is multiplied by the length of the period.
draw_errors <- function(fitted, draw) {
  values <- c(draw$values, no_errors)[names(no_errors)]
  values[["spurious"]] <- values[["spurious"]] * duration(fitted$model)
  steps <- fitted$model$observation$rounding[[fitted$position]]
  # `phases()` gives each recorded value's offset from the grid, in steps.
  origin <- function(x, step) if (step > 0 && length(x) > 0) x[1] - step * phases(x, step)[1] else 0
  list(values = values, rounding = steps, origin = Map(origin, records_of(fitted$X), steps))
}

# The `errors` for `rMaternIII()`, or NULL if the record is perfect. The grid goes through the
# origin.
fixed_errors <- function(observation, window) {
  observation <- check_observation(observation)
  if (is.null(observation)) {
    return(NULL)
  }
  if (is.character(observation$rounding)) refuse("rounding", "a step, to simulate", "auto")
  arguments <- sub("location_", "", names(observation$priors))
  check_all_fixed(stats::setNames(observation$priors, arguments), "observation")
  list(
    values = c(vapply(observation$priors, `[[`, 0, "values"), no_errors)[names(no_errors)],
    rounding = axis_rounding(observation, dimension(window)), origin = 0
  )
}
