#' Spread rounded points over their cells
#'
#' Coordinates that were rounded to a grid, such as pixels or the ticks of a clock, have
#' no pairs between zero and one step apart. A fit can take that for repulsion. This
#' moves each point to a uniformly random place in the part of its cell that is in the
#' window, which turns a rounded Poisson pattern back into a Poisson pattern.
#'
#' [imperfect()] is the exact way to allow for rounding. This one is quicker, and takes more grids.
#' In the plane the grid may be rotated, sheared or slightly jittered. So it is found in
#' longitudes and latitudes that were rounded and then projected.
#'
#' Keep the coincident points. Without them there is at most one point in a cell, and
#' that is repulsion whatever is done next. A warning says when they seem to be missing.
#'
#' What was lost is not recovered. A true repulsion is blurred by about a step, so fit
#' the result with [probabilistic()] or [softcore()] rather than [hardcore()], and trust
#' no radius below two steps. Use [set.seed()] to repeat a result.
#'
#' @param X A pattern, a list of patterns or a hyperframe, as [matern3()] takes them.
#' @param step `NULL` to find the grid from the coordinates; or its step, as one number or
#'   one for each axis, with 0 for an axis that was not rounded.
#' @param window As for [matern3()]. With no window at all, the points stay within the
#'   range of their coordinates.
#' @return `X` with new coordinates. Its class, order, marks and other columns are kept.
#'   `sf` multipoints become single points.
#' @examples
#' X <- round(runif(200, 0, 20), 1)
#' matern3(unround(X, window = c(0, 20)), window = c(0, 20), iter = 100)
#' @export
unround <- function(X, step = NULL, window = NULL) {
  check_given(missing(X), "X")
  if (inherits(X, "hyperframe")) {
    column <- pattern_column(X, "X")
    X[, column] <- unround(as.list(X)[[column]], step, window)
    return(X)
  }
  several <- is_several(X)
  given <- if (several) lapply(X, identity) else list(X)
  names <- if (several) paste0("X[[", seq_along(given), "]]") else "X"
  inputs <- Map(read_rounded, given, split_windows(window, given, several), names)
  patterns <- lapply(inputs, `[[`, "X")
  check_same_dimension(patterns)
  grids <- if (is.null(step)) record_grids(patterns) else lapply(patterns, given_grid, step)
  if (!any(unlist(lapply(grids, `[[`, "steps")) > 0)) {
    abort("input", "The coordinates of `X` show no grid. If they were rounded, give `step`.")
  }
  report_missing_ties(patterns, grids)
  moved <- Map(with_points, inputs, Map(spread_points, patterns, grids))
  if (!several) {
    return(moved[[1]])
  }
  for (k in seq_along(moved)) X[[k]] <- moved[[k]]
  X
}

# As `read_input()`, but bare coordinates get their bounding box, and in silence.
read_rounded <- function(X, window, name) {
  if (inherits(X, "sfg")) X <- sf_geometry(X, name)
  if (is_multipoint(X)) X <- suppressWarnings(sf::st_cast(sf::st_cast(X, "MULTIPOINT"), "POINT"))
  if (is.null(window)) {
    read <- suppressMessages(pattern_reader(X, name)(X, NULL, name))
    check_finite(read$points, name)
    ends <- function(values) {
      if (length(unique(values)) > 1) range(values) else c(values, 0)[1] + c(0, 1)
    }
    if (is.null(read$window)) window <- vapply(unname(read$points), ends, numeric(2))
  }
  read_input(X, window, name)
}

given_grid <- function(X, step) {
  axes <- dimension(X$window)
  sound <- is.numeric(step) && length(step) %in% c(1, axes) && all(is.finite(step) & step >= 0)
  if (!sound || all(step == 0)) refuse("step", "NULL, a positive number or one for each axis", step)
  list(steps = rep_len(as.double(step), axes))
}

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

# Rejection sampling. A point whose cell has next to nothing in the window stays where it is.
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

# The object that an input was read from, with other coordinates.
with_points <- function(input, points) {
  X <- input$given
  if (inherits(X, "ppp")) {
    X$x <- points$x
    X$y <- points$y
  } else if (inherits(X, "ppx")) {
    names(points) <- names(spatstat.geom::coords(X))
    spatstat.geom::coords(X) <- list2DF(points)
  } else if (is_sf(X)) {
    X <- with_sf_points(X, points, input$kept)
  } else if (is_table(X)) {
    for (axis in seq_along(points)) {
      column <- input$columns[[axis]]
      if (is.matrix(X)) {
        X[input$kept, column] <- points[[axis]]
      } else {
        X[[column]] <- replace(as.double(X[[column]]), input$kept, points[[axis]])
      }
    }
  } else {
    X[] <- points$x
  }
  X
}

with_sf_points <- function(X, points, kept) {
  geometry <- sf::st_geometry(X)
  move <- function(point, ...) replace(point, seq_along(points), c(...))
  cells <- unclass(geometry)[seq_along(geometry)]
  cells[kept] <- do.call(Map, c(list(move, cells[kept]), unname(points)))
  geometry <- sf::st_sfc(cells, crs = sf::st_crs(X))
  if (inherits(X, "sf")) sf::st_set_geometry(X, geometry) else geometry
}
