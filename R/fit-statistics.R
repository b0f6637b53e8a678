# Two summaries of repulsion: the Fano factor of a pattern, and the repulsive influence of a fit.
#
# A `setting` is one combination of the variables that describe whole patterns, such as a treatment.
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is one
# pattern of a fit, or one type of that pattern, with its model. A kernel gives the probability that
# a point deletes a later event, by their distance. A model's `table` has any formulas of its
# repulsion, as `designs`, each with its `variables` for each pattern.

#' The Fano factor of a pattern
#'
#' The Fano factor is the variance of the counts in a grid of quadrats (rectangular cells), divided
#' by their mean. It is about 1 for completely random points (a Poisson process), below 1 if the
#' points repel each other, and above 1 if they cluster or their density is uneven.
#'
#' Where the window (the surveyed region) covers only part of a quadrat, each count is compared with
#' what its area should hold. The result is then Pearson's chi-squared statistic divided by its
#' degrees of freedom, which for equal quadrats is the same thing.
#'
#' @param X,window One point pattern and perhaps its window, as for [matern3()].
#' @param nx,ny Whole numbers: the columns and the rows of quadrats over the rectangle that encloses
#'   the window. A line, or any further axis, is divided into `nx` parts.
#' @return A number, which is `NaN` for an empty pattern.
#' @examples
#' fano_factor(rMaternIII(500, 0.07))
#' @export
fano_factor <- function(X, nx = 5, ny = nx, window = NULL) {
  check_given(missing(X), "X")
  X <- read_pattern(X, window)
  divisions <- rep(check_count(nx, "nx", limit = 1000), dimension(X$window))
  if (length(divisions) > 1) divisions[2] <- check_count(ny, "ny", limit = 1000)
  if (prod(divisions) > 1e6) refuse("nx", "small enough to give at most a million quadrats", nx)
  grid <- grid_of_counts(X$window, divisions)
  areas <- if (is_box(X$window)) rep(1, prod(divisions)) else grid_coverage(grid, X$window)
  if (sum(areas > 0) < 2) refuse("nx", "large enough, with `ny`, to give two quadrats", nx)

  expected <- X$n * areas[areas > 0] / sum(areas)
  sum((quadrat_counts(X, grid)[areas > 0] - expected)^2 / expected) / (length(expected) - 1)
}

# The number of points in each cell of a `grid`, with x changing fastest. `grid$shape` has the
# number of cells along each axis. A "box" is a window that is not planar.
quadrat_counts <- function(X, grid) {
  if (is_box(X$window)) {
    return(tabulate(nearest_pixel(grid, X, window_centre(X$window)), prod(grid$shape)))
  }
  X$window <- spatstat.geom::Frame(X)
  counts <- spatstat.geom::quadratcount(X, grid$shape[1], grid$shape[2])
  # spatstat's quadrat counts have their top row first.
  t(counts[grid$shape[2]:1, , drop = FALSE])
}

#' The repulsive influence of a point
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points. A survivor deletes
#' within `radius` with probability `prob`.
#'
#' `prob * radius^2` measures repulsion by one number, which the data often fix better than either
#' factor. Multiplied by pi, this *influence* is the area round a lone survivor, with each part
#' weighted by the probability of deletion there. Any `core`, within which deletion is certain,
#' counts in full. For the [softcore()] model, in which each point has its own radius, the influence
#' is the mean of the squared radius. It is the square of a distance whatever the dimension of the
#' pattern.
#'
#' The `shape` of a [repulsion] is how deletion falls with distance, and its `decay` is how it fades
#' with age. For an estimated shape, the influence is the weighted area divided by pi, as for the
#' default disc. The influence takes no account of any other shape, or of decay, so compare it only
#' between fits that agree in those.
#'
#' @param fit A fit from [matern3()].
#' @return The posterior draws as coda's `mcmc.list`, in square units, with the column `influence`.
#'   Patterns that do not share their repulsion have a column each, `influence[1]` and so on, and so
#'   do pairs of types, or the types with `pairs = "additive"` in [multitype()]. If the repulsion
#'   has a formula (see [varying()]), the influence is that of a point at which each term of the
#'   formula has its mean. If patterns share that formula but differ in its variables, such as a
#'   treatment, the first pattern with each combination of values has a column.
#' @examples
#' fit <- matern3(rMaternIII(100, probabilistic(0.1, 0.8)), chains = 2, iter = 200)
#' summary(repulsive_influence(fit))
#' @export
repulsive_influence <- function(fit) {
  details <- fit_details(fit)
  # A `part` has one `kernel` of the fit, whose `label` names any types that it acts on; a `fitted`
  # pattern with that kernel; and that pattern's `index`, unless all share the kernel.
  of_part <- function(part) {
    values <- repulsion_values(fit, details, part$fitted, kernel_influence, kernel = part$kernel)
    `colnames<-`(cbind(values), indexed_name("influence", part$kernel$label, part$index))
  }
  as_fit_chains(do.call(cbind, lapply(distinct_kernels(details), of_part)), fit)
}

# A named list with one fitted pattern for each different repulsion. Patterns that share their
# parameters have different repulsions only if their settings differ.
distinct_repulsions <- function(details) {
  all_fitted <- stats::setNames(all_fitted_patterns(details), pattern_labels(details))
  if (details$pooling == "shared") one_of_each_setting(all_fitted) else all_fitted
}

# The first of the fitted patterns with each setting of the variables in the repulsion's formulas.
# Each is named after its setting, as in "soil = clay".
one_of_each_setting <- function(all_fitted) {
  setting_of <- function(fitted) {
    variables <- function(design) design$variables[[fitted$position]]
    values <- do.call(c, lapply(fitted$model$table$designs, variables))
    values <- Filter(is.atomic, values[!duplicated(names(values))])
    toString(paste(names(values), "=", vapply(values, format, ""), recycle0 = TRUE))
  }
  settings <- vapply(all_fitted, setting_of, "")
  stats::setNames(all_fitted, settings)[!duplicated(settings)]
}
