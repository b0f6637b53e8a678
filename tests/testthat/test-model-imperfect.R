skip_if_not_installed("spatstat.data")

made <- function(...) withr::with_seed(1, rMaternIII(...))

test_that("with no error the fit is the usual one, and with a tiny one so is the posterior", {
  expect_identical(as.matrix(quick_fit(observation = imperfect())), as.matrix(quick_fit()))
  skip_calibration()
  case <- reference_cases()$cells
  tiny <- imperfect(sd = 1e-7, detection = 1 - 1e-9, spurious = 1e-12)
  fit <- fit_reference_case(case, observation = tiny, chains = 2, iter = 1000, seed = 1)
  expect_z(z_scores(as.mcmc.list(fit)[, rownames(case$reference)], case$reference))
})

test_that("a Poisson pattern shows no repulsion once its rounding is declared", {
  X <- made(150, 0, observation = imperfect(0.05))
  expect_gt(anyDuplicated(spatstat.geom::coords(X)), 0)
  expect_refusal(quick_fit(X, hardcore()), "model", "imperfect\\(rounding = 0.05\\)")
  expect_warning(quick_fit(unique(X), hardcore()), "imperfect\\(rounding = 0.05\\)")
  fit <- expect_silent(
    quick_fit(X, hardcore(), observation = imperfect("auto"), iter = 300, warmup = 100)
  )
  expect_output(print(fit), "Record: rounded to a step of 0.05\n.*no sign of repulsion")
  locations <- latent(fit, "positions")[[1]]
  expect_lte(max(abs(c(locations$x - X$x, locations$y - X$y))), 0.025 + 1e-12)
})

test_that("a hardcore pattern with 5% false points gives its radius back", {
  X <- made(300, 0.08, observation = imperfect(spurious = 4), latent = TRUE)
  false <- is.na(X$marks$time)
  X <- spatstat.geom::unmark(X)
  expect_lt(spatstat.geom::minnndist(X), 0.05)
  fit <- quick_fit(
    X, hardcore(), observation = imperfect(spurious = NULL), iter = 1500, warmup = 100
  )
  radius <- as.matrix(fit)[, "radius"]
  expect_z((mean(radius) - 0.08) / sd(radius))
  expect_gt(min(radius), 2 * spatstat.geom::minnndist(X))
  chance <- latent(fit, "spurious")
  expect_equal(sum(chance), mean(as.matrix(fit)[attr(latent(fit), "draw"), "n_spurious"]))
  expect_equal(chance, colMeans(is.na(latent(fit, "times"))))
  # Of two records that are too close, one is spurious in every draw.
  close <- spatstat.geom::closepairs(X, min(radius), what = "indices")
  expect_gte(min(chance[close$i] + chance[close$j]), 1 - 1e-12)
  expect_gt(mean(chance[false]), mean(chance[!false]))
})

test_that("a Poisson process splits its records as Bayes's rule says", {
  fit <- quick_fit(
    pines(), NULL, 0.01, observation = imperfect(detection = 0.6, spurious = 0.002), iter = 2000,
    thin = 20
  )
  draws <- as.data.frame(fit)
  expect_mean(draws$n_missed, 0.4 * 96)
  expect_mean(draws$n_spurious, 71 * 0.002 / 0.008)
  expect_equal(fitted(fit), rep(0.008, 71))
  counts <- vapply(latent(fit, "missed"), `[[`, 0, "n")
  expect_equal(unname(counts), draws$n_missed)
  expect_mean(vapply(simulate(fit, 200, seed = 1), `[[`, 0, "n"), 0.008 * 9600)
})

test_that("the summary says when the data cannot tell a parameter from its prior", {
  said <- function(intensity) {
    fit <- quick_fit(
      pines(), NULL, intensity, observation = imperfect(detection = prior_beta(18, 2)), iter = 1000
    )
    toString(summary(fit)$notes)
  }
  expect_match(said(NULL), "cannot tell `detection` from its prior")
  expect_no_match(said(0.012), "cannot tell")
})

