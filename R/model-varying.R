# A radius or a `prob` that depends on a formula, through a link function.
#
# The sampler holds such a parameter as a *base* and some *coordinates*. The base is on the
# parameter's own scale, and its link is added to any intercept. The coordinates are the
# coefficients after centring and scaling. A *map* gives the coefficients as
# `constant + level * link(base) + weights %*% coordinates`, where `level` is 1 for an intercept
# that follows the base and 0 for the other coefficients. An argument `varying` is a result of
# `whiten_varying()`, and `name` is "radius" or "prob". A fixed value counts as a prior.

#' Repulsion that varies
#'
#' Lets the repulsion depend on a point's size, its surroundings or its pattern's treatment, as in
#' `hardcore(~ log(size))`.
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points. A survivor deletes
#' within `radius` with probability `prob`. `varying()` makes the logarithm of `radius`, or the
#' logit (log odds) of `prob`, a linear function of properties of the **older** point, as in a
#' regression. The older point is the one that deletes. Pass it, or just its formula, to
#' [hardcore()] or [probabilistic()].
#'
#' The formula may use:
#'
#' * the point's marks (values recorded for it, such as its size): `marks` if each point has a
#'   single mark, and otherwise their columns by name. The other columns of a data frame or of `sf`
#'   points are marks too;
#' * its coordinates `x`, `y` and `z`;
#' * covariates at its location, such as a map of elevation, from `data` or the formula's
#'   environment, as for [loglinear()];
#' * the design variables of its pattern, which have one value for each pattern, such as its
#'   treatment. They are the ordinary columns of a data frame or a spatstat
#'   [hyperframe][spatstat.geom::hyperframe] with a row for each pattern. If one data frame holds
#'   all the points, and `id` tells its patterns apart, they are the columns that are constant
#'   within each pattern. See [matern3()].
#'
#' The formula may also have groups, such as `(1 | patient)`; see below. It cannot have [gp()].
#'
#' The terms are those that [lm()] would make of one data frame with a row for each point. So
#' factors keep their contrasts, and `poly()`, `scale()` and splines keep their fitted constants in
#' predictions. Marks of class `units` or `difftime` are converted to the unit that they have in the
#' first pattern. So are the new values of a prediction, where a plain number is taken to be in that
#' unit. A date counts in days. A formula may have up to 1,000 coefficients. The limit is 200 if a
#' factor looks like a label for each point: it has over 10 levels, and more levels than half the
#' number of points. The number of coefficients times the number of points may not exceed 100
#' million.
#'
#' A point's own marks do not affect whether it survives, so their distribution needs no model.
#' Simulated points take their marks at random from the observed points of the same pattern and type
#' (see [multitype()]). So do the unseen points that `edge = "open"` in [matern3()] adds outside the
#' study region. The unseen points take their covariates from a grid of about 2,500 pixels. If the
#' formula has both marks and covariates, they take their marks from at most 32 of the points.
#'
#' In a train (a sequence of events in time, with `times = "position"`) the older event is the
#' earlier one. Pass a data frame with the times in a column `x`, and the marks. An event with a
#' long radius still deletes after the shorter radii of later events have ended, unless
#' `memory = "last"` ends its effect at the next event. Events at the same time are refused if it
#' matters which came first, unless [imperfect()] gives the rounding.
#'
#' When birth times are unknown, either point of a close pair may be the older. So the data can
#' support both a positive and a negative slope of the radius, above all for [hardcore()]. One of
#' the Markov chains by which [matern3()] fits the model seldom passes from one sign to the other.
#' Run several chains, and if the sign is known, say so in the slope's prior.
#'
#' A fit has a column of draws for each coefficient, named as in `radius:(Intercept)`,
#' `radius:log(marks)` and `prob:groupb`. The radius is in the units of the data. With
#' `pooling = "hierarchical"` in [matern3()], each pattern adds its `radius_deviation` to the log
#' radius. The deviations are normal, with standard deviation `radius_sdlog`.
#'
#' @section Groups:
#' `(1 | g)` adds a random intercept, called a *deviation*, which has a normal distribution. There
#' is one for each level (category) of `g`, and it is added to the log radius, or to the logit of
#' `prob`. `g` is a design variable, the `id`, or a mark such as the species. Groups nest and cross
#' as in lme4: `(1 | patient/image)` is `(1 | patient) + (1 | patient:image)`. There are no random
#' slopes. With types, each pair of types has its own deviations.
#'
#' The columns are named as in `radius:patient_sd` and `radius:patient_deviation[6126]`. The prior
#' of the standard deviation goes among the `coefficients`, as in
#' `list(patient_sd = prior_gamma(4, 16))`, and a number fixes it. By default it is
#' `prior_gamma(2, 6)` for the radius, and `prior_gamma(2, 2)` for `prob`.
#'
#' Simulations keep the fitted deviations. In `predict(fit, "radius", marks = )`, a level that the
#' fit has not seen gets a new deviation. [rMaternIII()] draws new ones for each pattern.
#'
#' If a group involves a mark, the computation for every pattern carries all the group's levels. So
#' `(1 | image:species)` is slow for many images. Such a mix of a design variable and a mark also
#' cannot be used with the `newdata` of [predict.matern3()].
#'
#' @section Default priors:
#' The default priors do not depend on the units or the origins of the terms. The terms are first
#' recombined so that, over the points, they are uncorrelated and have standard deviation 1. The
#' slope of each then has a normal prior with mean zero, and with standard deviation 0.5 for the log
#' radius or 1.5 for the logit of `prob`. At the mean of the terms, the radius or `prob` has the
#' default prior that it would have if it were constant. With a fixed intercept or none, the slopes
#' must set that typical value too. Their priors are then twice as wide, and centred on a plausible
#' radius or `prob`; [prior_summary()] shows them.
#'
#' @param formula A formula with nothing on its left.
#' @param coefficients `NULL` for the defaults; one [prior][priors], other than a flat one, for
#'   every coefficient, the intercept included; or a list named after the terms, such as
#'   `"(Intercept)"` and `"log(marks)"`, in which a prior estimates one and a number fixes it. Terms
#'   left out get the default. A single prior does not apply to a group's standard deviation, which
#'   must be named in a list. The radius's intercept is a logarithm, so it is negative for a radius
#'   below 1.
#' @param x The result of `varying()`.
#' @param ... Must be empty, except in `print()` and `format()`, which ignore it.
#' @return An object of class `matern3_varying`.
#' @seealso `plot(fit, "radius")` and `predict(fit, "radius")`; `vignette("marks")`.
#' @examples
#' truth <- hardcore(varying(~ log(marks), list("(Intercept)" = -2.5, "log(marks)" = 1)))
#' X <- rMaternIII(150, truth, marks = seq(0.5, 1.5, by = 0.1))
#' fit <- matern3(X, hardcore(~ log(marks)), chains = 2, iter = 100)
#' fit
#' plot(fit, "radius")
#' @export
varying <- function(formula, coefficients = NULL, ...) {
  check_no_dots()
  check_given(missing(formula), "formula")
  if (!inherits(formula, "formula")) refuse("formula", "a formula, such as `~ log(marks)`", formula)
  if (length(formula) != 2) {
    abort(
      "argument", "The formula of a repulsion has nothing on its left, and `", deparse1(formula),
      "` has `", deparse1(formula[[2]]), "`. Write `", deparse1(formula[-2]), "`."
    )
  }
  priors <- check_coefficients(coefficients)
  # No flat prior is allowed. The error suggests a log-normal prior for a group's standard
  # deviation, which is positive, and a normal one for a coefficient.
  refuse_flat(priors, grep("_sd$", names(priors), value = TRUE))
  refuse_flat(priors, names(priors), "prior_normal")
  structure(list(formula = formula, priors = priors), class = "matern3_varying")
}

