# The general form of a calibration scenario, and the scenarios for intensities that vary in space
# and for several patterns. Simulation-based calibration draws parameters from the prior, simulates
# data from them, and checks that each true value is uniform in rank among the posterior draws.
#
# Each `make_*()` function but `make_patterns()` returns a maker, as `model_scenario()` describes
# it. Names with "plain" belong to the tests' own simulator, which shares no code with the package.
# It draws events at the rate `lambda`, and keeps each as a primary event with the probability that
# any `retention` gives.

# The hardcore, probabilistic and softcore repulsions. Each is a list of the `prior`, which is the
# repulsion to fit, and a function to `draw` its parameters from that prior. The first value that a
# rectangle's scenario draws is the intensity, which is dropped.
plain_repulsions <- function() {
  lapply(rectangle_scenarios(), function(scenario) {
    list(prior = scenario$repulsion, draw = function() scenario$draw()[-1])
  })
}

# A scenario that keeps every `thin`th draw of a `sampler`, and gets a `fraction` of the long run's
# replicates. The maker `make` simulates one data set. It gives the `arguments` of `matern3()`, and
# the `truth`, a list of true values that are named as the fit's columns. It may give more to rank:
# - a `probe`, which is the true primary intensity at `probe_location`;
# - the true birth `times`, with `weights` of the points, such as their types or sizes;
# - the true `types` of points whose types were hidden, with the data frame of those `points`;
# - the `unseen` survivors outside the window, with the `locations` of the points inside. They are
#   ranked if the arguments set the width of the `band` that the fit simulates around the window.
#   Only those in any box of `surroundings` count.
#
# `make` gives NULL for data that the scenario leaves out. Conditioning on the data leaves the ranks
# uniform.
model_scenario <- function(sampler, thin, make, fraction = 0.3) {
  list(sampler = sampler, thin = thin, make = make, fraction = fraction, ranks = model_ranks)
}

probe_location <- list(x = 1.5, y = 1, z = 0.5)

# Runs one replicate of a `model_scenario()`, and returns the rank of each true value, scaled to (0,
# 1).
model_ranks <- function(scenario) {
  made <- until_valid(scenario$make, Negate(is.null))
  fit <- do.call(calibration_fit, c(list(scenario, scenario$thin), made$arguments))
  sample <- as.list(as.data.frame(as.matrix(fit)))
  if (!is.null(made$probe)) {
    made$truth$probe <- made$probe
    sample$probe <- intensity_draws_at(fit, probe_location)
  }
  if (!is.null(made$times)) {
    # The "tilt" is the sum of the times with centred weights. A fault in the order of birth shows
    # in the types and the sizes of the older points.
    centred <- made$weights - mean(made$weights)
    summaries <- function(times) cbind(rowSums(times), times %*% centred)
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

# The locations of the survivors outside the first pattern's window, of all types, as a matrix for
# each draw whose latent state the fit kept. That state has each survivor's coordinates, centred and
# rescaled, and then two other numbers.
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

# The first pattern's primary intensity at one `point`, in each draw for which it is known. The
# values are named by the draws' rows.
intensity_draws_at <- function(fit, point) {
  details <- attr(fit, "matern3")
  fitted <- matern3:::fitted_pattern_at(details, 1)
  at <- matern3:::intensity_at(fitted$intensity, point, fitted$layout, FALSE)
  draws <- matern3:::pattern_draws(fit, details, fitted, seq_len)
  names(draws) <- vapply(draws, `[[`, 0, "row")
  # An exact Gaussian process is random at a new location, so each draw gets a seed.
  vapply(draws, function(draw) at(draw, list(seed = runif(1, 0, 1e9) %/% 1, stream = 0)), 0)
}

# A pattern whose log intensity is linear in a covariate Z. The covariate is a coarse `image`, or
# else a linear function of x. Its absolute value is at most 1.5.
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
    retention <- function(x, y) {
      exp(truth$Z * (if (image) Z[list(x = x, y = y), drop = FALSE] else Z(x, y)) - bound)
    }
    made <- simulate_plainly(c(truth, lambda = exp(truth$`(Intercept)` + bound)), window, retention)
    priors <- loglinear(list(`(Intercept)` = prior_normal(0.4, 0.4), Z = prior_normal(0, 0.7)))
    list(arguments = list(made$X ~ Z, repulsion$prior, priors), truth = c(truth, made["n_thinned"]))
  }
}

