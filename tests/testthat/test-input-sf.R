skip_if_not_installed("spatstat.data")
skip_if_not_installed("sf")

# The pines in metres, in UTM zone 33 at 60 degrees north.
corner <- c(5e5, 6651411)
shifted <- as.data.frame(spatstat.geom::shift(pines_in_metres(), corner))
trees <- sf::st_as_sf(shifted, coords = 1:2, crs = 32633)
ring <- cbind(corner[1] + c(0, 9.6, 9.6, 0, 0), corner[2] + c(0, 0, 10, 10, 0))
as_sfc <- function(geometry) sf::st_sfc(geometry, crs = 32633)
stand <- as_sfc(sf::st_polygon(list(ring)))

test_that("a projection that distorts distances is measured, and the advice undoes it", {
  fit_in <- function(crs) {
    X <- sf::st_transform(trees, crs)
    window <- sf::st_transform(stand, crs)
    c(heard(quick_fit(X, window = window, iter = 2)), list(X = X, window = window))
  }
  mercator <- fit_in(3857)
  expect_length(mercator$warnings, 1)
  expect_match(mercator$warnings, "EPSG:3857.* 2.00 times")
  X <- follow(mercator$warnings, "st_transform", X = mercator$X)
  expect_equal(sf::st_coordinates(X), sf::st_coordinates(trees), tolerance = 1e-10)

  expect_match(fit_in("+proj=eqc")$warnings, "1.00 to (1.99|2.00) times")
  expect_match(fit_in("+proj=cea +units=km")$warnings, "0.50 to 1.99 times")
  for (crs in list(32633, 3006, 3035, "+proj=utm +zone=33 +units=us-ft")) {
    expect_length(fit_in(crs)$warnings, 0)
  }
  expect_warning(rMaternIII(0.1, 1, mercator$window), "`win` is in.*2.00 times")
  expect_length(heard(quick_fit(list(mercator$X, mercator$X), iter = 2))$warnings, 1)
})

test_that("the heights of a window are dropped, and those of points are reported", {
  for (dim in c("XYZ", "XYM")) {
    raised <- as_sfc(sf::st_polygon(list(cbind(ring, 5)), dim = dim))
    expect_equal(fitted_area(quick_fit(trees, window = raised)), 96)
  }
  tall <- sf::st_as_sf(cbind(shifted, z = 1:71), coords = 1:3, crs = 32633)
  expect_match(heard(quick_fit(tall))$messages, "Z coordinate", all = FALSE)
})

test_that("two systems are named, and the advice joins them", {
  other <- sf::st_transform(sf::st_buffer(stand, 1), 3006)
  for (window in list(other, sf::st_bbox(other))) {
    said <- heard(quick_fit(trees, window = window))
    expect_match(said$error, "EPSG:32633.*EPSG:3006")
    window <- follow(said$error, "st_transform", window = window)
    expect_equal(nobs(quick_fit(trees, window = window)), 71)
  }
  X <- list(trees, sf::st_transform(trees, "+proj=utm +zone=33 +units=ft"))
  said <- heard(quick_fit(X))
  expect_match(said$error, "in metres and .* in feet")
  expect_true(sf::st_crs(follow(said$error, "st_transform", X = X)) == sf::st_crs(trees))
})

test_that("a fit remembers its system, and brings a later window to it", {
  fit <- update(quick_fit(trees, window = stand), iter = 5)
  for (crs in c(3857, 4326)) {
    made <- simulate(fit, window = sf::st_transform(stand, crs), drop = TRUE)
    expect_equal(spatstat.geom::area(made), 96, tolerance = 1e-4)
    expect_equal(made$window$yrange - corner[2], c(0, 10), tolerance = 1e-4)
  }
})

test_that("degrees are refused, with a call that projects them", {
  degrees <- sf::st_transform(trees, 4326)
  frame <- setNames(as.data.frame(sf::st_coordinates(degrees)), c("Longitude", "lat"))
  forms <- list(
    degrees, frame, as.matrix(frame), setNames(frame, c("x_lon", "y_lat")),
    setNames(frame, c("decimalLongitude", "decimalLatitude"))
  )
  for (X in forms) {
    projected <- follow(heard(quick_fit(X))$error, "st_transform", X = X)
    expect_equal(sf::st_coordinates(projected), sf::st_coordinates(trees), tolerance = 1e-10)
  }
})

test_that("the wrong geometry is refused, with a call that converts it", {
  crowns <- sf::st_buffer(trees, 0.1)
  X <- follow(heard(quick_fit(crowns))$error, "st_centroid", X = crowns)
  expect_equal(nobs(quick_fit(X, window = stand)), 71)
  crossed <- as_sfc(sf::st_polygon(list(cbind(c(0, 9.6, 0, 9.6, 0), c(0, 14, 10, 0, 0)))))
  windows <- list(as_sfc(sf::st_linestring(ring)), as_sfc(sf::st_multipoint(ring)), crossed)
  areas <- vapply(windows, function(win) {
    mended <- follow(heard(rMaternIII(1, 0.1, win))$error, "sf::", win = win)
    spatstat.geom::area(rMaternIII(1, 0.1, mended))
  }, 0)
  expect_equal(areas, c(96, 96, 56), tolerance = 1e-6)
})
