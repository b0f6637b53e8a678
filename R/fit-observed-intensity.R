# The observed intensity, which is that of the survivors and has no closed form. `predict()`,
# `intensity()` and the residuals use the estimate here.
#
# Primary events are the candidate points, of which the survivors are those not deleted. An event
# survives with a chance that falls with its *crowding*, the expected number of primary events that
# could delete it. `surviving_fraction()` approximates that chance, and a binomial regression on
# simulated events corrects it. The regression adds to the log of the crowding a quadratic in that
# log, a few terms in the draw's parameters of repulsion, and the *rim*, a piecewise linear function
# of the distance to each edge of the window. The rim allows for the lack of events beyond the edge,
# unless the model has such events (`is_open()`). So a few simulated draws serve for all draws.
#
# A kernel gives the probability that a point deletes a later event, by their distance. A kernel's
# reach is the distance beyond which it deletes next to nothing. `fitted` is one pattern `X` of a
# fit, or one type of that pattern, with its `model` and `intensity`. `details` is what a fit holds
# besides its draws, such as its patterns and models. `values` has a row for each draw, and a column
# for each parameter of a pattern. The simulated `events` have their coordinates, the index of their
# `draw`, whether each `survived`, and the number of events that each stands for, as `weight`. A
# pattern `is_homogeneous()` if neither its intensities nor its repulsion vary in space. `summarise`
# reduces a matrix, with a row for each point and a column for each draw, to a value for each point.

# The knots of the rim, in units of the kernel's reach. The rim is zero from the last knot on.
rim_knots <- c(0, 0.1, 0.25, 0.5, 0.75, 0.95, 1.2, 1.5, 2, 2.5, 3)

# The rim's term is rounded to this step, so that many locations can share one calculation.
rim_step <- 0.01

# The approximate fraction of primary events that survive, under a kernel that deletes with
# probability `prob`. It is observed / primary, the ratio of the two intensities, in the solution of
# d(observed) / d(primary) = (1 - area * observed / power)^power. Here area is the integral of the
# kernel, so the crowding is area * primary. The power is 3 / prob: 3 suits hard discs as they fill
# the plane, and the right side tends to an exponential as deletion gets weaker.
surviving_fraction <- function(crowding, prob) {
  power <- 3 / prob
  fraction <- -power / crowding * expm1(log1p(crowding * (1 - 1 / power)) / (1 - power))
  replace(fraction, crowding == 0, 1)
}

# The draws over which a prediction is summarised: at most 400, evenly spaced. Each has its `row`
# among the fit's draws, and the `values` of the parameters.
predicted_draws <- function(fit, details, fitted) {
  pattern_draws(fit, details, fitted, even_index_chooser(400))
}

# For each type of a pattern, a function that summarises the draws of the observed intensity at each
# of some points. If its argument `pixelwise_intensity` is true, a point takes the primary intensity
# of its pixel, as it did in the fit's integral of the intensity.
observed_predictors <- function(fit, details, fitted) {
  lapply(fit_survival(fit, details, fitted), function(survival) {
    function(points, summarise, pixelwise_intensity = FALSE) {
      if (pixelwise_intensity) survival$primary <- survival$pixel_primary
      at_known_locations(survival$fitted, points, function(locations) {
        summarise_observed(survival, locations, summarise)
      })
    }
  })
}

# For each type of a homogeneous pattern, the draws of the mean observed intensity over the window.
mean_observed <- function(fit, details, fitted) {
  lapply(fit_survival(fit, details, fitted), function(survival) {
    # Only the rim varies over the window, and the simulated primary events are a uniform sample of
    # it. A rim of 0 with a tiny weight is added, in case there are no events.
    rims <- c(survival$event_rims, 0)
    weights <- drop(rowsum(c(survival$event_weights, 1e-9), rims, reorder = FALSE))
    locations <- lapply(as.list(window_centre(fitted$X$window)), rep, length(weights))
    colSums(observed_draws(survival, locations, unique(rims)) * weights) / sum(weights)
  })
}

# For each type of a pattern, a `survival`, which is a list of all that gives its observed
# intensity. It has the `fitted` type; the result of `kernel_regressors()`; the results of
# `regress_fates()`, unless there is no repulsion; and three functions of points and of the indices
# of draws. These give matrices of the `primary` intensity, of the same by pixel (`pixel_primary`),
# and of the `crowding`, which also takes the primary intensity.
fit_survival <- function(fit, details, fitted) {
  types <- unname(fitted_types(fitted))
  draws <- predicted_draws(fit, details, types[[1]])
  values <- do.call(rbind, lapply(draws, `[[`, "values"))
  rngs <- lapply(draws, function(draw) post_fit_rng(details, fitted, draw$row))
  primaries <- lapply(types, primary_function, draws, details)
  of_type <- function(type, primary, events) {
    survival <- c(kernel_regressors(type, values), list(
      fitted = type, primary = primary, crowding = crowding_function(type, values, primaries),
      pixel_primary = primary_function(with_pixel_terms(type), draws, details)
    ))
    if (is_poisson(fitted$model$repulsion)) survival else regress_fates(survival, events)
  }
  fates <- if (!is_poisson(fitted$model$repulsion)) simulate_fates(fitted, draws, rngs)
  Map(of_type, types, primaries, fates %||% list(NULL))
}

