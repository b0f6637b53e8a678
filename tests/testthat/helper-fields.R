# Calibration scenarios for a field `gp()`, which is a Gaussian process, and for random intercepts
# `(1 | g)` in the log intensity. Simulation-based calibration draws parameters from the prior,
# simulates data from them, and checks that each true value is uniform in rank among the posterior
# draws. The true field is drawn exactly on a fine grid, by the Cholesky factor of its covariance,
# and not from the basis functions that the package uses.
#
# Names with "plain" belong to the tests' own simulator, which shares no code with the package. A
# `truth` is a list of true values that are named as the fit's columns. `named()`, `all_named()` and
# `by_pattern()` make such names, as in "gp_sd[a]", from the keys that go in the brackets. `labels`
# are the names of the types, or NULL if there are none.

# A correlation matrix from the LKJ(1) law, which is uniform on those that are positive definite.
plain_correlation <- function(count) {
  draw <- function() {
    upper <- matrix(runif(count^2, -1, 1), count) * upper.tri(diag(count))
    diag(count) + upper + t(upper)
  }
  until_valid(draw, function(correlation) min(eigen(correlation, TRUE, TRUE)$values) > 0)
}

# A grid of cells over a box of one or two dimensions, whose `ends` have a column for each axis.
# Returns the centres of the cells as the rows of `nodes`, and a function that gives the index of
# the node `nearest` to each row of a matrix of locations.
field_grid <- function(ends, step = c(0.05, 0.25)[ncol(ends)]) {
  counts <- ceiling(c(diff(ends)) / step)
  steps <- c(diff(ends)) / counts
  cells <- as.matrix(expand.grid(lapply(counts, seq_len)))
  nearest <- function(locations) {
    cells <- floor((t(locations) - ends[1, ]) / steps)
    1 + colSums(cells * cumprod(c(1, counts))[seq_along(counts)])
  }
  list(nodes = t(ends[1, ] + steps * (t(cells) - 0.5)), nearest = nearest)
}

# A field's `term` in a formula, as text, and a function to `draw` its parameters from their prior.
# `types` says how the fields of different types are related. A draw has the `truth`, and a function
# that gives the `values` of a new realisation at some nodes, with a column for each type.
plain_field <- function(covariance = "matern32", types = "correlated") {
  draw <- function(labels) {
    count <- max(1, length(labels))
    sd <- rgamma(count, 6, 9)
    lengthscale <- rlnorm(1, 0.7, 0.25)
    correlation <- plain_correlation(count)
    mixing <- switch(types,
      correlated = chol(correlation), independent = diag(count), shared = matrix(1, 1, count)
    )
    values <- function(nodes) {
      independent <- replicate(nrow(mixing), plain_gp(nodes, 1, lengthscale, covariance))
      independent %*% mixing %*% diag(sd, count)
    }
    truth <- c(all_named(list(gp_sd = sd), labels), gp_lengthscale = lengthscale)
    if (count > 1) {
      truth <- c(truth, named("gp_correlation", type_keys(labels, labels), correlation))
    }
    list(truth = truth, values = values)
  }
  priors <- "sd = prior_gamma(6, 9), lengthscale = prior_lognormal(0.7, 0.25)"
  term <- sprintf("gp(%s, covariance = '%s', types = '%s')", priors, covariance, types)
  list(term = term, draw = draw)
}

# Some `rows` of a study of twelve patterns, from three patients with two slides each. `grouping` is
# "single" for random intercepts of the patients alone, or says whether the slides are "crossed"
# with them or "nested" in them. Returns the `design`, with a row for each pattern; the `terms` of
# the formula; and the label of each pattern's level in each of the `groups`.
plain_study <- function(grouping, rows = 1:12) {
  design <- data.frame(
    patient = rep(c(11, 12, 13), each = 4), slide = rep(c("p", "p", "q", "q"), 3),
    dose = rep(c(-1, 0, 1), each = 4)
  )[rows, ]
  groups <- switch(grouping,
    crossed = as.list(design[c("patient", "slide")]),
    single = as.list(design["patient"]),
    nested = list(
      patient = design$patient, `patient:slide` = paste0(design$patient, ":", design$slide)
    )
  )
  bars <- switch(grouping,
    crossed = c("(1 | patient)", "(1 | slide)"),
    single = "(1 | patient)",
    nested = "(1 | patient/slide)"
  )
  list(design = design, terms = c("dose", bars), groups = groups)
}

