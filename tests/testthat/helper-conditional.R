# Calibration of conditional simulation. A whole pattern, called the stand, is simulated with
# parameters from their prior, and part of it is hidden. Summaries of the hidden part must be
# uniform in rank among those of the patterns that a fit to the seen part gives. Names with "plain"
# belong to the tests' own simulator, which shares no code with the package. A train is a pattern on
# a line whose events are born from left to right.

# The coordinates of a data frame of points, as a matrix.
plain_locations <- function(points) as.matrix(points[intersect(c("x", "y", "z"), names(points))])

# The points of a simulated pattern in any dimension, as a data frame with any type, size and time.
# A pattern on a line is a vector with its marks as attributes. `mark` is the name to give a lone
# numeric mark.
as_point_frame <- function(X, mark) {
  if (is.atomic(X)) {
    return(list2DF(c(list(x = as.vector(X)), attributes(X))))
  }
  points <- as.data.frame(X)
  is_type <- vapply(points, is.factor, NA)
  setNames(points, replace(sub("^marks$", mark, names(points)), is_type, "type"))
}

# The quantities to rank, from data frames of the `hidden` points and the `seen` ones. `location` is
# a fixed point in the hidden part, from which the distance to the nearest hidden point is taken.
hidden_summaries <- function(hidden, seen, location) {
  distances <- function(from) {
    along_axis <- function(axis) outer(from[, axis], plain_locations(hidden)[, axis], `-`)^2
    sqrt(Reduce(`+`, lapply(seq_along(location), along_axis)))
  }
  across <- distances(plain_locations(seen))
  c(
    count = nrow(hidden), `distance from a place` = min(distances(t(location)), Inf),
    `distance from the data` = min(across, Inf), `closeness to the data` = sum(exp(-across^2)),
    `closest pair` = min(dist(plain_locations(hidden)), Inf),
    `count of a type` = sum(hidden$type == "a"), `count of the large` = sum(hidden$size > 1),
    `sum of times` = sum(hidden$time)
  )
}

# Returns a function that simulates a process in the region `stand`, of which only the `window` is
# surveyed, and only until the time `census` if that is given. Births run from 0 to 1.
# - `repulsion` has the `prior` to fit, any `types`, the name of any `mark` that it reads, and a
#   function to `draw` a kernel for the simulator.
# - The process extends a `margin` beyond the stand. The fit then has an open edge, and simulates a
#   `band` of this width around the window.
# - With a `trend`, the intensity falls along x. With a `field`, the log intensity has a Gaussian
#   process with that list's `sd` and `lengthscale`.
# - `errors` has the `rounding` and the probability of `detection` of the survey.
#
# The function returns the `arguments` of `matern3()`, the arguments `to_simulate` the whole stand,
# the `hidden` and `seen` points, and the `location`. It returns NULL, to be called again, if no
# point is seen or the two sizes of point are not equally common.
make_hidden <- function(repulsion, stand, window, location, margin = 3, band = 2, census = NULL,
                        trend = FALSE, train = FALSE, errors = NULL, field = NULL) {
  settings <- c(
    list(window = window, observation = if (!is.null(errors)) do.call(imperfect, errors)),
    if (margin > 0) list(edge = "open", band = band),
    if (train) list(times = "position")
  )
  to_simulate <- c(
    if (train) list(period = c(stand)) else list(window = stand),
    if (!is.null(census)) list(period = c(0, 1))
  )
  function() {
    intensity <- draw_intensities(max(1, length(repulsion$types)), trend, margin)
    if (!is.null(field)) intensity <- with_plain_field(intensity, field)
    made <- simulate_marked_plainly(
      intensity$bounds, repulsion$draw()$kernel, stand, intensity$retention, margin, train
    )
    # The simulator's uniform sizes become 0.6 or 1.5.
    made$size <- two_sizes(made$size)
    is_seen <- plain_inside(plain_locations(made), window) & made$time < (census %||% Inf)
    axes <- colnames(plain_locations(made))
    seen <- with_plain_errors(made[is_seen, ], axes, errors)
    X <- seen[c(axes, repulsion$mark)]
    if (nrow(X) == 0 || has_unusable_sizes(X)) {
      return(NULL)
    }
    list(
      arguments = c(
        list(with_any_formula(X, trend, field), repulsion$prior, intensity$prior), settings,
        if (!is.null(census)) list(times = seen$time, period = c(0, census))
      ),
      to_simulate = to_simulate,
      hidden = made[!is_seen, c(names(X), if (!is.null(census)) "time"), drop = FALSE],
      seen = X, location = location
    )
  }
}

# The points that are detected, rounded along their `axes`. With no `errors`, all points are kept as
# they are.
with_plain_errors <- function(points, axes, errors) {
  if (is.null(errors)) {
    return(points)
  }
  points <- points[runif(nrow(points)) < errors$detection, ]
  points[axes] <- errors$rounding * round(points[axes] / errors$rounding)
  points
}

# The first argument of `matern3()`: the points, within a formula if there is a trend or a field.
with_any_formula <- function(X, trend, field) {
  if (trend) X ~ x else if (!is.null(field)) X ~ gp(field$sd, field$lengthscale) else X
}

# Multiplies a constant intensity from `draw_intensities()` by the exponential of a Gaussian
# process, which is cut off at 4.5 standard deviations. The simulator draws events at the rate
# `bounds`, and keeps each with the probability that `retention` gives. `prior` is the intensity to
# fit.
with_plain_field <- function(intensity, field) {
  cutoff <- 4.5 * field$sd
  list(
    prior = loglinear(list(`(Intercept)` = prior_normal(log(3), 0.3))),
    bounds = intensity$bounds * exp(cutoff),
    retention = function(events) {
      exp(plain_gp(cbind(events$x, events$y), field$sd, field$lengthscale, "matern32") - cutoff)
    }
  )
}

