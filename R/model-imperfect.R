# Errors of recording: reading `imperfect()`, and matching it to the patterns of a model.
#
# An `observation` describes those errors. Its `rounding` has the steps of the grid to which
# coordinates were rounded, and its `priors` are those of the other errors, among which a fixed
# value counts as a prior. A record is a point as it was recorded, which may be displaced or
# spurious. An `input` is one pattern `X` as it was read, with its `name`, marks and data. A `model`
# holds the patterns that are fitted together, and `details` holds a fit's patterns and models.

#' An imperfect record
#'
#' Describes how the recorded points differ from the true ones: by rounding, by errors of location,
#' and by missed or spurious points. Repulsion acts at the shortest distances, which such errors
#' distort most. Given this as its `observation`, [matern3()] infers the true pattern along with the
#' parameters, and [rMaternIII()] simulates data with such errors.
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the true points.
#'
#' Each survivor is recorded with the probability `detection`. A survivor that was missed still
#' deletes other points. Spurious points fall at random in the *window*, the region that was
#' surveyed, and delete nothing. Each point that is recorded, spurious or not, is then displaced by
#' a normal error on each coordinate, and rounded. The result is that point's *record*.
#'
#' Records may therefore coincide. The window bounds the true points, and records may lie outside
#' it. A [ppp][spatstat.geom::ppp], which is spatstat's class for a pattern in the plane, cannot
#' hold points outside its window, so give them as a data frame, with a `window`. A `ppp` that this
#' package returns shows such a record at the nearest location inside, and keeps all the coordinates
#' in its attribute `"record"`, where [matern3()] finds them. The attribute is a list of `x` and
#' `y`, and is lost if the pattern is subset, shifted or rescaled.
#'
#' Several patterns share `sd`, `detection` and `spurious`, unless [matern3()] is given
#' `pooling = "none"`. The types (such as species) of a [multitype()] pattern share them too. Each
#' type has its own spurious points, at the density `spurious`. If the density of events depends on
#' covariates, as in [loglinear()], it is computed on a grid of pixels. Each point then takes the
#' covariates of the pixel that holds its true location, and not their exact values at its record.
#' The formula of a [varying()] repulsion is evaluated at the recorded location.
#'
#' An imperfect record can be used with every repulsion, with any `pooling`, `edge` and `times` of
#' [matern3()], and so with spike trains, in up to three dimensions. It cannot be used with a
#' [sigmoid_gp()] with `method = "exact"`, with [prior_flat()] for a radius or for the `intensity`
#' (or the intercept of its formula), or with [marginal_likelihood()].
#'
#' @param rounding The step of the grid to which coordinates were rounded: one number of at least 0,
#'   one for each axis, or `"auto"` to find it in each pattern.
#' @param sd The standard deviation of the error: a number of at least 0, a [prior][priors], or
#'   `NULL` for the default prior. That is the positive half of a normal distribution whose standard
#'   deviation is 0.15 times the points' spacing. In the plane, the spacing is the square root of
#'   the area per point.
#' @param detection The probability that a survivor is recorded: a number above 0 and at most 1, or
#'   a prior. The points say little about it, so it has no default prior. `prior_beta(18, 2)` means
#'   about 90%.
#' @param spurious The number of spurious points per unit of area (or of length or volume): a number
#'   of at least 0, a prior, or `NULL` for an exponential prior whose mean is a tenth of the density
#'   of the recorded points, of all types together. If [matern3()] is given birth `times`, it is
#'   also per unit of time.
#' @param x An imperfect record.
#' @param ... Must be empty, except in `print()`, which ignores it.
#' @return An object of class `matern3_observation`. A fit gains a column of draws for each of
#'   `location_sd` (which is `sd`), `detection` and `spurious` that it estimates. If points can be
#'   missed or spurious, `n_missed` or `n_spurious` counts them.
#' @seealso [latent()] and `plot(fit, "record")` for what a fit infers about each record, and
#'   `vignette("records")`. For birth times that are known only to an interval, see `times` in
#'   [matern3()].
#' @examples
#' X <- rMaternIII(100, 0.07, observation = imperfect(rounding = 0.02, spurious = 4))
#' fit <- matern3(X, hardcore(), observation = imperfect("auto", spurious = NULL), iter = 300)
#' plot(fit, "record")
#' @export
imperfect <- function(rounding = 0, sd = 0, detection = 1, spurious = 0, ...) {
  check_no_dots()
  check_rounding(rounding)
  check_detection(detection)
  given <- list(location_sd = sd, detection = detection, spurious = spurious)
  priors <- Map(check_parameter, given, names(given), c("sd", "detection", "spurious"))
  for (name in names(Filter(is_flat, priors))) {
    refuse(sub("location_", "", name), "a number or a proper prior", priors[[name]])
  }
  is_absent <- function(prior, value) is_fixed(prior) && prior$values == value
  priors <- priors[!unlist(Map(is_absent, priors, no_errors))]
  structure(list(rounding = unname(rounding), priors = priors), class = "matern3_observation")
}

