# Calibration scenarios for other dimensions than two, for trains, and for an open edge. A train is
# a pattern on a line whose events are born from left to right. With an open edge the process
# extends a `margin` beyond the window, and the fit simulates it in a band around the window.
# Simulation-based calibration draws parameters from the prior, simulates data from them, and checks
# that each true value is uniform in rank among the posterior draws.
#
# Each `make_*()` function returns a maker, which simulates one data set. A maker gives the
# `arguments` of `matern3()` and the `truth`, a list of true values that are named as the fit's
# columns. A `repulsion` is a list of the `prior`, which is the repulsion to fit, and a function to
# `draw` its parameters from that prior. `...` is for `observe_plainly()`. `plain_box()` is a box
# with the given sides, as a matrix.

# The result of `simulate_plainly()`, the tests' own simulator, with the `settings` that tell
# `matern3()` how the pattern was observed. Any `retention` is a function of the coordinates that
# multiplies the intensity, and is at most 1.
observe_plainly <- function(truth, window, retention = NULL, margin = 0, train = FALSE) {
  settings <- list(
    window = if (is.matrix(window)) window, times = if (train) "position",
    edge = if (margin > 0) "open"
  )
  made <- simulate_plainly(truth, window, retention, margin, train)
  c(made, list(settings = Filter(Negate(is.null), settings)))
}

# A constant intensity, with a gamma prior of this `mean`. A list of windows gives a pattern in
# each.
make_constant <- function(repulsion, window, mean = 2, ...) {
  function() {
    truth <- repulsion$draw()
    several <- inherits(window, "list")
    windows <- if (several) window else list(window)
    lambda <- rgamma(length(windows), 8, 8 / mean)
    made <- Map(function(lambda, window) {
      observe_plainly(c(truth, lambda = lambda), window, ...)
    }, lambda, windows)
    X <- lapply(made, `[[`, "X")
    thinned <- sapply(made, `[[`, "n_thinned")
    per_pattern <- c(by_pattern("lambda", lambda), by_pattern("n_thinned", thinned))
    model <- list(if (several) X else X[[1]], repulsion$prior, prior_gamma(8, 8 / mean))
    list(
      arguments = c(model, replace(made[[1]]$settings, "window", list(window))),
      truth = c(truth, per_pattern, lambda = lambda[1], n_thinned = thinned[1])
    )
  }
}

# A constant intensity with a wide log-normal prior, like the default. That prior is not conjugate,
# so the samplers add an auxiliary rate. The maker also gives the true birth `times`, whose sum is
# ranked both plain and with the points' `weights`. A point's weight is its number of close
# neighbours. The `unseen` survivors outside the window are ranked by their number, and by their
# closeness to the `locations` of the points.
make_lognormal <- function(repulsion, window, ..., meanlog = 0.7, sdlog = 1) {
  function() {
    truth <- c(repulsion$draw(), lambda = rlnorm(1, meanlog, sdlog))
    made <- observe_plainly(truth, window, ...)
    list(
      arguments = c(list(made$X, repulsion$prior, prior_lognormal(meanlog, sdlog)), made$settings),
      truth = c(truth, made["n_thinned"]),
      times = made$times, weights = rowSums(as.matrix(dist(made$locations)) < 0.7),
      locations = made$locations, unseen = made$unseen
    )
  }
}

# An intensity whose logarithm falls linearly along x. It is greatest where x is `-margin`, and the
# simulator thins events from that value.
make_sloping <- function(repulsion, window, margin = 0, ...) {
  function() {
    slopes <- c(-2, 0) / diff(plain_frame(window)[, 1])
    truth <- c(repulsion$draw(), `(Intercept)` = rnorm(1, 1, 0.3), x = runif(1, slopes[1], 0))
    parameters <- c(truth, lambda = exp(truth$`(Intercept)` - truth$x * margin))
    made <- observe_plainly(
      parameters, window, function(x, ...) exp(truth$x * (x + margin)), margin, ...
    )
    priors <- list(`(Intercept)` = prior_normal(1, 0.3), x = prior_uniform(slopes[1], 0))
    list(
      arguments = c(list(made$X ~ x, repulsion$prior, loglinear(priors)), made$settings),
      truth = c(truth, made["n_thinned"])
    )
  }
}

all_repulsions <- function() c(plain_repulsions(), other_repulsions())

