# Calibration scenarios for three features of a kernel. A core is a distance within which deletion
# is certain. An estimated shape is a curve, with unknown knots, by which the probability of
# deletion falls with distance. A renewal train is a train in which only the last survivor deletes,
# and a train is a pattern on a line whose events are born from left to right.
#
# Simulation-based calibration draws parameters from the prior, simulates data from them, and checks
# that each true value is uniform in rank among the posterior draws.

# An estimated shape, as a function of the distance over the radius. It is 1 up to the first knot,
# and falls linearly through 3/4, 1/2 and 1/4 at the other three, to 0 at 1. `fractions` has the
# ratio of each knot to the next, and of the last to 1.
plain_spline <- function(fractions) {
  knots <- rev(cumprod(rev(fractions)))
  function(x) approx(c(knots, 1), 4:0 / 4, x, rule = 2)$y
}

# Draws an estimated shape from its prior, under which the knots are four sorted uniform numbers.
# Returns the `shape`, and its fractions under the fit's names for them, `knot1` to `knot4`.
draw_spline <- function() {
  knots <- sort(runif(4))
  fractions <- knots / c(knots[-1], 1)
  c(setNames(as.list(fractions), paste0("knot", 1:4)), shape = plain_spline(fractions))
}

# A repulsion, as a list of the `prior`, which is the repulsion to fit, and a function to `draw` its
# parameters from that prior. `core` and `decay` say whether it has those parameters, and
# `memory = "last"` gives a renewal train. The core may well exceed the radius.
shape_repulsion <- function(shape = "disc", core = FALSE, memory = "all", decay = FALSE) {
  limits <- switch(shape, disc = c(0.3, 1.2), gaussian = c(0.1, 0.6), estimated = c(0.5, 1.8))
  prior <- probabilistic(
    prior_uniform(limits[1], limits[2]), prior_beta(3, 1.5), shape,
    if (decay) prior_gamma(2, 1) else 0,
    core = if (core) prior_uniform(0, 0.6) else 0, memory = memory
  )
  draw <- function() {
    c(
      list(
        radius = runif(1, limits[1], limits[2]), prob = rbeta(1, 3, 1.5), last = memory == "last"
      ),
      if (core) list(core = runif(1, 0, 0.6)), if (decay) list(decay = rgamma(1, 2, 1)),
      switch(shape, gaussian = list(shape = gaussian_shape), estimated = draw_spline())
    )
  }
  list(prior = prior, draw = draw)
}

# Returns a function that simulates two types without the package's code, with one such repulsion
# `within` each and another `between` them. `pairs` is "directed" or "symmetric". With a `trend`
# each type's intensity falls along x. If the intensity's prior `is_wide`, it is log-normal and not
# gamma.
#
# The function gives the `arguments` of `matern3()`; the `truth`, a list of true values that are
# named as the fit's columns; and the true birth `times`, whose sum is ranked both plain and with
# the points' `weights`.
make_shaped_types <- function(within, between, pairs, window, train = FALSE, trend = FALSE,
                              is_wide = FALSE) {
  # The label of each pair, with a row for the older type and a column for the newborn's.
  labels <- matrix(c("a,a", if (pairs == "directed") "b,a" else "a,b", "a,b", "b,b"), 2)
  function() {
    of_label <- function(label) if (label %in% diag(labels)) within$draw() else between$draw()
    drawn <- sapply(unique(c(labels)), of_label, simplify = FALSE)
    # The parameters with which each of the `older` survivors deletes a newborn of this `type`.
    kernel <- function(older, type) {
      shadows <- lapply(drawn[labels[, type]], c, list(core = 0, shape = function(x) x < 1))
      of_older <- function(name) unlist(lapply(shadows, `[[`, name))[older$type]
      shape <- function(x) ifelse(older$type == 1, shadows[[1]]$shape(x), shadows[[2]]$shape(x))
      c(sapply(c("radius", "prob", "core", "last"), of_older, simplify = FALSE), shape = shape)
    }
    by_type <- list(lambda = if (is_wide) rlnorm(2, 0.3, 1) else rgamma(2, 8, 6))
    if (trend) by_type <- list(`(Intercept)` = rnorm(2, 0.6, 0.3), x = runif(2, -0.2, 0))
    retention <- if (trend) function(events) exp(by_type$x[events$type] * events$x)
    bounds <- by_type$lambda %||% exp(by_type$`(Intercept)`)
    X <- simulate_marked_plainly(bounds, kernel, window, retention, train = train)
    by_type$n_thinned <- attr(X, "n_thinned")
    priors <- list(`(Intercept)` = prior_normal(0.6, 0.3), x = prior_uniform(-0.2, 0))
    points <- X[names(X) != "time"]
    model <- list(
      if (trend) points ~ x else points, multitype(within$prior, between$prior, pairs),
      if (trend) loglinear(priors) else if (is_wide) prior_lognormal(0.3, 1) else prior_gamma(8, 6)
    )
    values <- lapply(drawn, Filter, f = is.numeric)
    kernels <- do.call(c, unname(Map(all_named, values, names(drawn))))
    list(
      arguments = c(model, list(window = window, times = if (train) "position")),
      truth = c(kernels, all_named(by_type, c("a", "b"))),
      times = if (!train) X$time, weights = as.integer(X$type)
    )
  }
}

