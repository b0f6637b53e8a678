#' Priors for the coefficients of a formula
#'
#' `matern3(X ~ elev + grad, data = ...)` makes the logarithm of the primary
#' intensity linear in the covariates, as `ppm()` does, and names the coefficients
#' as it does. Pass `loglinear()` as `intensity` to choose their priors.
#'
#' @section Formulas:
#' A formula can use the coordinates `x` and `y`; images, numeric or factor-valued;
#' functions of `x` and `y`; windows and tessellations; and `polynom()`, `offset()`
#' and whatever else R's formulas allow. Covariates come from `data`, or else from
#' the formula's environment. On a line the coordinate is `x`, and in a box of three
#' dimensions they are `x`, `y` and `z`; a covariate is then a function of these.
#'
#' A covariate needs a value everywhere in the window, so the marks, the columns of a
#' table and other vectors with a value for each point are refused. A single number is
#' a constant, as in `offset(log(k))`. A covariate in another unit of length is
#' converted. A function is asked only about places in the window, or in the band of an
#' open edge.
#'
#' A fit keeps its covariates, and the variables that its functions read. A summary
#' such as `mean(x)` is taken once, over the pixels and the points, and keeps that
#' value in predictions. For a term that has no such form, as `rank(x)`, a prediction
#' takes the value of the fitted pixel.
#'
#' The intensity is integrated over the pixels of the finest image, or over about
#' 10,000 pixels if there is none (2,000 on a line, 30,000 in a box), and never over
#' more than 262,144. A pixel on the border between two levels of a factor is divided
#' further. A missing value within two pixels of a known one takes that value. Larger
#' gaps are an error, and so are collinear terms.
#'
#' @section Several patterns:
#' `data` may be a hyperframe or a data frame with a row for each pattern, as for `mppm()`. Its
#' plain columns are *design variables*, each constant within a pattern.
#'
#' A term made of design variables alone, as in `Y ~ group`, has one coefficient for all patterns.
#' The intercept is then shared too. With `pooling = "hierarchical"`, each pattern adds to it an
#' `intercept_deviation`, which is normal with standard deviation `intercept_sd`.
#'
#' Any other term, such as `x` or `I(dose * x)`, has a coefficient for each pattern, unless
#' `shared = TRUE`. A shared intercept is the log intensity where those terms are zero, so centre
#' them. With `shared = TRUE` all coefficients are shared, as in `mppm()`, and a summary such as
#' `scale(elev)` takes its constants from the first pattern.
#'
#' @section Default priors:
#' These do not depend on the units or the origins of the covariates. The slopes are
#' jointly normal round zero, such that each orthogonal direction of the terms
#' changes the log intensity over the window with standard deviation 2.5. The
#' geometric mean of the intensity has the default prior of a constant one. For shared
#' coefficients, all the windows count together. `intercept_sd` is gamma, with shape 2 and rate 3.
#'
#' @param coefficients `NULL` for the defaults; one [prior][priors] for every
#'   coefficient, the intercept included; or a list named after coefficients, in
#'   which a prior estimates one and a number fixes it. Those left out get the
#'   default. The intercept's prior must be normal, uniform or flat.
#' @param ... Must be empty.
#' @param shared `TRUE` or `FALSE`: whether several patterns share every coefficient.
#' @param intercept_sd A positive number, a proper prior, or `NULL` for the default. See below.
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

# The priors that are given, by name.
check_coefficients <- function(coefficients) {
  if (is_prior(coefficients)) coefficients <- list(`every coefficient` = coefficients)
  if (length(coefficients) > 0 && !has_distinct_names(coefficients)) {
    refuse(
      "coefficients", "a prior, or a list with a different name for each element", coefficients
    )
  }
  given <- Filter(Negate(is.null), as.list(coefficients))
  Map(check_coefficient, given, names(given))
}

check_coefficient <- function(x, name) {
  if (is_prior(x)) {
    check_prior_suits(x, c(-Inf, Inf), name)
  } else if (is_number(x)) {
    new_prior("fixed", as.double(x))
  } else {
    refuse(name, "a number, a prior or NULL", x)
  }
}

# The areas times the period of births.
pixel_exposures <- function(areas, units, window) {
  areas / (units[["density"]] * units[["length"]]^dimension(window))
}

