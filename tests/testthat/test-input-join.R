cells <- study_frame()
plots <- lapply(split(cells, cells[[5]]), function(rows) {
  spatstat.geom::ppp(rows[[4]], rows[[2]], window = study_window())
})
hear_list <- function(X, ...) hear_study(X, ..., id = NULL, window = NULL)
doses <- function(fit) vapply(attr(fit, "matern3")$data, `[[`, 0, "dose")

test_that("a sheet that seems to be in another order is never taken by position in silence", {
  numbered <- setNames(plots, 1:3)
  sheet <- data.frame(X = 1:3, plot = c(3, 1, 2), dose = c(30, 10, 20))
  expect_match(hear_list(numbered ~ dose, data = sheet)$warnings, "column `plot`.*another order")
  misspelt <- data.frame(image = c("img9", "img2", "IMG10"), dose = 1:3)
  expect_match(hear_list(plots ~ dose, data = misspelt)$warnings, "by position.*`img10`")
})

test_that("a hyperframe keeps its own patterns in their rows", {
  H <- spatstat.geom::hyperframe(X = unname(plots), dose = c(1, 3, 2))[2:3, ]
  said <- hear_list(X ~ dose, data = H)
  expect_equal(doses(said$value), c(3, 2))
  expect_length(said$warnings, 0)
})

test_that("a column of a sheet may be a matrix", {
  sheet <- data.frame(image = rev(names(plots)))
  sheet$B <- cbind(1:3, c(4, 9, 5))
  fit <- hear_list(plots ~ I(B[, 2]), data = sheet)$value
  sheet$second <- sheet$B[, 2]
  plain <- hear_list(plots ~ second, data = sheet)$value
  expect_equal(unname(as.matrix(fit)), unname(as.matrix(plain)))
})

test_that("an update matches by name what the fit holds, and by id what is new", {
  Z <- list(img10 = function(x, y) x, img2 = function(x, y) y, img9 = function(x, y) x * y)
  fit <- hear_list(plots ~ Z, data = list(Z = Z))$value
  expected <- hear_list(rev(plots) ~ Z, data = list(Z = Z))$value
  expect_equal(as.matrix(update(fit, X = rev(plots))), as.matrix(expected))

  cells$plot <- as.integer(factor(cells[[5]]))
  fit <- hear_study(cells, id = "plot")$value
  bounds <- data.frame(plot = c(3, 1, 2), xmin = 0, xmax = c(13, 11, 12), ymin = 0, ymax = 5)
  patterns <- fitted_patterns(update(fit, window = bounds))
  expect_equal(unname(vapply(patterns, function(X) X$window$xrange[2], 0)), 11:13)
})

test_that("predict() takes several ids in any order", {
  cells[c("a", "b")] <- list(rep(1:2, c(20, 40)), rep(c(1, 2, 1, 2), c(8, 12, 15, 25)))
  fit <- hear_study(cells, id = c("a", "b"))$value
  predicted <- suppressMessages(predict(fit, locations = cells, id = c("b", "a")))
  expect_equal(lengths(predicted), c(`1.1` = 8, `1.2` = 12, `2.1` = 15, `2.2` = 25))
})
