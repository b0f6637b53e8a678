# Simulation from parameters that the user gives.
#
# `kappa` is the intensity of the primary events, before any is deleted. A process is a kernel and
# an intensity as the simulator takes them, and a source is a function that gives a process, or a
# part of one, for each simulation. A `layout` is a window, with any points, centred and scaled for
# the Rust code.

#' Simulate a Matérn type-III process
#'
#' *Primary* events fall at random, as a Poisson process, and are born in turn. Each may be deleted,
#' or *thinned*, by a nearby *survivor*: an older event that was not itself deleted. The result is
#' the pattern of survivors. The arguments follow those of spatstat's `rMaternII()`. Use
#' [set.seed()] to repeat a simulation.
#'
#' With `stationary = TRUE` the result is an exact window onto the process on the
#' whole space. The simulated region grows until no point beyond it could change
#' the fate of a point in the window. [matern3()] fits that process with
#' `edge = "open"`, and by default the process with no points outside the window.
#'
#' A simulation that needs more than 20 million primary events is refused.
#'
#' @param kappa The intensity (density) of the primary events: a number, at least 0; an `im`;
#'   a function of the coordinates, with `lmax`; or a [sigmoid_gp()] with every parameter
#'   fixed, which gives each pattern a new trend. With `method = "auto"` that trend is drawn
#'   exactly if `lambda_max` times the window's size is at most 2,000. Beyond that it is
#'   approximated by a sum of waves, where they can represent it.
#'   For [multitype()], a vector or a list with one of these for
#'   each type, named after it.
#' @param r A number, which is a hardcore radius; or a [repulsion] or a [multitype()] with
#'   every parameter fixed, the coefficients of any [varying()] included. 0 or `NULL` gives the
#'   Poisson process. An estimated shape is drawn from its prior, anew for each pattern.
#' @param win A window: an `owin`, `c(from, to)`, a `box3`, or anything else that
#'   [matern3()] takes as one. For an image, the default is the image's own, and another
#'   must have the image's unit of length.
#' @param stationary `TRUE` if points outside the window delete too, or `FALSE` if
#'   there are none. An image or a function needs `FALSE`.
#' @param ... Further arguments of a function `kappa`. Otherwise it must be empty.
#' @param lmax A number that a function `kappa` nowhere exceeds.
#' @param times `NULL` for uniform birth times; or, on a line, `"position"` for a train: a sequence
#'   of events in time, in which each event is born at its own position.
#' @param marks For [varying()], a vector or a data frame, from which each event takes its marks at
#'   random. With types, a column `type`, or that named by `by`, keeps each row to its own type.
#' @param data For [varying()], a named list of the covariates in its formula.
#' @param observation `NULL`, or an [imperfect()] with every parameter fixed, to give records in
#'   location of the survivors. Any `rounding` is to multiples of its step.
#' @param nsim A whole number: how many patterns to simulate.
#' @param drop `TRUE` or `FALSE`: whether a single pattern comes without its list.
#' @param latent `TRUE` or `FALSE`: whether to return what is usually unobserved: the birth times,
#'   the radii and the deleted events.
#' @return A `ppp`, with its points in order of birth, or a `solist` of them. With
#'   `latent = TRUE` the points have the marks `time` and `radius`, and the
#'   attribute `"thinned"` holds the deleted events in the window, as a `ppp` with
#'   the same marks. With an `observation`, the attribute `"survivors"` holds the true pattern too.
#'
#'   In a `box3` a pattern is a `pp3`. On a line it is a numeric vector, and in more
#'   than three dimensions a matrix; these have `time` and `radius` as attributes.
#'   With types or other marks, they are a data frame.
#' @inherit matern3-package references
#' @examples
#' plot(rMaternIII(200, 0.07))
#' plot(rMaternIII(200, softcore(0.02, 0.1), stationary = TRUE, nsim = 2))
#' plot(rMaternIII(function(x, y) 400 * x, 0.04, lmax = 400))
#'
#' X <- rMaternIII(200, probabilistic(0.07, 0.8), latent = TRUE)
#' attr(X, "thinned")
#'
#' plot(rMaternIII(c(small = 200, large = 50), multitype(hardcore(0.08), hardcore(0.03))))
#'
#' rMaternIII(30, 0.05, c(0, 1), times = "position")
#' rMaternIII(100, 0.2, spatstat.geom::box3())
#' @importFrom spatstat.geom owin
#' @export
rMaternIII <- function(kappa, r, win = owin(c(0, 1), c(0, 1)), # nolint: object_name_linter.
                       stationary = FALSE, ..., nsim = 1, drop = TRUE, latent = FALSE,
                       lmax = NULL, times = NULL, marks = NULL, data = NULL, observation = NULL) {
  check_given(missing(kappa), "kappa")
  check_given(missing(r), "r")
  kappas <- if (is_plain_list(kappa)) kappa else list(kappa)
  if (!any(vapply(kappas, is.function, NA))) check_no_dots()
  repulsion <- check_fixed_repulsion(r %||% 0)
  given <- if (missing(win)) Find(spatstat.geom::is.im, kappas) %||% win else win
  win <- read_window(given, "win")
  report_distorted(given, "win")
  lapply(kappas, check_intensity_unit, given, win)
  stationary <- check_flag(stationary, "stationary")
  if (is.numeric(times)) refuse("times", "NULL or \"position\"", times)
  in_order <- check_in_order(times, win)
  lapply(kappas, check_simulation, win, stationary, in_order)
  check_memory(repulsion, in_order)
  nsim <- check_count(nsim, "nsim", limit = 1e6)
  drop <- check_flag(drop, "drop")
  latent <- check_flag(latent, "latent")
  errors <- fixed_errors(observation, win)

  layout <- window_layout(win)
  arguments <- list(...)
  source <- function(kappa) {
    if (inherits(classed_intensity(kappa), "matern3_sigmoid_gp")) {
      return(gp_source(kappa, win, layout, stationary))
    }
    given <- kappa
    if (is.function(kappa)) given <- function(...) do.call(kappa, c(list(...), arguments))
    known_source(given, lmax, stationary)
  }
  process <- if (needs_table(repulsion)) {
    marked_source(kappa, repulsion, marks, data, win, source, stationary, in_order)
  } else {
    arguments <- c(arguments, unused_marks(list(marks = marks, data = data), kappa))
    plain_source(repulsion, source(kappa), in_order)
  }
  seed <- check_seed(NULL)
  simulate_one <- function(k) {
    rng <- list(seed = seed, stream = 4 * k)
    drawn_process <- process()
    events <- simulate_process(drawn_process, layout, win, rng, stationary, latent)
    X <- if (latent) events$survivors else events
    if (!is.null(errors)) X <- record_of(X, errors, type_pools(drawn_process), in_order)
    if (!latent) {
      return(export_pattern(X))
    }
    structure(
      export_pattern(X),
      thinned = export_pattern(events$thinned),
      survivors = if (!is.null(errors)) export_pattern(events$survivors)
    )
  }
  first <- simulate_one(1)
  check_copies(first, nsim, dimension(win) + 2 * latent + needs_table(repulsion))
  as_simulations(c(list(first), lapply(seq_len(nsim)[-1], simulate_one)), drop)
}

