# Calibration scenarios for more than four types, and for additive pairs. In those each type has a
# radius, and a pair's radius is the mean of its two types' radii. Simulation-based calibration
# draws parameters from the prior, simulates data from them, and checks that each true value is
# uniform in rank among the posterior draws.
#
# A `truth` is a list of true values that are named as the fit's columns. `named()` and
# `all_named()` make such names, as in "radius[a]". Names with "plain" belong to the tests' own
# simulator, which shares no code with the package. A kernel of the simulator is a function of the
# `older` survivors and of a newborn's `type`, which gives each survivor's radius and its
# probability `prob` of deleting the newborn.

# The simulator's kernel for additive pairs with some `radii`, one for each type. `shared` has the
# other parameters, which all pairs share, and `prob` is 1 if it lacks that. `factor` is a function
# of the older survivors that multiplies the radius of every pair.
additive_kernel_plainly <- function(radii, shared, factor = function(older) 1) {
  function(older, type) {
    radius <- factor(older) * (radii[older$type] + radii[type]) / 2
    others <- shared[intersect(names(shared), c("prob", "core", "decay", "last"))]
    c(list(radius = radius), others, shape = shared$shape, list(prob = 1))
  }
}

# A repulsion of `count` additive types, for `make_together()`. It has the `prior` to fit, the names
# of the `types`, the `mark` that holds them, and a function to `draw` the `truth` and the `kernel`.
# `one_type` is the repulsion of a single type, with a `prior` and a function to `draw` its
# parameters.
additive_types <- function(count, one_type = shape_repulsion()) {
  types <- letters[seq_len(count)]
  draw <- function() {
    radii <- replicate(count, one_type$draw()$radius)
    shared <- one_type$draw()
    list(
      truth = c(named("radius", types, radii), Filter(is.numeric, shared)),
      kernel = additive_kernel_plainly(radii, shared)
    )
  }
  list(
    prior = multitype(one_type$prior, pairs = "additive"), types = types, mark = "type", draw = draw
  )
}

# A repulsion like that of `additive_types()`, whose `pairs` are "directed", "symmetric" or
# "pooled", as in `multitype()`. If it `is_hard`, deletion within the radius is certain.
paired_types <- function(count, pairs, is_hard = FALSE) {
  draw <- function() {
    drawn <- draw_pairs(count, pairs, is_hard)
    list(truth = drawn$truth, kernel = pair_kernel(drawn))
  }
  prior <- typed_repulsion(pairs, if (is_hard) 1 else prior_beta(3, 1.5))
  list(prior = prior, types = letters[seq_len(count)], mark = "type", draw = draw)
}

# Converts such a repulsion to the form that `make_cox()` takes, which has a kernel for the pattern
# at each `position` in a study. Here all patterns have the same one.
for_cox <- function(repulsion) {
  draw <- function(patterns) {
    drawn <- repulsion$draw()
    list(truth = drawn$truth, kernel = function(position) drawn$kernel)
  }
  list(prior = repulsion$prior, draw = draw, labels = repulsion$types)
}

# Returns a function that simulates three additive types in some `rows` of `grouped_design`, a data
# frame of images with their patients. It gives the `arguments` of `matern3()` and the `truth`, or
# NULL, to be called again, if a pattern is empty. If the kernels `have_formula`, the log radius is
# `~ treated + (1 | patient)` and the logit of `prob` is `~ (1 | patient)`. Hierarchical `pooling`
# adds a deviation for each pattern to the log radii.
make_additive_study <- function(pooling, have_formula, window = spatstat.geom::square(2),
                                rows = c(1, 2, 4)) {
  design <- grouped_design[rows, ]
  is_hierarchical <- pooling == "hierarchical"
  within <- probabilistic(prior_lognormal(-0.5, 0.3), prior_beta(4, 1.5))
  if (have_formula) {
    priors <- list(
      `(Intercept)` = prior_normal(-0.5, 0.3), treated = prior_normal(0, 0.3),
      patient_sd = prior_gamma(4, 16)
    )
    within <- probabilistic(
      varying(~ treated + (1 | patient), priors),
      varying(~ (1 | patient), list(patient_sd = prior_gamma(4, 5)))
    )
  }
  function() {
    radii <- rlnorm(3, -0.5, 0.3)
    truth <- list(
      prob = rbeta(1, 4, 1.5), `prob:(Intercept)` = qlogis(runif(1)),
      `radius:treated` = rnorm(1, 0, 0.3), radius_sdlog = rgamma(1, 4, 20)
    )
    # The patients' random intercepts. 16 and 5 are the rates of the gamma priors on their sd.
    of_radius <- draw_deviations_plainly("radius:patient", unique(design$patient), 16)
    of_prob <- draw_deviations_plainly("prob:patient", unique(design$patient), 5)
    deviations <- rnorm(length(rows), 0, truth$radius_sdlog)
    predictor <- truth$`radius:treated` * design$treated + of_radius$values[design$patient]
    factors <- exp(is_hierarchical * deviations + have_formula * predictor)
    probs <- plogis(truth$`prob:(Intercept)` + of_prob$values[design$patient])
    lambda <- matrix(rgamma(3 * length(rows), 8, 8), 3)
    X <- lapply(seq_along(rows), function(k) {
      shared <- list(prob = if (have_formula) probs[[k]] else truth$prob)
      kernel <- additive_kernel_plainly(radii, shared, function(older) factors[[k]])
      simulate_marked_plainly(lambda[, k], kernel, window)
    })
    if (min(vapply(X, nrow, 0)) == 0) {
      return(NULL)
    }
    by_subpattern <- list(lambda = lambda, n_thinned = sapply(X, attr, "n_thinned"))
    list(
      arguments = list(
        lapply(X, `[`, c("x", "y", "type")), multitype(within, pairs = "additive"),
        prior_gamma(8, 8), window = window, data = if (have_formula) design, pooling = pooling,
        radius_sdlog = if (is_hierarchical) prior_gamma(4, 20)
      ),
      truth = c(
        truth, named("radius", letters[1:3], radii), of_radius$truth, of_prob$truth,
        named("radius_deviation", seq_along(rows), deviations),
        all_named(by_subpattern, type_keys(letters[1:3], seq_along(rows)))
      )
    )
  }
}

