# Variables of a formula that come in parts: from several patterns, or from a fit and new values.
#
# A variable's *prototype* is a vector of its class, with its levels, contrasts, unit or time zone.
# Every part is converted to the prototype before the formula sees it, so that the formula has one
# meaning, as it has in an `lm()` of one data frame.
#
# `parts` is a list with the variable's values from each source.

is_categorical <- function(values) is.factor(values) || is.character(values)

has_own_unit <- function(values) inherits(values, c("units", "difftime"))

# Whether the values are dates or times that are stored as numbers, as a `POSIXlt` is not.
is_dated <- function(values) inherits(values, c("Date", "POSIXct"))

has_values <- function(values) !all(is.na(values))

# What a variable holds, in words. The words serve in messages, and also as the test of whether two
# parts are alike.
variable_contents <- function(values) {
  if (is_categorical(values)) {
    "categories"
  } else if (is.logical(values)) {
    "logical values"
  } else if (inherits(values, "Date")) {
    "dates"
  } else if (inherits(values, "POSIXt")) {
    "dates with times"
  } else if (inherits(values, "difftime")) {
    paste("time differences in", units(values))
  } else if (inherits(values, "units")) {
    load_methods(values)
    paste("numbers in", as.character(units(values)))
  } else if (is.numeric(values)) {
    "numbers with no unit"
  } else {
    paste(class(values)[1], "values")
  }
}

# Loads the units package if needed. Without it, `[` drops the unit of values from a saved file.
load_methods <- function(values) {
  if (inherits(values, "units") && !requireNamespace("units", quietly = TRUE)) {
    abort("input", "A variable has the class `units`. Install the package units to use it.")
  }
}

# Some rows of a vector or a matrix. Unlike `rep()`, indexing keeps a factor's contrasts.
subset_values <- function(values, rows) {
  load_methods(values)
  if (NCOL(values) > 1) values[rows, , drop = FALSE] else values[rows]
}

# As `rep_len()`, but the values keep their attributes.
repeat_values <- function(values, count) subset_values(values, rep_len(seq_along(values), count))

# The prototype of a variable, of length 0. It comes from the first part that is categorical, or
# else has a class, or else is numeric. Parts that are all NA do not decide the class, unless every
# part is.
common_prototype <- function(parts) {
  filled <- Filter(has_values, parts)
  if (length(filled) == 0) filled <- parts
  first <- Find(is_categorical, filled) %||% Find(is.object, filled) %||%
    Find(is.numeric, filled) %||% filled[[1]]
  if (is.factor(first)) common_factor(Filter(is_categorical, parts)) else subset_values(first, 0)
}

# The prototype of a factor. As in `rbind()`, the levels come in the order in which the parts bring
# them. But a part that has all the levels sets their order if it has contrasts, or is ordered.
common_factor <- function(parts) {
  levels <- unique(unlist(lapply(parts, function(values) levels(as.factor(values)))))
  is_complete <- function(values) nlevels(values) == length(levels)
  complete <- Filter(is_complete, parts)
  leader <- Find(has_contrasts, complete) %||% Find(is.ordered, complete)
  is_ordered <- all(vapply(Filter(is.factor, parts), is.ordered, NA))
  structure(
    integer(), levels = levels(leader) %||% levels, class = c(if (is_ordered) "ordered", "factor"),
    contrasts = attr(leader, "contrasts")
  )
}

has_contrasts <- function(values) !is.null(attr(values, "contrasts"))

# The values in the class and the unit of a prototype, or NULL if they cannot be converted. A number
# with no unit is taken to be in the prototype's.
as_prototype <- function(values, prototype) {
  if (is.factor(prototype)) {
    with_levels_of(values, prototype)
  } else if (is.character(prototype)) {
    as.character(values)
  } else if (inherits(prototype, "POSIXct") && inherits(values, "POSIXt")) {
    .POSIXct(as.POSIXct(values), attr(prototype, "tzone"))
  } else if (variable_contents(values) == variable_contents(prototype)) {
    values
  } else if (!has_values(values)) {
    subset_values(prototype, rep(NA_integer_, length(values)))
  } else if (has_own_unit(prototype)) {
    in_unit_of(values, prototype)
  } else if (is.numeric(prototype) && is_number_like(values)) {
    as.double(values)
  }
}

