owin <- spatstat.geom::owin
square <- spatstat.geom::square
hole <- owin(c(2, 4.5), c(2, 4.5))
holed <- spatstat.geom::setminus.owin(square(6), hole)
stand <- withr::with_seed(1, rMaternIII(3, 0.7, square(6), stationary = TRUE))[holed]
open <- quick_fit(stand, hardcore(0.7), edge = "open", band = 1.6, iter = 200, warmup = 50)
wide <- owin(c(0, 14), c(0, 6))

open_fit <- function(...) quick_fit(..., edge = "open", band = 1, chains = 1, iter = 10)
given <- function(fit, nsim = 2, ...) simulate(fit, nsim, seed = 1, conditional = TRUE, ...)
counts_in <- function(patterns, window) vapply(patterns, function(X) X[window]$n, 0)
coordinates <- function(X) unname(cbind(X$x, X$y))

test_that("a conditional pattern is the data in the window, and keeps the hard core everywhere", {
  patterns <- given(open, 50, window = wide)
  for (X in patterns[1:3]) {
    expect_identical(coordinates(X[seq_len(stand$n)]), coordinates(stand))
    expect_identical(X[holed]$n, stand$n)
    expect_equal(X$window, wide)
  }
  expect_gte(min(vapply(patterns, spatstat.geom::minnndist, 0)), 0.7)
  expect_false(anyDuplicated(attr(patterns, "draw")) > 0)
  expect_identical(given(open, 50, window = wide), patterns)
  expect_message(unfilled <- given(open), "just the data")
  expect_identical(coordinates(unfilled[[1]]), coordinates(stand))
})

test_that("plots that were fitted apart are said not to condition each other", {
  plots <- list(stand[owin(c(0, 2), c(0, 6))], stand[owin(c(4.5, 6), c(0, 6))])
  expect_message(given(open_fit(plots, hardcore(0.7)), window = wide), "union of their windows")
})

test_that("a period that ends too soon is described in dates, and one given as text is refused", {
  period <- as.Date(c("2000-01-01", "2010-01-01"))
  dated <- quick_fit(stand, hardcore(0.7), times = period[1] + seq_len(stand$n), period = period)
  expect_error(given(dated, period = as.Date("2005-01-01")), "go on to 2010-01-01")
  expect_error(given(dated, period = "2020-01-01"), "as.Date", class = "matern3_argument_error")
})

test_that("the band's free rim does not show, and distant ground has the stationary intensity", {
  rim <- owin(c(7.2, 7.6), c(0, 6))
  distant <- owin(c(1e5, 1e5 + 6), c(1e5, 1e5 + 6))
  stationary <- counts_in(simulate(open, 400, seed = 2, window = square(6)), square(6)) / 36
  expect_as_stationary <- function(window) {
    densities <- counts_in(given(open, 400, window = window), window) / spatstat.geom::area(window)
    expect_z(t.test(densities, stationary)$statistic)
  }
  expect_as_stationary(rim)
  expect_as_stationary(distant)
  # The fit's own latent survivors are too many at that rim, so the simulation has to correct them.
  expect_gt(t.test(counts_in(latent(open, "unseen"), rim) / 2.4, stationary)$statistic, 4)
})

test_that("a draw that is used again fills a hole anew", {
  fit <- quick_fit(stand, hardcore(0.7), edge = "open", band = 1.6, chains = 1, iter = 5)
  patterns <- given(fit, 20, window = hole)
  expect_length(unique(attr(patterns, "draw")), 5)
  expect_length(unique(lapply(patterns, coordinates)), 20)
})

test_that("the unseen survivors lie in the band, with their birth times", {
  unseen <- latent(open, "unseen")
  expect_length(unseen, 400)
  expect_equal(unseen[[1]]$window$xrange, c(-1.6, 7.6))
  expect_identical(max(counts_in(unseen[1:20], holed)), 0)
  expect_true(all(unseen[[1]]$marks > 0 & unseen[[1]]$marks < 1))
  expect_gte(min(spatstat.geom::nncross(unseen[[1]], stand, what = "dist")), 0.7)
})

test_that("the conditional intensity dips round the points, and is the mean of the simulations", {
  intensity <- predict(open, "observed", locations = wide, dimyx = c(60, 140), conditional = TRUE)
  pixels <- as.data.frame(intensity)
  expect_false(any(spatstat.geom::inside.owin(pixels$x, pixels$y, holed)))
  locations <- spatstat.geom::ppp(pixels$x, pixels$y, window = wide)
  is_near <- spatstat.geom::nncross(locations, stand, what = "dist") < 0.7
  expect_gt(sum(is_near & spatstat.geom::inside.owin(locations, w = hole)), 50)
  expect_identical(max(pixels$value[is_near]), 0)
  expect_gt(min(pixels$value[!is_near]), 0)

  unconditional <- predict(open, "observed", locations = list(x = 3, y = 3))
  expect_equal(range(pixels$value[pixels$x > 10]), rep(unconditional, 2))
  patterns <- given(open, 400, window = wide)
  for (part in list(hole, owin(c(6, 7), c(0, 6)), owin(c(7, 9), c(0, 6)))) {
    # The prediction rests on as many simulations, so its error is at most that of their mean.
    counts <- counts_in(patterns, part)
    error <- sqrt(2 * var(counts) / length(counts))
    expect_z((spatstat.geom::integral(intensity, part) - mean(counts)) / error)
  }
})

