skip_if_not_installed("spatstat.data")

test_that("the latent variables of each draw explain the pattern", {
  X <- pines()
  fit <- quick_fit(X, softcore(), iter = 10)
  times <- latent(fit, "times")
  radii <- latent(fit, "radii")
  thinned <- latent(fit, "thinned")
  draws <- as.matrix(fit)[attr(times, "draw"), ]
  expect_equal(names(thinned), rownames(times))
  expect_equal(unname(sapply(thinned, spatstat.geom::npoints)), draws[, "n_thinned"])
  expect_true(all(radii >= draws[, "radius_min"] & radii <= draws[, "radius_max"]))
  for (k in seq_len(nrow(times))) {
    shadowed <- function(Y, born) {
      colSums(spatstat.geom::crossdist(X, Y) < radii[k, ] & outer(times[k, ], born, "<")) > 0
    }
    expect_false(any(shadowed(X, times[k, ])))
    expect_true(all(shadowed(thinned[[k]], thinned[[k]]$marks)))
  }
  expect_identical(latent(fit, "thinned"), thinned)
})

test_that("a common radius is given for every point", {
  fit <- quick_fit()
  expect_equal(unname(latent(fit, "radii")[, 5]), as.matrix(fit)[, "radius"])
})

test_that("the sample is bounded and evenly spaced", {
  fit <- quick_fit(pines(), hardcore(), iter = 5000)
  expect_equal(attr(latent(fit), "draw"), c(outer(seq(32, 5000, by = 32), c(0, 5000), "+")))
  expect_equal(rownames(latent(fit))[1], "1:42")
})