# The keys of a parameter that varies by type, by some `indices`, or by both. With both, the type
# varies fastest: "a,1", "b,1", "a,2" and so on.
type_keys <- function(labels, indices) {
  has_both <- !is.null(labels) && !is.null(indices)
  if (has_both) outer(labels, indices, paste, sep = ",") else c(labels, indices)
}

# Draws the part of the log intensity that is constant in space, for a number of `patterns`. Returns
# these `log_baselines`, with a row for each type and a column for each pattern, and the `truth`.
# The intercepts have the prior mean `centre`. Without a `study`, each pattern has an intercept of
# its own. Hierarchical pooling adds a random intercept for each pattern.
draw_log_baselines <- function(centre, labels, patterns, study, is_hierarchical) {
  count <- max(1, length(labels))
  keys <- type_keys(labels, if (is.null(study) && patterns > 1) seq_len(patterns))
  intercepts <- rnorm(max(1, length(keys)), centre, 0.3)
  truth <- all_named(list(`(Intercept)` = intercepts), keys)
  log_baselines <- matrix(intercepts, count, patterns)
  if (!is.null(study)) {
    slopes <- rnorm(count, 0, 0.3)
    truth <- c(truth, all_named(list(dose = slopes), labels))
    log_baselines <- log_baselines + slopes %o% study$design$dose
  }
  groups <- c(study$groups, if (is_hierarchical) list(intercept = seq_len(patterns)))
  for (name in names(groups)) {
    distinct <- unique(groups[[name]])
    sd <- rgamma(count, 4, 10)
    deviations <- matrix(rnorm(count * length(distinct), 0, sd), count)
    log_baselines <- log_baselines + deviations[, match(groups[[name]], distinct), drop = FALSE]
    truth <- c(
      truth, all_named(setNames(list(sd), paste0(name, "_sd")), labels),
      named(paste0(name, "_deviation"), type_keys(labels, distinct), deviations)
    )
  }
  list(log_baselines = log_baselines, truth = truth)
}

# The next five functions give repulsions for `make_cox()`. Each has the `prior` to fit, any
# `labels`, and any further `settings` of `matern3()`. Its `draw` takes the number of patterns, and
# gives the `truth` and a function from a pattern's `position` among them to its `kernel`. A kernel
# of the simulator is a function of the `older` survivors and of a newborn's `type`, which gives
# each survivor's radius and its probability `prob` of deleting the newborn.
#
# This one adapts a repulsion whose `draw` gives just a list of parameters.
untyped_kernel <- function(repulsion) {
  draw <- function(patterns) {
    truth <- repulsion$draw()
    kernel <- function(older, type) {
      # Each event's `size` is uniform on (0.5, 1.5), and gives it a softcore's radius.
      radius <- truth[["radius"]] %||% qunif(older$size - 0.5, truth$radius_min, truth$radius_max)
      c(list(radius = radius, prob = truth$prob %||% 1), shape = truth$shape)
    }
    list(truth = truth, kernel = function(position) kernel)
  }
  list(prior = repulsion$prior, draw = draw)
}

no_kernel <- function() untyped_kernel(list(draw = function() list(radius = 1, prob = 0)))

# Hard cores for `count` types, with a radius within each type and one between all unlike types.
typed_kernel <- function(count) {
  draw <- function(patterns) {
    drawn <- draw_pairs(count, "pooled", is_hard = TRUE)
    list(truth = drawn$truth, kernel = function(position) pair_kernel(drawn))
  }
  list(prior = typed_repulsion("pooled", 1), draw = draw, labels = letters[seq_len(count)])
}

# Hard cores whose radius is log-normal across the patterns.
hierarchical_kernel <- function() {
  draw <- function(patterns) {
    truth <- list(radius_meanlog = log(runif(1, 0.2, 0.6)), radius_sdlog = rgamma(1, 6, 30))
    radii <- rlnorm(patterns, truth$radius_meanlog, truth$radius_sdlog)
    kernel <- function(position) function(older, type) list(radius = radii[position], prob = 1)
    list(truth = c(truth, by_pattern("radius", radii)), kernel = kernel)
  }
  settings <- list(pooling = "hierarchical", radius_sdlog = prior_gamma(6, 30))
  list(prior = hardcore(prior_uniform(0.2, 0.6)), draw = draw, settings = settings)
}

