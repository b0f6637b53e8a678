islet <- withr::with_seed(1, {
  rMaternIII(function(x, y) 1500 * exp(-60 * ((x - 0.4)^2 + (y - 0.6)^2)), 0.03, lmax = 1500)
})

two_types <- function(X = islet) spatstat.geom::setmarks(X, factor(rep_len(c("a", "b"), X$n)))

test_that("the basis has the covariance that is asked for, from short lengthscales to long ones", {
  correlations <- list(
    matern32 = function(x) (1 + sqrt(3) * x) * exp(-sqrt(3) * x),
    matern52 = function(x) (1 + sqrt(5) * x + 5 * x^2 / 3) * exp(-sqrt(5) * x),
    squared_exponential = function(x) exp(-x^2 / 2)
  )
  for (covariance in names(correlations)) {
    formula <- c(2, 50, 71) ~ gp(2, prior_uniform(5, 200), covariance)
    fit <- matern3(formula, NULL, window = c(0, 100), prior_only = TRUE, chains = 1, iter = 1)
    fitted <- matern3:::fitted_pattern_at(attr(fit, "matern3"), 1)
    locations <- matern3:::pixel_centres(fitted$intensity$grid, fitted$X$window)
    field <- matern3:::field_at(fitted$intensity, locations, fitted$layout)
    units <- diag(matern3:::wave_counts(fitted$intensity))
    for (lengthscale in c(10, 30, 190)) {
      hyperparameters <- log(c(2, lengthscale / fitted$layout$scale))
      waves <- apply(units, 2, function(unit) field(list(field = c(hyperparameters, unit))))
      expected <- 4 * correlations[[covariance]](as.matrix(dist(locations$x)) / lengthscale)
      # At the shortest length scale, the frequencies that the basis leaves out have about a
      # hundredth of the variance.
      expect_lt(max(abs(tcrossprod(waves) - expected)), 4 * 0.02)
    }
  }
})

test_that("the basis has the right variance across a thin window", {
  field <- list(covariance = "matern32", priors = list(gp_lengthscale = prior_uniform(0.2, 1.2)))
  nodes <- matern3:::choose_field_basis(spatstat.geom::owin(0:1, c(0, 0.02)), field, 0.2)$nodes[[2]]
  for (lengthscale in c(0.25, 0.5, 1)) {
    density <- 4 * lengthscale / sqrt(3) / (1 + (nodes$frequencies * lengthscale)^2 / 3)^2
    expect_equal(sum(nodes$weights * density) / pi, 1, tolerance = 0.02)
  }
})

test_that("patterns share a field's parameters whatever their other terms and priors", {
  formulas <- list(islet ~ gp(NULL, 0.2), islet ~ x + gp(NULL, 0.2))
  fit <- quick_fit(formulas, NULL, chains = 1, iter = 3)
  fields <- lapply(attr(fit, "matern3")$states[[1]][[1]]$sites, `[[`, "field")
  expect_identical(fields[[1]][1:2], fields[[2]][2:3])
  narrow <- loglinear(list(`(Intercept)` = prior_uniform(3.5, 3.6)))
  formula <- list(islet, islet) ~ gp(NULL, 0.4)
  fit <- quick_fit(formula, NULL, narrow, chains = 6, iter = 2, warmup = 0)
  expect_lte(max(abs(as.matrix(fit)[, c("(Intercept)[1]", "(Intercept)[2]")] - 3.55)), 0.05)
})

test_that("a field has its columns with types and patterns", {
  of_field <- function(...) grep("^gp_", colnames(quick_fit(..., iter = 2)[[1]]), value = TRUE)
  expect_identical(of_field(islet ~ x + gp(), NULL), c("gp_sd", "gp_lengthscale"))
  expect_identical(of_field(islet ~ gp(sd = 2), NULL), "gp_lengthscale")
  both <- list(islet, islet[1:20])
  expect_identical(of_field(both ~ gp(), NULL), c("gp_sd", "gp_lengthscale"))
  unpooled <- of_field(both ~ gp(2), NULL, pooling = "none")
  expect_identical(unpooled, paste0("gp_lengthscale[", 1:2, "]"))
  uncorrelated <- c("gp_sd[a]", "gp_sd[b]", "gp_lengthscale")
  kernels <- multitype(hardcore(), NULL)
  expect_identical(of_field(two_types() ~ gp(), kernels), c(uncorrelated, "gp_correlation[a,b]"))
  expect_identical(of_field(two_types() ~ gp(types = "shared"), kernels), uncorrelated)
})

