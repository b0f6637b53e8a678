# Simulation, for `rMaternIII()` and for the draws of a fit.
#
# A process is a list, in the data's units: its `kernel` and that kernel's `parameters`; the `bound`
# of its primary intensity; and, if that is not constant, either a function `at` of points and a
# generator, or an exact `gp`. A train is `in_order`. A generator is a `seed` and the first of four
# `stream`s.

kernel_process <- function(repulsion, values) {
  parameters <- c(values, absent)[kernel_names(repulsion)]
  list(kernel = engine_kernel(repulsion), parameters = parameters)
}

# Births in a process take one unit of time, so its rates are those of the draw times the duration.
draw_process <- function(fitted, draw) {
  time <- duration(fitted$model)
  kernel <- kernel_process(fitted$model$repulsion, draw$values)
  kernel$parameters <- kernel$parameters /
    unit_size(names(kernel$parameters), core_units(fitted$model, length = 1))
  intensity <- intensity_process(fitted$intensity, draw, fitted$layout)
  at <- if (!is.null(intensity$at)) function(points, rng) time * intensity$at(points, rng)
  c(kernel, list(bound = time * intensity$bound, at = at, in_order = is_train(fitted$model)))
}

next_stream <- function(rng, by) list(seed = rng$seed, stream = rng$stream + by)

# A process's kernel and bound as the core takes them.
engine_process <- function(process, layout) {
  in_order <- isTRUE(process$in_order)
  units <- unit_sizes(layout$scale, layout$axes, in_order = in_order)
  list(
    kernel = process$kernel, lambda = process$bound / units[["density"]], in_order = in_order,
    parameters = as.list(process$parameters / unit_size(names(process$parameters), units)),
    gp = process$gp
  )
}

# The survivors and, if `latent`, the thinned events, in the core's units.
run_process <- function(process, layout, rng, primary = NULL, stationary = FALSE, latent = FALSE) {
  request <- list(primary = primary, stationary = stationary, latent = latent)
  rust(wrap__rs_simulate, c(engine_process(process, layout), layout, request, rng))
}

# The primary events of `copies` independent patterns: their `points` in the core's units, the
# `intensity` at each, and the `copy` that it belongs to.
primary_events <- function(process, layout, window, rng, copies = 1) {
  poisson <- c(kernel_process(hardcore(), c(radius = 0)), bound = copies * process$bound)
  events <- run_process(poisson, layout, next_stream(rng, 1))$survivors
  intensity <- if (is.null(process$at) || length(events$time) == 0) {
    rep(process$bound, length(events$time))
  } else {
    process$at(points_of(restore_points(events$points, layout, window)), next_stream(rng, 2))
  }
  # The birth times are uniform, and serve here for two draws. The real ones come later.
  copy <- ceiling(copies * events$time)
  kept <- copy - copies * events$time < intensity / process$bound
  list(points = lapply(events$points, `[`, kept), intensity = intensity[kept], copy = copy[kept])
}

simulate_process <- function(process, layout, window, rng, stationary = FALSE, latent = FALSE) {
  primary <- if (!is.null(process$at)) primary_events(process, layout, window, rng)
  events <- run_process(process, layout, rng, primary, stationary, latent)
  if (!latent) {
    return(restore_points(events$survivors$points, layout, window))
  }
  lapply(events, function(part) {
    time <- part$time
    if (isTRUE(process$in_order)) time <- layout$centre[[1]] + layout$scale * time
    marks <- data.frame(time = time, radius = part$radius * layout$scale)
    restore_points(part$points, layout, window, marks)
  })
}

# As spatstat's simulators return them.
as_simulations <- function(patterns, drop) {
  if (length(patterns) == 1 && drop) {
    return(patterns[[1]])
  }
  names(patterns) <- paste("Simulation", seq_along(patterns))
  structure(as_solist(patterns), draw = attr(patterns, "draw"))
}
