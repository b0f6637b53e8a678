# Marginal likelihoods of a few points straight from the definition, with no code of the package:
# the mean of the likelihood over draws from the prior. "Plain" in a name means such independent
# code. The end of the file checks the calibration of posterior model probabilities.
#
# `at` is a matrix of locations, with a row for each. `ends` is a box, as a matrix with the two ends
# of each axis in a column, and `plain_box()` makes one from its sides. A train is a pattern on a
# line whose events are born from left to right.

# The nodes of a grid in a box, shifted at random, with `along` nodes on each axis.
plain_grid <- function(ends, along = c(120, 24, 9)[ncol(ends)]) {
  axis <- function(end) end[1] + diff(end) * (seq_len(along) - runif(1)) / along
  as.matrix(expand.grid(lapply(asplit(ends, 2), axis)))
}

distances_from <- function(location, at) sqrt(colSums((t(at) - location)^2))

# The likelihood of the `points`, at one draw of all that is latent from its prior. The points are a
# list with the matrix `at`, and perhaps `type`, `size` and `time`. With a `margin`, the process
# extends that far beyond the box.
#
# `truth` is one draw of the model. It has the function `intensity(at, type)`, and
# `deletes(distance, older, type)`, the probability that one older survivor deletes a newborn of a
# type. It may have `radii(count)`, which draws the survivors' latent radii; the number of `types`;
# and whether only the `last` survivor of a type deletes. With a `margin`, it needs an upper `bound`
# of the intensity.
plain_likelihood <- function(points, ends, truth, margin = 0, train = FALSE) {
  truth <- c(truth, list(types = 1, radii = numeric, bound = 0, last = FALSE))
  count <- nrow(points$at)
  points <- c(points, list(type = rep(1, count), size = rep(1, count), time = runif(count)))
  if (train) points$time <- points$at[, 1]
  outside <- plain_outside_events(ends, margin, truth)
  events <- sapply(
    c("type", "size", "time"), function(name) c(points[[name]], outside[[name]]), simplify = FALSE
  )
  events$radius <- truth$radii(length(events$time))
  at <- rbind(points$at, outside$at)
  older <- function(k) c(lapply(events, `[`, k), x = at[k, 1])

  # The time at which survivor `k` stops deleting.
  until <- function(k) {
    min(Inf, events$time[truth$last & events$type == events$type[k] & events$time > events$time[k]])
  }
  # The first `count` events are the points, and each adds its probability of escaping deletion to
  # the weight. The events outside the box survive at random.
  alive <- integer()
  weight <- prod(truth$intensity(points$at, points$type))
  for (k in order(events$time)) {
    spared <- function(j) {
      1 - truth$deletes(sqrt(sum((at[j, ] - at[k, ])^2)), older(j), events$type[k])
    }
    escape <- prod(vapply(Filter(function(j) events$time[k] <= until(j), alive), spared, 0))
    if (k <= count) weight <- weight * escape
    if (k <= count || runif(1) < escape) alive <- c(alive, k)
  }
  grid <- plain_grid(ends)
  # The expected number of newborns of a type that would survive in the box, by quadrature. At each
  # node, `unshadowed` is the probability of escaping the survivors so far, and `free_time` is the
  # integral of that probability over the birth time.
  exposure <- function(type) {
    unshadowed <- free_time <- rep(1, nrow(grid))
    for (k in alive) {
      deleted <- unshadowed * truth$deletes(distances_from(at[k, ], grid), older(k), type)
      if (train) deleted <- deleted * (grid[, 1] > at[k, 1] & grid[, 1] < until(k))
      free_time <- free_time - deleted * if (train) 1 else 1 - events$time[k]
      unshadowed <- unshadowed - deleted
    }
    mean(free_time * truth$intensity(grid, rep(type, nrow(grid)))) * prod(diff(ends))
  }
  if (weight > 0) weight * exp(-sum(vapply(seq_len(truth$types), exposure, 0))) else 0
}

# Draws the primary events in the `margin` around the box, before any are deleted.
plain_outside_events <- function(ends, margin, truth) {
  wide <- ends + c(-margin, margin)
  count <- rpois(1, (margin > 0) * truth$types * truth$bound * prod(diff(wide)))
  at <- matrix(runif(count * ncol(ends), wide[1, ], wide[2, ]), ncol = ncol(ends), byrow = TRUE)
  type <- sample.int(truth$types, count, replace = TRUE)
  kept <- !plain_inside(at, ends) & runif(count) * truth$bound < truth$intensity(at, type)
  list(
    at = at[kept, , drop = FALSE], type = type[kept], size = rep(1, sum(kept)),
    time = runif(sum(kept))
  )
}

