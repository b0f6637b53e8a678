# Calibration scenarios for trains whose repulsion varies with the size of the earlier event.

# The log radius and the logit of `prob` are linear in the log of the size. The slope of the radius
# is so wide that a long shadow often outlasts the shadows of several later events.
by_size <- function(...) {
  linear_in_size <- function(mean, sd, slope_sd) {
    priors <- list(`(Intercept)` = prior_normal(mean, sd), `log(size)` = prior_normal(0, slope_sd))
    varying(~ log(size), priors)
  }
  probabilistic(linear_in_size(0, 0.3, 1.5), linear_in_size(0.5, 0.8, 1.5), ...)
}

# A draw from `by_size()`'s prior for each of `count` pairs of types, by column.
draw_by_size <- function(count = 1) {
  list(
    `radius:(Intercept)` = rnorm(count, 0, 0.3), `radius:log(size)` = rnorm(count, 0, 1.5),
    `prob:(Intercept)` = rnorm(count, 0.5, 0.8), `prob:log(size)` = rnorm(count, 0, 1.5)
  )
}

# The kernel for `simulate_marked_plainly()`, with symmetric pairs of up to two types. `factor`
# multiplies the radii.
kernel_by_size <- function(drawn, factor = 1, ...) {
  function(older, type) {
    pair <- older$type + type - 1
    linear <- function(k) drawn[[k]][pair] + drawn[[k + 1]][pair] * log(older$size)
    list(radius = factor * exp(linear(1)), prob = plogis(linear(3)), ...)
  }
}

# Two types, with a shape, a core and a decay.
make_typed_sized_train <- function(window = plain_box(15)) {
  drawn <- draw_by_size(3)
  lambda <- rgamma(2, 8, 6)
  kernel <- kernel_by_size(drawn, shape = ring_shape, core = 0.1, decay = 0.5)
  X <- simulate_marked_plainly(lambda, kernel, window, train = TRUE)
  repulsion <- by_size(shape = ring_shape, core = 0.1, decay = 0.5)
  model <- list(X[names(X) != "time"], multitype(repulsion, repulsion), prior_gamma(8, 6))
  levels <- list(lambda = lambda, n_thinned = attr(X, "n_thinned"))
  list(
    arguments = c(model, list(window = window, times = "position")),
    truth = c(all_named(drawn, c("a,a", "a,b", "b,b")), all_named(levels, c("a", "b")))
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

# A renewal train with missed and spurious events. The radius follows a covariate, since the model
# gives a missed event the marks of a recorded one, which no simulator can do beforehand. The
# covariate steps at the borders of the pixels from which missed events take it.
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

varying_train_scenarios <- function() {
  list(
    `sizes in a hierarchy of trains` = trend_scenario("auto", 5, make_sized_trains, 0.2),
    `sizes and types in a train` = trend_scenario("auto", 4, make_typed_sized_train, 0.2),
    `a covariate in the record of a train` = trend_scenario("auto", 20, make_varying_record, 0.2)
  )
}