# Refuses too large a batch. Only a simulation tells how many events survive, so the first
# simulation stands for all.
check_copies <- function(first, nsim, columns) {
  patterns <- list(first, attr(first, "thinned"), attr(first, "survivors"))
  count <- function(X) if (inherits(X, c("ppp", "ppx"))) spatstat.geom::npoints(X) else NROW(X)
  check_simulation_size(nsim, vapply(Filter(Negate(is.null), patterns), count, 0), columns)
}

plain_source <- function(repulsion, intensity, in_order) {
  force(intensity)
  kernel <- function() kernel_process(repulsion, fixed_or_drawn(repulsion$priors))
  function() c(kernel(), intensity(), in_order = in_order)
}

# If the repulsion has no use for `marks` and `data`, they are arguments of a function `kappa` like
# any other.
unused_marks <- function(given, kappa) {
  given <- Filter(Negate(is.null), given)
  if (length(given) > 0 && !is.function(kappa)) {
    abort(
      "argument", "`", names(given)[1], "` is used only by `multitype()` and `varying()`. Drop it."
    )
  }
  given
}

# Refuses an image or a function `kappa` whose unit differs from the window's. Neither is converted,
# since nothing says which of the two units the radius is in.
check_intensity_unit <- function(kappa, given, window) {
  unit <- as_unit(if (inherits(kappa, c("im", "funxy"))) spatstat.geom::as.owin(kappa)$units)
  if (!same_unit(unit_of(window), unit)) {
    abort(
      "input", "`win` is in ", unit_label(unit_of(window)), ", but `kappa` is in ",
      unit_label(unit), ", as `r` must be too. ", unit_advice(given, "win", unit_of(window), unit)
    )
  }
}

