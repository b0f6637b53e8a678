skip_if_not_installed("spatstat.data")

square <- spatstat.geom::owin()

# Points with a hard core, in an islet round a centre.
islet <- function(x, y) rMaternIII(1200, 0.015, spatstat.geom::disc(0.12, c(x, y)))
in_square <- function(X) spatstat.geom::ppp(X$x, X$y, window = square, marks = X$marks)
notes_of <- function(fit) paste(summary(fit)$notes, collapse = " ")

test_that("clustering is said to hide repulsion, and not to rule it out", {
  said <- heard(quick_fit(spatstat.data::redwood))
  for (text in c(said$messages, notes_of(said$value))) {
    expect_match(text, "`X` are clustered.*clustering hides what repulsion there may be")
    expect_no_match(text, "no sign of repulsion|from above")
  }
  expect_length(said$messages, 1)
})

test_that("types that cluster apart are reported, though the fit finds a repulsion", {
  set.seed(1)
  X <- in_square(spatstat.geom::superimpose(a = islet(0.3, 0.3), b = islet(0.7, 0.7)))
  said <- heard(quick_fit(X, multitype(hardcore(), hardcore(0.2)), iter = 20))
  expect_gt(min(rowSums(as.matrix(said$value)[, c("n_thinned[a]", "n_thinned[b]")])), 0)
  for (text in c(said$messages, notes_of(said$value))) {
    expect_match(text, "`a` in `X`")
    expect_match(text, "`b` in `X`.*pass for types that repel")
  }
  apart <- heard(quick_fit(X, multitype(hardcore(), NULL), iter = 5))
  expect_no_match(apart$messages, "pass for")
})

test_that("one short message names the clustered patterns of a list, under every pooling", {
  set.seed(1)
  patterns <- list(rMaternIII(150, 0.015), in_square(islet(0.5, 0.5)))
  for (pooling in c("shared", "hierarchical", "none")) {
    said <- heard(quick_fit(patterns, hardcore(), pooling = pooling, iter = 5))
    expect_match(said$messages, "^The points of `X\\[\\[2]]` are clustered")
  }
  said <- heard(quick_fit(rep(patterns[2], 12), hardcore(), iter = 2))
  expect_length(said$messages, 1)
  expect_match(said$messages, "and 8 others are clustered")
})

test_that("a trend accounts for the pairs that it crowds together, and for no others", {
  set.seed(1)
  ramp <- spatstat.geom::ppp(1 - rexp(150, 8) %% 1, runif(150), window = square)
  said <- heard(quick_fit(ramp))
  expect_match(said$messages, "are clustered")
  expect_length(heard(quick_fit(ramp ~ x))$messages, 0)
  said <- heard(quick_fit(ramp ~ gp(), NULL, chains = 1))
  trend <- predict(said$value, locations = data.frame(x = c(0.2, 0.95), y = 0.5))
  expect_gt(trend[2], 5 * trend[1])
  X <- in_square(islet(0.5, 0.5))
  expect_match(heard(quick_fit(X ~ x, iter = 10))$messages, "with the fitted trend")
})

test_that("a train of bursts is clustered", {
  set.seed(1)
  bursts <- sort(outer(runif(8, 0, 0.1), 0:9, `+`) + runif(80, 0, 0.01))
  said <- heard(quick_fit(bursts, window = c(0, 10), times = "position", iter = 5))
  expect_match(said$messages, "are clustered")
})
