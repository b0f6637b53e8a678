# A train of two types in no order. Its radii differ sixteenfold, so that a long shadow outlasts
# many short ones.
events <- withr::with_seed(1, data.frame(
  x = sample(0.5 * (0:39) + runif(40, 0.1, 0.4)), size = exp(runif(40, -1.4, 1.4)),
  type = factor(sample(c("a", "b"), 40, TRUE))
))
one_type <- events[c("x", "size")]

fit_train <- function(X, ..., iter = 10, window = c(0, 20)) {
  quick_fit(X, ..., iter = iter, window = window, times = "position")
}

# A handful of events, without the warning that their types are rare.
fit_few <- function(...) suppressWarnings(fit_train(...), classes = "matern3_input_warning")

# The radius is the size, and the odds of `prob` are its square root.
known_kernel <- function(...) {
  power_of_size <- function(power) {
    varying(~ log(size), list(`(Intercept)` = 0, `log(size)` = power))
  }
  probabilistic(power_of_size(1), power_of_size(0.5), ...)
}

# The probability that an event at each of the locations `x` escapes the earlier events of `train`
# under that kernel, straight from the definition.
plain_escape <- function(x, train, shape = function(x) x < 1, core = 0, decay = 0, last = FALSE) {
  type <- if (is.null(train$type)) rep(1, nrow(train)) else train$type
  escape <- rep(1, length(x))
  for (k in seq_len(nrow(train))) {
    until <- min(Inf, train$x[last & type == type[k] & train$x > train$x[k]])
    after <- which(x > train$x[k] & x <= until)
    distance <- x[after] - train$x[k]
    size <- train$size[k]
    risk <- plogis(log(size) / 2) * shape(distance / size) * exp(-decay * distance)
    escape[after] <- escape[after] * (1 - pmax(risk, distance < core))
  }
  escape
}

# The integral of that probability times `intensity` between two locations. It is taken piece by
# piece, between the locations at which it may jump.
plain_mass <- function(from, to, train, intensity = function(x) 3, core = 0, ...) {
  jumps <- c(train$x, train$x + core, train$x + train$size)
  ends <- c(from, sort(unique(jumps[jumps > from & jumps < to])), to)
  widths <- rep(diff(ends) / 200, each = 200)
  x <- rep(head(ends, -1), each = 200) + widths * (1:200 - 0.5)
  sum(widths * intensity(x) * plain_escape(x, train, core = core, ...))
}

plain_log_likelihood <- function(train, types = 1, ...) {
  sum(log(3 * plain_escape(train$x, train, ...))) - types * plain_mass(0, 20, train, ...)
}

test_that("the likelihood of a train whose kernel varies is that of the definition", {
  log_likelihood <- function(...) marginal_likelihood(fit_train(...))$log
  expect_equal(log_likelihood(one_type, known_kernel(), 3), plain_log_likelihood(one_type))
  expect_equal(
    log_likelihood(one_type, known_kernel(core = 0.2, memory = "last"), 3),
    plain_log_likelihood(one_type, core = 0.2, last = TRUE)
  )
  for (memory in c("all", "last")) {
    kernel <- known_kernel(core = 0.2, memory = memory)
    expect_equal(
      log_likelihood(events, multitype(kernel, kernel), 3),
      plain_log_likelihood(events, 2, core = 0.2, last = memory == "last")
    )
  }
  # The package reads a shape from a lookup, and the plain integral is a sum. Each is accurate to
  # about a millionth.
  expect_equal(
    log_likelihood(one_type, known_kernel(shape = ring_shape, core = 0.2), 3),
    plain_log_likelihood(one_type, shape = ring_shape, core = 0.2), tolerance = 1e-5
  )
})

test_that("a design variable gives each train one shadow, and an empty train none", {
  sizes <- c(0.6, 1.5, 1)
  trains <- list(events$x[1:25], events$x[26:40], numeric())
  fit <- fit_train(trains, known_kernel(core = 0.2), 3, data = data.frame(size = sizes))
  plain <- function(x, size) plain_log_likelihood(data.frame(x, size = size + 0 * x), core = 0.2)
  expect_equal(marginal_likelihood(fit)$log, sum(mapply(plain, trains, sizes)))
})

test_that("the rescaled intervals are those of the definition, with shapes, knots and decay", {
  expect_rescaled <- function(repulsion, ...) {
    fit <- fit_train(one_type, repulsion, 3)
    details <- attr(fit, "matern3")
    fitted <- matern3:::fitted_pattern_at(details, 1)
    # The check of a fit bins the quantiles, so the test intercepts them as the Rust code returns
    # them.
    call_core <- matern3:::rust
    quantiles <- NULL
    local_internal("rust", function(...) quantiles <<- call_core(...))
    matern3:::time_rescaling(fit, details, fitted)(
      structure(matern3:::marked_pattern(fitted), draw = 1)
    )
    x <- sort(one_type$x)
    draw <- as.matrix(fit)[1, ]
    knots <- draw[startsWith(names(draw), "knot")]
    plain <- list(train = one_type, ...)
    if (length(knots) > 0) plain$shape <- plain_spline(knots)
    masses <- mapply(plain_mass, head(x, -1), x[-1], MoreArgs = plain)
    expect_equal(quantiles, 1 - exp(-masses), tolerance = 1e-4)
  }
  expect_rescaled(known_kernel(decay = 1.5), decay = 1.5)
  expect_rescaled(known_kernel(decay = 40, memory = "last"), decay = 40, last = TRUE)
  expect_rescaled(
    known_kernel(shape = ring_shape, core = 0.2, decay = 1), shape = ring_shape, core = 0.2,
    decay = 1
  )
  expect_rescaled(known_kernel(shape = "estimated"))
})

