set.seed(1)
rectangle <- spatstat.geom::owin(c(0, 9), c(1, 8))
typed <- rMaternIII(c(a = 2, b = 2), multitype(hardcore(0.6), hardcore(0.2)), rectangle)
plain <- spatstat.geom::unmark(typed)
holed <- rMaternIII(4, 0.3, holed_polygon())
solid <- rMaternIII(3, 0.5, spatstat.geom::box3(c(0, 5), c(0, 4), c(1, 5)))
r <- seq(0, 1.5, length.out = 301)

test_that("K is spatstat's, in any planar window and between types", {
  expect_equal(ripley_k(plain, r), spatstat.explore::Kest(plain, r = r, correction = "trans")$trans)
  expect_equal(ripley_k(holed, r), spatstat.explore::Kest(holed, r = r, correction = "iso")$iso)
  masked <- holed[spatstat.geom::as.mask(holed$window, dimyx = 64)]
  expect_equal(
    ripley_k(masked, r), spatstat.explore::Kest(masked, r = r, correction = "trans")$trans
  )
  cross <- spatstat.explore::Kcross(typed, "a", "b", r = r, correction = "trans")
  expect_equal(ripley_k(typed, r, typed$marks == "a"), cross$trans)
})

test_that("K on a line and in space is the sum over all pairs", {
  for (axes in c(1, 3)) {
    sides <- c(5, 4, 6)[seq_len(axes)]
    points <- setNames(lapply(sides, function(side) runif(80, 0, side)), axis_names(axes))
    X <- new_pattern(points, new_window(lapply(sides, function(side) c(0, side))))
    overlaps <- Reduce(`*`, Map(function(x, side) side - c(dist(x)), points, sides))
    distances <- as.matrix(dist(do.call(cbind, points)))
    within <- function(r) sum((distances[lower.tri(distances)] <= r) / overlaps)
    expect_equal(ripley_k(X, r), prod(sides)^2 * vapply(r, within, 0) / choose(80, 2))
    expect_equal(nearest_distances(X), unname(apply(distances + diag(Inf, 80), 1, min)))
  }
})

test_that("the nearest neighbour's moments are those of spatstat's Kaplan-Meier estimate", {
  # spatstat moves each distance up to the next step of its grid.
  step <- 1e-4
  moments <- function(G) {
    masses <- diff(c(0, G$km)) / max(G$km)
    mean <- sum(masses * G$r)
    c(mean, sqrt(sum(masses * (G$r - mean)^2)))
  }
  for (X in list(plain, holed)) {
    G <- spatstat.explore::Gest(X, r = seq(0, 2, step), correction = "km")
    expect_lt(max(abs(nearest_moments(X) - moments(G))), 2 * step)
  }
  G <- spatstat.explore::G3est(solid, rmax = 2, nrval = 1 + 2 / step, correction = "km")
  expect_lt(max(abs(nearest_moments(read_pattern(solid, NULL)) - moments(G))), 2 * step)
})
