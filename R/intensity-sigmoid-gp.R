# The intensity that is `lambda_max` times the logistic function of a Gaussian process. The process
# is either exact, or a sum over a basis of sine waves. intensity-generics.R describes the generics
# of its methods in full.
#
# The core is the Rust sampler. It calls `lambda_max` the baseline, or `level`, and its
# *coordinates* in a draw are the logs of the process's standard deviation and lengthscale. `units`
# has the sizes of the core's units of length and density, measured in the data's units. The unit of
# length is the mean spacing of the points. A `draw` is one posterior draw, with its named
# parameters as `values` and the state of the process as `field`. A `layout` has the window's
# centre, its number of `axes` and the core's unit of length as `scale`. `rng` is the seed and
# stream of the core's random numbers.

#' A smooth, unknown trend in the intensity
#'
#' Lets the density of points vary smoothly over the study region, with no covariates.
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points. The *primary intensity*
#' is the density of events before any deletion. With `sigmoid_gp()`, its value at the location `s`
#' is `lambda_max * plogis(l(s))`, where `l` is a Gaussian process (a smooth random surface) with
#' mean zero. Its `sd` says how much it varies, and its `lengthscale` over what distance. Pass
#' `sigmoid_gp()` to [matern3()] as `intensity`, and see the result with [predict.matern3()]. The
#' fit has a column of draws for each of `lambda_max`, `gp_sd` and `gp_lengthscale` that is not
#' fixed. Each pattern and type has its own.
#'
#' @section Methods:
#' `"basis"` approximates the process by a sum of sine waves, called its *basis*, on a grid of
#' pixels. It chooses both from the prior of `lengthscale`, with about three pixels or more to the
#' shortest lengthscale, but at most about 6,400 waves and 65,000 pixels. Its time grows in
#' proportion to the number of points. The fit warns if the data call for a shorter lengthscale than
#' the waves can represent, or for a much longer one, at which their sum varies too little.
#'
#' `"exact"` is the sampler of Rao, Adams and Dunson, with no grid. It works with the values of the
#' process at about `lambda_max` random events per unit area, and adds `1e-6 * sd^2` to the variance
#' of each for numerical stability. It takes at most 4,000 points and 50,000 events, and needs a far
#' longer run. Use it to check the basis.
#'
#' `"auto"` uses the basis, unless that would need too many waves and there are few
#' enough events for the exact method, or the pattern has more than three dimensions.
#' A printed fit says which was used.
#'
#' @section Default priors:
#' `lambda_max` is exponential, with a mean of 10 times the density of the observed points. Raise
#' that mean for a tightly packed pattern. `sd` is gamma, with shape 2 and rate 1.5. `lengthscale`
#' is log-normal, and its logarithm has standard deviation 0.6. Its median is a quarter of the root
#' mean square of the sides of the box that encloses the study region, or twice the mean spacing if
#' that is more. In the plane, the mean spacing is the square root of the area per point.
#'
#' @param lambda_max The upper bound of the primary intensity, per unit of area (or of length or
#'   volume): a positive number to fix it, a [prior][priors] other than a flat one to estimate it,
#'   or `NULL` for the default. If you give [matern3()] a `period` of births, `lambda_max` is also
#'   per unit of time, and the mean of its default prior is divided by the length of that period.
#' @param sd The standard deviation of the process: a positive number, a prior or `NULL`, as for
#'   `lambda_max`.
#' @param lengthscale The lengthscale of the process, in the units of the data, given in the same
#'   way.
#' @param covariance A string, which says how alike the process is at two locations a distance `d`
#'   apart. For `"squared_exponential"`, their correlation is `exp(-d^2 / (2 * lengthscale^2))`. The
#'   two Matérn covariances give rougher surfaces. For `"matern52"` the correlation is
#'   `(1 + u + u^2 / 3) * exp(-u)`, with `u = sqrt(5) * d / lengthscale`. For `"matern32"` it is
#'   `(1 + u) * exp(-u)`, with `u = sqrt(3) * d / lengthscale`.
#' @param method A string: `"auto"`, `"exact"` or `"basis"`.
#' @param ... Must be empty.
#' @return An object of class `matern3_intensity`, for [matern3()] or, if every
#'   parameter is fixed, for [rMaternIII()].
#' @inherit matern3-package references
#' @examples
#' X <- rMaternIII(sigmoid_gp(300, sd = 2, lengthscale = 0.4), 0.04)
#' fit <- matern3(X, hardcore(), sigmoid_gp(lengthscale = 0.4), chains = 2, iter = 100)
#' plot(predict(fit))
#' @export
sigmoid_gp <- function(lambda_max = NULL, sd = NULL, lengthscale = NULL,
                       covariance = "squared_exponential", method = c("auto", "exact", "basis"),
                       ...) {
  check_no_dots()
  priors <- check_gp_priors(list(lambda_max = lambda_max, gp_sd = sd, gp_lengthscale = lengthscale))
  covariance <- check_choice(covariance, "covariance", rownames(covariances))
  new_intensity(
    "gp",
    priors = priors, covariance = covariance,
    method = check_choice(method, "method", c("auto", "exact", "basis")),
    label = paste("sigmoid Gaussian process,", covariances[covariance, "label"])
  )
}

