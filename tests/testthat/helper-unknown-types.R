# Calibration scenarios for types that were not recorded. A type is "unknown" if some points lack
# it, and types are "kinds" if no point has one. Simulation-based calibration draws parameters from
# the prior, simulates data from them, and checks that each true value is uniform in rank among the
# posterior draws.
#
# A maker, such as `make`, simulates one data set without the package's code. What it has `made`
# holds the `arguments` of `matern3()` and the `truth`, a list of true values that are named as the
# fit's columns. A maker gives NULL to be called again. Most scenarios here hide the types in the
# data of a maker that has them all.

# Applies `change` to each data frame of points in the first of a fit's `arguments`. The second
# argument is a `multitype()`, which is rebuilt with the further arguments `...`.
with_changed_types <- function(arguments, change, ...) {
  change_all <- function(X) if (is.data.frame(X)) change(X) else lapply(X, change)
  if (inherits(arguments[[1]], "formula")) {
    environment(arguments[[1]]) <- list2env(
      list(X = change_all(given_points(arguments))), parent = environment(arguments[[1]])
    )
  } else {
    arguments[[1]] <- change_all(arguments[[1]])
  }
  parts <- c("within", if (arguments[[2]]$pairs != "additive") "between", "pairs")
  arguments[[2]] <- do.call(multitype, c(unclass(arguments[[2]])[parts], list(...)))
  arguments
}

# The data frame of points, or the list of them, in a fit's arguments. In a formula it is `X`.
given_points <- function(arguments) {
  if (inherits(arguments[[1]], "formula")) environment(arguments[[1]])$X else arguments[[1]]
}

# Adds the true `types` and the `points` of the first pattern to what a maker has `made`. The sum of
# the birth times is also ranked with `weights`. The types are no longer data, so the weights become
# the x coordinates. Any `probe`, the first type's true intensity at one location, is dropped.
with_true_types <- function(made) {
  X <- given_points(made$arguments)
  X <- if (is.data.frame(X)) X else X[[1]]
  made[c("types", "points", "weights", "probe")] <- list(as.integer(X$type), X, X$x, NULL)
  made
}

# A maker like `make`, in which each point's type is missing with the probability `fraction`.
hiding_types <- function(make, fraction = 0.6) {
  hide <- function(X) replace(X, "type", list(replace(X$type, runif(nrow(X)) < fraction, NA)))
  function() {
    made <- with_true_types(until_valid(make, Negate(is.null)))
    made$arguments <- with_changed_types(made$arguments, hide, unknown = "sample")
    X <- given_points(made$arguments)
    types <- if (is.data.frame(X)) X$type else unlist(lapply(X, `[[`, "type"))
    if (!all(is.na(types)) && nrow(made$points) > 0) made
  }
}

# A maker like `make`, in which all types are missing. The fit numbers its kinds by rising radius,
# and `columns` names those radii in the truth. The types' priors must be exchangeable, so that
# keeping only the truths whose radii rise is the same as sorting them.
hiding_kinds <- function(make, columns = c("radius[a,a]", "radius[b,b]")) {
  is_sorted <- function(made) !is.null(made) && !is.unsorted(unlist(made$truth[columns]))
  function() {
    made <- with_true_types(until_valid(make, is_sorted))
    drop_types <- function(X) X[names(X) != "type"]
    made$arguments <- with_changed_types(made$arguments, drop_types, kinds = length(columns))
    # The fit calls the kinds 1, 2 and so on, where the truth has a, b and so on.
    for (kind in seq_along(columns)) {
      key <- paste0("(?<=[[,])", letters[kind], "(?=[],])")
      names(made$truth) <- gsub(key, kind, names(made$truth), perl = TRUE)
    }
    if (nrow(made$points) > 0) made
  }
}

# The summaries of the points' `types` that are ranked: the count of the first type, the sum of its
# x coordinates, and the closeness of points of the same type.
type_summaries <- function(types, points) {
  closeness <- exp(-as.matrix(dist(points[names(points) %in% c("x", "y", "z")]))^2)
  c(
    `first type` = sum(types == 1), `its places` = sum(points$x[types == 1]),
    `like pairs` = sum(closeness[outer(types, types, "==")])
  )
}

# The types of the first pattern's points, with an element for each draw whose latent state the fit
# kept.
type_draws_of <- function(fit) {
  details <- attr(fit, "matern3")
  fitted <- matern3:::fitted_pattern_at(details, 1)
  states <- matern3:::pattern_snapshots(fit, details, fitted)
  lapply(states, matern3:::sampled_types, details, fitted)
}

# Returns a maker of two types, with a kernel for each ordered pair. With `errors`, the data have
# all four errors of observation: rounding, displacement, missed points and spurious points. In a
# `train`, the window is an interval whose events are born from left to right. With `is_renewal`, a
# survivor deletes only until the next survivor of its type.
make_typed_record <- function(window, errors = TRUE, train = FALSE, is_renewal = FALSE) {
  repulsion <- typed_repulsion("directed", memory = if (is_renewal) "last" else "all")
  observation <- if (errors) {
    imperfect(0.2, prior_gamma(4, 40), prior_beta(8, 2), prior_gamma(3, 30))
  }
  function() {
    drawn <- draw_pairs(2, "directed")
    lambda <- rgamma(2, 8, 7)
    kernel <- pair_kernel(drawn, last = is_renewal)
    true <- simulate_marked_plainly(lambda, kernel, window, train = train)
    error_values <- if (errors) {
      list(location_sd = rgamma(1, 4, 40), detection = rbeta(1, 8, 2), spurious = rgamma(1, 3, 30))
    }
    records <- record_plainly(true, as.list(error_values), window, 0.2 * errors)
    count <- function(is_spurious) tabulate(records$type[records$is_spurious == is_spurious], 2)
    by_type <- list(
      lambda = lambda, n_thinned = attr(true, "n_thinned"), n_spurious = count(TRUE),
      n_missed = tabulate(true$type, 2) - count(FALSE)
    )
    list(
      arguments = list(
        records[names(records) %in% c("x", "y", "type")], repulsion, prior_gamma(8, 7),
        window = window, observation = observation, times = if (train) "position"
      ),
      truth = c(drawn$truth, error_values, all_named(by_type, c("a", "b")))
    )
  }
}

