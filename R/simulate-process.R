# Simulation, for `rMaternIII()` and for the draws of a fit.
#
# Primary events are the candidate points, of which the survivors are those not deleted. A process
# is a list, in the data's units, of:
#
# * a `kernel`, or a `table` of kernels if there are types or formulas, and their `parameters`;
# * the `bound` of its primary intensity, which is the rate at which events are proposed, or the
#   mean intensity if that is given on `pixels`;
# * if the intensity is not constant, one of: a function `at` of points and a generator, which gives
#   its values; an exact Gaussian process `gp`, which the core draws; or its values on `pixels`;
# * with a table, that intensity for each of its `types`, with a `pool` of marks to draw from;
# * with a table, once `run_marked()` has added them, `marks`: the type and the formulas' terms of
#   each event, or of each sort of event that the core may draw;
# * `in_order`, if events on a line are born in the order of their positions.
#
# The core is the Rust code. A `layout` is a window that is centred and divided by its `scale`,
# which gives the core's units. A generator `rng` is a `seed` and the first of the four random
# `stream`s that are set aside for one simulation. `fitted` is one pattern of a fit, or one type of
# it, with its `model`.

# The kernel's part of a process, from a repulsion and the named `values` of its parameters. A
# parameter that is not given takes the value at which it has no effect.
kernel_process <- function(repulsion, values) {
  parameters <- c(values, absent_values)[kernel_names(repulsion)]
  list(kernel = engine_kernel(repulsion), parameters = parameters)
}

# The process of one posterior draw. Births in a process take one unit of time, so its rates are
# those of the draw times the length of the period in which the data were born.
draw_process <- function(fitted, draw) {
  model <- fitted$model
  kernel <- draw_kernel(model, draw)
  of_type <- function(fitted_type, draw) {
    intensity <- intensity_process(fitted_type$intensity, draw, fitted_type$layout)
    at <- if (!is.null(intensity$at)) {
      function(points, rng) duration(model) * intensity$at(points, rng)
    }
    pool <- if (has_table(model)) mark_pool(model, fitted_type$position, type_index(fitted_type))
    pixels <- intensity$pixels
    if (!is.null(pixels)) pixels$values <- duration(model) * pixels$values
    list(bound = duration(model) * intensity$bound, at = at, pixels = pixels, pool = pool)
  }
  if (!has_table(model)) {
    return(c(kernel, of_type(fitted, draw)))
  }
  types <- unname(Map(of_type, fitted_types(fitted), draw$types))
  c(kernel, list(position = fitted$position, types = types))
}

# The kernel's part of `draw_process()`. Lengths stay in the data's units, but any rate of decay is
# converted to the process's unit of time.
draw_kernel <- function(model, draw) {
  kernel <- model_kernel(model, draw$values)
  kernel$parameters <- kernel$parameters /
    unit_size(names(kernel$parameters), core_units(model, length = 1))
  kernel
}

# The generator whose stream is `by` further on.
next_stream <- function(rng, by) list(seed = rng$seed, stream = rng$stream + by)

# A process's kernel and bound as the core takes them.
engine_process <- function(process, layout) {
  in_order <- isTRUE(process$in_order)
  units <- unit_sizes(layout$scale, layout$axes, in_order = in_order)
  kernel <- process$kernel %||% engine_table(process$table, layout$scale)
  list(
    kernel = kernel, lambda = process$bound / units[["density"]], in_order = in_order,
    parameters = as.list(process$parameters / unit_size(names(process$parameters), units)),
    gp = process$gp, marks = process$marks
  )
}

# Has the core simulate a process. Returns the `survivors` and, if `latent`, the `thinned` events,
# each with their `points`, `time` and `radius` in the core's units. The core draws the primary
# events, unless their points are given in `primary`. If `stationary`, events outside the window
# delete too. A caller that runs a process many times may compute `engine_process()` once, and pass
# it as `engine`.
run_process <- function(process, layout, rng, primary = NULL, stationary = FALSE, latent = FALSE,
                        engine = engine_process(process, layout)) {
  request <- list(primary = primary, stationary = stationary, latent = latent)
  rust(wrap__rs_simulate, c(engine, layout, request, rng))
}

# The primary events of `copies` independent patterns: their `points` in the core's units, the
# `intensity` at each, the `copy` that it belongs to, and a uniform `fraction`. The fraction can
# pick the event's marks. Unless the intensity is on `pixels`, the events come from thinning a
# Poisson process of rate `bound`, which is simulated as a hard core of radius 0.
primary_events <- function(process, layout, window, rng, copies = 1) {
  if (!is.null(process$pixels)) {
    return(pixel_events(process$pixels, layout, window, next_stream(rng, 1), copies))
  }
  poisson <- c(kernel_process(hardcore(), c(radius = 0)), bound = copies * process$bound)
  poisson$gp <- process$gp
  events <- run_process(poisson, layout, next_stream(rng, 1))$survivors
  intensity <- if (is.null(process$at) || length(events$time) == 0) {
    rep(process$bound, length(events$time))
  } else {
    process$at(points_of(restore_points(events$points, layout, window)), next_stream(rng, 2))
  }
  # Each proposal has a uniform birth time, which serves here as three random numbers. The real
  # birth times are drawn later. Its leading part picks the copy. The remainder is uniform, and
  # accepts the event if it is below `intensity / bound`. Divided by that ratio, it is uniform again
  # among the accepted events.
  copy <- ceiling(copies * events$time)
  fraction <- (copy - copies * events$time) / (intensity / process$bound)
  kept <- fraction < 1 & intensity > 0
  values <- list(intensity = intensity, copy = copy, fraction = fraction)
  c(list(points = subset_points(events$points, kept)), subset_points(values, kept))
}

# Simulates one pattern, in the data's units. If `latent`, the result is instead a list of two
# patterns, the `survivors` and the `thinned` events, with the further marks `time` and `radius`.
simulate_process <- function(process, layout, window, rng, stationary = FALSE, latent = FALSE) {
  events <- if (is.null(process$table)) {
    varies <- !is.null(process$at) || !is.null(process$pixels)
    primary <- if (varies) primary_events(process, layout, window, rng)
    run_process(process, layout, rng, primary, stationary, latent)
  } else {
    run_marked(process, layout, window, rng, stationary, latent)
  }
  if (!latent) {
    X <- restore_points(events$survivors$points, layout, window)
    return(with_marks(X, events$survivors[["marks"]]))
  }
  lapply(events, function(part) {
    time <- part$time
    if (isTRUE(process$in_order)) time <- layout$centre[[1]] + layout$scale * time
    history <- list(time = time, radius = part$radius * layout$scale)
    marks <- list2DF(c(mark_frame(part[["marks"]]), history))
    restore_points(part$points, layout, window, marks)
  })
}

# A list of simulated patterns in the form in which spatstat's simulators return it. With `drop`, a
# single pattern comes without the list. The attribute "draw", if any, has the row of the posterior
# draw from which each pattern was simulated.
as_simulations <- function(patterns, drop) {
  if (length(patterns) == 1 && drop) {
    return(patterns[[1]])
  }
  names(patterns) <- paste("Simulation", seq_along(patterns))
  structure(as_solist(patterns), draw = attr(patterns, "draw"))
}
