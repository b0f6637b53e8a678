# The intensity of the survivors beyond the window, given the data.
#
# Primary events are the candidate points, and the survivors are those that no older survivor
# deletes. With `edge = "open"`, the fit has unseen survivors in the *band*, a strip round the
# window. A pattern's `region` is its window with that band. A conditional simulation takes one
# posterior draw, with its observed and unseen survivors, and adds primary events outside the
# window.
#
# The estimate is Rao-Blackwellised. A *probe* is a trial event that deletes nothing, and each
# simulation gives the exact probability that a probe would escape the survivors and spare the
# observed points. That probability leaves out one thing, which is that an empty part of the window
# is evidence of an unseen survivor nearby. The factor that corrects for this, the *tilt*, is
# smooth. It is estimated at the nodes of a lattice as a local ratio: the simulations' survivors in
# the band, over the number that the probabilities give there.
#
# A `stage` is what the simulations share: the `fitted` pattern, its `types` and its `region`; the
# `ground`, a further box in which events are drawn, which is NULL if the region holds it; each
# type's intensity on the ground, as `trends`; and `uses_data`, which is false if that box is far
# from the region. A `process` is one draw in the simulator's form, whose primary intensity is
# summed over the period of births. Its `bound` is an upper bound on that intensity, or with `gp()`
# its mean over the pixels. An event's `role` tells the simulator what it is. `fitted` is one
# pattern `X` of a fit, or one type of that pattern, with its `model` and `intensity`. `details` is
# what a fit holds besides its draws, such as its patterns and models.

# The number of conditional simulations.
conditional_draws <- 400

# The distance between the nodes at which the tilt is estimated. The unit is `kernel_spacing()`: the
# mean spacing of the points, or with `gp()` their spacing within clusters.
tilt_step <- 0.4

# Where the primary intensity equals the process's `bound`, each simulation aims at this many probes
# in the band for each square, or cube, whose side is the mean spacing. It is also the most copies
# of the process that are superposed to get them.
tilt_probes <- 12

# The number of survivors that is added to both sides of the ratio, which steadies it at a node with
# few.
tilt_prior_count <- 2

# Refuses a fit or arguments of `predict()` that cannot go with `conditional = TRUE`. A train is a
# sequence of events on a line, which are born in the order of their positions.
check_conditional_prediction <- function(details, type, statistic, newdata) {
  refuse_prior_only(details, "`conditional = TRUE`")
  refuse_new_patterns(newdata)
  if (type != "observed") {
    abort("argument", "`conditional = TRUE` is for the survivors. Use `type = \"observed\"`.")
  }
  if (!identical(statistic, "mean")) {
    abort(
      "argument", "With `conditional = TRUE` the intensity is a mean over all that is unknown, so ",
      "it has no other `statistic`. For an interval, count the points from `simulate()`."
    )
  }
  if (is_train(details$models[[1]])) {
    abort("model", "For what follows a train, use `simulate()` with a later `period`.")
  }
  if (!extends_beyond_window(details$models[[1]])) refuse_free_edge("`conditional = TRUE`")
}

# The prediction for one pattern, or a list of those for its types: values at the `locations`, or an
# image with `dimyx` pixels. The default is an image of the band. A Poisson process has no band, and
# gets a strip of one mean spacing.
predict_conditional <- function(fit, details, fitted, locations, dimyx) {
  intensities <- NULL
  region <- pattern_region(fitted)
  if (!is_open(fitted$model)) region <- grow_window(region, fitted$model$scale)
  # This stand-in for the pattern gives `at_locations()` the region as its default window.
  in_region <- replace(fitted, "X", list(list(window = region)))
  for_each_type(fitted, as_list = as_solist, function(of_type) {
    values_at <- function(points) {
      # All types have the same points, and share the simulations.
      if (is.null(intensities)) {
        if (length(locations) > 0) check_covariates_cover(points, fitted, "locations")
        intensities <<- conditional_intensities(fit, details, fitted, points)
      }
      intensities[, type_index(of_type)]
    }
    at_locations(values_at, in_region, locations, dimyx, "intensity")
  })
}