test_that("a trend goes on beyond the band, in simulations and predictions alike", {
  X <- withr::with_seed(1, rMaternIII(function(x, y) exp(1 + 0.2 * x), 0.2, square(3), lmax = 5))
  fit <- open_fit(X ~ x, hardcore(1e-6), loglinear(list(`(Intercept)` = 1, x = 0.2)))
  ground <- owin(c(8, 10), c(0, 1))
  expect_mean(counts_in(given(fit, 100, window = ground), ground), 5 * (exp(3) - exp(2.6)))
  local_internal("conditional_draws", 5)
  locations <- list(x = c(1, 9, 20), y = c(1, 1, 1))
  predicted <- predict(fit, "observed", locations = locations, conditional = TRUE)
  # A location has the intensity of its pixel, whose side is 0.03.
  expect_equal(log(predicted), c(NA, 2.8, 5), tolerance = 0.003)
})

test_that("large ground warns of a coarse trend, and is refused for a field", {
  X <- withr::with_seed(1, rMaternIII(4, 0.2, square(3)))
  trend <- open_fit(X ~ x, hardcore(0.2), loglinear(list(`(Intercept)` = -3, x = 0.001)))
  expect_no_warning(given(trend, 1, window = square(6)))
  expect_warning(given(trend, 1, window = square(100)), "finer detail")
  field <- open_fit(X ~ gp(), hardcore(0.2))
  expect_refusal(given(field, window = square(400)), "limit", "The field would need")
})

test_that("records that strayed from the window are kept", {
  errors <- imperfect(sd = 0.1)
  spikes <- c(-0.05, 1.2, 2.5, 3.9)
  fit <- quick_fit(
    spikes, hardcore(0.5), 2, window = c(0, 5), times = "position", observation = errors
  )
  expect_identical(given(fit, period = c(0, 9))[[1]][1:4], spikes)

  X <- data.frame(x = c(-0.05, 1, 2, 2.5), y = c(1, 2, 3.04, 0.5))
  fit <- quick_fit(
    X, hardcore(0.3), window = square(3), times = 1:4, period = c(0, 5), observation = errors
  )
  later <- given(fit, period = 10)[[1]]
  expect_identical(lapply(records_of(later), head, 4), as.list(X))
  expect_identical(later$marks[1:4], c(1, 2, 3, 4))
})

test_that("types, sizes, fields, records and several patterns can be simulated and predicted", {
  local_internal("conditional_draws", 12)
  withr::local_seed(1)
  X <- rMaternIII(4, 0.3, square(3))
  marked <- function(marks) spatstat.geom::setmarks(X, marks)
  types <- factor(rep_len(c("a", "b"), X$n))
  sizes <- rep_len(c(1, 1.5, 2), X$n)
  slope <- function(x, y) x / 10
  fits <- list(
    additive = open_fit(marked(types), multitype(pairs = "additive")),
    unknown = open_fit(marked(replace(types, 1:3, NA)), multitype(unknown = "sample")),
    kinds = open_fit(X, multitype(between = NULL, kinds = 2)),
    sizes = open_fit(marked(sizes), hardcore(varying(~ marks + slope))),
    both = open_fit(marked(data.frame(types, sizes)), multitype(hardcore(~ sizes), by = "types")),
    field = open_fit(marked(types) ~ x + gp(), multitype()),
    sigmoid = open_fit(X, softcore(), sigmoid_gp()),
    record = open_fit(X, observation = imperfect(0, 0.02, 0.8, 0.1)),
    poisson = open_fit(X, NULL)
  )
  ground <- owin(c(0, 8), c(0, 3))
  for (name in names(fits)) {
    pattern <- given(fits[[name]], 12, window = ground)[[12]]
    expect_identical(coordinates(pattern[square(3)]), coordinates(X), label = name)
    expect_gt(sum(pattern$x > 5), 0, label = name)
    expect_identical(class(pattern$marks), class(simulate(fits[[name]])[[1]]$marks), label = name)
    expect_false(anyNA(pattern$marks), label = name)
    locations <- list(x = c(3.5, 7), y = c(1, 1))
    intensity <- unlist(
      predict(fits[[name]], "observed", locations = locations, conditional = TRUE)
    )
    expect_true(all(is.finite(intensity) & intensity > 0), label = name)
  }
  expect_identical(given(fits$additive, window = ground)[[1]]$marks[seq_len(X$n)], types)
  expect_setequal(given(fits$sizes, window = ground)[[1]]$marks, sizes)
  expect_named(latent(fits$additive, "unseen")[[1]]$marks, c("time", "type"))

  plots <- list(west = X, east = spatstat.geom::shift(X, c(5, 0)))
  fit <- open_fit(plots, hardcore())
  patterns <- given(fit, window = ground)
  expect_identical(coordinates(patterns$east[[1]][plots$east$window]), coordinates(plots$east))
  expect_named(predict(fit, "observed", dimyx = 8, conditional = TRUE), names(plots))
})

