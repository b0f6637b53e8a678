# Choosing the coordinates among the `columns` of a data frame. A position is the index of a column,
# and `name` is what a message calls the user's object.
#
# `parsed` has a row for each column, which says what its name suggests: its `axis`; its `rank`,
# from 1 for a bare x to 5 for x_other and 6 for other_x, where "other" is an unknown word; the
# `set` of names that differ from it only in their axis; any `unit`; whether it is `plain`, as "x"
# and "x_coord" are; whether it is `excluded`, as "x_error" is; which `bound` of a box it is;
# `degrees`, which is 1 for a longitude and 2 for a latitude; and `on_line`, for a word such as
# "time".
#
# `candidates` has, for each axis, the positions of the columns whose names suggest that axis.

# A list with the position of each axis's column, or the positions of its two bounds if each row is
# a box. `filled` says which columns hold anything, and `axes` is the number of axes, or NULL if it
# is not known. `is_train` says to expect events on a line, unless the columns name both x and y.
choose_columns <- function(columns, filled, axes, is_train, name) {
  parsed <- parse_names(names(columns))
  if (is_train && !all(c("x", "y") %in% parsed$axis)) axes <- axes %||% 1
  count <- axes %||% 2
  # On a line, "unit_x" is no more likely to be the events than any other column.
  parsed$axis[count == 1 & parsed$rank >= 6] <- NA
  bounds <- bound_columns(parsed, count)
  parsed$axis[unlist(bounds)] <- NA
  candidates <- lapply(axis_names(min(count, 3)), function(axis) {
    likeliest_columns(which(parsed$axis == axis), columns, filled)
  })
  # The centre of a box is a better coordinate than a name with unknown words, such as "Flow X".
  is_known <- function(positions) any(parsed$rank[positions] < 5)
  if (!is.null(bounds) && !all(vapply(candidates, is_known, NA))) {
    report_centres(names(columns)[unlist(bounds)], name)
    return(bounds)
  }
  if (count <= 3 && all(lengths(candidates) > 0)) {
    return(as.list(named_columns(columns, candidates, parsed, name)))
  }
  check_not_degrees(columns, parsed, NULL, name)
  positions <- plain_axes(columns, count)
  if (count == 1) positions <- line_column(columns, filled, parsed, name)
  as.list(positions %||% positional_columns(columns, which(filled), candidates, parsed, axes, name))
}

# The positions of the columns called exactly x, y, z, x4 and so on, for `count` axes; or NULL if
# any is missing.
plain_axes <- function(columns, count) {
  positions <- match(axis_names(count), names(columns))
  if (!anyNA(positions)) positions
}

# The positions of the best-named column for each axis. Unless the choice is obvious, a message says
# which were taken.
named_columns <- function(columns, candidates, parsed, name) {
  chosen <- best_column_set(candidates, parsed, names(columns), name)
  check_not_degrees(columns, parsed, chosen, name)
  check_column_units(parsed$unit[chosen], names(columns)[chosen], name)
  has_rivals <- any(lengths(candidates) > 1) && any(parsed$rank[chosen] > 1)
  if (has_rivals || !all(parsed$plain[chosen])) report_columns(names(columns)[chosen], name)
  chosen
}

# For each of `count` axes, the positions of the columns of its lower and its upper bound. The
# result is NULL unless every axis has exactly one of each.
bound_columns <- function(parsed, count) {
  of_axis <- function(axis) {
    ends <- lapply(c("low", "high"), function(end) which(parsed$axis == axis & parsed$bound == end))
    if (all(lengths(ends) == 1)) unlist(ends)
  }
  bounds <- lapply(axis_names(count), of_axis)
  if (all(lengths(bounds) == 2)) bounds
}

report_centres <- function(names, name) {
  inform(
    "input", "The rows of `", name, "` are boxes, with the bounds ", enumerate(backticks(names)),
    ". The centre of each is taken as its point. To choose other coordinates, name them ",
    enumerate(axis_names(length(names) / 2)), "."
  )
}

# The position of the column that holds the events on a line, or NULL. The tests are, in turn: being
# named like a time, holding dates, and having numbers that are mostly distinct, unlike the ids of
# neurons or trials. The first test that any column passes must be passed by that column alone. A
# data frame with only one filled column gives NULL, and is left to `positional_columns()`.
line_column <- function(columns, filled, parsed, name) {
  is_spread <- function(column) {
    is_measurement(column) && !is_row_numbers(column) && 2 * length(unique(column)) > length(column)
  }
  tests <- list(
    tolower(names(columns)) %in% line_words, parsed$on_line, vapply(columns, is_date, NA),
    vapply(columns, is_spread, NA) & !parsed$excluded
  )
  position <- Find(length, lapply(tests, function(passes) which(passes & filled)))
  if (length(position) == 1 && sum(filled) > 1) {
    report_columns(names(columns)[position], name)
    unname(position)
  }
}

# Narrows the `positions` of an axis's candidate columns. Empty columns, and the row numbers that
# `read.csv()` calls X, are dropped if other candidates remain.
likeliest_columns <- function(positions, columns, filled) {
  numbering <- vapply(columns, is_row_numbers, NA) & grepl("^X(\\.[0-9]+)?$", names(columns))
  for (passes in list(filled, !numbering)) {
    if (any(passes[positions])) positions <- positions[passes[positions]]
  }
  positions
}

