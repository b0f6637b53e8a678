# Calibration scenarios for other dimensions, for trains, and for an open edge.

# A plain simulation, with the `settings` that tell `matern3()` how it was observed.
observe_plainly <- function(truth, window, shape = NULL, margin = 0, train = FALSE) {
  settings <- list(
    window = if (is.matrix(window)) window, times = if (train) "position",
    edge = if (margin > 0) "open"
  )
  made <- simulate_plainly(truth, window, shape, margin, train)
  c(made, list(settings = Filter(Negate(is.null), settings)))
}

# The intensity has a gamma prior of this `mean`. A list of windows gives a pattern in each.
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

# A scenario with a wide log-normal prior, like the default, under which the samplers have an
# auxiliary rate. A point's trait is its number of close neighbours.
make_widely <- function(repulsion, window, ..., meanlog = 0.7, sdlog = 1) {
  function() {
    truth <- c(repulsion$draw(), lambda = rlnorm(1, meanlog, sdlog))
    made <- observe_plainly(truth, window, ...)
    list(
      arguments = c(list(made$X, repulsion$prior, prior_lognormal(meanlog, sdlog)), made$settings),
      truth = c(truth, made["n_thinned"]),
      times = made$times, traits = rowSums(as.matrix(dist(made$locations)) < 0.7),
      locations = made$locations, unseen = made$unseen
    )
  }
}

# The intensity falls along x, which is at least `-margin`.
make_sloping <- function(repulsion, window, margin = 0, ...) {
  function() {
    slopes <- c(-2, 0) / diff(plain_frame(window)[, 1])
    truth <- c(repulsion$draw(), `(Intercept)` = rnorm(1, 1, 0.3), x = runif(1, slopes[1], 0))
    top <- c(truth, lambda = exp(truth$`(Intercept)` - truth$x * margin))
    made <- observe_plainly(top, window, function(x, ...) exp(truth$x * (x + margin)), margin, ...)
    priors <- list(`(Intercept)` = prior_normal(1, 0.3), x = prior_uniform(slopes[1], 0))
    list(
      arguments = c(list(made$X ~ x, repulsion$prior, loglinear(priors)), made$settings),
      truth = c(truth, made["n_thinned"])
    )
  }
}

all_repulsions <- function() c(plain_repulsions(), other_repulsions())

dimension_scenarios <- function(of = all_repulsions(), line = plain_box(20)) {
  space <- plain_box(3, 2.5, 2)
  auto <- function(thin, make, fraction = 0.4) trend_scenario("auto", thin, make, fraction)
  list(
    `line, hardcore` = auto(6, make_constant(of$hardcore, line)),
    `line, probabilistic` = auto(10, make_constant(of$probabilistic, line)),
    `line, probabilistic` = trend_scenario("gibbs", 80, make_constant(of$probabilistic, line), 0.4),
    `line, softcore` = auto(8, make_constant(of$softcore, line)),
    `line, Gaussian shape` = auto(6, make_constant(of$gaussian, line)),
    `line, log-linear` = auto(10, make_sloping(of$probabilistic, line), 0.2),
    `line, basis` = auto(8, make_gp(of$hardcore, "matern52", "basis", plain_box(10)), 0.2),
    `line, exact` = auto(15, make_gp(of$hardcore, "matern32", "exact", plain_box(10)), 0.2),
    `space, probabilistic` = auto(12, make_constant(of$probabilistic, space)),
    `space, Gaussian shape` = auto(6, make_constant(of$gaussian, space), 0.2),
    `space, normal radii` = auto(15, make_constant(of$normal, space)),
    `space, shared` = auto(12, make_constant(of$hardcore, list(space, plain_box(1, 2, 4))), 0.3),
    `space, basis` = auto(8, make_gp(of$hardcore, "squared_exponential", "basis", space), 0.1),
    `space, exact` = auto(15, make_gp(of$hardcore, "matern32", "exact", space), 0.1),
    `five dimensions, probabilistic` = auto(
      12, make_constant(of$probabilistic, plain_box(2, 2, 2, 1.5, 1))
    )
  )
}

train_scenarios <- function(of = all_repulsions(), line = plain_box(25)) {
  auto <- function(thin, make, fraction = 0.4) trend_scenario("auto", thin, make, fraction)
  constant <- function(thin, name, window = line) {
    auto(thin, make_constant(of[[name]], window, train = TRUE))
  }
  list(
    `train, hardcore` = constant(1, "hardcore"),
    `train, probabilistic` = constant(2, "probabilistic"),
    `train, softcore` = constant(8, "softcore"),
    `train, normal radii` = constant(8, "normal"),
    `train, Gaussian shape` = constant(4, "gaussian"),
    `train, decay` = constant(4, "decay"),
    `train, shared` = constant(2, "probabilistic", list(line, plain_box(10))),
    `train, log-linear` = auto(5, make_sloping(of$softcore, line, train = TRUE), 0.2),
    `train, basis` = auto(
      5, make_gp(of$probabilistic, "matern52", "basis", plain_box(12), train = TRUE), 0.2
    )
  )
}

# The process reaches 3 beyond the window's frame, and the fit chooses its own band.
open_scenarios <- function(of = all_repulsions(), square = spatstat.geom::square(3)) {
  auto <- function(thin, make, fraction = 0.3) trend_scenario("auto", thin, make, fraction)
  open <- function(name, window = square, ...) make_constant(of[[name]], window, ..., margin = 3)
  list(
    `open, hardcore` = auto(4, open("hardcore", mean = 4)),
    `open, probabilistic` = auto(4, open("probabilistic", mean = 3)),
    `open, a wide log-normal prior` = auto(5, make_widely(of$probabilistic, square, margin = 3)),
    `open, probabilistic, polygon` = auto(4, open("probabilistic", holed_polygon()), 0.2),
    `open, probabilistic` = trend_scenario("gibbs", 100, open("probabilistic"), 0.2),
    `open, softcore, polygon` = auto(15, open("softcore", holed_polygon())),
    `open, Gaussian shape` = auto(5, open("gaussian"), 0.2),
    `open, decay` = auto(12, open("decay"), 0.2),
    `open, line` = auto(4, open("probabilistic", plain_box(6), mean = 4)),
    `open, space` = auto(8, make_constant(of$hardcore, plain_box(2, 2, 1.5), margin = 2), 0.2),
    `open, shared` = auto(4, open("hardcore", list(square, spatstat.geom::square(2))), 0.2),
    `open, hierarchical` = auto(
      8, make_hierarchical(hardcore(prior_uniform(0.3, 0.9)), "radius", count = 2, margin = 4), 0.1
    ),
    `open, log-linear` = auto(8, make_sloping(of$hardcore, square, margin = 2), 0.15),
    `open, basis` = auto(
      8, make_gp(of$hardcore, "squared_exponential", "basis", square, margin = 2), 0.15
    )
  )
}

band_of <- function(fit) attr(fit, "matern3")$models[[1]]$band$width
