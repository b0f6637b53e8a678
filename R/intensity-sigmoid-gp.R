# The intensity that is `lambda_max` times the logistic function of a Gaussian process. The process
# is either exact, or a sum over a basis of sine waves. intensity-generics.R describes the generics
# of its methods.
#
# The core is the Rust sampler. `units` has the sizes of the units of length and density, measured
# in the data's units. A `layout` is a window, with any points, centred and scaled for the Rust
# code.

#' A smooth, unknown trend in the intensity
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points. The *primary intensity*
#' is the density of events before any deletion.
#'
#' With `sigmoid_gp()`, the primary intensity at the location `s` is `lambda_max * plogis(l(s))`,
#' where `l` is a Gaussian process (a smooth random surface) with mean zero. Its `sd` says how much
#' it varies, and its `lengthscale` over what distance. Pass `sigmoid_gp()` to [matern3()] as
#' `intensity`, and see the result with [predict.matern3()]. The fit has the columns `lambda_max`,
#' `gp_sd` and `gp_lengthscale`.
#'
#' @section Methods:
#' `"basis"` writes the process as a sum of sine waves, on a grid with at least
#' three pixels to the shortest lengthscale. It sizes both from the prior of
#' `lengthscale`, up to 6,400 waves, and its cost is linear in the number of points.
#' The fit warns if the posterior needs a shorter lengthscale than the basis resolves, or a much
#' longer one, at which the basis has too little variance.
#'
#' `"exact"` is the sampler of Rao, Adams and Dunson, with no grid. It draws the
#' process at about `lambda_max` events per unit area, with a jitter of
#' `1e-6 * sd^2` on the diagonal of the covariance. It takes at most 4,000 points
#' and 50,000 events, and mixes far more slowly. Use it to check the basis.
#'
#' `"auto"` uses the basis, unless that would need too many waves and there are few
#' enough events for the exact method, or the pattern has more than three dimensions.
#' A printed fit says which was used.
#'
#' @section Default priors:
#' `lambda_max` is exponential, with a mean of 10 times the observed intensity. Raise
#' that mean for a tightly packed pattern. `sd` is gamma, with shape 2 and rate 1.5. `lengthscale`
#' is log-normal with `sdlog` 0.6. Its median is a quarter of the root mean square of the sides of
#' the box that encloses the window, or twice the mean spacing if that is more. In the plane, the
#' mean spacing is the square root of the area per point.
#'
#' @param lambda_max The bound of the intensity, per unit volume: a positive number to
#'   fix it, a proper [prior][priors] to estimate it, or `NULL` for the default.
#' @param sd The standard deviation of the process: a positive number, a proper prior or `NULL`, as
#'   for `lambda_max`.
#' @param lengthscale The lengthscale of the process, in the units of the data, given in the same
#'   way.
#' @param covariance A string. At distance `d`, `"squared_exponential"` is
#'   `sd^2 * exp(-d^2 / (2 * lengthscale^2))`. `"matern52"` and `"matern32"` are the
#'   rougher Matérn covariances, in `sqrt(5) * d / lengthscale` and
#'   `sqrt(3) * d / lengthscale`.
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

# A basis for a range of lengthscales, or for as much of the range as is affordable. The result's
# `shortest` is the shortest lengthscale that it resolves.
choose_basis <- function(window, covariance, lengthscales) {
  sides <- frame_sides(window)
  axes <- min(length(sides), 3)
  rule <- covariances[covariance, ]
  # Beyond twice the window, a longer lengthscale changes little.
  longest <- max(lengthscales[1], min(lengthscales[2], 2 * max(sides)))
  margin <- rule$margin * longest
  spans <- rule$waves * (sides + 2 * margin)
  shortest <- max(lengthscales[1], pixel_side(spans, max_waves), max(spans) / 1000)
  side <- min(shortest / 3, window_volume(window)^(1 / length(sides)) / c(256, 48, 16)[axes])
  list(
    margin = margin, waves = pmax(8, ceiling(spans / shortest)), shortest = shortest,
    grid = frame_grid(window, max(side, pixel_side(sides, c(4096, 2^16, 2^16)[axes])))
  )
}

