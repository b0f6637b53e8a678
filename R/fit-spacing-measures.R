# The measures of `spacing()`, for the data and for the draws of the fitted process.
#
# The four `spacing_measures` are, in order: the mean distance to the nearest neighbour over its
# standard deviation; that mean over its value in a Poisson process; the effective radius; and the
# packing factor, which is the density over the greatest that is possible for points that are at
# least the effective radius apart.
#
# The *profile* is the density of other points at each distance from a point. The *dead space* at a
# distance r is the volume within r less Ripley's K(r). Times the density, it is the number of
# neighbours that a point lacks. It grows until the profile reaches the mean density, and its peak
# there is the volume of the ball with the effective radius.
#
# The stationary `process` is the fitted model with no edge and no trend. `simulate(k)` simulates
# its k-th draw in its `window`, a box that is twice as long as it is wide, with the types' numbers
# as marks. It also has each draw's parameter `values` and `intensities` before deletion, and the
# types' rough `densities` of survivors. `fitted` is one pattern `X` of a fit, or one type of that
# pattern, with its `model` and `intensity`. `details` is what a fit holds besides its draws, such
# as its patterns and models.

# The density of the closest packing of points that are one unit apart, by dimension.
closest_packing <- c(1, 2 / sqrt(3), sqrt(2))

# The data's profile has up to this many rings, of this width in mean spacings.
profile_rings <- 15
ring_width <- 0.2

# A simulated profile ends no further out than where a point has about this many neighbours of its
# type.
most_profile_neighbours <- 30

# A simulated box is measured only if each of its halves has at least this many points of the type.
fewest_measured_points <- 10

dead_space <- function(X, r) volume_within(r, dimension(X$window)) - ripley_k(X, r)

# The four measures of a pattern, given its peak `dead_space`, but with that volume in place of the
# effective radius. Simulations are averaged in this form, since their noise has a mean of zero in
# the volume, and not in the radius.
measure_pattern <- function(X, dead_space) {
  axes <- dimension(X$window)
  density <- X$n / window_volume(X$window)
  nearest <- nearest_moments(X)
  poisson_mean <- gamma(1 + 1 / axes) * ball_radius(1 / density, axes)
  packing <- density * dead_space / ball_volume(axes) / closest_packing[axes]
  c(nearest[["mean"]] / c(nearest[["sd"]], poisson_mean), dead_space, packing)
}

# Turns a matrix with a row from `measure_pattern()` for each pattern into the `spacing_measures`.
as_measures <- function(values, axes) {
  values[, 3:4] <- pmax(values[, 3:4], 0)
  values[, 3] <- ball_radius(values[, 3], axes)
  values
}

# The four measures of the data. K is evaluated at `steps` distances in each ring of the profile.
observed_spacing <- function(X) {
  if (X$n < 3) {
    return(rep(NA_real_, length(spacing_measures)))
  }
  steps <- 200
  r <- ring_width * mean_spacing(list(X)) * seq(0, profile_rings * steps) / steps
  # The edge corrections fail for pairs that span most of the window.
  dead <- dead_space(X, r[r <= min(frame_sides(X$window)) / 2])
  ring_ends <- c(seq(1, length(dead), by = steps), length(dead))
  # The peak is sought up to the end of the first ring over which the dead space falls.
  last <- c(ring_ends[-1][diff(dead[ring_ends]) < 0], length(dead))[1]
  drop(as_measures(rbind(measure_pattern(X, max(dead[seq_len(last)]))), dimension(X$window)))
}