# The intensity given the data, with a row for each point and a column for each type. It is NA for a
# point in the window.
conditional_intensities <- function(fit, details, fitted, points) {
  values <- matrix(NA_real_, length(points$x), type_count(fitted$model))
  outside <- which(!is_inside(points, fitted$X$window))
  values[outside, ] <- 0
  margin <- simulation_margin(fit, details, fitted)
  # The `margin` is the width that a simulation needs round a location. `weights` is the weight of
  # the conditional estimate. If the process is the same everywhere, that weight falls from 1 to 0
  # between one margin and two from the window. The unconditional intensity takes over, which has
  # less noise and costs the same for any area.
  weights <- rep(1, length(points$x))
  if (is_homogeneous(fitted) && length(outside) > 0) {
    distances <- distances_to_window(subset_points(points, outside), fitted$X$window)
    weights[outside] <- pmin(1, pmax(0, 2 - distances / margin))
    far <- which(weights < 1)
    if (length(far) > 0) {
      stationary <- vapply(mean_observed(fit, details, fitted), mean, 0)
      values[far, ] <- outer(1 - weights[far], stationary)
    }
  }
  near <- outside[weights[outside] > 0]
  if (length(near) == 0) {
    return(values)
  }
  seed <- details$settings$seed
  choose <- function(count) rep_len(even_index_chooser(conditional_draws)(count), conditional_draws)
  draws <- given_draws(fit, details, fitted, choose, seed)
  for (rows in split(near, tile_numbers(subset_points(points, near), fitted))) {
    locations <- subset_points(points, rows)
    ground <- new_window(lapply(locations, function(x) range(x) + c(-margin, margin)))
    stage <- new_stage(details, fitted, ground)
    simulated <- with_seed(seed + fitted$pattern, simulated_intensities(stage, draws, locations))
    values[rows, ] <- values[rows, ] + weights[rows] * simulated
  }
  values
}

# The distances from points outside a window to that window.
distances_to_window <- function(points, window) {
  if (is_box(window)) {
    gap <- function(values, ends) pmax(0, ends[1] - values, values - ends[2])^2
    return(sqrt(Reduce(`+`, Map(gap, points, frame_ranges(window)))))
  }
  spatstat.geom::distfun(spatstat.geom::as.polygonal(window))(points$x, points$y)
}

# For each point, a number for the large square tile in which it lies. Each tile is simulated by
# itself, so that the space between distant points costs nothing.
tile_numbers <- function(points, fitted) {
  side <- 5 * max(frame_sides(pattern_region(fitted)))
  along_axis <- function(values, centre) round((values - centre) / side)
  first_equal_rows(do.call(cbind, Map(along_axis, points, fitted$layout$centre)))
}

# The mean intensity of each type's survivors at some locations on a stage, over some draws. The
# result has a row for each location and a column for each type.
simulated_intensities <- function(stage, draws, locations) {
  types <- seq_along(stage$types)
  primary_at <- stage_intensities(stage, locations)
  probes <- join_columns(lapply(types, new_events, points = locations, role = roles[["probe"]]))
  at_probes <- seq_along(probes$x)
  total <- 0
  tallies <- vector("list", length(draws))
  for (k in seq_along(draws)) {
    rng <- post_fit_rng(stage$details, stage$fitted, 2^36 + k)
    primary <- draw_primary(stage, draws[[k]], rng)
    band <- band_probes(stage, primary$process, copy_rng(rng, 2))
    # An event's `fraction` is the uniform number that picks its marks.
    probes$fraction[] <- stats::runif(1)
    outcome <- run_conditional(
      stage, draws[[k]], primary, rng, join_columns(list(probes, band$probes))
    )
    # `chances` has the probability of survival of the probes at the locations, and then of those in
    # the band.
    total <- total + primary_at(draws[[k]], primary, rng) * outcome$chances[at_probes]
    expected <- outcome$chances[-at_probes] / band$copies
    tallies[[k]] <- tally_tilt(outcome$survivors, band$probes, expected, stage)
  }
  matrix(total / length(draws) * tilt_at(probes, tallies, stage), ncol = length(types))
}

