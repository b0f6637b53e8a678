# Calibration scenarios in which features meet. Other lists have more of them: "open, Gaussian
# shape", "open, softcore, polygon", "types, log-linear" and "types in space". Simulation-based
# calibration draws parameters from the prior, simulates data from them, and checks that each true
# value is uniform in rank among the posterior draws.
#
# A `truth` is a list of true values that are named as the fit's columns, and `all_named()` makes
# such names, as in "radius[a,b]". Names with "plain" belong to the tests' own simulator, which
# shares no code with the package.
#
# Each of the repulsions below has the `prior` to fit, the names of any `types` and of any `mark`
# that it reads, and a function to `draw` the `truth` and the `kernel` from that prior. A kernel of
# the simulator is a function of the `older` survivors and of a newborn's `type`, which gives each
# survivor's radius and its probability `prob` of deleting the newborn.

# A repulsion of two types, in which `prob` is high. `ranges` has the ends of a uniform prior on the
# radius of each pair, by its label, which names the older type first. The pairs are directed if
# "b,a" is among them.
strong_pairs <- function(ranges) {
  is_directed <- "b,a" %in% names(ranges)
  labels <- matrix(c("a,a", if (is_directed) "b,a" else "a,b", "a,b", "b,b"), 2)
  priors <- lapply(ranges, function(ends) {
    probabilistic(prior_uniform(ends[1], ends[2]), prior_beta(6, 1.5))
  })
  draw <- function() {
    radius <- vapply(ranges, function(ends) runif(1, ends[1], ends[2]), 0)
    prob <- setNames(rbeta(length(ranges), 6, 1.5), names(ranges))
    list(
      truth = all_named(list(radius = radius, prob = prob), names(ranges)),
      kernel = pair_kernel(list(radius = matrix(radius[labels], 2), prob = matrix(prob[labels], 2)))
    )
  }
  prior <- multitype(
    setNames(priors[diag(labels)], c("a", "b")), priors[setdiff(labels, diag(labels))],
    if (is_directed) "directed" else "symmetric"
  )
  list(prior = prior, types = c("a", "b"), mark = "type", draw = draw)
}

# Turns the simulator's sizes, which are uniform on (0.5, 1.5), into two equally likely ones.
two_sizes <- function(size) ifelse(size < 1, 0.6, 1.5)

# Whether a scenario must leave out the pattern `X` because of its sizes. A fit gives its latent
# points, such as those outside the window, the sizes of the observed ones. That is the simulator's
# distribution only if the two sizes are equally common. A radius that varies also needs at least
# three points.
has_unusable_sizes <- function(X) !is.null(X$size) && (nrow(X) < 3 || mean(X$size < 1) != 0.5)

# The radius is a power of the older point's size: about 0.4 for small points and 0.75 for large.
sized_discs <- function(is_hard = FALSE) {
  priors <- list(`(Intercept)` = prior_normal(-0.6, 0.2), `log(size)` = prior_normal(0.7, 0.25))
  radius <- varying(~ log(size), priors)
  draw <- function() {
    intercept <- rnorm(1, -0.6, 0.2)
    power <- rnorm(1, 0.7, 0.25)
    prob <- if (is_hard) 1 else rbeta(1, 6, 1.5)
    list(
      truth = list(`radius:(Intercept)` = intercept, `radius:log(size)` = power, prob = prob),
      kernel = function(older, type) {
        list(radius = exp(intercept) * two_sizes(older$size)^power, prob = prob)
      }
    )
  }
  prior <- if (is_hard) hardcore(radius) else probabilistic(radius, prior_beta(6, 1.5))
  list(prior = prior, mark = "size", draw = draw)
}

# The same disc for every point, with a uniform prior on its radius.
uniform_discs <- function() {
  draw <- function() {
    truth <- list(radius = runif(1, 0.4, 0.9), prob = rbeta(1, 6, 1.5))
    list(truth = truth, kernel = function(older, type) truth)
  }
  list(prior = probabilistic(prior_uniform(0.4, 0.9), prior_beta(6, 1.5)), draw = draw)
}

# Draws the intensities of `count` types, which add up to about 3. With a `trend` they fall along x,
# which is at least `-margin`. Returns the `prior` and the `truth`. The simulator draws events at
# the rates `bounds`, and keeps each with the probability that any `retention` gives.
draw_intensities <- function(count, trend, margin) {
  meanlog <- log(3 / count)
  lambda <- rlnorm(count, meanlog, 0.3)
  if (!trend) {
    prior <- prior_lognormal(meanlog, 0.3)
    return(list(prior = prior, truth = list(lambda = lambda), bounds = lambda))
  }
  slopes <- runif(count, -0.35, 0)
  list(
    prior = loglinear(
      list(`(Intercept)` = prior_normal(meanlog, 0.3), x = prior_uniform(-0.35, 0))
    ),
    truth = list(`(Intercept)` = log(lambda), x = slopes), bounds = lambda * exp(-slopes * margin),
    retention = function(events) exp(slopes[events$type] * (events$x + margin))
  )
}

