# Units of length, and converting a spatial object to the unit of another.
#
# A `unit` is a spatstat `unitname`, with a `singular`, a `plural` and a `multiplier`. spatstat
# calls an unnamed unit "units". A box is this package's window for any dimension but two, and has
# the `ranges` of its axes.

# Lengths in metres, by their singular names and their symbols.
known_lengths <- c(
  angstrom = 1e-10, nanometre = 1e-9, nm = 1e-9, micrometre = 1e-6, micron = 1e-6, um = 1e-6,
  millimetre = 1e-3, mm = 1e-3, centimetre = 0.01, cm = 0.01, decimetre = 0.1, dm = 0.1,
  metre = 1, m = 1, kilometre = 1000, km = 1000,
  inch = 0.0254, `in` = 0.0254, foot = 0.3048, ft = 0.3048, yard = 0.9144, yd = 0.9144,
  furlong = 201.168, mile = 1609.344, mi = 1609.344, `nautical mile` = 1852,
  `us survey foot` = 1200 / 3937
)

# A `unitname`, from any form that `unitname<-` takes, or from NULL.
as_unit <- function(unit) {
  if (inherits(unit, "unitname")) {
    return(unit)
  }
  spatstat.geom::unitname(spatstat.geom::owin(c(0, 1), c(0, 1), unitname = unit))
}

unit_of <- function(window) as_unit(window$units)

# Whether a unit is more than spatstat's default, which is unnamed.
has_unit <- function(unit) unit$plural != "units" || unit$multiplier != 1

# A unit as it should read in a message.
unit_label <- function(unit) {
  if (unit$multiplier == 1) {
    return(unit$plural)
  }
  paste("units of", format_number(unit$multiplier, 7), unit$plural)
}

# One spelling for "Meters", "metre" and so on. Case is ignored, except in Mm, which is not mm.
unit_key <- function(unit) {
  name <- trimws(unit$singular)
  name <- gsub("\u00b5|\u03bc", "u", enc2utf8(name), useBytes = TRUE)
  if (name == "Mm") {
    return(name)
  }
  name <- sub("meter", "metre", tolower(name))
  name <- sub("feet$", "foot", sub("inches$", "inch", name))
  name <- sub("^px$", "pixel", name)
  if (nchar(name) > 3) sub("s$", "", name) else name
}

# The factor that converts a length from the unit `from` to the unit `to`. The factor is 1 if either
# unit is unnamed, and NA if their ratio is unknown.
unit_factor <- function(from, to) {
  if (!has_unit(from) || !has_unit(to)) {
    return(1)
  }
  keys <- c(unit_key(from), unit_key(to))
  metres <- if (keys[1] == keys[2]) c(1, 1) else unname(known_lengths[keys])
  factor <- (from$multiplier * metres[1]) / (to$multiplier * metres[2])
  if (isTRUE(abs(factor - 1) < 1e-12)) 1 else factor
}

# Whether two units need no conversion, which is so if either is unnamed.
same_unit <- function(unit, other) identical(unit_factor(unit, other), 1)

# An `owin`, `ppp`, `im`, `tess` or box converted to `unit`. The values of an image do not change.
# For messages, `name` is the object's argument, and `other` names what is already in `unit`.
in_unit <- function(object, unit, name, other = "the pattern") {
  unit <- as_unit(unit)
  object_unit <- if (is_box(object)) unit_of(object) else spatstat.geom::unitname(object)
  if (!has_unit(object_unit) || !has_unit(unit) || identical(object_unit, unit)) {
    return(object)
  }
  factor <- required_unit_factor(object, object_unit, unit, name, other)
  if (is_box(object)) {
    return(new_window(lapply(object$ranges, `*`, factor), unit))
  }
  if (factor != 1) object <- change_scale(object, factor)
  spatstat.geom::unitname(object) <- unit
  object
}

# As `unit_factor()`, from `object_unit` to `unit`, but an unknown ratio is an error. `object`,
# `name` and `other` serve only that error's message, and are as in `in_unit()`.
required_unit_factor <- function(object, object_unit, unit, name, other = "the pattern") {
  factor <- unit_factor(object_unit, unit)
  if (is.na(factor)) {
    abort(
      "input", "`", name, "` is in ", unit_label(object_unit), ", but ", other, " is in ",
      unit_label(unit), ". ", unit_advice(object, name, object_unit, unit)
    )
  }
  factor
}

# Multiplies an object's coordinates by `factor`. `rescale()` has no method for a tessellation.
change_scale <- function(object, factor) {
  if (inherits(object, "tess")) {
    spatstat.geom::scalardilate(object, factor)
  } else {
    spatstat.geom::rescale(object, 1 / factor)
  }
}
