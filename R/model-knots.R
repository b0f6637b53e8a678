# An estimated shape: a linear spline with free knots, which says how the probability of deletion
# falls with distance.
#
# The spline is 1 up to the first of four knots. It then falls by a quarter to each later knot, and
# by a last quarter to reach 0 at the radius. The probability of deletion is `prob` times the
# spline, but is 1 within the distance `core`. `draws` is a data frame with a row for each draw, and
# the columns `radius`, `prob`, `core` and `knot1` to `knot4`.
#
# Under the prior the knots are uniform points below the radius, in order. Each parameter is one
# knot's distance as a fraction of the next one's, or for the last knot of the radius. These
# fractions are then independent, and the kth is Beta(k, 1).

knot_names <- paste0("knot", 1:4)

knot_priors <- function() stats::setNames(lapply(seq_along(knot_names), prior_beta, 1), knot_names)

# Whether a repulsion has an estimated shape.
is_estimated <- function(repulsion) knot_names[1] %in% names(repulsion$priors)

is_knot <- function(names) names %in% knot_names

# A matrix of distances with a column for each knot and then the radius, from a data frame of draws.
knot_distances <- function(draws) {
  nearer <- function(fraction, further) cbind(fraction * further[, 1], further)
  unname(Reduce(nearer, draws[knot_names], cbind(draws$radius), right = TRUE))
}

# The mean of `fun(from, to)` over the spline's four sloping pieces, each of which runs between
# those two distances. The spline is the mean of four ramps, where a ramp is 1 up to `from` and
# falls in a straight line to 0 at `to`.
mean_over_steps <- function(draws, fun) {
  distances <- knot_distances(draws)
  of_step <- function(k) fun(from = distances[, k], to = distances[, k + 1])
  Reduce(`+`, lapply(seq_along(knot_names), of_step)) / length(knot_names)
}

# The heights of the shape, with a row for each draw and a column for each distance.
estimated_heights <- function(draws, distances) {
  mean_over_steps(draws, function(from, to) ramp_heights(from, to, distances))
}

# For each draw, the integral of the shape over the plane outside the distance `core`, divided by
# pi.
estimated_area <- function(draws) {
  mean_over_steps(draws, function(from, to) {
    # A ramp is the mean of the discs whose radii are uniform between its ends. The fraction
    # `beyond` of those discs, with radii from `start` on, are larger than the core, and
    # `ramp_area()` is their mean squared radius.
    start <- pmin(pmax(from, draws$core), to)
    beyond <- ifelse(to > from, (to - start) / (to - from), to > draws$core)
    beyond * (ramp_area(start, to) - draws$core^2)
  })
}

# For each draw, the distance at which the probability of deletion falls to 0.5. If `prob` is
# below 0.5, the distance is the core.
half_distances <- function(draws) {
  distances <- knot_distances(draws)
  # The probability is 0.5 after this many of the sloping pieces, the last of them in part.
  steps <- length(knot_names) * pmax(0, 1 - 0.5 / draws$prob)
  at <- function(column) distances[cbind(seq_len(nrow(draws)), floor(steps) + column)]
  pmax(draws$core, (draws$prob >= 0.5) * (at(1) + steps %% 1 * (at(2) - at(1))))
}

# For `rMaternIII()`: a value for each of a kernel's `priors`. A knot is drawn from its beta prior.
# Every other parameter is fixed, and its prior holds its value.
fixed_or_drawn <- function(priors) {
  value <- function(prior) {
    if (is_fixed(prior)) prior$values else stats::rbeta(1, prior$values[[1]], prior$values[[2]])
  }
  vapply(priors, value, 0)
}
