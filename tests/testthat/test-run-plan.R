# The names of the updates in an iteration of a model's chain. `when()` marks one that is made only
# on a condition. A Gibbs sweep's name says whether it repeats, whether it moves the kernel, and
# whether it moves the baseline intensity ("+level").
planned_updates <- function(...) {
  fit <- suppressMessages(suppressWarnings(quick_fit(..., chains = 1, iter = 1, warmup = 0)))
  details <- attr(fit, "matern3")
  ask <- matern3:::local_engine(matern3:::new_jobs(details)[[1]])
  ask("prepare", seconds = 1e6)
  ask("updates", state = details$states[[1]][[1]])
}

expect_plan <- function(updates, ...) expect_identical(planned_updates(...), updates)

made <- withr::with_seed(
  1, simulate_plainly(list(lambda = 2, radius = 0.5), spatstat.geom::square(4))
)
X <- made$X
types <- factor(rep_len(c("a", "b"), X$n))
sizes <- rep_len(1:3, X$n)
typed <- spatstat.geom::setmarks(X, types)
sized <- spatstat.geom::setmarks(X, sizes)
on_line <- data.frame(x = X$x, type = types, size = sizes)
in_space <- data.frame(x = X$x, y = X$y, z = rev(X$x), type = types)
cube <- plain_box(4, 4, 4)

disc <- probabilistic()
estimated <- probabilistic(shape = "estimated")
decaying <- probabilistic(decay = NULL)
general <- function(...) c("check_reach", "update_groups", ...)

test_that("one plain disc gets the collapsed sweep, unless Gibbs sweeps are asked for or quicker", {
  collapsed <- c("when(DiscGibbs)", "when(DiscCollapsed)")
  expect_plan(collapsed, X, disc)
  expect_plan(collapsed, list(X, X), disc)
  expect_plan(collapsed, X ~ x, disc)
  expect_plan(collapsed, X, hardcore(0.5), 20)
  expect_plan(collapsed, X, hardcore(0.05), sampler = "collapsed")
  expect_plan("DiscGibbs", X, hardcore(0.05))
  expect_plan("DiscGibbs", X, disc, sampler = "gibbs")
  expect_plan("DiscGibbs", X, disc, sigmoid_gp(method = "exact"))

  expect_plan(collapsed, X, probabilistic(0.6))
  local_thresholds(overlaps = 1)
  expect_plan("DiscGibbs", X, probabilistic(0.6))
})

test_that("other kernels, pooling, dimensions and records get the held-order sweep", {
  held <- function(...) general(..., "HeldOrderSweep(GeneralGibbs)")
  expect_plan(held(), list(X, X), disc, pooling = "hierarchical")
  expect_plan(held(), X, probabilistic(core = NULL), sampler = "collapsed")
  expect_plan(held(), X, estimated, 2)
  expect_plan(held(), X, disc, times = made$times, period = 0:1)
  expect_plan(held(), sized, probabilistic(~marks))
  expect_plan(held(), typed ~ x, multitype(estimated))
  expect_plan(held(), on_line, multitype(), window = c(0, 4))
  expect_plan(held(), in_space, multitype(), window = cube)
  expect_plan(held("RadiiByCells", "update_law_of_radii"), X, softcore())
  expect_plan(held("update_law_of_radii"), in_space, softcore(radii = "normal"), window = cube)
  blurred <- imperfect(sd = 0.05)
  expect_plan(c("LocalExchange", "update_truth", held()), X, disc, observation = blurred)
  expect_plan(c("update_truth", held()), X, multitype(kinds = 2))
  partly_typed <- spatstat.geom::setmarks(X, replace(types, 1:3, NA))
  expect_plan(c("update_truth", held()), partly_typed, multitype(unknown = "sample"))
})

test_that("many displaced points leave their kernels to the local exchange update", {
  local_thresholds(points = 3)
  large <- function(...) c("LocalExchange", "update_truth", general("redraw_gaps", ...))
  blurred <- imperfect(sd = 0.05)
  expect_plan(large("GeneralGibbs+repeats"), X, disc, observation = blurred)
  expect_plan(
    large("update_sole_prob", "GeneralGibbs+repeats"), list(X, X), disc, observation = blurred
  )
  expect_plan(large("HeldOrderSweep-kernels(GeneralGibbs)"), X ~ gp(), disc, observation = blurred)
})

test_that("an open edge gets the held-order sweep too, after an update of its band", {
  open <- general("OpenEdge()", "HeldOrderSweep(WithBand(GeneralGibbs+level))")
  expect_plan(open, X, disc, edge = "open", band = 1)
  expect_plan(open, typed, multitype(), edge = "open", band = 1)
  expect_plan(open, sized ~ x, probabilistic(~marks), edge = "open", band = 1)
})

test_that("every train gets the sweep of trains", {
  train <- general("TrainSweep", "learn_walk")
  expect_train <- function(updates, ...) {
    expect_plan(updates, on_line, ..., window = c(0, 4), times = "position")
  }
  expect_train(train, disc)
  expect_train(train, probabilistic(~size))
  expect_train(c("update_truth", train), disc, observation = imperfect(sd = 0.01))
})

test_that("the Gibbs sweep serves on request, and with an exchange where there is no free area", {
  gibbs <- function(...) general(..., "learn_walk")
  expect_plan(gibbs("GeneralGibbs+kernel"), typed, multitype(), sampler = "gibbs")
  expect_plan(gibbs("GeneralGibbs+kernel"), X, estimated, sigmoid_gp(method = "exact"))
  expect_plan(
    gibbs("OpenEdge()", "WithBand(GeneralGibbs+kernel)"),
    X, disc, edge = "open", band = 1, sampler = "gibbs"
  )

  expect_plan(gibbs("Exchange", "GeneralGibbs"), X, decaying)
  expect_plan(
    gibbs("OpenEdge(Exchange)", "WithBand(GeneralGibbs+repeats+level)"),
    X, decaying, edge = "open", band = 1
  )
  in_four <- withr::with_seed(1, matrix(runif(80), 20))
  box <- plain_box(1, 1, 1, 1)
  expect_plan(gibbs("Exchange", "GeneralGibbs"), in_four, disc, window = box)
  expect_plan(gibbs("Exchange", "GeneralGibbs+repeats+kernel"), in_four, softcore(), window = box)
})
