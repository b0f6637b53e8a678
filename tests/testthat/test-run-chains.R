skip_if_not_installed("spatstat.data")

expect_reproducible <- function(...) {
  whole <- quick_fit(..., chains = 3, iter = 20)
  threaded <- quick_fit(..., chains = 3, iter = 20, cores = 2)
  expect_same_fit(threaded, whole)
  # Each extension builds the Rust sampler anew, with empty caches.
  expect_same_fit(Reduce(extend, c(1, 1, 11), quick_fit(..., chains = 3, iter = 7)), whole)
}

test_that("draws do not depend on how many threads share one chain's patterns", {
  # Threads start only for about a thousand points or more.
  X <- withr::with_seed(1, lapply(1:3, function(k) {
    rMaternIII(1, probabilistic(0.5, 0.8), spatstat.geom::square(25))
  }))
  study <- data.frame(image = 1:3)
  expect_same_on_threads <- function(...) {
    fit <- function(cores) quick_fit(..., chains = 1, warmup = 2, iter = 3, cores = cores)
    expect_same_fit(fit(3), fit(1))
  }
  expect_same_on_threads(X ~ x, probabilistic(0.5), sampler = "collapsed")
  expect_same_on_threads(X, probabilistic(~ (1 | image)), data = study, sampler = "gibbs")
  expect_same_on_threads(
    X ~ (1 | image), probabilistic(~ (1 | image)),
    data = study, observation = imperfect(rounding = 0.01)
  )
  expect_same_on_threads(X ~ gp(sd = 0.1, lengthscale = 0.8), NULL)

  local_thresholds(points = 100)
  for (formula in c(X ~ (1 | image), X ~ gp(sd = 0.1, lengthscale = 2))) {
    expect_same_on_threads(
      formula, probabilistic(~ (1 | image)),
      data = study, observation = imperfect(rounding = 0.01)
    )
  }
})

test_that("draws do not depend on the cores, or on where a run pauses", {
  skip_calibration()
  for (repulsion in list(hardcore(), softcore(), probabilistic())) {
    for (sampler in c("auto", "gibbs", "collapsed")) {
      expect_reproducible(pines(), repulsion, sampler = sampler)
    }
  }
  expect_reproducible(pines(), intensity = sigmoid_gp(lengthscale = 40))
  expect_reproducible(pines(), intensity = sigmoid_gp(0.03, method = "exact"))
  expect_reproducible(pines(), probabilistic(shape = "gaussian", decay = NULL))
  expect_reproducible(pines(), softcore(radii = "normal"))
  expect_reproducible(list(pines(), pines()[1:40]), softcore(), pooling = "hierarchical")
  expect_reproducible(pines(), edge = "open")
  expect_reproducible(pines() ~ x, softcore(), edge = "open")
  for (times in list(NULL, "position")) {
    expect_reproducible(pines()$x + pines()$y / 100, window = c(0, 97), times = times)
  }
})

test_that("a seed fixes the draws and leaves R's generator alone", {
  set.seed(3)
  before <- .Random.seed
  fit <- quick_fit(seed = 7)
  expect_identical(.Random.seed, before)
  expect_identical(as.matrix(quick_fit(seed = 7)), as.matrix(fit))
  expect_false(any(as.matrix(quick_fit(seed = -7))[, 1] == as.matrix(fit)[, 1]))
  expect_false(any(fit[[1]][, 1] == fit[[2]][, 1]))

  seeded <- function(seed) withr::with_seed(seed, as.matrix(quick_fit(seed = NULL)))
  expect_identical(seeded(1), seeded(1))
  expect_false(identical(seeded(1), seeded(2)))
})

test_that("thinning keeps every so many iterations, and mcpar says which", {
  unthinned <- quick_fit(iter = 32)
  thinned <- quick_fit(iter = 32, thin = 5)
  expect_equal(coda::mcpar(unthinned[[1]]), c(11, 42, 1))
  expect_equal(coda::mcpar(thinned[[1]]), c(15, 40, 5))
  expect_identical(thinned[[2]][, ][TRUE], unthinned[[2]][seq(5, 30, by = 5), ][TRUE])
})

