skip_if_not_installed("spatstat.data")

unitname <- spatstat.geom::unitname
with_unit <- function(object, unit) spatstat.geom::`unitname<-`(object, value = unit)
metres <- function() spatstat.geom::rescale(pines())

test_that("every spatial object is converted between multiples of a unit", {
  disc <- with_unit(spatstat.geom::disc(40, c(48, 50)), unitname(pines()))
  image <- spatstat.geom::as.im(function(x, y) x, pines()$window, dimyx = 8)
  objects <- list(
    pines(), pines()$window, disc, spatstat.geom::as.mask(disc, dimyx = 8), image,
    spatstat.geom::quadrats(pines(), 2), spatstat.geom::dirichlet(pines()[1:4]),
    spatstat.geom::tess(image = cut(image, 2))
  )
  area <- function(object) spatstat.geom::area(spatstat.geom::as.owin(object))
  for (object in objects) {
    converted <- matern3:::in_unit(object, unitname(metres()), "Z")
    expect_identical(class(converted), class(object))
    expect_identical(unitname(converted), unitname(metres()))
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
