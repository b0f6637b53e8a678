# Summaries that spatstat lacks: on a line, and in a box of more than three dimensions. They need no
# edge correction, since a check treats the data and the simulations alike. The textbook curves of a
# Poisson process do not hold without one, so the Poisson curves are simulated too, as
# `simulate_poisson` asks.
#
# A summary is a list. Its function `estimate` takes a pattern `X` and returns an `fv`, which is
# spatstat's data frame of a function's values. A summary that needs the fit has instead a function
# `prepare`, which returns the estimator. The `label` and the `argument` name the plot's axes. The
# `limit` is the largest distance compared, in mean spacings. The mean spacing is the distance
# between neighbours if the points were evenly spread. A summary is `by_draw` if it needs the
# posterior draw that made a simulation.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is a
# list of one pattern `X` of a fit, or of one type's points in it, with its `model`. A train is a
# pattern on a line, such as a neuron's spikes, whose events are born in the order of their
# positions.

# Ripley's K function, the L function, and the distribution function G of the distance to the
# nearest neighbour.
box_summaries <- function() {
  K <- list(label = "K(r)", estimate = box_k, limit = 2, simulate_poisson = TRUE)
  G <- list(label = "G(r)", estimate = box_g, limit = 1.5, simulate_poisson = TRUE)
  list(L = l_from_k(K), K = K, G = G)
}

# The further summaries of a pattern on a line.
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

# Evenly spaced distances from 0 up to `spacings` times the mean spacing of `X`.
summary_grid <- function(X, spacings) seq(0, spacings * mean_spacing(list(X)), length.out = 401)

# For each element of `r`, the number of `values` that are at most that large.
count_below <- function(r, values) findInterval(r, sort(values))

box_k <- function(X) {
  r <- summary_grid(X, 2)
  pairs <- 2 * count_below(r, pair_distances(X, max(r)))
  new_fv(r, window_volume(X$window) * pairs / (X$n * (X$n - 1)))
}

# The distances between all pairs of points that are at most `max_distance` apart, each pair once.
# The points are sorted along the first axis, and each is paired with the one `lag` steps later.
pair_distances <- function(X, max_distance) {
  points <- lapply(points_of(X), `[`, order(X$x))
  by_lag <- list(numeric())
  for (lag in seq_len(max(0, X$n - 1))) {
    if (all(diff(points$x, lag) > max_distance)) break
    distances <- sqrt(Reduce(`+`, lapply(points, function(values) diff(values, lag)^2)))
    by_lag[[lag]] <- distances[distances <= max_distance]
  }
  unlist(by_lag)
}

box_g <- function(X) {
  r <- summary_grid(X, 2)
  new_fv(r, count_below(r, nearest_distances(X)) / X$n)
}

# Returns the estimator of the distribution function of the gaps between consecutive events. A train
# of several types pools the gaps within each type, unless any type was not recorded.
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

# Returns the estimator of the distribution function of the time back from an event to the latest
# event of any other type. The time is infinite if no such event came before.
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

# The number of posterior draws over which the data's rescaled intervals are pooled.
rescaling_draws <- 50

# Returns the estimator for the time-rescaling plot. Each interval between events is put through its
# distribution function given the past, which gives uniform "quantiles" if the model is right. The
# estimate is the empirical distribution function of those quantiles, less the uniform one. With
# several types, the intervals within each type are pooled.
#
# A simulated train is rescaled by the posterior draw that made it, whose row in the fit is the
# train's attribute "draw". The data are rescaled by each of several draws. Posterior means would
# not do, since they need not be a plausible model if there are two modes.
time_rescaling <- function(fit, details, fitted) {
  if (!is_train(fitted$model)) {
    abort("model", "Time rescaling needs a fit with `times = \"position\"`. Try \"intervals\".")
  }
  scale <- fitted$model$scale
  # These are all the available draws, each with its `row` in the fit and its parameters' `values`.
  draws <- pattern_draws(fit, details, fitted, seq_len)
  rows <- vapply(draws, `[[`, 0, "row")
  intensities <- lapply(unname(fitted_types(fitted)), pixel_intensity, draws, details)
  function(X) {
    # The terms are the covariates on which the kernel of deletion depends, with a row for each
    # event.
    terms <- table_terms(
      fitted$model$table, fitted$position, points_of(X), mark_frame(X$marks), fill = TRUE
    )
    # The events of one type and their terms, sorted, and with `scale` as the unit of length.
    of_type <- function(members) {
      layout <- pattern_layout(subset_pattern(X, members), scale)
      c(layout, list(terms = as.double(t(terms[members[layout$order], , drop = FALSE]))))
    }
    layouts <- lapply(points_by_type(type_of(fitted$model, X$marks), X$n), of_type)
    # The Rust code computes the quantiles of all the intervals under the draw with this index.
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
# intensity, which is the rate of events before any deletion, as the Rust code takes it: a `grid` of
# pixels along the line, and the intensity `lambda` in each. The unit of length is the model's
# `scale`, which is the mean spacing of the data.
pixel_intensity <- function(fitted, draws, details) {
  window <- fitted$X$window
  scale <- fitted$model$scale
  grid <- intensity_grid(fitted$intensity) %||% grid_of_counts(window, 1)
  primary <- primary_function(with_pixel_terms(fitted), draws, details)
  centres <- pixel_centres(grid, window)
  grid <- scale_grid(grid, scale)
  function(index) list(lambda = drop(primary(centres, index)) * scale, grid = grid)
}
