# Draws a Gaussian field at `points`, given its `values` on a `grid`, with a column for each draw.
continuations <- function(values, grid, points, covariance, lengthscale, count) {
  centre <- vapply(points, function(x) 0, 0)
  values_at <- function(locations) function(draw) values[nearest_pixel(grid, locations, centre)]
  field <- continued_field(values_at, points, grid, centre, covariance)
  draw <- list(values = c(gp_sd = 2, gp_lengthscale = lengthscale))
  replicate(count, field(draw, stats::rnorm))
}

test_that("beyond its grid a field has the conditional Gaussian mean and covariance", {
  withr::local_seed(1)
  correlations <- list(
    matern32 = function(d) (1 + sqrt(3) * d) / exp(sqrt(3) * d),
    matern52 = function(d) (1 + sqrt(5) * d + 5 / 3 * d^2) / exp(sqrt(5) * d)
  )
  count <- 400
  for (axes in 1:2) {
    covariance <- names(correlations)[3 - axes]
    grid <- list(low = rep(-0.5, axes), step = rep(0.1, axes), shape = rep(10, axes))
    # The last three locations would share values if the field repeated with the grid.
    x <- c(0.55, 0.65, 0.85, -0.65, 1.45, 2.45, 3.45)
    points <- list(x = x, y = c(0.05, 0.05, 0.15, 0.65, 0.05, 0.05, 0.05))[seq_len(axes)]
    pixels <- grid_centres(grid, c(x = 0, y = 0)[seq_len(axes)])
    distances <- as.matrix(dist(do.call(cbind, Map(c, pixels, points))))
    joint <- 4 * correlations[[covariance]](distances / 0.3)
    known <- seq_along(pixels$x)
    values <- drop(rnorm(length(known)) %*% chol(joint[known, known]))
    weights <- joint[-known, known] %*% solve(joint[known, known])
    expected <- joint[-known, -known] - weights %*% joint[known, -known]

    errors <- continuations(values, grid, points, covariance, 0.3, count) - c(weights %*% values)
    for (i in seq_along(x)) {
      expect_mean(errors[i, ], 0)
      for (j in seq_len(i)) expect_mean(errors[i, ] * errors[j, ], expected[i, j])
    }
  }
})

test_that("distant ground has a new field, also at a lengthscale of many pixels", {
  withr::local_seed(1)
  grid <- list(low = -0.5, step = 0.01, shape = 100)
  fields <- continuations(rep(9, 100), grid, list(x = 1e6 + c(0, 2)), "squared_exponential", 2, 400)
  expect_mean(fields[1, ], 0)
  expect_mean(fields[1, ]^2, 4)
  expect_mean(fields[1, ] * fields[2, ], 4 * exp(-1 / 2))
})

test_that("types that share a field share it beyond the band, where it does not repeat", {
  X <- withr::with_seed(1, rMaternIII(60, 0.03, spatstat.geom::square(1)))
  X <- spatstat.geom::setmarks(X, factor(rep_len(c("a", "b"), X$n)))
  fit <- quick_fit(
    X ~ gp(1, 0.15, types = "shared"), multitype(), edge = "open", band = 0.1, chains = 1, iter = 5
  )
  details <- fit_details(fit)
  fitted <- all_fitted_patterns(details)[[1]]
  stage <- new_stage(details, fitted, spatstat.geom::owin(c(-3, 4), c(0, 1)))
  draw <- given_draws(fit, details, fitted, function(count) 1, 1)[[1]]
  processes <- withr::with_seed(1, ground_processes(stage, draw, list(NULL, NULL)))
  logs <- lapply(processes, function(process) log(process$pixels$values))
  expect_equal(diff(logs[[1]]), diff(logs[[2]]))
  expect_identical(anyDuplicated(signif(logs[[1]], 12)), 0L)
})