check_rounding <- function(rounding) {
  # A number that carries a unit, such as a `difftime`, is refused.
  are_steps <- is.numeric(rounding) && !has_own_unit(rounding) &&
    all(length(rounding) %in% 1:3, is.finite(rounding) & rounding >= 0)
  if (!are_steps && !identical(rounding, "auto")) {
    refuse("rounding", "\"auto\", or a step of at least 0 for all axes or for each", rounding)
  }
}

check_detection <- function(detection) {
  if (is.null(detection)) {
    abort(
      "argument", "`detection` has no default prior, since the points say little of it. Give a ",
      "number, or a prior from what you know of the survey, such as `prior_beta(18, 2)`."
    )
  }
  if (!is_prior(detection) && !(is_number(detection) && detection > 0 && detection <= 1)) {
    refuse("detection", "a number above 0 and at most 1, or a prior", detection)
  }
}

# The values of the parameters when there are no errors. An observation has no prior for a parameter
# that is fixed at its value here.
no_errors <- c(location_sd = 0, detection = 1, spurious = 0)

#' @rdname imperfect
#' @export
print.matern3_observation <- function(x, ...) {
  steps <- if (is.numeric(x$rounding)) toString(format_number(x$rounding)) else "a step to be found"
  rounding <- if (!identical(unique(x$rounding), 0)) paste("  rounded to", steps)
  lines <- c(rounding, prior_lines(x$priors))
  writeLines(c(if (length(lines) > 0) "An imperfect record" else "A perfect record", lines))
  invisible(x)
}

# Checks the argument `observation`, and returns it, or NULL if it describes a perfect record.
check_observation <- function(observation) {
  if (!is.null(observation) && !inherits(observation, "matern3_observation")) {
    refuse("observation", "NULL or `imperfect()`", observation)
  }
  if (displaces(observation) || length(observation$priors) > 0) observation
}

# Whether a model has errors of recording. A model whose points only lack their types has an
# observation too, but no errors.
is_imperfect <- function(model) displaces(model$observation) || length(model$observation$priors) > 0

# Whether an observation rounds or displaces its points. Its `rounding` may be as the user gave it,
# in which case "auto" counts as rounding, or a list with the steps of each pattern.
displaces <- function(observation) {
  any(unlist(observation$rounding) != 0) || "location_sd" %in% names(observation$priors)
}

# Whether two records could be closer than the repulsion allows two true points to be.
allows_close_records <- function(observation) {
  displaces(observation) || "spurious" %in% names(observation$priors)
}

# Adds to each input the steps of its `rounding`, and to the inputs the attribute "observation".
# Errors of recording rule out an exact Gaussian process, so each input also gains `needs_basis`,
# which names the argument to blame in the error message.
read_observation <- function(inputs, observation) {
  if (is.null(observation)) {
    return(inputs)
  }
  axes <- dimension(inputs[[1]]$X$window)
  if (axes > 3) abort("model", "`imperfect()` needs at most 3 dimensions. Leave it out.")
  steps <- if (is.character(observation$rounding)) {
    Map(found_steps, rounding_grids(lapply(inputs, `[[`, "X")), lapply(inputs, `[[`, "name"))
  } else {
    lapply(inputs, given_steps, axis_rounding(observation, axes))
  }
  inputs[] <- Map(function(input, steps) {
    c(input, list(rounding = steps, needs_basis = "imperfect()"))
  }, inputs, steps)
  observation$rounding <- steps
  structure(inputs, observation = check_observation(observation))
}

