# The intensity of the survivors, which has no closed form.
#
# It is a binomial regression on simulated primary events. An event survives with a chance that
# falls with `crowding`, the primary intensity at its place times an area. The log of that area has
# a term for each draw, and a piecewise linear function of the distance to each free edge.
# Under a table of kernels, that intensity is the sum over the types, weighted by their influences.

# The distances to an edge at which that function bends, in reaches. It is zero from the last on.
rim_knots <- c(0, 0.1, 0.25, 0.5, 0.75, 0.95, 1.2, 1.5, 2, 2.5, 3)

# Of each draw's survivors, and of its deleted events, the regression takes at most this many.
sampled_fates <- 250

# The solution of d(observed) / d(primary) = (1 - area * observed / power)^power, as a share of the
# primary intensity. The power 3 is that of jamming discs, and weak deletion gives an exponential.
surviving_share <- function(crowding, prob) {
  power <- 3 / prob
  share <- -power / crowding * expm1(log1p(crowding * (1 - 1 / power)) / (1 - power))
  replace(share, crowding == 0, 1)
}

# For each draw: its `prob`, its `reach` and its `area`; and the heights of the `rim` at its knots.
fit_survival <- function(fitted, draws, rngs) {
  kernel <- kernel_between(fitted$model, type_index(fitted), type_index(fitted))
  values <- kernel_draws(do.call(rbind, lapply(draws, `[[`, "values")), fitted, kernel)
  repulsion <- kernel$repulsion
  of_kernel <- function(name) kind_of_repulsion(repulsion)[[name]](values, repulsion)
  # A core that does most of the deleting jams, whatever `prob` is.
  in_core <- if (has_core(repulsion)) pmin(1, values$core^2 / of_kernel("influence")) else 0
  model <- list(prob = pmax(values$prob, in_core), reach = of_kernel("reach"))
  fates <- Map(simulate_fates, list(fitted), draws, rngs)
  model$area <- unlist(Map(matching_area, fates, model$prob))
  model$rim <- numeric(length(rim_knots) - 1)
  deleting <- which(model$area > 0)
  if (is_open(fitted$model) || length(deleting) == 0) {
    return(model)
  }
  events <- do.call(Map, c(c, fates[deleting]))
  events$draw <- rep(deleting, vapply(fates[deleting], function(part) length(part$x), 0))
  basis <- rim_basis(edge_distances(events, fitted), model$reach[events$draw])
  for (step in 1:8) model <- improve_survival(model, events, basis)
  model
}

# A sample of one draw's primary events in the window: their coordinates and primary `intensity`,
# whether each `survived`, and the number of events that it stands for, as its `weight`. The
# attribute "survivors" is their mean number in a pattern.
simulate_fates <- function(fitted, draw, rng) {
  process <- draw_process(fitted, draw)
  region <- pattern_region(fitted)
  layout <- lay_out_window(region, fitted$model$scale)
  bound <- process$bound %||% sum(vapply(process$types, `[[`, 0, "bound"))
  copies <- max(1, min(10, floor(20000 / (bound * window_volume(region)))))
  is_marked <- has_table(fitted$model)
  draw_events <- if (is_marked) marked_events else primary_events
  primary <- draw_events(process, layout, region, rng, copies)
  survivors <- function(copy) {
    own <- primary$copy == copy
    if (is_marked) process[c("bound", "marks")] <- list(bound, engine_marks(primary, own))
    events <- list(points = subset_points(primary$points, own))
    run_process(process, layout, next_stream(rng, 2^36 * copy), events)$survivors$points[[1]]
  }
  survived <- primary$points[[1]] %in% unlist(lapply(seq_len(copies), survivors))
  places <- points_of(restore_points(primary$points, layout, region))
  seen <- if (is_open(fitted$model)) is_inside(places, fitted$X$window) else TRUE
  if (is_marked) seen <- seen & primary$type == type_index(fitted)
  groups <- list(which(seen & survived), which(seen & !survived))
  taken <- lapply(groups, function(group) group[evenly(sampled_fates)(length(group))])
  events <- c(places, list(intensity = primary$intensity, survived = survived))
  weights <- rep(lengths(groups) / lengths(taken), lengths(taken))
  fates <- c(subset_points(events, unlist(taken)), list(weight = weights))
  if (is_marked) {
    pressure <- pressure_at(fitted, fates[names(places)])
    fates$intensity <- duration(fitted$model) * pressure(draw, rng)
  }
  structure(fates, survivors = length(groups[[1]]) / copies)
}

