# Finding the coordinates among the columns of a table, by their names.
#
# A name is split into words. One word may name an axis, and the others qualify it, as in
# "Centroid X (um)". Columns with the same qualifiers go together, and the best-known set is taken.

axis_words <- c(
  x = "x", y = "y", z = "z", easting = "x", eastings = "x", east = "x",
  northing = "y", northings = "y", north = "y"
)

# Qualifiers that say only that the column is a coordinate. Units of length are such too.
plain_words <- c(
  "coord", "coords", "coordinate", "coordinates", "pos", "position", "point", "utm", "proj"
)

# Qualifiers of coordinates in common formats. Forest plots have gx and gy.
known_words <- c(
  "centroid", "center", "centre", "location", "loc", "global", "local", "plot", "g", "map", "grid",
  "tree", "stem", "cell", "nucleus"
)

# Qualifiers that are trusted only if nothing better is there. They may be joined, as in px.
weak_words <- c("p", "c", "l", "m")

# Qualifiers of what is not a position.
excluded_words <- c(
  "err", "error", "errors", "sd", "se", "sem", "std", "stdev", "stddev", "sigma", "var", "variance",
  "unc", "uncertainty", "precision", "prec", "accuracy", "acc", "rmse", "ci", "resid", "residual",
  "width", "size", "extent", "velocity", "vel", "speed", "drift", "displacement"
)

degree_words <- list(c("lon", "long", "lng", "longitude"), c("lat", "latitude"))

# The words of a name in lower case, without a byte-order mark or the X that `make.names()` puts
# before a name that starts with a space.
name_words <- function(name) {
  ascii <- gsub("[^ -~]", ".", name, useBytes = TRUE)
  ascii <- sub("^(X\\.U\\.FEFF\\.|<U\\+FEFF>)", "", ascii)
  spaced <- gsub("([a-z])([A-Z])", "\\1 \\2", ascii)
  words <- strsplit(trimws(gsub("[^a-z0-9]+", " ", tolower(spaced))), " ")[[1]]
  telling <- c(names(axis_words), unlist(degree_words), "gx", "gy")
  if (startsWith(ascii, "X.") && any(words[-1] %in% telling)) words <- words[-1]
  if (!any(words %in% names(axis_words))) words <- unlist(lapply(words, split_joined))
  if ("utm" %in% words) words <- sub("^n$", "north", sub("^e$", "east", words))
  as.character(words)
}

# Parts an axis from a known qualifier, as in "xcoord" and "gx".
split_joined <- function(word) {
  either <- function(words) paste0("(", paste(words, collapse = "|"), ")")
  axis <- either(names(axis_words))
  qualifier <- either(c(plain_words, known_words, weak_words))
  for (pattern in c(paste0(axis, qualifier), paste0(qualifier, axis), "([xyz])(coord).*")) {
    parts <- regmatches(word, regexec(paste0("^", pattern, "$"), word))[[1]]
    if (length(parts) > 0) {
      return(parts[-1])
    }
  }
  word
}

is_unit_word <- function(words) {
  keys <- vapply(words, function(word) unit_key(list(singular = word)), "")
  keys %in% c(names(known_lengths), "pixel")
}

# A data frame with a row for each name: its `axis` or NA, the `set` of columns that it goes with,
# its `unit`, its `rank`, whether it is `plain`, and whether it is `excluded` or in `degrees`.
parse_names <- function(names) {
  parse_one <- function(name) {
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
    data.frame(
      axis = if (excluded) NA_character_ else unname(axis_words[words[first]]),
      set = paste(c(if (compass) "compass", others), collapse = " "),
      unit = c(others[is_unit_word(others)], NA)[1],
      rank = name_rank(qualifiers, compass, leads) + sum(tie_breaks),
      plain = length(qualifiers) == 0 && !is_joined, excluded = excluded,
      degrees = match(TRUE, vapply(degree_words, function(set) any(words %in% set), NA))
    )
  }
  do.call(rbind, c(list(parse_one("")[0, ]), lapply(names, parse_one)))
}

# The lowest is best: x, x_centroid, easting, centroid_x, x_other and other_x, in that order.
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

# The positions of the coordinates. `wanted` is their number, if a window has told it.
choose_columns <- function(columns, filled, wanted, name) {
  parsed <- parse_names(names(columns))
  count <- wanted %||% 2
  # On a line, "unit_x" is no more likely to be the events than any other column.
  if (count == 1) parsed$axis[parsed$rank >= 6] <- NA
  candidates <- lapply(axis_names(min(count, 3)), function(axis) {
    likeliest(which(parsed$axis == axis), columns, filled)
  })
  named <- count <= 3 && all(lengths(candidates) > 0)
  chosen <- if (named) best_set(candidates, parsed, names(columns), name)
  check_not_degrees(columns, parsed, chosen, name)
  if (!named) {
    return(positional_columns(columns, which(filled), candidates, parsed, wanted, name))
  }
  check_column_units(parsed$unit[chosen], names(columns)[chosen], name)
  has_rivals <- any(lengths(candidates) > 1) && any(parsed$rank[chosen] > 1)
  if (has_rivals || !all(parsed$plain[chosen])) report_columns(names(columns)[chosen], name)
  chosen
}

