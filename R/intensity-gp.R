# The term `gp()` of a formula, which adds a Gaussian field to the log intensity. This file sets the
# field's default priors and sizes its basis, the finite set of waves whose sum is the field.
#
# An `input` is one pattern as it was read, with its marks and data. A subpattern is one type of one
# pattern.

#' A random field in the formula
#'
#' `gp()` in the formula of an intensity adds a *field* (a smooth random surface, here a Gaussian
#' process of mean zero) to the logarithm of the primary intensity, as in
#' `matern3(X ~ elev + gp())`. The *primary* events are all those that are born, before older ones
#' delete their younger neighbours, and their intensity is their density. The observed points are
#' those that survive.
#'
#' With a field, the primary events are a log-Gaussian Cox process. The field makes clusters at long
#' range, and the repulsion spaces the points within them. With `repulsion = NULL` the pattern is
#' the Cox process itself.
#'
#' `gp()` is read from the formula, as `offset()` is. The package does not export it.
#'
#' @section Columns:
#' The fit has the columns `gp_sd` and `gp_lengthscale`, which say how much the field varies and
#' over what distance. Each pattern has a field of its own, and the patterns share those two
#' parameters unless `pooling = "none"`. With [multitype()] each type has a standard deviation, as
#' in `gp_sd[a]`, and all types have one lengthscale.
#'
#' * `types = "correlated"` estimates the correlation between the fields of each pair of types, as
#'   `gp_correlation[a,b]`. The correlation is positive if the two types occur together, and
#'   negative if they occur apart.
#' * `"independent"` fixes those correlations at 0.
#' * `"shared"` fixes them at 1, so that there is one field, which each type scales by its `gp_sd`.
#'
#' The field has mean zero on the log scale. So the intercept is below the log of the mean primary
#' intensity, by about `gp_sd^2 / 2`. `predict(fit, "field")` and `plot(fit, "field")` show the
#' field.
#'
#' @section Default priors:
#' `sd` is exponential with mean 1.5, which allows both no field at all and tight clusters in empty
#' ground. `lengthscale` is log-normal. Its 2.5% point is twice the *local spacing* (a typical
#' distance between points, defined below), but at least a 40th of the window's width (a 200th on a
#' line, and an 8th in a box). Its 97.5% point is half the longest side of the window, and at least
#' four times the 2.5% point. All correlation matrices are equally likely. The default prior of the
#' intercept is twice as wide as without a field.
#'
#' The local spacing is 1.5 times the median distance from a point to its nearest neighbour, or the
#' mean spacing if that is less. The mean spacing is the square root of the area per point (on a
#' line the length per point, and in a box the cube root of the volume per point). With a field, the
#' local spacing also sets the default priors of the [repulsion]. So the field is coarser than the
#' repulsion, whose radius stays below twice the local spacing. Only the radius within a sparse type
#' may be longer.
#'
#' @section The basis:
#' The field is a sum of cosine and sine waves, and is constant on each pixel of a grid;
#' `predict(fit, "field")` interpolates between the pixels. The waves and the pixels are sized for
#' the prior of `lengthscale`, down to about its 2.5% point, so a prior that reaches shorter
#' lengthscales takes longer. A prior that needs more than 60,000 waves, or 2,000 along an axis, is
#' refused. The fit warns if the posterior goes beyond the lengthscales that the basis serves, or if
#' the field is so fine that it cannot be told from the repulsion.
#'
#' @param sd The standard deviation of the field: a positive number to fix it, a proper
#'   [prior][priors] to estimate it, or `NULL` for the default.
#' @param lengthscale The field's lengthscale, in the units of the data: a positive number, a proper
#'   prior or `NULL`, as for `sd`.
#' @param covariance A string: `"matern32"`, `"matern52"` or `"squared_exponential"`, as defined for
#'   [sigmoid_gp()].
#' @param types A string: how the fields of the types are related. See below.
#' @param ... Must be empty.
#' @return `gp()` has a meaning only as a term of a formula.
#' @seealso [loglinear()] for the other terms and their priors; `vignette("trends")`.
#' @examples
#' X <- rMaternIII(function(x, y) 400 * exp(-12 * ((x - 0.4)^2 + (y - 0.6)^2)), 0.04, lmax = 400)
#' fit <- matern3(X ~ gp(), hardcore(), chains = 1, iter = 100, warmup = 50)
#' plot(predict(fit))
gp <- function(sd = NULL, lengthscale = NULL, covariance = "matern32",
               types = c("correlated", "independent", "shared"), ...) {
  check_no_dots()
  list(
    priors = check_gp_priors(list(gp_sd = sd, gp_lengthscale = lengthscale)),
    covariance = check_choice(covariance, "covariance", rownames(covariances)),
    types = check_choice(types, "types", c("correlated", "independent", "shared"))
  )
}

# The `gp()` of an input's formula, or NULL.
input_field <- function(input) {
  call <- if (!is.null(input$formula)) split_formula(input$formula[-2], input$data)$field
  if (!is.null(call)) {
    call[[1]] <- quote(gp)
    envir <- list2env(c(input$data, gp = gp), parent = environment(input$formula))
    tryCatch(eval(call, envir), simpleError = function(e) {
      abort(
        "argument", "`", deparse1(call), "` cannot be evaluated: ", conditionMessage(e), ". Its ",
        "arguments are `sd`, `lengthscale`, `covariance` and `types`, and not the coordinates."
      )
    })
  }
}

