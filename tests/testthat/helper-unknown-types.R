# Calibration scenarios for types that were not recorded. Most hide the types in the data of a
# scenario that has them all.

# Changes the data frames of points among a fit's `arguments`, and gives its `multitype()` more
# `...`.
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

given_points <- function(arguments) {
  if (inherits(arguments[[1]], "formula")) environment(arguments[[1]])$X else arguments[[1]]
}

# What a scenario has `made`, with the true `types` and the `points` of its first pattern. The types
# are no longer data, so the birth times cannot be weighted by them.
with_true_types <- function(made) {
  X <- given_points(made$arguments)
  X <- if (is.data.frame(X)) X else X[[1]]
  made[c("types", "points", "traits", "probe")] <- list(as.integer(X$type), X, X$x, NULL)
  made
}

# Each type is missing with the probability `fraction`.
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

# All types are missing. Their priors must be exchangeable, so that keeping only the draws whose
# `columns` rise is the same as sorting them.
hiding_kinds <- function(make, columns = c("radius[a,a]", "radius[b,b]")) {
  is_sorted <- function(made) !is.null(made) && !is.unsorted(unlist(made$truth[columns]))
  function() {
    made <- with_true_types(until_valid(make, is_sorted))
    drop_types <- function(X) X[names(X) != "type"]
    made$arguments <- with_changed_types(made$arguments, drop_types, kinds = length(columns))
    for (kind in seq_along(columns)) {
      key <- paste0("(?<=[[,])", letters[kind], "(?=[],])")
      names(made$truth) <- gsub(key, kind, names(made$truth), perl = TRUE)
    }
    if (nrow(made$points) > 0) made
  }
}

# The count of the first type, its first moment, and the closeness of like points.
type_summaries <- function(types, points) {
  closeness <- exp(-as.matrix(dist(points[names(points) %in% c("x", "y", "z")]))^2)
  c(
    `first type` = sum(types == 1), `its places` = sum(points$x[types == 1]),
    `like pairs` = sum(closeness[outer(types, types, "==")])
  )
}

# The types of the first pattern's points, with an element for each draw.
type_draws_of <- function(fit) {
  details <- attr(fit, "matern3")
  fitted <- matern3:::fitted_pattern_at(details, 1)
  states <- matern3:::pattern_snapshots(fit, details, fitted)
  lapply(states, matern3:::sampled_types, details, fitted)
}

# Two types with directed pairs, behind a record with all four errors or in a `train`. With
# `is_renewal`, a shadow ends at the next event of its type.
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
    faults <- if (errors) {
      list(location_sd = rgamma(1, 4, 40), detection = rbeta(1, 8, 2), spurious = rgamma(1, 3, 30))
    }
    records <- record_plainly(true, as.list(faults), window, 0.2 * errors)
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
      truth = c(drawn$truth, faults, all_named(by_type, c("a", "b")))
    )
  }
}

# Two independent types of one prior, for `make_together()`. If they `have_sizes`, the radius is a
# power of the older point's size.
independent_types <- function(is_hard = FALSE, have_sizes = FALSE) {
  one <- if (have_sizes) sized_discs(is_hard) else uniform_discs()
  if (is_hard && !have_sizes) {
    one$prior <- hardcore(prior_uniform(0.4, 0.9))
  }
  draw <- function() {
    each <- list(one$draw(), one$draw())
    kernel <- function(older, type) {
      within <- each[[type]]$kernel(older, type)
      list(radius = within$radius, prob = (older$type == type) * max(is_hard, within$prob))
    }
    truth <- Map(c, each[[1]]$truth, each[[2]]$truth)
    list(truth = all_named(truth, c("a,a", "b,b")), kernel = kernel)
  }
  list(
    prior = multitype(one$prior, NULL), types = c("a", "b"), mark = c("type", one$mark), draw = draw
  )
}

unknown_type_scenarios <- function(small = spatstat.geom::square(2.5), line = plain_box(8)) {
  case <- function(thin, make, fraction = 0.1) trend_scenario("auto", thin, make, fraction)
  typed <- function(pairs, ...) make_typed(pairs, window = small, ...)
  together <- function(repulsion, ...) make_together(repulsion, ..., window = small)
  field <- make_cox(typed_kernel(3), plain_field("squared_exponential"), small, -0.3)
  additive <- paste0("radius[", letters[1:3], "]")
  three <- c("radius[a,a]", "radius[b,b]", "radius[c,c]")
  sized <- independent_types(have_sizes = TRUE)
  bodies <- additive_types(3)
  list(
    `unknown types` = case(10, hiding_types(typed("directed"))),
    `unknown types` = trend_scenario("gibbs", 40, hiding_types(typed("symmetric")), 0.1),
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