# Passes over empty columns, and the row numbers that `read.csv()` calls X, if there are others.
likeliest <- function(found, columns, filled) {
  numbering <- vapply(columns, is_index, NA) & grepl("^X(\\.[0-9]+)?$", names(columns))
  for (passes in list(filled, !numbering)) if (any(passes[found])) found <- found[passes[found]]
  found
}

# One column for each axis, from the `candidates` of each. Those of one set are preferred.
best_set <- function(candidates, parsed, names, name) {
  shared <- Reduce(intersect, lapply(utils::head(candidates, 2), function(found) parsed$set[found]))
  pick <- function(found, sets) {
    tests <- list(
      function(k) parsed$set[k] %in% sets, function(k) parsed$rank[k] == min(parsed$rank[k]),
      function(k) names[k] %in% c("x", "y", "z")
    )
    for (test in tests) if (any(test(found))) found <- found[test(found)]
    if (length(found) > 1) {
      abort(
        "input", "`", name, "` has the columns ", enumerate(backticks(names[found])),
        ", and any of them could be the same coordinate. Name the ones to use x and y."
      )
    }
    found
  }
  x <- pick(candidates[[1]], shared)
  c(x, vapply(candidates[-1], pick, 0, parsed$set[x]))
}

check_not_degrees <- function(columns, parsed, chosen, name) {
  among <- chosen %||% seq_along(columns)
  found <- among[match(1:2, parsed$degrees[among])]
  if (!anyNA(found)) {
    middle <- function(column) if (is.numeric(column)) stats::median(column, na.rm = TRUE) else NA
    refuse_degrees(name, sprintf(
      "sf::st_transform(sf::st_as_sf(as.data.frame(%s), coords = %s, crs = 4326), %s)", name,
      as_code(names(columns)[found]), do.call(system_near, unname(lapply(columns[found], middle)))
    ))
  }
}

check_column_units <- function(units, names, name) {
  keys <- vapply(units[!is.na(units)], function(word) unit_key(list(singular = word)), "")
  sizes <- ifelse(keys == "pixel", 0, known_lengths[keys])
  if (length(unique(sizes)) > 1) {
    abort(
      "input", "The coordinates of `", name, "` seem to be in different units: ",
      enumerate(backticks(names)), ". Bring them to one, and name them x, y and any z."
    )
  }
}

report_columns <- function(names, name) {
  inform(
    "input", "The coordinates of `", name, "` are taken from ", enumerate(backticks(names)),
    ". To choose others, name them ", enumerate(axis_names(length(names))), "."
  )
}

# Columns whose names say nothing are taken in order, and so are those that just fill a box, with
# any x and y first.
positional_columns <- function(columns, found, candidates, parsed, wanted, name) {
  check_header(names(columns)[found], found, name)
  unnamed <- all(grepl("^[VX][0-9]+$", names(columns)[found]))
  if (length(found) == 1 && !is.numeric(columns[[found]])) {
    # It is refused later, for what it holds.
    return(found)
  }
  has_excluded <- length(found) > 1 && any(parsed$excluded[found])
  if (has_excluded || !length(found) %in% positional_counts(wanted, unnamed)) {
    refuse_columns(names(columns), name)
  }
  if (all(lengths(utils::head(candidates, 2)) == 1)) {
    found <- union(intersect(unlist(candidates), found), found)
  }
  standard <- identical(names(columns)[found], axis_names(length(found)))
  if (!any(unnamed, standard, length(found) == 1)) report_columns(names(columns)[found], name)
  found
}

# How many columns may be taken in order. Two with names of their own could be any two measurements.
positional_counts <- function(wanted, unnamed) setdiff(wanted %||% 1:2, if (!unnamed) 2)

check_header <- function(names, found, name) {
  if (length(found) > 0 && all(grepl("^X\\.?[0-9.]+$", names) & names != paste0("X", found))) {
    abort(
      "input", "The columns of `", name, "` are called ", enumerate(backticks(names)),
      ", so its first row seems to have been read as a header. Read it with `header = FALSE`."
    )
  }
}

refuse_columns <- function(names, name) {
  abort(
    "input", "`", name, "` has ", counted(length(names), "column"), if (length(names) > 0) ": ",
    enumerate(backticks(utils::head(names, 20))), ". Name its coordinates x and y, or x on a line.",
    if (!name %in% c("window", "win")) " Beyond the plane, keep only them, with a box as `window`.",
    if (sum(grepl("^X(\\.[0-9]+)?$", names)) > 1) {
      " If the file has lines above its header, read it with `skip`."
    }
  )
}
