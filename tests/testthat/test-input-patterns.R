skip_if_not_installed("spatstat.data")
skip_if_not_installed("posterior")

ppp <- spatstat.geom::ppp

expect_same_posterior <- function(X, twin, scale = 1, ...) {
  reference <- means_and_errors(matern3(twin, ..., iter = 1000, seed = 1, cores = 2))
  powers <- c(lambda = -2, radius = 1, prob = 0, n_thinned = 0)[rownames(reference)]
  fit <- matern3(X, ..., iter = 1000, seed = 2, cores = 2)
  # posterior takes a column of tiny numbers for a constant.
  unscaled <- lapply(fit, function(chain) t(t(unclass(chain)) / scale^powers))
  expect_z(z_scores(unscaled, reference))
}

test_that("units and offsets change only the units of the answer", {
  for (scale in c(1e-9, 1e9)) {
    expect_same_posterior(spatstat.geom::scalardilate(pines(), scale), pines(), scale)
  }
  expect_same_posterior(spatstat.geom::shift(pines(), c(5e5, 6e6)), pines())
})

test_that("the order and the storage mode of the points change nothing", {
  X <- pines()
  order <- rev(seq_len(X$n))
  twin <- ppp(as.integer(X$x)[order], as.integer(X$y)[order], window = X$window)
  expect_identical(as.matrix(quick_fit(twin)), as.matrix(quick_fit(X)))
  expect_identical(latent(quick_fit(twin))[, order], latent(quick_fit(X))[, ])
})

test_that("a rectangle, a polygon and a mask of one region give one posterior", {
  corner <- spatstat.geom::owin(poly = list(
    x = c(0, 96, 96, 48, 48, 0), y = c(0, 0, 49.5, 49.5, 100, 100)
  ))
  X <- spatstat.geom::shift(pines(), c(0.1, 0.1))[corner]
  mask <- spatstat.geom::as.mask(corner, eps = 0.5)
  expect_same_posterior(ppp(X$x, X$y, window = mask), X)
  expect_same_posterior(spatstat.geom::rotate(pines(), 0.5), pines())
})

test_that("the edges of a ragged mask enclose its area", {
  set.seed(1)
  for (k in 1:20) {
    mask <- spatstat.geom::owin(c(2, 9), c(-1, 3), mask = matrix(runif(35) < 0.6, 5))
    expect_equal(matern3:::window_volume(mask), spatstat.geom::area(mask))
  }
})

test_that("a radius equal to a distance deletes nothing", {
  at <- expand.grid(x = 0:5, y = 0:5) * 0.1 + 6e6
  X <- ppp(at$x, at$y, range(at$x), range(at$y))
  for (repulsion in list(hardcore(0.1), hardcore(), probabilistic(), softcore(0.1))) {
    expect_true(all(is.finite(as.matrix(heard(quick_fit(X, repulsion))$value))))
  }
  expect_warning(fit <- quick_fit(X, probabilistic(radius = 0.1)), "truly lie on the grid")
  expect_gt(mean(as.matrix(fit)[, "prob"]), 0.9)
})

test_that("a radius above the smallest distance is refused, with that distance", {
  expect_refusal(quick_fit(pines(), hardcore(3)), "model", "2.236068 apart")
  expect_refusal(quick_fit(pines(), hardcore(prior_uniform(3, 9))), "model", "2.236068")
  expect_refusal(quick_fit(pines(), softcore(3)), "model", "`radius_min`.*2.236068")
  expect_refusal(quick_fit(pines(), probabilistic(3, 1)), "model", "2.236068")
})

test_that("coincident points are impossible, or drive the fit", {
  X <- pines()[c(1:71, 3, 9)]
  expect_refusal(quick_fit(X, hardcore()), "model", "2 points coincident")
  expect_refusal(quick_fit(X, softcore()), "model", "2 points coincident")
  expect_warning(quick_fit(X), "drive the fit", class = "matern3_input_warning")
})

test_that("very few points need proper priors", {
  radius <- prior_gamma(4, 1)
  for (n in 0:2) {
    X <- pines()[seq_len(n)]
    expect_refusal(quick_fit(X), "model", "`intensity` and `radius`")
    for (repulsion in list(hardcore(radius), probabilistic(radius), softcore(radius, radius))) {
      fit <- quick_fit(X, repulsion, prior_gamma(2, 1000))
      expect_output(print(fit), paste(n, "point"))
      expect_equal(dim(latent(fit, "radii")), c(80, n))
      expect_length(latent(fit, "thinned"), 80)
    }
  }
})

test_that("marks and rejects are reported", {
  expect_message(quick_fit(spatstat.data::amacrine), "multitype", class = "matern3_message")
  X <- suppressWarnings(ppp(c(pines()$x, 200), c(pines()$y, 0), window = pines()$window))
  expect_warning(quick_fit(X), "lost 1 point", class = "matern3_warning")
})

