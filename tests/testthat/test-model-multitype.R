skip_if_not_installed("spatstat.data")

amacrine <- spatstat.data::amacrine
cells <- amacrine[spatstat.geom::square(0.6)]

# The z scores of the differences between the means of two sets of draws.
mean_differences <- function(first, second) {
  error <- function(draws) {
    apply(draws, 2, var) / coda::effectiveSize(draws / rep(colMeans(draws), each = nrow(draws)))
  }
  (colMeans(first) - colMeans(second)) / sqrt(error(first) + error(second))
}

long_draws <- function(..., iter = 1500) as.matrix(matern3(..., chains = 2, iter = iter, seed = 1))

test_that("the columns follow the levels and the pairs", {
  columns <- function(...) colnames(quick_fit(cells, multitype(...), iter = 2)[[1]])
  expect_equal(columns(), c(
    "lambda[off]", "lambda[on]", "radius[off,off]", "radius[off,on]", "radius[on,on]",
    "prob[off,off]", "prob[off,on]", "prob[on,on]", "n_thinned[off]", "n_thinned[on]"
  ))
  radii <- function(...) grep("^radius", columns(hardcore(), ...), value = TRUE)
  expect_equal(radii(NULL), c("radius[off,off]", "radius[on,on]"))
  expect_equal(radii(pairs = "pooled"), c("radius[off,off]", "radius[on,on]", "radius[between]"))
  expect_equal(radii(pairs = "directed")[2:3], c("radius[off,on]", "radius[on,off]"))
  several <- quick_fit(
    list(cells, cells) ~ x, multitype(hardcore(), NULL), pooling = "none", iter = 2
  )
  expect_true(all(c("x[on,2]", "radius[off,off,1]") %in% colnames(several[[1]])))
})

test_that("independent types have the posterior of separate fits", {
  skip_calibration()
  together <- long_draws(cells, multitype(between = NULL))
  apart <- long_draws(split(cells), pooling = "none")
  expect_z(mean_differences(together, apart))
})

test_that("with equal fixed kernels, the total intensity has the posterior of the unmarked fit", {
  skip_calibration()
  kernel <- probabilistic(0.05, 0.7)
  unmarked <- long_draws(spatstat.geom::unmark(cells), kernel, prior_gamma(4, 0.01))
  for (sampler in c("auto", "gibbs")) {
    typed <- long_draws(cells, multitype(kernel, kernel), prior_gamma(2, 0.01), sampler = sampler)
    expect_z(mean_differences(typed %*% cbind(c(1, 1, 0, 0), c(0, 0, 1, 1)), unmarked))
  }
})

test_that("the samplers agree on directed pairs of a real mosaic", {
  skip_unless_long("the samplers agree on directed pairs of a real mosaic")
  repulsion <- multitype(probabilistic(0.07), probabilistic(prior_uniform(0.01, 0.05)), "directed")
  draws <- lapply(
    c("auto", "gibbs"),
    function(sampler) long_draws(cells, repulsion, sampler = sampler, iter = 2500)
  )
  expect_z(mean_differences(draws[[1]], draws[[2]]))
})

test_that("a directed radius is the reach of the older type over the younger", {
  reaches <- list(`a,b` = hardcore(0.1), `b,a` = NULL)
  X <- withr::with_seed(
    1, rMaternIII(c(a = 60, b = 300), multitype(hardcore(0.01), reaches, "directed"), latent = TRUE)
  )
  close <- spatstat.geom::closepairs(X, 0.1)
  older_types <- with(
    X$marks, marks[close$i][marks[close$i] != marks[close$j] & time[close$i] < time[close$j]]
  )
  expect_equal(unique(as.character(older_types)), "b")

  times <- X$marks$time
  spatstat.geom::marks(X) <- X$marks$marks
  fit <- quick_fit(
    X, multitype(hardcore(), hardcore(), "directed"), times = times, period = 0:1, warmup = 100
  )
  expect_gt(coef(fit)[["radius[a,b]"]], 0.08)
  expect_lt(coef(fit)[["radius[b,a]"]], 0.03)
})

test_that("a chain finds the order of birth that directed hard cores force", {
  X <- data.frame(x = c(1:9 / 10, 1:9 / 10 + 0.02), y = 0.5, type = rep(c("a", "b"), each = 9))
  reaches <- list(`a,b` = hardcore(0.05), `b,a` = hardcore(0.01))
  fit <- quick_fit(
    X, multitype(hardcore(0.05), reaches, "directed"), window = spatstat.geom::owin()
  )
  expect_true(all(latent(fit)[, 1:9] > latent(fit)[, 10:18]))
})