max_waves <- 6400
max_exact_points <- 4000

# Settles the method of `spec`, the user's `sigmoid_gp()`, by setting its `type` to "exact" or
# "basis". `basis` is the one that would be used, and `prefers_exact` decides for `method = "auto"`.
choose_gp_method <- function(spec, basis, prefers_exact) {
  has_basis <- length(basis$waves) <= 3
  if (spec$method == "basis" && !has_basis) {
    abort("model", "A basis needs at most 3 dimensions. Use `method = \"exact\"`.")
  }
  if (spec$method == "exact" || (spec$method == "auto" && (prefers_exact || !has_basis))) {
    spec[c("type", "label")] <- list("exact", paste0(spec$label, "; exact"))
  } else {
    label <- paste0(spec$label, "; basis of ", paste(basis$waves, collapse = " x "), " waves")
    spec[c("type", "label", "basis")] <- list("basis", label, basis)
  }
  classed_intensity(structure(spec, class = "matern3_intensity"))
}

# A basis for the range `lengthscales`, or for as much of the range as is affordable. The result has
# the `margin` by which the waves extend beyond the window, the number of `waves` along each axis,
# the `shortest` lengthscale that they resolve, and the `grid` on which the process is evaluated.
# The `rule` of a covariance gives the margin in lengthscales, and the number of waves per
# lengthscale.
choose_basis <- function(window, covariance, lengthscales) {
  sides <- frame_sides(window)
  axes <- min(length(sides), 3)
  rule <- covariances[covariance, ]
  # Beyond twice the window, a longer lengthscale changes little.
  longest <- max(lengthscales[1], min(lengthscales[2], 2 * max(sides)))
  margin <- rule$margin * longest
  spans <- rule$waves * (sides + 2 * margin)
  # An axis needs `spans / shortest` waves. The limits, before the counts are rounded up, are
  # `max_waves` in all and 1,000 along an axis.
  shortest <- max(lengthscales[1], pixel_side(spans, max_waves), max(spans) / 1000)
  # The two vectors give, by dimension, the fewest pixels across the window and the most pixels in
  # all.
  side <- min(shortest / 3, window_volume(window)^(1 / length(sides)) / c(256, 48, 16)[axes])
  list(
    margin = margin, waves = pmax(8, ceiling(spans / shortest)), shortest = shortest,
    grid = frame_grid(window, max(side, pixel_side(sides, c(4096, 2^16, 2^16)[axes])))
  )
}

# Returns a function of a draw, which gives its Gaussian process at `points`. An exact process must
# be simulated there, for which the function also needs `rng`. Unless `jointly`, those values have
# the right distribution only one at a time.
sigmoid_logits <- function(intensity, points, layout, jointly) {
  gp <- engine_intensity(intensity, unit_sizes(layout$scale, layout$axes))
  locations <- scale_points(points, layout)
  request <- list(gp = gp, axes = layout$axes, points = locations, jointly = jointly)
  function(draw, rng = NULL) rust(wrap__rs_gp_values, c(request, list(field = draw$field), rng))
}

# nolint start: object_name_linter, object_length_linter.

# Completes the user's `spec` for one `input`, which is a pattern `X` as it was read: fills in the
# default priors, and chooses the method and any basis. With an open edge, the basis covers
# `input$region`, the window with its margin. `input$needs_basis` names any feature of the model
# that rules out an exact process.
#' @export
resolve_intensity.matern3_sigmoid_gp <- function(spec, input, units) {
  X <- input$X
  priors <- spec$priors
  extent <- sqrt(mean(frame_sides(X$window)^2))
  priors$gp_lengthscale <- priors$gp_lengthscale %||%
    prior_lognormal(log(max(extent / 4, 2 * units[["length"]])), 0.6)
  spec$defaults <- names(Filter(is.null, spec$priors))
  spec$priors <- fill_defaults(priors, units)$priors
  # This is the number of coordinates in a draw.
  spec$recorded <- 2

  # More points can pull the lengthscale further into the prior's tail.
  lengthscales <- prior_quantiles(spec$priors$gp_lengthscale, c(min(0.025, 5 / X$n), 0.975))
  basis <- choose_basis(input$region %||% X$window, spec$covariance, lengthscales)
  bound <- prior_quantiles(spec$priors$lambda_max, 0.5) / units[["density"]]
  # The exact method draws about this many events. It is preferred if they are few, and the basis
  # cannot resolve the shortest lengthscale.
  events <- max(2 * X$n, bound * window_volume(X$window) / units[["length"]]^dimension(X$window))
  prefers_exact <- basis$shortest > lengthscales[1] && events <= 500 &&
    is.null(input$needs_basis)
  spec <- choose_gp_method(spec, basis, prefers_exact)
  if (spec$type == "exact" && !is.null(input$needs_basis)) {
    abort(
      "model", "`", input$needs_basis, "` needs the whole trend, and an exact Gaussian process ",
      "never has it. Use `method = \"basis\"`."
    )
  }
  if (spec$type == "exact" && X$n > max_exact_points) {
    abort(
      "limit", "`", input$name, "` has ", counted(X$n, "point"), ", and the limit of the exact ",
      "Gaussian process is ", format_count(max_exact_points), ". Use `method = \"basis\"`."
    )
  }
  spec
}