is_varying <- function(x) inherits(x, c("formula", "matern3_varying"))

as_varying <- function(x) if (inherits(x, "formula")) varying(x) else x

# What a formula's environment has for each of its variables, or NULL.
formula_values <- function(formula) {
  mget(free_variables(formula), environment(formula), ifnotfound = list(NULL), inherits = TRUE)
}

# The same repulsion, with each formula in a small environment that holds only what it refers to, so
# that a fit does not keep the user's whole workspace. A name that finds only an unrelated function
# of some package, such as `time`, is left out.
detach_formulas <- function(repulsion) {
  for (name in names(repulsion$varying)) {
    formula <- repulsion$varying[[name]]$formula
    objects <- formula_values(formula)
    is_wanted <- function(value, name) !is.null(value) && !is_stray_function(value, name)
    objects <- objects[as.logical(Map(is_wanted, objects, names(objects)))]
    objects <- lapply(
      objects, function(value) if (is.function(value)) self_contained_function(value) else value
    )
    environment(formula) <- formula_environment(formula, objects, environment(formula))
    repulsion$varying[[name]]$formula <- formula
  }
  repulsion
}

#' @rdname varying
#' @export
format.matern3_varying <- function(x, ...) paste("~", deparse1(x$formula[[2]]))

#' @rdname varying
#' @export
print.matern3_varying <- function(x, ...) {
  writeLines(c(paste("Varying", format(x)), prior_lines(x$priors)))
  invisible(x)
}