test_that("types come from marks, columns, text and sf points alike, in any order", {
  draws <- function(X, ..., by = NULL) as.matrix(quick_fit(X, multitype(by = by), ..., iter = 5))
  expected <- draws(cells)
  frame <- data.frame(lineage = as.character(cells$marks), y = cells$y, x = cells$x, side = "left")
  expect_equal(
    draws(frame[rev(seq_len(cells$n)), ], window = cells$window, by = "lineage"),
    expected
  )
  expect_equal(draws(spatstat.geom::setmarks(cells, data.frame(k = cells$marks, n = 1))), expected)
  expect_equal(draws(frame, window = cells$window), expected)
  frame$side[1:9] <- "right"
  expect_refusal(
    draws(frame, window = cells$window), "input", "several factors.*`lineage` and `side`"
  )
  skip_if_not_installed("sf")
  expect_equal(
    draws(sf::st_as_sf(frame, coords = c("x", "y")), window = cells$window, by = "lineage"),
    expected
  )
})

test_that("each type can have its own intensity and its own start", {
  fit <- quick_fit(
    cells, multitype(), list(on = 300, off = NULL), init = list(`radius[on,on]` = 0.05)
  )
  expect_false("lambda[on]" %in% colnames(fit[[1]]))
  expect_equal(predict(fit, locations = list(x = 0.1, y = 0.1))$on, 300)
  expect_refusal(
    matern3(cells, multitype(), list(of = 1, on = 2)), "argument", "each of `off` and `on`"
  )
})

test_that("with no repulsion, each type's trend is that of ppm", {
  skip_if_not_installed("spatstat.model")
  X <- spatstat.data::amacrine
  fit <- matern3(X ~ x, multitype(tiny_core, NULL), chains = 2, iter = 400, seed = 1)
  poisson <- spatstat.model::ppm(X, ~ 0 + marks + marks:x)
  errors <- sqrt(diag(vcov(poisson)))
  expect_lt(max(abs(coef(fit) - coef(poisson)) / errors), 0.2)
})

test_that("simulations have the types, and keep their hard cores", {
  fit <- quick_fit(cells, multitype(hardcore(0.02), hardcore(0.004)))
  for (X in simulate(fit, 3, seed = 1)) {
    expect_equal(levels(X$marks), c("off", "on"))
    nearest <- spatstat.geom::nndist(X, by = X$marks)
    expect_gte(min(nearest[cbind(seq_len(X$n), X$marks)]), 0.02)
    expect_gte(min(nearest), 0.004)
  }
  expect_identical(spatstat.model::response(fit)$marks, cells$marks)
  expect_equal(levels(latent(fit, "thinned")[[1]]$marks$type), c("off", "on"))
})

test_that("rMaternIII() gives the counts of the plain simulator, also when stationary", {
  radius <- matrix(c(0.9, 0.2, 0.6, 0.4), 2)
  kernel <- pair_kernel(list(radius = radius, prob = matrix(0.8, 2, 2)))
  disc <- function(older, younger) probabilistic(radius[older, younger], 0.8)
  repulsion <- multitype(
    list(a = disc(1, 1), b = disc(2, 2)), list(`a,b` = disc(1, 2), `b,a` = disc(2, 1)), "directed"
  )
  window <- spatstat.geom::square(2)
  withr::local_seed(1)
  for (margin in c(0, 2)) {
    plain <- replicate(
      300, table(simulate_marked_plainly(c(1.5, 2), kernel, window, margin = margin)$type)
    )
    ours <- sapply(
      rMaternIII(c(a = 1.5, b = 2), repulsion, window, margin > 0, nsim = 300),
      function(X) table(X$marks)
    )
    expect_z(
      (rowMeans(ours) - rowMeans(plain)) / sqrt((apply(ours, 1, var) + apply(plain, 1, var)) / 300)
    )
  }
})

test_that("the observed intensity of each type is about its count", {
  fit <- matern3(amacrine, multitype(), chains = 1, iter = 30, warmup = 60, seed = 1)
  total <- function(map) sum(map) * map$xstep * map$ystep
  counts <- sapply(predict(fit, "observed", dimyx = 32), total)
  # A count of n has a posterior standard deviation below sqrt(n), and this is the mean of 30.
  expect_z((counts - table(amacrine$marks)) / sqrt(table(amacrine$marks) / 10))
  expect_named(spatstat.geom::intensity(fit), c("off", "on"))
})

