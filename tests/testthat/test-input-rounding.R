skip_if_not_installed("spatstat.data")

square <- spatstat.geom::owin()
to_grid <- function(values, step, offset = step / 2) offset + step * round((values - offset) / step)
uniform_frame <- function(n) data.frame(x = runif(n), y = runif(n))
rounded_frame <- function(n, step) as.data.frame(Map(to_grid, uniform_frame(n), step))
as_ppp <- function(frame) spatstat.geom::ppp(frame$x, frame$y, window = square, check = FALSE)
short_fit <- function(...) quick_fit(..., iter = 100, warmup = 100)
artefact <- function(said) grep("artefact", said$warnings, value = TRUE)

test_that("the step of a grid is found, whatever its origin and however it was printed", {
  set.seed(1)
  step_of <- function(values) matern3:::find_step(list(values))
  cells <- sample(0:40, 150, replace = TRUE)
  for (step in c(1, 0.05, 1 / 3, 0.3247, 2.5e-7, 30)) {
    expect_equal(step_of(step * (cells + 0.37)), step, tolerance = 1e-5)
  }
  expect_equal(step_of(6543210.123 + 0.1 * cells), 0.1, tolerance = 1e-5)
  for (digits in 1:4) expect_equal(step_of(round(cells / 3, digits)), 1 / 3, tolerance = 1e-3)
  expect_equal(step_of(round(0.3247 * cells, 2)), 0.3247, tolerance = 1e-3)
  expect_equal(step_of(c(0.05 * cells, runif(4, 0, 2))), 0.05, tolerance = 1e-3)
  expect_equal(step_of(round(sample(3000, 200) / 30, 3)), 1 / 30, tolerance = 1e-4)

  for (n in c(2, 3, 5, 10, 100)) {
    expect_true(all(replicate(20, step_of(runif(n))) == 0))
    expect_true(all(replicate(20, step_of(cumsum(runif(n, 1, 2)))) == 0))
  }
})

test_that("a radius that the grid explains is reported, with the step, and is no finding", {
  set.seed(1)
  X <- as_ppp(unique(rounded_frame(200, 0.05)))
  for (repulsion in list(probabilistic(), hardcore(), softcore())) {
    said <- heard(short_fit(X, repulsion))
    expect_match(artefact(said), "step of 0.05\\.")
    expect_match(paste(summary(said$value)$notes, collapse = " "), "is no finding")
  }
  expect_match(artefact(heard(short_fit(spatstat.geom::rotate(X, 0.4)))), "step of 0.05\\.")
  expect_match(artefact(heard(short_fit(spatstat.geom::shift(X, c(5e5, 6e6))))), "of 0.05\\.")

  oblong <- as_ppp(unique(rounded_frame(300, c(0.04, 0.05))))
  expect_match(artefact(heard(short_fit(oblong))), "0.04 in x and 0.05 in y")
  expect_match(artefact(heard(short_fit(list(X, X), pooling = "hierarchical"))), "X\\[\\[2")
  free <- as_ppp(uniform_frame(100))
  expect_match(artefact(heard(short_fit(list(free, X), pooling = "none"))), "of `X\\[\\[2]]` lie")

  voxels <- unique(matrix(to_grid(runif(900), 0.1), ncol = 3))
  expect_match(artefact(heard(short_fit(voxels, window = spatstat.geom::box3()))), "of 0.1\\.")
  spikes <- unique(round(to_grid(runif(300, 0, 30), 1 / 30), 3))
  said <- heard(short_fit(spikes, hardcore(), window = c(0, 30), times = "position"))
  expect_match(artefact(said), "step of 0.03333")
})

test_that("a repulsion that reaches beyond the grid is no artefact", {
  for (repulsion in list(probabilistic(), hardcore(), softcore())) {
    expect_no_warning(short_fit(pines_in_metres(), repulsion))
  }
  set.seed(1)
  spikes <- to_grid(rMaternIII(200, 0.003, c(0, 3), times = "position"), 0.001)
  said <- heard(short_fit(spikes, hardcore(), window = c(0, 3), times = "position"))
  expect_length(artefact(said), 0)
  expect_match(said$warnings, "narrower than rounding allows")
})

# The same points in each class that is taken, with the window that it needs.
in_every_class <- function(frame) {
  z <- to_grid(frame$x * frame$y, 0.05)
  forms <- list(
    list(X = as_ppp(frame)), list(X = spatstat.geom::setmarks(as_ppp(frame), seq_along(z))),
    list(X = spatstat.geom::pp3(frame$x, frame$y, z, spatstat.geom::box3())),
    list(X = frame$x + 20 * frame$y, window = c(0, 21)),
    list(X = cbind(tag = paste0("t", seq_along(z)), frame), window = square),
    list(X = as.matrix(frame), window = square), list(X = as.list(frame), window = square)
  )
  if (requireNamespace("sf", quietly = TRUE)) {
    points <- sf::st_as_sf(cbind(frame, tag = seq_along(z)), coords = 1:2)
    geometries <- list(points, sf::st_geometry(points), sf::st_combine(points))
    forms <- c(forms, lapply(geometries, function(X) list(X = X, window = square)))
  }
  forms
}