check_simulation <- function(kappa, window, stationary, in_order) {
  if (is_box(window) && spatstat.geom::is.im(kappa)) {
    refuse("kappa", "a number, a function or `sigmoid_gp()`, as `win` is not planar", kappa)
  }
  if (stationary && in_order) {
    abort(
      "argument", "A train starts with its window, so it cannot be `stationary`. Simulate from an ",
      "earlier time, and drop the first events."
    )
  }
}

# A source is a function that gives the intensity's part of a process, for one simulation.
known_source <- function(kappa, lmax, stationary) {
  if (!is.function(kappa) && !spatstat.geom::is.im(kappa)) {
    if (!is_number(kappa) || kappa < 0) {
      hint <- " For an intensity to each type, give `multitype()` as `r`."[length(kappa) > 1]
      refuse("kappa", "a number of at least 0, an image, a function or `sigmoid_gp()`", kappa, hint)
    }
    return(function() list(bound = as.double(kappa)))
  }
  if (stationary) {
    abort(
      "argument", "`stationary = TRUE` needs an intensity that is the same everywhere, or ",
      "`sigmoid_gp()`. Simulate in a larger window instead, and cut the result."
    )
  }
  bound <- intensity_bound(kappa, lmax)
  at <- function(points, rng) check_within(covariate_values(kappa, "kappa", points), bound)
  function() list(bound = bound, at = at)
}

intensity_bound <- function(kappa, lmax) {
  if (is.function(kappa)) {
    if (is.null(lmax)) abort("argument", "A function `kappa` needs `lmax`, its largest value.")
    return(check_positive(lmax, "lmax"))
  }
  values <- as.matrix(kappa)
  if (!is.numeric(values) || any(is.infinite(values))) refuse("kappa", "finite and numeric", kappa)
  max(0, check_within(values[!is.na(values)], Inf))
}

check_within <- function(values, bound) {
  if (!is.numeric(values) || any(values < 0)) {
    abort("argument", "`kappa` has negative or non-numeric values. An intensity is at least 0.")
  }
  if (any(values > bound * (1 + 1e-9))) {
    abort(
      "argument", "`kappa` reaches ", format_number(max(values), 7), ", above `lmax` = ",
      format_number(bound, 7), ". Raise `lmax`."
    )
  }
  values
}

gp_source <- function(gp, window, layout, stationary) {
  check_all_fixed(gp$priors, "kappa")
  values <- vapply(gp$priors, `[[`, 0, "values")
  basis <- choose_basis(window, gp$covariance, values[c("gp_lengthscale", "gp_lengthscale")])
  too_coarse <- basis$shortest > values[["gp_lengthscale"]]
  few <- values[["lambda_max"]] * window_volume(window) <= 2000
  if (gp$method == "basis" && (stationary || too_coarse)) {
    abort(
      "argument", "A basis cannot give ",
      if (stationary) "a stationary process" else "so short a `lengthscale` in this window",
      ". Use `method = \"exact\"`."
    )
  }
  gp <- choose_gp_method(gp, basis, prefers_exact = few | stationary | too_coarse)
  if (gp$type == "exact") {
    engine <- engine_intensity(gp, unit_sizes(layout$scale, layout$axes))
    return(function() list(bound = values[["lambda_max"]], gp = engine))
  }
  hyper <- log(values[c("gp_sd", "gp_lengthscale")] / c(1, layout$scale))
  function() intensity_process(gp, list(values = values, field = prior_field(gp, hyper)), layout)
}

check_all_fixed <- function(priors, argument, hint = NULL) {
  free <- sub("^gp_", "", setdiff(names(Filter(Negate(is_fixed), priors)), knot_names))
  if (length(free) > 0) {
    abort(
      "argument", "`", argument, "` must have every parameter fixed. Give a number for ",
      enumerate(backticks(free)), ".", hint
    )
  }
}

check_fixed_repulsion <- function(r) {
  if (is.atomic(r) || is_prior(r)) {
    if (!is_number(r) || r < 0) refuse("r", "a number of at least 0, or a repulsion", r)
    repulsion <- hardcore()
    repulsion$priors$radius <- new_prior("fixed", as.double(r))
    return(repulsion)
  }
  r <- check_repulsion(r, "r")
  if (!needs_table(r)) check_all_fixed(r$priors, "r")
  r
}