# A function of a draw and a generator. At each place it gives the sum, over the types that delete
# this one, of their primary intensity times the influence of a typical point of theirs.
pressure_at <- function(fitted, points) {
  model <- fitted$model
  of_type <- function(older, index) {
    kernel <- kernel_between(model, index, type_index(fitted))
    if (is.null(kernel) || length(points$x) == 0) {
      return(function(draw, rng) numeric(length(points$x)))
    }
    marks <- mark_table(mark_pool(model, fitted$position, index))
    usual <- lapply(marks, function(values) rep(typical(values), length(points$x)))
    terms <- table_terms(model$table, fitted$position, points, usual, fill = TRUE)
    intensity <- intensity_at(older$intensity, points, fitted$layout, FALSE)
    function(draw, rng) {
      value <- function(name) drop(kernel_values(t(draw$values), kernel, model$table, terms, name))
      volume <- function(name) (value(name) / model$scale)^model$dimension
      influence <- volume("core") + value("prob") * pmax(0, volume("radius") - volume("core"))
      intensity(draw$types[[index]], rng) * influence
    }
  }
  parts <- Map(of_type, types_of(fitted), seq_len(type_count(model)))
  function(draw, rng) Reduce(`+`, lapply(parts, function(part) part(draw, rng)))
}

# For each draw that a prediction uses, the mean of the observed intensity over the window.
mean_observed <- function(fit, details, fitted) {
  count <- function(draw) {
    attr(simulate_fates(fitted, draw, later_rng(details, fitted, draw$row)), "survivors")
  }
  counts <- vapply(predicted_draws(fit, details, fitted), count, 0)
  counts / (window_volume(fitted$X$window) * duration(fitted$model))
}

predicted_draws <- function(fit, details, fitted) pattern_draws(fit, details, fitted, evenly(400))

# The area that gives the simulated number of survivors, if the edge makes no difference.
matching_area <- function(fates, prob) {
  if (all(fates$survived)) {
    return(0)
  }
  count <- max(0.5, sum(fates$weight[fates$survived]))
  excess <- function(log_area) {
    sum(fates$weight * surviving_share(fates$intensity * exp(log_area), prob)) - count
  }
  exp(stats::uniroot(excess, c(-25, 25) - log(max(fates$intensity)), extendInt = "downX")$root)
}

# A column for each side of a box or a rectangle, so that they add up in a corner; and one for the
# boundary of any other window. A train has only its start.
edge_distances <- function(points, fitted) {
  window <- fitted$X$window
  if (!window$type %in% c("box", "rectangle")) {
    return(cbind(spatstat.geom::bdist.points(new_pattern(points, window))))
  }
  to_ends <- function(values, range) cbind(values - range[1], range[2] - values)
  distances <- do.call(cbind, Map(to_ends, points_of(points, window), frame_ranges(window)))
  pmax(if (is_train(fitted$model)) distances[, 1, drop = FALSE] else distances, 0)
}

# The rim's term of the log area, for its `heights` at the knots.
rim_term <- function(distances, reach, heights) {
  terms <- stats::approx(rim_knots, c(heights, 0), distances / reach, rule = 2)$y
  rowSums(matrix(terms, nrow(distances)))
}

rim_basis <- function(distances, reach) {
  unit_heights <- asplit(diag(length(rim_knots) - 1), 2)
  do.call(cbind, lapply(unit_heights, rim_term, distances = distances, reach = reach))
}

# One step of Newton's method towards the simulated number of survivors, in each draw and round each
# knot. The draws' terms are eliminated first. A standard normal penalty steadies the heights.
improve_survival <- function(model, events, basis) {
  crowding <- events$intensity * model$area[events$draw] * exp(drop(basis %*% model$rim))
  share <- function(factor) surviving_share(crowding * factor, model$prob[events$draw])
  excess <- events$weight * (share(1) - events$survived)
  slope <- events$weight * (share(exp(-0.01)) - share(exp(0.01))) / 0.02
  by_draw <- function(values) rowsum(values, events$draw)
  own <- drop(by_draw(slope))
  shared <- by_draw(slope * basis)
  curvature <- crossprod(basis, slope * basis) - crossprod(shared, shared / own) + diag(ncol(basis))
  pull <- crossprod(basis, excess) - crossprod(shared, by_draw(excess) / own) - model$rim
  bounded <- function(step) pmin(pmax(drop(step), -1), 1)
  rim_step <- bounded(solve(curvature, pull))
  draws <- unique(events$draw)
  area_step <- bounded((by_draw(excess) - shared %*% rim_step) / own)
  model$area[draws] <- model$area[draws] * exp(area_step)
  model$rim <- model$rim + rim_step
  model
}

# A function of a draw's index, and its primary intensity and its pressure at `points`, which gives
# the observed intensity.
# Places beyond the window count as far from its edge.
observed_at <- function(model, fitted, points) {
  inside <- which(is_inside(points, fitted$X$window))
  if (all(model$rim == 0)) inside <- integer()
  distances <- edge_distances(subset_points(points, inside), fitted)
  near <- rowSums(distances < max(rim_knots) * max(model$reach)) > 0
  distances <- distances[near, , drop = FALSE]
  function(index, primary, pressure) {
    area <- rep(model$area[index] * duration(fitted$model), length(primary))
    if (any(near) && model$area[index] > 0) {
      term <- rim_term(distances, model$reach[index], model$rim)
      area[inside[near]] <- area[inside[near]] * exp(term)
    }
    primary * surviving_share(pressure * area, model$prob[index])
  }
}
