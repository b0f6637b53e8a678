# The process straight from its definition. It shares no code with the package.

# `truth` holds lambda and the repulsion's parameters, and perhaps `kernel`, a function of distance
# over radius. The intensity is lambda times `shape`, a function of x and y that is at most 1.
simulate_plainly <- function(truth, window, shape = NULL) {
  count <- rpois(1, truth$lambda * diff(window$xrange) * diff(window$yrange))
  x <- runif(count, window$xrange[1], window$xrange[2])
  y <- runif(count, window$yrange[1], window$yrange[2])
  inside <- spatstat.geom::inside.owin(x, y, window)
  if (!is.null(shape)) inside <- inside & runif(count) < shape(x, y)
  x <- x[inside]
  y <- y[inside]
  time <- runif(length(x))
  radius <- plain_radii(truth, length(x))

  kernel <- c(truth, list(prob = 1, decay = 0, kernel = function(x) x < 1))
  alive <- integer()
  for (newborn in order(time)) {
    distance <- sqrt((x[alive] - x[newborn])^2 + (y[alive] - y[newborn])^2)
    fading <- exp(-kernel$decay * (time[newborn] - time[alive]))
    risks <- kernel$prob * kernel$kernel(distance / radius[alive]) * fading
    if (all(runif(length(alive)) > risks)) alive <- c(alive, newborn)
  }
  # Back in random order, so that a point's place in the list says nothing of its age.
  alive <- sort(alive)
  list(
    X = spatstat.geom::ppp(x[alive], y[alive], window = window, check = FALSE),
    times = time[alive], radii = radius[alive], n_thinned = length(x) - length(alive)
  )
}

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
