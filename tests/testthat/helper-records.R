# Calibration scenarios for imperfect records. A record is a point as it was observed, and the four
# errors are rounding, normal displacement, missed points and spurious points. Simulation-based
# calibration draws parameters from the prior, simulates data from them, and checks that each true
# value is uniform in rank among the posterior draws.
#
# `truth` is a list of true parameters that are named as the fit's columns. Names with "plain"
# belong to the tests' own simulator, which shares no code with the package. A train is a pattern on
# a line whose events are born from left to right. In a renewal train, only the last survivor
# deletes.

# Simulates the records of the `true` survivors, a data frame with a column for each axis and any
# `type`, `size` and `time`. `truth` may have the displacement's `location_sd`, the probability of
# `detection`, and the intensity of `spurious` points of each type. `rounding` has one step, or one
# for each axis, and 0 means none. Returns the records in random order, with the columns
# `is_spurious` and `true_x`, and the attribute `n_missed`.
record_plainly <- function(true, truth, window, rounding) {
  truth <- c(truth, list(location_sd = 0, detection = 1, spurious = 0))
  ends <- plain_frame(window)
  axes <- c("x", "y", "z")[seq_len(ncol(ends))]
  types <- max(1, nlevels(true$type))
  count <- rpois(1, truth$spurious * types * prod(diff(ends)))
  at <- matrix(runif(count * ncol(ends), ends[1, ], ends[2, ]), ncol = ncol(ends), byrow = TRUE)
  false <- c(setNames(plain_axes(at), axes), list(
    type = factor(letters[sample.int(types, count, TRUE)], letters[seq_len(types)]),
    size = runif(count, 0.5, 1.5), time = runif(count)
  ))
  false <- list2DF(false[names(true)])[plain_inside(at, window), , drop = FALSE]
  seen <- true[runif(nrow(true)) < truth$detection, , drop = FALSE]
  records <- rbind(seen, false)
  records$is_spurious <- seq_len(nrow(records)) > nrow(seen)
  records$true_x <- records$x
  for (k in seq_along(axes)) {
    moved <- rnorm(nrow(records), records[[axes[k]]], truth$location_sd)
    step <- rep_len(rounding, k)[k]
    records[[axes[k]]] <- if (step > 0) step * round(moved / step) else moved
  }
  structure(records[sample.int(nrow(records)), , drop = FALSE], n_missed = nrow(true) - nrow(seen))
}

# Simulates the survivors of one pattern of a scenario, as a data frame with their birth times.
true_survivors <- function(scenario, truth) {
  train <- identical(scenario$arguments$times, "position")
  if (!is.null(scenario$kernel)) {
    lambda <- unlist(truth[startsWith(names(truth), "lambda")])
    made <- simulate_marked_plainly(lambda, scenario$kernel(truth), scenario$window, train = train)
    return(made[intersect(c("x", "y", "type"[length(lambda) > 1], "time"), names(made))])
  }
  retention <- NULL
  # `x` is the slope of the log intensity. The coordinate stays below 6, which bounds the intensity.
  if (!is.null(truth$x)) {
    truth$lambda <- exp(truth$`(Intercept)` + 6 * abs(truth$x))
    retention <- function(x, ...) exp(truth$x * x - 6 * abs(truth$x))
  }
  # The knots are the parameters of an estimated shape.
  if (!is.null(truth$knot1)) truth$shape <- plain_spline(unlist(truth[paste0("knot", 1:4)]))
  made <- simulate_plainly(truth, scenario$window, retention, scenario$arguments$band %||% 0, train)
  at <- if (is.matrix(made$X)) made$X else cbind(made$X$x, made$X$y)
  data.frame(setNames(plain_axes(at), c("x", "y", "z")[seq_len(ncol(at))]), time = made$times)
}