# What the regression needs of the kernels that delete one type. `prob` has each draw's probability
# of deletion within the type. `reach` is the median of the longest reach. `draw_terms` has a row
# for each draw, with the reach, `prob`, the kernel's influence (about its area over pi, weighted by
# the probability of deletion) and its rate of `decay` with age. Those are given as ranks, scaled to
# (-0.5, 0.5), so that no draw is far from the others.
kernel_regressors <- function(fitted, values) {
  kernel_from <- function(older) kernel_between(fitted$model, older, type_index(fitted))
  apply_generic <- function(kernel, generic, draws = kernel_draws(values, fitted, kernel)) {
    generic(kernel$repulsion, draws)
  }
  kernels <- Filter(length, lapply(seq_len(type_count(fitted$model)), kernel_from))
  reach <- do.call(pmax, lapply(kernels, apply_generic, kernel_reach))
  kernel <- kernel_from(type_index(fitted))
  draws <- kernel_draws(values, fitted, kernel)
  influence <- apply_generic(kernel, kernel_influence, draws)
  # Deletion is certain within the radius `core`. If that does most of the deleting, the points pack
  # like hard discs whatever `prob` is. So `prob` is raised to the core's fraction of the influence.
  in_core <- pmin(1, draws$core^2 / pmax(influence, 1e-300))
  prob <- pmax(draws$prob, in_core, 1e-6)
  centred_ranks <- function(x) (rank(x) - 0.5) / length(x) - 0.5
  list(
    prob = prob, reach = max(stats::median(reach), 1e-300),
    draw_terms = do.call(cbind, lapply(list(reach, prob, influence, draws$decay), centred_ranks))
  )
}

# Fits the regression to the simulated events, and adds it to a survival: the coefficients of the
# `quadratic`, whose variable is held within the `log_range` of the simulated crowding; each draw's
# `shift`, from its `draw_terms`; the rim's `heights` at its knots; and the rim's term and the
# weight of each event.
regress_fates <- function(survival, events) {
  crowding <- event_crowding(survival, events)
  rim <- rim_basis(points_of(events, survival$fitted$X$window), survival)
  survival$log_range <- if (any(crowding > 0)) log(range(crowding[crowding > 0])) else c(0, 0)
  log_crowding <- centred_log_crowding(crowding, survival$log_range)
  terms <- cbind(
    rep(1, length(log_crowding)), log_crowding, log_crowding^2,
    survival$draw_terms[events$draw, , drop = FALSE], rim
  )
  part <- rep(1:3, c(3, ncol(survival$draw_terms), ncol(rim)))
  # Normal penalties steady a term that has few events. Their precisions are 0.1 for the intercept,
  # 4 for the rest of the quadratic and for the draws' terms, and 1 for the rim.
  penalties <- replace(c(4, 4, 1)[part], 1, 0.1)
  slopes <- split(match_survivors(events, terms, crowding, survival$prob, penalties), part)
  c(survival, list(
    quadratic = slopes[[1]], shift = drop(survival$draw_terms %*% slopes[[2]]),
    heights = slopes[[3]], event_rims = rim_term(rim, slopes[[3]]), event_weights = events$weight
  ))
}

# The crowding of each simulated event, in its own draw.
event_crowding <- function(survival, events) {
  fitted <- survival$fitted
  if (length(events$draw) == 0) {
    return(numeric())
  }
  locations <- points_of(events, fitted$X$window)
  chosen <- unique(events$draw)
  column <- match(events$draw, chosen)
  if (is_homogeneous(fitted)) {
    location <- subset_points(locations, 1)
    return(survival$crowding(location, chosen, survival$primary(location, chosen))[column])
  }
  # A simulated event's `intensity` is for the whole period of births, and the fit's is a rate in
  # time.
  primary <- matrix(events$intensity / duration(fitted$model), length(column), length(chosen))
  survival$crowding(locations, chosen, primary)[cbind(seq_along(column), column)]
}

# The log of the crowding, held within `log_range` and centred there. It is scaled down if need be
# to lie between -1 and 1.
centred_log_crowding <- function(crowding, log_range) {
  (pmin(pmax(log(crowding), log_range[1]), log_range[2]) - mean(log_range)) /
    max(1, diff(log_range) / 2)
}