# A repulsion of two types that do not delete each other and have the same prior, for
# `make_together()`. It has the `prior` to fit, the `types`, the `mark` columns that it reads, and a
# function to `draw` the `truth` and the simulator's `kernel`. If it `is_hard`, deletion is certain.
# If the types `have_sizes`, the radius is a power of the older point's size.
independent_types <- function(is_hard = FALSE, have_sizes = FALSE) {
  one_type <- if (have_sizes) sized_discs(is_hard) else uniform_discs()
  if (is_hard && !have_sizes) {
    one_type$prior <- hardcore(prior_uniform(0.4, 0.9))
  }
  draw <- function() {
    by_type <- list(one_type$draw(), one_type$draw())
    kernel <- function(older, type) {
      within <- by_type[[type]]$kernel(older, type)
      list(radius = within$radius, prob = (older$type == type) * max(is_hard, within$prob))
    }
    truth <- Map(c, by_type[[1]]$truth, by_type[[2]]$truth)
    list(truth = all_named(truth, c("a,a", "b,b")), kernel = kernel)
  }
  list(
    prior = multitype(one_type$prior, NULL), types = c("a", "b"),
    mark = c("type", one_type$mark), draw = draw
  )
}

# Each scenario has a sampler, the number of iterations between kept draws (`thin`), a maker, and
# the `fraction` of the long run's replicates that it gets. With additive types, a pair's radius is
# the mean of its two types' radii. With a `margin`, the process extends that far beyond the window.
# `plain_box()` is a box with the given sides.
unknown_type_scenarios <- function(small = spatstat.geom::square(2.5), line = plain_box(8)) {
  case <- function(thin, make, fraction = 0.1) model_scenario("auto", thin, make, fraction)
  typed <- function(pairs, ...) make_typed(pairs, window = small, ...)
  together <- function(repulsion, ...) make_together(repulsion, ..., window = small)
  # Three types with Gaussian fields in their log intensities, whose intercepts have the prior mean
  # -0.3.
  field <- make_cox(typed_kernel(3), plain_field("squared_exponential"), small, -0.3)
  additive <- paste0("radius[", letters[1:3], "]")
  three <- c("radius[a,a]", "radius[b,b]", "radius[c,c]")
  sized <- independent_types(have_sizes = TRUE)
  bodies <- additive_types(3)
  list(
    `unknown types` = case(10, hiding_types(typed("directed"))),
    `unknown types` = model_scenario("gibbs", 40, hiding_types(typed("symmetric")), 0.1),
    `unknown types of six` = case(20, hiding_types(together(paired_types(6, "pooled")))),
    `unknown types, sizes` = case(15, hiding_types(together(sized))),
    `unknown types, a basis` = case(15, hiding_types(make_typed_trend("basis", small))),
    `unknown types, a hierarchy` = case(15, hiding_types(make_typed_patterns)),
    `unknown types, observed times` = case(15, hiding_types(typed("directed", timed = TRUE))),
    `unknown types, all four errors` = case(40, hiding_types(make_typed_record(small))),
    `unknown types, a train` = case(20, hiding_types(make_typed_record(line, FALSE, TRUE))),
    `unknown additive types` = case(15, hiding_types(together(bodies))),
    `unknown additive types, rounding` = case(20, hiding_types(together(bodies, rounding = 0.3))),
    # With an open edge the additive radii have autocorrelation times of about 65.
    `unknown additive types, an open edge` = case(
      130, hiding_types(together(bodies, margin = 1.2))
    ),
    `unknown additive types, shared, with groups` = case(
      15, hiding_types(make_additive_study("shared", TRUE))
    ),
    `kinds` = case(15, hiding_kinds(together(independent_types()))),
    `kinds of hard cores` = case(20, hiding_kinds(together(independent_types(TRUE)))),
    `kinds in directed pairs` = case(15, hiding_kinds(typed("directed"))),
    `three additive kinds` = case(20, hiding_kinds(together(bodies), additive)),
    `kinds, a trend` = case(20, hiding_kinds(together(independent_types(), trend = TRUE))),
    `three kinds, correlated fields` = case(20, hiding_kinds(field, three)),
    `kinds, an open edge` = case(20, hiding_kinds(together(independent_types(), margin = 1))),
    `kinds, a hierarchy` = case(20, hiding_kinds(make_typed_patterns)),
    `kinds, rounding` = case(20, hiding_kinds(together(independent_types(TRUE), rounding = 0.3))),
    `kinds in space` = case(20, hiding_kinds(make_typed("pooled", window = plain_box(2, 2, 1.5)))),
    `kinds, all four errors in a renewal train` = case(
      40, hiding_kinds(make_typed_record(line, train = TRUE, is_renewal = TRUE))
    )
  )
}
