# How patterns and columns are named for a reader, and selected by those names. A column's own name
# has its pattern's index, as in `radius[1]`, and is for programs. Its *label* has the pattern's
# name instead, as in `radius[north]`.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. Its flag
# `several` says that the fit was given a list of patterns, even a list of one. A deviation is the
# random intercept of one level of a group `(1 | g)`.

# Each pattern's name, or its index if it has none. No two are alike. If some pattern is named by a
# number that is the index of another, all labels that are numbers are put in quotes.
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

# Adds its position to each label that occurs more than once, as in "oak #2".
distinct_labels <- function(labels) {
  repeated <- labels %in% labels[duplicated(labels)]
  ifelse(repeated, paste0(labels, " #", seq_along(labels)), labels)
}

# Labels for the titles of panels, where a bare number would say too little.
pattern_titles <- function(labels) {
  ifelse(grepl("^'?[0-9]+'?$", labels), paste("Pattern", labels), labels)
}

# A cached data frame with a row for each parameter, fixed or free, and these columns:
# - `column`, the name of the parameter's column in the fit, which is also the row's name;
# - `base`, that name without anything in brackets;
# - `key`, any type or pair of types, and `level`, the level of a deviation, or NA;
# - `name`, the base with the key and the level in brackets, but without a pattern;
# - `role`, the sort of parameter, which gives its unit and range;
# - `pattern`, the index of its pattern, which is NA if it is shared or `several` is FALSE;
# - `label`.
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

# The label of each parameter, named by its column.
column_labels <- function(details) {
  labels <- label_frame(details)
  stats::setNames(labels$label, labels$column)
}

# The columns of a fit that `x` selects: by position; by their name or label; or all those of a
# parameter, a pattern, a type or a pair. NULL means all. `argument` is the name of the user's
# argument, for an error.
select_columns <- function(x, fit, argument) {
  details <- fit_details(fit)
  known <- label_frame(details)[colnames(fit[[1]]), ]
  patterns <- names(details$patterns)[known$pattern]
  # Each lookup has a value for each column. The first in which a name occurs decides its meaning.
  lookups <- if (is.numeric(x)) {
    list(seq_len(nrow(known)))
  } else {
    by_pattern <- list(indexed_name(known$name, patterns), patterns)
    c(known[c("column", "label", "name", "base")], by_pattern, known["key"])
  }
  matches <- function(wanted) {
    positions <- Find(length, lapply(lookups, function(lookup) which(lookup == wanted)))
    if (is.null(positions)) refuse_selection(wanted, known, argument)
    known$column[positions]
  }
  if (!is.null(x) && (length(x) == 0 || !is.atomic(x))) refuse_selection(x, known, argument)
  unlist(lapply(as.vector(x %||% known$column), matches), use.names = FALSE)
}

# Raises the error for a selection `x` that matches none of the `known` rows of `label_frame()`, and
# suggests names that would match.
refuse_selection <- function(x, known, argument) {
  # A kernel with an estimated shape has columns for its knots, in whose place the summary prints
  # `half_distance`. That is not itself a column.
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