# Each scenario has a sampler, the number of iterations between kept draws (`thin`), a function that
# simulates data, and the `fraction` of the long run's replicates that it gets. `make_together()`
# gives that function for one pattern, and `make_cox()` for one with a Gaussian field in its log
# intensity, whose intercept here has the prior mean -0.2. With a `margin`, the process extends that
# far beyond the window. `plain_box()` is a box with the given sides. A train is a pattern on a line
# whose events are born from left to right.
many_type_scenarios <- function(repulsions = all_repulsions(), line = plain_box(8)) {
  case <- function(thin, make, fraction = 0.2) model_scenario("auto", thin, make, fraction)
  additive <- function(thin, ..., kernel = shape_repulsion()) {
    case(thin, make_together(additive_types(3, kernel), ...))
  }
  paired <- function(thin, count, pairs, ...) {
    case(thin, make_together(paired_types(count, pairs), ...))
  }
  list(
    `additive pairs` = case(10, make_together(additive_types(3)), 0.5),
    `additive pairs` = model_scenario("gibbs", 30, make_together(additive_types(3)), 0.2),
    `eight additive types` = case(10, make_together(additive_types(8))),
    `additive pairs, a trend` = additive(10, trend = TRUE),
    `additive pairs, a field` = case(
      15, make_cox(for_cox(additive_types(3)), plain_field(), spatstat.geom::square(3), -0.2)
    ),
    # The latent survivors outside the window constrain the radii, whose autocorrelation time is
    # then about 60 iterations.
    `additive pairs, open edge` = additive(100, margin = 1.2),
    `additive pairs, in a polygon` = additive(10, window = holed_polygon()),
    `additive pairs, a hierarchy` = case(15, make_additive_study("hierarchical", FALSE)),
    `additive pairs, formulas with groups` = case(15, make_additive_study("shared", TRUE)),
    `additive pairs, groups and a hierarchy` = case(15, make_additive_study("hierarchical", TRUE)),
    `additive hard cores` = additive(15, kernel = repulsions$hardcore),
    `additive pairs, a Gaussian shape` = additive(10, kernel = shape_repulsion("gaussian")),
    `additive pairs, an estimated shape` = additive(15, kernel = shape_repulsion("estimated")),
    `additive pairs, a core` = additive(15, kernel = shape_repulsion(core = TRUE)),
    `additive pairs, decay` = additive(15, kernel = shape_repulsion(decay = TRUE)),
    `additive pairs, observed times` = additive(10, is_timed = TRUE),
    `additive pairs, rounding` = additive(15, rounding = 0.2),
    `additive pairs, a location error` = additive(25, is_displaced = TRUE),
    `additive pairs on a line` = additive(10, window = line),
    `additive pairs in space` = additive(10, window = plain_box(2.5, 2, 2)),
    `additive pairs in a train` = additive(10, window = line, train = TRUE),
    `additive pairs in a renewal train` = additive(
      10, kernel = shape_repulsion(memory = "last"), window = line, train = TRUE
    ),
    `six pooled types` = paired(10, 6, "pooled"),
    `five pooled types, open edge` = paired(100, 5, "pooled", margin = 1.2),
    `five pooled hard cores` = case(15, make_together(paired_types(5, "pooled", is_hard = TRUE))),
    `five symmetric types` = paired(10, 5, "symmetric"),
    `five directed types` = paired(10, 5, "directed")
  )
}