finish_loglinear <- function(spec, pixels, whitened, defaults, input) {
  kept <- c("trend", "grid", "inside", "design", "offset", "probe", "off_centre")
  parts <- c(pixels[kept], whitened, list(observed_sums = colSums(pixels$observed)))
  spec[names(parts)] <- parts
  spec$label <- paste("log-linear,", deparse1(stats::formula(spec$trend$terms)))
  spec$defaults <- defaults
  if (is.null(input$region)) spec else extend_design(spec, input$X$window, input$region)
}

# A prior or NULL for each column of the design. Those of a `parameter` of the repulsion may be
# named as its columns are.
coefficient_priors <- function(given, columns, parameter = NULL) {
  if (is.null(parameter)) lapply(intersect(columns, names(parameter_kinds)), refuse_taken_name)
  long <- match(names(given), paste0(parameter, ":", columns))
  if (!all(is.na(long))) names(given)[!is.na(long)] <- columns[long[!is.na(long)]]
  for_all <- given[["every coefficient"]]
  unknown <- setdiff(names(given), c(columns, "every coefficient"))
  if (length(unknown) > 0) {
    abort(
      "argument", "`coefficients` names `", unknown[1], "`, which the formula does not have. ",
      "Its coefficients are ", enumerate(backticks(columns)), "."
    )
  }
  priors <- sapply(columns, function(name) given[[name]] %||% for_all, simplify = FALSE)
  intercept <- priors[["(Intercept)"]]
  if (is.null(parameter) && !is.null(intercept) && intercept$family %in% c("gamma", "lognormal")) {
    refuse("(Intercept)", "a number, or have a normal, uniform or flat prior", intercept)
  }
  priors
}

log_linear <- function(made, draw) {
  deviation <- c(draw$values, intercept_deviation = 0)[["intercept_deviation"]]
  exp(made$offset + deviation + drop(made$design %*% draw$values[colnames(made$design)]))
}

# nolint start: object_name_linter, object_length_linter.

#' @export
resolve_intensity.matern3_loglinear <- function(spec, input, units) {
  X <- input$X
  pixels <- pixel_terms(input_trend(input), X, input$region)
  priors <- coefficient_priors(spec$priors, colnames(pixels$design))
  exposures <- pixel_exposures(pixels$areas, units, X$window)
  whitened <- function(pixels) {
    whiten(pixels$design, pixels$offset, exposures, pixels$observed, priors, units[["density"]])
  }
  if (!is.null(pixels$finer)) pixels <- average_borders(pixels, whitened(pixels)$map$constant)
  finish_loglinear(spec, pixels, whitened(pixels), names(Filter(is.null, priors)), input)
}

#' @export
engine_intensity.matern3_loglinear <- function(intensity, units) {
  map <- intensity$map
  terms <- cbind(intensity$design, intensity$offset)
  merged <- merge_pixels(intensity$grid, intensity$inside, terms)
  on_grid <- function(values) {
    all <- matrix(0, prod(merged$grid$shape), NCOL(values))
    all[merged$pixels, ] <- values
    all
  }
  # The core's level is in its own units. If it is fixed, it is 1, and the shape takes them up.
  volume <- 1 / unit_size("lambda", units)[[1]]
  log_area <- log(volume)
  has_level <- any(map$level != 0)
  term <- function(term) {
    constant <- sum(term$row * (map$constant - map$level * log_area))
    list(prior = term$prior, constant = constant, weights = drop(term$row %*% map$weights))
  }
  level <- if (has_level) intensity$priors[["(Intercept)"]] else new_prior("fixed", 1 / volume)
  own_level <- !has_level || !is.null(level$of)
  list(
    type = "loglinear", grid = scale_grid(merged$grid, units[["length"]]),
    design = on_grid(intensity$design %*% map$weights), observed = intensity$observed,
    offset = on_grid(intensity$offset + intensity$design %*% map$constant + log_area * !has_level),
    terms = lapply(intensity$terms, term),
    shared = intensity$shared_count %||% 0, deviation = intensity$priors[["intercept_sd"]],
    level = if (own_level) rescale_prior(level, volume),
    intercept = if (!own_level) term(list(prior = level, row = map$level))
  )
}

