skip_if_not_installed("spatstat.data")

brief_fit <- function(...) quick_fit(..., chains = 1, iter = 5, warmup = 5)

test_that("a hyperframe gives its one column of patterns", {
  pyramidal <- spatstat.data::pyramidal
  expect_identical(as.matrix(brief_fit(pyramidal)), as.matrix(brief_fit(pyramidal$Neurons)))

  X <- spatstat.geom::hyperframe(before = list(pines(), pines()), after = list(pines(), pines()))
  said <- heard(matern3(X))
  expect_match(said$error, "`before` and `after`")
  expect_equal(nobs(follow(said$error, "~", X = X, matern3 = brief_fit)), 142)
  expect_refusal(matern3(spatstat.geom::hyperframe(a = 1:3)), "input", "no column of point")
})

test_that("an object that merely inherits from list is not taken apart", {
  others <- list(
    spatstat.geom::layered(pines(), pines()), spatstat.geom::quadrats(pines()),
    structure(list(a = 1:9, b = 2:10), class = c("model", "list"))
  )
  for (X in others) expect_refusal(matern3(X), "input", "`X` must be a `ppp`")
  two <- list(pines(), pines())
  for (X in list(I(two), structure(two, class = c("plots", "list")))) {
    expect_equal(nobs(brief_fit(X)), 142)
  }
})

test_that("an unpooled pattern with too few points is named, and the others are served", {
  large <- list(a = pines(), b = pines()[1:40])
  alone <- as.matrix(brief_fit(large, pooling = "none"))
  for (n in 0:2) {
    X <- c(large, list(tiny = pines()[seq_len(n)]))
    said <- heard(brief_fit(X, pooling = "none"))
    expect_match(said$warnings, paste0("`X[[3]]` (tiny, with ", n, " point"), fixed = TRUE)
    expect_identical(as.matrix(said$value)[, colnames(alone)], alone)
    expect_output(print(said$value), "tiny")
    expect_length(simulate(said$value), 3)
    expect_warning(brief_fit(X, hardcore(prior_flat()), pooling = "none"), "too few points")
  }
  expect_refusal(brief_fit(list(X$tiny, X$tiny), pooling = "none"), "model", "too few for default")
})

test_that("the message on marks names calls that suit them", {
  cube <- spatstat.geom::pp3(
    1:8, c(2, 4, 1, 3, 8, 6, 7, 5), 8:1, spatstat.geom::box3(c(0, 9)), marks = gl(2, 4)
  )
  amacrine <- spatstat.data::amacrine
  for (X in list(amacrine, spatstat.data::betacells, cube, list(amacrine, amacrine))) {
    said <- heard(brief_fit(X))$messages[1]
    by_type <- suppressMessages(brief_fit(X, follow(said, "repulsion = ")))
    expect_match(colnames(by_type[[1]]), "radius\\[.*,.*\\]", all = FALSE)
    expect_no_message(brief_fit(follow(said, "unmark", X = X)), message = "marks")
  }
  spruces <- spatstat.data::spruces
  by_size <- brief_fit(spruces, follow(heard(brief_fit(spruces))$messages[1], "repulsion = "))
  expect_true("radius:marks" %in% colnames(by_size[[1]]))
})

test_that("another class is refused with a call that converts it", {
  others <- list(
    spatstat.geom::edges(spatstat.data::letterR), spatstat.geom::quadscheme(pines()), brief_fit()
  )
  for (X in others) {
    converted <- follow(heard(matern3(X))$error, "[($]", X = X)
    expect_s3_class(heard(brief_fit(converted))$value, "matern3")
  }
})

test_that("a hard core that finds no repulsion suggests a model that does", {
  fit <- matern3(pines_in_metres(), hardcore(), seed = 1)
  printed <- paste(capture.output(print(fit)), collapse = " ")
  expect_match(printed, "no sign of repulsion")
  better <- follow(printed, "update", fit = fit, probabilistic = probabilistic)
  expect_gt(quantile(as.matrix(better)[, "n_thinned"], 0.025), 10)
})

test_that("a list with the patterns' names is matched to them by name", {
  set.seed(1)
  X <- list(a = rMaternIII(40, 0.03), b = rMaternIII(120, 0.03))
  fit <- function(X, ...) quick_fit(X, hardcore(), ..., iter = 5)
  expect_by_name <- function(values, fit_with) {
    expected <- as.matrix(fit_with(unname(values)))
    expect_identical(as.matrix(fit_with(rev(values))), expected)
    expect_identical(as.matrix(update(fit_with(rev(values)), seed = 1)), expected)
  }
  expect_by_name(list(a = 40, b = 120), function(values) fit(X, intensity = values))
  windows <- list(a = spatstat.geom::square(1), b = spatstat.geom::square(2))
  expect_by_name(windows, function(values) fit(X, window = values))
  times <- lapply(X, function(pattern) runif(pattern$n))
  expect_by_name(times, function(values) fit(X, times = values, period = c(0, 1)))
  covariates <- list(a = function(x, y) x, b = function(x, y) y)
  expect_by_name(covariates, function(values) fit(X ~ z, data = list(z = values)))

  rows <- function(data) as.matrix(fit(X ~ I(x^power), data = data))
  expect_identical(rows(data.frame(power = c(b = 2, a = 1))), rows(data.frame(power = 1:2)))
  expect_warning(fit(X, intensity = list(b = 120, c = 40)), "by position")
})