# Chooses one column for each axis from its `candidates`. It prefers columns of the same set, then
# the best rank, and then the exact name x, y or z. Any remaining tie is an error.
best_column_set <- function(candidates, parsed, names, name) {
  sets_of <- function(positions) parsed$set[positions]
  shared <- Reduce(intersect, lapply(utils::head(candidates, 2), sets_of))
  pick <- function(positions, sets) {
    tests <- list(
      function(k) parsed$set[k] %in% sets, function(k) parsed$rank[k] == min(parsed$rank[k]),
      function(k) names[k] %in% c("x", "y", "z")
    )
    for (test in tests) if (any(test(positions))) positions <- positions[test(positions)]
    if (length(positions) > 1) {
      abort(
        "input", "`", name, "` has the columns ", enumerate(backticks(names[positions])),
        ", and any of them could be the same coordinate. Name the ones to use x and y."
      )
    }
    positions
  }
  x <- pick(candidates[[1]], shared)
  c(x, vapply(candidates[-1], pick, 0, parsed$set[x]))
}

# Refuses a longitude and a latitude among the `chosen` columns, or among all if `chosen` is NULL.
# The error suggests a projection that suits their median location.
check_not_degrees <- function(columns, parsed, chosen, name) {
  positions <- chosen %||% seq_along(columns)
  angles <- positions[match(1:2, parsed$degrees[positions])]
  if (!anyNA(angles)) {
    middle <- function(column) if (is.numeric(column)) stats::median(column, na.rm = TRUE) else NA
    refuse_degrees(name, sprintf(
      "sf::st_transform(sf::st_as_sf(as.data.frame(%s), coords = %s, crs = 4326), %s)", name,
      as_code(names(columns)[angles]),
      do.call(crs_code_near, unname(lapply(columns[angles], middle)))
    ))
  }
}

# Refuses coordinates whose names give different `units`, as x_mm and y_cm do.
check_column_units <- function(units, names, name) {
  keys <- vapply(units[!is.na(units)], function(word) unit_key(list(singular = word)), "")
  sizes <- ifelse(keys == "pixel", 0, known_lengths[keys])
  if (length(unique(sizes)) > 1) {
    abort(
      "input", "The coordinates of `", name, "` seem to be in different units: ",
      enumerate(backticks(names)), ". Bring them to one unit, and name them x, y and any z."
    )
  }
}

report_columns <- function(names, name) {
  inform(
    "input", "The coordinates of `", name, "` are taken from ", enumerate(backticks(names)),
    ". To choose others, name them ", enumerate(axis_names(length(names))), "."
  )
}

# Takes the columns at `positions` as the coordinates, when their names do not settle the choice.
# They are taken in order, but with any x and y first. `wanted` is the number of axes, or NULL.
# Columns are `unnamed` if they have R's default names, such as V1.
positional_columns <- function(columns, positions, candidates, parsed, wanted, name) {
  check_header(names(columns)[positions], positions, name)
  unnamed <- all(grepl("^[VX][0-9]+$", names(columns)[positions]))
  if (length(positions) == 1 && !is.numeric(columns[[positions]])) {
    # A lone column that is not numeric is refused later, with a message about its values.
    return(positions)
  }
  has_excluded <- length(positions) > 1 && any(parsed$excluded[positions])
  if (has_excluded || !length(positions) %in% positional_counts(wanted, unnamed)) {
    refuse_columns(columns, name)
  }
  if (all(lengths(utils::head(candidates, 2)) == 1)) {
    positions <- union(intersect(unlist(candidates), positions), positions)
  }
  standard <- identical(names(columns)[positions], axis_names(length(positions)))
  if (!any(unnamed, standard, length(positions) == 1)) {
    report_columns(names(columns)[positions], name)
  }
  positions
}

# The numbers of columns that may be taken in order: as many as are `wanted`, or else one or two.
# But two named columns may not be taken, since they could be any two measurements.
positional_counts <- function(wanted, unnamed) setdiff(wanted %||% 1:2, if (!unnamed) 2)

# Refuses columns whose `names` were all numbers before `read.csv()` put an X in front, which shows
# that a row of data was read as the header.
check_header <- function(names, positions, name) {
  was_number <- grepl("^X\\.?[0-9.]+$", names) & names != paste0("X", positions)
  if (length(positions) > 0 && all(was_number)) {
    abort(
      "input", "The columns of `", name, "` are called ", enumerate(backticks(names)),
      ", so its first row seems to have been read as a header. Read it with `header = FALSE`."
    )
  }
}

refuse_columns <- function(columns, name) {
  names <- names(columns)
  remedy <- if (name %in% c("window", "win")) {
    "Name the coordinates of its vertices x and y, or its bounds xmin, xmax, ymin and ymax."
  } else {
    paste(
      "Name its coordinates x and y. For events on a line, name them x, and give their two ends",
      "as `window`. Beyond the plane, keep only the coordinates, with a box as `window`."
    )
  }
  abort(
    "input", "`", name, "` has ", counted(length(names), "column"), if (length(names) > 0) ": ",
    enumerate(backticks(utils::head(names, 20))), ". ",
    paste(c(remedy, misreading_hint(columns, c("x", "y"))), collapse = " ")
  )
}
