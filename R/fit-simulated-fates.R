# Primary events simulated from a few draws of a fit, with their *fates*, which say whether each
# survived. The intensity of the survivors is estimated from these events.
#
# Primary events are the candidate points, of which the survivors are those not deleted. `fitted` is
# one pattern `X` of a fit, or one type of that pattern, with its `model` and `intensity`. A pattern
# `is_homogeneous()` if neither its intensities nor its repulsion vary in space. Its `region` is its
# window, with any strip round it in which the model has unseen points (`is_open()`). A `layout` is
# a window centred and scaled for the core, which is the Rust code.
#
# A `process` is one draw's repulsion and intensity, in the form that the simulator takes. Its
# `bound` is an upper bound on its primary intensity, or with `gp()` that intensity's mean over
# space. If the repulsion has types or formulas, the process has a `table` of kernels, and a `bound`
# for each of its `types`. A *copy* is one of several independent simulations of a process. An `rng`
# is the seed and stream of a random generator, and `rngs` has one for each draw.

# The number of draws that are simulated, if their primary events are not too many.
simulated_draws <- 20
fewest_simulated_draws <- 3

# Each draw is simulated several times, until all the simulations together have about this many
# survivors of each type. There are at most `most_copies` of a draw, and fewer if the copies would
# have over a quarter of `affordable_events` primary events in all.
wanted_survivors <- 1e4
most_copies <- 16

# Fewer draws are simulated if they have more than `affordable_events` primary events in all. The
# calculation is refused if the fewest draws still have more than `most_events`.
affordable_events <- 4e6
most_events <- 2e7

# Of each draw's events of one type, at most this many survivors and deleted events are kept.
kept_fates <- c(survivors = 500, deleted = 1000)

# For each type of a pattern, a sample of its primary events in the window: their coordinates, their
# `draw` among `draws`, their primary `intensity` unless the pattern is homogeneous, whether each
# `survived`, and its `weight`: how many of the events in all its draw's copies each stands for.
simulate_fates <- function(fitted, draws, rngs) {
  region <- pattern_region(fitted)
  layout <- window_layout(region, fitted$model$scale)
  plan <- plan_simulations(fitted, draws, window_volume(region))
  simulate_events <- if (is_homogeneous(fitted)) uniform_fates else varying_fates
  of_draw <- function(process, draw) {
    events <- simulate_events(process, layout, region, rngs[[draw]], plan$copies)
    types <- events$type %||% rep(1L, length(events$survived))
    events$type <- NULL
    lapply(seq_len(type_count(fitted$model)), function(type) {
      sampled <- sample_fates(events, which(types == type))
      c(sampled, list(draw = rep(draw, length(sampled$weight))))
    })
  }
  by_draw <- Map(of_draw, plan$processes, plan$draws)
  lapply(seq_len(type_count(fitted$model)), function(type) {
    events <- join_columns(lapply(by_draw, `[[`, type))
    axes <- names(layout$centre)
    events[axes] <- points_of(restore_points(events[axes], layout, region))
    if (is_open(fitted$model)) subset_points(events, is_inside(events, fitted$X$window)) else events
  })
}

# The indices of the `draws` to simulate, their `processes`, and the number of `copies` of each.
plan_simulations <- function(fitted, draws, volume) {
  chosen <- even_index_chooser(simulated_draws)(length(draws))
  processes <- lapply(draws[chosen], draw_process, fitted = fitted)
  events <- volume * vapply(processes, total_bound, 0)
  count <- max(fewest_simulated_draws, floor(affordable_events / mean(events)))
  count <- min(count, length(events))
  # The draws that are kept are a systematic sample of all, sorted by their numbers of events.
  kept <- order(events)[ceiling((seq_len(count) - 0.5) * length(events) / count)]
  if (sum(events[kept]) > most_events) {
    abort(
      "limit", "The intensity of the survivors is found by simulation, and a pattern from this ",
      "fit has about ", format_number(mean(events[kept]), 2), " primary events, which is too ",
      "many. Give the intensity a prior that rules out such values, and fit again."
    )
  }
  # The rarest type decides the number of copies.
  input <- list(X = fitted$X, type = point_types(fitted))
  fewest_points <- max(1, min(expected_type_counts(list(input))))
  copies <- min(
    most_copies, ceiling(wanted_survivors / (fewest_points * length(kept))),
    floor(affordable_events / 4 / sum(events[kept]))
  )
  list(draws = chosen[kept], processes = processes[kept], copies = max(1, copies))
}

# The sum of `bound` over a process's types.
total_bound <- function(process) process$bound %||% sum(vapply(process$types, `[[`, 0, "bound"))

# The generator for one copy, on a stream far from those of the other copies.
copy_rng <- function(rng, copy) next_stream(rng, 2^36 * copy)

# The events of some copies of a process that is the same everywhere, which the core draws itself.
# The result has their coordinates in the core's units, whether each `survived`, and any `type`.
uniform_fates <- function(process, layout, region, rng, copies) {
  marks <- if (!is.null(process$table)) possible_marks(process, region)
  process$bound <- total_bound(process)
  if (!is.null(marks)) process$marks <- engine_marks(marks)
  engine <- engine_process(process, layout)
  # Each copy gives two parts, the survivors and the deleted events. An event's `mark` is its index
  # among the possible `marks`, which list for each type the observed marks that it draws from.
  parts <- do.call(c, lapply(seq_len(copies), function(copy) {
    run_process(process, layout, copy_rng(rng, copy), latent = TRUE, engine = engine)
  }))
  indices <- lapply(unname(parts), `[[`, "mark")
  points <- join_columns(lapply(unname(parts), `[[`, "points"))[seq_len(layout$axes)]
  c(stats::setNames(points, names(layout$centre)), list(
    survived = rep(names(parts) == "survivors", lengths(indices)),
    type = marks$type[unlist(indices)]
  ))
}

# As `uniform_fates()` for any other process, with the primary `intensity` at each event too. R
# draws the events, and the core decides which survive.
varying_fates <- function(process, layout, region, rng, copies) {
  is_marked <- !is.null(process$table)
  draw_events <- if (is_marked) marked_events else primary_events
  primary <- draw_events(process, layout, region, rng, copies)
  process$bound <- total_bound(process)
  engine <- engine_process(process, layout)
  survived <- logical(length(primary$copy))
  for (copy in seq_len(copies)) {
    rows <- which(primary$copy == copy)
    if (is_marked) engine$marks <- engine_marks(primary, rows)
    events <- list(points = subset_points(primary$points, rows))
    thinning <- run_process(process, layout, copy_rng(rng, copy), events, engine = engine)
    # A survivor's `mark` is its index among the events that the core was given.
    survived[rows[thinning$survivors$mark]] <- TRUE
  }
  points <- stats::setNames(primary$points[seq_len(layout$axes)], names(layout$centre))
  c(points, list(survived = survived, type = primary[["type"]], intensity = primary$intensity))
}

# A sample of the events in some rows, stratified by their fates, with a `weight` for each.
sample_fates <- function(events, rows) {
  strata <- list(rows[events$survived[rows]], rows[!events$survived[rows]])
  taken <- Map(
    function(stratum, most) stratum[even_index_chooser(most)(length(stratum))], strata, kept_fates
  )
  weights <- rep(lengths(strata) / lengths(taken), lengths(taken))
  c(subset_points(events, unlist(taken)), list(weight = weights))
}

# Joins several lists of vectors, which have the same names, into one list of longer vectors.
join_columns <- function(parts) do.call(Map, c(c, unname(parts)))
