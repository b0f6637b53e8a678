square <- spatstat.geom::owin(c(0, 100), c(0, 100))

# A hard core of 6.5, recorded in whole pixels.
in_pixels <- function(lambda = 0.04) {
  X <- rMaternIII(lambda, 6.5, square)
  data.frame(x = round(X$x), y = round(X$y))
}
pixel_fit <- function(X, repulsion = hardcore(), ..., window = square) {
  heard(quick_fit(X, repulsion, window = window, ..., warmup = 40))
}
too_narrow <- "narrower than rounding allows"

test_that("a radius that is known more finely than the grid is reported, and the advice mends it", {
  set.seed(1)
  X <- in_pixels()
  said <- pixel_fit(X)
  expect_lt(max(as.matrix(said$value)[, "radius"]), 6.1)
  expect_match(said$warnings, paste0(too_narrow, ".*step of 1\\."))
  expect_match(summary(said$value)$notes, too_narrow, all = FALSE)
  observation <- follow(said$warnings, "imperfect", imperfect = imperfect)
  declared <- pixel_fit(X, observation = observation, iter = 200)
  expect_length(declared$warnings, 0)
  expect_gt(median_of(declared$value, "radius"), 6.1)

  # A fit that an earlier release saved has no notes.
  saved <- said$value
  attr(saved, "matern3")$notes <- NULL
  expect_equal(summary(saved)$notes, summary(said$value)$notes)
})

test_that("so is that of a list, a type, a varying kernel or a record with other errors", {
  set.seed(1)
  X <- in_pixels()
  exact <- as.data.frame(rMaternIII(0.04, 6.5, square))
  expect_match(pixel_fit(list(exact, X), pooling = "none")$warnings, "of `X\\[\\[2]]` lie")
  expect_match(pixel_fit(list(X, in_pixels()))$warnings, too_narrow)
  # The warning must come even if another type's kernel has a larger radius.
  typed <- rbind(cbind(X, lineage = "a"), data.frame(x = c(10, 90), y = 50, lineage = "b"))
  expect_match(pixel_fit(typed, multitype(hardcore(), NULL))$warnings, too_narrow, all = FALSE)
  sized <- cbind(X, size = runif(nrow(X)))
  # A free slope may start far off and outlast this short warm-up, which would widen the interval.
  rising <- hardcore(varying(~size, list(size = prior_uniform(0, 0.5))))
  expect_match(pixel_fit(sized, rising)$warnings, too_narrow)
  missing <- pixel_fit(X, observation = imperfect(detection = 0.99))
  expect_match(missing$warnings, paste0(too_narrow, ".*Keep the other arguments"))
  expect_length(pixel_fit(X, observation = imperfect(sd = 0.3))$warnings, 0)
  expect_length(pixel_fit(X, probabilistic(6.5))$warnings, 0)
})

test_that("a grid explains the repulsion of one type beside the true one of another", {
  set.seed(1)
  crowded <- unique(data.frame(x = 5 * sample(19, 150, TRUE), y = 5 * sample(19, 150, TRUE)))
  spaced <- 5 * round(as.data.frame(rMaternIII(0.01, 30, square)) / 5)
  X <- rbind(cbind(crowded, lineage = "a"), cbind(spaced, lineage = "b"))
  expect_match(pixel_fit(X, multitype(hardcore(), NULL))$warnings, "artefact", all = FALSE)
})

test_that("a long data frame's patterns are called by their ids, and the advice runs on it", {
  set.seed(1)
  images <- lapply(c("img9", "img10"), function(id) cbind(`Sample Name` = id, in_pixels()))
  X <- do.call(rbind, images)[c("y", "Sample Name", "x")]
  fit_to <- function(X, ...) pixel_fit(X, id = "Sample Name", ...)
  said <- fit_to(X)
  expect_match(said$warnings, "of `img(9|10)` and `img(9|10)` lie")
  spread <- follow(said$warnings, "unround", X = X, window = square, unround = unround)
  observation <- follow(said$warnings, "imperfect", imperfect = imperfect)
  for (mended in list(fit_to(spread), fit_to(X, observation = observation))) {
    expect_length(mended$warnings, 0)
    expect_equal(nobs(mended$value), nrow(X))
  }

  free <- data.frame(x = runif(160, 0, 100), y = runif(160, 0, 100), `Sample Name` = c("a", "b"))
  names(free)[3] <- "Sample Name"
  printed <- paste(summary(fit_to(free)$value)$notes, collapse = " ")
  better <- follow(printed, "update", fit = fit_to(free)$value, probabilistic = probabilistic)
  expect_true(all(c("lambda[2]", "prob") %in% colnames(better[[1]])))
  free$x[free$`Sample Name` == "b"] <- runif(80, 0, 10)
  expect_match(fit_to(free)$messages, "The points of `b` are clustered")
})
