# Two summaries of repulsion: the Fano factor of a pattern, and the repulsive influence of a fit.
#
# A `setting` is one combination of the variables that describe whole patterns, such as a treatment.
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is one
# pattern of a fit, or one type of that pattern, with its model.

#' The Fano factor of a pattern
#'
#' The Fano factor is the variance of the counts in a grid of quadrats, divided by their mean. It is
#' about 1 for a Poisson process, below 1 for a repulsive one, and above 1 for clusters or a trend.
#'
#' Where the window cuts quadrats short, each count is compared with what its area
#' should hold. The result is then Pearson's statistic over its degrees of freedom,
#' which for equal quadrats is the same thing.
#'
#' @param X,window A point pattern and perhaps its window, as for [matern3()].
#' @param nx,ny Whole numbers: the columns and the rows of quadrats over the rectangle that encloses
#'   the window. Any further axis has `nx`.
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
#' factor. Times pi, it is the area that a lone survivor closes to later births, and any `core`,
#' within which deletion is certain, counts in full. For the softcore model it is the mean of the
#' squared radius, and for an estimated shape that area over pi. The shape is how deletion falls
#' with distance, and decay is how it fades with age; see [repulsion]. With any other shape than a
#' disc or an estimated one, or with decay, compare it only between fits that have the same. It is
#' the square of a distance in every dimension.
#'
#' @param fit A fit from [matern3()].
#' @return An `mcmc.list`, in square units, with the column `influence`. Patterns
#'   that do not share their repulsion have a column each, `influence[1]` and so on, and so
#'   do pairs of types, or the types if pairs are additive.
#'   A [varying()] repulsion is that of a point at which each term of the formula has its mean.
#' @examples
#' fit <- matern3(rMaternIII(100, probabilistic(0.1, 0.8)), chains = 2, iter = 200)
#' summary(repulsive_influence(fit))
#' @export
repulsive_influence <- function(fit) {
  details <- fit_details(fit)
  of_part <- function(part) {
    values <- repulsion_values(fit, details, part$fitted, kernel_influence, kernel = part$kernel)
    `colnames<-`(cbind(values), indexed_name("influence", part$kernel$label, part$index))
  }
  as_fit_chains(do.call(cbind, lapply(distinct_kernels(details), of_part)), fit)
}

# One fitted pattern for each different repulsion. Repulsions that differ only by their design
# variables are named after them.
distinct_repulsions <- function(details) {
  all_fitted <- stats::setNames(all_fitted_patterns(details), pattern_labels(details))
  if (details$pooling == "shared") one_of_each_setting(all_fitted) else all_fitted
}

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
