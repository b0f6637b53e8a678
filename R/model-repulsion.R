# The repulsions that a user can give, with their checks and printing.
#
# A repulsion holds the name of its family as `type`, the `priors` of its parameters, and the
# formulas of any that are `varying`. Among the priors NULL means the default, and a fixed value
# counts as a prior. A `probabilistic()` may also have a `shape`, and has `renewal` if only the
# latest survivor deletes.

#' Models of repulsion
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points. These functions say how
#' a survivor deletes the points born after it. "Within" a radius means at a distance strictly
#' below it.
#'
#' * `hardcore()`: every younger point within `radius` is deleted.
#' * `softcore()`: as `hardcore()`, but each point has its own radius, uniform between `radius_min`
#'   and `radius_max`. The priors of those two limits are restricted to `radius_min < radius_max`.
#'   With `radii = "normal"` the radii have a normal distribution, without its negative values, so
#'   that one close pair is explained by a rare small radius and not by a low limit.
#' * `probabilistic()`: each older survivor within `radius` deletes with
#'   probability `prob`, independently of the others. A few close pairs do not
#'   force the radius down, as they do in the hardcore model. In full, a survivor at
#'   distance `d` that is older by `u` deletes with probability
#'   `prob * shape(d / radius) * exp(-decay * u)`, and for certain if `d` is below `core`.
#'
#' With normal radii, a few survivors may have such huge radii that they delete every later event in
#' the study region. So the data may allow a very high intensity (the density of events before any
#' deletion). The Markov chains by which [matern3()] fits the model explore such high values slowly,
#' and so, if there are several chains, the last starts at a high intensity. The default prior gives
#' such values little weight. Under a wider prior, expect a long run.
#'
#' @section An estimated shape:
#' The *shape* is how the probability of deletion falls with distance. With `shape = "estimated"`
#' that probability is `prob` up to a first *knot*, a distance at which the curve bends. It then
#' falls in straight lines, by a quarter of `prob` to each of three more knots and to the radius.
#' Under the prior, the four knots fall at random between zero and the radius. That prior has no
#' unit, and allows a curve that stays high up to the radius, one that drops early, and one that
#' tails off slowly. The columns `knot1` to `knot4` of a fit give each knot's distance as a fraction
#' of the next one's, the last being the radius, so that knot k has the prior `prior_beta(k, 1)`.
#'
#' The data fix the curve far better than any of its parameters, the radius included. Read the curve
#' from `plot(fit, "kernel")` or [repulsion_kernel()]. A printed fit shows `half_distance` in place
#' of the knots: the distance at which the probability of deletion falls to 0.5. If `prob` is below
#' 0.5, that is the `core`, which by default is 0. [rMaternIII()] draws new knots from their prior
#' for each pattern. To simulate from one known curve, give it as a function.
#'
#' @section Default priors:
#' With n points in a volume V of d dimensions, the mean spacing is `h = (V / n)^(1 / d)`. In the
#' plane that is the square root of the area per point, and not a distance between nearest
#' neighbours. Patterns that share a repulsion count together. If the intensity has [gp()], `h` is
#' instead the local spacing that its page describes. A repulsion within a single type may use that
#' type's own spacing: see [multitype()]. A *train* is a sequence of events in time, such as nerve
#' spikes, fitted with `times = "position"` in [matern3()]. `T` is the length of the period of
#' births, which is 1 unless [matern3()] is given birth `times` and their `period`.
#'
#' | parameter | default prior |
#' |---|---|
#' | `radius`, `radius_min`, `radius_max`, `radius_mean` | uniform from 0 to `2 * h` |
#' | `radius_sd`, `core` | uniform from 0 to `h` |
#' | `prob` | uniform |
#' | `decay` | exponential, with mean `2 / T`, or `2 / h` in a train |
#'
#' @param radius,radius_min,radius_max,radius_mean,radius_sd A distance in the units of
#'   the data: a positive number to fix it, a [prior][priors] to estimate it, or `NULL` for the
#'   default prior. `radius_min` may also be 0, and `radius` a formula or [varying()].
#' @param prob A probability: a number above 0 and at most 1, a prior, `NULL`, a formula or
#'   [varying()].
#' @param limits `NULL`, or [prior_pareto()]: one joint prior for both limits, in place of
#'   `radius_min` and `radius_max`.
#' @param radii A string: `"uniform"` or `"normal"`. For normal radii, `radius_mean` and `radius_sd`
#'   are the mean and the standard deviation of the normal distribution before its negative values
#'   are removed.
#' @param shape How deletion falls with `x`, the distance divided by the radius. `"disc"` is
#'   constant within the radius. `"gaussian"` is `exp(-x^2 / 2)`, and goes on beyond the radius, to
#'   end at four radii. A function of `x` must give values from 0 to 1 for `x` from 0 to 1, and ends
#'   at the radius. The function is evaluated at 1,025 points, and the fit keeps only those values.
#'   For `"estimated"`, see below.
#' @param decay The rate at which repulsion fades with age: a number of at least 0, a
#'   prior, or `NULL` for the default prior. Unknown birth times run from 0 to 1.
#' @param core The radius of a hard core, within which deletion is certain, as in spatstat's
#'   `StraussHard()`: a distance of at least 0, a prior, or `NULL` for the default prior. That prior
#'   is independent of the radius's, and if the core exceeds the distance at which the `shape` ends,
#'   the model is just `hardcore(core)`. The core does not decay. Under
#'   `pooling = "hierarchical"` in [matern3()], each pattern has its own radius, but all share the
#'   core and the repulsion's other parameters.
#' @param memory A string. With `"all"`, every older survivor can delete. With `"last"`, only the
#'   latest can, which needs a train (a sequence of events in time, with `times = "position"`). At a
#'   constant intensity, the intervals between survivors are then independent (a renewal process),
#'   and the rate of survivors at any moment is the intensity times the probability of escaping
#'   deletion. In [multitype()] it is the latest survivor of the type that deletes.
#' @param x A repulsion.
#' @param ... Must be empty, except in `print()` and `format()`, which ignore it.
#' @return An object of class `matern3_repulsion`, for [matern3()] or, if every
#'   parameter is fixed, for [rMaternIII()].
#' @seealso [multitype()], for several types of point.
#' @examples
#' hardcore()
#' softcore(radius_min = 0, radius_max = prior_gamma(2, 0.2))
#' softcore(limits = prior_pareto(1, 2, shape = 2))
#' softcore(radii = "normal")
#' probabilistic(radius = 8, prob = 0.75)
#' probabilistic(core = NULL)
#' probabilistic(shape = "estimated", memory = "last")
#' probabilistic(shape = function(x) 1 - x, decay = NULL)
#' @name repulsion
NULL

