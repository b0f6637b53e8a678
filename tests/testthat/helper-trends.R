# Calibration scenarios for trends and for several patterns. Each has its own sampler.

# Each repulsion with its priors, and a function that draws from them.
plain_repulsions <- function() {
  lapply(rectangle_scenarios(), function(scenario) {
    list(prior = scenario$repulsion, draw = function() scenario$draw()[-1])
  })
}

# `make` gives the arguments of a fit; its `truth` by column; and perhaps a `probe`, which is the
# true primary intensity at `probe_location`, or the true `times` with `traits` of the points, or
# the `unseen` survivors in a band with the `locations` of the points. Only the unseen survivors in
# any box of `surroundings` then count. Hidden `types` come with their `points`. `make` gives NULL
# for data that the scenario leaves out, and conditioning on the data leaves the ranks uniform.
trend_scenario <- function(sampler, thin, make, fraction = 0.3) {
  list(sampler = sampler, thin = thin, make = make, fraction = fraction, ranks = trend_ranks)
}

probe_location <- list(x = 1.5, y = 1, z = 0.5)

trend_ranks <- function(scenario) {
  made <- until_valid(scenario$make, Negate(is.null))
  fit <- do.call(calibration_fit, c(list(scenario, scenario$thin), made$arguments))
  sample <- as.list(as.data.frame(as.matrix(fit)))
  if (!is.null(made$probe)) {
    made$truth$probe <- made$probe
    sample$probe <- intensity_draws_at(fit, probe_location)
  }
  if (!is.null(made$times)) {
    # A fault in the order of birth shows in the types and the sizes of the older points.
    summaries <- function(times) cbind(rowSums(times), times %*% (made$traits - mean(made$traits)))
    made$truth[c("sum of times", "their tilt")] <- summaries(t(made$times))
    sample[c("sum of times", "their tilt")] <- asplit(summaries(latent(fit)), 2)
  }
  if (!is.null(made$types)) {
    summaries <- type_summaries(made$types, made$points)
    made$truth[names(summaries)] <- summaries
    sample[names(summaries)] <- asplit(sapply(type_draws_of(fit), type_summaries, made$points), 1)
  }
  if (!is.null(made$arguments$band) && !is.null(made$unseen)) {
    # The other quantities feel a fault in the band only faintly.
    of_band <- function(unseen) {
      if (!is.null(made$surroundings)) {
        unseen <- unseen[plain_inside(unseen, made$surroundings), , drop = FALSE]
      }
      distances <- as.matrix(dist(rbind(unseen, made$locations)))
      across <- distances[seq_len(nrow(unseen)), nrow(unseen) + seq_len(nrow(made$locations))]
      c(nrow(unseen), sum(exp(-(across / 0.5)^2)))
    }
    names <- c("unseen survivors", "their closeness to the points")
    made$truth[names] <- of_band(made$unseen)
    sample[names] <- asplit(vapply(unseen_draws(fit), of_band, numeric(2)), 1)
  }
  mapply(scaled_rank, made$truth[names(sample)], sample)
}

# The locations of the survivors beyond an open edge, of all types, as a matrix for each draw.
unseen_draws <- function(fit) {
  details <- attr(fit, "matern3")
  fitted <- matern3:::fitted_pattern_at(details, 1)
  centre <- unlist(fitted$layout$centre)
  lapply(matern3:::pattern_snapshots(fit, details, fitted), function(state) {
    unseen <- unlist(lapply(state$types, `[[`, "unseen"))
    locations <- matrix(unseen, length(centre) + 2)[seq_along(centre), , drop = FALSE]
    t(locations * fitted$layout$scale + centre)
  })
}

