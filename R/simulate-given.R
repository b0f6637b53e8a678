# The generative process of a fit, run with the survivors of a snapshot as given. It serves
# conditional simulation in space and in time, and conditional prediction.
#
# *Events* here are a list of vectors: the coordinates in the data's units; the index of each
# event's `type`; the uniform `fraction` that picks its mark; its `role`; and for a survivor its
# `time` and its `radius`, in the core's units.
#
# A `stage` is from `new_stage()`, and its `census` is the fraction of the period of births that had
# passed when the data were recorded. A snapshot is a chain's state at one of its draws, with the
# latent variables. `fitted` is one pattern of a fit, or one type of that pattern, with its model.
# The band is the margin round the window in which an open edge has unseen points. The core is the
# Rust sampler, whose unit of length is the mean spacing of the points.

# What an event is to the core, in the core's order. `model/conditional.rs` describes each role.
roles <- c(observed = 1, unseen = 2, in_window = 3, in_band = 4, beyond = 5, probe = 6)

new_events <- function(points, type, role, fraction = 0, time = 0, radius = 0) {
  columns <- list(type = type, role = role, fraction = fraction, time = time, radius = radius)
  c(points, lapply(columns, function(values) rep_len(as.double(values), length(points$x))))
}

# The draws at some of a pattern's snapshots, each with its `state`. `choose` takes the number of
# snapshots, and returns the indices wanted. A snapshot that is used again gets new unseen
# survivors, or else a hole would be filled in the same way twice.
given_draws <- function(fit, details, fitted, choose, seed) {
  snapshots <- pattern_snapshots(fit, details, fitted)
  chosen <- choose(length(snapshots))
  rows <- vapply(snapshots[chosen], `[[`, 0, "row", USE.NAMES = FALSE)
  indices <- if (fit_index(details)$has_field) chosen else rows
  draws <- pattern_draws(fit, details, fitted, function(count) indices)
  is_reused <- duplicated(chosen) & is_open(fitted$model)
  lapply(seq_along(draws), function(k) {
    state <- snapshots[[chosen[k]]]
    if (is_reused[k]) {
      rng <- list(seed = seed, stream = 2^49 + 2^32 * fitted$pattern + k)
      state <- with_new_unseen(state, details, fitted, rng)
    }
    c(draws[[k]], list(state = state))
  })
}

with_new_unseen <- function(state, details, fitted, rng) {
  redrawn <- snapshot_engine(details, fitted)(
    "unseen", site = fitted$subpattern - 1, states = state$types, seed = rng$seed,
    stream = rng$stream
  )
  take <- function(old, new) replace(old, c("unseen", "shares"), list(new$unseen, new$shares))
  replace(state, "types", list(Map(take, state$types, redrawn)))
}

# Whether a model's process goes on beyond the window. A Poisson process needs no band for that.
extends_beyond_window <- function(model) {
  is_open(model) || (is_poisson(model$repulsion) && !is_train(model))
}

# The width of the margin in which events are simulated round a window, so that the margin's own
# free edge does not show. A band that the user made narrow does not narrow the margin.
simulation_margin <- function(fit, details, fitted) {
  if (is_poisson(fitted$model$repulsion)) {
    return(fitted$model$scale)
  }
  max(fitted$model$band$width, band_width(fitted, fit, details))
}

# What all the conditional simulations of a pattern share. The `ground` is a window in which events
# are drawn beyond the pattern's band, or NULL. Births go on until the time `until`, if it is given.
new_stage <- function(details, fitted, ground, until = NULL) {
  census <- if (is.null(until)) 1 else duration(fitted$model) / (until - fitted$model$period[1])
  if (!is.null(until)) fitted$model$period[2] <- until
  region <- pattern_region(fitted)
  overlap <- function(first, second) first[1] <= second[2] && second[1] <= first[2]
  # Ground that is far from the data needs neither them nor their band.
  uses_data <- is.null(ground) || all(mapply(overlap, frame_ranges(ground), frame_ranges(region)))
  if (!is.null(ground) && is_within(ground, region)) ground <- NULL
  if (!is.null(ground)) check_filled(window_volume(ground) / fitted$model$scale^fitted$layout$axes)
  types <- unname(fitted_types(fitted))
  list(
    details = details, fitted = fitted, types = types, census = census, uses_data = uses_data,
    region = region, region_layout = window_layout(region),
    ground = ground, ground_layout = if (!is.null(ground)) window_layout(ground),
    trends = if (!is.null(ground)) lapply(types, ground_trend, ground),
    pools = if (has_table(fitted$model)) unseen_pools(fitted)
  )
}

check_filled <- function(events) {
  if (!isTRUE(events <= max_points)) {
    abort(
      "limit", "The conditional simulation needs about ", format_number(events, 2), " primary ",
      "events for each pattern, and the limit is ", format_count(max_points), ". Ask for a ",
      "smaller area, or a shorter period."
    )
  }
}

