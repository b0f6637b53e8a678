# Values that carry their own unit: dates, times, differences of time, and numbers of the package
# called units. A unit is held as a spatstat `unitname`, which `as_unit()` makes from a singular and
# a plural.

is_date <- function(values) inherits(values, c("Date", "POSIXt"))

# Whether `as.double()` gives the values on a meaningful scale, as it does not for a factor.
is_measurement <- function(values) {
  is.numeric(values) || is_date(values) || inherits(values, "difftime")
}

# The unit of `as.double(values)`, or NULL for plain numbers. Of a unit of the units package, only
# the numerator is read.
unit_of_values <- function(values) {
  if (inherits(values, "Date")) {
    as_unit(c("day", "days"))
  } else if (inherits(values, "POSIXt")) {
    as_unit(c("second", "seconds"))
  } else if (inherits(values, "difftime")) {
    singular <- c(secs = "second", mins = "minute", hours = "hour", days = "day", weeks = "week")
    as_unit(paste0(singular[[units(values)]], c("", "s")))
  } else if (inherits(values, "units")) {
    as_unit(rep(paste(attr(values, "units")$numerator, collapse = " "), 2))
  }
}

# The unit of those of the named `columns` that have one, or NULL if none has. Different units are
# an error, in which `name` is what the data frame is called.
common_unit <- function(columns, name) {
  units <- Filter(Negate(is.null), lapply(columns, unit_of_values))
  if (length(unique(units)) > 1) {
    descriptions <- paste(backticks(names(units)), "in", vapply(units, unit_label, ""))
    abort(
      "input", "The columns of `", name, "` are in different units: ", enumerate(descriptions),
      ". Bring them to one unit."
    )
  }
  if (length(units) > 0) units[[1]]
}

# Says how dates are turned into numbers. `what` names the values at the start of a sentence.
report_dates <- function(values, what) {
  if (is_date(values)) {
    inform(
      "input", what, " holds ", if (inherits(values, "Date")) "dates" else "times",
      ", which are taken as ", unit_label(unit_of_values(values)), " since the start of 1970."
    )
  }
}
