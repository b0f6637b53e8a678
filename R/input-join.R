# Joining to the patterns whatever is given for each of them: by name where there are names, and
# never by a silent guess. In this file `patterns` is a list with an element for each pattern. A key
# is a text that names the pattern to which a row or an element belongs. For messages, `argument` is
# the name of the argument that is joined, and `noun` is "row" or "element".
#
# A long data frame is one data frame of several patterns, which its `id` columns tell apart. If the
# patterns came from one, they have the attribute "long_frame", with a `partition`. The partition
# has the names of the `id` columns, the patterns' names as `labels`, the index of each row's
# `pattern`, and a `design` with a row for each pattern. The design holds the ids and the other
# design variables, which have one value for each pattern, such as its treatment.

# The elements of the list `values`, in the order of the patterns.
join_list <- function(values, patterns, argument) {
  labels <- pattern_keys(patterns)
  if (!is.null(labels) && all(labels %in% names(values))) {
    indices <- join_keys(names(values), patterns, argument, "element")
    keys_call <- sprintf("names(%s)", argument)
    report_spare(names(values)[-indices], patterns, argument, "element", keys_call)
    return(values[indices])
  }
  values[join_by_position(length(values), names(values), patterns, argument, "element")]
}

# For each pattern, the index of its row in a data frame or a hyperframe. The key is the id columns
# of a long data frame; or else the row names; or else any column that holds the patterns' names; or
# else some of the long data frame's design variables. With no key, the rows are matched by
# position.
join_rows <- function(frame, patterns, argument) {
  partition <- attr(patterns, "long_frame")$partition
  columns <- Filter(is.atomic, as.list(frame))
  labels <- pattern_keys(patterns)
  holds_labels <- function(keys) !is.null(labels) && all(labels %in% as.character(keys))
  if (!is.null(partition) && all(partition$id %in% names(columns))) {
    keys <- id_keys(columns[partition$id], partition)
    keys_call <- NULL
  } else if (holds_labels(row_names_as_labels(frame))) {
    keys <- row_names_as_labels(frame)
    keys_call <- sprintf("row.names(%s)", argument)
  } else if (!is.null(key <- key_column(Filter(holds_labels, columns), patterns, argument))) {
    keys <- as.character(columns[[key]])
    keys_call <- element_call(argument, key)
  } else if (any(names(columns) %in% names(partition$design))) {
    return(join_on_design(columns, partition, argument))
  } else {
    is_near <- function(keys) is_categorical(keys) && any(fold_case(keys) %in% fold_case(labels))
    keys <- row_names_as_labels(frame) %||% as.vector(Find(is_near, columns))
    return(join_by_position(nrow(frame), keys, patterns, argument, "row"))
  }
  rows <- join_keys(keys, patterns, argument, "row")
  spare <- keys[-rows]
  report_spare(spare[!is.na(spare)], patterns, argument, "row", keys_call)
  rows
}

# For each pattern, the index of its row among `columns` in which one row serves several patterns,
# as a patient's row serves all the images of that patient. The key is those id columns that are
# among the `columns`, or failing that those design variables that are.
join_on_design <- function(columns, partition, argument) {
  key <- Find(
    length, lapply(list(partition$id, names(partition$design)), intersect, names(columns))
  )
  design <- partition$design[key]
  distinct <- unique(list2DF(design))
  # The distinct values of the key, such as the patients, play the part of the patterns.
  units <- list(id = key, design = distinct, labels = id_labels(distinct))
  wanted <- stats::setNames(nm = units$labels)
  rows <- join_keys(id_keys(columns[key], units), wanted, argument, "row")
  rows[match(id_keys(design, units), units$labels)]
}

# The names of the patterns, if they can serve as keys.
pattern_keys <- function(patterns) if (has_distinct_names(patterns)) names(patterns)

# The row names of a data frame or hyperframe, or NULL if they are only row numbers. Names that are
# all digits count as row numbers, unless a data frame holds them as text and they are not 1, 2 and
# so on. A hyperframe holds even its row numbers as text.
row_names_as_labels <- function(frame) {
  names <- row.names(frame)
  is_text <- is.data.frame(frame) && is.character(attr(frame, "row.names"))
  is_numbering <- all(grepl("^[0-9]+$", names)) &&
    (!is_text || identical(names, as.character(seq_along(names))))
  if (!is_numbering) names
}

# For each row of some `ids`, the label of the pattern that has those ids. Unknown ids get a label
# of the same form, and a blank row gets NA. Numbers are matched by value, since 100000 can be
# written as 1e+05.
id_keys <- function(ids, partition) {
  as_known <- function(values, known) {
    text <- as.character(values)
    is_numeric <- is.numeric(values) || is.numeric(known)
    comparable <- if (is_numeric) function(x) suppressWarnings(as.double(as.vector(x))) else paste
    matches <- match(comparable(values), comparable(known), incomparables = NA)
    ifelse(is.na(matches), text, as.character(known)[matches])
  }
  text <- Map(as_known, ids, partition$design[partition$id])
  exact <- function(columns) do.call(paste, c(unname(as.list(columns)), sep = "\r"))
  matches <- match(exact(text), exact(partition$design[partition$id]))
  keys <- ifelse(
    is.na(matches), gsub("\r", ".", exact(text), fixed = TRUE), partition$labels[matches]
  )
  replace(keys, Reduce(`|`, lapply(ids, is_blank)), NA)
}

