# Calibration scenarios for trains whose repulsion varies with the earlier event's size or location.
# A train is a pattern on a line whose events are born from left to right. Simulation-based
# calibration draws parameters from the prior, simulates data from them, and checks that each true
# value is uniform in rank among the posterior draws.
#
# Each `make_*()` function simulates one data set with the plain simulator, which shares no code
# with the package. It returns the `arguments` of `matern3()` and the `truth`, a list of true values
# that are named as the fit's columns, or NULL to be called again. `all_named()` makes such names,
# as in "lambda[a]". `plain_box(15)` is the interval from 0 to 15.

# A repulsion whose log radius and logit of `prob` are linear in the log of the size. The prior on
# the radius's slope is so wide that one event's radius often extends past those of several later
# events. `...` is for `probabilistic()`.
by_size <- function(...) {
  linear_in_size <- function(mean, sd, slope_sd) {
    priors <- list(`(Intercept)` = prior_normal(mean, sd), `log(size)` = prior_normal(0, slope_sd))
    varying(~ log(size), priors)
  }
  probabilistic(linear_in_size(0, 0.3, 1.5), linear_in_size(0.5, 0.8, 1.5), ...)
}

# Draws the four coefficients from `by_size()`'s prior, for each of `count` pairs of types.
draw_by_size <- function(count = 1) {
  list(
    `radius:(Intercept)` = rnorm(count, 0, 0.3), `radius:log(size)` = rnorm(count, 0, 1.5),
    `prob:(Intercept)` = rnorm(count, 0.5, 0.8), `prob:log(size)` = rnorm(count, 0, 1.5)
  )
}

# The simulator's kernel for the `drawn` coefficients, with symmetric pairs of up to two types. It
# gives the radius of each of the `older` survivors, and its probability of deleting a newborn of
# this `type`. `factor` multiplies the radii, and `...` has further parameters.
kernel_by_size <- function(drawn, factor = 1, ...) {
  function(older, type) {
    pair <- older$type + type - 1
    linear <- function(k) drawn[[k]][pair] + drawn[[k + 1]][pair] * log(older$size)
    list(radius = factor * exp(linear(1)), prob = plogis(linear(3)), ...)
  }
}

# A train of two types, whose kernels have a known shape, hard core and decay with age.
make_typed_sized_train <- function(window = plain_box(15)) {
  drawn <- draw_by_size(3)
  lambda <- rgamma(2, 8, 6)
  kernel <- kernel_by_size(drawn, shape = ring_shape, core = 0.1, decay = 0.5)
  X <- simulate_marked_plainly(lambda, kernel, window, train = TRUE)
  repulsion <- by_size(shape = ring_shape, core = 0.1, decay = 0.5)
  model <- list(X[names(X) != "time"], multitype(repulsion, repulsion), prior_gamma(8, 6))
  by_type <- list(lambda = lambda, n_thinned = attr(X, "n_thinned"))
  list(
    arguments = c(model, list(window = window, times = "position")),
    truth = c(all_named(drawn, c("a,a", "a,b", "b,b")), all_named(by_type, c("a", "b")))
  )
}

# Three trains, each with its own factor on the radii.
make_sized_trains <- function(window = plain_box(10)) {
  drawn <- draw_by_size()
  sdlog <- rgamma(1, 6, 30)
  deviations <- rnorm(3, 0, sdlog)
  lambda <- rgamma(3, 8, 3)
  X <- lapply(1:3, function(k) {
    kernel <- kernel_by_size(drawn, exp(deviations[k]))
    simulate_marked_plainly(lambda[k], kernel, window, train = TRUE)
  })
  by_train <- list(
    lambda = lambda, n_thinned = sapply(X, attr, "n_thinned"), radius_deviation = deviations
  )
  list(
    arguments = list(
      lapply(X, `[`, c("x", "size")), by_size(), prior_gamma(8, 3), window = window,
      times = "position", pooling = "hierarchical", radius_sdlog = prior_gamma(6, 30)
    ),
    truth = c(drawn, all_named(by_train, 1:3), radius_sdlog = sdlog)
  )
}

# A renewal train, in which only the last survivor deletes, recorded with missed and spurious
# events. The radius follows a covariate and not a mark, since the model gives a missed event the
# marks of a recorded one, which no simulator can do beforehand. The fit takes a missed event's
# covariate from a grid of pixels, so the covariate steps only at the borders of those pixels.
make_varying_record <- function(window = plain_box(12)) {
  stripe <- function(x) floor(x / 1.2) %% 2
  truth <- list(
    lambda = rgamma(1, 8, 4), `radius:stripe` = rnorm(1, 2, 0.3), prob = rbeta(1, 8, 2),
    detection = rbeta(1, 6, 3), spurious = rgamma(1, 3, 15)
  )
  kernel <- function(older, type) {
    radius <- exp(-1.2 + truth$`radius:stripe` * stripe(older$x))
    list(radius = radius, prob = truth$prob, last = TRUE)
  }
  true <- simulate_marked_plainly(truth$lambda, kernel, window, train = TRUE)
  records <- record_plainly(true["x"], truth, window, 0)
  if (nrow(records) < 3 || length(unique(stripe(records$x))) < 2) {
    return(NULL)
  }
  radius <- varying(~stripe, list(`(Intercept)` = -1.2, stripe = prior_normal(2, 0.3)))
  counts <- list(
    n_thinned = attr(true, "n_thinned"), n_missed = attr(records, "n_missed"),
    n_spurious = sum(records$is_spurious)
  )
  list(
    arguments = list(
      records$x, probabilistic(radius, prior_beta(8, 2), memory = "last"), prior_gamma(8, 4),
      window = window, times = "position",
      observation = imperfect(detection = prior_beta(6, 3), spurious = prior_gamma(3, 15))
    ),
    truth = c(truth, counts)
  )
}

# Each scenario has a sampler, the number of iterations between kept draws, a function that
# simulates data, and the fraction of the long run's replicates that it gets.
varying_train_scenarios <- function() {
  list(
    `sizes in a hierarchy of trains` = model_scenario("auto", 5, make_sized_trains, 0.2),
    `sizes and types in a train` = model_scenario("auto", 4, make_typed_sized_train, 0.2),
    `a covariate in the record of a train` = model_scenario("auto", 20, make_varying_record, 0.2)
  )
}