test_that("records may lie outside the window, and are kept as they were", {
  X <- made(
    300, 0.04, holed_polygon() |> spatstat.geom::scalardilate(0.2),
    observation = imperfect(sd = 0.03)
  )
  records <- as.data.frame(attr(X, "record"))
  expect_false(all(spatstat.geom::inside.owin(records$x, records$y, X$window)))
  expect_true(all(spatstat.geom::inside.owin(X$x, X$y, X$window)))
  short <- function(X, ...) {
    quick_fit(X, hardcore(), observation = imperfect(sd = 0.03), iter = 3, ...)
  }
  fit <- short(records, window = X$window)
  expect_identical(as.matrix(short(X)), as.matrix(fit))
  expect_identical(as.matrix(update(fit)), as.matrix(fit))
  expect_warning(update(fit, observation = NULL), "outside its window, taken here")
  locations <- latent(fit, "positions")[[1]]
  expect_true(all(spatstat.geom::inside.owin(locations$x, locations$y, X$window)))
  expect_refusal(short(rbind(records, c(9, 9)), window = X$window), "input", "further outside")
  line <- quick_fit(c(-0.1, 1, 2), NULL, 1, window = c(0, 3), observation = imperfect(0.5))
  expect_equal(spatstat.model::response(line), c(-0.1, 1, 2))
})

test_that("a start is found with decay, with observed times, and at the ends of a train", {
  X <- made(40, 0)
  missed <- imperfect(detection = 0.9)
  expect_no_error(quick_fit(X, probabilistic(0.1, 1, decay = NULL), observation = missed, iter = 1))
  pair <- data.frame(x = c(0.5, 0.55, 0.1), y = 0.5, size = c(1, -1, 0))
  fit <- quick_fit(
    pair, hardcore(varying(~size, list(`(Intercept)` = -3, size = 1))), 5, window = X$window,
    times = c(0.2, 0.7, 0.5), period = 0:1, observation = imperfect(spurious = 2)
  )
  expect_gte(min(as.matrix(fit)[, "n_spurious"]), 1)
  for (x in withr::with_seed(1, replicate(8, runif(9), simplify = FALSE))) {
    expect_no_error(
      quick_fit(
        x, hardcore(), window = range(x), times = "position", observation = missed, iter = 2
      )
    )
  }
})

test_that("simulated records have the grid of the data, and the errors asked for", {
  X <- spatstat.geom::shift(pines(), c(0.3, 0.4))
  Y <- simulate(quick_fit(X, observation = imperfect(1), iter = 2), drop = TRUE)
  records <- attr(Y, "record") %||% Y
  expect_equal(c(records$x %% 1, records$y %% 1), rep(c(0.3, 0.4), each = Y$n))
  Z <- made(
    2000, 0, c(0, 1), observation = imperfect(sd = 0.01, detection = 0.7, spurious = 300),
    latent = TRUE
  )
  true <- attr(Z, "survivors")
  rows <- match(attr(Z, "time"), attr(true, "time"))
  expect_mean(seq_along(true) %in% rows, 0.7)
  expect_z((sum(is.na(rows)) - 300) / sqrt(300))
  expect_mean(na.omit(as.vector(Z) - true[rows])^2, 1e-4)
  typed <- made(
    c(a = 0, b = 0), multitype(hardcore(0.1), NULL), observation = imperfect(spurious = 200)
  )
  expect_z((table(typed$marks) - 200) / sqrt(200))
})

test_that("the draws depend on no unit, pause or thread", {
  errors <- function(unit) imperfect(unit, NULL, prior_beta(9, 1), NULL)
  fit <- quick_fit(observation = errors(1), iter = 6)
  expect_named(coef(fit), c("lambda", "radius", "prob", "location_sd", "detection", "spurious"))
  expect_same_fit(extend(quick_fit(observation = errors(1), iter = 2), 4, cores = 2), fit)
  halved <- quick_fit(spatstat.geom::rescale(pines(), 2), observation = errors(0.5), iter = 6)
  expect_equal(coef(halved), coef(fit) * c(4, 0.5, 1, 0.5, 1, 4))
  path <- withr::local_tempfile()
  quick_fit(observation = errors(1), iter = 2, checkpoint = path)
  expect_refusal(
    quick_fit(observation = errors(0.5), iter = 2, checkpoint = path), "checkpoint", "another model"
  )
})