test_that("what is not a sound pattern is refused", {
  expect_refusal(matern3("pines"), "input", "must be a `ppp`")
  X <- pines()
  X$x[c(4, 7)] <- 500
  expect_refusal(matern3(X), "input", "2 points outside.*point 4")
  X$y[9] <- NA
  expect_refusal(matern3(X), "input", "1 point with a missing.*point 9")
  expect_refusal(matern3(ppp(1, 1, c(0, 2), c(1, 1))), "input", "area 0")
})

test_that("other classes are refused, with a list of what is taken", {
  for (X in list(spatstat.data::spiders, spatstat.geom::edges(pines()), pines()$window, sum)) {
    expect_refusal(matern3(X), "input", "`ppp`, a `pp3`.*data frame")
  }
})

test_that("marks of any class change nothing", {
  plain <- as.matrix(quick_fit())
  values <- c(NA, 2:71)
  for (marks in list(values, factor(values %% 2), data.frame(values, name = "a"))) {
    X <- spatstat.geom::setmarks(pines(), marks)
    expect_message(expect_identical(as.matrix(quick_fit(X)), plain), "ignored")
  }
})

test_that("a unit is kept as it is, with its multiplier, in print, simulations and images", {
  X <- pines()
  spatstat.geom::unitname(X) <- list("%s {é}", "%s {é}\"s", 0.25)
  fit <- quick_fit(list(`100% {d'été}` = X, X))
  expect_output(print(fit), "0.25 %s {é}\"s", fixed = TRUE)
  expect_output(print(predictive_check(fit, nsim = 2)), "100% {d'été}", fixed = TRUE)
  expect_identical(spatstat.geom::unitname(simulate(fit, drop = TRUE)[[1]]), X$window$units)
  expect_identical(spatstat.geom::unitname(predict(fit, dimyx = 2)[[1]]), X$window$units)
  expect_refusal(quick_fit(setNames(data.frame(1, 2), c("%n{", "'"))), "input", "`%n\\{` and `'`")
})

test_that("an awkward window gives the posterior of its plain twin", {
  set.seed(1)
  owin <- spatstat.geom::owin
  strip <- rMaternIII(1, 0.8, owin(c(0, 1000), c(0, 0.1)))
  expect_same_posterior(spatstat.geom::rotate(strip, pi / 4), strip)

  round <- function(npoly) spatstat.geom::disc(46, c(48, 50), npoly = npoly)
  X <- pines()[round(500)]
  expect_same_posterior(ppp(X$x, X$y, window = round(10000)), X)

  halves <- list(pines()[owin(c(0, 47.5), c(0, 100))], pines()[owin(c(47.5, 96), c(0, 100))])
  apart <- function(gap) {
    spatstat.geom::superimpose(halves[[1]], spatstat.geom::shift(halves[[2]], c(gap, gap)))
  }
  expect_same_posterior(apart(1e5), apart(200))
})

test_that("every ppp of spatstat.data is fitted and printed", {
  skip_on_cran()
  names <- sub(" .*", "", data(package = "spatstat.data")$results[, "Item"])
  patterns <- Filter(spatstat.geom::is.ppp, sapply(names, getExportedValue, ns = "spatstat.data"))
  expect_gt(length(patterns), 40)
  for (name in names(patterns)) {
    fit <- withCallingHandlers(
      suppressMessages(quick_fit(patterns[[name]], chains = 1, iter = 3, warmup = 3)),
      matern3_input_warning = function(w) invokeRestart("muffleWarning")
    )
    expect_output(print(fit), "lambda", label = name)
  }
})

test_that("the model or the prior that a refusal names can be fitted", {
  offered <- function(text, name) follow(text, name, probabilistic = probabilistic)
  repulsion <- offered(heard(quick_fit(pines(), hardcore(3)))$error, "probabilistic")
  expect_s3_class(quick_fit(pines(), repulsion), "matern3")
  twice <- pines()[c(1:71, 3)]
  repulsion <- offered(heard(quick_fit(twice, hardcore()))$error, "probabilistic")
  expect_s3_class(heard(quick_fit(twice, repulsion))$value, "matern3")

  expect_refusal(quick_fit(pines(), probabilistic(prior_flat())), "model", "prior_lognormal")
  expect_s3_class(quick_fit(pines(), probabilistic(prior_lognormal(2, 1))), "matern3")
  expect_refusal(quick_fit(pines()[1], hardcore(prior_flat()), 0.01), "model", "too few")
  expect_s3_class(quick_fit(pines()[1], hardcore(prior_gamma(2, 1)), 0.01), "matern3")

  set.seed(1)
  sloping <- rMaternIII(function(x, y) 1500 * x^4, 0, lmax = 1500)
  said <- heard(quick_fit(sloping, hardcore()))
  again <- heard(follow(said$messages, "^update", fit = said$value))
  expect_true("gp_sd" %in% colnames(again$value[[1]]))
})
