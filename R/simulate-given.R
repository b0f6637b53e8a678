# The generative process of a fit, run given the survivors that a posterior draw holds. It serves
# conditional simulation in space and in time, and conditional prediction.
#
# `details` is what a fit holds besides its draws. `fitted` is one pattern `X` of a fit, or one type
# of that pattern, with its `model`. The core is the Rust code, whose unit of length is
# `model$scale`, the mean spacing of the points, and whose times are fractions of the period of
# births. A `layout` converts a window's coordinates to the core's. An `rng` is a seed and the
# number of a random stream. A model has a `table` of kernels if its repulsion has types or
# formulas. A train is a pattern on a line whose events are born in the order of their positions.
#
# Under an open edge, a fit has latent *unseen* survivors in the band, a margin round the window.
# The region is the window with its band. The ground is the area to be simulated or predicted, with
# a margin of its own, or for a train the time after the data. It may overlap the region, and its
# events are kept only outside the region. A snapshot, or `state`, is the latent variables that a
# chain had at one `row` of the draws, with an element of `types` for each type. A record is a point
# as it was observed, perhaps with errors. A `stage` is from `new_stage()`.
#
# *Events* are a list of vectors: the coordinates in the data's units; the index of each event's
# `type`; the uniform `fraction` that picks its marks from a *pool* of the observed points' marks;
# its `role`; and for a survivor its birth `time` and its `radius`, in the core's units. A `process`
# is a kernel with an intensity, whose `bound` is the rate at which events are proposed, or the mean
# of an intensity that is on `pixels`.

# The roles of events, numbered as the core numbers them. An `observed` event is a snapshot's
# survivor in the window, whether recorded or missed, and is forced to survive. An `unseen` one is a
# snapshot's survivor in the band, whose fate is decided again once the events beyond the band join
# in. Events that are `in_window`, `in_band` or `beyond` the band are new Poisson events. Those in
# the window count only if they are born after the data were recorded. Earlier ones in the band
# count only if the snapshot's survivors delete them. A `probe` is a location at which the
# probability of survival is wanted, and deletes nothing.
roles <- c(observed = 1, unseen = 2, in_window = 3, in_band = 4, beyond = 5, probe = 6)

new_events <- function(points, type, role, fraction = 0, time = 0, radius = 0) {
  columns <- list(type = type, role = role, fraction = fraction, time = time, radius = radius)
  c(points, lapply(columns, function(values) rep_len(as.double(values), length(points$x))))
}

# The posterior draws at some of a pattern's snapshots, each with its `state`. `choose` takes the
# number of snapshots, and returns the indices wanted. A snapshot that is used again gets new unseen
# survivors, or else a hole in the window would be filled in the same way twice.
given_draws <- function(fit, details, fitted, choose, seed) {
  snapshots <- pattern_snapshots(fit, details, fitted)
  chosen <- choose(length(snapshots))
  rows <- vapply(snapshots[chosen], `[[`, 0, "row", USE.NAMES = FALSE)
  # `pattern_draws()` counts among the snapshots if the fit has a Gaussian field, which only they
  # keep. Otherwise it counts among all the draws.
  indices <- if (fit_index(details)$has_field) chosen else rows
  draws <- pattern_draws(fit, details, fitted, function(count) indices)
  is_reused <- duplicated(chosen) & is_open(fitted$model)
  lapply(seq_along(draws), function(k) {
    state <- snapshots[[chosen[k]]]
    if (is_reused[k]) {
      # The powers of 2 keep these streams apart from other patterns' and from the simulation's.
      rng <- list(seed = seed, stream = 2^49 + 2^32 * fitted$pattern + k)
      state <- with_new_unseen(state, details, fitted, rng)
    }
    c(draws[[k]], list(state = state))
  })
}

# A snapshot whose unseen survivors the sampler has drawn again. `shares` are the fractions that
# pick their marks, and `site` is the index, from 0, of the pattern's first type in the model.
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

# The width of the margin in which events are simulated round a window, so that the lack of events
# beyond the margin has next to no effect in the window. It is at least the band's default width,
# even if the user made the band narrower. A Poisson process gets one mean spacing.
simulation_margin <- function(fit, details, fitted) {
  if (is_poisson(fitted$model$repulsion)) {
    return(fitted$model$scale)
  }
  max(fitted$model$band$width, band_width(fitted, fit, details))
}

# What all the conditional simulations of a pattern share. `ground` is a window or NULL, and births
# go on until the time `until`, if it is given. Besides the region and the ground with their
# layouts, the result has:
#
# * `fitted`, with its period extended to `until`, and the same for each of its `types`;
# * `census`: the fraction of that period that had passed when the data were recorded;
# * `uses_data`: whether the data are near enough to the ground to matter;
# * `trends`: each type's `ground_trend()`;
# * `pools`: the `unseen_pools()`, if the model has a table.
new_stage <- function(details, fitted, ground, until = NULL) {
  census <- if (is.null(until)) 1 else duration(fitted$model) / (until - fitted$model$period[1])
  if (!is.null(until)) fitted$model$period[2] <- until
  region <- pattern_region(fitted)
  overlap <- function(first, second) first[1] <= second[2] && second[1] <= first[2]
  # Ground that is far from the data needs neither them nor their band.
  uses_data <- is.null(ground) || all(mapply(overlap, frame_ranges(ground), frame_ranges(region)))
  if (!is.null(ground) && is_within(ground, region)) ground <- NULL
  if (!is.null(ground)) {
    # The count is at the intensity of the data, which have one point in the core's unit of volume.
    check_event_count(window_volume(ground) / fitted$model$scale^fitted$layout$axes)
  }
  types <- unname(fitted_types(fitted))
  list(
    details = details, fitted = fitted, types = types, census = census, uses_data = uses_data,
    region = region, region_layout = window_layout(region),
    ground = ground, ground_layout = if (!is.null(ground)) window_layout(ground),
    trends = if (!is.null(ground)) lapply(types, ground_trend, ground),
    pools = if (has_table(fitted$model)) unseen_pools(fitted)
  )
}

