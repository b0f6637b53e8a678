skip_on_cran()
skip_if_not_installed("spatstat.data")
skip_if_not_installed("spatstat.model")
skip_if_not_installed("posterior")
suppressMessages(withr::local_package("spatstat.model"))

# Expects the posterior means of some `columns` to match a Poisson fit's `estimates`, whose standard
# errors are `errors`. Beyond the Monte Carlo error, it allows a tenth of a standard error for the
# priors, the skew and the quadrature.
expect_like_poisson_fit <- function(fit, columns, estimates, errors) {
  ours <- summary(fit)$estimates
  ours <- ours[match(columns, ours$parameter), ]
  testthat::expect_lt(max(abs(ours$mean - estimates) / errors - 4 / sqrt(ours$ess_bulk)), 0.1)
  sd_errors <- sapply(columns, function(name) posterior::mcse_sd(by_chain(fit, name)))
  expect_z((ours$sd - errors) / sd_errors)
}

poisson_fit <- function(formula, data) {
  matern3(formula, tiny_core, data = data, iter = 500, warmup = 100, seed = 1, cores = 2)
}

expect_like_ppm <- function(formula, data = NULL, ...) {
  theirs <- suppressWarnings(
    do.call(spatstat.model::ppm, list(formula, data = data, ...), envir = environment(formula))
  )
  fit <- poisson_fit(formula, data)
  testthat::expect_equal(names(coef(fit)), names(coef(theirs)))
  expect_like_poisson_fit(fit, names(coef(theirs)), coef(theirs), sqrt(diag(vcov(theirs))))
}

test_that("images, factors, functions, windows and offsets give the fit of ppm()", {
  bei <- spatstat.data::bei
  extra <- spatstat.data::bei.extra
  expect_like_ppm(bei ~ elev + grad, extra)

  covariates <- list(
    zone = cut(extra$elev, c(0, 140, 150, 200), labels = c("low", "middle", "high")),
    wave = function(x, y) sin(x / 200), grad = extra$grad,
    west = spatstat.geom::owin(c(0, 302.5), c(0, 500))
  )
  expect_like_ppm(bei ~ zone + wave + west + offset(2 * grad), covariates, nd = 300)
  expect_like_ppm(bei ~ polynom(x, y, 2), nd = 200)
})

test_that("constants, tessellations and functions in a disc give the fit of ppm()", {
  round <- spatstat.geom::disc(1)
  X <- withr::with_seed(1, rMaternIII(function(x, y) 400 * exp(x), 1e-6, round, lmax = 1100))
  tiles <- spatstat.geom::tess(xgrid = c(-1, 0, 1), ygrid = c(-1, 1))
  spatstat.geom::marks(tiles) <- c(5, 7)
  data <- list(
    k = 2, tiles = tiles, height = function(x, y) sqrt(1 - x^2 - y^2),
    near = spatstat.geom::distfun(X[1:5])
  )
  expect_like_ppm(X ~ x + offset(log(k)) + I(k * y), data, nd = 200)
  expect_like_ppm(X ~ tiles + height + near, data, nd = 200)
})

test_that("a hyperframe gives the fit of mppm() with coefficients for each pattern", {
  pattern <- function(dose) rMaternIII(function(x, y) 600 * exp(dose * x), 1e-6, lmax = 4500)
  image <- function(k) spatstat.geom::as.im(function(x, y) y^k, spatstat.geom::square(1))
  H <- spatstat.geom::hyperframe(
    Y = withr::with_seed(1, lapply(c(0.5, 1, 2), pattern)), dose = c(0.5, 1, 2),
    Z = lapply(1:3, image)
  )
  theirs <- spatstat.model::mppm(
    Y ~ id / (I(dose * x) + Z) + offset(log(dose)) - 1, H, quad.args = list(nd = 100)
  )
  fit <- poisson_fit(Y ~ I(dose * x) + Z + offset(log(dose)), H)
  columns <- paste0(rep(c("(Intercept)", "I(dose * x)", "Z"), each = 3), "[", 1:3, "]")
  expect_like_poisson_fit(fit, columns, coef(theirs), sqrt(diag(vcov(theirs))))
})
