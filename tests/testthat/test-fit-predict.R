skip_if_not_installed("spatstat.data")

set.seed(1)
X <- rMaternIII(function(x, y) exp(x / 2), 0.3, holed_polygon(), lmax = exp(3))
fit <- quick_fit(X ~ x, hardcore(), iter = 100, warmup = 100)
at <- list(x = c(1, 5, 3), y = c(1, 3.5, 2))

test_that("a log-linear prediction summarises the draws' intensities", {
  draws <- exp(as.matrix(fit)[, 1:2] %*% rbind(1, at$x[1:2]))
  expect_equal(predict(fit, locations = at), c(colMeans(draws), NA))
  expect_equal(predict(fit, statistic = "sd", locations = at)[1:2], apply(draws, 2, sd))
  expect_equal(
    predict(fit, statistic = 0.9, locations = do.call(cbind, at))[2], quantile(draws[, 2], 0.9)[[1]]
  )
})

test_that("an image lies in the window, and keeps the unit", {
  Z <- predict(fit, dimyx = c(20, 30))
  expect_equal(dim(Z), c(20, 30))
  expect_true(is.na(Z[list(x = 3, y = 2), drop = FALSE]))
  centre <- list(x = Z$xcol[8], y = Z$yrow[4])
  expect_equal(Z[centre], predict(fit, locations = centre))

  constant <- quick_fit()
  expect_equal(range(predict(constant)), rep(mean(as.matrix(constant)[, "lambda"]), 2))
  expect_identical(spatstat.geom::unitname(predict(constant)), spatstat.geom::unitname(pines()))
})

pixel_sum <- function(Z, part) sum(Z[part], na.rm = TRUE) * Z$xstep * Z$ystep

test_that("the observed intensity is that of simulations from the fit", {
  set.seed(1)
  before <- .Random.seed
  observed <- predict(fit, "observed", dimyx = 100)
  expect_identical(.Random.seed, before)
  patterns <- simulate(fit, 200)
  west <- spatstat.geom::owin(c(0, 3), c(0, 5))
  for (part in list(X$window, west)) {
    expect_mean(sapply(patterns, function(Y) Y[part]$n), pixel_sum(observed, part))
  }
})

test_that("the observed intensity has a rim along a free edge, and none along an open one", {
  square <- spatstat.geom::square(4)
  Y <- withr::with_seed(1, rMaternIII(8, 0.8, square))
  fixed <- function(...) quick_fit(Y, hardcore(0.8), 8, ..., iter = 200)
  free <- fixed()
  observed <- predict(free, "observed", dimyx = 200)
  distances <- lapply(simulate(free, 400, seed = 1), spatstat.geom::bdist.points)
  for (width in c(0.1, 0.4, 0.8)) {
    rim <- spatstat.geom::border(square, width)
    expect_mean(sapply(distances, function(drawn) sum(drawn < width)), pixel_sum(observed, rim))
  }
  expect_equal(diff(range(predict(fixed(edge = "open", band = 1), "observed", dimyx = 9))), 0)
})

test_that("the observed rate of a train is higher only at its start", {
  spikes <- withr::with_seed(1, rMaternIII(3, 1, c(0, 10), times = "position"))
  train <- quick_fit(spikes, hardcore(1), 3, window = c(0, 10), times = "position", iter = 200)
  rate <- predict(train, "observed", dimyx = 200)
  patterns <- simulate(train, 400, seed = 1)
  for (part in list(c(0, 0.2), c(0, 1), c(9.5, 10))) {
    within <- function(x) x > part[1] & x < part[2]
    expect_mean(sapply(patterns, function(x) sum(within(x))), sum(rate[within(rate$x), 2]) / 20)
  }
})

test_that("`intensity()` of a stationary fit is the mean over the window, with the rim", {
  fit <- quick_fit(pines(), hardcore(2), 0.1, iter = 200)
  counts <- sapply(simulate(fit, 400, seed = 1), spatstat.geom::npoints)
  expect_mean(counts, spatstat.geom::intensity(fit) * 9600)
})

test_that("locations in another unit are converted", {
  metres <- spatstat.geom::rescale(pines())
  sloping <- quick_fit(metres ~ x, tiny_core, iter = 3)
  expect_equal(predict(sloping, locations = pines()), predict(sloping, locations = metres))
  expect_equal(predict(sloping, locations = pines()$window, dimyx = 4), predict(sloping, dimyx = 4))
  spatstat.geom::unitname(metres) <- "pixels"
  expect_refusal(predict(sloping, locations = metres), "input", "`locations` is in pixels")
})

test_that("sf locations are brought to the coordinate system of the fit", {
  skip_if_not_installed("sf")
  frame <- data.frame(x = 5e5 + pines()$x, y = 6e6 + pines()$y)
  points <- sf::st_as_sf(frame, coords = 1:2, crs = 32633)
  fit <- suppressMessages(quick_fit(points ~ x, tiny_core, iter = 3))
  expect_equal(
    predict(fit, locations = sf::st_transform(points, 32634)), predict(fit, locations = frame),
    tolerance = 1e-6
  )
  part <- sf::st_transform(sf::st_buffer(points[30, ], 5), 32634)
  expect_equal(mean(predict(fit, locations = part, dimyx = 4)$xrange), frame$x[30])
})

test_that("bad arguments are named", {
  expect_refusal(predict(fit, "trend"), "argument", "`type`")
  expect_refusal(predict(fit, statistic = 2), "argument", "`statistic`")
  expect_refusal(predict(fit, locations = 1:3), "argument", "`locations`")
  expect_refusal(predict(fit, locations = cbind(1:2, c(1, NA))), "input", "NA in row 2")
  expect_refusal(predict(fit, dimyx = 0), "argument", "`dimyx`")
  expect_refusal(predict(fit, ngrid = 9), "argument", "`ngrid`")
})
