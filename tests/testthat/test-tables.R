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

test_that("coordinates are read by name, whatever else a table has", {
  expect_clean(clean)
  expect_clean(as.list(clean))
  expect_clean(as.matrix(clean[2:1]))
  expect_clean(unname(as.matrix(clean)))
  expect_clean(data.frame(species = "pine", Y = as.integer(clean$y), dbh = NA, X = clean$x))
  expect_clean(structure(clean, class = c("tbl_df", "tbl", "data.frame")))
})

test_that("a table is read as it comes out of a file", {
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

test_that("a table that was read wrongly is refused, with the cause", {
  refused <- function(X, pattern) expect_refusal(draws_of(X), "input", pattern)
  commas <- c("x;y", chartr(".", ",", rows("%s;%s")))
  refused(through_file(commas, sep = ";"), "Column `x`.*row 1.*decimal commas")
  refused(through_file(c("x;y", rows("%s;%s"))), "`sep`")
  refused(through_file(rows()), "header = FALSE")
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
