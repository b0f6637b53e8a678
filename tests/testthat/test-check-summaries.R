skip_if_not_installed("spatstat.data")

amacrine <- spatstat.data::amacrine

test_that("K and L are spatstat's in a polygon and in a mask, with types too", {
  polygon <- spatstat.geom::disc(0.49, c(0.8, 0.5), npoly = 9)
  for (window in list(polygon, spatstat.geom::as.mask(polygon, dimyx = 32))) {
    fit <- quick_fit(amacrine[window], multitype(hardcore(0.01), NULL), iter = 2)
    patterns <- c(list(amacrine[window]), simulate(fit, 2, seed = 1))
    expect_curves <- function(part, estimator, ..., less = part$r) {
      of_pattern <- function(X) estimator(X, ..., r = c(0, part$r), correction = "best")[[3]][-1]
      expected <- unname(sapply(patterns, of_pattern)) - less
      expect_equal(cbind(part$observed, part$simulated), expected)
    }
    check <- function(...) predictive_check(fit, ..., nsim = 2, seed = 1)$patterns
    expect_curves(check("K")[[1]], spatstat.explore::Kest, less = 0)
    expect_curves(check("L")[[1]], spatstat.explore::Lest)
    pairs <- check()
    expect_curves(pairs[["off,on"]], spatstat.explore::Lcross, "off", "on")
    expect_curves(pairs[["on,on"]], spatstat.explore::Lcross, "on", "on")
    expect_curves(check(i = "on", j = "off")[[1]], spatstat.explore::Lcross, "on", "off")
  }
})

test_that("each pattern of a list keeps its own curves for each pair of types", {
  halves <- list(west = amacrine[amacrine$x < 0.8], east = amacrine[amacrine$x > 0.8])
  check <- function(X) {
    predictive_check(quick_fit(X, multitype(tiny_core, NULL), iter = 2), nsim = 2)$patterns
  }
  both <- check(halves)
  for (half in names(halves)) {
    expect_equal(both[[paste0(half, ", off,on")]]$observed, check(halves[[half]])$`off,on`$observed)
  }
})

test_that("an unused level, even one with no name, changes no check of the data", {
  X <- amacrine
  X$marks <- factor(X$marks, c("", "off", "on"))
  for (fun in c("Lcross", "Gcross")) {
    observed <- function(X) {
      fit <- suppressMessages(quick_fit(X, multitype(tiny_core, NULL), iter = 2))
      lapply(predictive_check(fit, fun, nsim = 2)$patterns, `[[`, "observed")
    }
    expect_equal(suppressWarnings(observed(X), "matern3_input_warning"), observed(amacrine))
  }
})

test_that("a fit's own trains are uniform after rescaling, however wide its posterior", {
  spikes <- withr::with_seed(1, rMaternIII(3, 0.5, c(0, 400), times = "position"))
  fit <- quick_fit(spikes, hardcore(), window = c(0, 400), times = "position", iter = 20)
  # One chain is moved to another mode, so the posterior means are those of neither.
  fit[[2]][, "radius"] <- 0.05
  fit[[2]][, "lambda"] <- 1.3
  curves <- predictive_check(fit, "rescaled", nsim = 40, seed = 1)$patterns[[1]]$simulated
  for (row in c(5, 25, 50, 75)) expect_mean(curves[row, ], 0)
})

test_that("the elements of a named vector keep their names", {
  fit <- quick_fit(list(a = pines(), b = pines()[1:40]), hardcore(), iter = 5)
  statistic <- function(X) c(count = X$n, nearest = min(spatstat.geom::nndist(X)))
  check <- predictive_check(fit, statistic, nsim = 19, seed = 1)
  frame <- as.data.frame(check)
  expect_equal(frame$statistic, rep(c("count", "nearest"), 2))
  expect_equal(frame$observed, unname(c(statistic(pines()), statistic(pines()[1:40]))))
  unnamed <- predictive_check(fit, function(X) unname(statistic(X)), nsim = 19, seed = 1)
  expect_equal(check$p_value, unnamed$p_value)
  withr::local_pdf(NULL)
  expect_identical(plot(check), check)

  # Names that change from one pattern to the next say nothing of the element.
  changing <- predictive_check(fit, function(X) stats::setNames(1:2, c(X$n, "b")), 19, seed = 1)
  expect_equal(unique(as.data.frame(changing)$statistic), "statistic")
})

test_that("an envelope replaces a simulation that lacks a rare type, up to `maxnerr` times", {
  X <- pines()
  spatstat.geom::marks(X) <- factor(rep(c("rare", "common"), c(3, 68)))
  fit <- quick_fit(X, multitype(tiny_core, NULL), c(common = 0.007, rare = 1e-4), iter = 5)
  rare <- function(patterns) vapply(patterns, function(Y) sum(Y$marks == "rare"), 0)
  first <- simulate(fit, 9, seed = 1)
  expect_true(any(rare(first) == 0))
  run <- function(...) {
    spatstat.explore::envelope(fit, spatstat.explore::Kcross, 9, seed = 1, silent = TRUE, ...)
  }
  used <- attr(run(savepatterns = TRUE, maxnerr = 50), "simpatterns")
  expect_length(used, 9)
  expect_true(all(rare(used) > 0))
  expect_equal(used[[1]], first[[which(rare(first) > 0)[1]]])
  expect_error(run(maxnerr = 0), "maxnerr")
})

test_that("a multitype regression tree is simulated type by type", {
  skip_if_not_installed("spatstat.model")
  skip_if_not_installed("rpart")
  withr::local_package("spatstat.model")
  X <- amacrine[amacrine$marks == "on" | amacrine$x < 0.4]
  tree <- spatstat.model::rppm(X ~ marks + x)
  counts <- predictive_check(tree, function(Y) Y$n, nsim = 19, seed = 1)$patterns[[1]]$simulated
  expect_mean(counts, sum(sapply(predict(tree), spatstat.geom::integral.im)))
  expect_named(predictive_check(tree, "Lcross", 2)$patterns, c("off,off", "off,on", "on,on"))
})

test_that("a spatstat model keeps its types for a spatstat function that compares them", {
  skip_if_not_installed("spatstat.model")
  withr::local_package("spatstat.model")
  check <- predictive_check(ppm(amacrine ~ marks), Kcross, 3, i = "on", j = "off", seed = 1)
  part <- check$patterns[[1]]
  known <- Kcross(amacrine, "on", "off")
  expect_equal(part$observed, approx(known$r, known$iso, part$r)$y)
})
