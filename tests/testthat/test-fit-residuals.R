skip_if_not_installed("spatstat.data")
skip_if_not_installed("spatstat.model")

total <- function(measure) sum(measure$val)

test_that("those of a Poisson fit are those of ppm", {
  X <- spatstat.data::japanesepines
  fit <- quick_fit(X ~ x, NULL, loglinear(list(`(Intercept)` = 4, x = 0.3)))
  measure <- residuals(fit)
  quadrature <- spatstat.geom::quad(X, measure$loc[!measure$atoms], measure$wt)
  other <- spatstat.model::ppm(quadrature, ~ offset(4 + 0.3 * x) - 1)
  expect_equal(total(measure), X$n - exp(4) * expm1(0.3) / 0.3, tolerance = 1e-4)
  expect_equal(fitted(fit), as.vector(fitted(other, dataonly = TRUE)))
  for (type in c("raw", "pearson")) {
    residual <- residuals(fit, type)
    expected <- residuals(other, type)
    expect_s3_class(residual, "msr")
    expect_equal(as.vector(residual$val), as.vector(expected$val))
    expect_equal(attr(residual, "typename"), attr(expected, "typename"))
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

test_that("a narrow stripe of high intensity counts in full, as an image or as a window", {
  stripe <- spatstat.geom::owin(c(0.5, 0.51), c(0, 1))
  image <- spatstat.geom::as.im(
    function(x, y) 1 * (x > 0.5 & x < 0.51), spatstat.geom::square(1), dimyx = 200
  )
  X <- withr::with_seed(1, rMaternIII(50 * exp(5.5 * image), 0.01))
  poisson <- quick_fit(X ~ image, NULL, loglinear(list(`(Intercept)` = log(50), image = 5.5)))
  expect_equal(total(residuals(poisson)), X$n - 50 * (0.99 + 0.01 * exp(5.5)))
  for (formula in c(X ~ image, X ~ stripe)) {
    fit <- quick_fit(formula, hardcore(0.01))
    measure <- residuals(fit)
    expected <- -measure$density * measure$wt
    patterns <- simulate(fit, 40, seed = 1)
    for (part in list(X$window, stripe)) {
      inside <- spatstat.geom::inside.owin(measure$loc, w = part)
      expect_mean(sapply(patterns, function(Y) Y[part]$n), sum(expected[inside]))
    }
  }
})

test_that("the gold on murchison's greenstone leaves no residual", {
  survey <- lapply(spatstat.data::murchison, spatstat.geom::rescale, 1000)
  fit <- quick_fit(survey$gold ~ greenstone, NULL, data = survey["greenstone"], warmup = 50)
  # The posterior of the expected count has the variance n, and the fit has over 20 effective draws.
  expect_z(total(residuals(fit)) / sqrt(survey$gold$n / 20))
})

test_that("each type's fitted intensity integrates to its simulated count", {
  X <- spatstat.data::amacrine
  for (repulsion in list(probabilistic(0.03, 0.5), NULL)) {
    fit <- quick_fit(X, multitype(hardcore(0.024), repulsion), c(off = 150, on = 300), iter = 20)
    counts <- sapply(simulate(fit, 30, seed = 1), function(Y) table(Y$marks))
    expected <- table(X$marks) - vapply(split(residuals(fit)), total, 0)
    for (type in levels(X$marks)) expect_mean(counts[type, ], expected[[type]])
  }
})

test_that("a jammed fit has fitted values, unless it has too many events to simulate", {
  lattice <- spatstat.geom::ppp(rep(1:8, 8) / 9, rep(1:8, each = 8) / 9, marks = rep(1:2, 32))
  jammed <- function(lambda) {
    repulsion <- hardcore(varying(~ log(marks), list(`(Intercept)` = log(0.11), `log(marks)` = 0)))
    quick_fit(lattice, repulsion, lambda, iter = 2, warmup = 2)
  }
  # Jammed discs cover 54.7% of the plane, and the layers along an edge vary by less than half.
  expect_lt(abs(mean(fitted(jammed(1e5))) / (0.547 / (pi * 0.055^2)) - 1), 0.5)
  expect_refusal(fitted(jammed(1e8)), "limit", "primary events")
})

test_that("`fitted()` gives Kinhom() the intensity, whatever the period, record, types or list", {
  X <- spatstat.data::japanesepines
  K <- function(X, ...) spatstat.explore::Kinhom(X, ..., correction = "iso")$iso
  expected <- K(X, lambda = rep(65, 65))
  timed <- quick_fit(X, tiny_core, 6.5, times = seq(0.1, 9.9, length.out = 65), period = c(0, 10))
  expect_equal(K(X, lambda = fitted(timed)), expected, tolerance = 1e-6)
  missed <- quick_fit(X, tiny_core, 130, observation = imperfect(detection = 0.5), iter = 5)
  expect_equal(K(X, lambda = fitted(missed)), expected, tolerance = 1e-6)
  for (name in c("Linhom", "Finhom", "Ginhom", "Jinhom")) {
    values <- function(lambda) getExportedValue("spatstat.explore", name)(X, lambda = lambda)[[3]]
    expect_equal(values(fitted(timed)), values(rep(65, 65)), tolerance = 1e-6)
  }

  several <- quick_fit(list(X, X), NULL, 65)
  expect_equal(Map(K, list(X, X), lambda = unname(fitted(several))), list(expected, expected))
  typed <- spatstat.geom::superimpose(a = X, b = spatstat.data::cells)
  fit <- quick_fit(typed, multitype(tiny_core, NULL), c(a = 65, b = 42))
  by_type <- Map(K, split(typed), lambda = split(fitted(fit), spatstat.geom::marks(typed)))
  expect_equal(by_type$b, K(split(typed)$b, lambda = rep(42, 42)), tolerance = 1e-6)
})