# The log radius is `~ dose + (1 | patient/slide)`, for the patterns of a nested `plain_study()`.
grouped_kernel <- function(study) {
  priors <- list(
    `(Intercept)` = prior_normal(-0.6, 0.2), dose = prior_normal(0, 0.2),
    patient_sd = prior_gamma(4, 20), `patient:slide_sd` = prior_gamma(4, 20)
  )
  draw <- function(patterns) {
    truth <- list(
      `radius:(Intercept)` = rnorm(1, -0.6, 0.2), `radius:dose` = rnorm(1, 0, 0.2),
      prob = rbeta(1, 6, 1.5)
    )
    radii <- exp(truth[[1]] + truth[[2]] * study$design$dose)
    for (name in names(study$groups)) {
      levels <- as.character(study$groups[[name]])
      # The 20 is the rate of the gamma prior on the group's standard deviation.
      drawn <- draw_deviations_plainly(paste0("radius:", name), unique(levels), 20)
      radii <- radii * exp(unname(drawn$values[levels]))
      truth <- c(truth, drawn$truth)
    }
    kernel <- function(position) {
      function(older, type) list(radius = radii[position], prob = truth$prob)
    }
    list(truth = truth, kernel = kernel)
  }
  radius <- varying(~ dose + (1 | patient / slide), priors)
  list(prior = probabilistic(radius, prior_beta(6, 1.5)), draw = draw)
}

wave_covariate <- function(x, y, ...) sin(x + y / 2)

# Simulates the survivors of one pattern, as a data frame. Its attribute `probe` is the log primary
# intensity of the first type at the fixed `probe_location`. `log_baselines` has a value for each
# type, and `fields` a column for each at the nodes of the `grid`. Any `slope` is that of
# `wave_covariate()`, which comes with the offset `-y / 10`. `...` is for the simulator.
simulate_cox <- function(log_baselines, fields, grid, slope, kernel, window, ...) {
  log_intensity <- function(events) {
    locations <- do.call(cbind, events[c("x", "y")[seq_len(ncol(grid$nodes))]])
    trend <- if (is.null(slope)) 0 else slope * wave_covariate(events$x, events$y) - events$y / 10
    log_baselines[events$type] + fields[cbind(grid$nearest(locations), events$type)] + trend
  }
  # The simulator draws events at the rate of this upper bound, and keeps each with the probability
  # that `retention` gives.
  bounds <- log_baselines + apply(fields, 2, max) + sum(abs(slope %||% 0))
  retention <- function(events) exp(log_intensity(events) - bounds[events$type])
  X <- simulate_marked_plainly(exp(bounds), kernel, window, retention, ...)
  structure(X, probe = log_intensity(c(probe_location, type = 1)))
}

# The priors of the log intensity in `make_cox()`.
cox_priors <- function(centre, covariate, study) {
  c(
    list(`(Intercept)` = prior_normal(centre, 0.3)), if (covariate) list(Z = prior_normal(0, 0.4)),
    if (!is.null(study)) list(dose = prior_normal(0, 0.3)),
    lapply(setNames(nm = sprintf("%s_sd", names(study$groups))), function(name) prior_gamma(4, 10))
  )
}

