test_that("a start that finds no true location for a record gives the cause", {
  X <- spatstat.geom::runifrect(40, spatstat.geom::square(9))
  fit <- function(..., points = X) quick_fit(points, observation = imperfect(...))
  expect_refusal(fit(sd = 1000), "input", "far larger than the window")
  expect_refusal(fit(sd = prior_uniform(900, 1000)), "input", "far larger than the window")
  expect_refusal(fit(rounding = 1e4), "input", "far larger than the window")
})