is_number_like <- function(values) is.numeric(values) || is.logical(values) || has_own_unit(values)

# The values as a factor like the prototype. Any new levels come after the prototype's levels.
with_levels_of <- function(values, prototype) {
  if (identical(attributes(values), attributes(prototype))) {
    return(values)
  }
  labels <- as.character(values)
  new_levels <- setdiff(labels, c(levels(prototype), NA))
  levels <- c(levels(prototype), new_levels)
  structure(
    match(labels, levels), levels = levels, class = class(prototype),
    contrasts = if (length(new_levels) == 0) attr(prototype, "contrasts")
  )
}

# The values in the unit of a prototype of the class `difftime` or `units`, or NULL.
in_unit_of <- function(values, prototype) {
  is_bare <- is.numeric(values) && !has_own_unit(values)
  if (inherits(prototype, "difftime") && (is_bare || inherits(values, "difftime"))) {
    unit <- units(prototype)
    as.difftime(as.double(values, units = unit), units = unit)
  } else if (inherits(prototype, "units") && is.numeric(values)) {
    tryCatch(
      units::set_units(values, units(prototype), mode = "standard"),
      error = function(e) NULL
    )
  }
}

# The parts of a variable as one vector. A single part is returned as it is. Several give NULL if
# any is a list or a matrix, or if they cannot be converted to one prototype.
stack_values <- function(parts) {
  if (length(parts) == 1) {
    return(parts[[1]])
  }
  if (any(vapply(parts, is.list, NA)) || any(vapply(parts, NCOL, 0) > 1)) {
    return(NULL)
  }
  prototype <- common_prototype(parts)
  parts <- lapply(parts, as_prototype, prototype)
  if (any(vapply(parts, is.null, NA))) {
    return(NULL)
  }
  if (!is.factor(prototype)) {
    return(do.call(c, parts))
  }
  with_levels_of(unlist(lapply(parts, as.character)), prototype)
}

# Refuses parts of the variable `name` that cannot be converted to its prototype, and warns if the
# conversion is a guess. `origins` says where each part comes from, for the message.
check_parts <- function(parts, name, origins) {
  prototype <- common_prototype(parts)
  is_filled <- vapply(parts, has_values, NA)
  parts <- parts[is_filled]
  origins <- origins[is_filled]
  contents <- vapply(parts, variable_contents, "")
  reference <- match(variable_contents(prototype), contents)
  difference <- function(k) {
    paste0(
      "`", name, "` holds ", contents[reference], " in ", origins[reference], ", but ", contents[k],
      " in ", origins[k], ". "
    )
  }
  others <- which(contents != contents[reference] & !duplicated(contents))
  for (k in Filter(function(k) is.null(as_prototype(parts[[k]], prototype)), others)) {
    abort("input", difference(k), "One cannot be converted to the other. Give both in one form.")
  }
  for (k in Filter(function(k) !has_own_unit(parts[[k]]) || !has_own_unit(prototype), others)) {
    warn(
      "input", difference(k), "Those values are taken as they stand, as ", contents[reference],
      ". If that is wrong, give both in one form."
    )
  }
  if (is.factor(prototype)) report_other_codings(parts, name, origins, prototype)
}

# Warns if a part of a factor has another order of levels, or other contrasts, than the prototype.
report_other_codings <- function(parts, name, origins, prototype) {
  has_other_order <- function(values) {
    is.ordered(values) && is.unsorted(match(levels(values), levels(prototype)))
  }
  for (k in utils::head(which(vapply(parts, has_other_order, NA)), 1)) {
    warn(
      "input", "The ordered factor `", name, "` has its levels in another order in ", origins[k],
      " than elsewhere. The order used is ", enumerate_some(backticks(levels(prototype)), 8),
      ". Give it the same levels in every pattern."
    )
  }
  has_other_contrasts <- function(values) {
    has_contrasts(values) && !identical(attr(values, "contrasts"), attr(prototype, "contrasts"))
  }
  for (k in utils::head(which(vapply(parts, has_other_contrasts, NA)), 1)) {
    warn(
      "input", "The contrasts that `", name, "` has in ", origins[k], " are not used, because ",
      "another pattern has other levels or contrasts. Give it the same ones in every pattern."
    )
  }
}
