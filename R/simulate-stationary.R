# Large patterns of a fit's stationary process, one for each of many posterior draws. `spacing()`
# and `pcfmodel()` measure these patterns.
#
# The process has no edge and no errors of recording. Anything that varies in space is held at its
# mean over the observed points: the log of each primary intensity, and the terms of each kernel's
# formulas.
#
# `details` is what a fit holds besides its draws. `fitted` is one pattern `X` of a fit, or one type
# of that pattern, with its `model`. A type has its pattern as `whole`. A model has a `table` of
# kernels if its repulsion has types or formulas. Primary events are the candidate points, of which
# the survivors are those not deleted. A kernel's reach is the distance beyond which it deletes next
# to nothing. A train is a pattern on a line whose events are born in the order of their positions.

# The number of posterior draws that are simulated.
stationary_draws <- 200

# For each draw, the width of the margin that is simulated round a pattern and then cut off. It is
# the larger of two lengths: the kernel's reach, and 2.5 times the radius of the hard core that has
# about the same integral over the plane. `kernel_influence()` is the square of that radius. The
# exact method of `rMaternIII()` is not used, since its cost has no bound for a draw with a long and
# weak kernel.
kernel_margin <- function(repulsion, draws) {
  pmax(kernel_reach(repulsion, draws), 2.5 * sqrt(kernel_influence(repulsion, draws)))
}

# A box widened by `margin` on every side, but by no more than half its shortest side.
with_margin <- function(window, margin) {
  margin <- min(margin, frame_sides(window) / 2)
  new_window(lapply(frame_ranges(window), `+`, c(-margin, margin)))
}

# The sizes of the simulations. For each draw, the patterns of a fit together get about
# `stationary_points` survivors, and each gets at least `fewest_stationary_points`, or more if it
# has many observed points. A simulated pattern grows up to tenfold to give each type
# `points_per_type`.
stationary_points <- 3000
fewest_stationary_points <- 1000
points_per_type <- 200

# If so few events survive that a simulation would be slow, its window shrinks until it has about
# this many primary events for each survivor that was wanted.
events_per_point <- 15

# The stationary process of one pattern of a fit, as a list of:
#
# * `values` and `intensities`: the parameters and the types' primary intensities, with a row for
#   each draw;
# * `reaches`: each draw's longest reach;
# * `window`: the window of a simulation, which is twice as long as it is wide;
# * `densities`: the rough intensity of each type's survivors;
# * `simulate`: a function of the index of a draw, which gives a pattern whose marks are the indices
#   of the types.
stationary_process <- function(fit, details, fitted) {
  choose <- function(count) round(seq(1, count, length.out = stationary_draws))
  draws <- pattern_draws(fit, details, fitted, choose)
  types <- unname(fitted_types(fitted))
  intensities <- vapply(types, typical_intensity, numeric(stationary_draws), draws, details)
  # With observed birth times, an intensity is per unit time. Take its total over the period.
  intensities <- intensities * duration(fitted$model)
  values <- do.call(rbind, lapply(draws, `[[`, "values"))
  # The pairs of types whose reach is needed are each type with itself, and one pair for each
  # kernel. If two types' radius is the mean of their own radii, it is no longer than the larger of
  # those.
  pairs <- rbind(cbind(seq_along(types), seq_along(types)), first_pairs(fitted$model))
  reaches <- longest_reach(fitted, values, pairs[, 1], pairs[, 2])
  margins <- longest_reach(fitted, values, pairs[, 1], pairs[, 2], kernel_margin)
  simulate_in <- stationary_simulator(fitted, draws, intensities, margins, details)
  # More data give a narrower posterior, and so call for less Monte Carlo noise. This median is
  # 20,000 points, limited to between half and twice the number observed.
  for_data <- stats::median(c(fitted$X$n / 2, 2e4, 2 * fitted$X$n))
  wanted <- max(stationary_points / length(details$patterns), fewest_stationary_points, for_data)
  axes <- dimension(fitted$X$window)
  size <- stationary_size(simulate_in, intensities, stats::median(margins), wanted, axes)
  c(size, list(
    values = values, intensities = intensities, reaches = reaches,
    simulate = function(index) simulate_in(index, size$window)
  ))
}

# Refuses a fit whose stationary process cannot be measured. `verb` is the user's function.
check_measurable <- function(details, verb) {
  refuse_prior_only(details, verb)
  axes <- dimension(details$patterns[[1]]$window)
  if (axes > 3) {
    abort(
      "model", verb, " works in one to three dimensions, and this fit has ", axes, ". Use ",
      "`predictive_check(fit)` for the model's summary functions."
    )
  }
}

# The locations of at most `most` of the observed points of a type or a pattern. A type without any
# takes those of its pattern, or failing that some locations all over the window.
typical_locations <- function(fitted, most) {
  X <- Find(function(X) isTRUE(X$n > 0), list(fitted$X, fitted$whole$X)) %||%
    example_points(list(NULL), fitted$X$window)$X
  subset_points(points_of(X), even_index_chooser(most)(X$n))
}

# For each draw, the geometric mean of one type's primary intensity at its points.
typical_intensity <- function(fitted, draws, details) {
  locations <- typical_locations(fitted, if (is_constant(fitted$intensity)) 1 else 500)
  primary <- primary_function(with_pixel_terms(fitted), draws, details)
  exp(colMeans(log(primary(locations, seq_along(draws)))))
}

