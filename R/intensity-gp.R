# The term `gp()` of a formula, which adds a Gaussian field to the log intensity. This file sets the
# field's default priors and sizes its basis, the finite set of waves whose sum is the field.
#
# An `input` is one pattern `X` as it was read, with its `formula` and `data`. With an open edge it
# has a `region`, which is its window with the margin that holds unobserved points. A `model` holds
# the patterns that are fitted together, and a subpattern is the points of one type in one of them.
# `frame_sides()` gives the sides of a window's bounding box. For each covariance function,
# `covariances` has the number of `waves` needed per lengthscale, and as `margin` half the distance
# in lengthscales at which the correlation is 1%.

#' A random field in the formula
#'
#' `gp()` in the formula of an intensity adds a *field* (a smooth random surface, here a Gaussian
#' process of mean zero) to the logarithm of the primary intensity, as in
#' `matern3(X ~ elev + gp())`. The *primary* events are all those that are born, before older ones
#' delete their younger neighbours, and their intensity is their density. The observed points are
#' those that survive.
#'
#' With a field, the primary events fall at random, and more densely where the field is high. That
#' model is known as a log-Gaussian Cox process. The field makes clusters at long range, and the
#' [repulsion] spaces the points within them. With `repulsion = NULL` in [matern3()], nothing is
#' deleted, and the pattern is the Cox process itself.
#'
#' `gp()` is read from the formula, as `offset()` is. The package does not export it.
#'
#' @section Columns:
#' A fit has a column of draws for each parameter. The field adds `gp_sd` and `gp_lengthscale`,
#' which say how much the field varies and over what distance. Each pattern has a field of its own,
#' and the patterns share those two parameters unless `pooling = "none"`. With [multitype()] each
#' type of point, such as a species, has a field with a standard deviation, as in `gp_sd[a]`, and
#' all types have one lengthscale.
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
#' distance between points, defined below), but at least a 40th of the width of the *window*, which
#' is the study region (a 200th on a line, and an 8th in three dimensions). The width is the
#' geometric mean of the sides of the box round the window. The 97.5% point is half the longest of
#' those sides, and at least four times the 2.5% point. All possible sets of correlations between
#' the types are equally likely. The default prior of the intercept is twice as wide as without a
#' field.
#'
#' The local spacing is 1.5 times the median distance from a point to its nearest neighbour, but is
#' kept between a tenth of the mean spacing and the whole of it. The mean spacing is the square root
#' of the area per point (on a line the length per point, and in three dimensions the cube root of
#' the volume per point). With a field, the local spacing also sets the default priors of the
#' [repulsion]. So by default the field is coarser than the repulsion, whose radius stays below
#' twice the local spacing. The exception is the radius between two points of the same type. Its
#' default prior follows the wider spacing of that type alone, if the type has at least 10 points:
#' see [multitype()].
#'
#' @section The basis:
#' The field is computed as a sum of cosine and sine waves, which are called its *basis*, and is
#' constant on each pixel of a grid; `predict(fit, "field")` interpolates between the pixels. The
#' waves and the pixels are sized for the prior of `lengthscale`, down to its 2.5% point, so a fit
#' takes longer if the prior allows shorter lengthscales. If that point is below the default prior's
#' limit (a 40th of the width, in the plane), they go down only to that limit, or to the prior's 25%
#' point if that is less. A prior that needs more than 60,000 waves, or 2,000 along an axis, is
#' refused. The fit warns if the data call for a lengthscale that is too short or too long for these
#' waves, or if the field is so fine that it cannot be told from the repulsion.
#'
#' @param sd The standard deviation of the field: a positive number to fix it, a [prior][priors]
#'   other than a flat one to estimate it, or `NULL` for the default.
#' @param lengthscale The field's lengthscale, in the units of the data: a positive number, a prior
#'   or `NULL`, as for `sd`.
#' @param covariance A string: `"matern32"`, `"matern52"` or `"squared_exponential"`, from the
#'   roughest field to the smoothest. [sigmoid_gp()] defines them.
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

# The result of evaluating the `gp()` in an input's formula, or NULL if it has none.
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