# Newton's method for the coefficients at which the expected survivors, weighted by each of the
# `terms`, equal the simulated survivors. `terms` has a row for each event, `prob` has a value for
# each draw, and `penalties` are the precisions of a ridge penalty.
match_survivors <- function(events, terms, crowding, prob, penalties) {
  prob <- prob[events$draw]
  coefficients <- numeric(ncol(terms))
  step <- Inf
  for (iteration in 1:30) {
    corrected <- crowding * exp(drop(terms %*% coefficients))
    fraction <- surviving_fraction(corrected, prob)
    # The curvature is the costliest part, and changes little after a short step.
    if (max(abs(step)) > 0.4) {
      # The fraction falls with the log of the crowding at this rate, by its differential equation.
      slope <- pmax(fraction - pmax(1 - corrected * fraction * prob / 3, 0)^(3 / prob), 0)
      curvature <- crossprod(sqrt(events$weight * slope) * terms) + diag(penalties)
    }
    excess <- crossprod(terms, events$weight * (fraction - events$survived))
    step <- drop(solve(curvature, excess - penalties * coefficients))
    coefficients <- coefficients + step / max(1, abs(step))
    if (max(abs(step)) < 0.02) break
  }
  coefficients
}

# A matrix of the distances from points to a window's edges. A box or a rectangle has a column for
# each side, so that their effects add up in a corner. Any other window has one column. In a train,
# whose events are born in order along a line, only the start of the line counts.
edge_distances <- function(points, fitted) {
  window <- fitted$X$window
  if (!has_straight_sides(window)) {
    return(cbind(spatstat.geom::bdist.points(new_pattern(points, window))))
  }
  to_ends <- function(values, range) cbind(values - range[1], range[2] - values)
  distances <- do.call(cbind, Map(to_ends, points_of(points, window), frame_ranges(window)))
  pmax(if (is_train(fitted$model)) distances[, 1, drop = FALSE] else distances, 0)
}

# The rim's regressors, with a row for each point: the hat function of each knot but the last,
# summed over the edges. They are zero for a point beyond the window, and if the model has events
# beyond the edge.
rim_basis <- function(points, survival) {
  fitted <- survival$fitted
  basis <- matrix(0, length(points$x), length(rim_knots))
  inside <- if (!is_open(fitted$model)) which(is_inside(points, fitted$X$window))
  if (length(inside) > 0) {
    distances <- edge_distances(subset_points(points, inside), fitted) / survival$reach
    for (edge in seq_len(ncol(distances))) {
      near <- which(distances[, edge] < max(rim_knots))
      knot <- findInterval(distances[near, edge], rim_knots)
      beyond <- (distances[near, edge] - rim_knots[knot]) / diff(rim_knots)[knot]
      cells <- cbind(inside[near], c(knot, knot + 1))
      basis[cells] <- basis[cells] + c(1 - beyond, beyond)
    }
  }
  basis[, -length(rim_knots), drop = FALSE]
}

# The value of the rim at each row of a `rim_basis()`, rounded to `rim_step`.
rim_term <- function(basis, heights) rim_step * round(drop(basis %*% heights) / rim_step)

# The observed intensity, with a row for each point and a column for each draw. `rims` has the rim's
# term for each point.
observed_draws <- function(survival, points, rims) {
  all_draws <- seq_along(survival$prob)
  primary <- survival$primary(points, all_draws)
  if (is_poisson(survival$fitted$model$repulsion)) {
    return(primary)
  }
  crowding <- survival$crowding(points, all_draws, primary)
  log_crowding <- centred_log_crowding(crowding, survival$log_range)
  by_draw <- function(values) rep(values, each = length(rims))
  quadratic <- survival$quadratic
  correction <- by_draw(quadratic[1] + survival$shift) + rims +
    log_crowding * (quadratic[2] + log_crowding * quadratic[3])
  primary * surviving_fraction(crowding * exp(correction), by_draw(survival$prob))
}

# A summary of the draws of the observed intensity at each point. Points that have the same rim, and
# the same intensity and crowding in the first and last draws, are taken to agree in all draws, and
# so share one calculation.
summarise_observed <- function(survival, points, summarise) {
  rims <- numeric(length(points$x))
  if (!is.null(survival$heights)) rims <- rim_term(rim_basis(points, survival), survival$heights)
  keys <- cbind(rims)
  if (!is_homogeneous(survival$fitted)) {
    probed <- c(1, length(survival$prob))
    primary <- survival$primary(points, probed)
    keys <- cbind(keys, primary, survival$crowding(points, probed, primary))
  }
  first <- first_equal_rows(keys)
  distinct <- unique(first)
  summaries <- lapply(chunks(distinct, 2000), function(rows) {
    summarise(observed_draws(survival, subset_points(points, rows), rims[rows]))
  })
  unlist(summaries, use.names = FALSE)[match(first, distinct)]
}

# For each row of a matrix, the number of the first row that equals it.
first_equal_rows <- function(values) {
  first <- rep(1, nrow(values))
  for (column in seq_len(ncol(values))) {
    pairs <- first + nrow(values) * as.double(match(values[, column], values[, column]))
    first <- match(pairs, pairs)
  }
  first
}