# The `marks` that unseen points can have, of all types in turn, and the `counts` of each type.
unseen_pools <- function(fitted) {
  model <- fitted$model
  of_type <- function(type) unseen_pool(model, fitted$position, type)
  pools <- lapply(seq_len(type_count(model)), of_type)
  list(marks = stack_marks(pools), counts = pmax(1, vapply(pools, NROW, 0)))
}

# The marks of some events, as a data frame, or NULL if the model uses none.
event_marks <- function(events, pools) {
  counts <- pools$counts[events$type]
  before <- cumsum(pools$counts)[events$type] - counts
  subset_marks(pools$marks, before + pool_rows(events$fraction, counts))
}

# One type's trend on a grid over the ground: the `grid`, the `centres` and the indices of the
# `pixels` that touch the ground, and a function for their `values`. NULL for a constant intensity.
ground_trend <- function(fitted, ground) {
  if (is_constant(fitted$intensity)) {
    return(NULL)
  }
  if (is_of_family(fitted$intensity, "exact_gp")) {
    abort(
      "model", "An exact Gaussian process cannot go on beyond the window. Fit again with ",
      "`sigmoid_gp(method = \"basis\")`."
    )
  }
  grid <- ground_grid(fitted, ground)
  pixels <- which(grid_coverage(grid, ground) > 0)
  centres <- subset_points(pixel_centres(grid, ground), pixels)
  values <- intensity_beyond(fitted$intensity, centres, fitted$layout)
  list(grid = grid, pixels = pixels, centres = centres, values = values)
}

max_ground_pixels <- 2^21

# The grid of one type's intensity on the ground. A field keeps the fit's pixels, because coarser
# ones would change its clusters. A trend's pixels grow if there would be too many.
ground_grid <- function(fitted, ground) {
  fitted_grid <- intensity_grid(fitted$intensity)
  if (has_field(fitted$intensity)) {
    corner <- unname(fitted$layout$centre - window_centre(ground)) + fitted_grid$low
    grid <- aligned_grid(ground, corner, fitted_grid$step)
    if (prod(grid$shape) > max_ground_pixels) {
      abort(
        "limit", "The field would need ", format_count(prod(grid$shape)), " pixels to cover the ",
        "ground, and the limit is ", format_count(max_ground_pixels), ". Ask for a smaller area."
      )
    }
    return(grid)
  }
  side <- min(fitted_grid$step)
  grid <- frame_grid(ground, side)
  if (max(grid$step) > 2 * side) {
    warn(
      "limit", "The ground is so large that beyond the band the trend is taken on pixels of side ",
      format_number(max(grid$step), 2), ", where the fit's have ", format_number(side, 2), ". Any ",
      "finer detail of the trend is lost. To keep that detail, ask for a smaller area."
    )
  }
  grid
}

# For each type, the process of a draw's primary events on the ground. Any field goes on by R's
# generator. `processes` has each type's process in the window and the band.
ground_processes <- function(stage, draw, processes) {
  draws <- draw$types %||% list(draw)
  noises <- field_noises(draws, lapply(stage$types, `[[`, "intensity"))
  of_type <- function(trend, draw, noise, process) {
    if (is.null(trend)) {
      return(process["bound"])
    }
    values <- duration(stage$fitted$model) * trend$values(draw, noise)
    pixels <- list(centres = trend$centres, step = trend$grid$step, values = values)
    list(bound = mean(values), pixels = pixels)
  }
  Map(of_type, stage$trends, draws, noises, processes)
}

# The Poisson events of all types in a window, from some `copies` of their processes. The
# copies are independent and are superposed, which multiplies the intensity by their number.
prior_events <- function(processes, layout, window, rng, copies = 1) {
  check_filled(window_volume(window) * total_bound(list(types = processes)))
  join_columns(lapply(seq_along(processes), function(type) {
    events <- primary_events(processes[[type]], layout, window, type_rng(rng, type), copies)
    points <- points_of(restore_points(events$points, layout, window))
    new_events(points, type, roles[["beyond"]], events$fraction)
  }))
}

# The true points behind a snapshot's records, as `events`, and their `rows` in the data.
recorded_survivors <- function(records, stage) {
  fitted <- stage$fitted
  joined <- function(name) unlist(lapply(records, `[[`, name))
  rows <- unlist(type_orders(stage$details, fitted))
  locations <- do.call(rbind, lapply(records, `[[`, "locations"))
  points <- if (is.null(locations)) {
    subset_points(points_of(fitted$X), rows)
  } else {
    unpack_locations(locations, fitted)
  }
  radii <- if (length(joined("radii")) > 0) joined("radii") else 0
  times <- stage$census * joined("times")
  events <- new_events(points, joined("types"), roles[["observed"]], 0, times, radii)
  list(events = subset_points(events, !is.na(times)), rows = rows[!is.na(times)])
}

