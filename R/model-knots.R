# An estimated shape: a linear spline with free knots, which falls from 1 to 0 in equal steps.
#
# The knots are uniform points below the radius, in order. Each parameter is one knot's distance as
# a fraction of the next one's, and these fractions are then independent, with beta distributions.
#
# The shape says how the probability of deletion falls with distance. A kernel's `core` is the
# distance within which deletion is certain.

knot_names <- paste0("knot", 1:4)

knot_priors <- function() stats::setNames(lapply(seq_along(knot_names), prior_beta, 1), knot_names)

is_estimated <- function(repulsion) knot_names[1] %in% names(repulsion$priors)

is_knot <- function(names) names %in% knot_names

# A matrix of distances with a column for each knot and then the radius, from a data frame of draws.
knot_distances <- function(draws) {
  nearer <- function(fraction, further) cbind(fraction * further[, 1], further)
  unname(Reduce(nearer, draws[knot_names], cbind(draws$radius), right = TRUE))
}

# The mean of `fun(from, to)` over the spline's steps, where a step falls between those distances.
mean_over_steps <- function(draws, fun) {
  distances <- knot_distances(draws)
  of_step <- function(k) fun(from = distances[, k], to = distances[, k + 1])
  Reduce(`+`, lapply(seq_along(knot_names), of_step)) / length(knot_names)
}

# The heights of the shape, with a row for each draw and a column for each distance.
estimated_heights <- function(draws, distances) {
  mean_over_steps(draws, function(from, to) ramp_heights(from, to, distances))
}

# The integral of the shape over the plane beyond the core, divided by pi.
estimated_area <- function(draws) {
  mean_over_steps(draws, function(from, to) {
    start <- pmin(pmax(from, draws$core), to)
    beyond <- ifelse(to > from, (to - start) / (to - from), to > draws$core)
    beyond * (ramp_area(start, to) - draws$core^2)
  })
}

# For each draw, the distance at which the probability of deletion falls to a half. If `prob` is
# below a half, the distance is the core.
half_distances <- function(draws) {
  distances <- knot_distances(draws)
  steps <- length(knot_names) * pmax(0, 1 - 0.5 / draws$prob)
  at <- function(column) distances[cbind(seq_len(nrow(draws)), floor(steps) + column)]
  pmax(draws$core, (draws$prob >= 0.5) * (at(1) + steps %% 1 * (at(2) - at(1))))
}

# For `rMaternIII()`: a value for each prior. The knots are drawn, and all other priors are fixed.
fixed_or_drawn <- function(priors) {
  value <- function(prior) {
    if (is_fixed(prior)) prior$values else stats::rbeta(1, prior$values[[1]], prior$values[[2]])
  }
  vapply(priors, value, 0)
}