# A function of a draw, which gives its Gaussian process at `points`. An exact process also needs a
# generator.
sigmoid_logits <- function(intensity, points, layout, jointly) {
  gp <- engine_intensity(intensity, unit_sizes(layout$scale, layout$axes))
  locations <- scale_points(points, layout)
  request <- list(gp = gp, axes = layout$axes, points = locations, jointly = jointly)
  function(draw, rng = NULL) rust(wrap__rs_gp_values, c(request, list(field = draw$field), rng))
}

# nolint start: object_name_linter, object_length_linter.

#' @export
resolve_intensity.matern3_sigmoid_gp <- function(spec, input, units) {
  X <- input$X
  priors <- spec$priors
  extent <- sqrt(mean(frame_sides(X$window)^2))
  priors$gp_lengthscale <- priors$gp_lengthscale %||%
    prior_lognormal(log(max(extent / 4, 2 * units[["length"]])), 0.6)
  spec$defaults <- names(Filter(is.null, spec$priors))
  spec$priors <- fill_defaults(priors, units)$priors
  spec$recorded <- 2

  # More points can pull the lengthscale further into the prior's tail.
  lengthscales <- prior_quantiles(spec$priors$gp_lengthscale, c(min(0.025, 5 / X$n), 0.975))
  basis <- choose_basis(input$region %||% X$window, spec$covariance, lengthscales)
  bound <- prior_quantiles(spec$priors$lambda_max, 0.5) / units[["density"]]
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

#' @export
intensity_draws.matern3_sigmoid_gp <- function(intensity, baseline, coordinates, units) {
  c(list(lambda_max = baseline * units[["density"]]), hyperparameter_draws(coordinates, units))
}

#' @export
intensity_in_core.matern3_sigmoid_gp <- function(intensity, values, units) {
  cbind(values[, "lambda_max"] / units[["density"]], hyperparameters_in_core(values, units))
}

#' @export
intensity_at.matern3_sigmoid_gp <- function(intensity, points, layout, jointly) {
  logits <- sigmoid_logits(intensity, points, layout, jointly)
  function(draw, rng) draw$values[["lambda_max"]] * stats::plogis(logits(draw, rng))
}

#' @export
intensity_process.matern3_sigmoid_gp <- function(intensity, draw, layout) {
  at <- function(points, rng) intensity_at(intensity, points, layout, TRUE)(draw, rng)
  list(bound = draw$values[["lambda_max"]], at = at)
}

#' @export
intensity_variables.matern3_sigmoid_gp <- function(intensity, spec, columns, subpattern) {
  of_name <- function(name, at) new_variable(spec[[name]], at, subpattern$position, is_log = TRUE)
  hyperparameters <- unname(Map(of_name, c("sd", "lengthscale"), columns$coordinates))
  c(list(baseline_variable(spec, columns, subpattern)), hyperparameters)
}

#' @export
intensity_identity.matern3_sigmoid_gp <- function(intensity) {
  replace(NextMethod(), 3:4, list(intensity$method, intensity$covariance))
}

#' @export
has_field.matern3_sigmoid_gp <- function(intensity) TRUE

# The field of an exact process varies in length.
#' @export
field_size.matern3_exact_gp <- function(intensity, field) 10000

#' @export
marginal_obstacle.matern3_exact_gp <- function(intensity) {
  "an exact Gaussian process, whose values are known only at some places. Use `method = \"basis\"`"
}

#' @export
intensity_grid.matern3_basis_gp <- function(intensity) intensity$basis$grid

#' @export
prior_field.matern3_basis_gp <- function(intensity, coordinates) {
  c(coordinates, stats::rnorm(prod(intensity$basis$waves)))
}

# At 1.5 times the lengthscale that set the margin, about a tenth of the variance is lost at the
# edge.
#' @export
resolution_warnings.matern3_basis_gp <- function(intensity, values, columns) {
  longest <- 1.5 * intensity$basis$margin / covariances[intensity$covariance, "margin"]
  lengthscale_warnings(
    values[, "gp_lengthscale"], c(intensity$basis$shortest, longest), columns[["gp_lengthscale"]],
    "trend", ", or use `method = \"exact\"` if there are few points"
  )
}

# nolint end