# Every set of `marks` that an event can have under a table of kernels, with its `type`, its
# `weight` and its `terms` in the kernels' formulas. Each type's weights sum to 1, and the terms are
# averaged over some of the pattern's locations.
typical_marks <- function(fitted, draw) {
  process <- draw_process(fitted, draw)
  # A type's `bound` is the intensity of its primary events, which its weights add up to.
  process$types <- lapply(process$types, replace, "bound", 1)
  # One location is enough if the process is the same everywhere.
  locations <- typical_locations(fitted, if (is_homogeneous(fitted)) 1 else 50)
  at_location <- function(k) possible_marks(process, fitted$X$window, subset_points(locations, k))
  by_location <- lapply(seq_along(locations$x), at_location)
  terms <- Reduce(`+`, lapply(by_location, `[[`, "terms")) / length(by_location)
  replace(by_location[[1]], "terms", list(terms))
}

# Returns a function of the index of a draw and a box, which gives a pattern in that box.
# `intensities` has a row for each draw, and `margins` a width for each.
stationary_simulator <- function(fitted, draws, intensities, margins, details) {
  model <- fitted$model
  marks <- if (has_table(model)) typical_marks(fitted, draws[[1]])
  core_marks <- if (has_table(model)) engine_marks(marks)
  function(index, window) {
    process <- c(draw_kernel(model, draws[[index]]), bound = sum(intensities[index, ]))
    if (has_table(model)) {
      weights <- marks$weight * intensities[index, marks$type]
      process$marks <- replace(core_marks, "weights", list(weights))
    }
    # A nearly regular train forgets its start only slowly, so a train's margin is a tenth of its
    # window.
    region <- with_margin(window, if (is_train(model)) frame_sides(window) / 10 else margins[index])
    layout <- window_layout(region)
    # Each draw has its own random stream, which is the same whenever that draw is simulated. The
    # offset of 2^44 keeps it apart from the streams that other functions use.
    rng <- next_stream(post_fit_rng(details, fitted, index), 2^44)
    survivors <- run_process(process, layout, rng)$survivors
    points <- points_of(restore_points(survivors$points, layout, region))
    types <- marks$type[survivors$mark] %||% rep(1L, length(points$x))
    inside <- is_inside(points, window)
    with_marks(new_pattern(subset_points(points, inside), window), types[inside])
  }
}

# The `window` that holds about `wanted` survivors, and the `densities` of the types' survivors,
# from trial simulations of three draws of middling intensity. `simulate_in` is from
# `stationary_simulator()`, `margin` is a typical margin, and `axes` is the number of dimensions.
stationary_size <- function(simulate_in, intensities, margin, wanted, axes) {
  box_of <- function(volume) {
    sides <- (volume / 2)^(1 / axes) * c(2, 1, 1)[seq_len(axes)]
    new_window(lapply(sides, function(side) c(0, side)))
  }
  primary <- rowSums(intensities)
  trial_densities <- function(index) {
    volume <- 2 * wanted / primary[index]
    tabulate(simulate_in(index, box_of(volume))$marks, ncol(intensities)) / volume
  }
  middle_draws <- order(primary)[round(length(primary) * c(0.3, 0.5, 0.7))]
  densities <- Reduce(`+`, lapply(middle_draws, trial_densities)) / length(middle_draws)
  volume <- wanted / sum(densities)
  events <- mean(primary) * window_volume(with_margin(box_of(volume), margin))
  volume <- volume * min(1, events_per_point * wanted / events)
  volume <- max(volume, min(points_per_type / min(densities), 10 * volume))
  if (volume * sum(densities) < points_per_type / 2) {
    abort(
      "limit", "The stationary process is found by simulation, and too few of this fit's primary ",
      "events survive for that. Give the intensity a prior that rules out such high values, and ",
      "fit again."
    )
  }
  list(window = box_of(volume), densities = densities)
}

# The sentence that says how a fit that varies in space was made stationary, or NULL.
stationary_note <- function(fit) {
  if (!is.stationary.matern3(fit)) {
    paste(
      "This fit varies in space. The model's values are for the repulsion alone, with any trend",
      "or field held at its mean over the observed points."
    )
  }
}

# For each draw in `values`, the reach of the kernel by which the type `older` deletes the type
# `younger`, both given by index. The reach is 0 if there is no such kernel. A kernel that follows a
# formula is taken at the point where its reach is longest. `measure` may replace `kernel_reach()`.
pair_reach <- function(fitted, values, older, younger, measure = kernel_reach) {
  kernel <- kernel_between(fitted$model, older, younger)
  if (length(kernel) == 0) {
    return(numeric(nrow(values)))
  }
  terms <- if (length(kernel$varying) > 0) furthest_reaching_point(kernel, fitted, values)$terms
  rep_len(measure(kernel$repulsion, kernel_draws(values, fitted, kernel, terms)), nrow(values))
}

# The greatest `pair_reach()` in each draw, among some pairs of types.
longest_reach <- function(fitted, values, older, younger, measure = kernel_reach) {
  do.call(pmax, Map(pair_reach, list(fitted), list(values), older, younger, list(measure)))
}

# A matrix with one pair of types for each kernel of a model's table, or NULL without a table.
first_pairs <- function(model) {
  do.call(rbind, lapply(unname(model$table$kernels), function(kernel) kernel$pairs[1, ]))
}