#' @rdname repulsion
#' @export
hardcore <- function(radius = NULL, ...) {
  check_no_dots()
  new_repulsion("hardcore", radius = radius)
}

#' @rdname repulsion
#' @export
softcore <- function(radius_min = NULL, radius_max = NULL, ..., limits = NULL,
                     radii = c("uniform", "normal"), radius_mean = NULL, radius_sd = NULL) {
  check_no_dots()
  radii <- check_choice(radii, "radii", c("uniform", "normal"))
  others <- switch(radii,
    uniform = list(radius_mean = radius_mean, radius_sd = radius_sd),
    normal = list(radius_min = radius_min, radius_max = radius_max, limits = limits)
  )
  for (name in names(Filter(Negate(is.null), others))) {
    abort("argument", "`", name, "` has no meaning with `radii = \"", radii, "\"`. Change one.")
  }
  switch(radii,
    uniform = uniform_radii(radius_min, radius_max, limits),
    normal = new_repulsion("normal", radius_mean = radius_mean, radius_sd = radius_sd)
  )
}

# The softcore whose radii are uniform between two limits, from the arguments of `softcore()`.
uniform_radii <- function(radius_min, radius_max, limits) {
  repulsion <- new_repulsion("softcore", radius_min = radius_min, radius_max = radius_max)
  if (is.null(limits)) {
    check_limits_order(repulsion$priors)
    return(repulsion)
  }
  if (!is_prior(limits) || limits$family != "pareto") refuse("limits", "`prior_pareto()`", limits)
  if (!is.null(radius_min) || !is.null(radius_max)) {
    abort(
      "argument", "`limits` is the prior of both `radius_min` and `radius_max`. ",
      "Give it or them, but not both."
    )
  }
  repulsion$priors[] <- list(limits)
  repulsion
}

