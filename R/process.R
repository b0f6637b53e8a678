# Simulation, for `rMaternIII()` and for the draws of a fit.
#
# A process is a list, in the data's units: its `kernel` and that kernel's `parameters`; the `bound`
# of its primary intensity; and, if that is not constant, either a function `at` of points and a
# generator, or an exact `gp`. A generator is a `seed` and the first of four `stream`s.

kernel_process <- function(repulsion, values) {
  parameters <- c(values, absent)[kernel_names(repulsion)]
  list(kernel = engine_kernel(repulsion), parameters = parameters)
}

# Births in a process take one unit of time, so its rates are those of the draw times the duration.
draw_process <- function(site, draw) {
  time <- duration(site$model)
  kernel <- kernel_process(site$model$repulsion, draw$values)
  kernel$parameters <- kernel$parameters / unit_size(
    names(kernel$parameters), c(length = 1, time = time)
  )
  intensity <- intensity_process(site$intensity, draw, site$layout)
  at <- if (!is.null(intensity$at)) function(points, rng) time * intensity$at(points, rng)
  c(kernel, list(bound = time * intensity$bound, at = at))
}

next_stream <- function(rng, by) list(seed = rng$seed, stream = rng$stream + by)

# The survivors and, if `latent`, the thinned events, in the core's units.
run_process <- function(process, layout, rng, primary = NULL, stationary = FALSE, latent = FALSE) {
  units <- c(length = layout$scale, time = 1)
  request <- list(
    edges = layout$edges, kernel = process$kernel, lambda = process$bound * layout$scale^2,
    parameters = process$parameters / unit_size(names(process$parameters), units),
    gp = process$gp, primary = primary, stationary = stationary, latent = latent
  )
  rust(wrap__rs_simulate, c(request, rng))
}

# The primary events of `copies` independent patterns, in the core's units, with the `intensity`
# at each and the `copy` that it belongs to.
primary_events <- function(process, layout, window, rng, copies = 1) {
  poisson <- c(kernel_process(hardcore(), c(radius = 0)), bound = copies * process$bound)
  events <- run_process(poisson, layout, next_stream(rng, 1))$survivors
  events$intensity <- if (is.null(process$at) || length(events$x) == 0) {
    rep(process$bound, length(events$x))
  } else {
    process$at(restore_points(events, layout, window), next_stream(rng, 2))
  }
  # The birth times are uniform, and serve here for two draws. The real ones come later.
  events$copy <- ceiling(copies * events$time)
  lapply(events, `[`, events$copy - copies * events$time < events$intensity / process$bound)
}

simulate_process <- function(process, layout, window, rng, stationary = FALSE, latent = FALSE) {
  primary <- if (!is.null(process$at)) primary_events(process, layout, window, rng)
  events <- run_process(process, layout, rng, primary, stationary, latent)
  if (!latent) {
    return(restore_points(events$survivors, layout, window))
  }
  patterns <- lapply(events, function(points) {
    marks <- data.frame(time = points$time, radius = points$radius * layout$scale)
    restore_points(points, layout, window, marks)
  })
  structure(patterns$survivors, thinned = patterns$thinned)
}

# As spatstat's simulators return them.
as_simulations <- function(patterns, drop) {
  if (length(patterns) == 1 && drop) {
    return(patterns[[1]])
  }
  names(patterns) <- paste("Simulation", seq_along(patterns))
  structure(as_solist(patterns), draw = attr(patterns, "draw"))
}
