skip_if_not_installed("spatstat.data")

fit <- quick_fit(iter = 200)

test_that("the pines reject the hardcore model and accept probabilistic thinning", {
  skip_on_cran()
  fits <- list(hard = quick_fit(pines(), hardcore(), iter = 500), prob = fit)
  checks <- predictive_check(fits, nsim = 499, seed = 1)
  expect_lt(checks$hard$p_value, 0.05)
  expect_gt(checks$p_value[["prob"]], 0.05)
  expect_output(print(checks), "hard: 0.0")
})

test_that("the extreme rank test orders curves by their most extreme ranks", {
  p_value <- function(...) matern3:::extreme_rank_p_value(rbind(...))
  expect_equal(p_value(c(9, 1:4)), 2 / 5)
  expect_equal(p_value(c(9, 1:4), c(0, 3, 1, 2, 4)), 1 / 5)
  expect_equal(p_value(c(9, 1:4), c(3, 0, 1, 2, 4)), 3 / 5)
  expect_equal(p_value(rep(1, 5), c(NA, 1:4)), 1)
})

test_that("the p-value is uniform when the model is true and known", {
  skip_calibration()
  set.seed(1)
  nearest <- function(X) quantile(spatstat.geom::nndist(X), 1:9 / 10)
  p_values <- replicate(200, {
    known <- matern3(rMaternIII(60, 0.08), hardcore(0.08), 60, chains = 1, iter = 1, warmup = 0)
    predictive_check(known, nearest, 19)$p_value
  })
  expect_gt(uniformity_p_value(p_values - runif(200) / 20), 1e-4)
})

test_that("each statistic is spatstat's, for the data and the simulations alike", {
  estimators <- list(
    L = function(X) {
      eval(quote(Lest(X, correction = "iso")), list(X = X), asNamespace("spatstat.explore"))
    },
    G = function(X) spatstat.explore::Gest(X, correction = "km")
  )
  second <- simulate(fit, 3, seed = 1)[[2]]
  for (name in names(estimators)) {
    curves <- predictive_check(fit, name, 3, seed = 1)$patterns[[1]]
    direct <- function(X) as.function(estimators[[name]](X))(curves$r) - (name == "L") * curves$r
    expect_equal(curves$observed, direct(pines()))
    expect_equal(curves$simulated[, 2], direct(second))
  }
  withr::local_pdf(NULL)
  custom_summaries <- list(spatstat.explore::Fest, function(X) X$n)
  for (fun in c(custom_summaries, "J", "pcf", "Linhom", "Jinhom", "fano")) {
    check <- expect_silent(predictive_check(fit, fun, 4))
    expect_true(all(is.finite(head(check$patterns[[1]]$simulated, 20))))
    expect_silent(plot(check, xlab = "x"))
  }
  expect_equal(
    predictive_check(fit, "fano", 2, nx = 3)$patterns[[1]]$observed, fano_factor(pines(), 3)
  )
})

test_that("spatstat's models are checked in the same way", {
  skip_on_cran()
  skip_if_not_installed("spatstat.model")
  withr::local_package("spatstat.model")
  X <- pines()
  models <- list(fit, ppm(X ~ 1), ppm(X ~ 1, Strauss(7)), kppm(X ~ 1), dppm(X ~ 1, dppGauss))
  checks <- predictive_check(models, nsim = 2, seed = 1)
  expect_named(checks$p_value, paste("Fit", 1:5))
  for (check in checks) expect_equal(
    check$patterns[[1]]$observed, checks[[1]]$patterns[[1]]$observed
  )
  withr::local_pdf(NULL)
  expect_silent(plot(checks))
})

test_that("bad arguments are named", {
  expect_refusal(predictive_check(pines()), "argument", "`fit`")
  expect_refusal(predictive_check(list(fit, 1), nsim = 2), "argument", "`fit\\[\\[2\\]\\]`")
  lone <- quick_fit(pines()[1], hardcore(1), 0.001)
  expect_refusal(predictive_check(lone, nsim = 2), "input", "1 point")
  expect_refusal(predictive_check(fit, "F"), "argument", "`fun`")
  expect_refusal(predictive_check(fit, function(X) "a"), "argument", "`fun`")
  expect_refusal(predictive_check(fit, function(X) X$x, 9), "argument", "different lengths")
})

