# Reading coordinates from a data frame or a matrix, as it comes out of a file or a spreadsheet.

# The names that a set of coordinates may have, best first.
axis_spellings <- list(
  c("x", "y", "z"), c("easting", "northing", "z"), c("east", "north", "z"),
  c("eastings", "northings", "z")
)

read_table <- function(X, window, name) {
  columns <- table_columns(X, name)
  blank <- lapply(columns, is_blank)
  filled <- !vapply(blank, all, NA) | all(unlist(blank, use.names = FALSE))
  chosen <- choose_columns(columns, filled, if (!is.null(window)) dimension(window), name)
  others <- setdiff(which(!vapply(columns, is_index, NA)), chosen)
  kept <- !Reduce(`&`, blank[c(chosen, others)])
  points <- Map(column_values, columns[chosen], names(columns)[chosen], list(kept), name)
  report_empty_rows(kept, name)
  if (is.null(window) && length(chosen) == 2 && "z" %in% column_keys(names(columns))) {
    inform(
      "input", "The column z of `", name, "` is ignored. To use it, give a `box3()` as `window`."
    )
  }
  list(points = unname(points), kept = kept)
}

table_columns <- function(X, name) {
  columns <- if (is.matrix(X)) lapply(seq_len(ncol(X)), function(k) X[, k]) else as.list(X)
  names <- (if (is.matrix(X)) colnames(X) else names(X)) %||% character(length(columns))
  names(columns) <- ifelse(is.na(names) | !nzchar(names), paste0("V", seq_along(names)), names)
  if (!is.null(dim(X))) {
    return(Filter(function(column) is.atomic(column) && length(column) == nrow(X), columns))
  }
  if (length(X[["x"]]) != length(X[["y"]])) {
    abort("input", "`", name, "` has different numbers of x and y. Give both for each point.")
  }
  columns[intersect(c("x", "y", "z"), names)]
}

is_blank <- function(column) {
  if (is.character(column) || is.factor(column)) {
    is.na(column) | !grepl("[^[:space:]]", column, useBytes = TRUE)
  } else {
    is.na(column) & !(is.double(column) & is.nan(unclass(column)))
  }
}

# Row numbers, counted from 0 or from 1.
is_index <- function(column) {
  values <- column[!is.na(column)]
  is.numeric(values) && length(values) > 2 && values[1] %in% 0:1 && all(diff(values) == 1)
}

# A name in lower case, without a byte-order mark, spaces, a unit, or what `make.names()` made of
# those.
column_keys <- function(names) {
  ascii <- gsub("[^ -~]", ".", names, useBytes = TRUE)
  # "X (m)" becomes X..m., and " y" becomes X.y.
  ascii <- sub("^X\\.+(?![xyzXYZ]\\.)[A-Za-z]{1,6}\\.$", "X", ascii, perl = TRUE)
  strip <- function(start, names) sub(paste0("^", start, "(?=[A-Za-z])"), "", names, perl = TRUE)
  bare <- strip("(X\\.U\\.FEFF\\.|<U\\+FEFF>|X\\.+|[^A-Za-z0-9]+)", ascii)
  words <- strip("(utm|point|coords?|position|pos)[^a-z0-9]*", tolower(bare))
  sub("^([xyz])coord.*$", "\\1", sub("[^a-z0-9].*$", "", words))
}

# The positions of the coordinates. `wanted` is their number, if a window has told it.
choose_columns <- function(columns, filled, wanted, name) {
  keys <- column_keys(names(columns))
  count <- wanted %||% 2
  for (spelling in if (count <= 3) axis_spellings) {
    found <- lapply(spelling[seq_len(count)], function(key) which(keys == key))
    if (all(lengths(found) > 0)) {
      return(vapply(found, best_column, 0, columns, filled, name))
    }
  }
  if (any(keys %in% c("lon", "long", "lng", "longitude")) && any(keys %in% c("lat", "latitude"))) {
    refuse_degrees(name)
  }
  positional_columns(columns, which(filled), wanted, name)
}

# Of columns that could be one coordinate. `read.csv()` calls an unnamed one X, and the next X.1.
best_column <- function(found, columns, filled, name) {
  names <- names(columns)
  tests <- list(
    filled, !(vapply(columns, is_index, NA) & grepl("^X(\\.[0-9]+)?$", names)),
    names %in% c("x", "y", "z"), grepl("^[[:alpha:]]+$", names)
  )
  for (passes in tests) if (any(passes[found])) found <- found[passes[found]]
  if (length(found) > 1) {
    abort(
      "input", "`", name, "` has the columns ", enumerate(backticks(names[found])),
      ", and any of them could be the same coordinate. Keep one."
    )
  }
  found
}

# Columns whose names say nothing are taken in order, and so are those that just fill a box.
positional_columns <- function(columns, found, wanted, name) {
  names <- names(columns)[found]
  if (length(found) > 0 && all(grepl("^X\\.?[0-9.]+$", names) & names != paste0("X", found))) {
    abort(
      "input", "The columns of `", name, "` are called ", enumerate(backticks(names)),
      ", so its first row seems to have been read as a header. Read it with `header = FALSE`."
    )
  }
  unnamed <- all(grepl("^[VX][0-9]+$", names))
  allowed <- if (is.null(wanted)) c(1, if (unnamed) 2) else if (wanted != 2 || unnamed) wanted
  # One column of text is refused later, for what it holds.
  if (!length(found) %in% allowed && (length(found) != 1 || is.numeric(columns[[found]]))) {
    abort(
      "input", "`", name, "` has ", counted(length(columns), "column"),
      if (length(columns) > 0) ": ", enumerate(backticks(utils::head(names(columns), 20))),
      ". Name its coordinates x and y, or keep only them; beyond the plane, give a box as `window`."
    )
  }
  found
}

column_values <- function(column, label, kept, name) {
  where <- function(row) {
    value <- if (is.numeric(column)) column[[row]] else as.character(column[row])
    paste0("Column `", label, "` of `", name, "` has ", describe(value), " in row ", row)
  }
  if (!is.numeric(column) && !all(is_blank(column))) {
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

text_remedy <- function(text) {
  if (grepl("[;\t]|[0-9] +-?[0-9]", text)) {
    "If that is several columns, read the file with the right `sep`, or with `read.csv2()`."
  } else if (grepl("^ *-?[0-9]*,[0-9]+ *$", text)) {
    "For decimal commas, read the file with `read.csv2()` or `dec = \",\"`."
  } else {
    "Correct it, and convert the column with `as.numeric(as.character())`."
  }
}

report_empty_rows <- function(kept, name) {
  if (!all(kept)) inform("input", "Dropped ", counted(sum(!kept), "empty row"), " of `", name, "`.")
}