# Probes for the tilt: the primary events in the band from several independent `copies` of a
# process. Their chances of survival add up to the survivors that so many copies would have with no
# tilt.
band_probes <- function(stage, process, rng) {
  per_spacing <- total_bound(process) * stage$fitted$model$scale^stage$fitted$layout$axes
  copies <- min(tilt_probes, ceiling(tilt_probes / per_spacing))
  events <- poisson_events(type_processes(process), stage$region_layout, stage$region, rng, copies)
  events$role[] <- roles[["probe"]]
  is_in_band <- stage$uses_data & !is_inside(events, stage$fitted$X$window)
  list(probes = subset_points(events, is_in_band), copies = copies)
}

# Returns a function of a draw, its `draw_primary()` and a random generator. That function gives the
# primary intensity at the `locations`, for each type in turn, as a rate in time. Within the region
# it is the fitted intensity, and beyond that it is the value in the nearest pixel of the ground.
stage_intensities <- function(stage, locations) {
  in_region <- is_inside(locations, stage$region)
  of_type <- function(fitted, type) {
    if (is_constant(fitted$intensity)) {
      return(function(draw, primary, rng) {
        bound <- type_processes(primary$process)[[type]]$bound
        rep(bound / duration(fitted$model), length(in_region))
      })
    }
    fitted_at <- if (any(in_region)) {
      intensity_at(fitted$intensity, subset_points(locations, in_region), fitted$layout, FALSE)
    }
    trend <- stage$trends[[type]]
    pixels <- if (!all(in_region)) {
      beyond <- subset_points(locations, !in_region)
      match(nearest_pixel(trend$grid, beyond, window_centre(stage$ground)), trend$pixels)
    }
    function(draw, primary, rng) {
      values <- numeric(length(in_region))
      if (any(in_region)) values[in_region] <- fitted_at(draw$types[[type]] %||% draw, rng)
      on_ground <- primary$on_ground[[type]]$pixels$values[pixels]
      replace(values, !in_region, on_ground / duration(fitted$model))
    }
  }
  by_type <- Map(of_type, stage$types, seq_along(stage$types))
  function(...) unlist(lapply(by_type, function(intensity) intensity(...)))
}

# Linear binning of events on the tilt's lattice, of which each type has a copy. The result has the
# numbers of the `nodes` at the corners of each event's cell, and their `weights`, as matrices with
# a row for each event.
linear_bins <- function(events, stage) {
  model <- stage$fitted$model
  step <- tilt_step * kernel_spacing(model)
  # The lattice has room for a node on each side of the band. Events further out join those nodes.
  counts <- ceiling(frame_sides(stage$region) / step) + 5
  nodes <- cbind(events$type)
  weights <- cbind(rep(1, length(events$type)))
  for (axis in seq_along(counts)) {
    position <- (events[[axis]] - frame_ranges(stage$region)[[axis]][1]) / step + 2
    position <- pmin(pmax(position, 0), counts[axis] - 2)
    below <- nodes * counts[axis] + floor(position)
    nodes <- cbind(below, below + 1)
    weights <- cbind(weights * (1 - position %% 1), weights * (position %% 1))
  }
  list(nodes = nodes, weights = weights)
}

# Sums the rows of a matrix by node. The result's first column has the nodes.
sum_by_node <- function(nodes, values) cbind(unique(nodes), rowsum(values, nodes, reorder = FALSE))

# One simulation's part of the tilt, as a matrix with three columns: a node, the binned count of the
# `survivors`, and the binned sum of the survivors that are `expected` of the band's `probes`. A
# survivor beyond the band has no tilt, and counts in both sums.
tally_tilt <- function(survivors, probes, expected, stage) {
  bins <- linear_bins(join_columns(list(survivors, probes)), stage)
  actual <- c(rep(1, length(survivors$x)), 0 * expected)
  expected <- c(survivors$role == roles[["beyond"]], expected)
  sum_by_node(c(bins$nodes), cbind(c(bins$weights * actual), c(bins$weights * expected)))
}

# The tilt at some probes, from the tallies of all the simulations.
tilt_at <- function(probes, tallies, stage) {
  tallies <- do.call(rbind, tallies)
  totals <- sum_by_node(tallies[, 1], tallies[, -1, drop = FALSE])
  ratios <- c((totals[, 2] + tilt_prior_count) / (totals[, 3] + tilt_prior_count), 1)
  bins <- linear_bins(probes, stage)
  rowSums(bins$weights * ratios[match(bins$nodes, totals[, 1], nomatch = length(ratios))])
}
