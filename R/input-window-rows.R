# Reading a window from a data frame, a matrix or a list of x and y.
#
# `name` is what a message calls the user's object. A mask is spatstat's window made of pixels. A
# ring is one closed boundary of a polygon, as a list of x and y.

# Reads a window from rows that hold the bounds of a box, two opposite corners of a rectangle, the
# vertices of a polygon or, in the form that `as.owin()` takes, the pixels of a mask.
window_from_rows <- function(frame, name) {
  columns <- atomic_columns(frame, name)
  bounds <- window_bounds(columns)
  if (!is.null(bounds)) {
    return(bounds_window(columns, bounds, name))
  }
  if (rows_are_pixels(frame, columns)) {
    return(spatstat.geom::as.owin(frame))
  }
  points <- stats::setNames(read_points(frame, name, axes = 2)$points, c("x", "y"))
  if (length(points$x) == 2) {
    return(read_window(do.call(cbind, points), name))
  }
  # `as.data.frame()` gives a window of several rings the columns `id`, which says which ring a
  # vertex is on, and `sign`, which is negative for a hole.
  several <- all(c("id", "sign") %in% names(columns))
  window <- if (several) {
    polygon_window(split(list2DF(points), columns$id), tapply(columns$sign, columns$id, min) < 0)
  } else {
    polygon_window(list(points), FALSE)
  }
  if (is.null(window)) {
    return(thin_mask(frame, points, name))
  }
  inform(
    "input", "The rows of `", name, "` are taken as the vertices of a polygon, of area ",
    format_number(window_volume(window), 7), "."
  )
  window
}

# For each axis, the indices of its lower and its upper bound among the `columns`, or NULL if they
# do not hold bounds. Several rows with a column x or y never do. Names such as xmin and xmax come
# first, and then the other `spellings`. One row of unnamed numbers is in spatstat's order: the ends
# of x, then any of y, and then any of z.
window_bounds <- function(columns) {
  names <- tolower(names(columns))
  parsed <- parse_names(names(columns))
  spellings <- list(
    c("xl", "xu", "yl", "yu"), c("x0", "x1", "y0", "y1"), c("x1", "x2", "y1", "y2"),
    c("left", "right", "bottom", "top"), c("west", "east", "south", "north"), c("start", "end"),
    c("start", "stop"), c("from", "to")
  )
  positions <- match(Find(function(set) all(set %in% names), spellings), names)
  is_unnamed_row <- all(lengths(columns) == 1) && all(grepl("^[vx][0-9]$", names))
  if (is_unnamed_row && length(names) %in% c(2, 4, 6)) positions <- seq_along(names)
  if (any(c("x", "y") %in% names) && any(lengths(columns) > 1)) {
    return(NULL)
  }
  Find(length, lapply(3:1, bound_columns, parsed = parsed)) %||%
    if (length(positions) > 0) unname(split(positions, (seq_along(positions) + 1) %/% 2))
}

# The box whose ends are in the one row of some `columns`. `bounds` is from `window_bounds()`.
bounds_window <- function(columns, bounds, name) {
  used <- columns[unlist(bounds)]
  if (length(used[[1]]) != 1) {
    abort(
      "input", "`", name, "` has the bounds of ", counted(length(used[[1]]), "window"),
      ", and one is needed. Keep one row."
    )
  }
  ends <- unlist(Map(column_values, used, names(used), TRUE, name))
  ranges <- asplit(matrix(ends, 2), 2)
  # In an image y runs downwards, so "top" may be either end.
  if ("top" %in% tolower(names(used))) ranges[[2]] <- sort(ranges[[2]])
  check_ranges(ranges, name)
  new_window(ranges, common_unit(used, name))
}

# Whether rows are the pixels of a mask. Then either a logical third column says which pixels are
# inside, or over a tenth of the rows have a neighbour on all four sides, which the vertices of a
# polygon do not.
rows_are_pixels <- function(frame, columns) {
  if (!is.data.frame(frame) || !ncol(frame) %in% 2:3 || anyNA(frame)) {
    return(FALSE)
  }
  coordinates <- Filter(is.numeric, columns)
  if (length(coordinates) == 2 && any(vapply(columns, is.logical, NA))) {
    return(TRUE)
  }
  if (all(c("x", "y") %in% names(coordinates))) coordinates <- coordinates[c("x", "y")]
  cells <- if (length(coordinates) >= 2) pixel_cells(coordinates[1:2])
  surrounded <- Reduce(`&`, lapply(c(1, -1, 1i, -1i), function(side) (cells + side) %in% cells))
  length(cells) > 0 && mean(surrounded) > 0.1
}

# The column and the row of each point's pixel as one complex number, or NULL if the points are on
# no grid. Adding 1 or 1i gives a neighbouring pixel.
pixel_cells <- function(points) {
  index <- function(values) (values - min(values)) / min(diff(sort(unique(values))), Inf)
  cells <- complex(real = index(points[[1]]), imaginary = index(points[[2]]))
  if (isTRUE(all(Mod(cells - round(cells)) < 0.1))) round(cells)
}

# A mask from rows that form no polygon, and too narrow a region for `rows_are_pixels()`. The rows
# are refused unless they are a data frame of at most three columns and at least six rows, and four
# fifths of the pixels have a neighbour to the right or above.
thin_mask <- function(frame, points, name) {
  cells <- if (is.data.frame(frame) && ncol(frame) <= 3 && nrow(frame) > 5) pixel_cells(points)
  if (is.null(cells) || mean((cells + 1) %in% cells | (cells + 1i) %in% cells) < 0.8) {
    abort(
      "input", "The rows of `", name, "` are neither the vertices of one polygon, in order round ",
      "it, nor the pixels of a mask. Put them in order, or give an `owin`."
    )
  }
  inform("input", "The rows of `", name, "` are taken as the pixels of a mask.")
  spatstat.geom::as.owin(frame)
}

# The window bounded by some rings, or NULL if they cross or one has under three vertices. `holes`
# says which rings are holes. The rings are scaled into the unit square for the check, since
# spatstat's polygon tools have fixed tolerances.
polygon_window <- function(rings, holes) {
  if (any(vapply(rings, function(ring) length(ring$x), 0) < 3)) {
    return(NULL)
  }
  ranges <- lapply(c(x = "x", y = "y"), function(axis) range(unlist(lapply(rings, `[[`, axis))))
  size <- max(vapply(ranges, diff, 0))
  standardise <- function(ring) {
    Map(function(values, range) (values - range[1]) / size, ring, ranges)
  }
  area <- function(ring) enclosed_area(ring_edges(standardise(ring)))
  # Drops repeated vertices, and makes a hole run clockwise and any other ring anticlockwise.
  orient <- function(ring, hole) {
    ring <- as.list(unique(list2DF(as.list(ring))))
    if (isTRUE((area(ring) < 0) != hole)) lapply(ring, rev) else ring
  }
  rings <- unname(Map(orient, rings, holes))
  # spatstat mends rings that cross, and that changes their area.
  mended <- tryCatch(
    window_volume(spatstat.geom::owin(poly = lapply(rings, standardise))),
    error = function(e) NA
  )
  if (isTRUE(abs(mended / sum(vapply(rings, area, 0)) - 1) < 1e-5)) {
    spatstat.geom::owin(ranges$x, ranges$y, poly = rings, check = FALSE)
  }
}
