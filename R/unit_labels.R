# Units in words, for tables and axes.

# The unit of a parameter, in words, for a pattern in a window under a model.
parameter_units <- function(name, window, model = NULL) {
  unit <- unclass(unit_of(window))
  plain <- (unit$multiplier %||% 1) == 1
  length <- if (plain) unit$plural else paste(format_number(unit$multiplier, 7), unit$plural)
  per <- function(power) {
    if (plain && power <= 3) {
      paste0("per ", c("", "square ", "cubic ")[power], unit$singular)
    } else {
      paste0("per (", length, ")", if (power > 1) paste0("^", power))
    }
  }
  per_time <- if (!is.null(model$period)) "per unit time"
  words <- switch(unit_kind(name),
    length = length,
    density = c(per(dimension(window)), per_time),
    decay = if (is_train(model)) per(1) else per_time
  )
  paste(words, collapse = " ")
}
