# Undoing the rounding of coordinates, by moving each point at random within its cell of the grid.
# The result has the class of the user's object.
#
# A grid has its `steps`, one for each axis, and if it is rotated or skewed, the `directions` of its
# two axes as complex numbers. An `input` is one pattern as it was read, with the `rows` of its
# points in the user's object and the `columns` of each axis. `points` are a list with a vector for
# each axis.

#' Spread rounded points over their grid cells
#'
#' If coordinates were rounded to a grid, such as pixels or the ticks of a clock, then two points
#' either coincide or are at least one step of the grid apart. A fit can mistake that lack of close
#' pairs for repulsion. `unround()` moves each point to a random location in its grid cell, keeping
#' it inside the window (the region that was surveyed). A completely random (Poisson) pattern that
#' was rounded is then completely random again.
#'
#' The exact way to allow for rounding is to declare it to [matern3()] with [imperfect()].
#' `unround()` is quicker, and handles more grids. In the plane the grid may be rotated, skewed or
#' slightly irregular, as it is when longitudes and latitudes were rounded and then projected onto a
#' map.
#'
#' Do not remove points that have the same coordinates. Without them there is at most one point in a
#' cell, which looks like repulsion even after the points are spread. A warning says when such
#' points seem to have been removed.
#'
#' The true locations are not recovered, so any real repulsion is blurred by about one step. Fit the
#' result with [probabilistic()] or [softcore()], which allow some close pairs, rather than with
#' [hardcore()], which allows none. Do not trust an estimated radius of repulsion that is less than
#' two steps. Use [set.seed()] to repeat a result.
#'
#' @param X A point pattern or a list of patterns, in the forms that [matern3()] takes; or a
#'   [hyperframe][spatstat.geom::hyperframe()], which is a data frame that can hold a column of
#'   patterns.
#' @param step The spacing of the grid, in the unit of the coordinates. Give one number, or one for
#'   each axis, with 0 for an axis that was not rounded. With `NULL`, the grid is found from the
#'   coordinates, and it is an error if they show none.
#' @param window The region that was surveyed, in any form that [matern3()] takes, or `NULL` to use
#'   the pattern's own window. If the pattern has none, the points stay within the range of their
#'   coordinates.
#' @param id If `X` is one data frame that holds several patterns, the names of the columns that say
#'   which pattern each row belongs to. Otherwise `NULL`.
#' @return `X` with new coordinates. Its class, the order of its points, and any marks (values
#'   attached to the points) or other columns are kept. Multipoints of the sf package become single
#'   points.
#' @examples
#' X <- round(runif(200, 0, 20), 1)
#' matern3(unround(X, window = c(0, 20)), window = c(0, 20), iter = 100)
#' @export
unround <- function(X, step = NULL, window = NULL, id = NULL) {
  check_given(missing(X), "X")
  if (inherits(X, "hyperframe")) {
    column <- pattern_column(X, "X")
    X[, column] <- unround(as.list(X)[[column]], step, window)
    return(X)
  }
  if (is_several(X)) X[] <- lapply(X, as_single_points) else X <- as_single_points(X)
  response <- list(X = X, name = "X")
  inputs <- if (is.null(id)) {
    read_listed_patterns(response, data = NULL, window, is_train = FALSE)
  } else {
    read_long_patterns(response, data = NULL, window, id, is_train = FALSE)
  }
  inputs[] <- lapply(inputs, function(input) pattern_in_window(with_bounding_box(input)))
  patterns <- lapply(inputs, `[[`, "X")
  check_same_dimension(patterns)
  grids <- if (is.null(step)) rounding_grids(patterns) else lapply(patterns, given_grid, step)
  if (!any(unlist(lapply(grids, `[[`, "steps")) > 0)) {
    abort("input", "The coordinates of `X` show no grid. If they were rounded, give `step`.")
  }
  report_missing_ties(patterns, grids)
  points <- Map(spread_points, patterns, grids)
  if (!is_several(X)) {
    rows <- unlist(lapply(unname(inputs), `[[`, "rows"))
    return(with_points(X, join_columns(points), rows, inputs[[1]]$columns))
  }
  for (k in seq_along(inputs)) {
    X[[k]] <- with_points(X[[k]], points[[k]], inputs[[k]]$rows, inputs[[k]]$columns)
  }
  X
}

# Splits sf multipoints into single points. Any other pattern keeps its points as they are.
as_single_points <- function(X) {
  if (inherits(X, "sfg")) X <- sf_geometry(X, "X")
  if (is_multipoint(X)) suppressWarnings(sf::st_cast(sf::st_cast(X, "MULTIPOINT"), "POINT")) else X
}

