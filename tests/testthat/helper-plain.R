# The process straight from its definition. It shares no code with the package.

# `truth` holds lambda, and either radius (and perhaps prob) or radius_min and radius_max. The
# intensity is lambda times `shape`, a function of x and y that is at most 1.
simulate_plainly <- function(truth, window, shape = NULL) {
  count <- rpois(1, truth$lambda * diff(window$xrange) * diff(window$yrange))
  x <- runif(count, window$xrange[1], window$xrange[2])
  y <- runif(count, window$yrange[1], window$yrange[2])
  inside <- spatstat.geom::inside.owin(x, y, window)
  if (!is.null(shape)) inside <- inside & runif(count) < shape(x, y)
  x <- x[inside]
  y <- y[inside]
  time <- runif(length(x))
  radius <- if (is.null(truth$radius_max)) {
    rep(truth$radius, length(x))
  } else {
    runif(length(x), truth$radius_min, truth$radius_max)
  }

  prob <- if (is.null(truth$prob)) 1 else truth$prob
  alive <- integer()
  for (newborn in order(time)) {
    threats <- sum((x[alive] - x[newborn])^2 + (y[alive] - y[newborn])^2 < radius[alive]^2)
    if (all(runif(threats) > prob)) alive <- c(alive, newborn)
  }
  # Back in random order, so that a point's place in the list says nothing of its age.
  alive <- sort(alive)
  list(
    X = spatstat.geom::ppp(x[alive], y[alive], window = window, check = FALSE),
    times = time[alive], radii = radius[alive], n_thinned = length(x) - length(alive)
  )
}

# One draw of a Gaussian process at some points.
plain_gp <- function(x, y, sd, lengthscale, covariance) {
  d <- as.matrix(dist(cbind(x, y))) / lengthscale
  correlation <- switch(covariance,
    squared_exponential = exp(-d^2 / 2),
    matern52 = (1 + sqrt(5) * d + 5 * d^2 / 3) * exp(-sqrt(5) * d),
    matern32 = (1 + sqrt(3) * d) * exp(-sqrt(3) * d)
  )
  sd * drop(rnorm(length(x)) %*% chol(correlation + diag(1e-9, length(x))))
}

holed_polygon <- function() {
  spatstat.geom::owin(poly = list(
    list(x = c(0, 5, 6, 3, 2.5, 0.5), y = c(0, 0.5, 4, 5, 3.8, 4.5)),
    list(x = c(2, 2.2, 3.6, 3.4), y = c(1.4, 2.8, 2.6, 1.2))
  ))
}
