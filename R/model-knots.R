# An estimated shape: a linear spline with free knots, which falls from 1 to 0 in equal steps.
#
# The knots are uniform points below the radius, in order. Each parameter is one knot's distance as
# a share of the next one's, and these shares are then independent, with beta distributions.

knot_names <- paste0("knot", 1:4)

knot_priors <- function() stats::setNames(lapply(seq_along(knot_names), prior_beta, 1), knot_names)

is_estimated <- function(repulsion) knot_names[1] %in% names(repulsion$priors)

is_knot <- function(kinds) kinds %in% knot_names

# A column for each knot and then the radius, from a data frame `x` of draws.
knot_distances <- function(x) {
  nearer <- function(share, further) cbind(share * further[, 1], further)
  unname(Reduce(nearer, x[knot_names], cbind(x$radius), right = TRUE))
}

# The mean over the steps of a function of the distances `from` which and `to` which one falls.
over_steps <- function(x, fun) {
  distances <- knot_distances(x)
  of_step <- function(k) fun(from = distances[, k], to = distances[, k + 1])
  Reduce(`+`, lapply(seq_along(knot_names), of_step)) / length(knot_names)
}

# By draw and by distance.
estimated_heights <- function(x, distances) {
  over_steps(x, function(from, to) ramp_heights(from, to, distances))
}

# The integral of the shape over the plane beyond the core, over pi.
estimated_area <- function(x) {
  over_steps(x, function(from, to) {
    start <- pmin(pmax(from, x$core), to)
    beyond <- ifelse(to > from, (to - start) / (to - from), to > x$core)
    beyond * (ramp_area(start, to) - x$core^2)
  })
}

# Where the probability of deletion falls to a half. If it is always lower, that is the core.
half_distances <- function(x) {
  distances <- knot_distances(x)
  steps <- length(knot_names) * pmax(0, 1 - 0.5 / x$prob)
  at <- function(column) distances[cbind(seq_len(nrow(x)), floor(steps) + column)]
  pmax(x$core, (x$prob >= 0.5) * (at(1) + steps %% 1 * (at(2) - at(1))))
}

# For `rMaternIII()`: the value of each of some priors, which are fixed but for those of any knots.
fixed_or_drawn <- function(priors) {
  value <- function(prior) {
    if (is_fixed(prior)) prior$values else stats::rbeta(1, prior$values[[1]], prior$values[[2]])
  }
  vapply(priors, value, 0)
}
