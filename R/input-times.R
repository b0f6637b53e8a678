# Observed birth times, and their units. The core, which is the Rust sampler, takes times as
# fractions of their period.
#
# The period is the interval of time in which the points were born. A span is the length of the
# interval within which one birth is known to lie. A train is a pattern on a line whose events are
# born in the order of their positions, which the code calls `in_order`.
#
# An `input` is one pattern `X` as it was read, with the `rows` of its points in the user's object,
# and `all_rows`, which includes the empty rows: those that gave no point. The list `inputs` has the
# attribute "several", whether the user gave a collection of patterns. A long data frame is one data
# frame of several patterns. `fitted` is one pattern `X` of a fit, with its `model`.

# Reads the arguments `times` and `period`, and returns the inputs. Numbers or dates go to
# `read_observed_times()`. Otherwise the result has the attribute "in_order". In a train a Gaussian
# process must be approximated by basis functions, so the inputs gain `needs_basis`, which names the
# argument to blame if the user asks for an exact one.
read_times <- function(inputs, times, period) {
  if (is.null(times) || is.character(times)) {
    in_order <- check_in_order(times, inputs[[1]]$X$window)
    if (!is.null(period)) {
      abort("argument", "`period` has a meaning only with numeric `times`. Give both, or neither.")
    }
    if (in_order) inputs[] <- lapply(inputs, c, needs_basis = "times = \"position\"")
    return(structure(inputs, in_order = in_order))
  }
  read_observed_times(inputs, times, period)
}

# Adds to each input its `times`, and its `spans` if any pattern's times are intervals. The result
# has the attribute "period", as two numbers, and "time_unit" if the times carry a unit.
read_observed_times <- function(inputs, times, period) {
  several <- attr(inputs, "several")
  times <- if (several) times_by_pattern(times, inputs) else list(times)
  unit <- unit_of_values(period) %||% unit_of_values(times[[1]])
  limits <- check_period(period)
  names <- if (several) paste0("times[[", seq_along(inputs), "]]") else "times"
  if (!is.null(attr(times, "name"))) names[] <- attr(times, "name")
  for (k in seq_along(inputs)) {
    inputs[[k]] <- c(inputs[[k]], read_births(times[[k]], names[k], inputs[[k]], period))
  }
  if (any(vapply(inputs, function(input) !is.null(input$spans), NA))) {
    inputs[] <- lapply(inputs, function(input) overlay(list(spans = numeric(input$X$n)), input))
  } else {
    report_tied_times(inputs, names)
  }
  if (is_date(period)) {
    inform("input", "The birth times are dates, so every rate is per ", unit$singular, ".")
  }
  structure(inputs, period = limits, time_unit = unit$singular)
}

# Reads what was `given` for one pattern, which messages call `name`, as a list with the `times`.
# Two columns are intervals, and give the earliest `times` and the `spans`. If there is a value for
# every row of the user's object, those of its empty rows are dropped.
read_births <- function(given, name, input, period) {
  read_column <- function(values, name) {
    if (length(values) != input$X$n && length(values) == length(input$all_rows)) {
      values <- values[match(input$rows, input$all_rows)]
    }
    check_times(values, name, input, period)
  }
  if (NCOL(given) != 2) {
    if (is.data.frame(given) && ncol(given) == 1) given <- given[[1]]
    return(list(times = read_column(given, name)))
  }
  ends <- Map(read_column, as.data.frame(given), paste0(name, "[, ", 1:2, "]"))
  bad <- which(ends[[1]] > ends[[2]])
  if (length(bad) > 0) {
    abort(
      "input", "`", name, "` has ", counted(length(bad), "row"), " whose first time is after the ",
      "second; the first is that of ", point_label(input, bad[1]), ". Put the earliest time first."
    )
  }
  list(times = ends[[1]], spans = ends[[2]] - ends[[1]])
}

# An input's birth times as plain numbers, in a shape that `read_births()` takes: a vector, or two
# columns for intervals.
times_as_given <- function(input, period) {
  if (is.null(input$spans)) {
    return(input$times)
  }
  cbind(input$times, pmin(input$times + input$spans, period[2]))
}

report_tied_times <- function(inputs, names) {
  first <- Position(function(input) anyDuplicated(input$times) > 0, inputs)
  if (!is.na(first)) {
    inform(
      "input", "`", names[first], "` has ties. They are taken as exact but for a blur of 1e-10 of ",
      "the period, which leaves only their order unknown. If the times are rounded, as to whole ",
      "years, give each one's interval, in two columns."
    )
  }
}

