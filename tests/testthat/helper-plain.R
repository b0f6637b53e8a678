# The plain simulator: the Matern type-III process straight from its definition. It shares no code
# with the package, so the tests can check the package against it. Primary events are Poisson, and
# each is deleted or survives in order of birth.
#
# A `window` is an `owin`, or a box as a matrix with the two ends of each axis in a column. `at` is
# a matrix of locations, with a row for each.

# Simulates one pattern. `truth` holds `lambda` and the repulsion's parameters, as `plain_radii()`
# and `plain_survivors()` read them. The primary intensity is `lambda` times any `retention`, a
# function of the coordinates that is at most 1. With a `margin` the process lives in a box that is
# larger by so much on each side, and is then cut to the window. In a `train`, events are born from
# left to right.
#
# Returns the survivors in the window as the pattern `X`, with their `locations`, birth `times` and
# `radii`; the locations of the `unseen` survivors outside it; and the number of events deleted in
# it, `n_thinned`.
simulate_plainly <- function(truth, window, retention = NULL, margin = 0, train = FALSE) {
  ends <- plain_frame(window) + c(-margin, margin)
  count <- rpois(1, truth$lambda * prod(diff(ends)))
  at <- do.call(cbind, lapply(asplit(ends, 2), function(end) runif(count, end[1], end[2])))
  exists <- margin > 0 | plain_inside(at, window)
  if (!is.null(retention)) exists <- exists & runif(count) < do.call(retention, plain_axes(at))
  at <- at[exists, , drop = FALSE]
  time <- if (train) at[, 1] else runif(nrow(at))
  radius <- plain_radii(truth, nrow(at))

  inside <- plain_inside(at, window)
  # The survivors go back in random order, so that a point's row says nothing of its age.
  survivors <- plain_survivors(truth, at, time, radius)
  seen <- intersect(which(inside), survivors)
  list(
    X = plain_pattern(at[seen, , drop = FALSE], window),
    locations = at[seen, , drop = FALSE], unseen = at[setdiff(survivors, seen), , drop = FALSE],
    times = time[seen], radii = radius[seen], n_thinned = sum(inside) - length(seen)
  )
}

# The indices of the events that survive, in order of birth. An older survivor deletes a newborn
# with the probability `prob`, times a `shape` of their distance over its radius, times a factor
# that falls with its age at the rate `decay`. Within the distance `core`, deletion is certain. With
# `last`, only the latest survivor deletes. `truth` may have any of these five, and the defaults
# give a hard core.
plain_survivors <- function(truth, at, time, radius) {
  kernel <- c(truth, list(prob = 1, decay = 0, shape = function(x) x < 1, core = 0, last = FALSE))
  at <- t(at)
  alive <- integer()
  for (newborn in order(time)) {
    distance <- sqrt(colSums((at[, alive, drop = FALSE] - at[, newborn])^2))
    fading <- exp(-kernel$decay * (time[newborn] - time[alive]))
    risks <- kernel$prob * kernel$shape(distance / radius[alive]) * fading
    risks[distance < kernel$core] <- 1
    if (kernel$last) risks[-length(risks)] <- 0
    if (all(runif(length(alive)) > risks)) alive <- c(alive, newborn)
  }
  alive
}

# The bounding box of a window.
plain_frame <- function(window) {
  if (is.matrix(window)) window else cbind(window$xrange, window$yrange)
}

plain_axes <- function(at) lapply(seq_len(ncol(at)), function(axis) at[, axis])

plain_inside <- function(at, window) {
  if (is.matrix(window)) {
    colSums(t(at) < window[1, ] | t(at) > window[2, ]) == 0
  } else {
    spatstat.geom::inside.owin(at[, 1], at[, 2], window)
  }
}

plain_pattern <- function(at, window) {
  if (is.matrix(window)) {
    return(at)
  }
  spatstat.geom::ppp(at[, 1], at[, 2], window = window)
}

# The box from the origin with the given sides.
plain_box <- function(...) rbind(0, c(...))

