# A hard core, an estimated shape, and renewal trains.

skip_if_not_installed("spatstat.data")

estimated <- probabilistic(shape = "estimated")

test_that("the simulator agrees with the plain one on a core and on the last survivor", {
  set.seed(1)
  agree <- function(repulsion, truth, window, train) {
    plain <- replicate(300, simulate_plainly(truth, window, train = train)$n_thinned)
    times <- if (train) "position"
    made <- rMaternIII(3, repulsion, window, nsim = 300, latent = TRUE, times = times)
    ours <- vapply(made, function(X) NROW(attr(X, "thinned")), 0)
    expect_z((mean(ours) - mean(plain)) / sqrt((var(ours) + var(plain)) / 300))
  }
  cored <- list(lambda = 3, radius = 0.8, prob = 0.2, decay = 3, core = 0.4)
  agree(probabilistic(0.8, 0.2, decay = 3, core = 0.4), cored, plain_box(15), FALSE)
  renewal <- list(lambda = 3, radius = 3, prob = 0.5, last = TRUE)
  agree(probabilistic(3, 0.5, memory = "last"), renewal, plain_box(15), TRUE)
})

test_that("the intervals of a renewal train are independent, with the hazard of its kernel", {
  set.seed(1)
  repulsion <- probabilistic(2, 0.6, core = 0.25, memory = "last")
  intervals <- diff(rMaternIII(3, repulsion, c(0, 4000), times = "position"))
  hazard <- 3 * (0.4 * (pmin(intervals, 2) - 0.25) + pmax(intervals - 2, 0))
  expect_gt(ks.test(hazard, "pexp")$p.value, 1e-4)
  expect_z(cor(hazard[-1], head(hazard, -1)) * sqrt(length(hazard)))
})

# The log likelihood of a renewal train on (0, `end`), from the hazard of one interval alone.
# `deletes` gives the probability of deletion at a time since the last event. Nothing precedes the
# first event, and the last interval is censored.
renewal_likelihood <- function(events, end, lambda, deletes) {
  intervals <- diff(events)
  closed <- function(length) integrate(deletes, 0, length, rel.tol = 1e-9, subdivisions = 1e3)$value
  free <- end - sum(vapply(c(intervals, end - max(events)), closed, 0))
  length(events) * log(lambda) + sum(log1p(-deletes(intervals))) - lambda * free
}

test_that("a renewal train has the renewal likelihood, and the posterior that follows", {
  set.seed(1)
  events <- rMaternIII(3, probabilistic(0.5, 0.7, "gaussian"), c(0, 30), times = "position")
  fit_with <- function(repulsion, ...) {
    matern3(events, repulsion, ..., window = c(0, 30), times = "position", seed = 1)
  }
  deletes <- function(prob) function(u) prob * gaussian_shape(u / 0.5)
  known <- fit_with(probabilistic(0.5, 0.7, "gaussian", memory = "last"), 3, iter = 10)
  expected <- renewal_likelihood(events, 30, 3, deletes(0.7))
  # The package reads the shape from a lookup, which is accurate to a millionth.
  expect_equal(marginal_likelihood(known)$log, expected, tolerance = 1e-5)

  probs <- (1:100 - 0.5) / 100
  logs <- vapply(probs, function(prob) renewal_likelihood(events, 30, 3, deletes(prob)), 0)
  fit <- fit_with(probabilistic(0.5, NULL, "gaussian", memory = "last"), 3, iter = 500)
  means <- rbind(prob = c(weighted.mean(probs, exp(logs - max(logs))), 0))
  expect_z(z_scores(fit[, "prob", drop = FALSE], means))

  disc <- fit_with(probabilistic(1.5, 0.4, memory = "last"), 3, iter = 10)
  closed <- 0.4 * sum(pmin(diff(c(events, 30)), 1.5))
  expected <- length(events) * log(3) + sum(diff(events) < 1.5) * log(0.6) - 3 * (30 - closed)
  expect_equal(marginal_likelihood(disc)$log, expected)
})

test_that("time rescaling takes the types of a train, and rejects them as independent", {
  set.seed(1)
  within <- probabilistic(0.5, 0.8, memory = "last")
  truth <- multitype(within, hardcore(0.3))
  X <- rMaternIII(c(a = 2, b = 3), truth, c(0, 600), times = "position")
  p_value <- function(repulsion) {
    fit <- quick_fit(X, repulsion, window = c(0, 600), times = "position")
    predictive_check(fit, "rescaled", nsim = 99, seed = 1)$p_value
  }
  expect_gt(p_value(truth), 0.01)
  expect_lte(p_value(multitype(hardcore(1e-6), NULL)), 0.01)
})

