# Simulation-based calibration (Talts et al., 2018). Parameters come from their prior, and a pattern
# from the plain simulator, which follows the definition of the process and shares no code with the
# package. If the sampler is right, each true value is uniform in rank among the posterior draws. A
# scenario is a list that describes one such model, and a replicate is one pattern with its fit. A
# short test runs in continuous integration (CI), and a long one only on request.

long_tests <- function() identical(Sys.getenv("MATERN3_LONG_TESTS"), "true")

long_replicates <- 2000

# The number of posterior draws among which a true value is ranked. The scenarios of CI, which are
# marked `is_quick`, have fewer.
long_draws <- 19
ci_draws <- 9

skip_unless_long <- function(what) {
  testthat::skip_if_not(long_tests(), paste0("Needs MATERN3_LONG_TESTS=true: ", what))
}

# Skips slow tests of the samplers or the simulator alone, which need not run on each version of R.
skip_calibration <- function() {
  testthat::skip_on_cran()
  testthat::skip_if(identical(Sys.getenv("MATERN3_CALIBRATE"), "false"), "Calibration is off")
}

# Rejection sampling: calls `draw()` until `valid()` accepts the result.
until_valid <- function(draw, valid) {
  repeat {
    value <- draw()
    if (valid(value)) {
      return(value)
    }
  }
}

# A scenario of one pattern with a constant intensity. `repulsion` and `intensity` are the priors to
# fit, and `draw` draws the true parameters from them. `thin` has the iterations between kept draws,
# first for the Gibbs sampler (NA if it is not run) and then for the others. About twice the
# autocorrelation time makes the draws nearly independent. A costly scenario gets only a `fraction`
# of the long run's replicates. `observe` can alter the pattern before the fit, and `ranks` runs one
# replicate. The caller adds the name of a `sampler`.
scenario <- function(window, repulsion, intensity, draw, thin = c(60, 6), fraction = 1) {
  list(
    window = window, repulsion = repulsion, intensity = intensity, draw = draw, thin = thin,
    fraction = fraction, observe = identity, ranks = calibration_ranks
  )
}

rectangle_scenarios <- function(window = spatstat.geom::owin(c(0, 5), c(0, 4))) {
  lambda <- function() rgamma(1, 8, 5)
  list(
    hardcore = scenario(
      window, hardcore(prior_uniform(0.1, 0.9)), prior_gamma(8, 5),
      function() list(lambda = lambda(), radius = runif(1, 0.1, 0.9))
    ),
    probabilistic = scenario(
      window, probabilistic(prior_uniform(0.2, 1.2), prior_beta(2, 2)), prior_gamma(8, 5),
      function() list(lambda = lambda(), radius = runif(1, 0.2, 1.2), prob = rbeta(1, 2, 2))
    ),
    softcore = scenario(
      window, softcore(prior_uniform(0, 0.6), prior_uniform(0.3, 1.2)), prior_gamma(8, 5),
      function() {
        draw <- function() list(radius_min = runif(1, 0, 0.6), radius_max = runif(1, 0.3, 1.2))
        c(lambda = lambda(), until_valid(draw, function(x) x$radius_min < x$radius_max))
      },
      thin = c(400, 8)
    )
  )
}

# Scenarios in a polygon with a hole. Their priors are not conjugate, except for the Pareto.
polygon_scenarios <- function(window = holed_polygon()) {
  lambda <- function() rlnorm(1, 0.4, 0.4)
  # Draws a softcore's least and greatest radius from their bilateral Pareto prior.
  pareto_limits <- function() {
    # The width has density proportional to (width - 0.3) width^-7, before the cut at zero.
    draw <- function() {
      width <- 0.3 / rbeta(1, 5, 2)
      radius_min <- runif(1, 0.6 - width, 0.3)
      list(radius_min = radius_min, radius_max = radius_min + width)
    }
    until_valid(draw, function(x) x$radius_min > 0)
  }
  list(
    hardcore = scenario(
      window, hardcore(prior_gamma(6, 12)), prior_lognormal(0.4, 0.4),
      function() list(lambda = lambda(), radius = rgamma(1, 6, 12))
    ),
    probabilistic = scenario(
      window, probabilistic(prior_lognormal(-0.5, 0.3), prior_normal(0.7, 0.3)),
      prior_uniform(0.8, 2.5),
      function() {
        prob <- until_valid(function() rnorm(1, 0.7, 0.3), function(x) x > 0 && x < 1)
        list(lambda = runif(1, 0.8, 2.5), radius = rlnorm(1, -0.5, 0.3), prob = prob)
      }
    ),
    softcore = scenario(
      window, softcore(limits = prior_pareto(0.3, 0.6, 5)), prior_lognormal(0.4, 0.4),
      function() c(lambda = lambda(), pareto_limits()),
      thin = c(200, 8)
    )
  )
}

