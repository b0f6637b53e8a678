# Calibration scenarios for the sampler that takes any kernel.

gaussian_shape <- function(x) exp(-x^2 / 2) * (x < 4)

ring_shape <- function(x) 4 * x * (1 - x) * (x < 1)

# More repulsions in the form of `plain_repulsions()`. A decay is for births that take `duration`.
other_repulsions <- function(duration = 1) {
  radius <- prior_uniform(0.2, 1.2)
  list(
    gaussian = list(
      prior = probabilistic(prior_uniform(0.1, 0.6), prior_beta(3, 1.5), "gaussian"),
      draw = function() {
        list(radius = runif(1, 0.1, 0.6), prob = rbeta(1, 3, 1.5), kernel = gaussian_shape)
      }
    ),
    ring = list(
      prior = probabilistic(prior_gamma(8, 8), 1, ring_shape),
      draw = function() list(radius = rgamma(1, 8, 8), kernel = ring_shape)
    ),
    decay = list(
      prior = probabilistic(radius, prior_beta(4, 1), decay = prior_gamma(2, duration)),
      draw = function() {
        list(radius = runif(1, 0.2, 1.2), prob = rbeta(1, 4, 1), decay = rgamma(1, 2, 1))
      }
    ),
    fading = list(
      prior = probabilistic(radius, 1, decay = prior_gamma(2, duration)),
      draw = function() list(radius = runif(1, 0.2, 1.2), decay = rgamma(1, 2, 1))
    ),
    normal = list(
      prior = softcore(
        radii = "normal", radius_mean = prior_gamma(6, 12), radius_sd = prior_uniform(0.1, 0.4)
      ),
      draw = function() list(radius_mean = rgamma(1, 6, 12), radius_sd = runif(1, 0.1, 0.4))
    )
  )
}

kernel_scenario <- function(repulsion, sampler, thin, rate = 4, window = holed_polygon(),
                            fraction = 0.6) {
  draw <- function() c(lambda = rgamma(1, 8, rate), repulsion$draw())
  made <- scenario(window, repulsion$prior, prior_gamma(8, rate), draw, c(thin, thin), fraction)
  c(made, sampler = sampler)
}

# Births are from 1990 to 2010, and are seen to `digits` decimals.
make_timed <- function(repulsion, digits = 12, trend = FALSE) {
  function() {
    truth <- c(lambda = rlnorm(1, 0.6, 0.3), repulsion$draw(), x = if (trend) runif(1, -0.4, 0))
    made <- simulate_plainly(truth, holed_polygon(), if (trend) function(x, y) exp(truth$x * x))
    truth[c("lambda", "(Intercept)")] <- list(truth$lambda / 20, log(truth$lambda / 20))
    truth$decay <- truth$decay / 20
    level <- 0.6 - log(20)
    model <- if (trend) {
      priors <- list(`(Intercept)` = prior_normal(level, 0.3), x = prior_uniform(-0.4, 0))
      list(made$X ~ x, repulsion$prior, loglinear(priors))
    } else {
      list(made$X, repulsion$prior, prior_lognormal(level, 0.3))
    }
    seen <- list(times = round(1990 + 20 * made$times, digits), period = c(1990, 2010))
    list(arguments = c(model, seen), truth = c(truth, made["n_thinned"]))
  }
}

kernel_scenarios <- function(other = other_repulsions(), plain = plain_repulsions()) {
  median <- prior_uniform(0.3, 0.9)
  tiered <- make_hierarchical(
    softcore(radii = "normal", radius_mean = median, radius_sd = prior_uniform(0.1, 0.3)),
    "radius_mean", function() list(radius_sd = runif(1, 0.1, 0.3))
  )
  small <- spatstat.geom::square(3)
  timed <- other_repulsions(20)
  list(
    `Gaussian shape` = kernel_scenario(other$gaussian, "gibbs", 30),
    `Gaussian shape` = kernel_scenario(other$gaussian, "auto", 6, fraction = 1),
    `Gaussian shape, crowded` = kernel_scenario(other$gaussian, "auto", 8, 0.5, small, 0.5),
    `a function as shape` = kernel_scenario(other$ring, "auto", 6),
    decay = kernel_scenario(other$decay, "gibbs", 60),
    decay = kernel_scenario(other$decay, "auto", 12),
    `decay, certain at first` = kernel_scenario(other$fading, "auto", 12),
    `normal radii` = kernel_scenario(other$normal, "gibbs", 100),
    `normal radii` = kernel_scenario(other$normal, "auto", 10),
    `times, hardcore` = trend_scenario("auto", 15, make_timed(plain$hardcore), 0.6),
    `times in years, softcore` = trend_scenario("auto", 20, make_timed(plain$softcore, 0), 0.6),
    `times, decay, log-linear` = trend_scenario(
      "auto", 15, make_timed(timed$decay, trend = TRUE), 0.2
    ),
    `Gaussian shape, basis` = trend_scenario(
      "auto", 10, make_gp(other$gaussian, "squared_exponential", "basis", small), 0.2
    ),
    `Gaussian shape, shared` = trend_scenario("auto", 6, make_shared(other$gaussian)),
    `decay, shared` = trend_scenario("auto", 20, make_shared(other$decay), 0.15),
    `normal radii, hierarchical` = trend_scenario("auto", 12, tiered)
  )
}