test_that("the advice on coincident points runs on every class, and leaves none", {
  set.seed(1)
  check <- function(form, advice, n) {
    fit <- function(X) heard(quick_fit(X, hardcore(), window = form$window, iter = 2, warmup = 2))
    X <- follow(fit(form$X)$error, advice, X = form$X, window = form$window, unround = unround)
    expect_equal(nobs(fit(X)$value), n)
  }
  rounded <- rounded_frame(100, 0.05)
  for (form in in_every_class(rounded)) check(form, "unround", 100)
  check(list(X = list(as_ppp(rounded), as_ppp(rounded))), "unround", 200)
  frame <- spatstat.geom::hyperframe(Y = list(as_ppp(rounded), as_ppp(rounded)), dose = 1:2)
  check(list(X = frame), "unround", 200)
  expect_identical(unround(frame)$dose, frame$dose)

  for (form in in_every_class(uniform_frame(30)[c(1:30, 4, 9), ])) check(form, "uniq|dupl", 30)
  expect_match(heard(quick_fit(pines()[c(1:71, 3)]))$warnings, "entered twice")
})

test_that("unround() turns a rounded Poisson pattern back into one", {
  set.seed(1)
  close_pairs <- function(X) sum(dist(as.data.frame(X)) < 0.04)
  spread <- replicate(60, close_pairs(unround(as_ppp(rounded_frame(200, 0.05)))))
  # The distribution function of the distance between two points of the unit square.
  expect_mean(spread, choose(200, 2) * (pi * 0.04^2 - 8 / 3 * 0.04^3 + 0.04^4 / 2))
})

test_that("unround() keeps each point in its cell and its window, and all else as it was", {
  set.seed(1)
  X <- spatstat.geom::setmarks(pines(), 1:71)[spatstat.geom::disc(45, c(48, 50))]
  Y <- unround(X, step = c(8, 0))
  expect_true(all(abs(Y$x - X$x) <= 4 & Y$x != X$x))
  expect_true(all(spatstat.geom::inside.owin(Y, w = X$window)))
  expect_equal(unclass(Y)[c("y", "marks", "window")], unclass(X)[c("y", "marks", "window")])

  expect_warning(unround(unique(rounded_frame(200, 0.05))), "put them back")
  expect_refusal(unround(uniform_frame(50)), "input", "no grid")
  expect_refusal(unround(X, step = -1), "argument", "`step`")
})

test_that("rounded longitudes and latitudes show their grid once projected", {
  skip_if_not_installed("sf")
  set.seed(7)
  for (digits in 4:5) {
    size <- 10^(5 - digits) * c(4e-4, 2e-4)
    exact <- data.frame(x = 10 + size[1] * runif(250), y = 50 + size[2] * runif(250))
    degrees <- round(exact, digits)
    X <- sf::st_transform(sf::st_as_sf(degrees, coords = 1:2, crs = 4326), 32632)
    steps <- 10^(5 - digits) * c(0.72, 1.1)
    label <- paste(steps[1], "in x and", steps[2], "in y")
    distinct <- X[!duplicated(degrees), ]
    expect_match(artefact(heard(short_fit(distinct))), label)
    expect_match(artefact(heard(short_fit(sf::st_coordinates(distinct)))), label)

    # In degrees, each point is uniform in its cell.
    back <- sf::st_coordinates(sf::st_transform(unround(X), 4326))
    shifts <- abs(back - as.matrix(degrees)) * 10^digits
    expect_lt(max(shifts), 0.501)
    for (axis in 1:2) expect_mean(shifts[, axis], 0.25)
  }
})

test_that("a jittered or sheared grid is found, with or without its ties", {
  set.seed(1)
  tied <- as_ppp(rounded_frame(200, 0.05))
  X <- spatstat.geom::rjitter(unique(tied), 0.001)
  expect_match(artefact(heard(short_fit(X))), "step of 0.05\\.")
  expect_warning(unround(X), "put them back")
  expect_no_warning(unround(spatstat.geom::rjitter(tied, 0.001)))

  sheared <- spatstat.geom::affine(X, matrix(c(1, 0.1, 0.3, 1), 2))
  steps <- matern3:::rounding_grid(sheared)$steps
  expect_equal(steps, 0.05 * sqrt(c(1.01, 1.09)), tolerance = 0.01)
})

test_that("regular patterns show no lattice", {
  set.seed(1)
  real <- list(spatstat.data::cells, spatstat.data::amacrine)
  jammed <- lapply(rep(c(0.2, 0.1, 0.05), 5), function(radius) rMaternIII(5000, radius))
  for (X in c(real, jammed)) expect_null(matern3:::lattice_grid(X))
  expect_equal(matern3:::rounding_grid(pines())$steps, c(1, 1), tolerance = 1e-5)
})
