# The measures of `spacing()`, for the data and for the draws of the stationary process.
#
# The *dead space* at a distance r is the volume within r less K(r). Times the density, it is the
# number of neighbours that a point lacks. It grows until the density recovery profile reaches the
# mean density, and its peak there is the volume of the ball with the effective radius.
#
# The stationary `process` is the fitted model with no edge and no trend, which is simulated in a
# box. `fitted` is one pattern of a fit, or one type of that pattern, with its model.

# The density of the closest packing of points that are one unit apart, by dimension.
closest_packing <- c(1, 2 / sqrt(3), sqrt(2))

# The data's profile has this many rings, of this width in mean spacings.
profile_rings <- 15
ring_width <- 0.2

# A simulated profile ends before a point has this many neighbours.
most_profile_neighbours <- 30

# A simulated half of a box needs this many points of a type.
fewest_measured_points <- 10

dead_space <- function(X, r) volume_within(r, dimension(X$window)) - ripley_k(X, r)

# The four measures of a pattern with some dead space, but with that space in place of the effective
# radius. The noise of a simulation has a mean of zero in the volume, and not in the radius.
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

observed_spacing <- function(X) {
  if (X$n < 3) {
    return(rep(NA_real_, length(spacing_measures)))
  }
  steps <- 200
  r <- ring_width * mean_spacing(list(X)) * seq(0, profile_rings * steps) / steps
  # The edge corrections fail for pairs that span most of the window.
  dead <- dead_space(X, r[r <= min(frame_sides(X$window)) / 2])
  ring_ends <- c(seq(1, length(dead), by = steps), length(dead))
  last <- c(ring_ends[-1][diff(dead[ring_ends]) < 0], length(dead))[1]
  drop(as_measures(rbind(measure_pattern(X, max(dead[seq_len(last)]))), dimension(X$window)))
}

# For each type of a pattern, a matrix with a row for each draw and a column for each measure.
spacing_draws <- function(fit, details, fitted) {
  process <- stationary_process(fit, details, fitted)
  axes <- dimension(process$window)
  types <- unname(fitted_types(fitted))
  # The dead space peaks within the kernel's reach.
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

# `measure_pattern()` for each half of a simulated box, as two columns. Each half takes its dead
# space at the distance, up to `end`, where that of the other half peaks. The height of its own peak
# would be biased upwards by the noise.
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

# What most decides one type's spacing, with a row for each draw: the logs of its own and the total
# primary intensity, and normal scores of its kernel's parameters.
spacing_predictors <- function(fitted, process) {
  intensities <- cbind(process$intensities[, type_index(fitted)], rowSums(process$intensities))
  cbind(log(intensities), stats::qnorm(0.5 + kernel_terms(fitted, process$values)$draw_terms))
}

# The draws of one measure without the noise of simulation. `halves` has two rows of independent
# estimates, and a column for each draw. Their mean is split by regression into fitted values and
# residuals, and each part is shrunk until its sum of squares has lost what the noise adds to it, as
# in constrained empirical Bayes. The fitted values keep the error of the overall mean. The
# residuals are dropped unless an F test finds more in them than noise, since the noise is only
# estimated.
without_noise <- function(halves, predictors) {
  estimates <- colMeans(halves)
  known <- is.finite(estimates)
  if (mean(known) < 0.975) {
    return(rep(NA_real_, length(estimates)))
  }
  noise <- mean((halves[1, known] - halves[2, known])^2) / 4
  centre <- mean(estimates[known])
  regression <- stats::lm.fit(cbind(1, predictors)[known, ], estimates[known] - centre)
  shrink <- function(part, degrees) {
    part * sqrt(max(0, 1 - degrees * noise / max(sum(part^2), .Machine$double.xmin)))
  }
  explained <- shrink(regression$fitted.values, max(0, regression$rank - 2))
  degrees <- regression$df.residual
  has_signal <- sum(regression$residuals^2) > degrees * noise * stats::qf(0.99, degrees, sum(known))
  unexplained <- if (has_signal) shrink(regression$residuals, degrees) else 0
  replace(NA * estimates, known, centre + explained + unexplained)
}