# For the input of each of a model's subpatterns, the field with its priors and its basis, or NULL.
model_fields <- function(inputs, model, pooling) {
  fields <- lapply(inputs, input_field)
  if (length(unique(fields)) > 1) {
    abort(
      "model", "The patterns share the parameters of `gp()`, so each formula needs the same one. ",
      "Give one formula for all, or use `pooling = \"none\"`."
    )
  }
  field <- fields[[1]]
  if (is.null(field)) {
    return(fields)
  }
  field[c("is_shared", "type_count", "spacing")] <-
    list(pooling != "none", type_count(model), model$local_spacing)
  field$defaults <- names(Filter(is.null, field$priors))
  field$priors[field$defaults] <- list(
    gp_sd = prior_gamma(1, 2 / 3), gp_lengthscale = default_lengthscale(inputs, model$local_spacing)
  )[field$defaults]
  shortest <- resolved_lengthscale(field$priors$gp_lengthscale, inputs)
  of_subpattern <- function(input, subpattern) {
    basis <- choose_field_basis(input$region %||% input$X$window, field, shortest)
    earlier <- if (field$types == "correlated") model$types[seq_len(subpattern$index - 1)]
    c(field, basis, list(type = subpattern$type, earlier_types = earlier))
  }
  Map(of_subpattern, inputs, model_subpatterns(model))
}

# The shortest lengthscale that the widest of some windows gets by default, which limits the cost.
economical_lengthscale <- function(inputs) {
  sides <- lapply(inputs, function(input) frame_sides(input$X$window))
  max(vapply(sides, pixel_side, 0, count = 1)) / c(200, 40, 8)[length(sides[[1]])]
}

# The spacing of the points within their clusters, or NULL if the formula has no field. The spacing
# is 1.5 times the median distance to the nearest neighbour, which for a regular pattern is about
# the `mean_spacing`.
local_spacing <- function(inputs, mean_spacing) {
  if (is.null(input_field(inputs[[1]]))) {
    return(NULL)
  }
  check_formula_dimension(dimension(inputs[[1]]$X$window))
  # The nearest point to a point is itself, so the second nearest is its neighbour.
  distances <- unlist(lapply(inputs, function(input) {
    if (input$X$n > 1) nearest_points(points_of(input$X), points_of(input$X), k = 2)[[1]]
  }))
  max(mean_spacing / 10, min(mean_spacing, 1.5 * stats::median(distances %||% Inf)))
}

default_lengthscale <- function(inputs, spacing) {
  longest_side <- max(unlist(lapply(inputs, function(input) frame_sides(input$X$window))))
  lower <- max(2 * spacing, economical_lengthscale(inputs))
  logs <- log(c(lower, max(longest_side / 2, 4 * lower)))
  prior_lognormal(mean(logs), diff(logs) / (2 * stats::qnorm(0.975)))
}

# The shortest lengthscale that a basis must resolve. The lower tail of a vague prior is left out.
resolved_lengthscale <- function(prior, inputs) {
  quantiles <- prior_quantiles(prior, c(0.025, 0.25))
  max(quantiles[1], min(economical_lengthscale(inputs), quantiles[2]))
}

max_field_waves <- c(in_all = 60000, along_an_axis = 2000)

# The quadrature `nodes` along each axis of a window, the `shortest` and the `longest` lengthscale
# that they serve, and the `side` of the pixels.
choose_field_basis <- function(window, field, shortest) {
  sides <- frame_sides(window)
  rule <- covariances[field$covariance, ]
  longest <- prior_quantiles(field$priors$gp_lengthscale, 0.999)
  longest <- max(shortest, min(longest, 4 * max(sides)))
  highest <- pi * rule$waves / shortest
  longest_range <- 2 * rule$margin * longest
  periods <- lapply(sides, function(side) side + c(longest_range, min(longest_range, 0.15 * side)))
  waves <- 2 * vapply(periods, node_count, 0, highest)
  if (any(c(prod(waves), max(waves)) > max_field_waves)) {
    abort(
      "limit", "`gp()` would need a basis of ", paste(format_count(waves), collapse = " x "),
      " waves for lengthscales down to ", format_number(shortest), ". The limit is ",
      format_count(max_field_waves[["in_all"]]), " in all, and ",
      format_count(max_field_waves[["along_an_axis"]]), " along an axis. Give a longer ",
      "`lengthscale`, or fit smaller windows as several patterns."
    )
  }
  width <- window_volume(window)^(1 / length(sides))
  list(
    nodes = unname(Map(spectral_nodes, periods, waves / 2)), shortest = shortest, longest = longest,
    side = min(shortest / 2.5, width / c(100, 24, 10)[length(sides)])
  )
}

# The number of nodes over which their spacing widens. The spacing grows as the square of a node's
# index at first, and must not grow by more than a third at the first node.
widening_nodes <- function(periods) max(5, sqrt(3 * periods[1] / periods[2]))

node_count <- function(periods, highest) {
  ceiling(highest * periods[2] / (2 * pi) + widening_nodes(periods) * (1 - periods[2] / periods[1]))
}

# The midpoint rule for the integral of a spectral density, after a smooth change of variable. The
# covariance is the integral of that density times a cosine, so each node gives two waves.
# Evenly spaced frequencies would make the field periodic. The low frequencies are spaced for the
# first of two `periods`, which is long enough for any lengthscale. The high frequencies make only
# short correlations, and are spaced for the second period, which is little more than the window.
spectral_nodes <- function(periods, count) {
  spacings <- 2 * pi / periods
  widening <- widening_nodes(periods)
  midpoints <- (seq_len(count) - 0.5) / widening
  list(
    frequencies = widening * (spacings[2] * midpoints - diff(spacings) * tanh(midpoints)),
    weights = spacings[2] - diff(spacings) / cosh(midpoints)^2
  )
}