# Each scenario has a sampler, the number of iterations between kept draws (`thin`), a maker, and
# the `fraction` of the long run's replicates that it gets. `make_gp()` gives an intensity that
# follows a Gaussian process, which is fitted by a "basis" of functions or by the "exact" method.
# "Shared" scenarios have several patterns with one kernel.
dimension_scenarios <- function(repulsions = all_repulsions(), line = plain_box(20)) {
  space <- plain_box(3, 2.5, 2)
  auto <- function(thin, make, fraction = 0.4) model_scenario("auto", thin, make, fraction)
  list(
    `line, hardcore` = auto(6, make_constant(repulsions$hardcore, line)),
    `line, probabilistic` = auto(10, make_constant(repulsions$probabilistic, line)),
    `line, probabilistic` = model_scenario(
      "gibbs", 80, make_constant(repulsions$probabilistic, line), 0.4
    ),
    `line, softcore` = auto(8, make_constant(repulsions$softcore, line)),
    `line, Gaussian shape` = auto(6, make_constant(repulsions$gaussian, line)),
    `line, log-linear` = auto(10, make_sloping(repulsions$probabilistic, line), 0.2),
    `line, basis` = auto(8, make_gp(repulsions$hardcore, "matern52", "basis", plain_box(10)), 0.2),
    `line, exact` = auto(15, make_gp(repulsions$hardcore, "matern32", "exact", plain_box(10)), 0.2),
    `space, probabilistic` = auto(12, make_constant(repulsions$probabilistic, space)),
    `space, Gaussian shape` = auto(6, make_constant(repulsions$gaussian, space), 0.2),
    `space, normal radii` = auto(15, make_constant(repulsions$normal, space)),
    `space, shared` = auto(
      12, make_constant(repulsions$hardcore, list(space, plain_box(1, 2, 4))), 0.3
    ),
    `space, basis` = auto(
      8, make_gp(repulsions$hardcore, "squared_exponential", "basis", space), 0.1
    ),
    `space, exact` = auto(15, make_gp(repulsions$hardcore, "matern32", "exact", space), 0.1),
    `five dimensions, probabilistic` = auto(
      12, make_constant(repulsions$probabilistic, plain_box(2, 2, 2, 1.5, 1))
    )
  )
}

train_scenarios <- function(repulsions = all_repulsions(), line = plain_box(25)) {
  auto <- function(thin, make, fraction = 0.4) model_scenario("auto", thin, make, fraction)
  constant <- function(thin, name, window = line) {
    auto(thin, make_constant(repulsions[[name]], window, train = TRUE))
  }
  list(
    `train, hardcore` = constant(1, "hardcore"),
    `train, probabilistic` = constant(2, "probabilistic"),
    `train, softcore` = constant(8, "softcore"),
    `train, normal radii` = constant(8, "normal"),
    `train, Gaussian shape` = constant(4, "gaussian"),
    `train, decay` = constant(4, "decay"),
    `train, shared` = constant(2, "probabilistic", list(line, plain_box(10))),
    `train, log-linear` = auto(5, make_sloping(repulsions$softcore, line, train = TRUE), 0.2),
    `train, basis` = auto(
      5, make_gp(repulsions$probabilistic, "matern52", "basis", plain_box(12), train = TRUE), 0.2
    )
  )
}

# In most of these the process extends 3 beyond the window's bounding box. The fit chooses its own
# band.
open_scenarios <- function(repulsions = all_repulsions(), square = spatstat.geom::square(3)) {
  auto <- function(thin, make, fraction = 0.3) model_scenario("auto", thin, make, fraction)
  open <- function(name, window = square, ...) {
    make_constant(repulsions[[name]], window, ..., margin = 3)
  }
  list(
    `open, hardcore` = auto(4, open("hardcore", mean = 4)),
    `open, probabilistic` = auto(4, open("probabilistic", mean = 3)),
    `open, a wide log-normal prior` = auto(
      5, make_lognormal(repulsions$probabilistic, square, margin = 3)
    ),
    `open, probabilistic, polygon` = auto(4, open("probabilistic", holed_polygon()), 0.2),
    `open, probabilistic` = model_scenario("gibbs", 100, open("probabilistic"), 0.2),
    `open, softcore, polygon` = auto(15, open("softcore", holed_polygon())),
    `open, Gaussian shape` = auto(5, open("gaussian"), 0.2),
    `open, decay` = auto(12, open("decay"), 0.2),
    `open, line` = auto(4, open("probabilistic", plain_box(6), mean = 4)),
    `open, space` = auto(
      8, make_constant(repulsions$hardcore, plain_box(2, 2, 1.5), margin = 2), 0.2
    ),
    `open, shared` = auto(4, open("hardcore", list(square, spatstat.geom::square(2))), 0.2),
    `open, hierarchical` = auto(
      8, make_hierarchical(hardcore(prior_uniform(0.3, 0.9)), "radius", count = 2, margin = 4), 0.1
    ),
    `open, log-linear` = auto(8, make_sloping(repulsions$hardcore, square, margin = 2), 0.15),
    `open, basis` = auto(
      8, make_gp(repulsions$hardcore, "squared_exponential", "basis", square, margin = 2), 0.15
    )
  )
}

band_of <- function(fit) attr(fit, "matern3")$models[[1]]$band$width