# Each of these scenarios takes the automatic sampler down a path that the others seldom reach.
extreme_scenarios <- function(window = spatstat.geom::square(3)) {
  crowded_softcore <- function(intensity, lambda) {
    draw <- function() {
      list(lambda = lambda(), radius_min = runif(1, 0.4, 0.6), radius_max = runif(1, 0.7, 1.2))
    }
    limits <- softcore(prior_uniform(0.4, 0.6), prior_uniform(0.7, 1.2))
    scenario(window, limits, intensity, draw, thin = c(NA, 15))
  }
  list(
    `jammed hardcore` = scenario(
      window, hardcore(prior_uniform(0.5, 1)), prior_gamma(1, 0.02),
      function() list(lambda = rexp(1, 0.02), radius = runif(1, 0.5, 1))
    ),
    `jammed softcore` = crowded_softcore(prior_gamma(2, 0.04), function() rgamma(1, 2, 0.04)),
    `a wide log-normal prior, hardcore` = scenario(
      window, hardcore(prior_uniform(0.5, 1)), prior_lognormal(2, 1.2),
      function() list(lambda = rlnorm(1, 2, 1.2), radius = runif(1, 0.5, 1))
    ),
    `a wide log-normal prior, probabilistic` = scenario(
      window, probabilistic(prior_uniform(0.5, 1), prior_beta(8, 1)), prior_lognormal(1.5, 1),
      function() list(lambda = rlnorm(1, 1.5, 1), radius = runif(1, 0.5, 1), prob = rbeta(1, 8, 1))
    ),
    `a wide log-normal prior, softcore` = crowded_softcore(
      prior_lognormal(2, 1.2), function() rlnorm(1, 2, 1.2)
    ),
    `fixed intensity` = scenario(
      window, probabilistic(prior_uniform(0.4, 1.2), prior_beta(4, 1)), 15,
      function() list(lambda = 15, radius = runif(1, 0.4, 1.2), prob = rbeta(1, 4, 1))
    ),
    `deep overlap` = scenario(
      window, probabilistic(prior_uniform(0.5, 1.5), prior_beta(1, 60)), prior_gamma(50, 4),
      function() {
        list(lambda = rgamma(1, 50, 4), radius = runif(1, 0.5, 1.5), prob = rbeta(1, 1, 60))
      },
      thin = c(NA, 20), fraction = 0.2
    )
  )
}

# The three models of Rao, Adams and Dunson (hardcore, probabilistic and softcore) in two windows
# under each sampler, and then the extreme scenarios.
planar_scenarios <- function() {
  label <- function(scenarios, window) setNames(scenarios, paste0(names(scenarios), ", ", window))
  with_sampler <- function(sampler, scenarios) lapply(scenarios, c, sampler = sampler)
  main <- c(label(rectangle_scenarios(), "rectangle"), label(polygon_scenarios(), "polygon"))
  c(
    do.call(c, lapply(c("gibbs", "collapsed", "auto"), with_sampler, main)),
    with_sampler("auto", extreme_scenarios())
  )
}

# The rank of `truth` among `draws`, which is uniform on (0, 1) if they are exchangeable, ties
# included.
scaled_rank <- function(truth, draws) {
  (sum(draws < truth) + runif(1) * (1 + sum(draws == truth))) / (length(draws) + 1)
}

# Fits one chain with the scenario's sampler, and keeps every `thin`th draw. `...` has the data and
# the model. Small simulated patterns often get warnings about the input, or about the basis
# functions of a Gaussian process, so those are silenced.
calibration_fit <- function(scenario, thin, ...) {
  draws <- if (isTRUE(scenario$is_quick)) ci_draws else long_draws
  suppressMessages(suppressWarnings(
    matern3(
      ..., sampler = scenario$sampler, chains = 1, iter = draws * thin,
      warmup = (draws + 1) / 2 * thin, thin = thin
    ),
    classes = c("matern3_basis_warning", "matern3_input_warning")
  ))
}

# Runs one replicate of a `scenario()`, and returns the scaled rank of each quantity. The quantities
# are the fit's columns, and the first value and the sum of the points' latent birth times and of
# any latent radii.
calibration_ranks <- function(scenario) {
  truth <- scenario$draw()
  made <- simulate_plainly(truth, scenario$window)
  fit <- calibration_fit(
    scenario, scenario$thin[if (scenario$sampler == "gibbs") 1 else 2],
    scenario$observe(made$X), scenario$repulsion, scenario$intensity
  )
  truth$n_thinned <- made$n_thinned
  sample <- as.list(as.data.frame(as.matrix(fit)))
  for (what in c("times", if (is.null(truth[["radius"]])) "radii")) {
    values <- latent(fit, what)
    truth[[paste("first of", what)]] <- sum(head(made[[what]], 1))
    truth[[paste("sum of", what)]] <- sum(made[[what]])
    sample[[paste("first of", what)]] <- rowSums(values[, head(seq_len(made$X$n), 1), drop = FALSE])
    sample[[paste("sum of", what)]] <- rowSums(values)
  }
  mapply(scaled_rank, truth[names(sample)], sample)
}