test_that("the cross-type checks see unlike cells that the model keeps too near", {
  X <- withr::with_seed(
    1, rMaternIII(c(a = 150, b = 150), multitype(hardcore(0.03), hardcore(0.07)))
  )
  wrong <- quick_fit(X, multitype(hardcore(), NULL), warmup = 50)
  check <- predictive_check(wrong, nsim = 39, seed = 1)
  expect_named(check$patterns, c("a,a", "a,b", "b,b"))
  expect_equal(check$patterns$`a,b`$p_value, 1 / 40)
  cross <- predictive_check(wrong, "Gcross", nsim = 3, i = "b", j = "a")
  expected <- spatstat.explore::Gcross(X, "b", "a", correction = "km")
  expect_equal(
    cross$patterns[[1]]$observed, approx(expected$r, expected$km, cross$patterns[[1]]$r)$y
  )
  expect_refusal(predictive_check(wrong, "Lcross", i = "c"), "argument", "`i`")
  expect_refusal(predictive_check(quick_fit(), "Lcross"), "argument", "`multitype\\(\\)`")
  expect_refusal(predictive_check(wrong, "markcorr"), "argument", "numeric marks")
})

test_that("the kernels are a matrix, and the shadows have a key to the types", {
  fit <- quick_fit(cells, multitype(between = NULL))
  text <- drawn_text(plot(fit, "kernel"))
  titles <- text[match(c("off deletes off", "off deletes on", "on deletes off"), text$text), ]
  expect_equal(c(diff(titles$y[1:2]), sign(diff(titles$y[2:3]))), c(0, -1))
  expect_true(all(c("off", "on") %in% drawn_text(plot(fit, "shadow"))$text))
})

test_that("a rare or an empty type is fitted, with a warning", {
  X <- cells
  X$marks <- factor(replace(as.character(X$marks), 1, "rare"), c("off", "on", "rare", "none"))
  expect_warning(
    fit <- quick_fit(X, multitype()), "`rare` \\(1 point\\) and `none` \\(0 points\\)",
    class = "matern3_input_warning"
  )
  expect_true(all(is.finite(as.matrix(fit))))
  expect_lt(coef(fit)[["lambda[none]"]], coef(fit)[["lambda[on]"]] / 10)
  expect_equal(levels(simulate(fit, drop = TRUE)$marks), levels(X$marks))
})

test_that("bad types and impossible models are refused, with the cause", {
  with_types <- function(marks) spatstat.geom::setmarks(amacrine, marks)
  expect_refusal(matern3(pines(), multitype()), "input", "has no marks")
  expect_refusal(matern3(spatstat.data::spruces, multitype()), "input", "no factor.*`cut\\(\\)`")
  expect_refusal(
    matern3(spatstat.data::betacells, multitype(by = "lineage")), "input", "no column `lineage`"
  )
  expect_refusal(
    matern3(with_types(replace(amacrine$marks, c(3, 9), NA)), multitype()), "input",
    "missing at 2 points.*point 3"
  )
  expect_refusal(
    matern3(with_types(gl(200, 1, amacrine$n)), multitype()), "limit",
    "200 types, and a kernel for each pair takes at most 64. Use `pairs = \"additive"
  )
  expect_refusal(
    matern3(amacrine, multitype(between = hardcore(0.02))), "model",
    "`radius\\[off,on\\]` is at least 0.02.* 0.0084"
  )
  expect_refusal(
    matern3(amacrine, multitype(hardcore(prior_uniform(0.04, 1)))), "model", "`radius\\[off,off\\]`"
  )
  expect_refusal(
    matern3(amacrine, multitype(hardcore(prior_flat()))), "model", "flat prior on `radius`"
  )
  expect_refusal(matern3(amacrine, multitype(), prior_flat()), "model", "flat prior on `intensity`")
  expect_refusal(
    matern3(amacrine, multitype(list(off = hardcore()))), "argument", "one element for `on`"
  )
  expect_refusal(
    matern3(amacrine, multitype(between = list(`off,of` = NULL))), "argument", "names `off,of`"
  )
  expect_refusal(multitype(softcore()), "argument", "has one radius")
  expect_refusal(multitype(NULL), "argument", "be `hardcore..` or `probabilistic..`, not NULL")
  expect_refusal(
    multitype(between = list(`a,b` = hardcore()), pairs = "pooled"), "argument", "cannot be a list"
  )
  expect_refusal(
    rMaternIII(10, multitype(hardcore(1), NULL)), "argument", "an intensity for each type"
  )
  expect_refusal(rMaternIII(c(1, 1), multitype(hardcore(1))), "argument", "every parameter fixed")
})

test_that("ignored marks are kept for update(), and the message names the ways to use them", {
  expect_message(fit <- quick_fit(cells, iter = 2), "`multitype\\(\\)`.*`varying\\(\\)`")
  expect_same_fit(update(fit, multitype()), quick_fit(cells, multitype(), iter = 2))
})