# The locations in the first columns of a matrix, from the core's units to the data's.
unpack_locations <- function(rows, fitted) {
  axes <- lapply(seq_len(fitted$layout$axes), function(axis) rows[, axis])
  points_of(restore_points(axes, fitted$layout, pattern_region(fitted)))
}

# A snapshot's survivors that have no record: the missed points, and those in the band.
unrecorded_survivors <- function(records, state, stage) {
  axes <- stage$fitted$layout$axes
  as_events <- function(rows, fractions, type, role) {
    if (length(fractions) == 0) fractions <- 1
    points <- unpack_locations(rows, stage$fitted)
    new_events(points, type, role, fractions, stage$census * rows[, axes + 1], rows[, axes + 2])
  }
  of_type <- function(records, state, type) {
    join_columns(list(
      as_events(records$missed, records$fractions, type, roles[["observed"]]),
      as_events(unseen_rows(state, axes), state$shares, type, roles[["unseen"]])
    ))
  }
  join_columns(Map(of_type, records, state$types, seq_along(records)))
}

# The model matrix of the kernels' formulas, with a row for each event that is not in the data. In
# the band an event has the covariates of its pixel, as it had in the fit.
unrecorded_terms <- function(events, stage) {
  table <- stage$fitted$model$table
  locations <- points_of(events, stage$region)
  in_band <- which(events$role %in% roles[c("unseen", "in_band")])
  if (length(table_variables(table, "spatial")) > 0) {
    grid <- unseen_grid(stage$region)
    pixels <- nearest_pixel(grid, subset_points(locations, in_band), window_centre(stage$region))
    centres <- subset_points(pixel_centres(grid, stage$region), pixels)
    locations <- Map(replace, locations, list(in_band), centres)
  }
  marks <- if (length(table_variables(table, "marks")) > 0) event_marks(events, stage$pools)
  table_terms(table, stage$fitted$position, locations, marks, fill = TRUE)
}

type_processes <- function(process) process$types %||% list(process)

# A draw's `process`, its processes `on_ground`, and the Poisson `events` of both with their roles.
draw_primary <- function(stage, draw, rng) {
  process <- draw_process(stage$fitted, draw)
  processes <- type_processes(process)
  events <- new_events(lapply(frame_ranges(stage$region), `[`, 0), 1, 1)
  if (stage$uses_data && !is_train(stage$fitted$model)) {
    events <- prior_events(processes, stage$region_layout, stage$region, rng)
    is_surveyed <- is_inside(events, stage$fitted$X$window)
    events$role <- ifelse(is_surveyed, roles[["in_window"]], roles[["in_band"]])
    if (stage$census == 1) events <- subset_points(events, !is_surveyed)
  }
  on_ground <- NULL
  if (!is.null(stage$ground)) {
    on_ground <- ground_processes(stage, draw, processes)
    ground_rng <- next_stream(rng, 2^48)
    beyond <- prior_events(on_ground, stage$ground_layout, stage$ground, ground_rng)
    events <- join_columns(list(events, subset_points(beyond, !is_inside(beyond, stage$region))))
  }
  list(process = process, on_ground = on_ground, events = events)
}

# Runs a draw's process given its snapshot. `primary` is from `draw_primary()`. Returns the
# `survivors` that were not observed, as events with their times, and the `chances` of survival at
# any `probes`.
run_conditional <- function(stage, draw, primary, rng, probes = NULL) {
  fitted <- stage$fitted
  recorded <- unrecorded <- NULL
  if (stage$uses_data) {
    records <- records_by_type(draw$state, stage$details, fitted)
    recorded <- recorded_survivors(records, stage)
    unrecorded <- unrecorded_survivors(records, draw$state, stage)
  }
  others <- join_columns(Filter(length, list(unrecorded, primary$events, probes)))
  events <- join_columns(Filter(length, list(recorded$events, others)))
  process <- replace(primary$process, "bound", 0)
  if (has_table(fitted$model)) {
    terms <- fitted$model$table$terms[[fitted$position]][recorded$rows, , drop = FALSE]
    terms <- rbind(terms, unrecorded_terms(others, stage))
    process$marks <- engine_marks(list(type = events$type, terms = terms))
  }
  request <- c(
    engine_process(process, fitted$layout), events[c("role", "time", "radius")], rng,
    list(axes = fitted$layout$axes, points = scale_points(events, fitted$layout)),
    census = stage$census
  )
  outcome <- rust(wrap__rs_simulate_given, request)
  survivors <- replace(subset_points(events, outcome$row), "time", list(outcome$time))
  list(survivors = survivors, chances = outcome$chance)
}
