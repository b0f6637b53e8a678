# Large patterns of a fit's stationary process, one for each of many posterior draws. `spacing()`
# and `pcfmodel()` measure these patterns.
#
# The process has no edge and no errors of recording. Anything that varies in space is held at its
# mean over the observed points: the log of each primary intensity, and the terms of each kernel.
#
# `fitted` is one pattern of a fit, or one type of that pattern, with its model. Primary events are
# the candidate points, of which the survivors are those not deleted.

stationary_draws <- 200

# A pattern is cut from a larger box. The margin is the larger of two lengths: the kernel's reach,
# and 2.5 times the radius of the hard core whose area is the kernel's integral. The exact margin of
# `rMaternIII()` has no bound on its cost, for a draw with a long and weak kernel.
kernel_margin <- function(repulsion, draws) {
  pmax(kernel_reach(repulsion, draws), 2.5 * sqrt(kernel_influence(repulsion, draws)))
}

with_margin <- function(window, margin) {
  margin <- min(margin, frame_sides(window) / 2)
  new_window(lapply(frame_ranges(window), `+`, c(-margin, margin)))
}

# A pattern has about `stationary_points` survivors, which the patterns of a study share, down to
# `fewest_stationary_points` each. It grows up to tenfold to give each type `points_per_type`.
stationary_points <- 3000
fewest_stationary_points <- 1000
points_per_type <- 200

# Near jamming, a pattern shrinks to about this many primary events for each survivor wanted.
events_per_point <- 15

# The stationary process of one pattern of a fit. The result has the parameters' `values` and the
# primary `intensities` of the types, with a row for each draw; each draw's longest reach, in
# `reaches`; the `window` of a simulation, which is twice as long as it is wide; the survivors'
# rough `densities`; and `simulate`, a function of the number of a draw that gives a pattern whose
# marks are the numbers of the types.
stationary_process <- function(fit, details, fitted) {
  choose <- function(count) round(seq(1, count, length.out = stationary_draws))
  draws <- pattern_draws(fit, details, fitted, choose)
  types <- unname(fitted_types(fitted))
  intensities <- vapply(types, typical_intensity, numeric(stationary_draws), draws, details)
  intensities <- intensities * duration(fitted$model)
  values <- do.call(rbind, lapply(draws, `[[`, "values"))
  # Kernels that serve several pairs of types need only one of them. An additive pair's radius is
  # the mean of its two types' radii, so the pair reaches no further than its larger type does.
  pairs <- rbind(cbind(seq_along(types), seq_along(types)), first_pairs(fitted$model))
  reaches <- longest_reach(fitted, values, pairs[, 1], pairs[, 2])
  margins <- longest_reach(fitted, values, pairs[, 1], pairs[, 2], kernel_margin)
  simulate_in <- stationary_simulator(fitted, draws, intensities, margins, details)
  # More data give a narrower posterior, and so call for less noise.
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

# At most `most` of the observed points of a type. A type without any takes those of its pattern, or
# failing that some locations all over the window.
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

# The `possible_marks()` of a table of kernels, with each type's weights summing to 1, and with the
# terms averaged over some of the pattern's locations.
typical_marks <- function(fitted, draw) {
  process <- draw_process(fitted, draw)
  process$types <- lapply(process$types, replace, "bound", 1)
  locations <- typical_locations(fitted, if (is_uniform(fitted)) 1 else 50)
  at_location <- function(k) possible_marks(process, fitted$X$window, subset_points(locations, k))
  by_location <- lapply(seq_along(locations$x), at_location)
  terms <- Reduce(`+`, lapply(by_location, `[[`, "terms")) / length(by_location)
  replace(by_location[[1]], "terms", list(terms))
}

# A function of the number of a draw and a box, which gives a pattern in that box.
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
    # A train forgets its start only slowly, if it is nearly regular.
    region <- with_margin(window, if (is_train(model)) frame_sides(window) / 10 else margins[index])
    layout <- window_layout(region)
    rng <- next_stream(post_fit_rng(details, fitted, index), 2^44)
    survivors <- run_process(process, layout, rng)$survivors
    points <- points_of(restore_points(survivors$points, layout, region))
    types <- marks$type[survivors$mark] %||% rep(1L, length(points$x))
    inside <- is_inside(points, window)
    with_marks(new_pattern(subset_points(points, inside), window), types[inside])
  }
}

# The `window` that holds about `wanted` survivors, and the `densities` of the types' survivors,
# from pilot simulations of a few draws.
stationary_size <- function(simulate_in, intensities, margin, wanted, axes) {
  box_of <- function(volume) {
    sides <- (volume / 2)^(1 / axes) * c(2, 1, 1)[seq_len(axes)]
    new_window(lapply(sides, function(side) c(0, side)))
  }
  primary <- rowSums(intensities)
  pilot <- function(index) {
    volume <- 2 * wanted / primary[index]
    tabulate(simulate_in(index, box_of(volume))$marks, ncol(intensities)) / volume
  }
  middle_draws <- order(primary)[round(length(primary) * c(0.3, 0.5, 0.7))]
  densities <- Reduce(`+`, lapply(middle_draws, pilot)) / length(middle_draws)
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

# For each draw in `values`, the furthest reach of an older type on a younger type, which are given
# by number. The reach is 0 if the types are independent. `measure` may replace `kernel_reach()`.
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