test_that("an estimated shape finds a known curve from 500 points", {
  skip_calibration()
  set.seed(1)
  curve <- function(x) pmin(1, 1.4 * (1 - x))
  X <- rMaternIII(1.6, probabilistic(1.2, 0.95, curve), spatstat.geom::square(28))
  fit <- matern3(X, estimated, chains = 2, iter = 200, seed = 1, cores = 2)
  distances <- seq(0, 2, by = 0.01)
  error <- colMeans(repulsion_kernel(fit, distances)) - 0.95 * pmax(0, curve(distances / 1.2))
  expect_lt(max(abs(error)), 0.15)
})

fit <- quick_fit(pines_in_metres(), probabilistic(shape = "estimated", core = NULL))
draws <- as.data.frame(fit)

test_that("the kernel of each draw is the curve that the help describes", {
  distances <- c(0, 0.1, 0.3, 0.7, 1.1, 3)
  of_draw <- function(row) {
    parameters <- draws[row, ]
    shape <- plain_spline(unlist(parameters[paste0("knot", 1:4)]))
    pmax(distances < parameters$core, parameters$prob * shape(distances / parameters$radius))
  }
  curves <- repulsion_kernel(fit, distances)
  expect_equal(unname(curves), t(sapply(seq_len(nrow(draws)), of_draw)))
  expect_equal(colnames(curves), as.character(distances))
  expect_equal(dim(repulsion_kernel(fit, 1)), c(nrow(draws), 1))

  fine <- (1:20000 - 0.5) / 8000
  curves <- repulsion_kernel(fit, fine)
  # The sums are over a grid of distances, and err by one step of it at the edge of the core.
  areas <- drop(curves %*% (2 * fine)) / 8000
  expect_equal(areas, c(as.matrix(repulsive_influence(fit))), tolerance = 1e-3)
  halves <- rowSums(curves >= 0.5) / 8000
  expect_equal(summary(fit)$half_distance$mean, mean(halves), tolerance = 1e-3)
})

test_that("the shape does not depend on the unit of length", {
  in_decimetres <- quick_fit(pines(), probabilistic(shape = "estimated", core = NULL))
  expect_equal(unname(repulsion_kernel(in_decimetres, 7)), unname(repulsion_kernel(fit, 0.7)))
})

test_that("a printed fit has the half distance, and no knots", {
  lines <- capture.output(print(fit))
  expect_match(lines, "^half_distance .* metres$", all = FALSE)
  expect_no_match(lines, "knot")
  expect_refusal(confint(fit, "half_distance"), "argument", "summary\\(fit\\)\\$half_distance")
  expect_equal(summary(fit)$estimates$parameter, colnames(fit[[1]]))
})

test_that("the knots are uniform, so no power of their prior moves anything", {
  flat <- quick_fit(pines(), probabilistic(prob = 0.8, shape = "estimated"), 0.01)
  expect_equal(prior_sensitivity(flat)[1:2], data.frame(parameter = "radius", sensitivity = 0))
  known <- multitype(probabilistic(prob = 0.8, shape = "estimated"), NULL)
  expect_equal(prior_sensitivity(quick_fit(spatstat.data::ants, known, 2e-4))$sensitivity, c(0, 0))
})

test_that("each pair of types and each unpooled pattern has its kernel", {
  typed <- quick_fit(spatstat.data::ants, multitype(estimated, hardcore()), iter = 4)
  pairs <- c("Cataglyphis,Cataglyphis", "Cataglyphis,Messor", "Messor,Messor")
  expect_named(repulsion_kernel(typed, 1), pairs)
  expect_equal(summary(typed)$half_distance$parameter, paste0("half_distance[", pairs[-2], "]"))
  apart <- quick_fit(list(old = pines(), new = pines()[1:30]), softcore(), pooling = "none")
  expect_named(repulsion_kernel(apart, 1), c("old", "new"))
})

test_that("a simulation draws each pattern's shape from the prior", {
  set.seed(1)
  counts <- function(made) vapply(made, length, 0)
  ours <- counts(rMaternIII(5, probabilistic(1, 1, "estimated"), c(0, 20), nsim = 300))
  plain <- replicate(300, {
    nrow(simulate_plainly(c(lambda = 5, radius = 1, draw_spline()), plain_box(20))$X)
  })
  apart <- function(a, b) (mean(a) - mean(b)) / sqrt((var(a) + var(b)) / 300)
  expect_z(c(apart(ours, plain), apart((ours - mean(ours))^2, (plain - mean(plain))^2)))
})