intensity_draws_at <- function(fit, point) {
  details <- attr(fit, "matern3")
  fitted <- matern3:::fitted_pattern_at(details, 1)
  at <- matern3:::intensity_at(fitted$intensity, point, fitted$layout, FALSE)
  draws <- matern3:::pattern_draws(fit, details, fitted, seq_len)
  names(draws) <- vapply(draws, `[[`, 0, "row")
  vapply(draws, function(draw) at(draw, list(seed = runif(1, 0, 1e9) %/% 1, stream = 0)), 0)
}

# The covariate is a coarse image, or else the coordinate x.
make_loglinear <- function(repulsion, image = TRUE) {
  function() {
    window <- holed_polygon()
    Z <- function(x, y) x / 3 - 0.5
    if (image) {
      Z <- spatstat.geom::as.im(
        function(x, y) sin(x + y^2), spatstat.geom::Frame(window), dimyx = 7
      )
    }
    truth <- c(repulsion$draw(), `(Intercept)` = rnorm(1, 0.4, 0.4), Z = rnorm(1, 0, 0.7))
    bound <- 1.5 * abs(truth$Z)
    shape <- function(x, y) {
      exp(truth$Z * (if (image) Z[list(x = x, y = y), drop = FALSE] else Z(x, y)) - bound)
    }
    made <- simulate_plainly(c(truth, lambda = exp(truth$`(Intercept)` + bound)), window, shape)
    priors <- loglinear(list(`(Intercept)` = prior_normal(0.4, 0.4), Z = prior_normal(0, 0.7)))
    list(arguments = list(made$X ~ Z, repulsion$prior, priors), truth = c(truth, made["n_thinned"]))
  }
}

# `...` is for `observe_plainly()`.
make_gp <- function(repulsion, covariance, method, window, ...) {
  function() {
    truth <- c(
      repulsion$draw(),
      lambda_max = rgamma(1, 10, 4), gp_sd = rgamma(1, 6, 4), gp_lengthscale = rlnorm(1, 0.7, 0.25)
    )
    field <- NULL
    shape <- function(...) {
      at <- rbind(unlist(probe_location[seq_len(...length())]), cbind(...))
      field <<- plain_gp(at, truth$gp_sd, truth$gp_lengthscale, covariance)
      plogis(field[-1])
    }
    made <- observe_plainly(c(truth, lambda = truth$lambda_max), window, shape, ...)
    gp <- sigmoid_gp(
      prior_gamma(10, 4), prior_gamma(6, 4), prior_lognormal(0.7, 0.25), covariance, method
    )
    list(
      arguments = c(list(made$X, repulsion$prior, gp), made$settings),
      truth = c(truth, made["n_thinned"]),
      probe = truth$lambda_max * plogis(field[1])
    )
  }
}

different_windows <- function() {
  list(spatstat.geom::square(3), holed_polygon(), spatstat.geom::owin(c(7, 12), c(0, 2)))
}

# Patterns that take the `windows` in turn. `kernels` has the true repulsion of each.
make_patterns <- function(kernels, margin = 0, windows = different_windows()) {
  lambda <- rgamma(length(kernels), 8, 5)
  made <- Map(function(kernel, lambda, window) {
    simulate_plainly(c(kernel, lambda = lambda), window, NULL, margin)
  }, kernels, lambda, rep_len(windows, length(kernels)))
  truth <- c(by_pattern("lambda", lambda), by_pattern("n_thinned", sapply(made, `[[`, "n_thinned")))
  list(X = lapply(made, `[[`, "X"), truth = truth)
}

by_pattern <- function(name, values) {
  as.list(setNames(values, paste0(name, "[", seq_along(values), "]")))
}

make_shared <- function(repulsion) {
  function() {
    kernel <- repulsion$draw()
    made <- make_patterns(rep(list(kernel), 3))
    list(
      arguments = list(made$X, repulsion$prior, prior_gamma(8, 5)), truth = c(made$truth, kernel)
    )
  }
}

