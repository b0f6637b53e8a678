# Calibration scenarios for patterns with several types of point. Simulation-based calibration draws
# parameters from the prior, simulates data from them, and checks that each true value is uniform in
# rank among the posterior draws.
#
# Each `make_*()` function is a maker, or returns one. A maker simulates one data set with the plain
# simulator, which shares no code with the package. It returns the `arguments` of `matern3()` and
# the `truth`, a list of true values that are named as the fit's columns.
#
# `pairs` is as in `multitype()`. "Directed" pairs have a kernel for each older type and younger
# type, "symmetric" ones ignore the order, and "pooled" ones have a single kernel between all unlike
# types.

# A list of the values, with names such as "radius[a,b]", where "a,b" is one of the `keys`.
named <- function(name, keys, values) as.list(setNames(values, paste0(name, "[", keys, "]")))

# Applies `named()` to each element of a named list, and joins the results. With no keys, it returns
# the list unchanged.
all_named <- function(values, keys) {
  if (is.null(keys)) values else do.call(c, unname(Map(named, names(values), list(keys), values)))
}

# The repulsion to fit. The radii within a type are uniform on (0.3, 1.2), and those between types
# on (0.1, 0.9). `...` is for each kernel.
typed_repulsion <- function(pairs, prob = prior_beta(3, 1.5), ...) {
  kernel <- function(...) if (identical(prob, 1)) hardcore(...) else probabilistic(..., prob = prob)
  multitype(kernel(prior_uniform(0.3, 1.2), ...), kernel(prior_uniform(0.1, 0.9), ...), pairs)
}

# A draw from `typed_repulsion()`'s prior for `count` types. Returns the `truth`, and the matrices
# `radius` and `prob`, with a row for the older type and a column for the younger. If the repulsion
# `is_hard`, `prob` is 1.
draw_pairs <- function(count, pairs, is_hard = FALSE) {
  older <- c(row(diag(count)))
  younger <- c(col(diag(count)))
  label <- function(first, second) paste0(letters[first], ",", letters[second])
  labels <- switch(pairs,
    directed = label(older, younger),
    symmetric = label(pmin(older, younger), pmax(older, younger)),
    pooled = ifelse(older == younger, label(older, younger), "between")
  )
  # Pairs with one label all take the values of the first of them.
  first <- match(labels, labels)
  radius <- ifelse(older == younger, runif(count^2, 0.3, 1.2), runif(count^2, 0.1, 0.9))[first]
  prob <- if (is_hard) rep(1, count^2) else rbeta(count^2, 3, 1.5)[first]
  list(
    truth = c(named("radius", labels, radius), named("prob", labels, prob)),
    radius = matrix(radius, count), prob = matrix(prob, count)
  )
}

# The simulator's kernel for a result of `draw_pairs()`. It gives the radius of each of the `older`
# survivors, and its probability of deleting a newborn of this `type`. `factor` multiplies the
# radii, and `...` has further parameters.
pair_kernel <- function(drawn, factor = 1, ...) {
  function(older, type) {
    list(radius = factor * drawn$radius[older$type, type], prob = drawn$prob[older$type, type], ...)
  }
}

# One pattern of `count` types with constant intensities, which `lambda` draws from the prior
# `intensity`. Any `shape` is a function by which the probability of deletion varies with distance.
# With a `margin`, the process extends that far beyond the window. If the pattern is `timed`, its
# birth times are observed. Otherwise the maker gives the true `times`, whose sum is ranked both
# plain and with the points' `weights`.
make_typed <- function(pairs, count = 2, window = holed_polygon(), is_hard = FALSE, shape = NULL,
                       intensity = prior_gamma(8, 7), lambda = function(n) rgamma(n, 8, 7),
                       margin = 0, timed = FALSE) {
  function() {
    drawn <- draw_pairs(count, pairs, is_hard)
    intensities <- lambda(count)
    kernel <- if (is.null(shape)) pair_kernel(drawn) else pair_kernel(drawn, shape = shape)
    X <- simulate_marked_plainly(intensities, kernel, window, margin = margin)
    repulsion <- if (is.null(shape)) {
      typed_repulsion(pairs, if (is_hard) 1 else prior_beta(3, 1.5))
    } else {
      typed_repulsion(pairs, shape = shape)
    }
    settings <- c(
      list(window = window), if (margin > 0) list(edge = "open"),
      if (timed) list(times = X$time, period = c(0, 1))
    )
    types <- letters[seq_len(count)]
    by_type <- list(lambda = intensities, n_thinned = attr(X, "n_thinned"))
    list(
      arguments = c(list(X[names(X) != "time"], repulsion, intensity), settings),
      truth = c(drawn$truth, all_named(by_type, types)),
      times = if (!timed) X$time, weights = as.integer(X$type)
    )
  }
}