test_that("its parameters have their priors, and a covariate may still have their names", {
  prior <- matern3(
    pines(), observation = imperfect(detection = prior_beta(18, 2)), prior_only = TRUE, seed = 1
  )
  expect_equal(colnames(prior[[1]]), c("lambda", "radius", "prob", "detection"))
  expect_mean(as.matrix(prior)[, "detection"], 0.9)
  named <- quick_fit(pines() ~ detection, data = list(detection = function(x, y) x), iter = 2)
  expect_true("detection" %in% names(coef(named)))
  expect_refusal(update(named, observation = imperfect(1)), "input", "`detection` is the name")
})

test_that("birth times are sampled within their intervals, and ties point to those", {
  years <- 1990 + seq_len(71) %% 30
  expect_message(quick_fit(times = years, period = c(1990, 2020), iter = 1), "1e-10.*two columns")
  fit <- expect_silent(quick_fit(times = cbind(years, years + 1), period = c(1990, 2020)))
  times <- t(latent(fit)) - years
  expect_true(all(times > -1e-6 & times < 1 + 1e-6) && all(apply(times, 1, sd) > 0))
  expect_identical(as.matrix(update(fit)), as.matrix(fit))
  expect_refusal(
    quick_fit(times = cbind(years + 1, years), period = c(1990, 2020)), "input", "earliest"
  )
  # A whole period says nothing of the times.
  whole <- quick_fit(pines(), hardcore(2), 0.001, times = cbind(rep(0, 71), 10), period = c(0, 10))
  marginals <- lapply(
    list(whole, quick_fit(pines(), hardcore(2), 0.01)), marginal_likelihood, seed = 1
  )
  expect_z(
    (marginals[[1]]$log - marginals[[2]]$log) / sqrt(marginals[[1]]$se^2 + marginals[[2]]$se^2)
  )
})

test_that("what it cannot take is refused, with the reason", {
  rounded <- imperfect(1)
  expect_refusal(imperfect(detection = NULL), "argument", "no default prior")
  expect_refusal(imperfect(detection = 0), "argument", "`detection`")
  expect_refusal(imperfect(-1), "argument", "`rounding`")
  expect_refusal(imperfect(sd = prior_flat()), "argument", "`sd`.*proper")
  expect_refusal(quick_fit(observation = 0.1), "argument", "`imperfect\\(\\)`")
  expect_refusal(quick_fit(observation = imperfect(1:3)), "argument", "2 dimensions")
  expect_refusal(
    quick_fit(pines(), hardcore(prior_flat()), observation = rounded), "model", "improper"
  )
  expect_refusal(
    quick_fit(intensity = sigmoid_gp(method = "exact"), observation = rounded), "model", "basis"
  )
  expect_refusal(
    quick_fit(observation = rounded, sampler = "collapsed"), "argument", "perfect record"
  )
  expect_refusal(quick_fit(pines(), hardcore(20), observation = rounded), "input", "smaller radius")
  expect_refusal(
    rMaternIII(9, 0.1, observation = imperfect(sd = NULL)), "argument", "`observation`"
  )
  fit <- quick_fit(observation = rounded)
  expect_refusal(marginal_likelihood(fit), "model", "imperfect record")
  attr(fit, "matern3")$states[[1]][[1]]$sites[[1]]$truth$survivors[3] <- 99
  expect_refusal(extend(fit, 1), "input", "damaged")
  expect_message(quick_fit(observation = imperfect(7), iter = 1), "does not lie on a grid")
  expect_output(print(quick_fit(observation = imperfect(spurious = 1))), "most of the records")
  expect_message(quick_fit(made(50, 0.05), observation = imperfect("auto"), iter = 1), "no grid")
})

test_that("the rate of spurious points does not stick at zero under a vague gamma prior", {
  # With no records, the rate's posterior is its prior with the area added to the prior's rate.
  X <- spatstat.geom::ppp(numeric(), numeric(), 0:1, 0:1)
  errors <- imperfect(spurious = prior_gamma(0.001, 0.001))
  fit <- quick_fit(X, hardcore(0.1), 1, observation = errors, chains = 1, iter = 2000)
  expect_mean(as.matrix(fit)[, "spurious"] < 1e-100, pgamma(1e-100, 0.001, 1.001))
})