test_that("with no repulsion the predicted intensity integrates to the number of points", {
  X <- spatstat.data::redwood
  fit <- quick_fit(X ~ gp(2, 0.08), NULL, chains = 1, iter = 200)
  total <- spatstat.geom::integral(predict(fit, dimyx = 200))
  # Each iteration draws the expected count afresh, from a gamma with the variance `X$n`.
  expect_z((total - X$n) / sqrt(X$n / 200))
})

test_that("a change of unit and origin changes only the lengths and the intercept", {
  moved <- spatstat.geom::affine(islet, diag(2) * 1024, c(4096, 0))
  draws <- lapply(list(islet, moved), function(X) {
    as.matrix(quick_fit(X ~ gp(), NULL, chains = 1, iter = 2, warmup = 0))
  })
  draws[[2]][, "gp_lengthscale"] <- draws[[2]][, "gp_lengthscale"] / 1024
  draws[[2]][, "(Intercept)"] <- draws[[2]][, "(Intercept)"] + 2 * log(1024)
  expect_equal(draws[[1]], draws[[2]], tolerance = 1e-3)
})

test_that("under the prior the correlations are uniform, and the fields of the types have them", {
  X <- spatstat.geom::setmarks(islet, factor(rep_len(c("a", "b", "c"), islet$n)))
  fit <- matern3(
    X ~ gp(1, 0.3), multitype(hardcore(), NULL),
    prior_only = TRUE, chains = 1, iter = 2000, seed = 1
  )
  for (pair in c("a,b", "a,c", "b,c")) {
    # With three types each correlation has the variance 1 / 4.
    expect_mean(fit[[1]][, paste0("gp_correlation[", pair, "]")]^2, 1 / 4)
  }
  snapshots <- attr(fit, "matern3")$snapshots[[1]][[1]]
  errors <- vapply(snapshots, function(snapshot) {
    waves <- lapply(snapshot$sites, function(site) utils::tail(site$field, 100))
    mean(waves[[2]] * waves[[3]]) - fit[[1]][snapshot$iteration, "gp_correlation[b,c]"]
  }, 0)
  # The product of two standard normals has a variance of 1 plus their squared correlation.
  expect_mean(errors^2, (1 + 1 / 4) / 100)
})

test_that("an update keeps the field, its arguments and the groups", {
  study <- data.frame(site = c("p", "p", "q", "q"))
  fit <- local({
    scale <- prior_lognormal(-1.5, 0.5)
    quick_fit(rep(list(islet), 4) ~ gp(1, scale) + (1 | site), NULL, data = study, iter = 2)
  })
  expect_identical(deparse1(formula(fit)), "~gp(1, scale) + (1 | site)")
  expect_identical(prior_summary(update(fit, ~ . + x))$gp_lengthscale, prior_lognormal(-1.5, 0.5))
  columns <- colnames(update(fit, ~ . - gp(1, scale))[[1]])
  expect_identical(columns, c("(Intercept)", "site_sd", "site_deviation[p]", "site_deviation[q]"))
})

test_that("a fit warns of a field that is too fine for its basis, or for the repulsion", {
  needles <- withr::with_seed(1, spatstat.random::rThomas(15, 0.004, 30))
  expect_warning(
    quick_fit(needles ~ gp(lengthscale = prior_lognormal(log(0.15), 0.2)), NULL, chains = 1),
    "too coarse.*`gp_lengthscale`", class = "matern3_basis_warning"
  )
  cells <- spatstat.data::cells
  expect_warning(
    quick_fit(cells ~ gp(0.5, 0.08), hardcore(), chains = 1),
    "cannot be told from the repulsion", class = "matern3_basis_warning"
  )
  expect_warning(quick_fit(cells ~ gp(0.5, 0.3), hardcore(), chains = 1), NA)
})

test_that("a field or a group that cannot be fitted is refused", {
  expect_refusal(matern3(islet ~ gp(lengthscale = 1e-3)), "limit", "basis of [0-9,]+ x .*longer")
  expect_refusal(matern3(islet ~ gp(x, y)), "argument", "not the coordinates")
  expect_refusal(matern3(islet ~ gp(sd = prior_flat())), "model", "sd")
  expect_refusal(matern3(islet ~ gp(length = 1, kernel = 2)), "argument", "no argument `kernel`")
  expect_refusal(matern3(islet ~ gp(), intensity = sigmoid_gp()), "argument", "trend already")
  expect_refusal(matern3(list(islet ~ gp(), islet ~ x)), "model", "needs the same one")
  study <- data.frame(site = c("p", "q"))
  unpooled <- function() matern3(list(islet, islet) ~ (1 | site), data = study, pooling = "none")
  expect_refusal(unpooled(), "input", "only one level.*`pooling`")
})