# The name of the key among the `candidates`, which are the columns that hold the names of all the
# patterns; or NULL if there is none to trust. A column with just those names in order comes first,
# unless it is numeric and another candidate disagrees. Next is the first that is not in order. But
# when the patterns are named 1, 2 and so on, a rank or a dose may hold those numbers too. So that
# column is then not trusted, unless there are more rows than patterns, which rules out position.
key_column <- function(candidates, patterns, argument) {
  labels <- names(patterns)
  is_in_order <- vapply(candidates, function(keys) identical(as.character(keys), labels), NA)
  is_key <- is_in_order & (all(is_in_order) | !vapply(candidates, is.numeric, NA))
  if (length(candidates) == 0 || any(is_key)) {
    return(if (any(is_key)) names(candidates)[is_key][1])
  }
  key <- names(candidates)[!is_in_order][1]
  if (setequal(labels, seq_along(labels)) && length(candidates[[key]]) == length(labels)) {
    warn(
      "input", "The rows of `", argument, "` are matched to the patterns by position, although ",
      "the column `", key, "` holds the patterns' numbers in another order. If that column is ",
      "their id, sort the rows by it."
    )
    return(NULL)
  }
  inform(
    "input", "The rows of `", argument, "` are matched to the patterns by the column `", key,
    "`, which holds their names."
  )
  key
}

# For each pattern, the index of the one key that is its name.
join_keys <- function(keys, patterns, argument, noun) {
  indices <- match(names(patterns), keys)
  lacking <- names(patterns)[is.na(indices)]
  if (anyNA(indices)) refuse_unmatched(lacking, keys, patterns, argument, noun)
  repeated <- intersect(keys[duplicated(keys)], names(patterns))
  if (length(repeated) > 0) {
    abort(
      "input", "`", argument, "` has more than one ", noun, " for ",
      enumerate_some(backticks(repeated)), ". Give one for each pattern, not for each point."
    )
  }
  indices
}

# Raises the error for the patterns, named in `lacking`, that are not among the `keys`.
refuse_unmatched <- function(lacking, keys, patterns, argument, noun) {
  unused <- setdiff(keys, c(names(patterns), NA, ""))
  abort(
    if (noun == "row") "input" else "argument",
    "`", argument, "` has no ", noun, " for ", counted(length(lacking), "pattern"), ", of ",
    format_count(length(patterns)), ": ", enumerate_some(backticks(lacking)), ". ",
    if (length(unused) > 0) {
      paste0("It has the other names ", enumerate_some(backticks(unused)), ". ")
    },
    "Give it one for each pattern, under that pattern's name."
  )
}

# Says that the rows or elements with the keys `spare` belong to no pattern. `keys_call` is code
# that gives all the keys of the argument, or NULL if the keys are its id columns.
report_spare <- function(spare, patterns, argument, noun, keys_call) {
  long_frame <- attr(patterns, "long_frame")
  if (length(spare) > 0) {
    inform(
      "input", "`", argument, "` has ", counted(length(spare), noun), " for which there is no ",
      "pattern, and which the fit leaves out: ", enumerate_some(backticks(spare)), ".",
      if (is.null(long_frame)) {
        " If those were surveyed and had no points, add an empty pattern for each to the list."
      } else {
        empty_patterns_advice(long_frame, keys_call %||% argument, is.null(keys_call))
      }
    )
  }
}

# Matches `count` rows or elements to the patterns in order, and so returns 1 to `count`. Any count
# but the number of patterns is an error. `keys` are any names that were given, but did not match
# all the patterns' names. There is a warning if those names suggest another order.
join_by_position <- function(count, keys, patterns, argument, noun) {
  labels <- pattern_keys(patterns)
  matches <- match(labels, keys)
  if (count != length(patterns)) {
    lacking <- labels[is.na(matches)]
    if (any(!is.na(matches))) refuse_unmatched(lacking, keys, patterns, argument, noun)
    refuse_count(count, patterns, argument, noun)
  }
  partition <- attr(patterns, "long_frame")$partition
  if (any(match(fold_case(labels), fold_case(keys)) != seq_along(labels), na.rm = TRUE)) {
    warn(
      "input", "`", argument, "` is matched to the patterns by position, since it has no ", noun,
      " called ", enumerate_some(backticks(labels[is.na(matches)])),
      ". Give it the names of the patterns."
    )
  } else if (!is.null(partition) && count > 1) {
    report_assumed_order(partition, argument, noun)
  }
  seq_len(count)
}

refuse_count <- function(count, patterns, argument, noun) {
  wanted <- counted(length(patterns), "pattern")
  if (noun == "row") {
    abort(
      "input", "`", argument, "` has ", counted(count, "row"), " for ", wanted, ". As a data ",
      "frame it must have a row for each pattern, not for each point. ",
      covariate_coverage_text[argument == "data"]
    )
  }
  abort(
    "argument", "`", argument, "` is a list of ", count, ", but `X` has ", wanted,
    ". Give one for all, or one for each."
  )
}

# Says that an argument is matched to the patterns of a long data frame in the sorted order of their
# ids. The message is a warning if the patterns first appear in that frame in another order, or if
# text ids sort against their numbers, as "a10" before "a2". The user may have meant another order.
report_assumed_order <- function(partition, argument, noun) {
  numbers <- suppressWarnings(as.double(gsub("[^0-9]", "", partition$labels)))
  is_doubtful <- is.unsorted(unique(partition$pattern), na.rm = TRUE) ||
    (is.character(partition$design[[1]]) && length(partition$id) == 1 &&
       isTRUE(is.unsorted(numbers)))
  remedy <- if (noun == "row") {
    "Add to it each pattern's "
  } else {
    "Name its elements after the values of "
  }
  signal <- if (is_doubtful) warn else inform
  signal(
    "input", "`", argument, "` does not name the patterns, so it is matched to them by position, ",
    "in the sorted order of their ids: ", enumerate_some(backticks(partition$labels)), ". ",
    if (is_doubtful) "That may not be the order that you meant. ", remedy,
    enumerate(backticks(partition$id)), "."
  )
}
