cells <- study_frame()
one_image <- function(X, ...) hear_study(X, ..., id = NULL)

test_that("a data frame of several images that lacks `id` gets advice that splits it", {
  advice <- grep("as one pattern", one_image(cells)$messages, value = TRUE)
  expect_length(point_counts(hear_study(cells, id = follow(advice, "id = "))$value), 3)
  expect_no_match(one_image(cells[cells[[5]] == "img2", ])$messages, "as one pattern")
})

test_that("a word among the numbers of a sample sheet is warned of", {
  sheet <- data.frame(image = c("img2", "img9", "img10"), dose = c("1", "n/a", "2"))
  said <- hear_study(cells ~ dose, data = sheet)
  expect_match(said$warnings, "`dose` looks like numbers, but is \"n/a\".*img9")
})

test_that("a sheet with a row for each patient serves that patient's images", {
  cells$patient <- ifelse(cells[[5]] == "img9", 7, 8)
  sheet <- data.frame(dose = c(80, 70, 90), patient = c(8, 7, 9))
  windows <- data.frame(patient = 8:7, xmin = 0, xmax = c(18, 17), ymin = 0, ymax = 5)
  for (id in list("Sample Name", c("Sample Name", "patient"))) {
    fit <- hear_study(cells ~ dose, data = sheet, window = windows, id = id)$value
    expect_equal(vapply(attr(fit, "matern3")$data, `[[`, 0, "dose"), c(80, 80, 70))
    widths <- vapply(fitted_patterns(fit), function(X) X$window$xrange[2], 0)
    expect_equal(unname(widths), c(18, 18, 17))
  }
  expect_match(hear_study(cells ~ dose, data = sheet[-2, ])$error, "no row for.*`7`")
})

test_that("an update warns when new points keep the old birth times", {
  fit <- one_image(cells, times = 1:60, period = c(0, 61))$value
  expect_match(heard(update(fit, cells[60:1, ]))$warnings, "`times` has not")
  expect_length(heard(update(fit, cells))$warnings, 0)
  expect_length(heard(update(fit, cells[60:1, ], times = 60:1))$warnings, 0)
})

test_that("predict() says which columns of the locations it lacks, or does not use", {
  X <- cbind(cells, size = cells[[3]], dose = nchar(cells[[5]]))
  fit <- hear_study(X ~ dose, hardcore(~size))$value
  locations <- data.frame(x = 1, y = 1, SIZE = 2, dose = 1)
  expect_match(heard(predict(fit, "radius", locations = locations))$messages, "no `size`.*`SIZE`")
  expect_match(heard(predict(fit, locations = locations))$messages, "`dose` .* is not used")
})

test_that("a formula that names a column of coordinates is told to use x", {
  X <- data.frame(time = cells[[4]])
  expect_match(one_image(X ~ time, window = c(0, 10))$error, "write `x`")
})

test_that("spatstat's cross-type functions take a fit to a data frame with other columns", {
  X <- cells[cells[[5]] == "img10", ]
  fit <- one_image(X, multitype(hardcore(), hardcore()))$value
  typed <- spatstat.geom::ppp(X[[4]], X[[2]], window = study_window(), marks = factor(X[[1]]))
  envelope <- spatstat.explore::envelope(fit, spatstat.explore::Kcross, nsim = 3, seed = 1)
  expect_equal(envelope$obs, spatstat.explore::Kcross(typed, r = envelope$r)$iso)
  expect_s3_class(predictive_check(fit, spatstat.explore::Kcross, 3, seed = 1), "matern3_check")
})

test_that("the outermost point of a cluster is not taken for a far-off one", {
  withr::local_seed(1)
  X <- data.frame(x = c(runif(200), 9, 3 + 0:5 / 100), y = c(runif(200), 9, 3 + 5:0 / 90))
  far <- matern3:::far_off_points(X)
  expect_equal(far$points, 201)
  expect_equal(matern3:::are_isolated(X, c(201, 202)), c(TRUE, FALSE))
})

test_that("a parameter with a unit is refused, since the unit would be lost", {
  skip_if_not_installed("units")
  length <- units::set_units(5, "cm")
  expect_refusal(hardcore(length), "argument", "class `units`")
  expect_refusal(imperfect(length), "argument", "class `units`")
  expect_refusal(prior_uniform(0, length), "argument", "class `units`")
})

test_that("a measurement is not offered as the types", {
  expect_match(one_image(cells[2:4], multitype())$error, "no factor.*`varying\\(\\)`")
  expect_match(one_image(cbind(cells[2:4], code = 1:2), multitype())$error, "among `code` with")
})
