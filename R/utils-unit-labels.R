# Units in words, for tables and axes.

# The unit of the parameter `name` in words, such as "per square metre", or "" for a pure number.
# The `window` gives the unit of length, which in spatstat may have a multiplier, as in "5.7
# metres". The `model` has a `period`, and perhaps a `time_unit`, if birth times were observed.
parameter_units <- function(name, window, model = NULL) {
  unit <- unclass(unit_of(window))
  plain <- (unit$multiplier %||% 1) == 1
  length <- if (plain) unit$plural else paste(format_number(unit$multiplier, 7), unit$plural)
  # A unit such as "5.7 metres" would read as a second value, if it followed a value.
  is_numbered <- grepl("^[0-9.]", length)
  per <- function(power) {
    if (!is_numbered && power <= 3) {
      paste0("per ", c("", "square ", "cubic ")[power], unit$singular)
    } else {
      paste0("per (", length, ")", if (power > 1) paste0("^", power))
    }
  }
  per_time <- if (!is.null(model$period)) paste("per", model[["time_unit"]] %||% "unit time")
  # A `density` is an intensity. A `decay` is the rate at which repulsion fades with age. In a
  # train, which is a sequence of events in time, an age is a distance along the window.
  words <- switch(unit_name(name),
    length = paste0(if (is_numbered) "units of ", length),
    density = c(per(dimension(window)), per_time),
    decay = if (is_train(model)) per(1) else per_time
  )
  paste(words, collapse = " ")
}

# Drops the "units of" from words such as "units of 5.7 metres". The result goes in the column
# `unit` of a summary, which programs read.
bare_unit <- function(words) sub("^(log )?units of ([0-9.])", "\\1\\2", words)

# A label followed by its unit in parentheses, unless the unit is "".
with_unit <- function(label, unit) ifelse(nzchar(unit), paste0(label, " (", unit, ")"), label)