# Refuses a simulation that would need too many primary events. `events` is their expected number.
check_event_count <- function(events) {
  if (!isTRUE(events <= max_points)) {
    abort(
      "limit", "The conditional simulation needs about ", format_number(events, 2), " primary ",
      "events for each pattern, and the limit is ", format_count(max_points), ". Ask for a ",
      "smaller area, or a shorter period."
    )
  }
}

# The pools from which unobserved points take their marks: a data frame of `marks`, with the rows of
# each type in turn, and the `counts` of those rows.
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

# One type's intensity on a grid over the ground, or NULL if it is constant. The result has the
# `grid`; the indices of the `pixels` that touch the ground, and their `centres`; and `values`, a
# function of a draw and a source of normal noise, which gives the intensity at those centres.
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

# The grid of one type's intensity on the ground. A grid has its `low` corner relative to the centre
# of its window, and along each axis the `step` and the number of pixels, in `shape`. A Gaussian
# field keeps the fit's pixels, because coarser ones would change its clusters. The pixels of any
# other intensity grow if there would be too many.
ground_grid <- function(fitted, ground) {
  fitted_grid <- intensity_grid(fitted$intensity)
  if (has_field(fitted$intensity)) {
    corner <- unname(fitted$layout$centre - window_centre(ground)) + fitted_grid$low
    grid <- aligned_grid(ground, corner, fitted_grid$step)
    if (prod(grid$shape) > max_ground_pixels) {
      abort(
        "limit", "The field would need ", format_count(prod(grid$shape)), " pixels to cover the ",
        "region, and the limit is ", format_count(max_ground_pixels), ". Ask for a smaller area."
      )
    }
    return(grid)
  }
  side <- min(fitted_grid$step)
  grid <- frame_grid(ground, side)
  if (max(grid$step) > 2 * side) {
    warn(
      "limit", "The region is so large that beyond the band the trend is taken on pixels of side ",
      format_number(max(grid$step), 2), ", where the fit's have ", format_number(side, 2), ". Any ",
      "finer detail of the trend is lost. To keep that detail, ask for a smaller area."
    )
  }
  grid
}

# For each type, the intensity of a draw's primary events on the ground, over the whole period. It
# has a `bound`, which here is its mean, and `pixels` unless it is constant. Any Gaussian field is
# continued onto the ground with R's random numbers. `processes` has each type's process in the
# region.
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

# The Poisson events of all types in a window, from some `copies` of their processes. The copies are
# independent and are superposed, which multiplies the intensity by their number. Each event has the
# role `beyond`, which the caller may change.
poisson_events <- function(processes, layout, window, rng, copies = 1) {
  check_event_count(window_volume(window) * total_bound(list(types = processes)))
  join_columns(lapply(seq_along(processes), function(type) {
    events <- primary_events(processes[[type]], layout, window, type_rng(rng, type), copies)
    points <- points_of(restore_points(events$points, layout, window))
    new_events(points, type, roles[["beyond"]], events$fraction)
  }))
}

# The survivors that the records stand for, as `events` at their true locations, with their `rows`
# in the data. `records` has each type's values in a snapshot, from `records_by_type()`. A spurious
# record has no birth time, and is left out.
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

# A snapshot's survivors that have no record, as events: the points in the window that were missed,
# and those in the band. Both come as matrices, with columns for the coordinates, the time and the
# radius. The fractions that pick their marks are `records$fractions` and `state$shares`, or 1 if
# the snapshot has none.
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
# the band an event has the covariates of its pixel, as it had in the fit. A missing covariate is
# filled in from the nearest event that has it.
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

# A list with the process of each type, which has one element if there are no types.
type_processes <- function(process) process$types %||% list(process)

# Draws the new primary events of one simulation, in the region and on the ground. Returns those
# `events` with their roles, the draw's `process`, and the result of `ground_processes()` as
# `on_ground`. Events in the surveyed window are needed only if births go on after the data. A train
# needs only the events on the ground, which follows the data.
draw_primary <- function(stage, draw, rng) {
  process <- draw_process(stage$fitted, draw)
  processes <- type_processes(process)
  # Start with no events.
  events <- new_events(lapply(frame_ranges(stage$region), `[`, 0), 1, 1)
  if (stage$uses_data && !is_train(stage$fitted$model)) {
    events <- poisson_events(processes, stage$region_layout, stage$region, rng)
    is_surveyed <- is_inside(events, stage$fitted$X$window)
    events$role <- ifelse(is_surveyed, roles[["in_window"]], roles[["in_band"]])
    if (stage$census == 1) events <- subset_points(events, !is_surveyed)
  }
  on_ground <- NULL
  if (!is.null(stage$ground)) {
    on_ground <- ground_processes(stage, draw, processes)
    # The ground's random streams are far from the region's, so that the two are independent.
    ground_rng <- next_stream(rng, 2^48)
    beyond <- poisson_events(on_ground, stage$ground_layout, stage$ground, ground_rng)
    events <- join_columns(list(events, subset_points(beyond, !is_inside(beyond, stage$region))))
  }
  list(process = process, on_ground = on_ground, events = events)
}

# Runs the deletions among the new events, given the survivors of a draw's snapshot. `primary` is
# from `draw_primary()`. Returns the `survivors` whose role is not `observed`, as events with their
# times, and the `chances` of survival at any `probes`, which are events too.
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
  # Every event is passed in, so the core is to draw none of its own.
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