test_that("a large disc over very many points is born when their count says", {
  # If the disc is born at the time t, it deletes nearly all later points, so it holds only the
  # fraction t of the usual count.
  X <- withr::with_seed(1, rMaternIII(2000, 0))
  inside <- (X$x - 0.5)^2 + (X$y - 0.5)^2 < 0.3^2
  X <- X[!inside | seq_len(X$n) %% 2 == 0]
  frame <- data.frame(x = c(0.5, X$x), y = c(0.5, X$y), type = rep(c("a", "b"), c(1, X$n)))
  reaches <- list(`a,b` = probabilistic(0.3, 0.999), `b,a` = NULL)
  fit <- suppressWarnings(
    quick_fit(
      frame, multitype(tiny_core, reaches, "directed"), window = X$window, chains = 1, warmup = 30
    ),
    classes = "matern3_input_warning"
  )
  expect_z((mean(latent(fit)[, 1]) - 0.5) / (0.5 / sqrt(sum(inside) / 2)))
})

test_that("a clustered type is named", {
  X <- withr::with_seed(1, rMaternIII(150, 0.06))
  redwood <- spatstat.geom::shift(spatstat.data::redwood, c(0, 1))
  X <- spatstat.geom::superimpose(regular = X, redwood = redwood, W = X$window)
  said <- heard(quick_fit(X, multitype(hardcore(), NULL)))$messages
  expect_match(said, "`redwood` in `X` are clustered")
})

test_that("a term that is constant within a type is refused, unless it is fixed", {
  expect_refusal(
    matern3(cells, multitype(hardcore(~marks))), "input", "constant over the points of the type"
  )
  fixed <- varying(~marks, list(markson = 0))
  expect_s3_class(quick_fit(cells, multitype(hardcore(fixed)), iter = 2), "matern3")
})

test_that("a `by` that names no column is reported", {
  expect_message(quick_fit(cells, multitype(by = "lineage"), iter = 2), "no column `lineage`")
  expect_no_message(quick_fit(cells, multitype(by = "type"), iter = 2))
})

test_that("a type that a pattern's levels lack is reported, and its pairs are left out", {
  off <- cells[cells$marks == "off", drop = TRUE]
  expect_warning(
    fit <- quick_fit(list(both = cells, one = off), multitype(), iter = 2),
    "`X\\[\\[2\\]\\]` lacks `on`", class = "matern3_input_warning"
  )
  expect_no_warning(quick_fit(list(cells, cells[cells$marks == "off"]), multitype(), iter = 2))
  expect_warning(
    check <- predictive_check(fit, nsim = 2, seed = 1),
    "one: `off,on` and `on,on`, with 0 points of `on`"
  )
  expect_output(print(check), "no value:\n  one, off,on +one, on,on")
  expect_refusal(confint(fit, "radius[on,off]"), "argument", "`radius\\[off,on\\]`")
})

test_that("a column that is constant in each pattern gives the types only if `by` names it", {
  frame <- data.frame(
    x = cells$x, y = cells$y, lineage = cells$marks, plot = as.integer(cells$marks)
  )
  fit <- function(...) {
    quick_fit(frame, multitype(...), id = "plot", window = cells$window, iter = 2)
  }
  expect_refusal(fit(), "input", "design variable: `lineage`.*`by`")
  expect_warning(typed <- fit(by = "lineage"), "design variable", class = "matern3_input_warning")
  expect_true("lambda[on,2]" %in% names(coef(typed)))
  expect_equal(coef(update(typed)), coef(typed))
})

test_that("types have a row each among the intervals, and patterns a row each among the maps", {
  text <- drawn_text(plot(quick_fit(cells, multitype(), iter = 5), "intervals"))$text
  expect_equal(c(sum(text == "radius"), sum(text == "off,on"), sum(text == "on")), c(1, 2, 2))
  fit <- quick_fit(list(a = cells, b = cells, c = cells), multitype(), iter = 2)
  text <- drawn_text(plot(fit, "intensity"), width = 10, height = 6)
  heights <- function(type) text$y[match(paste0(c("a", "b", "c"), ": ", type), text$text)]
  expect_equal(heights("off"), heights("on"))
  expect_true(all(diff(heights("off")) < 0))
})

test_that("each type's radius is drawn over its own points, on an axis that suits the bulk", {
  fit <- quick_fit(cells, multitype(hardcore(~x), NULL), iter = 5)
  details <- attr(fit, "matern3")
  fitted <- matern3:::fitted_pattern_at(details, 1)
  curves <- matern3:::varying_curves(
    fitted$model$table$kernels[[2]], fitted, "radius", as.matrix(fit),
    deviations = NULL, title = NULL, patterns = details$patterns
  )
  expect_equal(curves[[1]]$observed, sort(unique(cells$x[cells$marks == "on"])))
  wide <- list(bands = matern3:::band_summary(t(c(rep(1, 9), 1e3))))
  expect_lt(matern3:::radius_top(list(wide)), 2)
})
