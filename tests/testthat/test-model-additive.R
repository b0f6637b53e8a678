radii <- c(a = 0.2, b = 0.5, c = 1)
square <- spatstat.geom::square(3)

additive <- function(...) multitype(..., pairs = "additive")

bodies <- function(kernel = hardcore) additive(lapply(radii, kernel))

# Hard bodies whose radii are all multiplied by `factor`.
plain_bodies <- function(factor = 1, window = square) {
  kernel <- additive_kernel_plainly(radii, list(), function(older) factor)
  simulate_marked_plainly(c(3, 2, 2), kernel, window)[c("x", "y", "type")]
}

# The least ratio of a pair's distance to the mean of its types' `radii`.
least_clearance <- function(X, radii) {
  by_point <- radii[as.integer(X$type %||% X$marks)]
  min(dist(cbind(X$x, X$y)) / as.dist(outer(by_point, by_point, "+") / 2))
}

X <- withr::with_seed(1, plain_bodies())

test_that("rMaternIII() gives the counts of the plain simulator, also with a formula", {
  sized <- function(radius) {
    probabilistic(varying(~ log(size), list(`(Intercept)` = log(radius), `log(size)` = 1)), 0.8)
  }
  cases <- list(
    list(margin = 1.5, kernel = function(r) probabilistic(r, 0.8), factor = function(older) 1),
    list(margin = 0, kernel = sized, factor = function(older) two_sizes(older$size))
  )
  window <- spatstat.geom::square(2)
  withr::local_seed(1)
  for (case in cases) {
    kernel <- additive_kernel_plainly(radii, list(prob = 0.8), case$factor)
    plain <- replicate(
      300, table(simulate_marked_plainly(c(1, 1, 1), kernel, window, margin = case$margin)$type)
    )
    made <- rMaternIII(
      c(a = 1, b = 1, c = 1), bodies(case$kernel), window, case$margin > 0, nsim = 300,
      marks = data.frame(size = c(0.6, 1.5))
    )
    ours <- sapply(made, function(X) table(X$marks$type))
    expect_z(
      (rowMeans(ours) - rowMeans(plain)) / sqrt((apply(ours, 1, var) + apply(plain, 1, var)) / 300)
    )
  }
})

test_that("each type has a radius, all share the rest, and the methods read them", {
  fit <- quick_fit(X, additive(), window = square, init = list(`radius[b]` = 0.4))
  draws <- as.matrix(fit)
  columns <- paste0("radius[", names(radii), "]")
  expect_equal(grep("^(radius|prob)", colnames(draws), value = TRUE), c(columns, "prob"))
  expect_no_match(capture.output(print(additive())), "Between")
  expect_equal(
    unname(as.matrix(repulsive_influence(fit))), unname(draws[, "prob"] * draws[, columns]^2)
  )
  location <- list(x = 1, y = 1)
  expect_equal(predict(fit, "radius", locations = location)$c, mean(draws[, "radius[c]"]))
  expect_equal(predict(fit, "prob", locations = location), mean(draws[, "prob"]))

  details <- attr(fit, "matern3")
  fitted <- fitted_pattern_at(details, 1)
  unlike <- pair_draws(pattern_values(fit, details, fitted), fitted, 3, 1)
  expect_equal(unlike$radius, unname(rowMeans(draws[, columns[-2]])))
})

