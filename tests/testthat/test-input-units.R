skip_if_not_installed("spatstat.data")

unitname <- spatstat.geom::unitname

test_that("every spatial object is converted between multiples of a unit", {
  disc <- relabelled(spatstat.geom::disc(40, c(48, 50)), unitname(pines()))
  image <- spatstat.geom::as.im(function(x, y) x, pines()$window, dimyx = 8)
  objects <- list(
    pines(), pines()$window, disc, spatstat.geom::as.mask(disc, dimyx = 8), image,
    spatstat.geom::quadrats(pines(), 2), spatstat.geom::dirichlet(pines()[1:4]),
    spatstat.geom::tess(image = cut(image, 2))
  )
  area <- function(object) spatstat.geom::area(spatstat.geom::as.owin(object))
  for (object in objects) {
    converted <- matern3:::in_unit(object, unitname(pines_in_metres()), "Z")
    expect_identical(class(converted), class(object))
    expect_identical(unitname(converted), unitname(pines_in_metres()))
    expect_equal(area(converted), area(object) / 100)
    expect_identical(matern3:::in_unit(object, unitname(pines()), "Z"), object)
    expect_identical(matern3:::in_unit(object, NULL, "Z"), object)
  }
  expect_identical(matern3:::in_unit(image, "m", "Z")$v, image$v)
})

test_that("known lengths are converted however they are spelt, and others are refused", {
  side <- function(from, to) {
    matern3:::in_unit(spatstat.geom::owin(unitname = from), to, "W")$xrange[2]
  }
  expect_equal(side("km", c("metre", "metres")), 1000)
  expect_equal(side("Meters", "cm"), 100)
  expect_equal(side(list("foot", "feet", 0.5), "inches"), 6)
  expect_equal(side("mm", "\u00b5m"), 1000)
  expect_equal(side("microns", "\u03bcm"), 1)
  expect_equal(side(list("pixel", "pixels", 4), "pixels"), 4)
  expect_equal(side(NULL, "km"), 1)
  expect_refusal(side("pixels", list("m", "m", 0.1)), "input", "`W` is in pixels.*units of 0.1 m")
})

test_that("a window is converted to the unit of its pattern", {
  X <- pines_in_metres()
  fit <- quick_fit(X, window = pines()$window)
  expect_equal(fitted_area(fit), 96)
  expect_equal(as.matrix(fit), as.matrix(quick_fit(X)))
  expect_equal(fano_factor(X, window = pines()$window), fano_factor(X))

  box <- function(side, unit) spatstat.geom::box3(c(0, side), unitname = unit)
  cube <- spatstat.geom::pp3(1:4, c(2, 4, 1, 3), 4:1, box(5, "mm"))
  expect_equal(spatstat.geom::Window(quick_fit(cube, window = box(0.5, "cm"))), box(5, "mm"))

  window <- relabelled(pines()$window, "pixels")
  said <- heard(quick_fit(X, window = window))
  expect_match(said$error, "`window` is in pixels, but `X` is in metres")
  window <- follow(said$error, "rescale", window = window, s = 10)
  expect_equal(fitted_area(quick_fit(X, window = window)), 96)
})

test_that("patterns that share a radius need one unit, however it is spelt", {
  X <- list(pines_in_metres(), pines())
  said <- heard(quick_fit(X))
  expect_match(said$error, "in metres and `X[[2]]` in units of 0.1 metres", fixed = TRUE)
  expect_equal(follow(said$error, "rescale", X = X), X[[1]])
  expect_no_error(quick_fit(X, pooling = "none"))
  expect_no_error(quick_fit(list(X[[1]], relabelled(X[[1]], "m"))))
})

test_that("a window for simulations is converted to the unit of the fit", {
  fit <- quick_fit(pines_in_metres())
  expect_equal(simulate(fit, seed = 1, window = pines()$window), simulate(fit, seed = 1))
  window <- relabelled(pines()$window, "pixels")
  expect_refusal(simulate(fit, window = window), "input", "pixels, but the fit is in metres")
})

test_that("an intensity image and its window need one unit", {
  kappa <- spatstat.geom::as.im(2, pines_in_metres()$window)
  said <- heard(rMaternIII(kappa, 0.1, pines()$window))
  expect_match(said$error, "0.1 metres, but `kappa` is in metres")
  win <- follow(said$error, "rescale", win = pines()$window)
  expect_equal(spatstat.geom::area(rMaternIII(kappa, 0.1, win)), 96)
})
