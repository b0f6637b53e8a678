skip_if_not_installed("spatstat.data")

last_draw <- function(fit) {
  details <- matern3:::fit_details(fit)
  matern3:::shadow_draw(fit, details, matern3:::fitted_pattern_at(details, 1), 100)
}

# The arguments of every call that some code makes to `points()`.
drawn_points <- function(code) {
  calls <- list()
  keep <- function(frame) {
    calls[[length(calls) + 1]] <<- c(list(x = frame$x), eval(str2lang("list(...)"), frame))
  }
  graphics <- asNamespace("graphics")
  tracer <- bquote(.(keep)(environment()))
  suppressMessages(trace("points.default", tracer, where = graphics, print = FALSE))
  withr::defer(suppressMessages(untrace("points.default", where = graphics)))
  withr::with_pdf(NULL, code)
  calls
}

test_that("each type's points have a colour and a symbol of their own", {
  X <- spatstat.data::amacrine[spatstat.geom::square(0.4)]
  calls <- drawn_points(plot(quick_fit(X, multitype(), iter = 3), "shadow"))
  drawn <- Find(function(call) identical(call$x, X$x), calls)
  for (look in drawn[c("col", "pch")]) {
    expect_equal(match(look, look), match(X$marks, X$marks), ignore_attr = TRUE)
  }
})

test_that("a shadow fades as its kernel does", {
  rings_of <- function(fit) subset(matern3:::shadow_rings(last_draw(fit), "black"), point == 1)
  fit <- quick_fit(pines(), probabilistic(shape = "estimated"), chains = 1, iter = 3)
  last <- as.matrix(fit)[3, ]
  knots <- last[["radius"]] * rev(cumprod(c(1, last[paste0("knot", 4:1)])))
  rings <- rings_of(fit)
  expected <- approx(knots, 4:0 / 4, (rings$from + rings$to) / 2, rule = 2)$y
  expect_equal(col2rgb(rings$col, alpha = TRUE)[4, ] / 255, expected, tolerance = 0.01)
  rings <- rings_of(quick_fit(pines(), probabilistic(3, shape = "gaussian"), iter = 3))
  expect_equal(rings$height, exp(-((rings$from + rings$to) / 6)^2 / 2), tolerance = 1e-4)
  expect_equal(max(rings$to), 12)
})

test_that("a record that is only rounded is drawn among its true locations", {
  fit <- quick_fit(pines(), hardcore(), observation = imperfect(1), chains = 1, iter = 3)
  locations <- unlist(lapply(latent(fit, "positions"), `[[`, "x"), use.names = FALSE)
  drawn <- lapply(drawn_points(plot(fit, "record")), `[[`, "x")
  expect_true(list(locations) %in% drawn && list(as.double(pines()$x)) %in% drawn)
  expect_refusal(plot(quick_fit(iter = 2), "record"), "model", "takes its record as exact")

  set.seed(1)
  spikes <- data.frame(x = sample(99, 20), unit = c("a", "b"))
  train <- quick_fit(
    spikes, multitype(), window = c(0, 100), times = "position", observation = imperfect(1),
    iter = 3
  )
  expect_true(all(c("a", "b", "true place") %in% drawn_text(plot(train, "record"))$text))
})