# Returns a function that simulates one pattern of a repulsion, with any of a `trend`, a step of
# `rounding`, a normal error if `is_displaced`, and observed birth times if `is_timed`. With a
# `margin` the process extends that far beyond the window, and the fit has an open edge, at which it
# simulates a `band` of this width. In a `train`, the window is an interval whose events are born
# from left to right.
#
# The function gives the `arguments` of `matern3()` and the `truth`, or NULL to be called again. It
# also gives latent values to rank. The sum of the birth `times` is ranked both plain and with the
# points' `weights`. The `unseen` survivors outside the window, but in the box `surroundings`, are
# ranked by their number and by their closeness to the points' `locations`.
make_together <- function(repulsion, margin = 0, band = margin, trend = FALSE, rounding = 0,
                          is_displaced = FALSE, is_timed = FALSE,
                          window = spatstat.geom::square(3), train = FALSE) {
  observation <- if (rounding > 0 || is_displaced) {
    imperfect(rounding, if (is_displaced) prior_gamma(4, 40) else 0)
  }
  function() {
    drawn <- repulsion$draw()
    intensity <- draw_intensities(max(1, length(repulsion$types)), trend, margin)
    made <- simulate_marked_plainly(
      intensity$bounds, drawn$kernel, window, intensity$retention, margin, train
    )
    error <- if (is_displaced) list(location_sd = rgamma(1, 4, 40))
    records <- record_plainly(made, as.list(error), window, rounding)
    records$size <- two_sizes(records$size)
    X <- records[intersect(names(records), c("x", "y", "z", repulsion$mark))]
    if (has_unusable_sizes(X)) {
      return(NULL)
    }
    by_type <- c(intensity$truth, list(n_thinned = attr(made, "n_thinned")))
    list(
      arguments = c(
        list(if (trend) X ~ x else X, repulsion$prior, intensity$prior),
        list(window = window, observation = observation),
        if (margin > 0) list(edge = "open", band = band),
        if (is_timed) list(times = records$time, period = c(0, 1)),
        if (train) list(times = "position")
      ),
      truth = c(drawn$truth, error, all_named(by_type, repulsion$types)),
      times = if (!is_timed && !train) records$time, locations = cbind(X$x, X$y, X$z),
      weights = as.numeric(X[[c(repulsion$mark, "x")[1]]]),
      unseen = attr(made, "unseen"), surroundings = plain_frame(window) + c(-0.75, 0.75)
    )
  }
}

# Simulates three patterns of hard cores whose radii are log-normal, with 10 to 100 primary events
# for each survivor. Returns the `arguments` of `matern3()` and the `truth`.
make_jammed_hierarchy <- function(window = spatstat.geom::square(2)) {
  truth <- list(radius_meanlog = log(runif(1, 0.6, 0.9)), radius_sdlog = rgamma(1, 6, 40))
  by_window <- list(
    radius = rlnorm(3, truth$radius_meanlog, truth$radius_sdlog), lambda = rgamma(3, 3, 0.05)
  )
  made <- Map(function(radius, lambda) {
    simulate_plainly(list(radius = radius, lambda = lambda), window)
  }, by_window$radius, by_window$lambda)
  by_window$n_thinned <- sapply(made, `[[`, "n_thinned")
  list(
    arguments = list(
      lapply(made, `[[`, "X"), hardcore(prior_uniform(0.6, 0.9)), prior_gamma(3, 0.05),
      pooling = "hierarchical", radius_sdlog = prior_gamma(6, 40)
    ),
    truth = c(truth, all_named(by_window, 1:3))
  )
}

# Each scenario has a sampler, the number of iterations between kept draws (`thin`), a function that
# simulates data, and the `fraction` of the long run's replicates that it gets.
#
# A "cut" pattern comes from a process that extends 4 beyond the window, and is fitted with a band
# of 2. A "banded" one comes from a process that ends where its band does. The cut patterns would
# differ in fewer than 0.01 points on average if their process ended there too.
together_scenarios <- function(repulsions = all_repulsions(), small = spatstat.geom::square(2)) {
  auto <- function(thin, make, fraction = 0.3) model_scenario("auto", thin, make, fraction)
  cut_out <- function(...) make_together(..., margin = 4, band = 2)
  banded <- function(...) make_together(..., margin = 1)
  symmetric <- strong_pairs(list(`a,a` = c(0.2, 0.7), `a,b` = c(0.5, 0.9), `b,b` = c(0.4, 0.9)))
  directed <- strong_pairs(
    list(`a,a` = c(0.3, 0.8), `a,b` = c(0.7, 1.1), `b,a` = c(0.1, 0.4), `b,b` = c(0.3, 0.8))
  )
  estimated <- shape_repulsion("estimated")
  gaussian <- repulsions$gaussian
  # The intensity is known to be 4. The Gibbs sampler is not run, and the other keeps every sixth
  # draw.
  fixed_intensity <- scenario(
    spatstat.geom::square(3), gaussian$prior, 4, function() c(lambda = 4, gaussian$draw()), c(NA, 6)
  )
  list(
    `symmetric types, cut` = auto(4, cut_out(symmetric)),
    `directed types, banded` = auto(5, banded(directed)),
    `sizes, cut` = auto(5, cut_out(sized_discs())),
    `sizes of hard cores, banded` = auto(8, banded(sized_discs(is_hard = TRUE))),
    `a trend, cut` = auto(5, cut_out(uniform_discs(), trend = TRUE)),
    `a forest with a trend, sizes and rounding, cut` = auto(
      6, cut_out(sized_discs(), trend = TRUE, rounding = 0.2)
    ),
    `types with a location error` = auto(25, make_together(symmetric, is_displaced = TRUE)),
    `groups in both formulas, a slope each, hierarchical` = auto(
      5, make_groups("hierarchical", slope = "separate", window = small)
    ),
    `a shared dose, banded` = auto(6, make_banded(make_dosed, repulsions$probabilistic, small)),
    `types with an estimated shape on a line` = auto(
      8, make_shaped_types(estimated, shape_repulsion(), "symmetric", plain_box(10))
    ),
    `types with observed times, banded` = auto(5, banded(directed, is_timed = TRUE)),
    `a fixed intensity with a Gaussian shape` = c(fixed_intensity, sampler = "auto"),
    `a hierarchy of jammed hard cores` = auto(4, make_jammed_hierarchy)
  )
}