# The links of the two parameters that can vary. `origin` is the value that a predictor of zero
# gives, and `sd` is the standard deviation of the slopes' default prior.
links <- list(
  radius = list(link = log, inverse = exp, origin = 1, sd = 0.5),
  prob = list(link = stats::qlogis, inverse = stats::plogis, origin = 0.5, sd = 1.5)
)

# Chooses coordinates for the coefficients of the parameter `name`, by orthonormalising the columns
# of its model matrix over the points. `terms` is that matrix with the offset as a last column, and
# `priors` has a prior, or NULL for the default, for each coefficient. Where the coordinates are
# zero, each slope is at its prior's median. `typical` is a plausible value of the parameter, at
# which an intercept with its own prior aims, or else the default slopes if no intercept is free.
#
# `first` says of each column whether it is constant within every pattern. Those columns are
# orthonormalised first, so that their coordinates move only their own slopes and the intercept.
# `over` is a phrase that names the points in an error message.
#
# If the intercept is left to its default prior, the base is the parameter at the mean of the terms,
# and has the prior `default`. Otherwise the base is fixed where its link is zero. If the intercept
# is then free, it is the first coordinate, and the result's `has_intercept` is TRUE.
#
# The result also has the prior of the `base`; the map's `constant` and `weights`; the `priors` of
# the coefficients, as a fit reports them; the priors as the sampler takes them, each on a linear
# combination of the coordinates, as `terms`; and the indices of the coordinates of the `first`
# columns, as `between_patterns`.
whiten_varying <- function(terms, priors, name, default, typical, first, over) {
  link <- links[[name]]
  is_intercept <- names(priors) == "(Intercept)" & !vapply(priors, is_fixed, NA)
  has_intercept <- any(is_intercept) && !is.null(priors[["(Intercept)"]])
  terms <- unbind_terms(terms)
  # Without a free intercept, the slopes' default prior is twice as wide.
  map <- predictor_map(
    terms$design, terms$offset, 1 / nrow(terms$design), priors, !vapply(priors, is_fixed, NA), over,
    target = link$link(typical), sd = link$sd * (2 - any(is_intercept)), first = first,
    constant = vapply(priors, function(prior) prior_median(prior %||% prior_normal(0, 1)), 0)
  )
  map$constant[names(map$priors)] <- vapply(map$priors, prior_median, 0)
  priors[names(map$priors)] <- map$priors
  base <- new_prior("fixed", link$origin)
  if (has_intercept) {
    intercept <- map$constant[is_intercept] + link$link(typical)
    map$constant[is_intercept] <- clamp_to_prior(intercept, priors[["(Intercept)"]])
    map <- with_intercept(map, coefficient_terms(priors, is_intercept))
  } else if (any(is_intercept)) {
    base <- default
    priors$`(Intercept)` <- replace(default, "of", paste("the", name, "at the mean of the terms"))
  }
  list(
    base = base, constant = map$constant, weights = map$weights, has_intercept = has_intercept,
    terms = lapply(map$terms, term_in_coordinates, map), priors = priors,
    between_patterns = which(c(if (has_intercept) FALSE, first[map$slopes]))
  )
}

# The draws of the coefficients, by name, from the draws of the `base` and of the `coordinates`.
varying_draws <- function(varying, name, base, coordinates) {
  draws <- coefficient_draws(varying_map(varying), links[[name]]$link(base), coordinates)
  stats::setNames(draws, coefficient_names(varying, name))
}

# The inverse of `varying_draws()`: a matrix of the base and the coordinates, from a matrix of
# `coefficients` with a row for each draw. `has_free_base` says whether the base is estimated.
varying_in_core <- function(varying, name, has_free_base, coefficients) {
  core <- coefficient_coordinates(varying_map(varying, has_free_base), coefficients)
  cbind(links[[name]]$inverse(core[, 1]), core[, -1, drop = FALSE])
}

# The map of a parameter. With `has_intercept = FALSE`, no coefficient follows the base.
varying_map <- function(varying, has_intercept = TRUE) {
  is_intercept <- has_intercept & names(varying$constant) == "(Intercept)"
  c(varying[c("constant", "weights")], list(level = is_intercept))
}

coefficient_names <- function(varying, name) {
  paste0(name, ":", names(varying$constant), recycle0 = TRUE)
}