# Runs one replicate of a scenario, and returns the rank of each true value, scaled to (0, 1).
# Besides the parameters, it ranks the total numbers of missed and spurious points and, in the first
# pattern, the sum of squared displacements along x and the sum of the real records' birth times.
record_ranks <- function(scenario) {
  truth <- scenario$draw()
  make <- function(k) {
    record_plainly(
      true_survivors(scenario, truth), truth, scenario$window, scenario$observation$rounding
    )
  }
  recorded <- lapply(seq_len(scenario$patterns), make)
  records <- recorded[[1]]
  given <- lapply(recorded, function(X) X[intersect(names(X), c("x", "y", "z", "type"))])
  X <- if (length(recorded) > 1) given else given[[1]]
  census <- scenario$census
  # Each birth time is known only to lie between two censuses, which are `census` apart.
  dates <- if (!is.null(census)) {
    list(
      times = census * (floor(records$time / census) %o% c(1, 1) + rep(0:1, each = nrow(records))),
      period = 0:1
    )
  }
  fit <- do.call(calibration_fit, c(
    list(scenario, scenario$thin, if (is.null(truth$x)) X else X ~ x),
    list(scenario$repulsion, scenario$intensity),
    list(window = scenario$window, observation = scenario$observation),
    scenario$arguments, dates
  ))
  first_latent <- function(what) {
    if (length(recorded) > 1) latent(fit, what)[[1]] else latent(fit, what)
  }
  sample <- as.list(as.data.frame(as.matrix(fit)))[intersect(colnames(fit[[1]]), names(truth))]
  total <- function(name) {
    rowSums(as.matrix(fit)[, startsWith(colnames(fit[[1]]), name), drop = FALSE])
  }
  truth$missed <- sum(vapply(recorded, attr, 0, "n_missed"))
  sample$missed <- total("n_missed")
  truth$false <- sum(vapply(recorded, function(record) sum(record$is_spurious), 0))
  sample$false <- total("n_spurious")
  x <- lapply(
    first_latent("positions"),
    function(Y) if (is.numeric(Y)) as.vector(Y) else spatstat.geom::coords(Y)$x
  )
  # The sampler works in rescaled units, which changes the last digits. Rounding keeps ties as ties.
  truth$displacement <- round(sum((records$true_x - records$x)^2), 9)
  sample$displacement <- round(vapply(x, function(x) sum((x - records$x)^2), 0), 9)
  if (is.null(scenario$arguments$times)) {
    truth$times <- sum(records$time[!records$is_spurious])
    sample$times <- rowSums(first_latent("times"), na.rm = TRUE)
  }
  mapply(scaled_rank, truth[names(sample)], sample)
}