# A scenario of a function `make` from `make_hidden()`. It keeps every `thin`th draw, and gets a
# `fraction` of the long run's replicates. `reuses` is the number of patterns that come from each
# draw. Only the last of them is ranked.
conditional_scenario <- function(thin, make, fraction = 0.3, reuses = 1) {
  list(
    sampler = "auto", thin = thin, make = make, fraction = fraction, reuses = reuses,
    ranks = conditional_ranks
  )
}

# Runs one replicate, and returns the rank of each true summary, scaled to (0, 1).
conditional_ranks <- function(scenario) {
  made <- until_valid(scenario$make, Negate(is.null))
  fit <- do.call(calibration_fit, c(list(scenario, scenario$thin), made$arguments))
  draws <- coda::niter(fit)
  nsim <- draws * scenario$reuses
  patterns <- do.call(simulate, c(list(fit, nsim, conditional = TRUE), made$to_simulate))
  # A conditional pattern starts with the seen points.
  of_pattern <- function(X) {
    points <- as_point_frame(X, tail(names(made$hidden), 1))
    hidden_summaries(points[-seq_len(nrow(made$seen)), , drop = FALSE], made$seen, made$location)
  }
  truth <- hidden_summaries(made$hidden, made$seen, made$location)
  # The last three summaries need a type, a size and a time, in that order.
  is_ranked <- c(rep(TRUE, 5), c("type", "size", "time") %in% names(made$hidden))
  sample <- vapply(tail(patterns, draws), of_pattern, truth)
  mapply(scaled_rank, truth, asplit(sample, 1))[is_ranked]
}

# Each scenario starts with its `thin`. `plain_box(9)` is the interval from 0 to 9, and further
# arguments give further axes.
conditional_scenarios <- function(square = spatstat.geom::square(3)) {
  owin <- spatstat.geom::owin
  wide <- owin(c(0, 6), c(0, 3))
  holed <- spatstat.geom::setminus.owin(spatstat.geom::square(4), owin(c(1, 3), c(1, 3)))
  plots <- spatstat.geom::union.owin(owin(c(0, 1.2), c(0, 3)), owin(c(4.8, 6), c(0, 3)))
  case <- function(thin, ..., reuses = 1) conditional_scenario(thin, make_hidden(...), 0.2, reuses)
  beside <- function(thin, repulsion, ...) case(thin, repulsion, wide, square, c(3.3, 1.5), ...)
  on_line <- function(thin, repulsion, ...) {
    case(thin, repulsion, plain_box(9), plain_box(5), 5.3, ...)
  }
  later <- function(thin, repulsion) {
    case(thin, repulsion, square, square, c(1.5, 1.5), margin = 0, census = 0.3)
  }
  # Two types, with the limits of a uniform prior on the radius of each ordered pair.
  directed <- strong_pairs(
    list(`a,a` = c(0.2, 0.7), `a,b` = c(0.6, 0.9), `b,a` = c(0.1, 0.4), `b,b` = c(0.4, 0.9))
  )
  renewal <- additive_types(2, shape_repulsion(memory = "last"))
  decaying <- additive_types(2, shape_repulsion(decay = TRUE))
  list(
    `a hole` = case(5, uniform_discs(), spatstat.geom::square(4), holed, c(1.3, 2)),
    `a hole, from draws that are used again` = case(
      5, uniform_discs(), spatstat.geom::square(4), holed, c(1.3, 2), reuses = 2
    ),
    `a gap between two plots` = case(5, uniform_discs(), wide, plots, c(3, 1.5), band = 1.5),
    `beyond the band` = beside(5, uniform_discs()),
    `beyond the band, a trend` = beside(8, uniform_discs(), trend = TRUE),
    `beyond the band, directed types` = beside(8, directed),
    `beyond the band, sizes` = beside(8, sized_discs()),
    `beyond the band, latent radii` = on_line(15, uniform_radii()),
    `beyond the band, additive pairs` = on_line(30, additive_types(3)),
    `beyond the band, a field` = on_line(
      8, uniform_discs(), field = list(sd = 0.5, lengthscale = 2)
    ),
    `beyond the band, an imperfect record` = on_line(
      15, uniform_discs(), errors = list(rounding = 0.2, detection = 0.8)
    ),
    `beyond the band, on a line` = on_line(4, uniform_discs()),
    `beyond the band, in space` = case(
      5, uniform_discs(), plain_box(3, 1.5, 1.5), plain_box(1.5, 1.5, 1.5), c(1.8, 0.7, 0.7),
      margin = 1.8, band = 1.5
    ),
    `later births` = later(5, uniform_discs()),
    `later births, types with decay` = later(10, decaying),
    `later births, and beyond the band` = on_line(5, uniform_discs(), census = 0.5),
    `after a train` = on_line(4, uniform_discs(), margin = 0, train = TRUE),
    `after a train, a trend` = on_line(6, uniform_discs(), margin = 0, train = TRUE, trend = TRUE),
    `after a renewal train with types` = on_line(10, renewal, margin = 0, train = TRUE)
  )
}

# A softcore repulsion for `make_hidden()`. The plain simulator gives each point a size that is
# uniform on (0.5, 1.5), which is rescaled here to give its radius.
uniform_radii <- function() {
  draw <- function() {
    limits <- c(runif(1, 0.1, 0.4), runif(1, 0.6, 1))
    radii <- function(older) limits[1] + diff(limits) * (older$size - 0.5)
    list(kernel = function(older, type) list(radius = radii(older), prob = 1))
  }
  list(prior = softcore(prior_uniform(0.1, 0.4), prior_uniform(0.6, 1)), draw = draw)
}