test_that("with a formula, each draw's columns give hard cores that the patterns just keep", {
  design <- data.frame(dose = c(5, 5, 6, 6), plot = c("p", "q", "r", "r"))
  patterns <- withr::with_seed(1, lapply(c(0.6, 0.7, 1.2, 1.2), plain_bodies))
  fit <- quick_fit(
    patterns, additive(hardcore(~ dose + (1 | plot))), window = square, data = design, chains = 1,
    warmup = 100, iter = 20
  )
  clearance <- function(draw) {
    deviations <- draw[paste0("radius:plot_deviation[", design$plot, "]")]
    factors <- exp(draw[["radius:dose"]] * design$dose + deviations)
    by_type <- draw[paste0("radius[", names(radii), "]")]
    min(vapply(patterns, least_clearance, 0, by_type) / factors)
  }
  clearances <- apply(as.matrix(fit), 1, clearance)
  expect_gte(min(clearances), 1)
  expect_lt(median(clearances), 1.1)

  # Converting the draws to the sampler's own parameters and back gives the same columns again.
  details <- attr(fit, "matern3")
  in_core <- core_draws(fit, details, details$models[[1]])
  again <- draw_matrix(list(t(in_core)), details$models, fit_parameters(details))
  kept <- !is_count(colnames(again))
  expect_equal(again[, kept], as.matrix(fit)[, kept], ignore_attr = TRUE)

  simulated <- simulate(fit, seed = 1)[[3]]
  draw <- as.matrix(fit)[attr(simulated, "draw"), ]
  factor <- exp(6 * draw[["radius:dose"]] + draw[["radius:plot_deviation[r]"]])
  by_type <- factor * draw[paste0("radius[", names(radii), "]")]
  expect_gte(least_clearance(simulated[[1]], by_type), 1)

  skip_if_not_installed("emmeans")
  grid <- emmeans::emmeans(fit, ~type, at = list(dose = 6), part = "radius")
  expect_equal(
    grid@linfct[2, ] %*% t(grid@post.beta),
    t(log(as.matrix(fit)[, "radius[b]"]) + 6 * as.matrix(fit)[, "radius:dose"]), ignore_attr = TRUE
  )
})

test_that("the marginal likelihood is that of symmetric pairs with the mean radii", {
  of <- function(radius) probabilistic(radius, 0.8)
  means <- list(`a,b` = of(0.35), `a,c` = of(0.6), `b,c` = of(0.75))
  estimate <- function(repulsion) {
    marginal_likelihood(quick_fit(X, repulsion, 2, window = square, iter = 2), seed = 1, se = 0.2)
  }
  ours <- estimate(bodies(of))
  paired <- estimate(multitype(lapply(radii, of), means))
  expect_z((ours$log - paired$log) / sqrt(ours$se^2 + paired$se^2))
})

test_that("hundreds of types are taken, though some have no point", {
  many <- X
  many$type <- factor(seq_len(nrow(X)), 1:300)
  for (pairs in c("additive", "pooled")) {
    expect_warning(
      fit <- quick_fit(
        many, multitype(pairs = pairs), window = square, chains = 1, iter = 2, prior_only = TRUE
      ),
      "too few points of the type"
    )
    expect_length(grep("^radius", colnames(fit[[1]])), 300 + (pairs == "pooled"))
  }
})

test_that("what additive pairs cannot mean is refused", {
  fit_with <- function(repulsion) matern3(X, repulsion, window = square)
  expect_refusal(additive(between = hardcore()), "argument", "no `between`")
  expect_refusal(additive(between = NULL), "argument", "no `between`")
  expect_refusal(
    additive(list(a = probabilistic(0.1, 0.5), b = probabilistic(0.2, 0.6))), "argument",
    "`a` and `b` in `within` differ in more"
  )
  expect_refusal(fit_with(additive(list(a = hardcore()))), "argument", "one element for `b`")
  expect_refusal(fit_with(additive(hardcore(prior_flat()))), "model", "flat prior on `radius`")
  expect_refusal(fit_with(additive(hardcore(~ 0 + x))), "argument", "formula must have one")
  expect_refusal(
    fit_with(additive(hardcore(varying(~x, prior_uniform(-1, 1))))), "argument",
    "log of each type's radius"
  )
  expect_refusal(rMaternIII(c(a = 1, b = 1), additive(hardcore())), "argument", "in `within`")

  pair <- data.frame(x = c(1, 1.5, 1), y = c(1, 1, 2.9), type = c("a", "b", "a"))
  fit_pair <- function(kernel, radii) {
    repulsion <- additive(lapply(radii, kernel))
    suppressWarnings(quick_fit(pair, repulsion, 1, window = square, iter = 2), "matern3_warning")
  }
  expect_refusal(
    fit_pair(hardcore, c(a = 0.2, b = 0.9)), "model",
    "`\\(radius\\[a\\] \\+ radius\\[b\\]\\) / 2` is at least 0.55.* 0.5 apart"
  )
  expect_s3_class(fit_pair(hardcore, c(a = 0.05, b = 0.9)), "matern3")
  sloped <- function(radius) hardcore(varying(~x, list(`(Intercept)` = log(radius), x = 0.2)))
  expect_refusal(fit_pair(sloped, c(a = 0.05, b = 0.9)), "model", "a radius of at least 0.58")
})
