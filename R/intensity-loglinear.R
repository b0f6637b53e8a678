# The log-linear intensity, whose log is a linear predictor that is constant on each pixel of a
# `grid`. intensity-generics.R describes the generics of its methods in full.
#
# An intensity has its formula with its covariates as `trend`. `inside` has the numbers of the
# pixels that meet the window, and `design` and `offset` are the model matrix and the offset on
# those pixels. A group is a term `(1 | g)`, and a deviation is the random intercept of one of its
# levels. A field is a term `gp()`.
#
# The core is the Rust sampler. It holds an intensity as a *baseline*, the factor that multiplies it
# everywhere, and *coordinates* in which the posterior is about standard normal. The `map` gives the
# coefficients as `constant + level * log(baseline) + weights %*% coordinates`, where `level` is 1
# for a free intercept that is the pattern's own, and otherwise 0. In the lists that go to the core,
# and in the `columns` of its draws, `level` instead means the baseline. Patterns share the first
# `shared_count` coordinates. `intensity$terms` has the priors, each on one linear combination of
# the coefficients, and `intensity$observed` has the sum over the points of the model matrix in the
# coordinates.
#
# `units` has the sizes of the core's units of length and density, measured in the data's units. An
# `input` is one pattern `X` as it was read. A `draw` is one posterior draw, with its named
# parameters as `values`. A `layout` has the `centre` of the window. A subpattern is the points of
# one type in one pattern.

#' Priors for the coefficients of a formula
#'
#' `matern3(X ~ elev + grad, data = ...)` makes the logarithm of the primary intensity linear in the
#' covariates, which are quantities that have a value at every location, such as elevation. It names
#' the coefficients as spatstat's `ppm()` does. Pass `loglinear()` as `intensity` to choose the
#' priors of the coefficients.
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points. The *primary intensity*
#' is the density of events before any deletion.
#'
#' @section Formulas:
#' A formula can use the coordinates `x` and `y`; pixel [images][spatstat.geom::im] of numbers or of
#' a factor; functions of `x` and `y`; [regions][spatstat.geom::owin], which are `TRUE` inside and
#' `FALSE` outside; and [tessellations][spatstat.geom::tess], which give a factor with a level for
#' each tile. It can also have spatstat's `polynom()` for a polynomial, `offset()`, and whatever
#' else R's formulas allow. [gp()] adds a smooth random surface, and `(1 | g)` a random intercept
#' for each group. Covariates come from `data`, or else from the formula's environment. On a line
#' the coordinate is `x`, and in a box of three dimensions the coordinates are `x`, `y` and `z`. A
#' covariate must then be a function of those coordinates.
#'
#' A covariate needs a value everywhere in the *window*, which is the study region. So the marks
#' (values recorded for each point, such as its size), the columns of a data frame and other vectors
#' with a value for each point are refused. A single number is a constant, as in `offset(log(k))`. A
#' covariate in another unit of length is converted. A function is evaluated only at locations in
#' the window, or in the strip round it that `edge = "open"` in [matern3()] adds.
#'
#' A fit keeps its covariates, and the variables that its functions read. A summary such as
#' `mean(x)` is taken once, over the pixels and the points, and keeps that value in predictions. For
#' a term that cannot be evaluated at a new location alone, such as `rank(x)`, a prediction takes
#' the value of the fitted pixel.
#'
#' The intensity is integrated over about 10,000 pixels (2,000 on a line, 30,000 in a box), or over
#' a number that [gp()] sets. If there are images, the pixels are those of the finest. Coarse ones
#' are divided if a term may vary within them, and fine ones are merged to leave at most about
#' 260,000. A pixel on the border between two levels of a factor is divided further. A missing value
#' within two pixels of a known one takes that value. Larger gaps are an error, and so is a term
#' that is a linear combination of other terms.
#'
#' @section Several patterns:
#' `data` may be a hyperframe (spatstat's data frame, whose cells can hold patterns and images) or a
#' data frame with a row for each pattern, as for spatstat's `mppm()`, which fits several patterns.
#' Its ordinary columns of numbers or categories are *design variables*, each of which has one value
#' for a whole pattern.
#'
#' By default each pattern has its own intercept and slopes, whatever the `pooling`. But a term made
#' of design variables alone, as in `Y ~ group`, has one coefficient for all patterns. The intercept
#' is then shared too. With `pooling = "hierarchical"` in [matern3()], each pattern adds to it an
#' `intercept_deviation`, which is normal with standard deviation `intercept_sd`.
#'
#' Any other term, such as `x`, keeps a coefficient for each pattern. A shared intercept is the log
#' intensity where those terms are zero, so centre them. With `shared = TRUE` all coefficients are
#' shared, as in `mppm()`, and a summary such as `scale(elev)` takes its constants from the first
#' pattern. An interaction such as `group * x` needs `shared = TRUE`.
#'
#' @section Groups:
#' `(1 | patient)` gives each level of the design variable `patient`, that is each patient, a random
#' intercept, as in lme4: a normally distributed *deviation* that is added to the log intensity. Use
#' it whenever patterns are not independent, such as several images from one patient or several
#' plots in one site. Otherwise the interval of an effect between patients is too narrow. Groups may
#' be crossed, as in `(1 | site) + (1 | year)`, or nested, as in `(1 | patient/image)`, which stands
#' for `(1 | patient) + (1 | patient:image)`. The `id` column, which tells apart the patterns in one
#' data frame, may be a group. There are no random slopes.
#'
#' The intercept is then shared. The fit has a column of draws for the deviations' standard
#' deviation, `patient_sd`, and one for each level, such as `patient_deviation[6126]`. With
#' [multitype()], each type of point has its own, as in `patient_deviation[a,6126]`. The prior of a
#' standard deviation goes among the `coefficients`, as in `list(patient_sd = prior_gamma(4, 16))`.
#' With a shared intercept, `pooling = "hierarchical"` already adds a group whose levels are the
#' patterns, so it needs no `(1 | image)` beside it. For groups in the repulsion, see [varying()].
#'
#' @section Default priors:
#' The default priors do not depend on the units or the origins of the covariates. The terms are
#' first recombined so that, over the window, they are uncorrelated and have standard deviation 1.
#' The slope of each then has a normal prior with mean zero and standard deviation 2.5. The
#' geometric mean of the intensity has the default prior that [matern3()] gives a constant
#' `intensity`, made twice as wide on the log scale if the formula has [gp()]. For shared
#' coefficients, all the windows count together. `intercept_sd`, and the standard deviation of each
#' group, is gamma with shape 2 and rate 3.
#'
#' @param coefficients `NULL` for the defaults; one [prior][priors] for every
#'   coefficient, the intercept included; or a list named after coefficients, in
#'   which a prior estimates one and a number fixes it. Coefficients left out get the default. The
#'   intercept's prior must be normal, uniform or flat.
#' @param ... Must be empty.
#' @param shared `TRUE` or `FALSE`: whether several patterns share every coefficient.
#' @param intercept_sd The standard deviation of the patterns' intercepts under hierarchical
#'   pooling: a positive number, a prior other than a flat one, or `NULL` for the default, which is
#'   `prior_gamma(2, 3)`.
#' @return An object of class `matern3_intensity`.
#' @examples
#' X <- rMaternIII(function(x, y) exp(4 + 2 * x), 0.04, lmax = exp(6))
#' matern3(X ~ x, hardcore(), loglinear(list(x = prior_normal(0, 3))), chains = 1, iter = 200)
#' @export
loglinear <- function(coefficients = NULL, ..., shared = FALSE, intercept_sd = NULL) {
  check_no_dots()
  new_intensity(
    "loglinear",
    priors = check_coefficients(coefficients), label = "log-linear",
    shared = check_flag(shared, "shared"), intercept_sd = check_spread(intercept_sd, "intercept_sd")
  )
}