#' @rdname repulsion
#' @export
probabilistic <- function(radius = NULL, prob = NULL, shape = "disc", decay = 0, ..., core = 0,
                          memory = c("all", "last")) {
  check_no_dots()
  repulsion <- new_repulsion(
    "probabilistic",
    radius = radius, prob = prob, decay = decay, core = core
  )
  # A `decay` or a `core` that is fixed at zero is left out of the model.
  is_zero <- function(prior) is_fixed(prior) && prior$values == 0
  repulsion$priors <- Filter(Negate(is_zero), repulsion$priors)
  repulsion$shape <- check_shape(shape)
  # Only an estimated shape has no values. Its knots are parameters.
  if (is.null(shape_of(repulsion)$values)) repulsion$priors[knot_names] <- knot_priors()
  if (check_choice(memory, "memory", c("all", "last")) == "last") repulsion$renewal <- TRUE
  check_core_order(repulsion)
  repulsion
}

# Refuses priors under which `core` is never below the distance at which the rest of the kernel
# ends. That distance is the radius times the `support` of the shape.
check_core_order <- function(repulsion) {
  priors <- repulsion$priors
  if (is.null(priors[["core"]]) || is.null(priors[["radius"]])) {
    return(invisible())
  }
  lowest <- support_of(priors, "core")[1]
  reach <- support_of(priors, "radius")[2] * shape_of(repulsion)$support
  if (lowest >= reach) {
    abort(
      "argument", "`core` is at least ", format_number(lowest), ", and the rest of the kernel ",
      "ends by ", format_number(reach), ", so that it would play no part. Make `core` smaller or ",
      "`radius` larger, or use `hardcore()`."
    )
  }
}

# A repulsion of some `family`. The dots have what the user gave for each parameter: a number, a
# prior, NULL or a formula. Only the parameters that have `links` may have a formula.
new_repulsion <- function(family, ...) {
  given <- list(...)
  varying <- lapply(Filter(is_varying, given), as_varying)
  for (name in setdiff(names(varying), names(links))) {
    abort(
      "argument", "`", name, "` cannot vary with a formula. Only the `radius` and `prob` of ",
      "`hardcore()` and `probabilistic()` can."
    )
  }
  given[names(varying)] <- list(NULL)
  repulsion <- list(type = family, priors = Map(check_parameter, given, names(given)))
  if (length(varying) > 0) repulsion$varying <- varying
  classed_repulsion(structure(repulsion, class = "matern3_repulsion"))
}

# The S3 classes of a repulsion, by its element `type`. "normal" is the softcore with normal radii.
# The class "matern3_table" is for a repulsion that is fitted as a table, with a kernel for each
# pair of types.
repulsion_classes <- list(
  none = "matern3_poisson", hardcore = c("matern3_hardcore", "matern3_one_radius"),
  probabilistic = c("matern3_probabilistic", "matern3_one_radius"),
  softcore = "matern3_uniform_radii", normal = "matern3_normal_radii",
  multitype = c("matern3_multitype", "matern3_table")
)