# Two types, each with an intensity that falls along x, or else that follows a Gaussian process,
# which is fitted by this `method` of `sigmoid_gp()`. The simulator draws events at the rates
# `bounds`, and keeps each with the probability that `retention` gives.
make_typed_trend <- function(method = NULL, window = spatstat.geom::square(3.5)) {
  function() {
    drawn <- draw_pairs(2, "directed")
    if (is.null(method)) {
      trend <- list(`(Intercept)` = rnorm(2, 0.6, 0.3), x = runif(2, -0.5, 0))
      bounds <- exp(trend$`(Intercept)`)
      retention <- function(events) exp(trend$x[events$type] * events$x)
      priors <- list(`(Intercept)` = prior_normal(0.6, 0.3), x = prior_uniform(-0.5, 0))
      intensity <- loglinear(priors)
    } else {
      trend <- list(lambda_max = rgamma(2, 10, 4), gp_sd = rgamma(2, 6, 4))
      bounds <- trend$lambda_max
      # The origin is added, and its value dropped, so that there is a location even with no events.
      field <- function(sd, events) {
        plain_gp(rbind(0, cbind(events$x, events$y)), sd, 2, "matern52")[-1]
      }
      retention <- function(events) {
        fields <- lapply(trend$gp_sd, field, events)
        plogis(ifelse(events$type == 1, fields[[1]], fields[[2]]))
      }
      intensity <- sigmoid_gp(prior_gamma(10, 4), prior_gamma(6, 4), 2, "matern52", method)
    }
    X <- simulate_marked_plainly(bounds, pair_kernel(drawn), window, retention)
    by_type <- c(trend, list(n_thinned = attr(X, "n_thinned")))
    response <- if (is.null(method)) X ~ x else X
    list(
      arguments = list(response, typed_repulsion("directed"), intensity, window = window),
      truth = c(drawn$truth, all_named(by_type, c("a", "b")))
    )
  }
}

# Three patterns of two types, each with its own factor on the radii.
make_typed_patterns <- function(window = spatstat.geom::square(2.8)) {
  drawn <- draw_pairs(2, "symmetric")
  sdlog <- rgamma(1, 6, 30)
  deviations <- rnorm(3, 0, sdlog)
  lambda <- matrix(rgamma(6, 8, 7), 2)
  X <- lapply(1:3, function(k) {
    simulate_marked_plainly(lambda[, k], pair_kernel(drawn, exp(deviations[k])), window)
  })
  keys <- paste0(c("a", "b"), ",", rep(1:3, each = 2))
  settings <- list(window = window, pooling = "hierarchical", radius_sdlog = prior_gamma(6, 30))
  list(
    arguments = c(list(X, typed_repulsion("symmetric"), prior_gamma(8, 7)), settings),
    truth = c(
      drawn$truth, all_named(list(lambda = lambda, n_thinned = sapply(X, attr, "n_thinned")), keys),
      named("radius_deviation", 1:3, deviations), radius_sdlog = sdlog
    )
  )
}

# Each scenario has a sampler, the number of iterations between kept draws (`thin`), a maker, and
# the `fraction` of the long run's replicates that it gets. `plain_box()` is a box with the given
# sides.
type_scenarios <- function(small = spatstat.geom::square(3)) {
  auto <- function(thin, make, fraction = 0.5) model_scenario("auto", thin, make, fraction)
  wide <- function(...) {
    lambda <- function(n) rlnorm(n, 1.5, 1)
    make_typed(..., window = small, intensity = prior_lognormal(1.5, 1), lambda = lambda)
  }
  directed <- function(window = small, ...) make_typed("directed", window = window, ...)
  list(
    `symmetric pairs` = auto(5, make_typed("symmetric"), 1),
    `symmetric pairs` = model_scenario("gibbs", 30, make_typed("symmetric", window = small), 0.3),
    `directed pairs` = auto(5, make_typed("directed"), 1),
    `directed pairs` = model_scenario("gibbs", 30, directed(), 0.3),
    `directed hard cores, crowded` = auto(10, wide("directed", is_hard = TRUE)),
    `three pooled types, crowded` = auto(8, wide("pooled", 3)),
    `types, log-linear` = auto(6, make_typed_trend(), 0.2),
    `types, basis` = auto(6, make_typed_trend("basis"), 0.2),
    `types, exact` = auto(15, make_typed_trend("exact"), 0.1),
    `types, hierarchical` = auto(6, make_typed_patterns, 0.3),
    `types, a function as shape` = auto(25, directed(shape = ring_shape), 0.2),
    `types, observed times` = auto(20, directed(timed = TRUE), 0.2),
    `types on a line` = auto(20, directed(plain_box(12)), 0.2),
    `types in space` = auto(20, make_typed("pooled", window = plain_box(2.5, 2, 2)), 0.2),
    `types, open edge` = auto(20, directed(margin = 2.5), 0.1)
  )
}