# The p-value of Neyman's smooth test that `u` is uniform on (0, 1), from the first `degree`
# Legendre polynomials. The degree is at most 4.
uniformity_p_value <- function(u, degree = 4) {
  x <- 2 * u - 1
  legendre <- cbind(x, (3 * x^2 - 1) / 2, (5 * x^3 - 3 * x) / 2, (35 * x^4 - 30 * x^2 + 3) / 8)
  scores <- colSums(legendre)^2 * c(3, 5, 7, 9) / length(u)
  pchisq(sum(scores[seq_len(degree)]), degree, lower.tail = FALSE)
}

# The p-value of a weighted Bonferroni test of uniform ranks. Four fifths of its rate of false
# alarms go to a shift of the ranks, which a bias causes, and the rest to any smooth departure, as
# from a posterior of the wrong width.
rank_p_value <- function(u) min(1, uniformity_p_value(u, 1) / 0.8, uniformity_p_value(u) / 0.2)

# The ranks of a scenario, with a row for each seed and a column for each quantity. A scenario may
# have `thresholds`, which are arguments for `local_thresholds()`.
replicate_ranks <- function(scenario, seeds) {
  do.call(local_thresholds, as.list(scenario$thresholds))
  # The package's checks of a pattern for rounding and clustering change no draw, and take much of a
  # small fit's time, so they are switched off.
  local_internal("report_on_patterns", identity)
  if (isTRUE(scenario$is_quick)) local_short_pilot()
  ranks_of_seed <- function(seed) withr::with_seed(seed, scenario$ranks(scenario))
  cores <- if (.Platform$OS.type == "unix") getOption("mc.cores", 2) else 1
  ranks <- parallel::mclapply(seeds, ranks_of_seed, mc.cores = cores)
  for (failure in Filter(Negate(is.numeric), ranks)) stop(failure)
  do.call(rbind, ranks)
}

# A p-value for each quantity, from a scenario's fraction of the long run's replicates.
calibrate <- function(scenario) {
  apply(
    replicate_ranks(scenario, seq_len(scenario$fraction * long_replicates)), 2, uniformity_p_value
  )
}

# CI uses a group sequential test, which looks at the ranks up to three times as replicates are
# added. A scenario passes at the first look at which all its p-values are above that look's alpha.
# The last alpha alone bounds the rate of false alarms.
look_alphas <- c(0.05, 0.005, 5e-5)

# The total number of replicates at each look, from the power of a two-sided z test of the mean
# rank. Each look misses a bias of 0.3 posterior sd with its probability in `misses`, and those add
# up to 0.1. Under that bias the truth is below a draw with probability pnorm(0.3 / sqrt(2)), which
# gives the shift of the mean rank in standard deviations of a rank. The factor 0.8 is the weight
# that `rank_p_value()` gives to a shift.
look_replicates <- function(misses = c(0.07, 0.02, 0.01), draws = ci_draws) {
  shift <- (pnorm(0.3 / sqrt(2)) - 0.5) * draws / (draws + 1) * sqrt(12)
  ceiling(((qnorm(1 - 0.8 * look_alphas / 2) + qnorm(1 - misses)) / shift)^2)
}

# The p-values of the quantities that fail at the last look, or none if the scenario passes.
# `ranks_of` gives the ranks for some seeds.
miscalibrated <- function(ranks_of) {
  ranks <- NULL
  for (look in seq_along(look_alphas)) {
    ranks <- rbind(ranks, ranks_of(seq(NROW(ranks) + 1, look_replicates()[look])))
    p_values <- apply(ranks, 2, rank_p_value)
    p_values <- p_values[p_values <= look_alphas[look]]
    if (length(p_values) == 0) break
  }
  p_values
}

# Lowers the sizes at which the samplers change their method, until the calling function ends, so
# that small patterns reach every method. `overlaps` caps the number of discs that overlap a typical
# point's disc, `candidates` the number of events to simulate per observed point, and `points` the
# size beyond which a model counts as large. `mcmc/thresholds.rs` in the Rust code says more.
local_thresholds <- function(overlaps = Inf, candidates = Inf, points = Inf,
                             envir = parent.frame()) {
  caps <- list(overlaps = overlaps, candidates = candidates, points = points)
  set_caps <- function(caps) matern3:::rust(matern3:::wrap__rs_thresholds, caps)
  set_caps(caps)
  withr::defer(set_caps(lapply(caps, function(cap) Inf)), envir)
}

# Shortens the preliminary run from which a fit with an open edge chooses how far beyond the window
# to simulate the process, until the calling function ends.
local_short_pilot <- function(envir = parent.frame()) {
  settings <- list(chains = 1, iter = 60, warmup = 40, thin = 1, sampler = "auto", seed = 0)
  local_internal("pilot_settings", function(...) settings, envir)
}

# Replaces one of the package's objects, until the calling function ends.
local_internal <- function(name, value, envir = parent.frame()) {
  original <- get(name, asNamespace("matern3"))
  utils::assignInNamespace(name, value, "matern3")
  withr::defer(utils::assignInNamespace(name, original, "matern3"), envir)
}