# A pattern whose intensity is `lambda_max` times the logistic function of a Gaussian process.
# `covariance` and `method` are as in `sigmoid_gp()`. `...` is for `observe_plainly()`, which
# simulates a pattern and gives the `settings` of `matern3()` that say how it was observed.
make_gp <- function(repulsion, covariance, method, window, ...) {
  function() {
    truth <- c(
      repulsion$draw(),
      lambda_max = rgamma(1, 10, 4), gp_sd = rgamma(1, 6, 4), gp_lengthscale = rlnorm(1, 0.7, 0.25)
    )
    # The process is drawn jointly at `probe_location` and at the events, in that order.
    field <- NULL
    retention <- function(...) {
      at <- rbind(unlist(probe_location[seq_len(...length())]), cbind(...))
      field <<- plain_gp(at, truth$gp_sd, truth$gp_lengthscale, covariance)
      plogis(field[-1])
    }
    made <- observe_plainly(c(truth, lambda = truth$lambda_max), window, retention, ...)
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

# Simulates patterns that take the `windows` in turn. `kernels` has the true parameters of each
# one's repulsion. With a `margin`, the process extends that far beyond the window. Returns the
# patterns `X`, and the `truth` of their intensities and numbers of deleted events.
make_patterns <- function(kernels, margin = 0, windows = different_windows()) {
  lambda <- rgamma(length(kernels), 8, 5)
  made <- Map(function(kernel, lambda, window) {
    simulate_plainly(c(kernel, lambda = lambda), window, NULL, margin)
  }, kernels, lambda, rep_len(windows, length(kernels)))
  truth <- c(by_pattern("lambda", lambda), by_pattern("n_thinned", sapply(made, `[[`, "n_thinned")))
  list(X = lapply(made, `[[`, "X"), truth = truth)
}

# A list of the values, with names such as "lambda[1]" and "lambda[2]".
by_pattern <- function(name, values) {
  as.list(setNames(values, paste0(name, "[", seq_along(values), "]")))
}

# Three patterns that share one kernel.
make_shared <- function(repulsion) {
  function() {
    kernel <- repulsion$draw()
    made <- make_patterns(rep(list(kernel), 3))
    list(
      arguments = list(made$X, repulsion$prior, prior_gamma(8, 5)), truth = c(made$truth, kernel)
    )
  }
}

# `count` patterns in which the radius that `varying` names is log-normal. Its median is uniform on
# (0.3, 0.9). Here `repulsion` is just the repulsion to fit, and `shared` draws the parameters that
# do not vary.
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
  hierarchy <- list(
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
    `log-linear, hardcore` = model_scenario("gibbs", 20, make_loglinear(plain$hardcore)),
    `log-linear, probabilistic` = model_scenario(
      "auto", 5, make_loglinear(plain$probabilistic, FALSE)
    ),
    `log-linear, softcore` = model_scenario("collapsed", 8, make_loglinear(plain$softcore)),
    `basis, hardcore` = model_scenario("gibbs", 10, gp("hardcore", "matern32", "basis")),
    `basis, probabilistic` = model_scenario(
      "auto", 5, gp("probabilistic", "squared_exponential", "basis")
    ),
    `basis, softcore` = model_scenario("auto", 8, gp("softcore", "matern52", "basis")),
    `exact, hardcore` = model_scenario("gibbs", 10, gp("hardcore", "matern32", "exact")),
    `exact, probabilistic` = model_scenario(
      "gibbs", 20, gp("probabilistic", "squared_exponential", "exact")
    ),
    `exact, softcore` = model_scenario("gibbs", 60, gp("softcore", "matern52", "exact"), 0.1),
    `shared, probabilistic` = model_scenario("gibbs", 150, make_shared(plain$probabilistic), 1),
    `shared, probabilistic` = model_scenario("auto", 5, make_shared(plain$probabilistic), 1),
    `shared, softcore` = model_scenario("auto", 10, make_shared(plain$softcore), 1),
    `hierarchical, hardcore` = model_scenario("collapsed", 5, hierarchy$hardcore, 1),
    `hierarchical, probabilistic` = model_scenario("gibbs", 100, hierarchy$probabilistic, 1),
    `hierarchical, probabilistic` = model_scenario("auto", 5, hierarchy$probabilistic, 1),
    `hierarchical, six patterns` = model_scenario("auto", 6, discs(6), 0.5),
    `hierarchical, softcore` = model_scenario("auto", 12, hierarchy$softcore, 1)
  )
}