test_that("the Fano factor is the variance over the mean, in any window", {
  counts <- as.vector(spatstat.geom::quadratcount(pines(), 4, 3))
  expect_equal(fano_factor(pines(), 4, 3), var(counts) / mean(counts))
  set.seed(1)
  expect_mean(sapply(rMaternIII(5, 0, holed_polygon(), nsim = 300), fano_factor), 1)
  expect_refusal(fano_factor(pines(), 1), "argument", "`nx`")
})

test_that("the repulsive influence is prob times the squared radius", {
  influence <- function(fit) as.vector(as.matrix(repulsive_influence(fit)))
  draws <- as.matrix(fit)
  expect_equal(influence(fit), draws[, "prob"] * draws[, "radius"]^2)
  expect_equal(unique(influence(quick_fit(pines(), hardcore(2)))), 4)
  expect_equal(unique(influence(quick_fit(pines(), softcore(0, 3)))), 3)
})

test_that("the data leave the global band if and only if the p-value is at most 1 - level", {
  set.seed(1)
  makers <- list(
    smooth = function(n) rnorm(n), tied = function(n) rpois(n, 1),
    binary = function(n) rbinom(n, 1, 0.1),
    gaps = function(n) replace(rpois(n, 3), runif(n) < 0.6, NA),
    infinite = function(n) 1 / rpois(n, 2)
  )
  for (make in makers) {
    cases <- replicate(150, {
      rows <- sample(c(1, 3, 12), 1)
      curves <- matrix(make(20 * rows), rows)
      level <- sample(c(0.95, 0.9, 0.8, 0.5), 1)
      band <- matern3:::global_band(curves, level)
      beyond <- curves[, 1] < band$lower | curves[, 1] > band$upper
      c(
        rejected = round(20 * matern3:::extreme_rank_p_value(curves)) <= round(20 * (1 - level)),
        leaves = any(band$outside), agrees = all(beyond == band$outside, na.rm = TRUE)
      )
    })
    expect_equal(cases["leaves", ], cases["rejected", ])
    expect_true(all(cases["agrees", ]) && any(cases["rejected", ]))
  }
})

test_that("a check's data frame has the band of each p-value, at every level", {
  several <- on_grid(quick_fit(list(a = pines(), b = pines()[1:40]), hardcore()))
  agrees <- function(rows, level) {
    leaves <- any(rows$observed < rows$lower | rows$observed > rows$upper, na.rm = TRUE)
    leaves == (rows$p_value[1] < 1 - level + 1e-9)
  }
  for (fun in c("L", "G", "fano")) {
    check <- predictive_check(several, fun, nsim = 19, seed = 1)
    for (level in 1:19 / 20) {
      by_pattern <- split(as.data.frame(check, level = level), ~pattern)
      together <- as.data.frame(check, level = level, together = TRUE)
      expect_true(all(vapply(c(by_pattern, list(together)), agrees, NA, level)))
    }
  }
  frame <- as.data.frame(predictive_check(list(one = fit, two = several), nsim = 2))
  expect_equal(unique(paste(frame$fit, frame$pattern)), c("one Pattern 1", "two a", "two b"))
  expect_refusal(as.data.frame(check, level = 95), "argument", "`level`")
})

test_that("a check has the values of a Poisson process, and its key names all that it draws", {
  rows_of <- function(fit, fun) as.data.frame(predictive_check(fit, fun, nsim = 2, seed = 1))
  expect_equal(rows_of(fit, "L")$poisson, numeric(100))
  K <- rows_of(fit, "K")
  expect_equal(K$poisson, pi * K$r^2, tolerance = 1e-4)
  expect_equal(rows_of(fit, "fano")$poisson, 1)
  expect_true(is.na(rows_of(fit, function(X) X$n)$poisson))
  events <- withr::with_seed(1, runif(50, 0, 51))
  gaps <- rows_of(quick_fit(events, hardcore(), window = c(0, 51)), "intervals")
  expected <- 1 - (1 - gaps$r / 51)^50
  expect_z((gaps$poisson - expected) / sqrt(expected * (1 - expected) / (400 * 49)))

  key <- function(fun) drawn_text(plot(predictive_check(fit, fun, nsim = 9)))$text
  expect_true(all(c("data", "Poisson", "95% global band") %in% key("L")))
  expect_true(all(c("data", "simulations", "Poisson", "95% band") %in% key("fano")))
})