# The next three functions are for a `truth`. Here `lambda` has a value for each type.
constant_intensity <- function(lambda) function(at, type) lambda[type]

plain_disc <- function(radius, prob = 1) function(distance, older, type) prob * (distance < radius)

# Certain deletion within the older survivor's own latent radius.
survivor_disc <- function(distance, older, type) as.double(distance < older$radius)

# Five points, two of them close, and their box, in up to three dimensions.
few_points <- function(axes = 2) {
  at <- cbind(c(0.3, 0.62, 1.5, 1.2, 1.85), c(0.4, 0.55, 0.3, 1.2, 1.1), c(0.2, 0.3, 0.8, 0.1, 0.6))
  list(
    at = at[, seq_len(axes), drop = FALSE],
    ends = plain_box(2, 1.5, 1)[, seq_len(axes), drop = FALSE]
  )
}

# Each case has a function that makes the package's `fit`, and one that gives a `plain` draw of the
# same model's likelihood.
marginal_cases <- function() {
  # `truth` is a function that draws from the prior, and `...` gives `matern3()` the same prior.
  # `points` has any marks and times, and `trend` is a one-sided formula for the log intensity.
  # Below, a function such as `disc` draws the truth for the prior beside it, such as `a_disc`.
  case <- function(truth, ..., axes = 2, points = list(), margin = 0, train = FALSE, trend = NULL) {
    few <- few_points(axes)
    X <- setNames(data.frame(few$at), c("x", "y", "z")[seq_len(axes)])
    X[setdiff(names(points), "time")] <- points[setdiff(names(points), "time")]
    if (!is.null(X$type)) X$type <- factor(letters[X$type])
    list(
      fit = function() {
        given <- if (is.null(trend)) X else stats::update(trend, X ~ .)
        if (!is.null(trend)) environment(given) <- environment()
        suppressWarnings(classes = "matern3_input_warning", suppressMessages(
          matern3(given, ..., window = few$ends, chains = 2, iter = 150, seed = 1)
        ))
      },
      plain = function() plain_likelihood(c(few["at"], points), few$ends, truth(), margin, train)
    )
  }
  lambda_prior <- prior_gamma(12, 4)
  constant <- function(...) {
    lambda <- rgamma(1, 12, 4)
    list(intensity = constant_intensity(lambda), bound = lambda, ...)
  }
  disc <- function() constant(deletes = plain_disc(runif(1, 0.3, 0.9), rbeta(1, 4, 3)))
  a_disc <- probabilistic(prior_uniform(0.3, 0.9), prior_beta(4, 3))
  uniform_radii <- function() {
    ends <- until_valid(function() runif(2, c(0, 0.1), c(0.4, 0.9)), function(x) x[1] < x[2])
    constant(deletes = survivor_disc, radii = function(count) runif(count, ends[1], ends[2]))
  }
  soft <- softcore(prior_uniform(0, 0.4), prior_uniform(0.1, 0.9))
  bell <- function() {
    radius <- runif(1, 0.2, 0.5)
    constant(deletes = function(d, older, type) 0.9 * exp(-(d / radius)^2 / 2) * (d < 4 * radius))
  }
  a_bell <- probabilistic(prior_uniform(0.2, 0.5), 0.9, "gaussian")
  types <- list(type = c(1, 2, 1, 2, 1))
  directed <- function() {
    lambda <- rgamma(2, 12, 8)
    radii <- matrix(c(0.3, runif(2, 0.1, 0.8), 0.3), 2)
    deletes <- function(d, older, type) as.double(d < radii[older$type, type])
    list(intensity = constant_intensity(lambda), types = 2, bound = max(lambda), deletes = deletes)
  }
  two_ways <- multitype(hardcore(0.3), hardcore(prior_uniform(0.1, 0.8)), "directed")
  sloping <- function() {
    b <- rnorm(2, c(0.5, 0.3), 0.3)
    intensity <- function(at, type) exp(b[1] + b[2] * at[, 1] + 0.2 * at[, 1]^2)
    list(intensity = intensity, deletes = plain_disc(0.6, 0.7))
  }
  slopes <- loglinear(list(`(Intercept)` = prior_normal(0.5, 0.3), x = prior_normal(0.3, 0.3)))
  field <- function(deletes) {
    function() {
      nodes <- seq(-0.6, 2.6, length.out = 33)
      values <- plain_gp(cbind(nodes), 1.5, 0.7, "squared_exponential")
      bound <- rgamma(1, 12, 2)
      intensity <- function(at, type) bound * plogis(approx(nodes, values, at[, 1])$y)
      list(intensity = intensity, bound = bound, deletes = deletes)
    }
  }
  basis <- sigmoid_gp(prior_gamma(12, 2), 1.5, 0.7, method = "basis")
  cored <- function() {
    values <- runif(2, c(0, 0.3), c(0.5, 0.9))
    constant(deletes = function(d, older, type) pmax(d < values[1], 0.5 * (d < values[2])))
  }
  a_core <- probabilistic(prior_uniform(0.3, 0.9), 0.5, core = prior_uniform(0, 0.5))
  spline <- function() {
    shape <- draw_spline()$shape
    constant(deletes = function(d, older, type) 0.9 * shape(d))
  }
  renewals <- function() {
    radii <- matrix(c(1.2, runif(2, 0.1, 0.8), 1.2), 2)
    deletes <- function(d, older, type) 0.6 * (d < radii[older$type, type])
    list(
      intensity = constant_intensity(rgamma(2, 12, 8)), types = 2, last = TRUE, deletes = deletes
    )
  }
  by_last <- function(radius) probabilistic(radius, 0.6, memory = "last")
  born <- c(0.5, 0.1, 0.8, 0.3, 0.35)
  list(
    `a disc in a box` = case(disc, a_disc, lambda_prior, axes = 3),
    `a disc on a line` = case(disc, a_disc, lambda_prior, axes = 1),
    `a Gaussian shape` = case(bell, a_bell, lambda_prior),
    `a core` = case(cored, a_core, lambda_prior),
    `an estimated shape` = case(spline, probabilistic(1, 0.9, "estimated"), lambda_prior),
    `a renewal train of two types` = case(
      renewals, multitype(by_last(1.2), by_last(prior_uniform(0.1, 0.8)), "directed"),
      prior_gamma(12, 8), points = types, times = "position", axes = 1, train = TRUE
    ),
    `uniform radii` = case(uniform_radii, soft, lambda_prior),
    `normal radii` = case(
      function() {
        law <- list(radius_mean = runif(1, 0.1, 0.6), radius_sd = 0.25)
        constant(deletes = survivor_disc, radii = function(count) plain_radii(law, count))
      },
      softcore(radii = "normal", radius_mean = prior_uniform(0.1, 0.6), radius_sd = 0.25),
      lambda_prior
    ),
    `directed types` = case(directed, two_ways, prior_gamma(12, 8), points = types),
    `a radius by size` = case(
      function() {
        b <- rnorm(2, c(-0.6, 0.5), 0.3)
        constant(deletes = function(d, older, type) 0.8 * (d < exp(b[1] + b[2] * older$size)))
      },
      probabilistic(
        varying(
          ~size, list(`(Intercept)` = prior_normal(-0.6, 0.3), size = prior_normal(0.5, 0.3))
        ),
        0.8
      ),
      lambda_prior, points = list(size = c(-1, 0.5, 0, 1, -0.5))
    ),
    `a trend with an offset` = case(
      sloping, probabilistic(0.6, 0.7), slopes, trend = ~ x + offset(0.2 * x^2)
    ),
    `a basis` = case(field(plain_disc(0.4, 0.6)), probabilistic(0.4, 0.6), basis, axes = 1),
    `observed times` = case(
      bell, a_bell, prior_gamma(12, 4), times = born, period = 0:1, points = list(time = born)
    ),
    `a train` = case(bell, a_bell, lambda_prior, times = "position", axes = 1, train = TRUE),
    `a train with own radii` = case(
      uniform_radii, soft, lambda_prior, times = "position", axes = 1, train = TRUE
    ),
    `a train with a basis` = case(
      field(plain_disc(0.4, 0.6)), probabilistic(0.4, 0.6), basis, times = "position", axes = 1,
      train = TRUE
    ),
    `an open edge` = case(disc, a_disc, lambda_prior, edge = "open", band = 0.5, margin = 0.5),
    `an open edge with a basis` = case(
      field(plain_disc(0.4, 0.6)), probabilistic(0.4, 0.6), basis, edge = "open", band = 0.5,
      margin = 0.5, axes = 1
    ),
    `an open edge with times` = case(
      disc, a_disc, lambda_prior, times = born, period = 0:1, points = list(time = born),
      edge = "open", band = 0.5, margin = 0.5, axes = 1
    ),
    `an open edge with own radii` = case(
      uniform_radii, soft, lambda_prior, edge = "open", band = 0.5, margin = 0.5, axes = 1
    ),
    `an open edge with directed types` = case(
      directed, two_ways, prior_gamma(12, 8), points = types, edge = "open", band = 0.5,
      margin = 0.5, axes = 1
    )
  )
}

