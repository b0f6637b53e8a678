# Simulation from parameters that the user gives.
#
# `kappa` is the intensity of the primary events, before any is deleted. A process is a kernel and
# an intensity as the simulator takes them. Its intensity has a `bound`, the rate at which events
# are proposed, and if it varies either a function `at` that gives its values at points, or a
# Gaussian process `gp` that the Rust code draws. A source is a function that gives a process, or a
# part of one, anew for each simulation.
#
# A `layout` is a window that is centred and scaled for the Rust code. `needs_table()` is true for a
# repulsion with types or formulas. `in_order` says that the pattern is a train, as under `times`.

#' Simulate a Matérn type-III process
#'
#' `rMaternIII()` simulates a pattern of points that keep apart from each other. Candidate points,
#' called *primary events*, fall completely at random (as a Poisson process), and are born one after
#' another. Each may be deleted, or *thinned*, by a nearby *survivor*: an older event that was not
#' itself deleted. The result is the pattern of survivors. The arguments follow those of
#' [spatstat.random::rMaternII()]. Use [set.seed()] to repeat a simulation.
#'
#' The window is the region in which the pattern is returned. By default nothing exists outside it,
#' so events near its edge have fewer neighbours, and survive more often. With `stationary = TRUE`
#' the process goes on without end, and the result is the part of it that falls in the window. This
#' is exact, since the simulated region grows until no event beyond it could affect a point in the
#' window. [matern3()] fits the first process by default, and the second with `edge = "open"`.
#'
#' A simulation that needs more than 20 million primary events is refused.
#'
#' @param kappa The intensity of the primary events, which is their mean number in a unit of area
#'   (or of length or volume). It may be a number, at least 0; a pixel image, as made by
#'   [spatstat.geom::im()]; or a function of the coordinates, which needs `lmax`. It may also be a
#'   [sigmoid_gp()] with every parameter fixed, which gives each pattern a new, smooth, random
#'   intensity. With its `method = "auto"`, that intensity is drawn exactly if its `lambda_max`
#'   times the window's size is at most 2,000. It is also drawn exactly if `stationary = TRUE`, or
#'   if its `lengthscale` is very short for the window. Otherwise it is approximated by a sum of
#'   waves. If `r` is a [multitype()], give a vector or a list with an intensity for each type,
#'   named after the types.
#' @param r How the points repel each other. A number is a hard-core radius: a survivor deletes
#'   every later event within that distance. 0 or `NULL` deletes nothing, and gives a Poisson
#'   process. For other rules, give a [repulsion] or a [multitype()] with a number for every
#'   parameter, including the coefficients of any [varying()]. The one exception is a `shape` that
#'   [probabilistic()] would estimate, which is drawn from its prior anew for each pattern.
#' @param win The window: a region of the plane from [spatstat.geom::owin()], an interval `c(from,
#'   to)`, a three-dimensional box from [spatstat.geom::box3()], or any other window that
#'   [matern3()] takes. If `kappa` is an image, the default is the image's own window, and any other
#'   must have the image's unit of length.
#' @param stationary `TRUE` if events outside the window can delete those inside, or `FALSE` if
#'   there are none outside. It must be `FALSE` for a train, or if `kappa` is an image or a
#'   function. With [multitype()] or [varying()], `TRUE` needs a number for each intensity, and a
#'   repulsion that does not depend on location.
#' @param ... If `kappa` is a function, further arguments to pass to it. Otherwise it must be empty.
#' @param lmax If `kappa` is a function, a number that its values never exceed in the window.
#' @param times `NULL` for events that are born in random order. On a line it may be `"position"`,
#'   for a train: a sequence of events in time, such as a neuron's spikes, in which each event's
#'   position is its time of birth.
#' @param marks Values to attach to the points, such as their sizes, for a repulsion that depends on
#'   them through [varying()]. Give a vector or a data frame, from which each event takes an element
#'   or a row at random. If there are types and the data frame has a column `type` (or the column
#'   that `by` names in [multitype()]), each event takes a row of its own type.
#' @param data A named list of any covariates that the formula of a [varying()] uses.
#' @param observation `NULL`, or an [imperfect()] with a number for every parameter. The result is
#'   then the survivors as they would be recorded with those errors, such as missed or displaced
#'   points. Any `rounding` is to multiples of its step.
#' @param nsim A whole number: how many patterns to simulate.
#' @param drop `TRUE` or `FALSE`. If it is `TRUE` and `nsim` is 1, the result is the pattern itself,
#'   and not a list of one pattern.
#' @param latent `TRUE` or `FALSE`: whether to return what is usually unobserved: the birth times,
#'   the radii and the deleted events.
#' @return In the plane, a point pattern of spatstat's class [ppp][spatstat.geom::ppp.object], with
#'   its points in order of birth. Several patterns come in a list of the class
#'   [solist][spatstat.geom::solist()]. With `latent = TRUE`, each point has two marks besides any
#'   type or other marks: its `time` of birth, and the `radius` within which it can delete. The
#'   attribute `"thinned"` then holds the deleted events in the window, as a pattern with the same
#'   marks. If there is also an `observation`, the attribute `"survivors"` holds the true pattern,
#'   without errors. Spurious points come last, with `NA` for `time` and `radius`.
#'
#'   In other dimensions the contents are the same, except that a train is always in order of
#'   position, spurious points included. Several patterns come in a list of the class
#'   [anylist][spatstat.geom::anylist()]. In three dimensions a pattern has spatstat's class
#'   [pp3][spatstat.geom::pp3()]. On a line it is a numeric vector, and in more than three
#'   dimensions a matrix. A vector or a matrix has any `time` and `radius` as attributes, and is
#'   replaced by a data frame if the points have types or other marks.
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
  report_object_distortion(given, "win")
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
  # Makes the source of one intensity. A function `kappa` reads `arguments` only when it is called,
  # and so gets those that are added below.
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
    # Each simulation has four random streams of its own.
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
  check_batch_size(first, nsim, dimension(win) + 2 * latent + needs_table(repulsion))
  as_simulations(c(list(first), lapply(seq_len(nsim)[-1], simulate_one)), drop)
}