# For each type of a pattern, a matrix with a row for each draw and a column for each measure.
spacing_draws <- function(fit, details, fitted) {
  process <- stationary_process(fit, details, fitted)
  axes <- dimension(process$window)
  types <- unname(fitted_types(fitted))
  # For each type and draw, the distance up to which the peak is sought. The dead space peaks within
  # the reach of the repulsion, beyond which next to nothing is deleted.
  ends <- lapply(seq_along(types), function(type) {
    pmin(
      pair_reach(fitted, process$values, type, type),
      ball_radius(most_profile_neighbours / process$densities[type], axes),
      frame_sides(process$window)[1] / 4
    )
  })
  half <- new_window(rep(list(c(0, frame_sides(process$window)[1] / 2)), axes))
  of_draw <- function(index) {
    X <- process$simulate(index)
    by_type <- points_by_type(factor(X$marks, seq_along(types)), X$n)
    of_type <- function(rows, end) {
      measure_halves(subset_points(points_of(X), rows), half, end[index])
    }
    Map(of_type, by_type, ends)
  }
  by_draw <- lapply(seq_len(stationary_draws), of_draw)
  lapply(seq_along(types), function(type) {
    halves <- simplify2array(lapply(by_draw, `[[`, type))
    predictors <- spacing_predictors(types[[type]], process)
    as_measures(apply(halves, 1, without_noise, predictors), axes)
  })
}

# `measure_pattern()` for each half of a simulated box, as two columns. `half` is the window of the
# first half. Each half takes its dead space at the distance, up to `end`, where that of the other
# half peaks. The height of its own peak would be biased upwards by the noise.
measure_halves <- function(points, half, end) {
  side <- frame_sides(half)[1]
  is_far <- points$x > side
  if (min(sum(is_far), sum(!is_far)) < fewest_measured_points) {
    return(matrix(NA_real_, length(spacing_measures), 2))
  }
  points$x <- points$x - side * is_far
  patterns <- lapply(list(!is_far, is_far), function(rows) {
    new_pattern(subset_points(points, rows), half)
  })
  dead <- lapply(patterns, dead_space, end * (0:400) / 400)
  peaks <- mapply(`[`, dead, rev(lapply(dead, which.max)))
  mapply(measure_pattern, patterns, peaks)
}

# The regressors that most decide one type's spacing, with a row for each draw: the logs of its own
# and the total intensity before deletion, and normal scores of its repulsion's reach, probability
# of deletion, area weighted by that probability, and rate of decay. `draw_terms` has the ranks of
# those four among the draws, scaled to (-0.5, 0.5).
spacing_predictors <- function(fitted, process) {
  intensities <- cbind(process$intensities[, type_index(fitted)], rowSums(process$intensities))
  cbind(log(intensities), stats::qnorm(0.5 + kernel_regressors(fitted, process$values)$draw_terms))
}

# The draws of one measure, with the noise of simulation taken out of their spread. `halves` has two
# rows of independent estimates, and a column for each draw. Their mean is regressed on the
# `predictors`. The fitted values and the residuals are each shrunk until their sum of squares has
# lost what the noise adds to it, as in constrained empirical Bayes. The residuals are dropped
# unless an F test finds more in them than noise, since the noise is only estimated. All is NA if
# over 2.5% of the draws have no estimate.
without_noise <- function(halves, predictors) {
  estimates <- colMeans(halves)
  known <- is.finite(estimates)
  if (mean(known) < 0.975) {
    return(rep(NA_real_, length(estimates)))
  }
  # The variance of the noise in the mean of two halves.
  noise <- mean((halves[1, known] - halves[2, known])^2) / 4
  centre <- mean(estimates[known])
  regression <- stats::lm.fit(cbind(1, predictors)[known, ], estimates[known] - centre)
  shrink <- function(part, degrees) {
    part * sqrt(max(0, 1 - degrees * noise / max(sum(part^2), .Machine$double.xmin)))
  }
  # The centred fitted values have `rank - 1` degrees of freedom of noise. One of those is left in,
  # to stand for the error of the overall mean.
  explained <- shrink(regression$fitted.values, max(0, regression$rank - 2))
  degrees <- regression$df.residual
  has_signal <- sum(regression$residuals^2) > degrees * noise * stats::qf(0.99, degrees, sum(known))
  unexplained <- if (has_signal) shrink(regression$residuals, degrees) else 0
  replace(NA * estimates, known, centre + explained + unexplained)
}