# Each pattern's times, from a list, or from one vector or two columns with a value for each row of
# a long data frame. In the second case the result has the attribute "name", which messages use for
# every pattern's times.
times_by_pattern <- function(times, inputs) {
  long_frame <- attr(inputs, "long_frame")
  is_by_row <- is_measurement(times) || (is.data.frame(times) && ncol(times) <= 2)
  # A data frame with a column for each of two patterns is a list like any other.
  if (!is.null(long_frame) && is_by_row && !setequal(names(times), names(inputs))) {
    rows <- Find(function(rows) length(rows) == NROW(times), long_frame[c("all_rows", "rows")])
    if (is.null(rows)) {
      abort(
        "argument", "`times` has ", counted(NROW(times), "value"), ", but `", long_frame$name,
        "` has ", counted(length(long_frame$all_rows), "row"), ". Give one for each row: if rows ",
        "were filtered out of the data frame, take `times` from what is left."
      )
    }
    indices <- split(seq_along(rows), factor(long_frame$partition$pattern[rows], seq_along(inputs)))
    of_pattern <- function(k) if (is.null(dim(times))) times[k] else times[k, , drop = FALSE]
    return(structure(lapply(indices, of_pattern), name = "times"))
  }
  if (!is.list(times) || is_date(times)) {
    refuse(
      "times", paste("a list with a vector for each of the", length(inputs), "patterns"), times
    )
  }
  join_list(as.list(times), inputs, "times")
}

# Whether `times`, which is not numeric, makes the pattern a train.
check_in_order <- function(times, window) {
  if (!is.null(times) && !identical(times, "position")) {
    refuse("times", "NULL, numeric or \"position\"", times)
  }
  if (!is.null(times) && dimension(window) != 1) {
    abort(
      "model", "`times = \"position\"` needs events on a line, and these have ", dimension(window),
      " dimensions. Give a numeric vector, or their times as numbers."
    )
  }
  !is.null(times)
}

is_train <- function(model) isTRUE(model$in_order)

# The two ends of a period, as plain numbers.
check_period <- function(period) {
  if (is.null(period)) {
    abort(
      "argument", "`times` needs `period = c(from, to)`: when births began, and when the pattern ",
      "was recorded."
    )
  }
  limits <- if (is_measurement(period)) as.double(period)
  if (length(limits) != 2 || !all(is.finite(limits)) || limits[1] >= limits[2]) {
    refuse("period", "two increasing numbers or dates", period)
  }
  limits
}

# The times of an input's points, as numbers in the unit of the `period`.
check_times <- function(times, name, input, period) {
  if (!is_measurement(times) || length(times) != input$X$n) {
    wanted <- "numbers or dates, with a value or a row of two for each of the"
    refuse(name, paste(wanted, counted(input$X$n, "point")), times)
  }
  if (inherits(times, "difftime") && inherits(period, "difftime")) units(times) <- units(period)
  check_time_unit(times, name, period)
  values <- as.double(times)
  bad <- which(is.na(values) | values < as.double(period)[1] | values > as.double(period)[2])
  if (length(bad) > 0) {
    abort(
      "input", "`", name, "` has ", counted(length(bad), "value"), " missing or outside `period`; ",
      "the first is ", format(times[bad[1]]), ", for ", point_label(input, bad[1]),
      ". Correct them, or widen `period`."
    )
  }
  values
}

# Plain numbers are taken to be in the unit of the period, but dates need a period of dates.
check_time_unit <- function(times, name, period) {
  units <- lapply(list(times, period), unit_of_values)
  is_clash <- !is.null(units[[2]]) && !identical(units[[1]], units[[2]])
  if (!is.null(units[[1]]) && (is_clash || is_date(times) != is_date(period))) {
    of_class <- function(values) paste0("of class `", class(values)[1], "`")
    abort(
      "argument", "`", name, "` is ", of_class(times), ", in ", unit_label(units[[1]]),
      ", but `period` is ", of_class(period), if (is_clash) paste(", in", unit_label(units[[2]])),
      ". Give `period` in the same class and unit."
    )
  }
}

# The length of the period in the data's unit of time, or 1 if no birth times were observed.
duration <- function(model) if (is.null(model$period)) 1 else diff(model$period)

# The core's units, measured in the data's units, as a vector with an element for a `length`, for an
# intensity per unit of volume and of time (`density`), for a rate of `decay` with age, and for a
# pure number (`none`). The core's unit of length is `model$scale`, the mean spacing of the points,
# unless another `length` is given.
core_units <- function(model, length = model$scale) {
  unit_sizes(length, model$dimension %||% 2, duration(model), is_train(model))
}

# The times at which births begin and end, in the data's units. For a train they are the ends of its
# window. Unobserved birth times run from 0 to 1.
birth_period <- function(fitted) {
  if (is_train(fitted$model)) fitted$X$window$ranges$x else fitted$model$period %||% c(0, 1)
}

# Converts fractions of the period to times in the data's units.
data_times <- function(fractions, fitted) {
  birth_period(fitted)[1] + diff(birth_period(fitted)) * fractions
}

# For each of the times `events`, the time since the latest of the `others` that is not after it, or
# Inf if there is none.
times_since <- function(events, others) {
  others <- c(-Inf, sort(others))
  events - others[findInterval(events, others)]
}