# Returns a function that simulates one data set. That function gives the `arguments` of
# `matern3()`, the `truth`, and as `probe` the true primary intensity at `probe_location`.
# - `field` is from `plain_field()` and `study` from `plain_study()`. Either may be NULL.
# - `centre` is the prior mean of the intercept, and `covariate` adds `wave_covariate()` as Z.
# - With a `margin`, the process extends that far beyond the window, and the fit's edge is open.
# - In a `train`, the window is an interval whose events are born from left to right.
# - With `errors`, points are displaced, missed and spurious.
# - Locations are recorded to any step of `rounding`.
make_cox <- function(repulsion, field = plain_field(),
                     window = spatstat.geom::owin(c(0, 5), c(0, 4)), centre = 1, study = NULL,
                     patterns = NROW(study$design %||% 1), covariate = FALSE, margin = 0,
                     train = FALSE, errors = FALSE, rounding = 0) {
  labels <- repulsion$labels
  is_hierarchical <- !is.null(repulsion$settings)
  grid <- field_grid(plain_frame(window) + c(-margin, margin))
  columns <- c("x", "y"[ncol(grid$nodes) > 1], "type"[!is.null(labels)])
  terms <- c(study$terms, if (covariate) c("Z", "offset(-y / 10)"), field$term)
  priors <- cox_priors(centre, covariate, study)
  observation <- imperfect(
    sd = prior_gamma(4, 80), detection = prior_beta(8, 2), spurious = prior_gamma(3, 15)
  )
  settings <- c(
    list(
      repulsion$prior, loglinear(priors, intercept_sd = if (is_hierarchical) prior_gamma(4, 10))
    ),
    list(window = window), repulsion$settings, if (!is.null(study)) list(data = study$design),
    if (margin > 0) list(edge = "open", band = margin), if (train) list(times = "position"),
    if (errors) list(observation = observation),
    if (rounding > 0) list(observation = imperfect(rounding))
  )
  function() {
    kernels <- repulsion$draw(patterns)
    drawn <- draw_log_baselines(centre, labels, patterns, study, is_hierarchical)
    process <- if (!is.null(field)) field$draw(labels)
    slope <- if (covariate) rnorm(1, 0, 0.4)
    made <- lapply(seq_len(patterns), function(k) {
      fields <- matrix(0, nrow(grid$nodes), nrow(drawn$log_baselines))
      if (!is.null(field)) fields <- process$values(grid$nodes)
      simulate_cox(
        drawn$log_baselines[, k], fields, grid, slope, kernels$kernel(k), window, margin, train
      )
    })
    thinned <- list(n_thinned = c(sapply(made, attr, "n_thinned")))
    truth <- c(
      kernels$truth, drawn$truth, process$truth, Z = slope,
      all_named(thinned, type_keys(labels, if (patterns > 1) seq_len(patterns)))
    )
    X <- lapply(made, `[`, columns)
    if (rounding > 0) {
      X <- lapply(X, function(true) record_plainly(true, list(), window, rounding)[columns])
    }
    if (errors) {
      error_values <- list(
        location_sd = rgamma(1, 4, 80), detection = rbeta(1, 8, 2), spurious = rgamma(1, 3, 15)
      )
      records <- record_plainly(X[[1]], error_values, window, 0)
      counts <- list(n_missed = attr(records, "n_missed"), n_spurious = sum(records$is_spurious))
      truth <- c(truth, error_values, counts)
      X <- list(records[columns])
    }
    variables <- list2env(list(X = if (patterns > 1) X else X[[1]], Z = wave_covariate))
    list(
      arguments = c(reformulate(terms, "X", env = variables), settings), truth = truth,
      probe = exp(attr(made[[1]], "probe"))
    )
  }
}

# Like `make_cox()`, for three rounded patterns of two patients, with groups in the intensity and in
# the radius. The function gives NULL, to be called again, if a pattern is empty.
make_rounded_study <- function(field, study = plain_study("nested", c(1, 3, 5))) {
  window <- spatstat.geom::square(2)
  make <- make_cox(grouped_kernel(study), field, window, 0.9, study, rounding = 0.25)
  function() {
    made <- make()
    if (min(vapply(environment(made$arguments[[1]])$X, nrow, 0)) > 0) made
  }
}

# Each scenario has a sampler, the number of iterations between kept draws (`thin`), a function from
# `make_cox()`, and the fraction of the long run's replicates that it gets. `line` is the interval
# from 0 to 16.
field_scenarios <- function(repulsions = lapply(all_repulsions(), untyped_kernel),
                            line = plain_box(16), square = spatstat.geom::square(3),
                            small = spatstat.geom::square(2)) {
  auto <- function(thin, ...) model_scenario("auto", thin, make_cox(...), 0.2)
  gibbs <- function(thin, ...) model_scenario("gibbs", thin, make_cox(...), 0.15)
  typed <- function(count, ...) auto(10, typed_kernel(count), plain_field(...), centre = -0.2)
  grouped <- function(repulsion, study, field = NULL, ...) {
    auto(8, repulsion, field, small, study = study, ...)
  }
  four <- plain_study("nested", c(1, 3, 5, 7))
  list(
    `a field with no repulsion` = auto(8, no_kernel()),
    `a field, a covariate and an offset` = auto(10, repulsions$probabilistic, covariate = TRUE),
    `a field` = gibbs(60, repulsions$probabilistic, window = square),
    `a field in a polygon` = auto(
      10, repulsions$softcore, plain_field("squared_exponential"), holed_polygon()
    ),
    `a field with an open edge` = auto(10, repulsions$hardcore, window = square, margin = 1),
    `a field with a Gaussian shape` = auto(10, repulsions$gaussian, plain_field("matern52")),
    `a field with an imperfect record` = auto(
      30, repulsions$probabilistic, window = square, errors = TRUE
    ),
    `a field on a line` = auto(10, repulsions$probabilistic, window = line),
    `a field in a train` = auto(8, repulsions$probabilistic, window = line, train = TRUE),
    `three correlated fields` = typed(3),
    `independent fields` = typed(2, types = "independent"),
    `a field that types share` = typed(2, types = "shared"),
    `fields of three patterns` = auto(10, repulsions$hardcore, window = square, patterns = 3),
    `nested groups` = grouped(repulsions$probabilistic, plain_study("nested"), centre = 0.5),
    `nested groups` = gibbs(40, repulsions$hardcore, NULL, small, 0.5, four),
    `crossed groups` = grouped(no_kernel(), plain_study("crossed")),
    `groups with hierarchical pooling` = grouped(
      hierarchical_kernel(), plain_study("single"), centre = 0.5
    ),
    `groups with types` = grouped(typed_kernel(2), four, centre = 0),
    `groups with a field` = grouped(repulsions$hardcore, four, plain_field()),
    # The threshold makes the sampler treat a model of more than three points as large.
    `a large rounded study` = c(
      model_scenario("auto", 6, make_rounded_study(NULL), 0.2), list(thresholds = list(points = 3))
    )
  )
}