# Cases like those of `marginal_cases()` for two patterns on a line, whose likelihoods are
# multiplied. `truths` draws a `truth` for each pattern.
several_marginal_cases <- function() {
  at <- list(cbind(c(0.3, 0.62, 1.5)), cbind(c(0.1, 0.9, 1.4, 1.95)))
  case <- function(truths, ..., trend = NULL) {
    Y <- lapply(at, as.vector)
    data <- if (!is.null(trend)) data.frame(dose = c(-1, 1))
    list(
      fit = function() {
        given <- if (is.null(trend)) Y else stats::update(trend, Y ~ .)
        if (!is.null(trend)) environment(given) <- environment()
        matern3(given, ..., data = data, window = c(0, 2), chains = 2, iter = 150, seed = 1)
      },
      plain = function() {
        prod(
          mapply(
            function(at, truth) plain_likelihood(list(at = at), plain_box(2), truth), at, truths()
          )
        )
      }
    )
  }
  with_intensity <- function(...) list(intensity = constant_intensity(rgamma(1, 12, 4)), ...)
  discs <- function(radii, prob) {
    Map(function(...) with_intensity(deletes = plain_disc(...)), radii, prob)
  }
  a_disc <- probabilistic(prior_uniform(0.2, 0.8), prior_beta(4, 3))
  lambda_prior <- prior_gamma(12, 4)
  list(
    `a shared disc` = case(
      function() discs(rep(runif(1, 0.2, 0.8), 2), rbeta(1, 4, 3)), a_disc, lambda_prior
    ),
    `no pooling` = case(
      function() discs(runif(2, 0.2, 0.8), rbeta(2, 4, 3)), a_disc, lambda_prior, pooling = "none"
    ),
    `related discs` = case(
      function() discs(rlnorm(2, log(runif(1, 0.2, 0.8)), rgamma(1, 2, 6)), rbeta(1, 4, 3)),
      a_disc, lambda_prior, pooling = "hierarchical"
    ),
    `related softcores` = case(
      function() {
        draw <- function() c(runif(1, 0, 0.4), rlnorm(2, log(runif(1, 0.1, 0.7)), rgamma(1, 2, 6)))
        ends <- until_valid(draw, function(x) all(x[1] < x[-1]))
        lapply(ends[-1], function(radius_max) {
          with_intensity(deletes = survivor_disc, radii = function(n) runif(n, ends[1], radius_max))
        })
      },
      softcore(prior_uniform(0, 0.4), prior_uniform(0.1, 0.7)), lambda_prior,
      pooling = "hierarchical"
    ),
    `shared coefficients` = case(
      function() {
        b <- rnorm(2, 0.4, 0.3)
        of_pattern <- function(dose, deviation, slope, radius) {
          intensity <- function(at, type) exp(b[1] + b[2] * dose + deviation + slope * at[, 1])
          list(intensity = intensity, deletes = plain_disc(radius, 0.7))
        }
        radii <- rlnorm(2, log(runif(1, 0.2, 0.8)), 0.2)
        Map(of_pattern, c(-1, 1), rnorm(2, 0, rgamma(1, 3, 10)), rnorm(2, 0.4, 0.3), radii)
      },
      probabilistic(prior_uniform(0.2, 0.8), 0.7),
      loglinear(prior_normal(0.4, 0.3), intercept_sd = prior_gamma(3, 10)),
      pooling = "hierarchical", radius_sdlog = 0.2, trend = ~ dose + x
    )
  )
}

