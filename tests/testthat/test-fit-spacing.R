skip_if_not_installed("spatstat.data")

cells <- spatstat.data::betacells
spatstat.geom::marks(cells) <- spatstat.geom::marks(cells)$type
fit <- quick_fit(cells, multitype(hardcore(), NULL))
measures <- spacing(fit)

test_that("the result has a row for each measure and type, and prints and plots", {
  expect_s3_class(measures, "data.frame")
  expect_named(measures, c("measure", "type", "observed", "median", "lower", "upper"))
  names <- c("regularity_index", "clark_evans", "effective_radius", "packing_factor")
  expect_equal(measures$measure, rep(names, each = 2))
  expect_equal(measures$type, rep(c("off", "on"), 4))
  expect_output(print(measures), "95% intervals.*microns")
  expect_output(print(measures[1:2, 1:3]), "regularity_index")
  expect_true(all(c("effective radius", "microns", "off") %in% drawn_text(plot(measures))$text))
  expect_refusal(plot(measures[, 1:3]), "argument", "lacks rows or columns")
})

test_that("the observed Clark-Evans index is spatstat's", {
  for (type in c("off", "on")) {
    X <- split(cells)[[type]]
    # spatstat moves each distance up to the next step of its grid.
    step <- diff(spatstat.explore::Gest(X)$r[1:2]) * 2 * sqrt(spatstat.geom::intensity(X))
    observed <- measures$observed[measures$measure == "clark_evans" & measures$type == type]
    expect_lt(abs(observed - spatstat.explore::clarkevans(X, "cdf")), step)
  }
})

test_that("the effective radius of a hard core is its radius", {
  radii <- as.matrix(fit)[, "radius[on,on]"]
  row <- measures[measures$measure == "effective_radius" & measures$type == "on", ]
  expected <- quantile(radii[round(seq(1, length(radii), length.out = 200))], c(0.5, 0.025, 0.975))
  expect_equal(c(row$median, row$lower, row$upper), unname(expected))
})

test_that("the closest packings have a packing factor of 1", {
  lattice <- function(sides, keep, stretch = 1) {
    locations <- expand.grid(lapply(sides, seq_len))
    points <- Map(`*`, locations[keep(rowSums(locations)), , drop = FALSE] - 0.5, stretch)
    window <- new_window(lapply(sides * stretch, function(side) c(0, side)))
    new_pattern(setNames(points, axis_names(length(sides))), window)
  }
  is_even <- function(sums) sums %% 2 == 0
  packings <- list(
    lattice(20, is.finite), lattice(c(20, 12), is_even, c(1, sqrt(3)) / 2),
    lattice(c(8, 8, 8), is_even, sqrt(0.5))
  )
  # The effective radius is found to a thousandth of the mean spacing, and the packing factor is at
  # most its third power.
  for (X in packings) expect_lt(max(abs(observed_spacing(X)[3:4] - 1)), 0.0031)
})

test_that("a Poisson process has the known values, in each dimension and pattern", {
  skip_calibration()
  set.seed(1)
  for (axes in 1:3) {
    window <- matrix(0:1, 2, axes)
    poisson <- spacing(quick_fit(matrix(runif(50 * axes), 50), NULL, window = window))
    regularity <- 1 / sqrt(gamma(1 + 2 / axes) / gamma(1 + 1 / axes)^2 - 1)
    # Each index has a relative error of about 1 / sqrt(points).
    points <- stationary_draws * stationary_points
    expect_z((poisson$median[1:2] / c(regularity, 1) - 1) * sqrt(points))
    expect_equal(poisson$upper[3:4], c(0, 0))
  }
})

test_that("the intervals of a train with a dead time are the exact ones", {
  skip_calibration()
  set.seed(1)
  # In the longer train, the noise of one simulation is greater than the posterior's spread.
  for (count in c(100, 6000)) {
    spikes <- cumsum(0.5 + rexp(count))
    train <- quick_fit(
      spikes, hardcore(), window = c(0, max(spikes) + 1), times = "position", iter = 100
    )
    draws <- as.data.frame(as.matrix(train))
    # An interval is the dead time and an exponential wait. The lesser of two has half the wait.
    nearest <- draws$radius + 0.5 / draws$lambda
    rate <- 1 / (draws$radius + 1 / draws$lambda)
    exact <- cbind(
      2 * draws$lambda * nearest, 2 * rate * nearest, draws$radius, rate * draws$radius
    )
    measures <- spacing(train, 0.8)
    errors <- t(measures[c("median", "lower", "upper")]) -
      apply(exact, 2, quantile, c(0.5, 0.1, 0.9))
    # The 10% quantile of 200 draws has a standard error of 0.12 standard deviations. The
    # regularity index also has the error of a standard deviation of exponential waits, many of
    # which count twice: 1.5 over the root of all the points simulated.
    points <- stationary_draws * max(stationary_points, 2 * count)
    of_simulation <- c(1.5 * mean(exact[, 1]) / sqrt(points), 0, 0, 0)
    expect_z(t(errors) / sqrt((0.12 * apply(exact, 2, sd))^2 + of_simulation^2))
  }
})

test_that("the noise of simulation is taken out of the spread", {
  set.seed(1)
  count <- 20000
  predictor <- rnorm(count)
  halves <- rbind(rnorm(count, sd = 2), rnorm(count, sd = 2)) +
    rep(5 + predictor + rnorm(count), each = 2)
  # The estimated variances of the residuals and of the noise are 3 and 2.
  error <- sqrt(2 * (3^2 + 2^2 + 4) / count)
  expect_z((var(without_noise(halves, cbind(predictor))) - 2) / error)
})

test_that("a study has rows for each pattern, with notes on its trend and its record", {
  set.seed(1)
  patterns <- list(dense = rMaternIII(200, 0.05), sparse = rMaternIII(30, 0.05))
  study <- quick_fit(patterns ~ x, hardcore(), observation = imperfect(0.001), iter = 5)
  seed <- .Random.seed
  measures <- spacing(study)
  expect_identical(.Random.seed, seed)
  expect_named(measures, c("measure", "pattern", "observed", "median", "lower", "upper"))
  packing <- measures[measures$measure == "packing_factor", ]
  expect_equal(packing$pattern, names(patterns))
  expect_gt(packing$lower[1], packing$upper[2])
  expect_output(print(measures), "varies in space.*true points")
})

test_that("bad input is refused", {
  expect_refusal(spacing(cells), "argument", "`fit`")
  expect_refusal(spacing(fit, 95), "argument", "`level`")
  four <- matrix(0:1, 2, 4)
  in_four <- quick_fit(rMaternIII(20, 0.2, four), hardcore(), window = four, iter = 2)
  expect_refusal(spacing(in_four), "model", "one to three dimensions")
  expect_error(spacing(quick_fit(prior_only = TRUE)), "prior", class = "matern3_error")
})

test_that("the intervals cover the true values", {
  skip_unless_long("the coverage of the measures of spacing")
  covered <- spacing_coverage(1:300)
  expect_z((colMeans(covered) - 0.9) / sqrt(0.9 * 0.1 / nrow(covered)))
})