# `shared` draws the parameters that do not vary. The median radius is uniform on (0.3, 0.9).
make_hierarchical <- function(repulsion, varying, shared = list, count = 3, margin = 0,
                              windows = different_windows()) {
  draw <- function() {
    truth <- c(shared(), radius_meanlog = log(runif(1, 0.3, 0.9)), radius_sdlog = rgamma(1, 6, 20))
    c(truth, list(radii = rlnorm(count, truth$radius_meanlog, truth$radius_sdlog)))
  }
  function() {
    truth <- until_valid(draw, function(truth) all(truth$radii > truth$radius_min))
    kernel <- function(radius) {
      c(truth[intersect(names(truth), names(shared()))], setNames(list(radius), varying))
    }
    made <- make_patterns(lapply(truth$radii, kernel), margin, windows)
    settings <- list(pooling = "hierarchical", radius_sdlog = prior_gamma(6, 20))
    if (margin > 0) settings$edge <- "open"
    list(
      arguments = c(list(made$X, repulsion, prior_gamma(8, 5)), settings),
      truth = c(truth, made$truth, by_pattern(varying, truth$radii))
    )
  }
}

trend_scenarios <- function(plain = plain_repulsions(), median = prior_uniform(0.3, 0.9)) {
  discs <- function(count) {
    prob <- function() list(prob = rbeta(1, 3, 2))
    make_hierarchical(probabilistic(median, prior_beta(3, 2)), "radius", prob, count)
  }
  tiered <- list(
    hardcore = make_hierarchical(hardcore(median), "radius"),
    probabilistic = discs(3),
    softcore = make_hierarchical(
      softcore(prior_uniform(0, 0.3), median), "radius_max",
      function() list(radius_min = runif(1, 0, 0.3))
    )
  )
  gp <- function(model, covariance, method) {
    # The exact method is slow, so it gets fewer points.
    window <- holed_polygon()
    if (method == "exact") window <- window[spatstat.geom::owin(c(0, 4), c(0, 3.5))]
    make_gp(plain[[model]], covariance, method, window)
  }
  list(
    `log-linear, hardcore` = trend_scenario("gibbs", 20, make_loglinear(plain$hardcore)),
    `log-linear, probabilistic` = trend_scenario(
      "auto", 5, make_loglinear(plain$probabilistic, FALSE)
    ),
    `log-linear, softcore` = trend_scenario("collapsed", 8, make_loglinear(plain$softcore)),
    `basis, hardcore` = trend_scenario("gibbs", 10, gp("hardcore", "matern32", "basis")),
    `basis, probabilistic` = trend_scenario(
      "auto", 5, gp("probabilistic", "squared_exponential", "basis")
    ),
    `basis, softcore` = trend_scenario("auto", 8, gp("softcore", "matern52", "basis")),
    `exact, hardcore` = trend_scenario("gibbs", 10, gp("hardcore", "matern32", "exact")),
    `exact, probabilistic` = trend_scenario(
      "gibbs", 20, gp("probabilistic", "squared_exponential", "exact")
    ),
    `exact, softcore` = trend_scenario("gibbs", 60, gp("softcore", "matern52", "exact"), 0.1),
    `shared, probabilistic` = trend_scenario("gibbs", 150, make_shared(plain$probabilistic), 1),
    `shared, probabilistic` = trend_scenario("auto", 5, make_shared(plain$probabilistic), 1),
    `shared, softcore` = trend_scenario("auto", 10, make_shared(plain$softcore), 1),
    `hierarchical, hardcore` = trend_scenario("collapsed", 5, tiered$hardcore, 1),
    `hierarchical, probabilistic` = trend_scenario("gibbs", 100, tiered$probabilistic, 1),
    `hierarchical, probabilistic` = trend_scenario("auto", 5, tiered$probabilistic, 1),
    `hierarchical, six patterns` = trend_scenario("auto", 6, discs(6), 0.5),
    `hierarchical, softcore` = trend_scenario("auto", 12, tiered$softcore, 1)
  )
}