# The intensity as the core takes it, in the core's units.
#' @export
engine_intensity.matern3_sigmoid_gp <- function(intensity, units) {
  prior <- function(name) scaled_prior(intensity$priors, name, units)
  basis <- intensity$basis
  scale <- units[["length"]]
  c(
    list(
      type = intensity$type, covariance = intensity$covariance,
      level = prior("lambda_max"), sd = prior("gp_sd"), lengthscale = prior("gp_lengthscale")
    ),
    if (!is.null(basis)) {
      list(grid = scale_grid(basis$grid, scale), margin = basis$margin / scale, waves = basis$waves)
    }
  )
}

# The draws of the three parameters in the data's units, from the core's draws.
#' @export
intensity_draws.matern3_sigmoid_gp <- function(intensity, baseline, coordinates, units) {
  c(list(lambda_max = baseline * units[["density"]]), hyperparameter_draws(coordinates, units))
}

# The inverse of `intensity_draws()`, from a matrix of named `values`.
#' @export
intensity_in_core.matern3_sigmoid_gp <- function(intensity, values, units) {
  cbind(values[, "lambda_max"] / units[["density"]], hyperparameters_in_core(values, units))
}

# Returns a function of a draw, which gives the intensity at `points`.
#' @export
intensity_at.matern3_sigmoid_gp <- function(intensity, points, layout, jointly) {
  logits <- sigmoid_logits(intensity, points, layout, jointly)
  function(draw, rng) draw$values[["lambda_max"]] * stats::plogis(logits(draw, rng))
}

# The intensity of one draw as the simulator takes it: an upper `bound`, and a function that gives
# its values `at` some points.
#' @export
intensity_process.matern3_sigmoid_gp <- function(intensity, draw, layout) {
  at <- function(points, rng) intensity_at(intensity, points, layout, jointly = TRUE)(draw, rng)
  list(bound = draw$values[["lambda_max"]], at = at)
}

# The three parameters as variables of the model's `joint_prior()`. `spec` is from
# `engine_intensity()`, and `columns` says where a draw of the core holds the `subpattern`, which is
# one type of one pattern.
#' @export
intensity_variables.matern3_sigmoid_gp <- function(intensity, spec, columns, subpattern) {
  of_name <- function(name, at) new_variable(spec[[name]], at, subpattern$position, is_log = TRUE)
  hyperparameters <- unname(Map(of_name, c("sd", "lengthscale"), columns$coordinates))
  c(list(baseline_variable(spec, columns, subpattern)), hyperparameters)
}

# What a call must match of the intensity, to resume from a checkpoint. The third and fourth
# elements are kept for the method and the covariance.
#' @export
intensity_identity.matern3_sigmoid_gp <- function(intensity) {
  replace(NextMethod(), 3:4, list(intensity$method, intensity$covariance))
}

#' @export
has_field.matern3_sigmoid_gp <- function(intensity) TRUE

# How many numbers to allow for the process in each state that a fit keeps. The state of an exact
# process varies in length, so this is a fixed allowance.
#' @export
field_size.matern3_exact_gp <- function(intensity, field) 10000

# Why the fit has no marginal likelihood, and what to do instead, as the end of an error message.
#' @export
marginal_obstacle.matern3_exact_gp <- function(intensity) {
  "an exact Gaussian process, whose values are known only at some places. Use `method = \"basis\"`"
}

#' @export
intensity_grid.matern3_basis_gp <- function(intensity) intensity$basis$grid

# The state of the process, drawn from its prior given its two `coordinates`: those, and then a
# standard normal for each wave.
#' @export
prior_field.matern3_basis_gp <- function(intensity, coordinates) {
  c(coordinates, stats::rnorm(prod(intensity$basis$waves)))
}

# The text of a warning if much of the lengthscale's posterior is outside the range that the basis
# serves. `values` has the draws, and `columns` has their names in the fit. The range ends at 1.5
# times the lengthscale that set the margin, where about a tenth of the variance is lost at the
# window's edge.
#' @export
resolution_warnings.matern3_basis_gp <- function(intensity, values, columns) {
  longest <- 1.5 * intensity$basis$margin / covariances[intensity$covariance, "margin"]
  lengthscale_warnings(
    values[, "gp_lengthscale"], c(intensity$basis$shortest, longest), columns[["gp_lengthscale"]],
    "trend", ", or use `method = \"exact\"` if there are few points"
  )
}

# nolint end