# Simulates hardcore patterns of eight patients, of whom four are `treated` to no effect, with a
# number of `images` of each. Patients differ in their log intensity with standard deviation 0.4.
# Returns the patterns `X`, and their `design`.
simulate_trial <- function(radius, images = 3, lambda = 2, window = spatstat.geom::square(4)) {
  patient <- rep(1:8, each = images)
  intensities <- lambda * exp(rnorm(8, 0, 0.4))[patient]
  observe <- function(lambda) simulate_plainly(list(lambda = lambda, radius = radius), window)$X
  list(
    X = lapply(intensities, observe), design = data.frame(patient, treated = as.double(patient > 4))
  )
}

# Whether the 90% interval of the treatment's effect covers zero, under the default priors, in a
# row for each of some trials. The columns are for fits `with` the term `(1 | patient)`, and
# `without` it.
trial_coverage <- function(seeds) {
  # The package's checks for rounding and clustering are switched off, to save time.
  local_internal("report_on_patterns", identity)
  formulas <- c(with = X ~ treated + (1 | patient), without = X ~ treated)
  of_trial <- function(seed) {
    trial <- withr::with_seed(seed, simulate_trial(0.3, images = 2))
    covers <- function(formula) {
      environment(formula) <- list2env(trial)
      fit <- matern3(
        formula, hardcore(), data = trial$design, chains = 1, iter = 300, warmup = 100, seed = seed
      )
      prod(confint(fit, "treated", 0.9)) < 0
    }
    vapply(formulas, covers, NA)
  }
  do.call(rbind, parallel::mclapply(seeds, of_trial, mc.cores = getOption("mc.cores", 2)))
}

# Estimates from a log-Gaussian Cox process with the slope 0.5 in `wave_covariate()` and a field of
# standard deviation `sd`. There is a row for `matern3()` and one for `kppm()`, with the slope, its
# standard error, and the field's covariance at the distance 0.5. `matern3()` fits a Matern 3/2
# covariance, and `kppm()` an exponential one.
cox_estimates <- function(seed, sd, window = spatstat.geom::square(8)) {
  grid <- field_grid(plain_frame(window))
  X <- withr::with_seed(seed, {
    field <- cbind(plain_gp(grid$nodes, sd, 1, "matern32"))
    points <- simulate_cox(2, field, grid, 0.5, no_kernel()$draw(1)$kernel(1), window)
    spatstat.geom::ppp(points$x, points$y, window = window)
  })
  Z <- spatstat.geom::as.im(function(x, y) wave_covariate(x, y), window, dimyx = 64)
  fit <- matern3(X ~ Z + offset(-y / 10) + gp(), NULL, chains = 1, iter = 400, seed = seed)
  draws <- as.data.frame(as.matrix(fit))
  distances <- sqrt(3) * 0.5 / draws$gp_lengthscale
  rival <- spatstat.model::kppm(X, ~ Z + offset(-y / 10), "LGCP", covariates = list(Z = Z))
  rbind(
    matern3 = c(
      slope = mean(draws$Z), error = stats::sd(draws$Z),
      covariance = median(draws$gp_sd^2 * (1 + distances) * exp(-distances))
    ),
    kppm = c(
      coef(rival)[["Z"]], sqrt(vcov(rival)["Z", "Z"]), log(spatstat.model::pcfmodel(rival)(0.5))
    )
  )
}