# The radii of `n` events: uniform, normal but positive, or all equal, according to the parameters
# that `truth` has.
plain_radii <- function(truth, n) {
  if (!is.null(truth$radius_max)) {
    runif(n, truth$radius_min, truth$radius_max)
  } else if (!is.null(truth$radius_sd)) {
    below_zero <- pnorm(0, truth$radius_mean, truth$radius_sd)
    qnorm(runif(n, below_zero, 1), truth$radius_mean, truth$radius_sd)
  } else {
    rep(truth$radius, n)
  }
}

# One draw of a Gaussian process at the rows of a matrix.
plain_gp <- function(at, sd, lengthscale, covariance) {
  d <- as.matrix(dist(at)) / lengthscale
  correlation <- switch(covariance,
    squared_exponential = exp(-d^2 / 2),
    matern52 = (1 + sqrt(5) * d + 5 * d^2 / 3) * exp(-sqrt(5) * d),
    matern32 = (1 + sqrt(3) * d) * exp(-sqrt(3) * d)
  )
  sd * drop(rnorm(nrow(at)) %*% chol(correlation + diag(1e-9, nrow(at))))
}

holed_polygon <- function() {
  spatstat.geom::owin(poly = list(
    list(x = c(0, 5, 6, 3, 2.5, 0.5), y = c(0, 0.5, 4, 5, 3.8, 4.5)),
    list(x = c(2, 2.2, 3.6, 3.4), y = c(1.4, 2.8, 2.6, 1.2))
  ))
}

# Simulates one pattern with types and marks. Each event has a `size` that is uniform on (0.5, 1.5).
# `lambda` has an intensity for each type. Any `retention` is a function of the list of events,
# which gives the probability that each is kept as a primary event. `margin` and `train` are as in
# `simulate_plainly()`.
#
# `kernel` takes the older survivors, as a list of their `type`, `size`, `time` and coordinates, and
# the type of a newborn. It gives a list of their `radius` and `prob`, and perhaps a `shape`, a
# `decay`, a `core`, and whether each deletes only while it is the `last` of its type.
#
# Returns the survivors in the window as a data frame, whose types are "a", "b" and so on. Its
# attributes are `n_thinned`, for each type, and the locations of the `unseen` survivors outside the
# window.
simulate_marked_plainly <- function(lambda, kernel, window, retention = NULL, margin = 0,
                                    train = FALSE) {
  ends <- plain_frame(window) + c(-margin, margin)
  type <- rep(seq_along(lambda), rpois(length(lambda), lambda * prod(diff(ends))))
  at <- matrix(
    runif(length(type) * ncol(ends), ends[1, ], ends[2, ]), ncol = ncol(ends), byrow = TRUE
  )
  events <- c(
    setNames(plain_axes(at), c("x", "y", "z")[seq_len(ncol(at))]),
    list(type = type, size = runif(length(type), 0.5, 1.5), time = runif(length(type)))
  )
  if (train) events$time <- events$x
  exists <- margin > 0 | plain_inside(at, window)
  if (!is.null(retention)) exists <- exists & runif(length(type)) < retention(events)
  alive <- integer()
  for (newborn in intersect(order(events$time), which(exists))) {
    older <- lapply(events, `[`, alive)
    defaults <- list(shape = function(x) x < 1, decay = 0, core = 0, last = FALSE)
    shadows <- c(kernel(older, type[newborn]), defaults)
    distance <- sqrt(colSums((t(at[alive, , drop = FALSE]) - at[newborn, ])^2))
    fading <- exp(-shadows$decay * (events$time[newborn] - older$time))
    risks <- shadows$prob * shadows$shape(distance / shadows$radius) * fading
    risks[distance < shadows$core] <- 1
    risks[shadows$last & duplicated(older$type, fromLast = TRUE)] <- 0
    if (all(runif(length(alive)) > risks)) alive <- c(alive, newborn)
  }
  inside <- which(exists & plain_inside(at, window))
  events$type <- factor(letters[type], letters[seq_along(lambda)])
  structure(
    list2DF(lapply(events, `[`, intersect(inside, alive))),
    n_thinned = tabulate(type[setdiff(inside, alive)], length(lambda)),
    unseen = at[setdiff(alive, inside), , drop = FALSE]
  )
}
