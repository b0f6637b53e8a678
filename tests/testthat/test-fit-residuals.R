skip_if_not_installed("spatstat.data")
skip_if_not_installed("spatstat.model")

total <- function(measure) sum(measure$val)

test_that("those of a Poisson fit are those of ppm", {
  X <- spatstat.data::japanesepines
  fit <- quick_fit(X ~ x, NULL, loglinear(list(`(Intercept)` = 4, x = 0.3)))
  other <- spatstat.model::ppm(X, ~ offset(4 + 0.3 * x) - 1)
  expect_equal(fitted(fit), as.vector(fitted(other, dataonly = TRUE)))
  for (type in c("raw", "pearson")) {
    found <- residuals(fit, type)
    expected <- residuals(other, type)
    expect_s3_class(found, "msr")
    expect_equal(as.vector(found$val), as.vector(expected$val))
    expect_equal(attr(found, "typename"), attr(expected, "typename"))
  }
})

test_that("a missed trend shows in spatstat's own map, and a fitted one does not", {
  X <- withr::with_seed(1, rMaternIII(function(x, y) 100 * exp(2.5 * x), 0.03, lmax = 1300))
  tilt <- function(fit) {
    map <- spatstat.explore::Smooth(residuals(fit), sigma = 0.15)
    mean(map$v[, map$xcol > 0.5]) - mean(map$v[, map$xcol < 0.5])
  }
  constant <- quick_fit(X, hardcore())
  # The noise of a Poisson process bounds that of a repulsive one.
  noise <- 2 * sqrt(X$n)
  expect_gt(tilt(constant), 3 * noise)
  expect_z(tilt(update(constant, ~x)) / noise)
  expect_z(total(residuals(constant)) / sqrt(X$n))
  withr::local_pdf(NULL)
  expect_no_error(plot(residuals(constant, "pearson")))
  before <- par("mfrow", "mar", "cex")
  expect_identical(plot(constant, "residuals"), constant)
  expect_identical(par("mfrow", "mar", "cex"), before)
})

test_that("types, several patterns and a period of births keep their own", {
  X <- spatstat.data::amacrine
  fit <- quick_fit(X, multitype(hardcore(1e-9), NULL), c(off = 50, on = 100))
  expect_equal(fitted(fit), ifelse(X$marks == "off", 50, 100))
  area <- spatstat.geom::area(X)
  expect_equal(vapply(split(residuals(fit)), total, 0), c(off = 142, on = 152) - c(50, 100) * area)
  both <- quick_fit(
    list(a = pines(), b = pines()[1:9]), NULL, 0.001, times = list(1:71, 1:9), period = c(0, 100)
  )
  expect_equal(vapply(residuals(both), total, 0), c(a = 71, b = 9) - 960)
})

test_that("beyond the plane there are fitted values, but no measure", {
  fit <- quick_fit(c(1, 2, 5), NULL, 0.5, window = c(0, 6))
  expect_equal(fitted(fit), rep(0.5, 3))
  expect_refusal(residuals(fit), "model", "only in the plane")
  expect_refusal(residuals(quick_fit(), "eem"), "argument", "`type`")
})