# The exposure of each pixel: its area times the length of the period of births. The unit of density
# is one over a volume and that period, from which the period is recovered here.
pixel_exposures <- function(areas, units, window) {
  areas / (units[["density"]] * units[["length"]]^dimension(window))
}

# Completes `spec`, the user's `loglinear()`, into an intensity. `pixels` is from `pixel_terms()`,
# which describes the parts that are `kept`. `whitened` has the map and the priors from `whiten()`,
# and `defaults` names the priors that are defaults. `pixels$observed` is the model matrix at the
# points. With an open edge, the pixels are extended over `input$region`, the window with its
# margin.
finish_loglinear <- function(spec, pixels, whitened, defaults, input) {
  kept <- c("trend", "grid", "inside", "design", "offset", "probe", "off_centre")
  parts <- c(pixels[kept], whitened, list(observed_sums = colSums(pixels$observed)))
  spec[names(parts)] <- parts
  spec$label <- paste("log-linear,", deparse1(trend_formula(spec)))
  spec$defaults <- defaults
  if (!is.null(input[["field"]])) spec <- with_field(spec, input$field)
  if (is.null(input$region)) spec else extend_design(spec, input$X$window, input$region)
}

# The intensity in one draw, without any field, at locations with the design and offset in `terms`.
loglinear_values <- function(intensity, terms, draw) {
  deviations <- sum_of_deviations(intensity, draw$values)
  exp(terms$offset + deviations + drop(terms$design %*% draw$values[colnames(terms$design)]))
}

