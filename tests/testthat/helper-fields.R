# Calibration scenarios for a field `gp()` and groups `(1 | g)` in the log intensity. The true field
# is drawn exactly on a fine grid, by the Cholesky factor of its covariance, with no basis.

# A correlation matrix from the LKJ(1) law, which is uniform on those that are positive definite.
plain_correlation <- function(count) {
  draw <- function() {
    upper <- matrix(runif(count^2, -1, 1), count) * upper.tri(diag(count))
    diag(count) + upper + t(upper)
  }
  until_valid(draw, function(correlation) min(eigen(correlation, TRUE, TRUE)$values) > 0)
}

# The nodes of a grid over a box, as the rows of a matrix, and the node that is `nearest` to
# locations.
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

# A field's `term` in a formula, and its `draw` from the prior for some types. A draw has the
# `truth` by column, and a function that gives new `values` at some nodes, with a column for each
# type.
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

# A study's `table`, with a row for each pattern; the `terms` of its formula; and the label of each
# pattern's level in each of its `groups`. It has some `rows` of a design of twelve patterns.
plain_study <- function(kind, rows = 1:12) {
  table <- data.frame(
    patient = rep(c(11, 12, 13), each = 4), slide = rep(c("p", "p", "q", "q"), 3),
    dose = rep(c(-1, 0, 1), each = 4)
  )[rows, ]
  groups <- switch(kind,
    crossed = as.list(table[c("patient", "slide")]),
    single = as.list(table["patient"]),
    nested = list(
      patient = table$patient, `patient:slide` = paste0(table$patient, ":", table$slide)
    )
  )
  bars <- switch(kind,
    crossed = c("(1 | patient)", "(1 | slide)"),
    single = "(1 | patient)",
    nested = "(1 | patient/slide)"
  )
  list(table = table, terms = c("dose", bars), groups = groups)
}

# The keys of columns that have any `labels` of types, and then `indices`, with the types in turn.
type_keys <- function(labels, indices) {
  has_both <- !is.null(labels) && !is.null(indices)
  if (has_both) outer(labels, indices, paste, sep = ",") else c(labels, indices)
}

# A draw of the log intensity's `levels`, with a row for each type and a column for each pattern,
# and their `truth` by column. Without a `study`, each pattern has an intercept of its own.
draw_log_levels <- function(centre, labels, patterns, study, is_tiered) {
  count <- max(1, length(labels))
  keys <- type_keys(labels, if (is.null(study) && patterns > 1) seq_len(patterns))
  intercepts <- rnorm(max(1, length(keys)), centre, 0.3)
  truth <- all_named(list(`(Intercept)` = intercepts), keys)
  levels <- matrix(intercepts, count, patterns)
  if (!is.null(study)) {
    slopes <- rnorm(count, 0, 0.3)
    truth <- c(truth, all_named(list(dose = slopes), labels))
    levels <- levels + slopes %o% study$table$dose
  }
  groups <- c(study$groups, if (is_tiered) list(intercept = seq_len(patterns)))
  for (name in names(groups)) {
    distinct <- unique(groups[[name]])
    sd <- rgamma(count, 4, 10)
    deviations <- matrix(rnorm(count * length(distinct), 0, sd), count)
    levels <- levels + deviations[, match(groups[[name]], distinct), drop = FALSE]
    truth <- c(
      truth, all_named(setNames(list(sd), paste0(name, "_sd")), labels),
      named(paste0(name, "_deviation"), type_keys(labels, distinct), deviations)
    )
  }
  list(levels = levels, truth = truth)
}

# A repulsion for these scenarios has a `prior`, and a `draw` that gives its `truth` by column and
# the `kernel` of the pattern at each position, for `simulate_marked_plainly()`.
untyped_kernel <- function(repulsion) {
  draw <- function(patterns) {
    truth <- repulsion$draw()
    kernel <- function(older, type) {
      # Each event's `size` is uniform on (0.5, 1.5), and gives it a softcore's radius.
      radius <- truth[["radius"]] %||% qunif(older$size - 0.5, truth$radius_min, truth$radius_max)
      c(list(radius = radius, prob = truth$prob %||% 1), shape = truth$kernel)
    }
    list(truth = truth, kernel = function(position) kernel)
  }
  list(prior = repulsion$prior, draw = draw)
}

no_kernel <- function() untyped_kernel(list(draw = function() list(radius = 1, prob = 0)))

typed_kernel <- function(count) {
  draw <- function(patterns) {
    drawn <- draw_pairs(count, "pooled", is_hard = TRUE)
    list(truth = drawn$truth, kernel = function(position) pair_kernel(drawn))
  }
  list(prior = typed_repulsion("pooled", 1), draw = draw, labels = letters[seq_len(count)])
}

