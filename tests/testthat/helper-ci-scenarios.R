# The calibration scenarios that always run in continuous integration. Together they reach every
# MCMC update. Simulation-based calibration draws parameters from the prior, simulates data from
# them, and checks that each true value is uniform in rank among the posterior draws.
#
# Each `make_*()` function is a maker, or returns one. A maker simulates one data set with the plain
# simulator, which shares no code with the package. It returns the `arguments` of `matern3()` and
# the `truth`, a list of true values that are named as the fit's columns.
#
# The patterns have about ten points, so some scenarios lower the thresholds at which the samplers
# change their method:
# - beyond `overlaps` discs over a typical point's disc, the sampler simulates auxiliary points and
#   thinned events, and no longer computes the exact areas of the cells into which the discs cut the
#   window;
# - beyond `candidates` simulated events per point, it integrates the thinned events out by exact
#   areas;
# - beyond `points` points, each of several patterns has an exact Metropolis-Hastings step of its
#   own, and a model with location errors leaves its kernels to the local exchange update.

# A maker of two patterns whose log intensities are linear in a dose of 0 or 1. `repulsion` is a
# list of the `prior`, which is the repulsion to fit, and a function to `draw` its parameters from
# that prior. `...` is for `observe_plainly()`, which simulates a pattern and gives the `settings`
# of `matern3()` that say how it was observed.
make_dosed <- function(repulsion, window, ...) {
  priors <- list(`(Intercept)` = prior_normal(0.6, 0.4), dose = prior_normal(0, 0.4))
  function() {
    truth <- c(repulsion$draw(), `(Intercept)` = rnorm(1, 0.6, 0.4), dose = rnorm(1, 0, 0.4))
    made <- lapply(exp(truth$`(Intercept)` + truth$dose * 0:1), function(lambda) {
      observe_plainly(c(truth, lambda = lambda), window, ...)
    })
    X <- lapply(made, `[[`, "X")
    model <- list(X ~ dose, repulsion$prior, loglinear(priors))
    list(
      arguments = c(model, list(data = data.frame(dose = seq_along(X) - 1)), made[[1]]$settings),
      truth = c(truth, by_pattern("n_thinned", sapply(made, `[[`, "n_thinned")))
    )
  }
}

# The maker that `maker(...)` returns, with a process that extends 1 beyond the window. The fit then
# has an open edge, whose `band` of simulated ground outside the window has just that width.
make_banded <- function(maker, ...) {
  make <- maker(..., margin = 1)
  function() modifyList(make(), list(arguments = list(band = 1)))
}