test_that("a line and a box are filled and predicted", {
  local_internal("conditional_draws", 12)
  withr::local_seed(1)
  events <- rMaternIII(3, 0.3, c(0, 8))
  fit <- open_fit(events, hardcore(0.3), window = c(0, 8))
  filled <- given(fit, window = c(-4, 12))[[1]]
  expect_identical(filled[filled > 0 & filled < 8], as.vector(events))
  expect_gte(min(dist(filled)), 0.3)
  predicted <- predict(fit, "observed", conditional = TRUE)
  expect_identical(is.na(predicted$intensity), predicted$x > 0 & predicted$x < 8)

  box <- function(length) spatstat.geom::box3(c(0, length), c(0, 2), c(0, 2))
  fit <- open_fit(rMaternIII(3, 0.4, box(2)), hardcore(0.4))
  expect_gte(min(spatstat.geom::nndist(given(fit, window = box(5))[[1]])), 0.4)
  predicted <- predict(fit, "observed", locations = box(5), dimyx = 6, conditional = TRUE)
  expect_identical(is.na(predicted$intensity), predicted$x < 2)
})

test_that("later births follow the data, which keep their times", {
  withr::local_seed(1)
  X <- rMaternIII(2, 0.4, square(4))
  times <- as.Date("2000-01-01") + sample.int(1000, X$n)
  period <- as.Date("2000-01-01") + c(0, 1000)
  fit <- suppressMessages(quick_fit(X, hardcore(0.4), times = times, period = period))
  later <- given(fit, period = period + c(0, 3000))[[1]]
  expect_identical(later$marks[seq_len(X$n)], as.double(times))
  births <- later$marks[-seq_len(X$n)] - as.double(period[1])
  expect_true(length(births) > 0 && all(births > 1000 & births < 4000))
  expect_gte(spatstat.geom::minnndist(later), 0.4)
  expect_identical(given(fit, period = period[2] + 3000)[[1]], later)
  expect_identical(given(fit, period = period[2] + c(0, 3000))[[1]], later)

  expect_refusal(given(fit, period = period), "argument", "too soon")
  expect_refusal(given(fit, period = period + 10), "argument", "Start it where")
  expect_refusal(given(fit, period = as.POSIXct(period + 10)), "argument", "the second")
  expect_refusal(given(fit, period = period[2] + 1e12), "limit", "shorter period")
  expect_refusal(given(fit, period = period[2] + 1, window = square(5)), "model", "open edge")
  expect_refusal(simulate(fit, period = period[2] + 1), "argument", "conditional = TRUE")
})

test_that("a train goes on after its end, and is refractory across it", {
  spikes <- c(0.7, 2.1, 3.3, 4.95)
  fit <- quick_fit(spikes, hardcore(1), 5, window = c(0, 5), times = "position")
  trains <- given(fit, 200, period = c(0, 12))
  expect_identical(trains[[1]][1:4], spikes)
  expect_mean(vapply(trains, `[`, 0, 5), 4.95 + 1 + 1 / 5)
  expect_identical(given(fit, 200, window = c(0, 12)), trains)
  expect_refusal(given(fit), "argument", "ends later")
  expect_refusal(given(fit, window = c(-1, 12)), "argument", "only after its end")
  expect_refusal(predict(fit, "observed", conditional = TRUE), "model", "later `period`")
})

test_that("what cannot be conditioned on is refused", {
  free <- quick_fit(stand, hardcore(0.7))
  expect_refusal(given(free, window = wide), "model", "needs an open edge")
  expect_refusal(predict(free, "observed", conditional = TRUE), "model", "needs an open edge")
  expect_refusal(latent(free, "unseen"), "model", "needs an open edge")
  expect_refusal(given(open, period = c(0, 2)), "model", "observed `times`")
  expect_refusal(given(open, window = square(1e5)), "limit", "smaller area")
  expect_refusal(given(open, new_field = TRUE), "argument", "new_field")
  expect_refusal(predict(open, conditional = TRUE), "argument", "observed")
  expect_refusal(predict(open, "observed", "sd", conditional = TRUE), "argument", "statistic")

  height <- spatstat.geom::as.im(function(x, y) x / 6, square(6), dimyx = 24)
  for (fit in list(open_fit(stand ~ height, hardcore()), open_fit(stand, hardcore(~height)))) {
    expect_gt(given(fit, window = square(6))[[1]]$n, stand$n)
    expect_refusal(given(fit, window = wide), "input", "`height` has no value")
    expect_refusal(
      predict(fit, "observed", locations = wide, conditional = TRUE), "input", "`height` has no"
    )
  }
  fit <- open_fit(stand ~ log(8 - x), hardcore())
  expect_refusal(given(fit, window = wide), "input", "formula of the intensity has no value")
})
