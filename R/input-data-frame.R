# Reading coordinates from a data frame or a matrix, as it comes out of a file or a spreadsheet.
#
# `name` is what a message calls the user's object.

# Reads the points of a data frame, a matrix or a list of x and y. `axes` is the number of
# coordinates, or NULL if it is not known, and `is_train` says to expect events on a line.
# `set_aside` names the columns that describe whole patterns, and so cannot be coordinates. A row is
# dropped if it is blank but for those columns and any row numbers. The result has:
#
# * `points`: a vector for each axis, and their `unit` if the columns carry one;
# * `rows`: the row of each point, and `all_rows`, which includes the dropped rows;
# * `columns`: for each axis, the named indices in `X` of the columns that gave it;
# * `variables`: a data frame of the other columns, or NULL.
read_columns <- function(X, name, axes = NULL, is_train = FALSE, set_aside = NULL) {
  columns <- atomic_columns(X, name)
  positions <- stats::setNames(attr(columns, "positions"), names(columns))
  positions <- positions[!names(columns) %in% set_aside]
  columns <- columns[!names(columns) %in% set_aside]
  blank <- lapply(columns, is_blank)
  # If every column is blank, none is ruled out for being so.
  filled <- !vapply(blank, all, NA) | all(unlist(blank, use.names = FALSE))
  by_axis <- choose_columns(columns, filled, axes, is_train, name)
  chosen <- unlist(by_axis)
  others <- setdiff(which(!vapply(columns, is_row_numbers, NA)), chosen)
  kept <- !Reduce(`&`, blank[c(chosen, others)])
  # An axis has one column, or the two bounds of each object, whose middle is its location.
  axis_values <- function(indices) {
    values <- Map(column_values, columns[indices], names(columns)[indices], list(kept), name)
    Reduce(`+`, values) / length(indices)
  }
  points <- lapply(unname(by_axis), axis_values)
  heights <- setdiff(which(parse_names(names(columns))$axis == "z"), chosen)
  if (is.null(axes) && length(by_axis) == 2 && length(heights) > 0) {
    report_unused_z(paste("The column", names(columns)[heights[1]]), name)
  }
  # If the first coordinate is a date or a time, tell the user how it becomes a number.
  report_dates(columns[[chosen[1]]], paste0("Column `", names(columns)[chosen[1]], "`"))
  list(
    points = points, rows = which(kept), all_rows = seq_along(kept),
    columns = lapply(by_axis, function(indices) positions[indices]),
    unit = common_unit(columns[chosen], name),
    variables = if (length(columns) > length(chosen)) subset_marks(list2DF(columns[-chosen]), kept)
  )
}

report_unused_z <- function(what, name) {
  inform("input", what, " of `", name, "` is ignored. To use it, give a `box3` as `window`.")
}

# A named list of the columns that hold one value for each row. Its attribute "positions" has their
# indices in `X`. A list that is not a data frame gives only its x, y and z.
atomic_columns <- function(X, name) {
  columns <- if (is.matrix(X)) lapply(seq_len(ncol(X)), function(k) X[, k]) else as.list(X)
  names <- (if (is.matrix(X)) colnames(X) else names(X)) %||% character(length(columns))
  names(columns) <- ifelse(is.na(names) | !nzchar(names), paste0("V", seq_along(names)), names)
  if (is.null(dim(X)) && length(X[["x"]]) != length(X[["y"]])) {
    abort("input", "`", name, "` has different numbers of x and y. Give both for each point.")
  }
  columns <- lapply(columns, function(x) if (inherits(x, "POSIXlt")) as.POSIXct(x) else x)
  positions <- if (is.null(dim(X))) {
    match(intersect(c("x", "y", "z"), names), names)
  } else {
    which(vapply(columns, function(column) is.atomic(column) && length(column) == nrow(X), NA))
  }
  structure(columns[positions], positions = unname(positions))
}

# Whether each value is NA, or is text with nothing but spaces. NaN is not blank.
is_blank <- function(column) {
  if (is_categorical(column)) {
    is.na(column) | !grepl("[^[:space:]]", column, useBytes = TRUE)
  } else {
    is.na(column) & !(is.double(column) & is.nan(unclass(column)))
  }
}