# `repulsions` is a named list of repulsions as for `make_dosed()`, and `line` is the interval from
# 0 to 8. In the names, a train is a pattern on a line whose events are born from left to right; in
# a renewal train only the last survivor deletes. A record is data with errors of observation, of
# which the four are rounding, displacement, missed points and spurious points. Kinds are types that
# were never recorded, a field is a Gaussian process in the log intensity, and a basis is a Gaussian
# process's expansion in basis functions. The handover is the change of method at the thresholds.
ci_scenarios <- function(repulsions = all_repulsions(), square = spatstat.geom::square(2.5),
                         line = plain_box(8)) {
  # A scenario that keeps every `thin`th draw, and ranks among few draws since it `is_quick`. `...`
  # has the thresholds to lower. The 1 is its fraction of the replicates.
  case <- function(make, thin, sampler = "auto", ...) {
    c(model_scenario(sampler, thin, make, 1), list(is_quick = TRUE, thresholds = list(...)))
  }
  # The scenario of `record_scenarios()` with this name, made quick. `...` replaces other elements:
  # `census` is the time between the censuses that bracket each birth.
  record <- function(name, thin, ...) {
    changes <- list(thin = thin, fraction = 1, is_quick = TRUE, ...)
    modifyList(record_scenarios(square, line)[[name]], changes)
  }
  cored <- shape_repulsion(core = TRUE)
  estimated <- shape_repulsion("estimated")
  renewal <- shape_repulsion("estimated", memory = "last")
  hierarchy <- make_hierarchical(
    probabilistic(prior_uniform(0.3, 0.9), prior_beta(3, 2)), "radius",
    function() list(prob = rbeta(1, 3, 2)), count = 2, windows = list(square)
  )
  small <- spatstat.geom::square(2)
  discs <- make_lognormal(repulsions$probabilistic, square)
  smooth <- plain_field("squared_exponential")
  list(
    `discs, by Gibbs sweeps` = case(
      make_lognormal(repulsions$probabilistic, square, sdlog = 0.5), 50, "gibbs"
    ),
    `discs, across the handover` = case(discs, 8, overlaps = 8, candidates = 2),
    `discs with a shared dose` = case(make_dosed(repulsions$probabilistic, small), 4),
    `discs with an image, in a polygon` = case(make_loglinear(repulsions$hardcore), 4),
    `a hard core with an exact Gaussian process` = case(
      make_gp(repulsions$hardcore, "matern32", "exact", square), 10
    ),
    `a hierarchy, with an exact step for each pattern` = case(hierarchy, 4, points = 0),
    `a hierarchy, by Gibbs sweeps` = case(hierarchy, 60, "gibbs"),
    `groups that differ in radius` = case(
      make_groups("hierarchical", window = small), 4, "collapsed"
    ),
    `nested groups in the radius` = case(make_nested(small, rows = c(1, 2, 4)), 3),
    `correlated fields of two types` = case(make_cox(typed_kernel(2), smooth, square, 0), 5),
    `nested groups with a field` = case(
      make_cox(no_kernel(), smooth, small, 0.5, plain_study("nested", c(1, 3, 5))), 4
    ),
    `a large rounded study with a field` = case(make_rounded_study(smooth), 4, points = 3),
    `a softcore, with cells and without` = case(
      make_lognormal(repulsions$softcore, square), 12, overlaps = 6, candidates = 2
    ),
    `a core with an image, with cells and without` = case(
      make_loglinear(cored), 5, "collapsed", overlaps = 12
    ),
    `directed types, with cells and without` = case(
      make_shaped_types(shape_repulsion(), cored, "directed", square, is_wide = TRUE), 10,
      overlaps = 12
    ),
    `types with estimated shapes` = case(
      make_shaped_types(estimated, cored, "symmetric", square), 8
    ),
    `three additive types` = case(make_together(additive_types(3), window = square), 8),
    `five pooled types` = case(make_together(paired_types(5, "pooled"), window = square), 8),
    `two kinds` = case(hiding_kinds(make_together(independent_types(), window = square)), 10),
    `an open edge with sizes` = case(make_together(sized_discs(), margin = 1, window = square), 6),
    `an open edge with a trend` = case(
      make_together(uniform_discs(), margin = 1, trend = TRUE, window = square), 4
    ),
    `an open edge with a basis and normal radii` = case(
      make_banded(make_gp, repulsions$normal, "matern52", "basis", plain_box(4)), 8
    ),
    `crowded discs in space` = case(
      make_lognormal(repulsions$probabilistic, plain_box(1.5, 1.5, 1), meanlog = 2), 8
    ),
    `an estimated shape with a basis` = case(make_gp(estimated, "matern52", "basis", line), 6),
    `an open edge with decay, by exchange` = case(
      make_banded(make_lognormal, repulsions$decay, small, sdlog = 0.5), 10
    ),
    `normal radii in four dimensions, by exchange` = case(
      make_lognormal(repulsions$normal, plain_box(2, 2, 1.5, 1), sdlog = 0.5), 12
    ),
    `softcore trains with a dose` = case(make_dosed(repulsions$softcore, line, train = TRUE), 8),
    `a renewal train with an estimated shape` = case(make_constant(renewal, line, train = TRUE), 4),
    `a record with all four errors, between censuses` = record(
      "all four errors", 15, census = 0.5
    ),
    `the record of a renewal train` = record("all four, a renewal train", 25),
    # This scenario ranks a conditional simulation, with every third draw kept. Of a process on (0,
    # 6), only (0, 3) is seen, and only until the time 0.5. One ranked quantity is the distance from
    # 3.3 to the nearest hidden point.
    `later births, and ground beyond the band` = c(
      conditional_scenario(3, make_hidden(
        uniform_discs(), plain_box(6), plain_box(3), 3.3, margin = 2, band = 1.5, census = 0.5
      )),
      is_quick = TRUE
    )
  )
}
