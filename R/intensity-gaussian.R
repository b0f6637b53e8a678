# What the Gaussian processes of `gp()` and `sigmoid_gp()` have in common.
#
# A basis is the finite set of sine waves whose weighted sum stands for a process. It is chosen to
# serve a range of lengthscales. The core is the Rust sampler. `units` has the sizes of the core's
# units of length and density, measured in the data's units.

# The label of each covariance function, and the size of its basis, after Riutort-Mayol et al.
# (2023). `margin` is how many lengthscales the waves must extend beyond the window, which is half
# the distance at which the correlation is 1%. `waves` is the number of waves needed along an axis,
# for each lengthscale that fits into the distance that they span.
covariances <- data.frame(
  row.names = c("squared_exponential", "matern52", "matern32"),
  label = c("squared exponential", "Mat\u00e9rn 5/2", "Mat\u00e9rn 3/2"),
  margin = c(1.5, 1.75, 1.9), waves = c(1.75, 2.65, 3.42) / 2
)

# The correlation at some `distances`, which are in lengthscales.
field_correlation <- function(distances, covariance) {
  switch(covariance,
    squared_exponential = exp(-distances^2 / 2),
    matern52 = (1 + sqrt(5) * distances + 5 * distances^2 / 3) * exp(-sqrt(5) * distances),
    matern32 = (1 + sqrt(3) * distances) * exp(-sqrt(3) * distances)
  )
}

# Checks the named list of what a user has `given` for a process's parameters, and returns a prior
# for each, or NULL for the default. A fixed value counts as a prior, and an improper flat prior is
# refused. Messages name the user's arguments, which lack the prefix "gp_".
check_gp_priors <- function(given) {
  priors <- Map(check_parameter, given, names(given), sub("^gp_", "", names(given)))
  refuse_flat(priors, names(priors))
  priors
}

# The draws of the standard deviation and the lengthscale in the data's units, from a matrix with
# their `logs` in the core's units in two columns.
hyperparameter_draws <- function(logs, units) {
  list(gp_sd = exp(logs[, 1]), gp_lengthscale = exp(logs[, 2]) * units[["length"]])
}

# The inverse of `hyperparameter_draws()`.
hyperparameters_in_core <- function(values, units) {
  log(cbind(values[, "gp_sd"], values[, "gp_lengthscale"] / units[["length"]]))
}

# The texts of up to two warnings: one if more than a fifth of the draws of `lengthscales` are below
# the range `served` by the basis, and one if so many are above it. In the text, `column` is the
# lengthscale's name in the fit, `noun` is "field" or "trend", and `other_remedy` is a clause to add
# to the advice.
lengthscale_warnings <- function(lengthscales, served, column, noun, other_remedy = NULL) {
  describe_problem <- function(beyond, limit, problem, side, effect) {
    if (mean(beyond) > 0.2) {
      paste0(
        "The basis is too ", problem, " to ", format_number(limit), ", and ",
        round(100 * mean(beyond)), "% of the posterior of `", column, "` is ", side, " that. The ",
        noun, " is too ", effect, " as a result. Give `lengthscale` a narrow prior near ",
        format_number(stats::median(lengthscales)), ", which sizes the basis for it", other_remedy,
        "."
      )
    }
  }
  is_short <- lengthscales < served[1] * (1 - 1e-9)
  is_long <- lengthscales > served[2] * (1 + 1e-9)
  c(
    describe_problem(
      is_short, served[1], "coarse: it resolves lengthscales down", "below", "smooth"
    ),
    describe_problem(is_long, served[2], "small: it serves lengthscales up", "above", "weak")
  )
}