test_that("the posterior of a trend and the thinned events follow the varying shadows", {
  trend <- loglinear(list(`(Intercept)` = 1, x = prior_normal(0, 0.05)))
  fit <- fit_train(one_type ~ x, known_kernel(), trend, iter = 500)
  slopes <- seq(-0.1, 0.15, by = 0.01)
  log_density <- function(slope) {
    dnorm(slope, 0, 0.05, log = TRUE) + slope * sum(one_type$x) -
      plain_mass(0, 20, one_type, function(x) exp(1 + slope * x))
  }
  expected <- weighted.mean(slopes, exp(vapply(slopes, log_density, 0)))
  draws <- as.matrix(fit)[, "x"]
  expect_z((mean(draws) - expected) / (sd(draws) / sqrt(coda::effectiveSize(fit)[["x"]])))

  fit <- fit_train(one_type, known_kernel(), 3, iter = 100)
  thinned <- unlist(lapply(latent(fit, "thinned"), as.vector))
  grid <- (1:20000 - 0.5) / 1000
  deletion <- 1 - plain_escape(grid, one_type)
  expect_mean(as.matrix(fit)[, "n_thinned"], 60 * mean(deletion))
  expect_mean(1 - plain_escape(thinned, one_type), weighted.mean(deletion, deletion))
})

test_that("a simulated train gives back its dead times, and passes its check", {
  withr::local_seed(1)
  truth <- hardcore(varying(~ log(size), list(`(Intercept)` = 0, `log(size)` = 1)))
  sizes <- data.frame(size = seq(0.3, 3, by = 0.1))
  X <- rMaternIII(4, truth, c(0, 300), times = "position", marks = sizes)
  X <- X[order(X$x), ]
  # After each dead time the wait for the next event is exponential.
  waits <- diff(X$x) - head(X$size, -1)
  expect_gte(min(waits), 0)
  expect_mean(waits, 1 / 4)

  fit <- fit_train(X, hardcore(~ log(size)), window = c(0, 300), iter = 150, warmup = 100)
  draws <- as.matrix(fit)[, c("lambda", "radius:(Intercept)", "radius:log(size)")]
  expect_z((colMeans(draws) - c(4, 0, 1)) / apply(draws, 2, sd))
  # The data are not the most extreme of the 40 trains, each of which is rescaled by its own marks.
  expect_gt(predictive_check(fit, "rescaled", nsim = 39, seed = 1)$p_value, 1 / 40)
})

test_that("in a train only the earlier event's fixed radius can be violated", {
  dead_time <- varying(~ log(size), list(`(Intercept)` = 0, `log(size)` = 1))
  train <- data.frame(x = c(1, 2, 6), size = c(0.5, 3, 3))
  expect_s3_class(fit_train(train, hardcore(dead_time)), "matern3")
  train$size <- c(3, 0.5, 3)
  expect_refusal(fit_train(train, hardcore(dead_time)), "model", "the earlier has a radius of")

  train <- data.frame(x = c(1, 2, 3), size = c(3, 0.5, 0.5), type = factor(c("a", "a", "b")))
  between <- function(memory) multitype(hardcore(0.1), probabilistic(dead_time, 1, memory = memory))
  expect_s3_class(fit_few(train, between("last")), "matern3")
  expect_refusal(fit_few(train, between("all")), "model", "points 1 and 3")
})

test_that("tied events are refused if their marks make their order matter", {
  tied <- data.frame(x = c(1, 3, 3, 6, 8), size = 1:5, type = factor(c("a", "a", "b", "b", "a")))
  by_prob <- probabilistic(prob = ~size)
  expect_refusal(fit_few(tied, multitype(hardcore(), by_prob)), "model", "which came first")
  expect_s3_class(fit_few(tied, multitype(hardcore(), probabilistic(~size))), "matern3")
  tied$type <- NULL
  for (repulsion in list(by_prob, probabilistic(~size, memory = "last"))) {
    expect_refusal(fit_train(tied, repulsion), "model", "1 event at the same place as another")
    rounded <- fit_train(tied, repulsion, observation = imperfect(rounding = 1))
    expect_true(all(is.finite(as.matrix(rounded))))
  }
  expect_warning(fit_train(tied, probabilistic(~size)), "coincident")
})
