# Observed birth times. The core takes them as shares of their period.

# Adds to each input its `times`, and returns the inputs with the attribute "period" or "in_order".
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

read_observed_times <- function(inputs, times, period) {
  several <- attr(inputs, "several")
  times <- if (several) times_by_pattern(times, inputs) else list(times)
  period <- check_period(period)
  names <- if (several) paste0("times[[", seq_along(inputs), "]]") else "times"
  for (k in seq_along(inputs)) {
    inputs[[k]] <- c(inputs[[k]], read_births(times[[k]], names[k], inputs[[k]], period))
  }
  if (any(vapply(inputs, function(input) !is.null(input$spans), NA))) {
    inputs[] <- lapply(inputs, function(input) overlay(list(spans = numeric(input$X$n)), input))
  } else {
    report_tied_times(inputs, names)
  }
  structure(inputs, period = period)
}

# The earliest `times`, and from two columns the `spans` of the intervals.
read_births <- function(given, name, input, period) {
  one <- function(values, name) {
    if (length(values) == length(input$kept)) values <- values[input$kept]
    check_times(values, name, input$X$n, period)
  }
  if (NCOL(given) != 2) {
    return(list(times = one(given, name)))
  }
  ends <- lapply(1:2, function(k) one(as.data.frame(given)[[k]], paste0(name, "[, ", k, "]")))
  bad <- which(ends[[1]] > ends[[2]])
  if (length(bad) > 0) {
    abort(
      "input", "`", name, "` has ", counted(length(bad), "row"), " whose first time is after the ",
      "second; the first is that of point ", bad[1], ". Put the earliest time first."
    )
  }
  list(times = ends[[1]], spans = ends[[2]] - ends[[1]])
}

# The inverse of `read_births()`.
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

# From a list, or from one vector with a value for each row of a long table.
times_by_pattern <- function(times, inputs) {
  rows <- attr(inputs, "rows")
  is_whole <- is.numeric(times) || (is.data.frame(times) && ncol(times) == 2)
  if (!is.null(rows) && is_whole && NROW(times) >= max(unlist(rows))) {
    times <- lapply(
      rows, function(own) if (NCOL(times) == 2) times[own, , drop = FALSE] else times[own]
    )
  }
  if (!is.list(times) || length(times) != length(inputs)) {
    refuse(
      "times", paste("a list with a vector for each of the", length(inputs), "patterns"), times
    )
  }
  match_patterns(times, inputs, "times")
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

check_period <- function(period) {
  if (is.null(period)) {
    abort(
      "argument", "`times` needs `period = c(from, to)`: when births began, and when the pattern ",
      "was recorded."
    )
  }
  sound <- is.numeric(period) && length(period) == 2 && all(is.finite(period))
  if (!sound || period[1] >= period[2]) {
    refuse("period", "two increasing numbers", period, date_hint(period, "period"))
  }
  as.double(period)
}

date_hint <- function(x, name) {
  if (inherits(x, c("Date", "POSIXt", "difftime"))) {
    paste0(" Convert dates with `as.numeric(", name, ")`.")
  }
}

check_times <- function(times, name, n, period) {
  if (!is.numeric(times) || length(times) != n) {
    wanted <- paste("numeric, with a value or a row of two for each of the", counted(n, "point"))
    refuse(name, wanted, times, date_hint(times, name))
  }
  bad <- which(is.na(times) | times < period[1] | times > period[2])
  if (length(bad) > 0) {
    abort(
      "input", "`", name, "` has ", counted(length(bad), "value"), " missing or outside `period`; ",
      "the first is ", format(times[bad[1]]), ", for point ", bad[1], ". Correct them, or widen it."
    )
  }
  as.double(times)
}

duration <- function(model) if (is.null(model$period)) 1 else diff(model$period)

# The core's units in those of the data, or those in which another length is 1.
core_units <- function(model, length = model$scale) {
  unit_sizes(length, model$dimension %||% 2, duration(model), is_train(model))
}

# When births begin and end.
birth_period <- function(fitted) {
  if (is_train(fitted$model)) fitted$X$window$ranges$x else fitted$model$period %||% c(0, 1)
}

data_times <- function(shares, fitted) birth_period(fitted)[1] + diff(birth_period(fitted)) * shares

# For each event of a train, how long ago the latest of some `others` was; infinite if none was.
times_since <- function(events, others) {
  others <- c(-Inf, sort(others))
  events - others[findInterval(events, others)]
}