test_that("the pair correlation is the plain kernel estimate, in any version of spatstat", {
  check <- expect_silent(predictive_check(fit, "pcf", nsim = 39, seed = 1))
  curves <- check$patterns[[1]]
  pairs <- spatstat.geom::closepairs(pines(), 30)
  overlaps <- (96 - abs(pairs$dx)) * (100 - abs(pairs$dy))
  weights <- 9600^2 / (71 * 70) / overlaps / (2 * pi * pairs$d)
  h <- 0.15 / sqrt(71 / 9600)
  epanechnikov <- function(d) pmax(0, 0.75 * (1 - (d / h)^2) / h)
  direct <- sapply(curves$r, function(r) sum(weights * epanechnikov(r - pairs$d)))
  # spatstat bins the distances.
  expect_equal(curves$observed, direct, tolerance = 0.005)
  expect_identical(curves$observed[1], 0)
  expect_lt(max(curves$simulated), 100)
})

test_that("a spike in an estimate does not set the axis", {
  spiked <- function(X) c(1e27 * X$n, sort(spatstat.geom::nndist(X))[1:30])
  drawn <- drawn_text(plot(predictive_check(fit, spiked, nsim = 5, seed = 1)))$text
  expect_lt(max(suppressWarnings(as.numeric(drawn)), na.rm = TRUE), 100)
})

test_that("a pattern too small for the summary is named, and the others are checked", {
  trials <- list(long = c(1, 2.2, 4, 5.1, 7, 9), lone = 3, short = c(2, 4.5, 8))
  train <- quick_fit(trials, hardcore(), window = c(0, 10), times = "position")
  expect_warning(
    check <- predictive_check(train, nsim = 5), "`lone` \\(1 point\\)",
    class = "matern3_input_warning"
  )
  expect_equal(unique(as.data.frame(check)$pattern), c("long", "short"))
  expect_output(print(check), "Left out.*lone")

  plots <- list(all = pines(), two = pines()[c(1, 40)], none = pines()[0])
  plots <- on_grid(quick_fit(plots, hardcore()))
  custom_summary <- function(X) max(spatstat.geom::nndist(X)[[2]], 0)
  for (fun in list("L", "K", "G", "J", "pcf", "Linhom", "Jinhom", "fano", custom_summary)) {
    expect_warning(check <- predictive_check(plots, fun, nsim = 2, seed = 1), "`none` \\(0 points")
    expect_equal(names(check$patterns)[1], "all")
    expect_silent(pdf_lines(plot(check)))
  }
})

test_that("each class of spatstat model is checked whole", {
  skip_on_cran()
  skip_if_not_installed("spatstat.model")
  withr::local_package("spatstat.model")
  X <- spatstat.data::redwood
  models <- list(
    kppm(X ~ 1), slrm(X ~ x, dimyx = 16), rppm(X ~ x), exactppm(X),
    profilepl(data.frame(hc = c(0.01, 0.015)), Hardcore, X, verbose = FALSE)
  )
  for (model in models) {
    check <- expect_silent(predictive_check(model, function(X) X$n, nsim = 2, seed = 1))
    expect_s3_class(check, "matern3_check")
    expect_equal(check$patterns[[1]]$observed, 62)
  }
  frame <- hyperframe(Y = list(X, X[1:30]))
  row.names(frame) <- c("all", "some")
  both <- as.data.frame(predictive_check(mppm(Y ~ 1, frame), function(X) X$n, nsim = 2))
  expect_equal(setNames(both$observed, both$pattern), c(all = 62, some = 30))
  for (other in list(Kest(X), structure(list(fit), class = c("model", "list")))) {
    expect_refusal(predictive_check(other), "argument", "`fit` must")
  }
})
