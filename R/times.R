# Observed birth times. The core takes them as shares of their period.

# Adds to each input its `times`, and returns the inputs with the attribute "period".
read_times <- function(inputs, times, period) {
  if (is.null(times)) {
    if (!is.null(period)) abort("argument", "`period` has a meaning only with `times`. Give both.")
    return(inputs)
  }
  several <- attr(inputs, "several")
  if (several && (!is.list(times) || length(times) != length(inputs))) {
    refuse(
      "times", paste("a list with a vector for each of the", length(inputs), "patterns"), times
    )
  }
  period <- check_period(period)
  names <- if (several) paste0("times[[", seq_along(inputs), "]]") else "times"
  for (k in seq_along(inputs)) {
    given <- if (several) times[[k]] else times
    inputs[[k]]$times <- check_times(given, names[k], inputs[[k]]$X$n, period)
  }
  structure(inputs, period = period)
}

check_period <- function(period) {
  if (is.null(period)) {
    abort(
      "argument", "`times` needs `period = c(from, to)`: when births began, and when the pattern ",
      "was recorded."
    )
  }
  sound <- is.numeric(period) && length(period) == 2 && all(is.finite(period))
  if (!sound || period[1] >= period[2]) refuse("period", "two increasing numbers", period)
  as.double(period)
}

check_times <- function(times, name, n, period) {
  if (!is.numeric(times) || length(times) != n) {
    hint <- if (inherits(times, c("Date", "POSIXt"))) " Convert dates with `as.numeric()`."
    refuse(name, paste("numeric, with a value for each of the", counted(n, "point")), times, hint)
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

# The core's unit of length and of time, in those of the data.
core_units <- function(model) c(length = model$scale, time = duration(model))

data_times <- function(shares, model) c(model$period, 0)[1] + duration(model) * shares
