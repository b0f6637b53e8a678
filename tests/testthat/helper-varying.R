# Calibration scenarios for repulsion that varies with a mark or a covariate of the older point.
# Simulation-based calibration draws parameters from the prior, simulates data from them, and checks
# that each true value is uniform in rank among the posterior draws.

# Returns a function that simulates one pattern without the package's code. It gives the `arguments`
# of `matern3()`; the `truth`, a list of true values that are named as the fit's columns; and the
# true birth `times`, whose sum is ranked both plain and with the points' `weights`. It gives NULL,
# to be called again, for fewer than three points.
#
# The log radius, and unless `is_hard` the logit of `prob`, are linear in the one term of `formula`.
# `term` computes that term from the older points. `radius` and `prob` have the prior mean and
# standard deviation of the two intercepts. `count` is the number of types, 1 or 2, and `lambda` is
# the prior mean of each type's intensity. With two types, each of the three symmetric pairs has its
# own coefficients. With a `margin`, the process extends that far beyond the window.
make_varying <- function(formula, term, window = holed_polygon(), is_hard = FALSE, count = 1,
                         margin = 0, radius = c(-0.4, 0.3), prob = c(1, 0.8), lambda = 2 / count) {
  columns <- c("(Intercept)", attr(terms(formula), "term.labels"))
  linear_in_term <- function(intercept, sd) {
    priors <- list(prior_normal(intercept[1], intercept[2]), prior_normal(0, sd))
    varying(formula, setNames(priors, columns))
  }
  size <- linear_in_term(radius, 0.5)
  repulsion <- if (is_hard) hardcore(size) else probabilistic(size, linear_in_term(prob, 1.5))
  if (count == 2) repulsion <- multitype(repulsion, repulsion)
  keys <- if (count == 2) list(pairs = c("a,a", "a,b", "b,b"), types = c("a", "b"))
  function() {
    normal <- function(moments) rnorm(2 * count - 1, moments[1], moments[2])
    coefficients <- lapply(list(radius, c(0, 0.5), prob, c(0, 1.5)), normal)
    names(coefficients) <- paste0(rep(c("radius:", "prob:"), each = 2), columns)
    # The radius of each older survivor, and its probability of deleting a newborn of this `type`.
    # Coefficient `k` is an intercept, and the next is its slope.
    kernel <- function(older, type) {
      pair <- older$type + type - 1
      linear <- function(k) coefficients[[k]][pair] + coefficients[[k + 1]][pair] * term(older)
      list(radius = exp(linear(1)), prob = if (is_hard) 1 else plogis(linear(3)))
    }
    intensities <- rgamma(count, 8, 8 / lambda)
    X <- simulate_marked_plainly(intensities, kernel, window, margin = margin)
    if (nrow(X) < 3) {
      return(NULL)
    }
    by_type <- list(lambda = intensities, n_thinned = attr(X, "n_thinned"))
    settings <- list(window = window, edge = if (margin > 0) "open" else "free")
    list(
      arguments = c(list(X[names(X) != "time"], repulsion, prior_gamma(8, 8 / lambda)), settings),
      truth = c(all_named(coefficients, keys$pairs), all_named(by_type, keys$types)),
      times = X$time, weights = term(X)
    )
  }
}

# Each scenario has a sampler, the number of iterations between kept draws (`thin`), a maker, and
# the `fraction` of the long run's replicates that it gets. A maker is a function from
# `make_varying()`. The simulator gives each point a `size`, and `plain_box()` is a box with the
# given sides.
varying_scenarios <- function(small = spatstat.geom::square(3.5)) {
  auto <- function(thin, make, fraction = 0.5) model_scenario("auto", thin, make, fraction)
  by_mark <- function(...) make_varying(~ log(size), function(older) log(older$size), ...)
  wave <- function(x, y) sin(x + y / 2) / 2
  by_location <- function(...) make_varying(~wave, function(older) wave(older$x, older$y), ...)
  deep <- by_mark(small, radius = c(0, 0.3), prob = c(-5, 0.5), lambda = 8)
  list(
    `a mark` = auto(6, by_mark(), 1),
    `a mark` = model_scenario("gibbs", 40, by_mark(small), 0.3),
    `a mark, crowded hard cores` = auto(15, by_mark(small, is_hard = TRUE, lambda = 10)),
    `a mark, with types` = auto(8, by_mark(count = 2), 0.3),
    `a mark, in space` = auto(25, by_mark(plain_box(2.5, 2, 2)), 0.2),
    `a mark, deep overlap` = auto(10, deep, 0.05),
    `a covariate` = auto(6, by_location()),
    `a covariate, open edge` = auto(20, by_location(small, margin = 3, radius = c(-0.6, 0.2)), 0.1)
  )
}
