# Simulation-based calibration (Talts et al., 2018). Parameters come from their prior and a pattern
# from the plain simulator. If the sampler is right, each true value is uniform in rank among the
# posterior draws.

long_tests <- function() identical(Sys.getenv("MATERN3_LONG_TESTS"), "true")

long_replicates <- 2000

# For slow tests of the samplers or the simulator alone, which need not run on each version of R.
skip_calibration <- function() {
  testthat::skip_on_cran()
  testthat::skip_if(identical(Sys.getenv("MATERN3_CALIBRATE"), "false"), "Calibration is off")
}

until_valid <- function(draw, valid) {
  repeat {
    value <- draw()
    if (valid(value)) {
      return(value)
    }
  }
}

# `draw` gives the true parameters. `thin` is what the Gibbs sampler and the others need for nearly
# independent draws: about twice the autocorrelation time. A costly scenario gets only a `share` of
# the replicates.
scenario <- function(window, repulsion, intensity, draw, thin = c(60, 6), share = 1) {
  list(
    window = window, repulsion = repulsion, intensity = intensity, draw = draw, thin = thin,
    share = share, observe = identity, ranks = calibration_ranks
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

# The priors here are not conjugate, but for the Pareto.
polygon_scenarios <- function(window = holed_polygon()) {
  lambda <- function() rlnorm(1, 0.4, 0.4)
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

# Each takes the automatic sampler down a path that the others seldom reach.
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
      thin = c(NA, 20), share = 0.2
    )
  )
}

# Uniform on (0, 1) if `truth` and `draws` are exchangeable, ties included.
scaled_rank <- function(truth, draws) {
  (sum(draws < truth) + runif(1) * (1 + sum(draws == truth))) / (length(draws) + 1)
}

calibration_fit <- function(thin, ..., draws = 19) {
  suppressMessages(suppressWarnings(
    matern3(..., chains = 1, iter = draws * thin, warmup = 10 * thin, thin = thin),
    classes = "matern3_basis_warning"
  ))
}

calibration_ranks <- function(scenario, sampler) {
  truth <- scenario$draw()
  made <- simulate_plainly(truth, scenario$window)
  fit <- calibration_fit(
    scenario$thin[if (sampler == "gibbs") 1 else 2],
    scenario$observe(made$X), scenario$repulsion, scenario$intensity,
    sampler = sampler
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

# Neyman's smooth test of uniformity, on the first four Legendre polynomials.
uniformity_p_value <- function(u) {
  x <- 2 * u - 1
  legendre <- cbind(x, (3 * x^2 - 1) / 2, (5 * x^3 - 3 * x) / 2, (35 * x^4 - 30 * x^2 + 3) / 8)
  pchisq(sum(colSums(legendre)^2 * c(3, 5, 7, 9)) / length(u), 4, lower.tail = FALSE)
}

# A p-value for each quantity. Replicate k has the seed k.
calibrate <- function(scenario, sampler, replicates) {
  one <- function(seed) withr::with_seed(seed, scenario$ranks(scenario, sampler))
  cores <- if (.Platform$OS.type == "unix") 2 else 1
  ranks <- parallel::mclapply(seq_len(scenario$share * replicates), one, mc.cores = cores)
  for (failure in Filter(Negate(is.numeric), ranks)) stop(failure)
  apply(do.call(rbind, ranks), 2, uniformity_p_value)
}