tiered_kernel <- function() {
  draw <- function(patterns) {
    truth <- list(radius_meanlog = log(runif(1, 0.2, 0.6)), radius_sdlog = rgamma(1, 6, 30))
    radii <- rlnorm(patterns, truth$radius_meanlog, truth$radius_sdlog)
    kernel <- function(position) function(older, type) list(radius = radii[position], prob = 1)
    list(truth = c(truth, by_pattern("radius", radii)), kernel = kernel)
  }
  settings <- list(pooling = "hierarchical", radius_sdlog = prior_gamma(6, 30))
  list(prior = hardcore(prior_uniform(0.2, 0.6)), draw = draw, settings = settings)
}

# The radius is `~ dose + (1 | patient/slide)`, for the patterns of a nested `plain_study()`.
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
    radii <- exp(truth[[1]] + truth[[2]] * study$table$dose)
    for (name in names(study$groups)) {
      levels <- as.character(study$groups[[name]])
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

# The survivors of one pattern, with the log intensity of the first type at `probe_location`.
# `levels` has one for each type, and `fields` a column for each at the nodes of the `grid`. Any
# `slope` is that of `wave_covariate()`, which comes with the offset `-y / 10`. `...` is for the
# simulator.
simulate_cox <- function(levels, fields, grid, slope, kernel, window, ...) {
  log_intensity <- function(events) {
    locations <- do.call(cbind, events[c("x", "y")[seq_len(ncol(grid$nodes))]])
    trend <- if (is.null(slope)) 0 else slope * wave_covariate(events$x, events$y) - events$y / 10
    levels[events$type] + fields[cbind(grid$nearest(locations), events$type)] + trend
  }
  bounds <- levels + apply(fields, 2, max) + sum(abs(slope %||% 0))
  shape <- function(events) exp(log_intensity(events) - bounds[events$type])
  X <- simulate_marked_plainly(exp(bounds), kernel, window, shape, ...)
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

# `field` is from `plain_field()`, and `study` from `plain_study()`. The intercept's prior is round
# `centre`. With a `margin` the edge is open, and with `errors` the record is imperfect. Locations
# are recorded to any step of `rounding`.
make_cox <- function(repulsion, field = plain_field(),
                     window = spatstat.geom::owin(c(0, 5), c(0, 4)), centre = 1, study = NULL,
                     patterns = NROW(study$table %||% 1), covariate = FALSE, margin = 0,
                     train = FALSE, errors = FALSE, rounding = 0) {
  labels <- repulsion$labels
  is_tiered <- !is.null(repulsion$settings)
  grid <- field_grid(plain_frame(window) + c(-margin, margin))
  columns <- c("x", "y"[ncol(grid$nodes) > 1], "type"[!is.null(labels)])
  terms <- c(study$terms, if (covariate) c("Z", "offset(-y / 10)"), field$term)
  priors <- cox_priors(centre, covariate, study)
  observation <- imperfect(
    sd = prior_gamma(4, 80), detection = prior_beta(8, 2), spurious = prior_gamma(3, 15)
  )
  settings <- c(
    list(repulsion$prior, loglinear(priors, intercept_sd = if (is_tiered) prior_gamma(4, 10))),
    list(window = window), repulsion$settings, if (!is.null(study)) list(data = study$table),
    if (margin > 0) list(edge = "open", band = margin), if (train) list(times = "position"),
    if (errors) list(observation = observation),
    if (rounding > 0) list(observation = imperfect(rounding))
  )
  function() {
    kernels <- repulsion$draw(patterns)
    drawn <- draw_log_levels(centre, labels, patterns, study, is_tiered)
    process <- if (!is.null(field)) field$draw(labels)
    slope <- if (covariate) rnorm(1, 0, 0.4)
    made <- lapply(seq_len(patterns), function(k) {
      fields <- matrix(0, nrow(grid$nodes), nrow(drawn$levels))
      if (!is.null(field)) fields <- process$values(grid$nodes)
      simulate_cox(drawn$levels[, k], fields, grid, slope, kernels$kernel(k), window, margin, train)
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
      faults <- list(
        location_sd = rgamma(1, 4, 80), detection = rbeta(1, 8, 2), spurious = rgamma(1, 3, 15)
      )
      records <- record_plainly(X[[1]], faults, window, 0)
      counts <- list(n_missed = attr(records, "n_missed"), n_spurious = sum(records$is_spurious))
      truth <- c(truth, faults, counts)
      X <- list(records[columns])
    }
    variables <- list2env(list(X = if (patterns > 1) X else X[[1]], Z = wave_covariate))
    list(
      arguments = c(reformulate(terms, "X", env = variables), settings), truth = truth,
      probe = exp(attr(made[[1]], "probe"))
    )
  }
}

# Three rounded patterns of two patients, with groups in the intensity and in the radius.
make_rounded_study <- function(field, study = plain_study("nested", c(1, 3, 5))) {
  window <- spatstat.geom::square(2)
  make <- make_cox(grouped_kernel(study), field, window, 0.9, study, rounding = 0.25)
  function() {
    made <- make()
    if (min(vapply(environment(made$arguments[[1]])$X, nrow, 0)) > 0) made
  }
}

field_scenarios <- function(of = lapply(all_repulsions(), untyped_kernel), line = plain_box(16),
                            square = spatstat.geom::square(3), small = spatstat.geom::square(2)) {
  auto <- function(thin, ...) trend_scenario("auto", thin, make_cox(...), 0.2)
  gibbs <- function(thin, ...) trend_scenario("gibbs", thin, make_cox(...), 0.15)
  typed <- function(count, ...) auto(10, typed_kernel(count), plain_field(...), centre = -0.2)
  grouped <- function(repulsion, study, field = NULL, ...) {
    auto(8, repulsion, field, small, study = study, ...)
  }
  four <- plain_study("nested", c(1, 3, 5, 7))
  list(
    `a field with no repulsion` = auto(8, no_kernel()),
    `a field, a covariate and an offset` = auto(10, of$probabilistic, covariate = TRUE),
    `a field` = gibbs(60, of$probabilistic, window = square),
    `a field in a polygon` = auto(
      10, of$softcore, plain_field("squared_exponential"), holed_polygon()
    ),
    `a field with an open edge` = auto(10, of$hardcore, window = square, margin = 1),
    `a field with a Gaussian shape` = auto(10, of$gaussian, plain_field("matern52")),
    `a field with an imperfect record` = auto(30, of$probabilistic, window = square, errors = TRUE),
    `a field on a line` = auto(10, of$probabilistic, window = line),
    `a field in a train` = auto(8, of$probabilistic, window = line, train = TRUE),
    `three correlated fields` = typed(3),
    `independent fields` = typed(2, types = "independent"),
    `a field that types share` = typed(2, types = "shared"),
    `fields of three patterns` = auto(10, of$hardcore, window = square, patterns = 3),
    `nested groups` = grouped(of$probabilistic, plain_study("nested"), centre = 0.5),
    `nested groups` = gibbs(40, of$hardcore, NULL, small, 0.5, four),
    `crossed groups` = grouped(no_kernel(), plain_study("crossed")),
    `groups with hierarchical pooling` = grouped(
      tiered_kernel(), plain_study("single"), centre = 0.5
    ),
    `groups with types` = grouped(typed_kernel(2), four, centre = 0),
    `groups with a field` = grouped(of$hardcore, four, plain_field()),
    `a large rounded study` = c(
      trend_scenario("auto", 6, make_rounded_study(NULL), 0.2), list(thresholds = list(points = 3))
    )
  )
}

# Eight patients, of whom four are `treated` to no effect, with some images of each. Patients
# differ in their log intensity with standard deviation 0.4. Returns the patterns `X`, and their
# `table`.
simulate_trial <- function(radius, images = 3, lambda = 2, window = spatstat.geom::square(4)) {
  patient <- rep(1:8, each = images)
  levels <- lambda * exp(rnorm(8, 0, 0.4))[patient]
  observe <- function(lambda) simulate_plainly(list(lambda = lambda, radius = radius), window)$X
  list(X = lapply(levels, observe), table = data.frame(patient, treated = as.double(patient > 4)))
}

# Whether the 90% interval of the treatment's effect covers zero, under the default priors, in a
# row for each of some trials. The columns are for fits `with` the term `(1 | patient)`, and
# `without` it.
trial_coverage <- function(seeds) {
  local_internal("report_on_patterns", identity)
  formulas <- c(with = X ~ treated + (1 | patient), without = X ~ treated)
  of_trial <- function(seed) {
    trial <- withr::with_seed(seed, simulate_trial(0.3, images = 2))
    covers <- function(formula) {
      environment(formula) <- list2env(trial)
      fit <- matern3(
        formula, hardcore(), data = trial$table, chains = 1, iter = 300, warmup = 100, seed = seed
      )
      prod(confint(fit, "treated", 0.9)) < 0
    }
    vapply(formulas, covers, NA)
  }
  do.call(rbind, parallel::mclapply(seeds, of_trial, mc.cores = getOption("mc.cores", 2)))
}

# Estimates from a log-Gaussian Cox process with the slope 0.5 in `wave_covariate()` and a field of
# standard deviation `sd`, by `matern3()` and by `kppm()`: the slope, its standard error, and the
# field's covariance at the distance 0.5. `kppm()` fits an exponential covariance.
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