# Gives an input with no window its bounding box as one, so that the points stay within their range.
# An axis on which all the points agree gets a length of 1.
with_bounding_box <- function(input) {
  ends <- function(values) {
    if (length(unique(values)) > 1) range(values) else c(values, 0)[1] + c(0, 1)
  }
  input$window <- input$window %||% new_window(lapply(input$points, ends))
  input
}

# The grid of the pattern `X` from the user's `step`.
given_grid <- function(X, step) {
  axes <- dimension(X$window)
  sound <- is.numeric(step) && length(step) %in% c(1, axes) && all(is.finite(step) & step >= 0)
  if (!sound || all(step == 0)) refuse("step", "NULL, a positive number or one for each axis", step)
  list(steps = rep_len(as.double(step), axes))
}

# Warns if no two points are in one cell, though Poisson patterns would be expected to have more
# than five such pairs.
report_missing_ties <- function(patterns, grids) {
  pairs <- function(X, grid) choose(X$n, 2) * cell_volume(grid) / window_volume(X$window)
  expected <- sum(unlist(Map(pairs, patterns, grids)))
  if (expected > 5 && !any(unlist(Map(has_ties, patterns, grids)))) {
    warn(
      "input", "`X` has no coincident points, where rounding would give a random pattern about ",
      counted(round(expected), "pair"), ". If they were removed, put them back: without them the ",
      "result still looks repulsive at about one step."
    )
  }
}

# Moves each point uniformly within its cell and the window, by rejection sampling. A point whose
# cell is almost wholly outside the window stays where it is.
spread_points <- function(X, grid) {
  points <- points_of(X)
  waiting <- seq_len(X$n)
  for (attempt in 1:200) {
    if (length(waiting) == 0) break
    shifts <- lapply(grid$steps, function(step) step * stats::runif(length(waiting), -0.5, 0.5))
    shifts <- along_grid(shifts, grid)
    moved <- Map(function(values, shift) values[waiting] + shift, points, shifts)
    inside <- is_inside(moved, X$window)
    points <- Map(function(old, new) replace(old, waiting[inside], new[inside]), points, moved)
    waiting <- waiting[!inside]
  }
  points
}

# The object `X` with new coordinates in some `rows`. `columns` gives each axis's columns, if `X` is
# a data frame or a matrix.
with_points <- function(X, points, rows, columns) {
  if (inherits(X, "ppp")) {
    X$x[rows] <- points$x
    X$y[rows] <- points$y
  } else if (inherits(X, "ppx")) {
    names(points) <- names(spatstat.geom::coords(X))
    spatstat.geom::coords(X) <- list2DF(lapply(points, `[`, order(rows)))
  } else if (is_sf(X)) {
    X <- with_sf_points(X, points, rows)
  } else if (has_columns(X)) {
    for (axis in seq_along(points)) X <- with_axis(X, points[[axis]], rows, columns[[axis]])
  } else {
    X <- replace_values(X, rows, points$x)
  }
  X
}

# A data frame or matrix with new `values` along one axis. If the axis has two `columns`, they are
# the bounds of a box round each point, and both shift so that `values` is the box's centre.
with_axis <- function(X, values, rows, columns) {
  column <- function(position) if (is.matrix(X)) X[, position] else X[[position]]
  present <- lapply(columns, function(position) as.double(column(position))[rows])
  centres <- Reduce(`+`, present) / length(columns)
  for (k in seq_along(columns)) {
    moved <- replace_values(column(columns[k]), rows, values + (present[[k]] - centres))
    if (is.matrix(X)) X[, columns[k]] <- moved else X[[columns[k]]] <- moved
  }
  X
}

# As `replace()`, with plain numbers, in a vector that keeps its class and any unit.
replace_values <- function(vector, indices, values) {
  if (inherits(vector, "POSIXlt")) vector <- as.POSIXct(vector)
  `attributes<-`(replace(as.double(vector), indices, values), attributes(vector))
}

with_sf_points <- function(X, points, rows) {
  geometry <- sf::st_geometry(X)
  move <- function(point, ...) replace(point, seq_along(points), c(...))
  cells <- unclass(geometry)[seq_along(geometry)]
  cells[rows] <- do.call(Map, c(list(move, cells[rows]), unname(points)))
  geometry <- sf::st_sfc(cells, crs = sf::st_crs(X))
  if (inherits(X, "sf")) sf::st_set_geometry(X, geometry) else geometry
}
