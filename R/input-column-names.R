# What the name of a column says about whether it is a coordinate.
#
# A name is split into words. One word may name an axis, and the others qualify it, as in "Centroid
# X (um)". Columns with the same qualifiers form a set. Each name gets a rank, so that the caller
# can take the best-ranked set as the coordinates.

axis_words <- c(
  x = "x", y = "y", z = "z", easting = "x", eastings = "x", east = "x",
  northing = "y", northings = "y", north = "y"
)

# Qualifiers that say only that the column is a coordinate. Units of length count as plain too.
plain_words <- c(
  "coord", "coords", "coordinate", "coordinates", "pos", "position", "point", "utm", "proj"
)

# Qualifiers of coordinates in common formats. Forest plots have gx and gy.
known_words <- c(
  "centroid", "center", "centre", "location", "loc", "global", "local", "plot", "g", "map", "grid",
  "tree", "stem", "cell", "nucleus"
)

# Letters that are often joined to an axis, as in px. They serve only to split such a name, which
# then ranks as low as a name with an unknown qualifier. The exception is "m", which counts as a
# unit.
weak_words <- c("p", "c", "l", "m")

# Qualifiers that show that a column is not a position.
excluded_words <- c(
  "err", "error", "errors", "sd", "se", "sem", "std", "stdev", "stddev", "sigma", "var", "variance",
  "unc", "uncertainty", "precision", "prec", "accuracy", "acc", "rmse", "ci", "resid", "residual",
  "width", "size", "extent", "velocity", "vel", "speed", "drift", "displacement"
)

# Qualifiers of the two ends of a box along an axis, as in XMin and XMax.
bound_words <- c(min = "low", minimum = "low", max = "high", maximum = "high")

# Words that name the coordinate of events on a line.
line_words <- c(
  "time", "times", "t", "timestamp", "timestamps", "date", "datetime", "position", "distance"
)

# The words for longitude, and the words for latitude.
degree_words <- list(c("lon", "long", "lng", "longitude"), c("lat", "latitude"))

# The words of a name in lower case, without a byte-order mark or the X that `make.names()` puts
# before a name that starts with a space.
name_words <- function(name) {
  ascii <- gsub("[^ -~]", ".", name, useBytes = TRUE)
  ascii <- sub("^(X\\.U\\.FEFF\\.|<U\\+FEFF>)", "", ascii)
  spaced <- gsub("([a-z])([A-Z])", "\\1 \\2", ascii)
  words <- strsplit(trimws(gsub("[^a-z0-9]+", " ", tolower(spaced))), " ")[[1]]
  coordinate_words <- c(names(axis_words), unlist(degree_words), "gx", "gy")
  if (startsWith(ascii, "X.") && any(words[-1] %in% coordinate_words)) words <- words[-1]
  if (!any(words %in% names(axis_words))) words <- unlist(lapply(words, split_joined))
  if ("utm" %in% words) words <- sub("^n$", "north", sub("^e$", "east", words))
  as.character(words)
}

# Splits a word that joins an axis to a known qualifier, as "xcoord" and "gx" do.
split_joined <- function(word) {
  either <- function(words) paste0("(", paste(words, collapse = "|"), ")")
  axis <- either(names(axis_words))
  qualifier <- either(c(plain_words, known_words, weak_words, names(bound_words)))
  for (pattern in c(paste0(axis, qualifier), paste0(qualifier, axis), "([xyz])(coord).*")) {
    parts <- regmatches(word, regexec(paste0("^", pattern, "$"), word))[[1]]
    if (length(parts) > 0) {
      return(parts[-1])
    }
  }
  word
}

# Whether each word is a unit of length, or means pixels.
is_unit_word <- function(words) {
  keys <- vapply(words, function(word) unit_key(list(singular = word)), "")
  keys %in% c(names(known_lengths), "pixel")
}

# What each name says, as a data frame with a row for each name and these columns:
#
# * `axis`: "x", "y" or "z", or NA if the name has no axis or is excluded;
# * `set`: a label that is the same for the names of one set, such as x and y, or east and north;
# * `unit`: the word that gives a unit of length, or NA;
# * `rank`: from `name_rank()`, plus a fraction that breaks ties;
# * `plain`: whether the name has nothing but an axis, `plain_words` and a unit, and is not two
#   joined letters such as XM;
# * `excluded`: whether it has one of the `excluded_words`;
# * `degrees`: 1 for a longitude, 2 for a latitude, or NA;
# * `bound`: "low" or "high" for an end of a box, or NA;
# * `on_line`: whether it has one of the `line_words`, and is not excluded.
parse_names <- function(names) {
  parse_name <- function(name) {
    words <- name_words(name)
    first <- match(TRUE, words %in% names(axis_words))
    others <- words[!words %in% names(axis_words)]
    qualifiers <- others[!others %in% plain_words & !is_unit_word(others)]
    compass <- !words[first] %in% c("x", "y", "z")
    is_short <- words[first] %in% c("east", "north")
    leads <- all(words[seq_len(max(first - 1, 0, na.rm = TRUE))] %in% plain_words)
    # Within a rank, x comes before easting, easting before east, and a bare name first.
    tie_breaks <- c(0.4, 0.2, 0.1)[c(compass, is_short, length(others) > 0)]
    excluded <- any(others %in% excluded_words)
    # The M of XM need not mean metres: ImageJ calls a centre of mass so.
    is_joined <- length(words) > 1 && nchar(name, "bytes") == 2
    list(
      axis = if (excluded) NA_character_ else unname(axis_words[words[first]]),
      set = paste(c(if (compass) "compass", others), collapse = " "),
      unit = c(others[is_unit_word(others)], NA)[1],
      rank = name_rank(qualifiers, compass, leads) + sum(tie_breaks),
      plain = length(qualifiers) == 0 && !is_joined, excluded = excluded,
      degrees = match(TRUE, vapply(degree_words, function(set) any(words %in% set), NA)),
      bound = unname(bound_words[intersect(others, names(bound_words))[1]]),
      on_line = !excluded && any(words %in% line_words)
    )
  }
  # Several patterns usually have the same column names, so the last result is cached.
  if (!identical(last_parsed$names, list(names))) {
    # A dummy first name gives the columns their classes even if there are no names.
    fields <- do.call(Map, c(c, lapply(unname(c("", names)), parse_name)))
    last_parsed$result <- list2DF(lapply(fields, `[`, -1))
    last_parsed$names <- list(names)
  }
  last_parsed$result
}

last_parsed <- new.env()

# How likely a name is to be a coordinate, with the lowest rank best. The ranks 1 to 6 go to names
# like x, x_centroid, easting, centroid_x, x_other and other_x. `qualifiers` omits the plain words
# and units. `compass` says that the axis is a word such as "easting", and `leads` that only plain
# words come before the axis. A number, or a UTM zone such as 33n, counts as a known qualifier.
name_rank <- function(qualifiers, compass, leads) {
  is_known <- qualifiers %in% known_words | grepl("^(utm)?[0-9]+[ns]?$", qualifiers)
  if (!all(is_known)) {
    if (leads) 5 else 6
  } else if (!leads) {
    4
  } else if (compass) {
    3
  } else {
    if (length(qualifiers) == 0) 1 else 2
  }
}
