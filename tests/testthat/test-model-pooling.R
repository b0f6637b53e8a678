skip_if_not_installed("spatstat.data")
skip_if_not_installed("posterior")

cells <- split(spatstat.data::amacrine)

test_that("each choice of pooling has its columns", {
  columns <- function(...) colnames(quick_fit(cells, ..., iter = 2)[[1]])
  around <- function(...) c("lambda[1]", "lambda[2]", ..., "n_thinned[1]", "n_thinned[2]")
  expect_equal(columns(), around("radius", "prob"))
  expect_equal(columns(pooling = "none"), around("radius[1]", "radius[2]", "prob[1]", "prob[2]"))
  expect_equal(
    columns(pooling = "hierarchical"),
    around("radius[1]", "radius[2]", "prob", "radius_meanlog", "radius_sdlog")
  )
  expect_equal(
    columns(softcore(), pooling = "hierarchical", radius_sdlog = 0.2),
    around("radius_min", "radius_max[1]", "radius_max[2]", "radius_meanlog")
  )
})

test_that("unpooled patterns are fitted as they would be alone", {
  together <- quick_fit(list(pines(), cells$on), pooling = "none")
  expect_equal(unname(as.matrix(together)[, c(1, 3, 5, 7)]), unname(as.matrix(quick_fit())))
  alone <- means_and_errors(matern3(cells$off, hardcore(), iter = 5000, seed = 2))
  rownames(alone) <- paste0(rownames(alone), "[2]")
  expect_z(
    z_scores(matern3(rev(cells), hardcore(), pooling = "none", iter = 5000, seed = 1), alone)
  )
})

test_that("radii that cannot differ are a shared radius", {
  skip_unless_long("radii that cannot differ are a shared radius")
  fit <- function(...) {
    matern3(cells, probabilistic(prob = 0.8), ..., iter = 2000, seed = 1, cores = 2)
  }
  shared <- means_and_errors(fit())
  rownames(shared)[3] <- "radius[1]"
  expect_z(z_scores(fit(pooling = "hierarchical", radius_sdlog = 1e-5), shared))
})

test_that("each pattern can have its own family of intensity", {
  on <- cells$on
  intensities <- list(NULL, NULL, sigmoid_gp(sd = 1, lengthscale = 1))
  fit <- quick_fit(list(cells$off, on ~ x, on[seq(1, 150, 5)]), hardcore(), intensities, iter = 3)
  expect_equal(
    head(colnames(fit[[1]]), 5), c("lambda[1]", "(Intercept)[2]", "x[2]", "lambda_max[3]", "radius")
  )
  expect_equal(sapply(latent(fit), ncol), c(142, 152, 30), ignore_attr = TRUE)
  expect_length(predict(fit, dimyx = 4), 3)
  thinned <- latent(fit, "thinned")[[2]]
  expect_equal(unname(sapply(thinned, spatstat.geom::npoints)), as.matrix(fit)[, "n_thinned[2]"])
})

test_that("one formula serves a list, with covariates for each", {
  Z <- list(function(x, y) x, function(x, y) -x)
  fit <- quick_fit(list(pines(), pines()) ~ Z, hardcore(1e-6), data = list(Z = Z), iter = 500)
  slopes <- by_chain(fit, "Z[1]") + by_chain(fit, "Z[2]")
  expect_z(mean(slopes) / posterior::mcse_mean(slopes))
  expect_gt(mean(by_chain(fit, "Z[1]")), 0)
})

test_that("a formula finds its patterns in a hyperframe", {
  fit <- quick_fit(Neurons ~ x, hardcore(), data = spatstat.data::pyramidal[1:2, ], iter = 1)
  expect_equal(nobs(fit), 82)
})

test_that("an empty pattern in a list is fitted", {
  fit <- quick_fit(list(pines(), pines()[0]), pooling = "hierarchical")
  expect_true(all(as.matrix(fit)[, "n_thinned[2]"] == 0))
})

test_that("faults are traced to their pattern", {
  expect_refusal(matern3(list()), "input", "empty list")
  expect_refusal(matern3(list(pines(), 3)), "input", "`X\\[\\[2\\]\\]`")
  expect_refusal(matern3(list(pines(), cells$on)), "input", "different units")
  expect_refusal(matern3(list(pines()[1:9], pines()), hardcore(3)), "model", "`X\\[\\[2\\]\\]`")
  expect_refusal(matern3(cells, intensity = list(1, 2, 3)), "argument", "list of 3")
  expect_refusal(matern3(pines(), pooling = "hierarchical"), "argument", "two or more")
  expect_refusal(matern3(cells, hardcore(0.01), pooling = "hierarchical"), "argument", "median")
  expect_refusal(matern3(cells, radius_sdlog = 1), "argument", "`radius_sdlog`")
})