# The intensity in one draw, on the pixels that are `inside`.
pixel_intensities <- function(intensity, draw, layout) UseMethod("pixel_intensities")

# nolint start: object_name_linter, object_length_linter.

# Makes the intensity of one pattern from the user's `spec`: its pixels, priors and map.
#' @export
resolve_intensity.matern3_loglinear <- function(spec, input, units) {
  X <- input$X
  pixels <- pixel_terms(input_trend(input), X, input$region)
  priors <- coefficient_priors(spec$priors, colnames(pixels$design))
  exposures <- pixel_exposures(pixels$areas, units, X$window)
  whitened <- function(pixels) {
    whiten(
      pixels$design, pixels$offset, exposures, pixels$observed, priors, units[["density"]],
      baseline_widening(input)
    )
  }
  # Pixels that straddle a step in a covariate are averaged over a finer lattice, at the
  # coefficients of a first fit.
  if (!is.null(pixels$finer)) pixels <- average_borders(pixels, whitened(pixels)$map$constant)
  finish_loglinear(spec, pixels, whitened(pixels), names(Filter(is.null, priors)), input)
}

# The intensity as the core takes it, with its model matrix in the coordinates. Without a field, the
# grid has a single pixel along any axis on which the terms do not depend.
#' @export
engine_intensity.matern3_loglinear <- function(intensity, units) {
  map <- intensity$map
  terms <- cbind(intensity$design, intensity$offset)
  merged <- list(grid = intensity$grid, pixels = intensity$inside)
  if (!has_field(intensity)) merged <- merge_pixels(intensity$grid, intensity$inside, terms)
  on_grid <- function(values) {
    grid_values <- matrix(0, prod(merged$grid$shape), NCOL(values))
    grid_values[merged$pixels, ] <- values
    grid_values
  }
  # If the pattern has a free intercept of its own, the core's baseline holds it, and is per unit of
  # the core's volume. Otherwise the offset makes the change of units, and the baseline is the
  # exponential of the sum of the pattern's deviations, which is 1 if there are none.
  volume <- 1 / unit_size("lambda", units)[[1]]
  log_area <- log(volume)
  has_own_intercept <- any(map$level != 0)
  in_core_units <- replace(map, "constant", list(map$constant - map$level * log_area))
  term <- function(term) term_in_coordinates(term, in_core_units)
  baseline <- if (has_own_intercept) {
    intensity$priors[["(Intercept)"]]
  } else {
    new_prior("fixed", 1 / volume)
  }
  # The default prior is stated for the baseline, and has an element `of` that says so. A user's
  # prior is stated for the intercept, and goes to the core as `intercept`.
  has_baseline_prior <- !has_own_intercept || !is.null(baseline$of)
  list(
    type = "loglinear", grid = scale_grid(merged$grid, units[["length"]]),
    design = on_grid(intensity$design %*% map$weights), observed = intensity$observed,
    offset = on_grid(
      intensity$offset + intensity$design %*% map$constant + log_area * !has_own_intercept
    ),
    terms = lapply(intensity$terms, term),
    shared = intensity$shared_count %||% 0, groups = engine_groups(intensity),
    level = if (has_baseline_prior) rescale_prior(baseline, volume),
    intercept = if (!has_baseline_prior) term(list(prior = baseline, row = map$level))
  )
}

# The draws of the coefficients and of the groups' parameters by name, from the core's draws.
#' @export
intensity_draws.matern3_loglinear <- function(intensity, baseline, coordinates, units) {
  of_trend <- coordinates[, seq_len(ncol(intensity$map$weights)), drop = FALSE]
  draws <- coefficient_draws(intensity$map, log(baseline * units[["density"]]), of_trend)
  c(draws, group_draws(intensity, baseline, coordinates))
}

# The inverse of `intensity_draws()`: a matrix of the baseline and the coordinates.
#' @export
intensity_in_core.matern3_loglinear <- function(intensity, values, units) {
  map <- intensity$map
  map$constant <- map$constant + map$level * log(units[["density"]])
  core <- coefficient_coordinates(map, values[, names(map$constant), drop = FALSE])
  core <- groups_in_core(intensity, values, core)
  cbind(exp(core[, 1]), core[, -1, drop = FALSE])
}

# Returns a function of a draw, which gives the intensity at `points`.
#' @export
intensity_at.matern3_loglinear <- function(intensity, points, layout, jointly) {
  terms <- fitted_terms_at(intensity, points, layout)
  function(draw, rng) loglinear_values(intensity, terms, draw)
}

#' @export
pixel_intensities.matern3_loglinear <- function(intensity, draw, layout) {
  loglinear_values(intensity, intensity, draw)
}