# A list with the field of each of a model's subpatterns, or with NULL for each if there is no
# field. `inputs` has an element for each subpattern. To the result of `gp()`, a field adds its
# default priors and their names as `defaults`; whether patterns share its parameters (`is_shared`);
# the number of types; the local `spacing`; its basis; its `type`; and, if the types' fields are
# correlated, the names of the types before its own, as `earlier_types`.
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

# The least value for the lower end of the default prior of the lengthscale, which limits the cost
# of the basis. It is a 200th, a 40th or an 8th, in one, two or three dimensions, of the width of
# the widest window. A width here is the geometric mean of the sides.
economical_lengthscale <- function(inputs) {
  sides <- lapply(inputs, function(input) frame_sides(input$X$window))
  max(vapply(sides, pixel_side, 0, count = 1)) / c(200, 40, 8)[length(sides[[1]])]
}

# The spacing of the points within their clusters, or NULL if the formula has no field. The spacing
# is 1.5 times the median distance to the nearest neighbour, which for a regular pattern is about
# the `mean_spacing`. It is kept between a tenth of the mean spacing and the whole of it.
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

# The default prior of the lengthscale, a log-normal whose central 95% is as the help page gives it.
# `spacing` is the local spacing.
default_lengthscale <- function(inputs, spacing) {
  longest_side <- max(unlist(lapply(inputs, function(input) frame_sides(input$X$window))))
  lower <- max(2 * spacing, economical_lengthscale(inputs))
  logs <- log(c(lower, max(longest_side / 2, 4 * lower)))
  prior_lognormal(mean(logs), diff(logs) / (2 * stats::qnorm(0.975)))
}

# The shortest lengthscale that a basis must resolve, which is the 2.5% point of its `prior`. If
# that is below the `economical_lengthscale()`, it is raised towards that, but not beyond the
# prior's lower quartile.
resolved_lengthscale <- function(prior, inputs) {
  quantiles <- prior_quantiles(prior, c(0.025, 0.25))
  max(quantiles[1], min(economical_lengthscale(inputs), quantiles[2]))
}

max_field_waves <- c(in_all = 60000, along_an_axis = 2000)

# The basis of a field in a window, for lengthscales down to `shortest`. The result has the
# `spectral_nodes()` along each axis as `nodes`, the `shortest` and the `longest` lengthscale that
# they serve, and the `side` of the pixels on which the field is evaluated.
choose_field_basis <- function(window, field, shortest) {
  sides <- frame_sides(window)
  rule <- covariances[field$covariance, ]
  longest <- prior_quantiles(field$priors$gp_lengthscale, 0.999)
  longest <- max(shortest, min(longest, 4 * max(sides)))
  # This is the highest angular frequency that the shortest lengthscale needs.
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

# The number of nodes over which the spacing of the frequencies widens, from that of the first of
# two `periods` to that of the second. The spacing grows as the square of a node's index at first,
# and must not grow by more than a third at the first node.
widening_nodes <- function(periods) max(5, sqrt(3 * periods[1] / periods[2]))

# The number of `spectral_nodes()` that are needed to reach the angular frequency `highest`.
node_count <- function(periods, highest) {
  ceiling(highest * periods[2] / (2 * pi) + widening_nodes(periods) * (1 - periods[2] / periods[1]))
}

# The `frequencies` and `weights` of `count` nodes along one axis. They are the midpoint rule for
# the integral of a spectral density, after a smooth change of variable. The covariance is the
# integral of that density times a cosine, so each node gives two waves, a cosine and a sine.
#
# Frequencies that were evenly spaced by `2 * pi / period` would make the field repeat with that
# period. The low frequencies are spaced for the first of two `periods`, which is long enough for
# any lengthscale. The high frequencies make only short correlations, and are spaced for the second
# period, which is little more than the window.
spectral_nodes <- function(periods, count) {
  spacings <- 2 * pi / periods
  widening <- widening_nodes(periods)
  midpoints <- (seq_len(count) - 0.5) / widening
  list(
    frequencies = widening * (spacings[2] * midpoints - diff(spacings) * tanh(midpoints)),
    weights = spacings[2] - diff(spacings) / cosh(midpoints)^2
  )
}