# Refuses `nsim` simulations that would not fit in memory, at `columns` numbers for each point. Only
# a simulation tells how many events survive, so the `first` stands for all.
check_batch_size <- function(first, nsim, columns) {
  patterns <- list(first, attr(first, "thinned"), attr(first, "survivors"))
  count <- function(X) if (inherits(X, c("ppp", "ppx"))) spatstat.geom::npoints(X) else NROW(X)
  check_simulation_size(nsim, vapply(Filter(Negate(is.null), patterns), count, 0), columns)
}

# The source of a whole process whose repulsion has no types or formulas. `intensity` is the source
# of its intensity.
plain_source <- function(repulsion, intensity, in_order) {
  force(intensity)
  kernel <- function() kernel_process(repulsion, fixed_or_drawn(repulsion$priors))
  function() c(kernel(), intensity(), in_order = in_order)
}

# Returns those of `marks` and `data` that were `given`, when the repulsion has no use for them.
# They are then arguments of a function `kappa` like any other, and are an error if `kappa` is no
# function.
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

# Refuses an image in a window that is not planar, and a stationary train.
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

# The source of an intensity that is a number, an image or a function, and so is the same in every
# simulation.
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
  at <- function(points, rng) check_kappa_values(covariate_values(kappa, "kappa", points), bound)
  function() list(bound = bound, at = at)
}

intensity_bound <- function(kappa, lmax) {
  if (is.function(kappa)) {
    if (is.null(lmax)) abort("argument", "A function `kappa` needs `lmax`, its largest value.")
    return(check_positive(lmax, "lmax"))
  }
  values <- as.matrix(kappa)
  if (!is.numeric(values) || any(is.infinite(values))) refuse("kappa", "finite and numeric", kappa)
  max(0, check_kappa_values(values[!is.na(values)], Inf))
}

# Returns some `values` of `kappa`, after refusing any that are negative or above `bound`.
check_kappa_values <- function(values, bound) {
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

# The source of a `sigmoid_gp()` intensity, which has a new Gaussian process in each simulation. An
# exact process is drawn by the Rust code. Otherwise it is drawn here as a sum of waves, the basis.
gp_source <- function(gp, window, layout, stationary) {
  check_all_fixed(gp$priors, "kappa")
  values <- vapply(gp$priors, `[[`, 0, "values")
  # The basis is chosen for a range of lengthscales, whose two ends are here the same. Its
  # `shortest` is the shortest lengthscale that it can represent.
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

# Refuses `priors` that are not all fixed numbers, but for the knots of an estimated shape, which
# are drawn from their prior. `argument` is what the error blames, and `hint` is any further
# sentence.
check_all_fixed <- function(priors, argument, hint = NULL) {
  free <- sub("^gp_", "", setdiff(names(Filter(Negate(is_fixed), priors)), knot_names))
  if (length(free) > 0) {
    abort(
      "argument", "`", argument, "` must have every parameter fixed. Give a number for ",
      enumerate(backticks(free)), ".", hint
    )
  }
}

# The user's `r` as a repulsion. A number is the radius of a hard core. A repulsion with types or
# formulas is checked for free parameters later, when its kernels are built.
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