# Gives a repulsion, and any kernels within it, their S3 classes if they lack them, as those saved
# by an earlier release do. A repulsion with a formula is also fitted as a table, of one kernel. Any
# other object is returned as it is.
classed_repulsion <- function(x) {
  if (!identical(class(x), "matern3_repulsion")) {
    return(x)
  }
  class(x) <- c(if (length(x$varying) > 0) "matern3_table", repulsion_classes[[x$type]], class(x))
  map_kernels(x, classed_repulsion)
}

# The repulsion of the Poisson process.
no_repulsion <- function() {
  classed_repulsion(structure(list(type = "none", priors = list()), class = "matern3_repulsion"))
}

is_poisson <- function(repulsion) inherits(repulsion, "matern3_poisson")

# Returns the argument `name`, whose value is `x`, if it is a repulsion. Otherwise stops, with a
# hint for the common mistakes. `expected` is what the message says that the argument must be.
check_repulsion <- function(
    x, name, expected = "`hardcore()`, `softcore()`, `probabilistic()` or `multitype()`") {
  if (inherits(x, "matern3_repulsion")) {
    return(classed_repulsion(x))
  }
  hint <- if (inherits(x, "interact")) {
    paste(
      " That is an interaction for spatstat's `ppm()`; the names here are in lower case, and the",
      "Poisson process is NULL."
    )
  } else if (inherits(x, "matern3_observation")) {
    " Give that as `observation`."
  } else if (is.function(x)) {
    " Are the brackets missing?"
  } else if (is_varying(x)) {
    " A formula goes inside one, as in `probabilistic(radius = ~ log(marks))`."
  }
  refuse(name, expected, x, hint)
}

# Refuses priors under which `radius_min` can never be below `radius_max`.
check_limits_order <- function(priors) {
  if (is.null(priors$radius_min) || is.null(priors$radius_max)) {
    return(invisible())
  }
  lowest <- support_of(priors, "radius_min")[1]
  highest <- support_of(priors, "radius_max")[2]
  if (lowest >= highest) {
    abort(
      "argument", "`radius_min` must be below `radius_max`, but it is at least ",
      format_number(lowest), " and `radius_max` is at most ", format_number(highest),
      ". Move them apart, or use `hardcore()` for a single radius."
    )
  }
}

#' @rdname repulsion
#' @export
format.matern3_repulsion <- function(x, ...) {
  formulas <- paste(names(x$varying), vapply(x$varying, format, ""), recycle0 = TRUE)
  decay <- if ("decay" %in% names(x$priors)) "decay"
  core <- if (has_core(x)) "a hard core"
  renewal <- if (is_renewal(x)) "by the last survivor only"
  toString(c(repulsion_label(classed_repulsion(x)), renewal, core, x$shape$label, decay, formulas))
}

#' @rdname repulsion
#' @export
print.matern3_repulsion <- function(x, ...) {
  # The lines of one kernel: its title if there are types, and then the priors of its parameters.
  of_kernel <- function(kernel, title) {
    named <- function(part, name) {
      stats::setNames(part$priors, paste0(name, ":", names(part$priors), recycle0 = TRUE))
    }
    coefficients <- do.call(c, unname(Map(named, kernel$varying, names(kernel$varying))))
    constants <- kernel$priors[!names(kernel$priors) %in% c(names(kernel$varying), knot_names)]
    c(title, prior_lines(c(constants, coefficients)))
  }
  repulsion <- classed_repulsion(x)
  kernels <- given_kernels(repulsion)
  titles <- as.list(kernel_lines(repulsion))
  lines <- unlist(Map(of_kernel, kernels, titles[seq_along(kernels)]), use.names = FALSE)
  others <- c(unlist(titles[-seq_along(kernels)]), unknown_types_line(repulsion))
  writeLines(c(model_title(repulsion), lines, others))
  invisible(x)
}

model_title <- function(repulsion) {
  if (is_poisson(repulsion)) {
    return("Poisson process")
  }
  paste("Mat\u00e9rn type-III process with", format(repulsion))
}