test_that("chains start apart, or where they are told", {
  first <- function(...) {
    as.matrix(quick_fit(..., sampler = "gibbs", chains = 30, iter = 1, warmup = 0))[, "radius"]
  }
  expect_gt(sd(first()), sd(as.matrix(quick_fit(iter = 500))[, "radius"]))
  expect_lt(max(abs(first(init = list(radius = 15, prob = 0.5, lambda = 0.1)) - 15)), 1)

  init <- lapply(c(5, 15), function(radius) list(radius = radius, prob = 0.5, lambda = 0.1))
  fit <- quick_fit(init = init, sampler = "gibbs", iter = 1, warmup = 0)
  expect_lt(max(abs(as.matrix(fit)[, "radius"] - c(5, 15))), 1)
})

test_that("bad starting values are named", {
  expect_refusal(quick_fit(init = list(r = 1)), "argument", "`init` names `r`")
  expect_refusal(quick_fit(init = list(prob = 2)), "argument", "`init\\$prob`")
  expect_refusal(quick_fit(init = list(list(prob = 0.5))), "argument", "1 chain")
  expect_refusal(quick_fit(init = 3), "argument", "`init`")
  expect_refusal(quick_fit(pines(), hardcore(), init = list(radius = 9)), "input", "`init`")
})

test_that("bad settings are named", {
  expect_refusal(quick_fit(iter = 10.5), "argument", "`iter` must be a whole number")
  expect_refusal(quick_fit(chains = 0), "argument", "`chains`")
  expect_refusal(quick_fit(warmup = NA), "argument", "`warmup`")
  expect_refusal(quick_fit(thin = 41), "argument", "`thin`")
  expect_refusal(quick_fit(ess = -1), "argument", "`ess`")
  expect_refusal(quick_fit(sampler = "nuts"), "argument", "`sampler`")
  expect_refusal(quick_fit(seed = "a"), "argument", "`seed`")
  expect_refusal(quick_fit(cores = 0), "argument", "`cores`")
  expect_refusal(quick_fit(progress = NA), "argument", "`progress`")
  expect_refusal(matern3(), "argument", "`X` is missing")
  expect_refusal(matern3(pines(), chain = 2), "argument", "Did you mean `chains`")
  expect_refusal(matern3(pines(), hardcore(), 1, 4), "argument", "unnamed argument `4`")
  expect_refusal(quick_fit(iter = 1e12), "limit", "`iter`")
  expect_refusal(quick_fit(iter = 1e9), "limit", "`thin`")
})

test_that("the Gibbs sampler refuses too many thinned events, and the default needs none", {
  fit <- function(...) quick_fit(pines(), probabilistic(), intensity = 1e5, ...)
  expect_refusal(fit(sampler = "gibbs"), "limit", "thinned events")
  expect_gt(min(as.matrix(on_grid(fit()))[, "n_thinned"]), 5e6)
})

test_that("a damaged state gets an error from the core", {
  fit <- quick_fit(pines(), softcore())
  advance <- function(...) {
    state <- attr(fit, "matern3")$states[[1]][[1]]$sites[[1]]
    attr(fit, "matern3")$states[[1]][[1]]$sites[[1]] <- modifyList(state, list(...))
    extend(fit, 5)
  }
  expect_equal(coda::niter(advance()), 45)
  expect_refusal(advance(field = 1), "input", "damaged")
  expect_refusal(advance(times = 1:3), "input", "damaged")
  expect_refusal(advance(values = rep(NA_real_, 5)), "input", "damaged")
  expect_refusal(advance(rng = "%s%n"), "input", "`rng`")
})

test_that("the default warm-up is longer where the sampler has more to learn", {
  warmup <- function(...) start(quick_fit(pines(), ..., chains = 1, iter = 1, warmup = NULL)) - 1
  gaussian <- function(...) probabilistic(shape = "gaussian", ...)
  # With decay, the kernel moves by exchange, along a random walk that warm-up must learn.
  expect_gt(warmup(gaussian(decay = NULL)), warmup(gaussian()))
  expect_gt(warmup(sampler = "gibbs"), warmup())
})
