skip_if_not_installed("spatstat.data")

fit <- quick_fit(iter = 200)

test_that("each pattern follows its own draw", {
  vague <- quick_fit(pines()[1:3], hardcore(1e-6), prior_gamma(1, 1), iter = 500)
  wide <- spatstat.geom::square(2000)
  patterns <- simulate(vague, 100, seed = 1, window = wide)
  expect_equal(anyDuplicated(attr(patterns, "draw")), 0)
  expected <- as.matrix(vague)[attr(patterns, "draw"), "lambda"] * 2000^2
  residuals <- (sapply(patterns, spatstat.geom::npoints) - expected) / sqrt(expected)
  expect_mean(residuals, 0)
  expect_mean(residuals^2, 1)
  expect_identical(spatstat.geom::unitname(patterns[[1]]), spatstat.geom::unitname(pines()))
})

test_that("each pattern follows its own draw of a Gaussian process", {
  X <- pines()[1:10]
  for (method in c("basis", "exact")) {
    gp <- sigmoid_gp(0.05, 4, 60, method = method)
    fit <- quick_fit(X, hardcore(1e-6), gp, iter = 100)
    corner <- spatstat.geom::owin(c(0, 10), c(45, 55))
    patterns <- simulate(fit, 200, seed = 1, window = corner)
    at <- function(x, y) intensity_draws_at(fit, list(x = x, y = y))[paste(attr(patterns, "draw"))]
    # A product Gauss rule, which is ample for so smooth a field.
    nodes <- expand.grid(x = 5 + c(-5, 5) / sqrt(3), y = 50 + c(-5, 5) / sqrt(3))
    expected <- 100 * rowMeans(mapply(at, nodes$x, nodes$y))
    errors <- sapply(patterns, spatstat.geom::npoints) - expected
    expect_mean(errors, 0)
    expect_mean(errors^2 - expected, 0)
    expect_refusal(simulate(fit, window = spatstat.geom::square(200)), "argument", "`window`")
  }
})

test_that("a seed repeats a simulation and leaves R's generator alone", {
  set.seed(1)
  before <- .Random.seed
  expect_identical(simulate(fit, 2, seed = 5), simulate(fit, 2, seed = 5))
  expect_identical(.Random.seed, before)
  expect_false(identical(simulate(fit), simulate(fit)))
  expect_s3_class(simulate(fit), "solist")
  expect_s3_class(simulate(fit, drop = TRUE), "ppp")
})

test_that("several patterns are simulated from the same draws", {
  both <- simulate(quick_fit(list(a = pines(), b = pines()[1:20])), 5)
  expect_named(both, c("a", "b"))
  expect_identical(attr(both$a, "draw"), attr(both$b, "draw"))
})

test_that("an envelope is that of the simulated patterns", {
  envelope <- spatstat.explore::envelope
  ours <- envelope(fit, spatstat.explore::Lest, 9, seed = 1)
  by_hand <- envelope(
    pines(), spatstat.explore::Lest, 9, simulate = simulate(fit, 9, 1), verbose = FALSE
  )
  expect_equal(c(ours$obs, ours$lo, ours$hi), c(by_hand$obs, by_hand$lo, by_hand$hi))
  expect_s3_class(envelope(fit, nsim = 4, global = TRUE), "envelope")
})

test_that("a data frame's spare columns stay in the marks, and the types can be taken alone", {
  cells <- image_cells()[c("x", "y", "lineage", "size")]
  X <- simulate(quick_fit(cells, multitype(), window = spatstat.geom::owin(), iter = 2))[[1]]
  expect_named(X$marks, c("lineage", "size"))
  expect_true(spatstat.geom::is.multitype(subset(X, select = lineage)))
})