# The package's estimate of a case's log marginal likelihood, to the standard error `se`; the plain
# estimate from a number of `draws`; and the standard error of their difference.
marginal_and_plain <- function(case, draws, se) {
  plain <- withr::with_seed(1, replicate(draws, case$plain()))
  marginal <- marginal_likelihood(case$fit(), seed = 1, se = se)
  error <- sqrt(marginal$se^2 + var(plain) / mean(plain)^2 / draws)
  c(package = marginal$log, plain = log(mean(plain)), error = error)
}

# Pairs of models on one window. Each model has the `arguments` of a fit, and a function to `draw` a
# pattern from its prior with the tests' own simulator.
rival_models <- function(window = spatstat.geom::owin(c(0, 5), c(0, 4))) {
  lambda_prior <- prior_gamma(8, 5)
  model <- function(truth, ..., margin = 0) {
    draw <- function() {
      simulate_plainly(c(lambda = rgamma(1, 8, 5), truth()), window, margin = margin)$X
    }
    list(arguments = list(..., intensity = lambda_prior), draw = draw)
  }
  disc <- function(...) {
    truth <- function() list(radius = runif(1, 0.2, 1), prob = rbeta(1, 2, 2))
    model(truth, probabilistic(prior_uniform(0.2, 1), prior_beta(2, 2)), ...)
  }
  bell <- function(...) {
    truth <- function() {
      list(radius = runif(1, 0.1, 0.5), shape = function(x) exp(-x^2 / 2) * (x < 4))
    }
    model(truth, probabilistic(prior_uniform(0.1, 0.5), 1, "gaussian"), ...)
  }
  soft <- function() list(radius_min = 0, radius_max = runif(1, 0.2, 1.2))
  # Two types, which delete each other with the probability `prob`. `between` is the matching
  # repulsion to fit.
  typed <- function(prob, between) {
    draw <- function() {
      unlike_radius <- runif(1, 0.2, 1)
      kernel <- function(older, type) {
        list(
          radius = ifelse(older$type == type, 0.6, unlike_radius),
          prob = ifelse(older$type == type, 0.8, prob)
        )
      }
      events <- simulate_marked_plainly(rgamma(2, 8, 5), kernel, window)
      spatstat.geom::ppp(events$x, events$y, window = window, marks = events$type)
    }
    list(arguments = list(multitype(probabilistic(0.6, 0.8), between), lambda_prior), draw = draw)
  }
  list(
    `a disc, or none` = list(disc(), model(function() list(radius = 0), NULL)),
    `a disc, or uniform radii` = list(disc(), model(soft, softcore(0, prior_uniform(0.2, 1.2)))),
    `a disc, or a Gaussian shape, with an open edge` = list(
      disc(edge = "open", band = 1.5, margin = 1.5), bell(edge = "open", band = 1.5, margin = 1.5)
    ),
    `types that repel each other, or do not` = list(
      typed(0.5, probabilistic(prior_uniform(0.2, 1), 0.5)), typed(0, NULL)
    )
  )
}

