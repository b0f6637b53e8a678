# Units in words, for tables and axes.

# The unit of a parameter, in words, for a pattern in a window under a model.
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
  words <- switch(unit_name(name),
    length = paste0(if (is_numbered) "units of ", length),
    density = c(per(dimension(window)), per_time),
    decay = if (is_train(model)) per(1) else per_time
  )
  paste(words, collapse = " ")
}

# A unit without "units of" before its number, for a summary's column `unit`, which programs read.
bare_unit <- function(words) sub("^(log )?units of ([0-9.])", "\\1\\2", words)

with_unit <- function(label, unit) ifelse(nzchar(unit), paste0(label, " (", unit, ")"), label)
