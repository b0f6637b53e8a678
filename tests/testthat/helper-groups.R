# Calibration scenarios for four patterns in two groups, a and b, which differ in their intensity
# and, if it `varies`, in their radius. Simulation-based calibration draws parameters from the
# prior, simulates data from them, and checks that each true value is uniform in rank among the
# posterior draws.
#
# `pooling` is as in `matern3()`: under "hierarchical" each pattern also has a random deviation in
# its log intensity and in its log radius. `slope` says whether the log intensity falls along x. It
# is "none", "shared" by the patterns, or "separate" for each.

# The arguments of `matern3()` that give the model and its prior.
group_model <- function(pooling, varies, slope) {
  is_hierarchical <- pooling == "hierarchical"
  priors <- list(`(Intercept)` = prior_normal(0.6, 0.3), groupb = prior_normal(0, 0.4))
  if (slope != "none") priors$x <- prior_uniform(-0.3, 0)
  effects <- list(`(Intercept)` = prior_normal(-0.4, 0.3), groupb = prior_normal(0, 0.4))
  radius <- if (varies) varying(~group, effects) else prior_lognormal(-0.4, 0.3)
  intercept_sd <- if (is_hierarchical) prior_gamma(6, 20)
  list(
    probabilistic(radius, prior_beta(3, 1.5)),
    loglinear(priors, shared = slope == "shared", intercept_sd = intercept_sd),
    data = data.frame(group = c("a", "a", "b", "b")), pooling = pooling,
    radius_sdlog = if (is_hierarchical) prior_gamma(6, 30)
  )
}

# A draw from `group_model()`'s prior. Returns each pattern's intensity at x = 0 (`baselines`),
# radius and slope, and the `truth`. That is a list of true values that are named as a fit's
# columns, such as "radius[2]". It covers every variant of the model, and only the columns of the
# fit are used.
draw_groups <- function(pooling, varies, slope) {
  group <- c(0, 0, 1, 1)
  is_hierarchical <- pooling == "hierarchical"
  truth <- list(
    `(Intercept)` = rnorm(1, 0.6, 0.3), groupb = rnorm(1, 0, 0.4), prob = rbeta(1, 3, 1.5),
    `radius:(Intercept)` = rnorm(1, -0.4, 0.3), `radius:groupb` = varies * rnorm(1, 0, 0.4),
    intercept_sd = is_hierarchical * rgamma(1, 6, 20),
    radius_sdlog = is_hierarchical * rgamma(1, 6, 30)
  )
  per_pattern <- list(
    x = rep_len(
      switch(slope, none = 0, shared = runif(1, -0.3, 0), separate = runif(4, -0.3, 0)), 4
    ),
    intercept_deviation = rnorm(4, 0, truth$intercept_sd),
    radius_deviation = rnorm(4, 0, truth$radius_sdlog)
  )
  log_radius <- truth$`radius:(Intercept)`
  per_pattern$radius <-
    exp(log_radius + truth$`radius:groupb` * group + per_pattern$radius_deviation)
  list(
    truth = c(
      truth, all_named(per_pattern, 1:4),
      x = per_pattern$x[1], radius = per_pattern$radius[1], radius_meanlog = log_radius
    ),
    baselines = exp(truth$`(Intercept)` + truth$groupb * group + per_pattern$intercept_deviation),
    radii = per_pattern$radius, slopes = per_pattern$x
  )
}

# Returns a function that simulates the four patterns, and gives the `arguments` of `matern3()` and
# the `truth`. It gives NULL, to be called again, if the radius varies and a pattern is empty. `...`
# is for `observe_plainly()`, which simulates a pattern without the package's code, and gives the
# `settings` of `matern3()` that say how it was observed.
make_groups <- function(pooling, varies = TRUE, slope = "none", window = spatstat.geom::square(3),
                        ...) {
  function() {
    drawn <- draw_groups(pooling, varies, slope)
    observe <- function(lambda, radius, slope) {
      parameters <- list(lambda = lambda, radius = radius, prob = drawn$truth$prob)
      observe_plainly(parameters, window, function(x, ...) exp(slope * x), ...)
    }
    made <- Map(observe, drawn$baselines, drawn$radii, drawn$slopes)
    X <- lapply(made, `[[`, "X")
    count_points <- function(pattern) NROW(if (is.matrix(pattern)) pattern else pattern$x)
    if (varies && min(vapply(X, count_points, 0)) == 0) {
      return(NULL)
    }
    formula <- if (slope == "none") X ~ group else X ~ group + x
    list(
      arguments = c(formula, group_model(pooling, varies, slope), made[[1]]$settings),
      truth = c(drawn$truth, by_pattern("n_thinned", sapply(made, `[[`, "n_thinned")))
    )
  }
}

# Each scenario has a sampler, the number of iterations between kept draws (`thin`), a function from
# `make_groups()`, and the `fraction` of the long run's replicates that it gets. A train is a
# pattern on a line whose events are born from left to right. Here that line is the interval from 0
# to 10.
group_scenarios <- function() {
  auto <- function(thin, make, fraction = 0.3) model_scenario("auto", thin, make, fraction)
  one_radius <- function(pooling, ...) make_groups(pooling, FALSE, ...)
  list(
    `groups` = auto(8, make_groups("shared")),
    `groups, hierarchical` = auto(8, make_groups("hierarchical"), 0.5),
    `groups, hierarchical` = model_scenario("gibbs", 50, make_groups("hierarchical"), 0.2),
    `groups, hierarchical` = model_scenario("collapsed", 8, make_groups("hierarchical"), 0.15),
    `groups with one radius, and a shared slope` = auto(6, one_radius("shared", "shared"), 0.1),
    `groups with a slope each, hierarchical` = auto(6, one_radius("hierarchical", "separate"), 0.1),
    `groups of trains` = auto(20, one_radius("hierarchical", window = plain_box(10), train = TRUE))
  )
}