# Simulates patterns from the two `rivals` in turn. Returns a row for each pattern, with whether the
# first model made it and the posterior probability of that, from equal prior odds.
model_probabilities <- function(rivals, replicates) {
  of_seed <- function(seed) {
    X <- withr::with_seed(seed, rivals[[1 + seed %% 2]]$draw())
    log_marginal <- function(model) {
      settings <- list(chains = 2, iter = 60, warmup = 30, seed = seed)
      fit <- suppressMessages(
        suppressWarnings(do.call(matern3, c(list(X), model$arguments, settings)))
      )
      marginal_likelihood(fit, seed = seed, se = 0.2)$log
    }
    c(is_first = 1 - seed %% 2, probability = plogis(-diff(vapply(rivals, log_marginal, 0))))
  }
  cores <- if (.Platform$OS.type == "unix") 2 else 1
  t(
    vapply(
      parallel::mclapply(seq_len(replicates), of_seed, mc.cores = cores), identity,
      c(is_first = 0, probability = 0)
    )
  )
}

# The number of patterns to simulate, which is smaller for the costly open edge.
rival_replicates <- function(rivals) if (is.null(rivals[[1]]$arguments$edge)) 200 else 60

# Score tests that the intercept is 0 and the slope 1 in a logistic regression of the true model on
# the log Bayes factor. `results` is from `model_probabilities()`. If the probabilities are
# calibrated, both scores are about standard normal.
probability_scores <- function(results) {
  p <- results[, "probability"]
  terms <- cbind(intercept = 1, slope = pmin(pmax(qlogis(p), -5), 5))
  colSums(terms * (results[, "is_first"] - p)) / sqrt(colSums(terms^2 * p * (1 - p)))
}
