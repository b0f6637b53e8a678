# Calibration scenarios for a core, an estimated shape and renewal trains.

# The estimated shape whose knots are each such a fraction of the next.
plain_spline <- function(fractions) {
  knots <- rev(cumprod(rev(fractions)))
  function(x) approx(c(knots, 1), 4:0 / 4, x, rule = 2)$y
}

# Draws an estimated shape from four uniform points, as the help describes the prior.
draw_spline <- function() {
  knots <- sort(runif(4))
  fractions <- knots / c(knots[-1], 1)
  c(setNames(as.list(fractions), paste0("knot", 1:4)), kernel = plain_spline(fractions))
}

# A repulsion in the form of `plain_repulsions()`. The core may well exceed the radius.
shape_repulsion <- function(shape = "disc", core = FALSE, memory = "all", decay = FALSE) {
  reach <- switch(shape, disc = c(0.3, 1.2), gaussian = c(0.1, 0.6), estimated = c(0.5, 1.8))
  prior <- probabilistic(
    prior_uniform(reach[1], reach[2]), prior_beta(3, 1.5), shape,
    if (decay) prior_gamma(2, 1) else 0,
    core = if (core) prior_uniform(0, 0.6) else 0, memory = memory
  )
  draw <- function() {
    c(
      list(radius = runif(1, reach[1], reach[2]), prob = rbeta(1, 3, 1.5), last = memory == "last"),
      if (core) list(core = runif(1, 0, 0.6)), if (decay) list(decay = rgamma(1, 2, 1)),
      switch(shape, gaussian = list(kernel = gaussian_shape), estimated = draw_spline())
    )
  }
  list(prior = prior, draw = draw)
}

# Two types, with one such repulsion `within` each and another `between` them.
make_shaped_types <- function(within, between, pairs, window, train = FALSE, trend = FALSE,
                              is_wide = FALSE) {
  labels <- matrix(c("a,a", if (pairs == "directed") "b,a" else "a,b", "a,b", "b,b"), 2)
  function() {
    of_label <- function(label) if (label %in% diag(labels)) within$draw() else between$draw()
    drawn <- sapply(unique(c(labels)), of_label, simplify = FALSE)
    kernel <- function(older, type) {
      shadows <- lapply(drawn[labels[, type]], c, list(core = 0, kernel = function(x) x < 1))
      field <- function(name) unlist(lapply(shadows, `[[`, name))[older$type]
      shape <- function(x) ifelse(older$type == 1, shadows[[1]]$kernel(x), shadows[[2]]$kernel(x))
      c(sapply(c("radius", "prob", "core", "last"), field, simplify = FALSE), shape = shape)
    }
    by_type <- list(lambda = if (is_wide) rlnorm(2, 0.3, 1) else rgamma(2, 8, 6))
    if (trend) by_type <- list(`(Intercept)` = rnorm(2, 0.6, 0.3), x = runif(2, -0.2, 0))
    slope <- if (trend) function(events) exp(by_type$x[events$type] * events$x)
    levels <- by_type$lambda %||% exp(by_type$`(Intercept)`)
    X <- simulate_marked_plainly(levels, kernel, window, slope, train = train)
    by_type$n_thinned <- attr(X, "n_thinned")
    priors <- list(`(Intercept)` = prior_normal(0.6, 0.3), x = prior_uniform(-0.2, 0))
    records <- X[names(X) != "time"]
    model <- list(
      if (trend) records ~ x else records, multitype(within$prior, between$prior, pairs),
      if (trend) loglinear(priors) else if (is_wide) prior_lognormal(0.3, 1) else prior_gamma(8, 6)
    )
    values <- lapply(drawn, Filter, f = is.numeric)
    kernels <- do.call(c, unname(Map(all_named, values, names(drawn))))
    list(
      arguments = c(model, list(window = window, times = if (train) "position")),
      truth = c(kernels, all_named(by_type, c("a", "b"))),
      times = if (!train) X$time, traits = as.integer(X$type)
    )
  }
}

shape_scenarios <- function(square = spatstat.geom::square(3), line = plain_box(25)) {
  auto <- function(thin, make, fraction = 0.2) trend_scenario("auto", thin, make, fraction)
  disc <- shape_repulsion()
  cored <- shape_repulsion(core = TRUE)
  estimated <- shape_repulsion("estimated")
  both <- shape_repulsion("estimated", TRUE)
  renewal <- function(...) shape_repulsion(..., memory = "last")
  train <- function(repulsion) make_constant(repulsion, line, train = TRUE)
  median <- probabilistic(prior_uniform(0.3, 0.9), 0.9, "estimated")
  tiered <- make_hierarchical(median, "radius", function() c(prob = 0.9, draw_spline()))
  list(
    `a core` = kernel_scenario(cored, "auto", 4, fraction = 1),
    `a core` = kernel_scenario(cored, "gibbs", 80, fraction = 0.2),
    `a core, crowded` = kernel_scenario(cored, "collapsed", 6, 0.5, square, 0.2),
    `a core, log-linear` = trend_scenario("collapsed", 6, make_loglinear(cored), 0.15),
    `a core, shared` = trend_scenario("collapsed", 5, make_shared(cored), 0.15),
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
    `an estimated shape, hierarchical` = auto(6, tiered, 0.1),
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