# The step of rounding along each axis, of which there are `axes`.
axis_rounding <- function(observation, axes) {
  if (!length(observation$rounding) %in% c(1, axes)) {
    wanted <- paste("one step, or one for each of the", counted(axes, "dimension"))
    refuse("rounding", wanted, observation$rounding)
  }
  rep_len(as.double(observation$rounding), axes)
}

# Returns the given `steps`, with a message if the points are not on them. A step that is far below
# the spacing of the points can do no harm, and is not checked.
given_steps <- function(input, steps) {
  X <- input$X
  matters <- X$n >= 10 && max(steps) > 0.05 * mean_spacing(list(X))
  if (matters && !patterns_on_steps(list(new_pattern(records_of(X), X$window)), steps)) {
    inform(
      "input", "`", input$name, "` does not lie on a grid with ",
      grid_label(list(steps = steps), X), ". Check `rounding` and its unit, or try \"auto\"."
    )
  }
  steps
}

# The step along each axis of a `grid` that was detected in the pattern called `name`. A step of
# zero means no rounding. A grid has `directions` only if it does not run along the axes.
found_steps <- function(grid, name) {
  if (!is.null(grid$directions)) {
    abort(
      "input", "The grid of `", name,
      "` is rotated or sheared, and `imperfect()` rounds along the ",
      "axes. Turn the pattern to suit, or use `unround()`."
    )
  }
  if (all(grid$steps == 0)) {
    inform(
      "input", "`", name, "` shows no grid, so it is taken as not rounded. Give any step you know."
    )
  }
  signif(grid$steps, 5)
}

# A model's observation, or NULL: the steps of each pattern's `rounding`, the `priors` with any
# defaults filled in, and the names of those `defaults`. `units` has the sizes of the units of
# length and density in which the points' mean spacing is 1, which scale the default priors.
resolve_observation <- function(observation, inputs, units) {
  if (!is.null(observation)) {
    rounding <- unname(lapply(inputs, `[[`, "rounding"))
    record <- c(list(rounding = rounding), fill_defaults(observation$priors, units))
    structure(record, class = "matern3_imperfect")
  }
}

# The names of a model's counts of missed and spurious points.
record_counts <- function(model) {
  unname(c(detection = "n_missed", spurious = "n_spurious")[intersect(
    c("detection", "spurious"), names(model$observation$priors)
  )])
}

# Refuses a flat prior on the repulsion, or on the constant that multiplies an intensity, in a model
# with errors of recording or unknown types. The true points may be as close and as many as they
# like, so the records bound nothing.
check_imperfect_priors <- function(model) {
  if (any(vapply(model$priors, is_flat, NA), vapply(model$intensities, has_flat_baseline, NA))) {
    abort(
      "model", "With ", if (is_imperfect(model)) "`imperfect()`" else "unknown types", ", a flat ",
      "prior on the intensity or a radius can give an improper posterior. ",
      "Use a proper one, or NULL for the default."
    )
  }
}

# The line about the record in the heading of a printed fit, or NULL for a perfect record.
record_line <- function(details) {
  observations <- lapply(details$models, `[[`, "observation")
  if (!is_imperfect(details$models[[1]])) {
    return(NULL)
  }
  steps <- do.call(c, lapply(observations, `[[`, "rounding"))
  label <- function(steps, X) if (any(steps > 0)) grid_label(list(steps = steps), X)
  grids <- unique(unlist(Map(label, steps, details$patterns)))
  words <- c(location_sd = "displaced", detection = "incomplete", spurious = "with spurious points")
  rounded <- if (length(grids) > 0) paste("rounded to", enumerate_some(grids, 2))
  paste("Record:", toString(c(rounded, words[names(observations[[1]]$priors)])))
}
