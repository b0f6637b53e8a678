# The draws of a fit's probability of deletion at given distances, and of the distance at which that
# probability falls to 0.5.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is one
# pattern of a fit, or one type of that pattern, with its model. A `kernel` gives that probability
# for some pairs of types. Its shape is how the probability falls with distance, and an estimated
# shape is a spline with a parameter for each knot. A kernel's core is a distance within which
# deletion is certain. A `part` is an element of `distinct_kernels()`.

#' The fitted kernel
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points. The *kernel* is the
#' probability that a survivor deletes an event born just after it, at each distance.
#' `plot(fit, "kernel")` draws its posterior mean and its credible intervals.
#'
#' For the [softcore()] model the kernel is the probability that a point's radius exceeds the
#' distance. Decay, the fading of repulsion with age, counts only in a train (a sequence of events
#' in time), where a distance is also an age. If the repulsion has a formula (see [varying()]), the
#' kernel is that of an average survivor: each term of the formula has its mean over the pattern's
#' observed points of the types that delete by that kernel.
#'
#' @param fit A fit from [matern3()].
#' @param distance A numeric vector of distances of at least 0, in the units of the data.
#' @return A matrix with a row for each draw, in the order of `as.matrix(fit)`, and a column for
#'   each distance. If the fit has several kernels, the result is a named list of matrices. Each
#'   pair of types that repel has one, and pairs that share a kernel share a matrix. With
#'   `pairs = "additive"` in [multitype()], there is only one for each type with itself. Each
#'   pattern has its own matrices, unless the patterns share the parameters of their repulsion. Even
#'   then, if its formula has variables with one value per pattern, such as a treatment, each
#'   combination of their values has its own matrices.
#' @seealso [repulsive_influence()], for one number.
#' @examples
#' X <- rMaternIII(200, probabilistic(0.1, 0.6, core = 0.04))
#' fit <- matern3(X, probabilistic(core = NULL), chains = 2, iter = 100)
#' colMeans(repulsion_kernel(fit, c(0.02, 0.06, 0.12)))
#' @export
repulsion_kernel <- function(fit, distance) {
  details <- fit_details(fit)
  check_given(missing(distance), "distance")
  parts <- distinct_kernels(details)
  distance <- check_distances(distance, length(fit) * nrow(fit[[1]]), length(parts))
  of_part <- function(part) {
    curves <- repulsion_values(
      fit, details, part$fitted, kernel_curves, distance, kernel = part$kernel
    )
    matrix(curves, ncol = length(distance), dimnames = list(NULL, format_number(distance, 7)))
  }
  curves <- stats::setNames(lapply(parts, of_part), vapply(parts, `[[`, "", "label"))
  if (length(curves) == 1) curves[[1]] else curves
}

# The most numbers that `repulsion_kernel()` returns.
most_kernel_values <- 1e8

# Checks the argument `distance`, and that the result for so many `draws` and `kernels` is not too
# large.
check_distances <- function(distance, draws, kernels) {
  is_plain <- is.numeric(distance) && !is.object(distance) && length(distance) > 0
  if (!is_plain || !all(is.finite(distance) & distance >= 0)) {
    refuse("distance", "finite numbers of at least 0, in the units of the data", distance)
  }
  if (length(distance) * as.double(draws) * kernels > most_kernel_values) {
    abort(
      "limit", counted(length(distance), "distance"), " for ", counted(draws, "draw"), " of ",
      counted(kernels, "kernel"), " exceed the limit of ", format_count(most_kernel_values),
      " values. Ask for fewer at a time."
    )
  }
  as.double(distance)
}

# Each different kernel of a fit: the `kernel`, a `fitted` pattern that has it, that pattern's
# `index` unless all share it, and a `label` for a reader.
distinct_kernels <- function(details) {
  all_fitted <- distinct_repulsions(details)
  is_per_pattern <- details$several && (length(all_fitted) > 1 || details$pooling != "shared")
  of_kernel <- function(kernel, fitted, name) {
    label <- paste(c(kernel$label, if (is_per_pattern) name), collapse = ",")
    index <- if (is_per_pattern) fitted$pattern
    list(kernel = kernel, fitted = fitted, index = index, label = label)
  }
  of_pattern <- function(fitted, name) lapply(kernels_of(fitted$model), of_kernel, fitted, name)
  do.call(c, unname(Map(of_pattern, all_fitted, names(all_fitted))))
}

# Splits a matrix with a row for each draw into chains like those of the fit.
as_fit_chains <- function(values, fit) {
  timing <- coda::mcpar(fit[[1]])
  rows <- split(seq_len(nrow(values)), rep(seq_along(fit), each = nrow(fit[[1]])))
  as_chain <- function(rows) coda::mcmc(values[rows, , drop = FALSE], timing[1], thin = timing[3])
  coda::mcmc.list(unname(lapply(rows, as_chain)))
}

# Whether the predicate `holds` for the repulsion of any of a fit's kernels.
any_repulsion <- function(details, holds) {
  any(vapply(kernels_of(details$models[[1]]), function(kernel) holds(kernel$repulsion), NA))
}

has_estimated_shape <- function(details) any_repulsion(details, is_estimated)

has_any_core <- function(details) any_repulsion(details, has_core)

# What a summary shows in place of the knots: the distance at which the probability of deletion
# falls to 0.5, for each kernel with an estimated shape. Returns those `draws` as an `mcmc.list`,
# and a data frame `columns` with their names, labels and units, in the form of
# `describe_columns()`. Returns NULL if no shape is estimated.
half_distance_columns <- function(fit, details) {
  if (!has_estimated_shape(details)) {
    return(NULL)
  }
  parts <- Filter(function(part) is_estimated(part$kernel$repulsion), distinct_kernels(details))
  of_part <- function(part) {
    values <- pattern_values(fit, details, part$fitted)
    half_distances(kernel_draws(values, part$fitted, part$kernel))
  }
  describe_part <- function(part) {
    is_pattern <- details$pooling != "shared" && !is.null(part$index)
    data.frame(
      column = indexed_name("half_distance", part$kernel$label, part$index),
      base = "half_distance", role = "radius",
      name = indexed_name("half_distance", part$kernel$label),
      pattern = if (is_pattern) part$index else NA_real_,
      label = indexed_name("half_distance", part$label[nzchar(part$label)]),
      level = NA_character_, unit = parameter_units("radius", part$fitted$X$window)
    )
  }
  columns <- do.call(rbind, lapply(parts, describe_part))
  draws <- `colnames<-`(do.call(cbind, lapply(parts, of_part)), columns$column)
  list(draws = as_fit_chains(draws, fit), columns = columns)
}
