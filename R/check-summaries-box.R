# Summaries that spatstat lacks: on a line, and in more than three dimensions. They need no edge
# correction, since a check treats the data and the simulations alike. The textbook curves of a
# Poisson process do not hold without one, so the Poisson curves are simulated too.
#
# `fitted` is one pattern of a fit, or one type of that pattern, with its model. A train is a
# pattern on a line whose events are born in the order of their positions.

box_summaries <- function() {
  K <- list(label = "K(r)", estimate = box_k, limit = 2, simulate_poisson = TRUE)
  G <- list(label = "G(r)", estimate = box_g, limit = 1.5, simulate_poisson = TRUE)
  list(L = as_radius(K), K = K, G = G)
}

line_summaries <- function() {
  list(
    intervals = list(
      label = "share of intervals below", argument = "interval", prepare = interval_distribution,
      simulate_poisson = TRUE
    ),
    between = list(
      label = "share of times below", argument = "time since another type",
      prepare = cross_intervals, simulate_poisson = TRUE
    ),
    rescaled = list(
      label = "excess over uniform", argument = "quantile", prepare = time_rescaling,
      simulate_poisson = TRUE, by_draw = TRUE
    )
  )
}

summary_grid <- function(X, spacings) seq(0, spacings * mean_spacing(list(X)), length.out = 401)

count_below <- function(r, values) findInterval(r, sort(values))

box_k <- function(X) {
  r <- summary_grid(X, 2)
  pairs <- 2 * count_below(r, pair_distances(X, max(r)))
  new_fv(r, window_volume(X$window) * pairs / (X$n * (X$n - 1)))
}

# The distances of up to `reach` between pairs of points, by a sweep along the first axis.
pair_distances <- function(X, reach) {
  points <- lapply(points_of(X), `[`, order(X$x))
  by_lag <- list(numeric())
  for (lag in seq_len(max(0, X$n - 1))) {
    if (all(diff(points$x, lag) > reach)) break
    distances <- sqrt(Reduce(`+`, lapply(points, function(values) diff(values, lag)^2)))
    by_lag[[lag]] <- distances[distances <= reach]
  }
  unlist(by_lag)
}

box_g <- function(X) {
  r <- summary_grid(X, 2)
  new_fv(r, count_below(r, nearest_distances(X)) / X$n)
}

# The estimator of the distribution function of the gaps between events. A train of several types
# pools the gaps within each type, unless any type was not recorded.
interval_distribution <- function(fit, details, fitted) {
  function(X) {
    is_by_type <- is_train(fitted$model) && !has_unknown_types(fitted$model)
    type <- if (is_by_type) type_of(fitted$model, X$marks)
    by_type <- points_by_type(type, X$n)
    intervals <- unlist(lapply(by_type, function(rows) diff(sort(X$x[rows]))))
    r <- summary_grid(X, 3 * length(by_type))
    new_fv(r, count_below(r, intervals) / length(intervals))
  }
}

# The distribution of the time from the latest event of any other type.
cross_intervals <- function(fit, details, fitted) {
  if (type_count(fitted$model) < 2) {
    abort("model", "\"between\" needs a fit with `multitype()`. Try \"intervals\".")
  }
  function(X) {
    by_type <- points_by_type(type_of(fitted$model, X$marks), X$n)
    since_others <- function(rows) times_since(X$x[rows], X$x[setdiff(seq_len(X$n), rows)])
    since <- lapply(by_type, since_others)
    r <- summary_grid(X, 3)
    new_fv(r, count_below(r, unlist(since)) / X$n)
  }
}

# The number of draws over which the data's rescaled intervals are pooled.
rescaling_draws <- 50

# The estimator for the time-rescaling plot. A simulated train is rescaled by the draw that made it,
# and the data by each of several draws. Posterior means would not do, since they need not be a
# plausible model if there are two modes. With several types, the intervals within each type are
# pooled.
time_rescaling <- function(fit, details, fitted) {
  if (!is_train(fitted$model)) {
    abort("model", "Time rescaling needs a fit with `times = \"position\"`. Try \"intervals\".")
  }
  scale <- fitted$model$scale
  draws <- pattern_draws(fit, details, fitted, seq_len)
  rows <- vapply(draws, `[[`, 0, "row")
  intensities <- lapply(unname(fitted_types(fitted)), pixel_intensity, draws, details)
  function(X) {
    terms <- table_terms(
      fitted$model$table, fitted$position, points_of(X), mark_frame(X$marks), fill = TRUE
    )
    of_type <- function(members) {
      layout <- pattern_layout(subset_pattern(X, members), scale)
      c(layout, list(terms = as.double(t(terms[members[layout$order], , drop = FALSE]))))
    }
    layouts <- lapply(points_by_type(type_of(fitted$model, X$marks), X$n), of_type)
    quantiles_under <- function(index) {
      process <- model_kernel(fitted$model, draws[[index]]$values)
      kernel <- engine_process(process, fitted$layout)[c("kernel", "parameters")]
      types <- Map(function(layout, intensity) c(layout, intensity(index)), layouts, intensities)
      rust(wrap__rs_rescale, c(kernel, list(types = types)))
    }
    row <- attr(X, "draw")
    chosen <- if (is.null(row)) {
      even_index_chooser(rescaling_draws)(length(draws))
    } else {
      match(row, rows)
    }
    quantiles <- unlist(lapply(chosen, quantiles_under))
    at <- seq(0, 1, length.out = 401)
    new_fv(at, count_below(at, quantiles) / length(quantiles) - at)
  }
}

# Returns a function of the index of one of the `draws`. That function gives one type's primary
# intensity as the core takes it: a `grid`, and `lambda` in each pixel.
pixel_intensity <- function(fitted, draws, details) {
  window <- fitted$X$window
  scale <- fitted$model$scale
  grid <- intensity_grid(fitted$intensity) %||% grid_of_counts(window, 1)
  primary <- primary_function(with_pixel_terms(fitted), draws, details)
  centres <- pixel_centres(grid, window)
  grid <- scale_grid(grid, scale)
  function(index) list(lambda = drop(primary(centres, index)) * scale, grid = grid)
}
