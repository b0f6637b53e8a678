skip_if_not_installed("spatstat.data")

plot_window <- pines()$window
clean <- data.frame(x = pines()$x + 0.5 * (pines()$x < 90), y = pines()$y)
draws_of <- function(X, window = plot_window, ...) {
  as.matrix(quick_fit(X, window = window, iter = 3, ...))
}
expected <- draws_of(spatstat.geom::as.ppp(clean, plot_window))
expect_clean <- function(X, ...) expect_identical(draws_of(X, ...), expected)

through_file <- function(lines, read = read.csv, ...) {
  path <- withr::local_tempfile()
  writeLines(lines, path, useBytes = TRUE)
  read(path, ...)
}
rows <- function(format = "%s,%s") sprintf(format, clean$x, clean$y)

test_that("coordinates are read by name, whatever else a data frame has", {
  expect_clean(clean)
  expect_clean(as.list(clean))
  expect_clean(as.matrix(clean[2:1]))
  expect_clean(unname(as.matrix(clean)))
  expect_clean(data.frame(species = "pine", Y = as.integer(clean$y), dbh = NA, X = clean$x))
  expect_clean(structure(clean, class = c("tbl_df", "tbl", "data.frame")))
})

test_that("a data frame is read as it comes out of a file", {
  for (check in c(TRUE, FALSE)) {
    read <- function(...) through_file(c(...), check.names = check)
    expect_clean(read("\ufeffx,y", rows()))
    expect_clean(read(" x , y ", rows(" %s , %s ")))
    expect_clean(read("Easting,Northing", rows()))
    expect_clean(read("X (m),Y (m)", rows()))
    expect_clean(read(",x,y", paste0(1:71, ",", rows())))
    expect_clean(read(",X,Y", paste0(0:70, ",", rows())))
    expect_clean(read("x,,y,,", rows("%s,,%s,,")))
    expect_message(expect_clean(read("x,y", ",", rows(), " , ")), "2 empty rows")
  }
  expect_clean(through_file(rows(), header = FALSE))
  expect_clean(through_file(c("x;y", chartr(".", ",", rows("%s;%s"))), read.csv2))
})

test_that("observed times follow the rows that are dropped", {
  timed <- function(X, times) suppressMessages(draws_of(X, times = times, period = c(0, 80)))
  expect_identical(timed(rbind(NA, clean), c(NA, 1:71)), timed(clean, 1:71))
})

test_that("a data frame that was read wrongly is refused, with the cause", {
  refused <- function(X, pattern) expect_refusal(draws_of(X), "input", pattern)
  commas <- c("x;y", chartr(".", ",", rows("%s;%s")))
  refused(through_file(commas, sep = ";"), "Column `x`.*row 1.*decimal commas")
  refused(through_file(c("x;y", rows("%s;%s"))), "`sep`")
  refused(through_file(rows()), "header = FALSE")
  refused(through_file(c("Plot 7,,", "x,y,dbh", rows("%s,%s,1"))), "`skip`")
  said <- heard(draws_of(transform(clean, x = "1,145.5")))
  expect_equal(follow(said$error, "gsub", column = "1,145.5"), 1145.5)
  refused(transform(clean, y = factor(y)), "Column `y`.*not held as a number")
  refused(transform(clean, y = replace(y, 5, "n/a")), "Column `y`.*\"n/a\" in row 5")
  refused(transform(clean, x = replace(x, c(4, 9), NA)), "Column `x`.*row 4.*2 rows")
  refused(transform(clean, y = replace(y, 7, Inf)), "Column `y`.*Inf in row 7")
  refused(setNames(clean, c("height", "girth")), "`height` and `girth`")
  refused(cbind(clean, x = 1), "same coordinate")
  refused(setNames(clean, c("Longitude", "lat")), "st_transform")
})

test_that("bare coordinates get the window of Ripley and Rasson, with a message", {
  expect_message(fit <- quick_fit(clean), "ripras", class = "matern3_input_message")
  expect_equal(
    spatstat.geom::area(spatstat.geom::Window(fit)),
    spatstat.geom::area(spatstat.geom::ripras(clean)), tolerance = 1e-6
  )
  expect_refusal(matern3(data.frame(x = 1:5, y = 1:5)), "input", "Give `window`")
})

test_that("projected sf points and polygons are converted, and degrees are refused", {
  skip_if_not_installed("sf")
  points <- function(crs, at = clean) sf::st_as_sf(at, coords = 1:2, crs = crs)
  polygon <- function(crs) {
    sf::st_as_sfc(sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 96, ymax = 100), crs = crs))
  }
  fit <- quick_fit(points(32633), window = polygon(32633), iter = 3)
  expect_equal(as.data.frame(spatstat.model::response(fit)), clean)
  expect_equal(spatstat.geom::area(spatstat.geom::Window(fit)), 9600)
  expect_output(print(fit), "per square metre")
  expect_s3_class(rMaternIII(0.01, 3, polygon(32633)), "ppp")
  expect_refusal(matern3(points(4326, clean / 2)), "input", "longitude.*st_transform")
  expect_refusal(matern3(points(32633), window = polygon(32634)), "input", "coordinate systems")
  expect_refusal(matern3(polygon(32633)), "input", "only POINT")
})

