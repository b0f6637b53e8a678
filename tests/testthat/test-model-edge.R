skip_if_not_installed("spatstat.data")
skip_if_not_installed("posterior")

test_that("with no points and a known kernel, the posterior is that of a void in the process", {
  # A void of length 1 in rods of length 1 has the probability 1 - P(a centre falls in it).
  void <- Vectorize(function(lambda) {
    jam <- Vectorize(function(t) exp(-2 * integrate(function(u) -expm1(-u) / u, 0, t)$value))
    1 - integrate(jam, 0, lambda)$value
  })
  moment <- function(k) integrate(function(x) x^k * void(x) * dgamma(x, 2, 1), 0, 40)$value
  fit <- matern3(
    numeric(), hardcore(1), prior_gamma(2, 1), window = 0:1, edge = "open", iter = 5000, seed = 1
  )
  expect_z(z_scores(fit, cbind(c(lambda = moment(1) / moment(0)), 0)))
})

test_that("the band is recorded and printed, and doubling it changes nothing", {
  open <- function(...) quick_fit(edge = "open", iter = 1000, warmup = 200, cores = 2, ...)
  fit <- open()
  expect_output(print(fit), paste("Open edge, with a band of", band_of(fit)))
  doubled <- open(band = 2 * band_of(fit), seed = 2)
  expect_equal(band_of(doubled), 2 * band_of(fit))
  expect_z(z_scores(doubled, means_and_errors(fit)))
})

test_that("a band that is given needs no pilot run", {
  local_internal("pilot_settings", function(...) stop("A pilot run began."))
  expect_error(quick_fit(edge = "open"), "A pilot run began")
  fit <- quick_fit(list(pines(), pines()), pooling = "none", edge = "open", band = 15, iter = 2)
  expect_equal(summary(fit)$band, c(15, 15), ignore_attr = TRUE)
})

test_that("thinned events are those of the window, and simulations follow the edge", {
  fit <- function(edge) quick_fit(pines()[1:2], hardcore(2), 1, edge = edge)
  thinned <- latent(fit("open"), "thinned")
  expect_equal(
    unname(sapply(thinned, `[[`, "n")), unname(as.matrix(fit("open"))[attr(thinned, "draw"), ])
  )
  expect_true(all(spatstat.geom::inside.owin(thinned[[1]], w = pines()$window)))

  set.seed(1)
  small <- spatstat.geom::square(5)
  for (edge in c("free", "open")) {
    simulated_counts <- sapply(simulate(fit(edge), 300, window = small), `[[`, "n")
    direct <- sapply(rMaternIII(1, 2, small, edge == "open", nsim = 300), `[[`, "n")
    expect_mean(simulated_counts - direct, 0)
  }
})

test_that("a covariate takes its nearest value outside the window", {
  Z <- spatstat.geom::as.im(function(x, y) x / 100, pines()$window, dimyx = 16)
  clamped <- function(x, y) Z[list(x = pmin(pmax(x, 1), 95), y = pmin(pmax(y, 1), 99))]
  fit <- function(Z) quick_fit(pines() ~ Z, hardcore(), edge = "open", iter = 300, warmup = 100)
  expect_z(z_scores(fit(Z), means_and_errors(fit(clamped))))
})

test_that("the summary of a free edge says when the edge matters", {
  says <- function(...) {
    any(grepl("edge matters", capture.output(summary(quick_fit(..., warmup = 100)))))
  }
  expect_true(on_grid(says(spatstat.data::cells)))
  expect_false(on_grid(says(spatstat.data::cells, edge = "open")))
  expect_false(says(pines(), hardcore()))
})

test_that("a bad edge or band is named", {
  expect_refusal(quick_fit(edge = "torus"), "argument", "`edge`")
  expect_refusal(quick_fit(band = 3), "argument", "only with `edge")
  expect_refusal(quick_fit(edge = "open", band = 0), "argument", "`band`")
})
