# Reading the argument `window`, for one pattern or for several.
#
# `id` names the columns that tell the patterns apart, if the user gave them all in one data frame.

# Reads a *region*, or returns NULL if `window` is NULL. A region is a `window` from
# `read_window()`, with what messages need: the object that was `given`, its `name`, its coordinate
# system `crs`, and the text of any warning on that system's `distortion` of distances.
read_region <- function(window, name = "window") {
  if (!is.null(window)) {
    list(
      window = read_window(window, name), given = window, name = name,
      crs = crs_of(window, name), distortion = measure_distortion(window, name)
    )
  }
}

# Reads one region for all patterns, or a *window set*: a list of regions that is still to be
# matched to the patterns. A set comes from a list, or from a data frame that has the bounds of a
# window in each row, or that has `id` columns. A set from a data frame keeps the first row of each
# window in its attribute "keys", by which the windows are later matched. `read` makes a region of
# one window and its name.
read_window_set <- function(window, id = NULL, read = read_region) {
  rows <- if (is.data.frame(window)) rows_by_window(window, id)
  if (!is.null(rows)) {
    without_id <- window[, setdiff(names(window), id), drop = FALSE]
    given <- lapply(rows, function(rows) without_id[rows, , drop = FALSE])
    names <- paste0("window[", vapply(rows, as_code, ""), ", ]")
    keys <- as.data.frame(window)[vapply(rows, `[`, 0, 1), , drop = FALSE]
  } else if (is_plain_list(window) && length(window) > 0 && !is_one_window(window)) {
    given <- lapply(window, identity)
    names <- paste0("window[[", seq_along(given), "]]")
    keys <- NULL
  } else {
    return(read(window, "window"))
  }
  parts <- Map(list, given = given, name = names)
  # As `lapply()`, but a message that several windows have in common is given only once.
  regions <- with_merged_conditions(parts, function(part) read(part$given, part$name))
  structure(regions, keys = keys, class = "matern3_window_set")
}

is_window_set <- function(windows) inherits(windows, "matern3_window_set")

# The rows of each window in a data frame of several, or NULL if it describes one window.
rows_by_window <- function(frame, id) {
  columns <- atomic_columns(frame, "window")
  # `as.data.frame()` of one polygon with several boundaries has the columns id and sign. Such an id
  # does not tell windows apart.
  id <- if (!"sign" %in% names(columns)) intersect(id, names(columns))
  index <- if (length(id) > 0) {
    combination_index(columns[id])
  } else if (!is_sf(frame) && !is.null(window_bounds(columns))) {
    seq_len(nrow(frame))
  }
  if (length(id) > 0 && length(unique(index)) == 1) {
    inform(
      "input", "`window` has one value of ", enumerate(backticks(id)), ", and is used for every ",
      "pattern. If the others have windows of their own, add a row for each."
    )
  }
  if (length(unique(index)) > 1) unname(split(seq_along(index), index))
}

# Whether a list describes a single window, rather than holding several.
is_one_window <- function(window) {
  fields <- list(
    c("xrange", "yrange"), c("xmin", "xmax", "ymin", "ymax"), c("xl", "xu", "yl", "yu")
  )
  is_coordinate_list(window) || has_named_bounds(window) ||
    any(vapply(fields, function(set) all(set %in% names(window)), NA))
}

# A region or NULL for each pattern, from the result of `read_window_set()`. A set is matched to the
# patterns by name where it can be, and otherwise in order.
join_windows <- function(windows, patterns) {
  if (!is_window_set(windows)) {
    rep(list(windows), length(patterns))
  } else if (is.null(attr(windows, "keys"))) {
    join_list(unclass(windows), patterns, "window")
  } else {
    unclass(windows)[join_rows(attr(windows, "keys"), patterns, "window")]
  }
}