# The intensity of one draw as the simulator takes it: an upper `bound`, and a function that gives
# the value of the pixel `at` each of some points.
#' @export
intensity_process.matern3_loglinear <- function(intensity, draw, layout) {
  pixels <- numeric(prod(intensity$grid$shape))
  pixels[intensity$inside] <- pixel_intensities(intensity, draw, layout)
  at <- function(points, rng) pixels[nearest_pixel(intensity$grid, points, layout$centre)]
  list(bound = max(pixels), at = at)
}

# The intensity's variables in the model's `joint_prior()`, one for each prior. `spec` is from
# `engine_intensity()`, and `columns` says where a draw of the core holds the subpattern.
#' @export
intensity_variables.matern3_loglinear <- function(intensity, spec, columns, subpattern) {
  at <- columns$coordinates[seq_len(ncol(intensity$map$weights))]
  # A variable has the position of its pattern in the model, or 0 if it involves only shared
  # coordinates. The first pattern alone has the priors of those.
  is_unshared <- is.na(shared_coordinate_names(intensity, subpattern))[seq_along(at)]
  of_term <- function(term) {
    linear_variable(term, at, subpattern$position * any(term$weights[is_unshared] != 0))
  }
  baseline_variables <- if (length(spec$groups) > 0) {
    group_variables(intensity, columns, subpattern)
  } else if (!is.null(spec$intercept)) {
    spec$intercept$weights <- c(spec$intercept$weights, 1)
    list(linear_variable(spec$intercept, c(at, columns$level), subpattern$position))
  } else {
    list(baseline_variable(spec, columns, subpattern))
  }
  c(lapply(spec$terms, of_term), baseline_variables)
}

# For each coordinate, a name that is the same in all subpatterns that share it, or NA if it is the
# pattern's own. Types share nothing, so each name ends with the type's `index`.
#' @export
shared_coordinate_names.matern3_loglinear <- function(intensity, subpattern) {
  shared <- paste(
    "shared", seq_len(intensity$shared_count %||% 0), subpattern$index, recycle0 = TRUE
  )
  of_groups <- group_coordinate_names(trend_groups(intensity), subpattern)
  c(shared, of_groups)[seq_len(ncol(intensity$map$weights))]
}

#' @export
intensity_parameters.matern3_loglinear <- function(intensity, type) {
  coefficients <- lapply(names(intensity$map$constant), intensity_parameter, intensity, type)
  c(coefficients, group_parameters(intensity, type))
}

# Why a fit has no marginal likelihood, and what to do instead, as the end of an error message; or
# NULL.
#' @export
marginal_obstacle.matern3_loglinear <- function(intensity) {
  if (length(intensity$trend$groups) > 0) {
    paste(
      "`(1 | g)`, whose deviations tie the patterns together. To judge a term, look at its",
      "interval, or at how far the group's standard deviation is from zero"
    )
  }
}

# Whether the user gave no priors, or any flat one.
#' @export
has_vague_prior.matern3_loglinear <- function(spec) length(spec$priors) == 0 || NextMethod()

#' @export
is_constant.matern3_loglinear <- function(intensity) length(spatial_variables(intensity$trend)) == 0

#' @export
intensity_grid.matern3_loglinear <- function(intensity) intensity$grid

# The same intensity, made to give each location the value of its pixel. A formula is evaluated at
# the locations themselves only if it is marked as `pointwise`, which means that its value at one
# location does not depend on the others.
#' @export
pixelwise_intensity.matern3_loglinear <- function(intensity) {
  intensity$trend$pointwise <- FALSE
  intensity
}

# The sum of the log intensity over the observed `points`, without the baseline, as a `constant`
# plus `weights` on the coordinates. `in_units` is what converting a free baseline to the data's
# units adds.
#' @export
log_intensity_sum.matern3_loglinear <- function(intensity, points, layout, in_units) {
  terms <- fitted_terms_at(intensity, points, layout)
  sums <- intensity$observed_sums %||% colSums(terms$design)
  constant <- sum(terms$offset) + sum(sums * intensity$map$constant) +
    in_units * any(intensity$map$level != 0)
  list(constant = constant, weights = intensity$observed)
}

# What a call must match of the intensity, to resume from a checkpoint. The general method leaves
# its fifth and sixth elements empty for the model matrix and the offset.
#' @export
intensity_identity.matern3_loglinear <- function(intensity) {
  terms <- list(lapply(asplit(intensity$design, 2), as.vector), intensity$offset)
  labels <- unlist(lapply(intensity[["groups"]], `[[`, "label"))
  c(replace(NextMethod(), 5:6, terms), intensity$shared_names, labels)
}

# nolint end