#' @export
intensity_draws.matern3_loglinear <- function(intensity, level, coordinates, units) {
  map <- intensity$map
  values <- map$constant + map$level %o% log(
    level * unit_size("lambda", units)
  ) + map$weights %*% t(coordinates)
  draws <- stats::setNames(asplit(values, 1), names(intensity$priors)[seq_len(nrow(values))])
  if (has_deviation(intensity)) {
    draws$intercept_sd <- exp(coordinates[, intensity$shared_count + 1])
    draws$intercept_deviation <- log(level)
  }
  draws
}

#' @export
intensity_in_core.matern3_loglinear <- function(intensity, values, units) {
  map <- intensity$map
  coefficients <- values[, names(intensity$priors)[seq_along(map$constant)], drop = FALSE]
  origin <- map$constant + map$level * log(units[["density"]])
  core <- solve_coordinates(coefficients, origin, cbind(map$level, map$weights))
  if (has_deviation(intensity)) {
    core[, 1] <- values[, "intercept_deviation"]
    core[, intensity$shared_count + 2] <- log(values[, "intercept_sd"])
  }
  cbind(exp(core[, 1]), core[, -1, drop = FALSE])
}

#' @export
intensity_at.matern3_loglinear <- function(intensity, points, layout, jointly) {
  made <- fitted_terms_at(intensity, points, layout)
  function(draw, rng) log_linear(made, draw)
}

#' @export
intensity_process.matern3_loglinear <- function(intensity, draw, layout) {
  pixels <- numeric(prod(intensity$grid$shape))
  pixels[intensity$inside] <- log_linear(intensity, draw)
  at <- function(points, rng) pixels[nearest_pixel(intensity$grid, points, layout$centre)]
  list(bound = max(pixels), at = at)
}

#' @export
intensity_variables.matern3_loglinear <- function(intensity, spec, places, slot) {
  position <- slot$position
  at <- places$coordinates
  level <- level_variable(spec, places, slot)
  # The first pattern has the priors of the shared coefficients.
  is_own <- seq_along(at) > shared_coordinates(spec)
  of_term <- function(term) linear_variable(term, at, position * any(term$weights[is_own] != 0))
  variables <- lapply(spec$terms, of_term)
  if (!is.null(spec$deviation)) {
    name <- paste("intercept_sd", slot$index)
    level[c("prior", "given")] <- list(NULL, c(median = NA, sdlog = name))
    if (position == 1) {
      variables[[name]] <- new_variable(spec$deviation, at[spec$shared + 1], 0, is_log = TRUE)
    }
  } else if (!is.null(spec$intercept)) {
    spec$intercept$weights <- c(spec$intercept$weights, 1)
    level <- linear_variable(spec$intercept, c(at, places$level), position)
  }
  c(variables, list(level))
}

#' @export
intensity_parameters.matern3_loglinear <- function(intensity, type) {
  deviation <- if (has_deviation(intensity)) "intercept_deviation"
  c(NextMethod(), lapply(deviation, intensity_parameter, intensity, type))
}

#' @export
has_vague_prior.matern3_loglinear <- function(spec) length(spec$priors) == 0 || NextMethod()

#' @export
is_constant.matern3_loglinear <- function(intensity) length(spatial_variables(intensity$trend)) == 0

#' @export
intensity_grid.matern3_loglinear <- function(intensity) intensity$grid

#' @export
by_pixel.matern3_loglinear <- function(intensity) {
  intensity$trend$pointwise <- FALSE
  intensity
}

#' @export
log_intensity_sum.matern3_loglinear <- function(intensity, points, layout, in_units) {
  made <- fitted_terms_at(intensity, points, layout)
  sums <- intensity$observed_sums %||% colSums(made$design)
  constant <- sum(made$offset) + sum(sums * intensity$map$constant) +
    in_units * any(intensity$map$level != 0)
  list(constant = constant, weights = intensity$observed)
}

#' @export
intensity_identity.matern3_loglinear <- function(intensity) {
  terms <- list(lapply(asplit(intensity$design, 2), as.vector), intensity$offset)
  c(replace(NextMethod(), 5:6, terms), intensity$shared_names)
}

# nolint end
