skip_if_not_installed("spatstat.data")

single <- quick_fit()
twelve <- quick_fit(named_patterns(12), hardcore(), pooling = "hierarchical", iter = 10)
many <- quick_fit(named_patterns(31), hardcore(), pooling = "none", iter = 5)
events <- withr::with_seed(1, rMaternIII(3, 0.2, c(0, 30)))
train <- quick_fit(events, hardcore(), window = c(0, 30), times = "position")

test_that("many patterns are named on one page, and no text leaves it", {
  for (fit in list(twelve, many)) {
    names <- names(attr(fit, "matern3")$patterns)
    check <- predictive_check(fit, nsim = 3, seed = 1)
    views <- alist(
      plot(fit, "intervals", parameters = "radius"), plot(fit, parameters = "radius"),
      plot(fit, "trace", parameters = "radius"), plot(fit, "intensity"), plot(fit, "kernel"),
      plot(fit, "shadow"), plot(check), plot(fit)
    )
    for (view in views) {
      drawn <- drawn_text(eval(view))
      expect_equal(attr(drawn, "pages"), 1, label = deparse(view))
      is_drawn <- function(name) any(grepl(name, drawn$text, fixed = TRUE))
      expect_true(all(vapply(names, is_drawn, NA)), label = deparse(view))
      locations <- unlist(drawn[c("x", "y", "x_end", "y_end")])
      expect_true(all(locations >= 0 & locations <= 7 * 72), label = deparse(view))
    }
  }
})

test_that("a small device takes more pages", {
  expect_gt(attr(drawn_text(plot(twelve, "kernel"), width = 3, height = 3), "pages"), 1)
})

test_that("many patterns get their intervals by default, and a small pairs plot", {
  expect_identical(drawn_text(plot(twelve)), drawn_text(plot(twelve, "intervals")))
  note <- expect_message(drawn <- drawn_text(plot(twelve, "pairs")), "5 of the 38 columns")
  expect_true("radius_sdlog" %in% drawn$text)
  expect_advice_runs(conditionMessage(note), twelve)
  expect_message(pdf_lines(plot(many, "pairs", parameters = "radius")), "12 of the 31")
  expect_silent(pdf_lines(plot(many, "pairs", parameters = 1:13)))
})

test_that("maps have one colour scale, which reaches the highest intensity", {
  drawn <- drawn_text(plot(twelve, "intensity"))
  expect_equal(sum(startsWith(drawn$text, "primary intensity")), 1)
  expect_equal(sum(drawn_text(plot(twelve, "shadow"))$text == "birth time"), 1)
  highest <- max(coef(twelve)[paste0("lambda[", 1:12, "]")])
  drawing <- function(...) grep("Date", pdf_lines(plot(...)), value = TRUE, invert = TRUE)
  expect_identical(drawing(twelve, "intensity"), drawing(twelve, "intensity", zlim = c(0, highest)))
})

test_that("a shadow says what it shows", {
  caption <- function(fit, ...) {
    grep("^One posterior", drawn_text(plot(fit, "shadow", ...))$text, value = TRUE)
  }
  expect_equal(caption(single), "One posterior draw.")
  expect_equal(caption(train), "One posterior draw; the first 25 events.")
  expect_equal(caption(train, xlim = c(0, 30)), "One posterior draw.")
  solid <- withr::with_seed(1, rMaternIII(30, 0.1, spatstat.geom::box3(zrange = c(1, 2))))
  expect_equal(caption(quick_fit(solid, iter = 2)), "One posterior draw; a slice at z = 1.5.")
})

test_that("graphical parameters reach the lines", {
  check <- predictive_check(single, nsim = 3)
  views <- list(
    list(single, "posterior"), list(single, "trace"), list(single, "intervals"),
    list(single, "kernel"), list(single, "shadow"), list(single, "intensity"),
    list(train, "shadow"), list(train, "intensity"),
    list(check), list(predictive_check(single, "fano", nsim = 3))
  )
  for (view in views) {
    # A PDF's line widths are three quarters of R's, so `lwd = 7` is written as "5.25 w".
    lines <- pdf_lines(do.call(plot, c(view, lwd = 7, lty = "13")))
    expect_true("5.25 w" %in% lines)
    expect_false("5.25 w" %in% pdf_lines(do.call(plot, view)))
  }
  expect_true("Q" %in% drawn_text(plot(train, "shadow", pch = "Q"))$text)
})

test_that("a key has the same dashes as the lines, for any number of a line type", {
  check <- predictive_check(single, nsim = 3)
  dashes <- function(lty) grep("\\] 0 d$", pdf_lines(plot(check, lty = lty)), value = TRUE)
  expect_identical(dashes(8), dashes(2))
  expect_false(identical(dashes(8), dashes(1)))
})

test_that("titles and abbreviations do as they are told", {
  drawn <- drawn_text(plot(twelve, "kernel", main = "All plots"))$text
  expect_equal(sum(drawn == "All plots"), 1)
  expect_true("plot L" %in% drawn)
  expect_true(all(month.name %in% drawn_text(plot(twelve, "kernel", main = month.name))$text))
  expect_silent(pdf_lines(plot(single, main = expression(lambda), xlab = quote(x^2), las = 1)))
  expect_identical(drawn_text(plot(single, "int")), drawn_text(plot(single, "intensity")))
})

test_that("the labels of a ribbon have one notation", {
  expect_equal(matern3:::tick_labels(5e-6 * 0:3), c("0", "5.0e-06", "1.0e-05", "1.5e-05"))
  expect_equal(matern3:::tick_labels(0.5 * 0:2), c("0", "0.5", "1.0"))
})