# Whether a column's values, apart from any NA, count up by one from 0 or 1, and are three or more.
is_row_numbers <- function(column) {
  values <- if (is.numeric(column)) as.vector(column[!is.na(column)])
  length(values) > 2 && values[1] %in% 0:1 && all(diff(values) == 1)
}

# The numbers in the rows of a column for which `kept` is true. Text, and missing or infinite
# values, are refused. `label` is the name of the column.
column_values <- function(column, label, kept, name) {
  where <- function(row) {
    value <- if (is_measurement(column)) as.double(column[row]) else as.character(column[row])
    paste0("Column `", label, "` of `", name, "` has ", describe(value), " in row ", row)
  }
  if (!is_measurement(column) && !all(is_blank(column))) {
    text <- iconv(as.character(column), to = "ASCII", sub = "?")
    unreadable <- !is_blank(column) & is.na(suppressWarnings(as.numeric(text)))
    row <- c(which(unreadable), which(!is_blank(column)))[1]
    abort("input", where(row), ", which is not held as a number. ", text_remedy(text[row]))
  }
  values <- suppressWarnings(as.double(column))
  bad <- which(kept & !is.finite(values))
  if (length(bad) > 0) {
    abort(
      "input", where(bad[1]), ", and is missing or infinite in ", counted(length(bad), "row"),
      ". Correct or remove them."
    )
  }
  values[kept]
}

# Advice on converting a column to numbers, which is guessed from one of its values.
text_remedy <- function(text) {
  if (grepl("^ *[0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2} *$", text)) {
    "If those are dates, convert the column with `as.Date(column)`."
  } else if (grepl("^ *[0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}[ T][0-9]{1,2}:[0-9:.]+Z? *$", text)) {
    paste(
      "If those are times, convert the column with",
      "`as.POSIXct(sub(\"T\", \" \", column), tz = \"UTC\")`, or with their own time zone."
    )
  } else if (grepl("^ *[0-9]+[-/.][0-9]+[-/.][0-9]+|^ *[0-9]+:[0-9]{2}", text)) {
    "If those are dates or times, convert them with `as.Date()` or `as.POSIXct()` and a `format`."
  } else if (grepl("[;\t]|[0-9] +-?[0-9]", text)) {
    separator_hint
  } else if (grepl("^ *-?[0-9]*,[0-9]+ *$", text)) {
    "For decimal commas, read the file with `read.csv2()` or `dec = \",\"`."
  } else if (grepl("^ *-?[0-9]{1,3}(,[0-9]{3})+(\\.[0-9]*)? *$", text)) {
    "Remove the commas between thousands with `as.numeric(gsub(\",\", \"\", column))`."
  } else {
    "Correct it, and convert the column with `as.numeric(as.character(column))`."
  }
}

separator_hint <-
  "If that is several columns, read the file with the right `sep`, or with `read.csv2()`."

# A hint at what went wrong in reading a file, or NULL if there is no clue. `columns` is what
# was read, and `wanted` has the names of the columns that it lacks.
misreading_hint <- function(columns, wanted) {
  names <- names(columns)
  top <- lapply(columns, function(column) {
    trimws(iconv(as.character(utils::head(column, 20)), to = "ASCII", sub = "?"))
  })
  is_joined <- length(columns) <= 3 &&
    any(grepl("[;\t]|[^ ] +-?[0-9.]+ +-?[0-9]", c(names, unlist(top))))
  has_lower_header <- any(tolower(unlist(top)) %in% tolower(wanted))
  respelt <- names[tolower(make.names(names)) %in% tolower(make.names(wanted))]
  if (length(wanted) == 1 && length(respelt) == 1) {
    paste0("Did you mean `", respelt, "`?")
  } else if (has_lower_header || sum(grepl("^X(\\.[0-9]+)?$", names)) > 1) {
    "If the file has lines above its header, read it with `skip`."
  } else if (is_joined) {
    separator_hint
  } else if (has_data_as_header(names)) {
    "If its first row is not a header, read it with `header = FALSE`."
  }
}

# Whether a row of numbers seems to have been read as the header. `read.csv()` puts an X before a
# name that is a number.
has_data_as_header <- function(names) sum(grepl("^X\\.?[0-9.]+$", names)) >= 2