# `model_scenario()` takes a sampler, the number of iterations between kept draws, a function like
# that of `make_shaped_types()`, and the fraction of the long run's replicates to run.
# `kernel_scenario()` takes a repulsion, a sampler, that number of iterations, and then the rate of
# the intensity's gamma prior, a window and the fraction. With a `margin`, the process extends that
# far beyond the window. `plain_box()` is a box with the given sides. "Shared" scenarios have three
# patterns with one kernel.
shape_scenarios <- function(square = spatstat.geom::square(3), line = plain_box(25)) {
  auto <- function(thin, make, fraction = 0.2) model_scenario("auto", thin, make, fraction)
  disc <- shape_repulsion()
  cored <- shape_repulsion(core = TRUE)
  estimated <- shape_repulsion("estimated")
  both <- shape_repulsion("estimated", TRUE)
  renewal <- function(...) shape_repulsion(..., memory = "last")
  train <- function(repulsion) make_constant(repulsion, line, train = TRUE)
  median <- probabilistic(prior_uniform(0.3, 0.9), 0.9, "estimated")
  hierarchy <- make_hierarchical(median, "radius", function() c(prob = 0.9, draw_spline()))
  list(
    `a core` = kernel_scenario(cored, "auto", 4, fraction = 1),
    `a core` = kernel_scenario(cored, "gibbs", 80, fraction = 0.2),
    `a core, crowded` = kernel_scenario(cored, "collapsed", 6, 0.5, square, 0.2),
    `a core, log-linear` = model_scenario("collapsed", 6, make_loglinear(cored), 0.15),
    `a core, shared` = model_scenario("collapsed", 5, make_shared(cored), 0.15),
    `a core, Gaussian shape` = auto(5, make_constant(shape_repulsion("gaussian", TRUE), square)),
    `a core, decay` = auto(25, make_constant(shape_repulsion(core = TRUE, decay = TRUE), square)),
    `a core, on a line` = auto(5, make_constant(cored, line)),
    `a core, in space` = auto(6, make_constant(cored, plain_box(3, 2.5, 2))),
    `a core, open edge` = auto(5, make_constant(cored, square, margin = 3), 0.15),
    `a core, log-linear` = auto(6, make_loglinear(cored), 0.15),
    `a core, shared` = auto(5, make_shared(cored), 0.15),
    `an estimated shape` = kernel_scenario(estimated, "auto", 4, fraction = 0.6),
    `an estimated shape` = kernel_scenario(estimated, "gibbs", 60, window = square, fraction = 0.2),
    `an estimated shape with a core, crowded` = kernel_scenario(both, "auto", 6, 1, square, 0.2),
    `an estimated shape, open edge` = auto(6, make_constant(estimated, square, margin = 4), 0.1),
    `an estimated shape, observed times` = auto(30, make_timed(estimated), 0.15),
    `an estimated shape, hierarchical` = auto(6, hierarchy, 0.1),
    `train, a core` = auto(3, train(cored)),
    `train, an estimated shape` = auto(3, train(estimated), 0.4),
    `renewal, a disc` = auto(2, train(renewal()), 0.4),
    `renewal, a core, knots and decay` = auto(16, train(renewal("estimated", TRUE, decay = TRUE))),
    `renewal, log-linear` = auto(5, make_sloping(renewal("gaussian"), line, train = TRUE)),
    `types with cores` = auto(6, make_shaped_types(cored, cored, "symmetric", square), 0.4),
    `directed cores` = auto(12, make_shaped_types(disc, cored, "directed", square)),
    `types, estimated` = auto(5, make_shaped_types(estimated, cored, "symmetric", square)),
    `directed shapes, log-linear` = auto(
      8, make_shaped_types(disc, estimated, "directed", square, trend = TRUE), 0.1
    ),
    `types in a train` = auto(
      4, make_shaped_types(renewal(core = TRUE), disc, "directed", plain_box(15), TRUE), 0.4
    ),
    `types in a train, log-linear` = auto(
      5, make_shaped_types(estimated, renewal(), "symmetric", plain_box(10), TRUE, TRUE), 0.1
    )
  )
}