test_that("a core that the pattern or the radius rules out is refused", {
  X <- pines_in_metres()
  expect_refusal(probabilistic(core = -1), "argument", "`core` must be a number of at least 0")
  expect_refusal(probabilistic(core = ~x), "argument", "cannot vary")
  expect_refusal(probabilistic(1, core = 2), "argument", "would play no part")
  expect_refusal(matern3(X, probabilistic(core = 0.5)), "model", "`core` is at least 0.5.*0.2236")
  expect_refusal(matern3(X, probabilistic(core = prior_flat())), "model", "flat prior on `core`")
  expect_refusal(matern3(X, probabilistic(1, 1, core = NULL)), "model", "`radius` is at least 1")
  twice <- suppressWarnings(X[c(1, seq_len(X$n))])
  expect_refusal(matern3(twice, probabilistic(core = NULL)), "model", "coincident")
  expect_refusal(
    matern3(spatstat.data::amacrine, multitype(between = probabilistic(core = 0.05))), "model",
    "`core\\[off,on\\]` is at least 0.05"
  )
})

test_that("in a train, a hard core of one type on another looks only forward", {
  set.seed(1)
  one_way <- function(pair) {
    between <- list(`a,b` = NULL, `b,a` = NULL)
    multitype(hardcore(0.2), replace(between, pair, list(hardcore(0.6))), "directed")
  }
  X <- rMaternIII(c(a = 1, b = 1.5), one_way("a,b"), c(0, 100), times = "position")
  fit_with <- function(pair, ...) {
    quick_fit(X, one_way(pair), window = c(0, 100), times = "position", iter = 2, ...)
  }
  expect_s3_class(fit_with("a,b"), "matern3")
  expect_s3_class(fit_with("a,b", observation = imperfect(sd = 0.1)), "matern3")
  expect_refusal(fit_with("b,a"), "model", "`radius\\[b,a\\]` is at least 0.6")
})

test_that("tied events of two types are refused only if their order matters", {
  X <- data.frame(x = c(1, 2.2, 3.1, 5.3, 1, 2.57, 4, 7), type = gl(2, 4, labels = c("a", "b")))
  fit_with <- function(...) quick_fit(X, ..., window = c(0, 8), times = "position", iter = 2)
  expect_silent(fit_with(multitype()))
  expect_refusal(fit_with(multitype(pairs = "directed")), "model", "which came first")
  expect_refusal(
    fit_with(multitype(between = probabilistic(core = NULL))), "model", "Declare any rounding"
  )
  expect_silent(fit_with(multitype(pairs = "directed"), observation = imperfect(0.01)))
})

test_that("the check of a train sees one type follow another", {
  set.seed(1)
  first <- rMaternIII(1, 0.3, c(0, 200), times = "position")
  second <- first + runif(length(first), 0.05, 0.1)
  X <- data.frame(x = c(first, second), type = gl(2, length(first)))
  fit <- quick_fit(X, multitype(between = NULL), window = c(0, 201), times = "position")
  check <- predictive_check(fit, nsim = 99, seed = 1)
  expect_lte(check$patterns$between$p_value, 0.01)
  expect_refusal(predictive_check(fit, i = "1"), "argument", "no further arguments")
})

test_that("in a train the kernel has its decay, which spares the core", {
  repulsion <- probabilistic(1, 0.9, decay = 3, core = 0.2)
  fit <- quick_fit(c(1, 2.3, 4.7), repulsion, 1, window = c(0, 5), times = "position", iter = 1)
  expect_equal(unname(repulsion_kernel(fit, c(0.1, 0.5, 2))[1, ]), c(1, 0.9 * exp(-1.5), 0))
})

test_that("the last survivor needs a train, and distances must be such", {
  last <- probabilistic(1, 0.5, memory = "last")
  expect_refusal(matern3(pines(), last), "model", "needs a train")
  expect_refusal(rMaternIII(c(a = 1, b = 1), multitype(last, NULL), c(0, 5)), "model", "a train")
  expect_refusal(probabilistic(memory = "first"), "argument", "`memory`")
  for (distance in list(-1, NA_real_, "1", numeric(), Inf)) {
    expect_refusal(repulsion_kernel(fit, distance), "argument", "`distance` must be")
  }
  expect_refusal(repulsion_kernel(fit, numeric(2e6)), "limit", "fewer at a time")
})

test_that("a covariate may be named `core`, unless the model has one", {
  X <- pines_in_metres()
  core <- function(x, y) x
  named <- quick_fit(X ~ core, hardcore())
  expect_equal(summary(named)$estimates["core", "unit"], "")
  expect_equal(repulsion_kernel(named, 0.2), repulsion_kernel(quick_fit(X ~ x, hardcore()), 0.2))
  expect_refusal(matern3(X ~ core, probabilistic(core = NULL)), "input", "name of a parameter")
})

test_that("a checkpoint of one memory is refused for the other", {
  path <- withr::local_tempfile()
  run <- function(memory) {
    repulsion <- probabilistic(memory = memory)
    quick_fit(1:9, repulsion, window = c(0, 10), times = "position", checkpoint = path)
  }
  suppressWarnings(run("last"), "matern3_input_warning")
  expect_refusal(run("all"), "checkpoint", "another model")
})
