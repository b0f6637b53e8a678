# Real patterns with posterior means from independently written samplers, and tools that compare a
# fit with such means in units of the Monte Carlo error.

# The Swedish pines on a 10 x 10 square, as in the paper of Rao, Adams and Dunson.
square_pines <- function() {
  spatstat.geom::affine(spatstat.data::swedishpines, diag(10 / c(96, 100)))
}

# The pattern without its marks, rescaled to one point per unit area.
unit_density <- function(X) {
  spatstat.geom::rescale(spatstat.geom::unmark(X), sqrt(spatstat.geom::area(X) / X$n))
}

# Each case has a pattern and the priors to fit, where `rate` is that of the intensity's exponential
# prior. Its `reference` has a row for each quantity, with the posterior mean and the Monte Carlo
# error of that mean. `n_thinned` is the number of events that were deleted.
reference_cases <- function() {
  case <- function(X, repulsion, rate, ...) {
    list(X = X, repulsion = repulsion, intensity = prior_gamma(1, rate), reference = rbind(...))
  }
  vague <- probabilistic(prior_uniform(0, 2))
  list(
    `pines, hardcore` = case(
      square_pines(), hardcore(prior_uniform(0, 2)), 1,
      # The mean of lambda is exactly (1 + 71 + the mean of n_thinned) / (1 + 100).
      lambda = c(72 + 2.97249, 0.00766) / 101, radius = c(0.184154, 0.000257),
      n_thinned = c(2.97249, 0.00766)
    ),
    `pines, probabilistic` = case(
      square_pines(), probabilistic(prior_gamma(1, 1)), 1,
      lambda = c(1.22458, 0.000966), radius = c(0.814698, 0.00106),
      prob = c(0.644553, 0.000717), n_thinned = c(51.6949, 0.104)
    ),
    `pines, softcore` = case(
      square_pines(), softcore(prior_uniform(0, 3), prior_uniform(0, 3)), 1,
      lambda = c(1.37364, 0.0015), radius_min = c(0.0736154, 0.000243),
      radius_max = c(1.11816, 0.000978), n_thinned = c(66.7467, 0.149)
    ),
    cells = case(
      unit_density(spatstat.data::cells), vague, 0.01,
      lambda = c(3.2559, 0.00224), radius = c(0.683037, 0.00012),
      prob = c(0.966802, 0.000122), n_thinned = c(93.7734, 0.0881)
    ),
    amacrine = case(
      unit_density(split(spatstat.data::amacrine)$on), vague, 0.01,
      lambda = c(3.21254, 0.00395), radius = c(0.794436, 0.000594),
      prob = c(0.77372, 0.00027), n_thinned = c(335.342, 0.6)
    ),
    japanese = case(
      unit_density(spatstat.data::japanesepines), vague, 0.01,
      lambda = c(1.22904, 0.00155), radius = c(0.80727, 0.00442),
      prob = c(0.239924, 0.00121), n_thinned = c(13.9211, 0.102)
    )
  )
}

# Fits a case, without the warning that its coordinates lie on a grid.
fit_reference_case <- function(case, ...) {
  on_grid(matern3(case$X, case$repulsion, case$intensity, ...))
}

# The draws of one column, with a column for each chain.
by_chain <- function(fit, name) sapply(fit, function(chain) unclass(chain)[, name])

# The Monte Carlo standard error of a mean. Hamiltonian updates can give antithetic draws, whose
# effective size the posterior package caps with a warning. The standard error is still valid then.
error_of_mean <- function(draws) {
  withCallingHandlers(posterior::mcse_mean(draws), warning = function(condition) {
    if (grepl("has been capped", conditionMessage(condition))) invokeRestart("muffleWarning")
  })
}

# How far each posterior mean is from its expected value, in standard errors of the difference.
# `expected` has a named row for each column to compare, with a mean and its standard error.
z_scores <- function(fit, expected) {
  vapply(rownames(expected), function(name) {
    draws <- by_chain(fit, name)
    (mean(draws) - expected[name, 1]) / sqrt(error_of_mean(draws)^2 + expected[name, 2]^2)
  }, 0)
}

# A fit's posterior means and their errors, in the form of `expected` in `z_scores()`.
means_and_errors <- function(fit) {
  summarise <- function(draws) c(mean(draws), error_of_mean(draws))
  t(sapply(colnames(fit[[1]]), function(name) summarise(by_chain(fit, name))))
}

# How often the 90% interval for the intensity misses the true `lambda` under the default priors.
# Returns the fraction of intervals that lie above the truth, and the fraction that lie below it.
# The patterns have a hard core of 0.8 on a square of side 8, and come from the tests' independent
# simulator.
default_misses <- function(lambda, replicates) {
  misses <- function(seed) {
    truth <- list(lambda = lambda, radius = 0.8)
    X <- withr::with_seed(seed, simulate_plainly(truth, spatstat.geom::square(8)))$X
    interval <- confint(matern3(X, hardcore(), seed = seed), "lambda", level = 0.9)
    c(above = interval[1] > lambda, below = interval[2] < lambda)
  }
  cores <- if (.Platform$OS.type == "unix") 2 else 1
  rowMeans(simplify2array(parallel::mclapply(seq_len(replicates), misses, mc.cores = cores)))
}
