# Calibration scenarios for kernels beyond the disc: other shapes, deletion that decays with a
# survivor's age, and normal radii. Some have observed birth times. Simulation-based calibration
# draws parameters from the prior, simulates data from them, and checks that each true value is
# uniform in rank among the posterior draws.

# A shape gives the relative probability of deletion at `x`, the distance divided by the radius.
gaussian_shape <- function(x) exp(-x^2 / 2) * (x < 4)

ring_shape <- function(x) 4 * x * (1 - x) * (x < 1)

# A named list of repulsions. Each is a list of the `prior`, which is the repulsion to fit, and a
# function to `draw` its parameters from that prior. The simulator's births run from 0 to 1, and
# `draw` gives the decay on that scale. The `prior` is for data whose births take the time
# `duration`.
other_repulsions <- function(duration = 1) {
  radius <- prior_uniform(0.2, 1.2)
  list(
    gaussian = list(
      prior = probabilistic(prior_uniform(0.1, 0.6), prior_beta(3, 1.5), "gaussian"),
      draw = function() {
        list(radius = runif(1, 0.1, 0.6), prob = rbeta(1, 3, 1.5), shape = gaussian_shape)
      }
    ),
    ring = list(
      prior = probabilistic(prior_gamma(8, 8), 1, ring_shape),
      draw = function() list(radius = rgamma(1, 8, 8), shape = ring_shape)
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

# A scenario of one pattern with such a repulsion, whose intensity has a gamma prior with shape 8
# and this `rate`. It keeps every `thin`th draw, and gets a `fraction` of the long run's replicates.
kernel_scenario <- function(repulsion, sampler, thin, rate = 4, window = holed_polygon(),
                            fraction = 0.6) {
  draw <- function() c(lambda = rgamma(1, 8, rate), repulsion$draw())
  made <- scenario(window, repulsion$prior, prior_gamma(8, rate), draw, c(thin, thin), fraction)
  c(made, sampler = sampler)
}

# Returns a function that simulates a pattern with observed birth times, and gives the `arguments`
# of `matern3()` and the `truth`, a list of true values that are named as the fit's columns. Births
# are from 1990 to 2010, and are seen to `digits` decimals. With a `trend`, the log intensity falls
# along x.
make_timed <- function(repulsion, digits = 12, trend = FALSE) {
  function() {
    truth <- c(lambda = rlnorm(1, 0.6, 0.3), repulsion$draw(), x = if (trend) runif(1, -0.4, 0))
    made <- simulate_plainly(truth, holed_polygon(), if (trend) function(x, y) exp(truth$x * x))
    # The simulator's rates are for the whole period, and the fit's are per year.
    truth[c("lambda", "(Intercept)")] <- list(truth$lambda / 20, log(truth$lambda / 20))
    truth$decay <- truth$decay / 20
    meanlog <- 0.6 - log(20)
    model <- if (trend) {
      priors <- list(`(Intercept)` = prior_normal(meanlog, 0.3), x = prior_uniform(-0.4, 0))
      list(made$X ~ x, repulsion$prior, loglinear(priors))
    } else {
      list(made$X, repulsion$prior, prior_lognormal(meanlog, 0.3))
    }
    seen <- list(times = round(1990 + 20 * made$times, digits), period = c(1990, 2010))
    list(arguments = c(model, seen), truth = c(truth, made["n_thinned"]))
  }
}

# `plain` has the hardcore, probabilistic and softcore repulsions. `model_scenario()` takes a
# sampler, `thin`, a function like that of `make_timed()`, and a `fraction`. `make_shared()` gives
# three patterns with one kernel, `make_hierarchical()` three whose radii are log-normal about a
# median, and `make_gp()` one whose intensity follows a Gaussian process.
kernel_scenarios <- function(other = other_repulsions(), plain = plain_repulsions()) {
  median <- prior_uniform(0.3, 0.9)
  hierarchy <- make_hierarchical(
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
    `times, hardcore` = model_scenario("auto", 15, make_timed(plain$hardcore), 0.6),
    `times in years, softcore` = model_scenario("auto", 20, make_timed(plain$softcore, 0), 0.6),
    `times, decay, log-linear` = model_scenario(
      "auto", 15, make_timed(timed$decay, trend = TRUE), 0.2
    ),
    `Gaussian shape, basis` = model_scenario(
      "auto", 10, make_gp(other$gaussian, "squared_exponential", "basis", small), 0.2
    ),
    `Gaussian shape, shared` = model_scenario("auto", 6, make_shared(other$gaussian)),
    `decay, shared` = model_scenario("auto", 20, make_shared(other$decay), 0.15),
    `normal radii, hierarchical` = model_scenario("auto", 12, hierarchy)
  )
}