# `line` is the interval from 0 to 12.
record_scenarios <- function(rectangle = spatstat.geom::owin(c(0, 4), c(0, 3)),
                             line = plain_box(12)) {
  # A function that draws each parameter from its prior. Knot k is the ratio of the kth of four
  # sorted uniform numbers to the next, or to 1, and so is distributed as the greatest of k.
  laws <- list(
    lambda = function() rgamma(1, 8, 4), radius = function() runif(1, 0.3, 0.9),
    prob = function() rbeta(1, 4, 2), location_sd = function() rgamma(1, 4, 40),
    detection = function() rbeta(1, 8, 2), spurious = function() rgamma(1, 3, 15),
    radius_max = function() runif(1, 0.4, 1.2), decay = function() rgamma(1, 2, 2),
    `(Intercept)` = function() rnorm(1, 0.5, 0.3), x = function() rnorm(1, 0, 0.15),
    `lambda[a]` = function() rgamma(1, 8, 8), `lambda[b]` = function() rgamma(1, 8, 8),
    `radius[a,b]` = function() runif(1, 0.3, 0.9), `radius[b,a]` = function() runif(1, 0.3, 0.9),
    core = function() runif(1, 0, 0.5), knot1 = function() runif(1),
    knot2 = function() max(runif(2)), knot3 = function() max(runif(3)),
    knot4 = function() max(runif(4))
  )
  errors <- list(
    sd = prior_gamma(4, 40), detection = prior_beta(8, 2), spurious = prior_gamma(3, 15)
  )
  all_four <- do.call(imperfect, c(rounding = 0.2, errors))
  radius <- prior_uniform(0.3, 0.9)
  disc <- probabilistic(radius, prior_beta(4, 2))
  # A scenario of some number of `patterns`, which keeps every `thin`th draw and gets a `fraction`
  # of the long run's replicates. It draws the free parameters of the `repulsion` and the
  # `observation`, the intensity's parameters that `baseline` names, and any others that `drawn`
  # names. `known` has fixed values for the simulator. With types, `kernel` is a function of the
  # truth that gives the kernel for `simulate_marked_plainly()`. `...` is for `matern3()`.
  case <- function(repulsion, observation, drawn = NULL, known = NULL, window = rectangle,
                   thin = 30, fraction = 0.5, intensity = prior_gamma(8, 4), baseline = "lambda",
                   patterns = 1, census = NULL, kernel = NULL, sampler = "auto", ...) {
    free <- Filter(function(prior) prior$family != "fixed", c(repulsion$priors, observation$priors))
    names <- c(baseline, drawn, names(free))
    list(
      window = window, repulsion = repulsion, intensity = intensity, observation = observation,
      draw = function() c(lapply(laws[names], function(law) law()), known), thin = thin,
      fraction = fraction,
      ranks = record_ranks, patterns = patterns, census = census, kernel = kernel,
      sampler = sampler,
      arguments = list(...)
    )
  }
  slopes <- loglinear(list(`(Intercept)` = prior_normal(0.5, 0.3), x = prior_normal(0, 0.15)))
  directed <- function(truth, last = FALSE) {
    radii <- matrix(c(0.5, truth$`radius[b,a]`, truth$`radius[a,b]`, 0.5), 2)
    function(older, type) {
      radius <- radii[cbind(older$type, rep(type, length(older$type)))]
      list(radius = radius, prob = 0.8, last = last)
    }
  }
  bell <- list(shape = function(x) exp(-2 * x^2) * (x < 1))
  soft <- softcore(0, prior_uniform(0.4, 1.2))
  list(
    rounding = case(hardcore(radius), imperfect(c(0.5, 0.25)), fraction = 1),
    `location error` = case(disc, imperfect(sd = errors$sd), fraction = 1),
    `missed points` = case(hardcore(radius), imperfect(detection = errors$detection), fraction = 1),
    `spurious points` = case(
      hardcore(radius), imperfect(spurious = errors$spurious), fraction = 1, thin = 60
    ),
    `all four errors` = case(disc, all_four),
    `all four, by Gibbs sweeps` = case(
      disc, all_four, sampler = "gibbs", thin = 100, fraction = 0.125
    ),
    `all four, own radii in a polygon` = case(
      soft, all_four, known = list(radius_min = 0), window = holed_polygon(), fraction = 0.125
    ),
    `all four, a shape with decay` = case(
      probabilistic(radius, 1, bell$shape, prior_gamma(2, 2)), all_four, known = bell,
      fraction = 0.125
    ),
    `all four, a smooth shape` = case(
      probabilistic(radius, 1, function(x) 1 - x^2), all_four,
      known = list(shape = function(x) pmax(0, 1 - x^2)),
      fraction = 0.125
    ),
    `all four, a trend` = case(
      disc, all_four, intensity = slopes, baseline = c("(Intercept)", "x"), fraction = 0.125
    ),
    `all four, directed types` = case(
      multitype(probabilistic(0.5, 0.8), probabilistic(radius, 0.8), "directed"), all_four,
      c("radius[a,b]", "radius[b,a]"), intensity = prior_gamma(8, 8),
      baseline = c("lambda[a]", "lambda[b]"),
      kernel = directed, fraction = 0.125
    ),
    `all four, two patterns` = case(disc, all_four, patterns = 2, window = line, fraction = 0.125),
    `all four, an open edge` = case(disc, all_four, edge = "open", band = 1, fraction = 0.125),
    `all four, in space` = case(disc, all_four, window = plain_box(2.5, 2, 2), fraction = 0.125),
    `all four, a train` = case(disc, all_four, window = line, times = "position", fraction = 0.25),
    `all four, a train with own radii` = case(
      soft, all_four, known = list(radius_min = 0), window = line, times = "position",
      fraction = 0.125
    ),
    `all four, a core` = case(
      probabilistic(radius, prior_beta(4, 2), core = prior_uniform(0, 0.5)), all_four,
      fraction = 0.125
    ),
    `all four, an estimated shape` = case(
      probabilistic(radius, prior_beta(4, 2), "estimated"), all_four, fraction = 0.125
    ),
    `all four, a renewal train` = case(
      probabilistic(2, prior_beta(4, 2), memory = "last"), all_four,
      known = list(radius = 2, last = TRUE), window = line, times = "position", fraction = 0.2
    ),
    `all four, a renewal train of two types` = case(
      multitype(
        probabilistic(0.5, 0.8, memory = "last"), probabilistic(radius, 0.8, memory = "last"),
        "directed"
      ),
      all_four, c("radius[a,b]", "radius[b,a]"), intensity = prior_gamma(8, 8),
      baseline = c("lambda[a]", "lambda[b]"), kernel = function(truth) directed(truth, TRUE),
      window = line, times = "position", fraction = 0.125
    ),
    `births between censuses` = case(
      probabilistic(radius, 1, decay = prior_gamma(2, 2)), imperfect(), census = 0.25, thin = 15
    ),
    `all four, between censuses, an open edge` = case(
      soft, all_four, known = list(radius_min = 0), census = 0.5, window = line, edge = "open",
      band = 1.5,
      fraction = 0.125
    )
  )
}
