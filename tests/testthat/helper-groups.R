# Calibration scenarios for four patterns in two groups, which differ in their intensity and, if it
# `varies`, in their radius. `slope` says whether the intensity falls along x, with a slope that is
# "shared" or each pattern's "own".

# The arguments of `matern3()` that give the model and its prior.
group_model <- function(pooling, varies, slope) {
  is_tiered <- pooling == "hierarchical"
  priors <- list(`(Intercept)` = prior_normal(0.6, 0.3), groupb = prior_normal(0, 0.4))
  if (slope != "none") priors$x <- prior_uniform(-0.3, 0)
  effects <- list(`(Intercept)` = prior_normal(-0.4, 0.3), groupb = prior_normal(0, 0.4))
  radius <- if (varies) varying(~group, effects) else prior_lognormal(-0.4, 0.3)
  intercept_sd <- if (is_tiered) prior_gamma(6, 20)
  list(
    probabilistic(radius, prior_beta(3, 1.5)),
    loglinear(priors, shared = slope == "shared", intercept_sd = intercept_sd),
    data = data.frame(group = c("a", "a", "b", "b")), pooling = pooling,
    radius_sdlog = if (is_tiered) prior_gamma(6, 30)
  )
}

# A draw from `group_model()`'s prior: its `truth` by column, and each pattern's level, radius and
# slope.
draw_groups <- function(pooling, varies, slope) {
  group <- c(0, 0, 1, 1)
  is_tiered <- pooling == "hierarchical"
  truth <- list(
    `(Intercept)` = rnorm(1, 0.6, 0.3), groupb = rnorm(1, 0, 0.4), prob = rbeta(1, 3, 1.5),
    `radius:(Intercept)` = rnorm(1, -0.4, 0.3), `radius:groupb` = varies * rnorm(1, 0, 0.4),
    intercept_sd = is_tiered * rgamma(1, 6, 20), radius_sdlog = is_tiered * rgamma(1, 6, 30)
  )
  per_pattern <- list(
    x = rep_len(switch(slope, none = 0, shared = runif(1, -0.3, 0), own = runif(4, -0.3, 0)), 4),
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
    levels = exp(truth$`(Intercept)` + truth$groupb * group + per_pattern$intercept_deviation),
    radii = per_pattern$radius, slopes = per_pattern$x
  )
}

make_groups <- function(pooling, varies = TRUE, slope = "none", window = spatstat.geom::square(3),
                        ...) {
  function() {
    drawn <- draw_groups(pooling, varies, slope)
    observe <- function(lambda, radius, slope) {
      parameters <- list(lambda = lambda, radius = radius, prob = drawn$truth$prob)
      observe_plainly(parameters, window, function(x, ...) exp(slope * x), ...)
    }
    made <- Map(observe, drawn$levels, drawn$radii, drawn$slopes)
    X <- lapply(made, `[[`, "X")
    if (varies && min(vapply(X, function(one) NROW(if (is.matrix(one)) one else one$x), 0)) == 0) {
      return(NULL)
    }
    formula <- if (slope == "none") X ~ group else X ~ group + x
    list(
      arguments = c(formula, group_model(pooling, varies, slope), made[[1]]$settings),
      truth = c(drawn$truth, by_pattern("n_thinned", sapply(made, `[[`, "n_thinned")))
    )
  }
}

group_scenarios <- function() {
  auto <- function(thin, make, fraction = 0.3) trend_scenario("auto", thin, make, fraction)
  one_radius <- function(pooling, ...) make_groups(pooling, FALSE, ...)
  list(
    `groups` = auto(8, make_groups("shared")),
    `groups, hierarchical` = auto(8, make_groups("hierarchical"), 0.5),
    `groups, hierarchical` = trend_scenario("gibbs", 50, make_groups("hierarchical"), 0.2),
    `groups, hierarchical` = trend_scenario("collapsed", 8, make_groups("hierarchical"), 0.15),
    `groups with one radius, and a shared slope` = auto(6, one_radius("shared", "shared"), 0.1),
    `groups with a slope each, hierarchical` = auto(6, one_radius("hierarchical", "own"), 0.1),
    `groups of trains` = auto(20, one_radius("hierarchical", window = plain_box(10), train = TRUE))
  )
}
