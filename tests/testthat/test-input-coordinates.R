cells <- study_frame()
x <- cells[[4]]
y <- cells[[2]]
hear_one <- function(X, ...) hear_study(X, ..., id = NULL)
draws <- function(X, ...) unname(as.matrix(hear_one(X, ...)$value))
boxes <- data.frame(YMax = y + 0.25, XMin = x - 0.5, XMax = x + 0.5, YMin = y - 0.25, Area = 1)

test_that("predict() reads every data frame that matern3() reads, with the same meaning", {
  plain <- data.frame(x, y)
  forms <- list(
    data.frame(gy = y, px = 1, gx = x), cells, boxes, cbind(Y = y, X = x), rbind(NA, plain),
    data.frame(X = 1:60, x = x, y = y), data.frame(V1 = x, V2 = y), list(y = y, x = x)
  )
  fit <- hear_one(plain ~ x + y)$value
  expected <- predict(fit, locations = plain)
  for (X in forms) {
    expect_equal(fitted_pattern(hear_one(X)$value)$x, x)
    expect_equal(heard(predict(fit, locations = X))$value, expected)
    expect_equal(heard(fano_factor(X, window = study_window()))$value, heard(fano_factor(
      plain, window = study_window()
    ))$value)
  }
  expect_equal(predict(fit, locations = cbind(a = x, b = y)), expected)
  expect_refusal(predict(fit, locations = data.frame(lon = 1, lat = 2)), "input", "longitude")
  expect_refusal(predict(fit, locations = list(x = 1:2, y = 1:3)), "argument", "as many values")
})

test_that("each of several patterns is predicted at its own locations", {
  fit <- hear_study(cells ~ x, hardcore(~`area (um)`))$value
  rows <- split(seq_len(60), cells[[5]])
  for (type in c("primary", "radius")) {
    said <- heard(predict(fit, type, locations = cells))
    expected <- Map(`[`, said$value, rows)
    id <- follow(grep("Every pattern", said$messages, value = TRUE), "id = ")
    own_rows <- function(...) lapply(suppressMessages(predict(fit, type, ...)), identity)
    expect_equal(own_rows(locations = cells, id = id), expected)
    expect_equal(own_rows(locations = rev(split(cells, cells[[5]]))), expected)
    one_row <- own_rows(locations = cells[1, ], id = id)
    expect_equal(lengths(one_row), c(img10 = 0, img2 = 1, img9 = 0))
  }
  cells[1, 5] <- "img3"
  expect_match(heard(predict(fit, locations = cells, id = id))$error, "lacks: `img3`")
})

test_that("the events of a train are found beside other columns", {
  neuron <- rep(1:2, 30)
  by_neuron <- multitype(by = "neuron")
  for (window in list(NULL, c(0, 10))) {
    train <- function(X) draws(X, by_neuron, window = window, times = "position")
    expected <- train(data.frame(x, neuron))
    for (name in c("time", "Spike Time (s)", "when")) {
      expect_equal(train(setNames(data.frame(neuron, x), c("neuron", name))), expected)
    }
  }
  two <- data.frame(start = x, end = x + 1)
  expect_match(hear_one(two, window = NULL, times = "position")$error, "name them x")
})

test_that("dates are fitted, with their unit", {
  origins <- list(day = as.Date("2021-03-01"), second = as.POSIXct("2021-03-01", tz = "UTC"))
  plain <- draws(x, window = c(0, 10), times = "position")
  timed <- draws(data.frame(x, y), times = y, period = c(0, 5))
  for (unit in names(origins)) {
    origin <- origins[[unit]]
    for (X in list(origin + x, data.frame(site = "a", seen = origin + x))) {
      said <- hear_one(X, window = origin + c(0, 10), times = "position")
      expect_match(said$messages, paste0("taken as ", unit, "s"), all = FALSE)
      expect_equal(unname(as.matrix(said$value)), plain, tolerance = 1e-3)
      expect_equal(summary(said$value)$estimates$unit[1], paste("per", unit))
    }
    expect_length(suppressMessages(predict(said$value, locations = X)), 60)
    fit <- hear_one(data.frame(x, y), times = origin + y, period = origin + c(0, 5))$value
    expect_equal(unname(as.matrix(fit)), timed, tolerance = 1e-3)
    again <- suppressMessages(update(fit))
    expect_equal(summary(again)$estimates$unit[1], paste("per square unit per", unit))
  }
  mixed <- hear_one(origins$day + x, window = origins$second + c(0, 10))
  expect_match(mixed$error, "`window` is in seconds, but `X` is in days")
  hours <- as.difftime(y, units = "hours")
  minutes <- as.difftime(c(0, 300), units = "mins")
  expect_equal(
    draws(data.frame(x, y), times = hours, period = minutes),
    draws(data.frame(x, y), times = 60 * y, period = c(0, 300))
  )
})

test_that("dates that are held as text get advice that converts them", {
  advice <- function(column) {
    follow(hear_one(data.frame(x = column), window = NULL)$error, "^as", column = column)
  }
  expect_equal(advice("2021-03-04"), as.Date("2021-03-04"))
  expect_equal(advice("2021-03-04T05:06:07"), as.POSIXct("2021-03-04 05:06:07", tz = "UTC"))
  expect_match(hear_one(data.frame(x = "04/03/2021"), window = NULL)$error, "`format`")
})

test_that("boxes are taken at their centres, unless the data frame has better coordinates", {
  expect_match(hear_one(boxes)$messages, "The centre of each", all = FALSE)
  expect_equal(draws(setNames(boxes, tolower(names(boxes)))), draws(data.frame(x, y)))
  expect_equal(fitted_pattern(hear_one(cbind(boxes, x = x / 2, y))$value)$x, x / 2)
  spread <- suppressMessages(unround(boxes, step = 0.1, window = study_window()))
  expect_equal(spread$XMax - spread$XMin, rep(1, 60))
  expect_true(all(spread$XMin != boxes$XMin & abs(spread$XMin - boxes$XMin) <= 0.05))
})

test_that("the bounds of a window are read by name, in any form", {
  forms <- list(
    data.frame(XMin = 1, YMin = 2, XMax = 4, YMax = 7), c(xmin = 1, ymin = 2, xmax = 4, ymax = 7),
    data.frame(plot = "a", min_x = 1L, max_x = 4L, min_y = 2L, max_y = 7L), t(c(1, 4, 2, 7)),
    cbind(y0 = 2, y1 = 7, x0 = 1, x1 = 4), data.frame(left = 1, top = 2, right = 4, bottom = 7),
    read.table(text = "1 4 2 7"), list(ymin = 2, ymax = 7, xmin = 1, xmax = 4)
  )
  for (window in forms) {
    expect_equal(rMaternIII(0, 1, window)$window, spatstat.geom::owin(c(1, 4), c(2, 7)))
  }
  expect_refusal(rMaternIII(0, 1, rbind(forms[[1]], 1:4)), "input", "bounds of 2 windows")
})

test_that("a single point in space keeps its columns of marks", {
  X <- spatstat.geom::pp3(1, 2, 3, spatstat.geom::box3(c(0, 5)))
  spatstat.geom::marks(X) <- data.frame(type = factor("a", c("a", "b")), size = 2)
  kernel <- hardcore(prior_gamma(2, 4))
  fit <- hear_one(X, multitype(kernel, kernel), prior_gamma(2, 100), window = NULL)$value
  expect_true(all(c("lambda[a]", "lambda[b]") %in% colnames(fit[[1]])))
})