test_that("coordinates are told from their errors, and a choice is reported", {
  named <- function(...) setNames(cbind(clean, clean / 50 + 1)[seq_along(c(...))], c(...))
  reported <- list(
    c("gx", "gy"), c("gx", "gy", "x_err", "y_err"), c("gx", "gy", "px", "py"),
    c("Centroid X \u00b5m", "Centroid Y \u00b5m", "Area \u00b5m^2", "Max diameter"),
    c("Centroid.X..m", "Centroid.Y..m", "X.error", "Y.error"), c("stem_x", "stem_y", "dbh"),
    c("x_tree", "y_tree", "x_sd", "y_sd"), c("gx", "gy", "x_wobble", "y_wobble"),
    c("Location_Center_X", "Location_Center_Y"), c("x_plot", "y_plot", "easting", "northing"),
    c("xc", "yc"), c("x", "y_tree"), c("XM", "YM"), c("XM", "YM", "BX", "BY")
  )
  for (names in reported) {
    expect_message(expect_clean(named(names)), paste0("`", names[1], "` and"), fixed = TRUE)
  }
  silent <- list(
    c("x", "y", "x_err", "y_err"), c("x", "y", "gx", "gy"), c("x [nm]", "y [nm]", "sigma [nm]"),
    c("POSITION_X", "POSITION_Y"), c("xcoord", "ycoord"), c("UTM_E", "UTM_N"), c("X.m", "Y.m"),
    c("easting", "northing", "x_err", "y_err"), c("x_east", "y_north"), c("X", "Y", "XM", "YM"),
    c("x", "y", "lon", "lat"), c("x_px", "y_px"), c("xPos", "yPos")
  )
  for (names in silent) expect_no_message(expect_clean(named(names)))
  # Row names that are no longer consecutive, as `write.csv()` leaves them.
  expect_message(expect_clean(cbind(X = 2 * (1:71), named("x_m", "y_m"))), "`x_m` and `y_m`")

  refused <- function(X, pattern) expect_refusal(draws_of(X), "input", pattern)
  refused(named("x_err", "y_err"), "Name its coordinates")
  refused(named("a", "b", "x_sd", "y_sd"), "Name its coordinates")
  refused(named("x_um", "y_um", "x_px", "y_px"), "same coordinate")
  refused(named("x_m", "y_cm"), "different units")
})

test_that("the columns that fill a box are named, with x and y first", {
  X <- data.frame(y = clean$y, x = clean$x, depth = 1:71)
  said <- heard(quick_fit(X, window = cbind(c(0, 96), c(0, 100), c(0, 80)), iter = 2))
  expect_match(said$messages, "`x`, `y` and `depth`", all = FALSE)
  expect_equal(fitted_pattern(said$value)$x, clean$x)
})

test_that("a data frame as the window is a polygon, a rectangle or a mask", {
  read <- function(window) suppressMessages(rMaternIII(0, 1, window))$window
  area <- function(window) spatstat.geom::area(read(window))
  corners <- data.frame(x = c(0, 9.6, 9.6, 0), y = c(0, 0, 10, 10))
  expect_message(fit <- quick_fit(pines_in_metres(), window = corners), "polygon, of area 96")
  expect_equal(fitted_area(fit), 96)
  forms <- list(
    corners[4:1, ], corners[c(1:4, 1), 2:1], as.matrix(corners), as.list(corners), corners + 6e6,
    cbind(id = 1:4, corners), corners[c(1, 3), ], rbind(x = c(min = 0, max = 9.6), y = c(0, 10)),
    data.frame(xmin = 0, ymin = 0, xmax = 9.6, ymax = 10), c(0, 9.6, 0, 10)
  )
  for (window in forms) expect_equal(area(window), 96)
  expect_equal(area(data.frame(x = c(0, 2, 2, 1, 1, 0), y = c(0, 0, 1, 1, 2, 2))), 3)
  letter <- spatstat.data::letterR
  expect_equal(area(as.data.frame(letter)), spatstat.geom::area(letter))
  expect_refusal(read(corners[c(1, 2, 4, 3), ]), "input", "neither the vertices")

  mask <- spatstat.geom::as.mask(letter, dimyx = 30)
  masks <- list(
    as.data.frame(mask), as.data.frame(mask, drop = FALSE), expand.grid(x = 1:9, y = 1:2)
  )
  for (pixels in masks) expect_equal(read(pixels), spatstat.geom::as.owin(pixels))

  two <- list(pines_in_metres(), pines_in_metres())
  expect_no_error(quick_fit(two, window = list(xrange = c(0, 9.6), yrange = c(0, 10)), iter = 2))
})

test_that("points that lie far off and set the window are named, and the advice drops them", {
  P <- as.data.frame(pines_in_metres())
  stray <- rbind(P, c(96, 50))
  forms <- list(
    stray, as.matrix(stray), as.list(stray), rbind(NA, stray), c(P$x + P$y / 99, 96),
    rbind(P, c(0, -40), c(50, 5))
  )
  if (requireNamespace("sf", quietly = TRUE)) {
    points <- sf::st_as_sf(stray, coords = 1:2)
    forms <- c(forms, list(points, sf::st_geometry(points), sf::st_combine(points)))
  }
  for (X in forms) {
    said <- heard(quick_fit(X))
    expect_match(said$warnings, "far off and sets? the estimated window")
    expect_no_match(said$messages, "clustered")
    expect_output(print(said$value), "far off")
    again <- heard(quick_fit(follow(said$warnings, "\\[-", X = X), iter = 2))
    expect_length(again$warnings, 0)
    expect_equal(nobs(again$value), 71)
  }
  expect_no_warning(suppressMessages(quick_fit(stray, window = c(0, 96, 0, 50))))
})

test_that("two plots in one data frame are told that the estimated window may be the cause", {
  said <- heard(fit <- quick_fit(rbind(clean, clean + 1000)))
  expect_match(said$messages, "estimated window may be the cause", all = FALSE)
  expect_no_match(said$messages, "formula")
  expect_match(heard(update(fit, seed = 2))$messages, "estimated window may be", all = FALSE)
  expect_no_match(heard(quick_fit(list(clean, clean + 1000)))$messages, "clustered")
})
