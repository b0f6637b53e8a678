# How patterns and columns are named for a reader, and selected by those names. The columns
# themselves, such as `radius[1]`, are for programs. Throughout, `details` is the result of
# `fit_details()`.

# Each pattern's name, or its index if it has none. No two are alike, and numbers are quoted if one
# is the index of another pattern.
pattern_labels <- function(details) {
  index <- as.character(seq_along(details$patterns))
  names <- names(details$patterns) %||% index
  names <- ifelse(is.na(names) | !nzchar(names), index, names)
  if (any(names != index & names %in% index)) {
    quoted <- grepl("^[0-9]+$", names)
    names[quoted] <- paste0("'", names[quoted], "'")
  }
  distinct_labels(names)
}

distinct_labels <- function(labels) {
  repeated <- labels %in% labels[duplicated(labels)]
  ifelse(repeated, paste0(labels, " #", seq_along(labels)), labels)
}

# Labels for the titles of panels, where a bare number would say too little.
pattern_titles <- function(labels) {
  ifelse(grepl("^'?[0-9]+'?$", labels), paste("Pattern", labels), labels)
}

# A data frame with a row for each parameter, fixed or free, named after its `column`. Its columns
# are the plain name as `base`; the `key` of any type or pair; any `level` of a group; those three
# together as `name`; what the parameter stands for as `role`; the index of its `pattern`, which is
# NA if it is shared or there is only one; and its `label`.
label_frame <- function(details) {
  cached_labels(list(index_key(details), names(details$patterns)), new_label_frame(details))
}

new_label_frame <- function(details) {
  parameters <- fit_parameters(details)
  patterns <- pattern_labels(details)
  strings_of <- function(fun) vapply(parameters, fun, "")
  pattern <- if (details$several) vapply(parameters, `[[`, 0, "pattern") else NA_real_
  labels <- data.frame(
    column = names(parameters), name = fit_index(details)$indexed_names, pattern,
    row.names = names(parameters)
  )
  labels$label <- strings_of(function(x) {
    indexed_name(
      x$name, x$key, x$level, if (details$several && !is.na(x$pattern)) patterns[x$pattern]
    )
  })
  labels$base <- strings_of(function(x) x$name)
  labels$role <- strings_of(function(x) x$role)
  labels$key <- strings_of(function(x) x$key %||% NA_character_)
  labels$level <- strings_of(function(x) x$level %||% NA_character_)
  labels
}

# The rows of `label_frame()` for some columns of a fit, with their `unit`.
describe_columns <- function(details, columns) {
  cbind(label_frame(details)[columns, ], unit = column_units(details, columns))
}

# Rows of `label_frame()` without the deviations of any groups, unless there is nothing else.
without_deviations <- function(columns) {
  if (anyNA(columns$level)) columns[is.na(columns$level), ] else columns
}

column_labels <- function(details) {
  labels <- label_frame(details)
  stats::setNames(labels$label, labels$column)
}

# The columns of a fit that `x` selects: by position; by their name or label; or all those of a
# parameter, a pattern, a type or a pair. NULL means all.
select_columns <- function(x, fit, argument) {
  details <- fit_details(fit)
  known <- label_frame(details)[colnames(fit[[1]]), ]
  patterns <- names(details$patterns)[known$pattern]
  keys <- if (is.numeric(x)) {
    list(seq_len(nrow(known)))
  } else {
    by_pattern <- list(indexed_name(known$name, patterns), patterns)
    c(known[c("column", "label", "name", "base")], by_pattern, known["key"])
  }
  matches <- function(wanted) {
    positions <- Find(length, lapply(keys, function(key) which(key == wanted)))
    if (is.null(positions)) refuse_selection(wanted, known, argument)
    known$column[positions]
  }
  if (!is.null(x) && (length(x) == 0 || !is.atomic(x))) refuse_selection(x, known, argument)
  unlist(lapply(as.vector(x %||% known$column), matches), use.names = FALSE)
}

refuse_selection <- function(x, known, argument) {
  if (is_string(x) && startsWith(x, "half_distance") && any(is_knot(known$role))) {
    refuse(argument, "a column of the fit", x, " Find it in `summary(fit)$half_distance`.")
  }
  unshared <- known$label[!is.na(known$pattern)]
  typed <- known[!is.na(known$key), ]
  alike <- typed$base %in% if (is_string(x)) sub("\\[.*", "", x)
  if (any(alike)) {
    columns <- enumerate_some(backticks(unique(typed$name[alike])), 12)
    refuse(argument, paste("a column of the fit, such as", columns), x)
  }
  wanted <- paste0(
    "among ", enumerate(backticks(unique(known$base))),
    if (length(unshared) > 0) paste0(", or one pattern's column such as ", backticks(unshared[1]))
  )
  refuse(argument, wanted, x)
}

# Shortens a list of words that would be too long to read, and counts those left out.
first_few <- function(words, most = 5) {
  if (length(words) <= most) {
    return(words)
  }
  c(words[seq_len(most - 1)], paste(length(words) - most + 1, "more"))
}
