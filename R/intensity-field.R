# A log-linear intensity with a Gaussian field added to its log, from `gp()` in its formula. Each
# method here adds the field's part to what `NextMethod()` gives for the *trend*, which is the rest
# of the formula. intensity-generics.R describes the generics in full.
#
# The field is a sum of waves, which are sines and cosines, and is constant on each pixel of the
# intensity's `grid`. Each type of point has its own intensity and field. `intensity$field$types`
# says whether the types' fields are "correlated", "independent" or "shared", which means one
# surface that each type scales by its own standard deviation. `is_shared` is another matter, and
# says whether the patterns share the field's parameters. If the fields are correlated,
# `earlier_types` names the types that come before this `type`.
#
# The core is the Rust sampler. An intensity's *coordinates* are its parameters as the core holds
# them, apart from the baseline that multiplies it everywhere. The trend's coordinates come first,
# one for each column of `map$weights`. Then come the correlations with the fields of the earlier
# types, the logs of the field's standard deviation and lengthscale, and a standard normal for each
# wave. Every draw holds the first `recorded` coordinates, which are all but the waves. Only some
# draws are kept with all of them, and an argument `draw` has those as `field`.
#
# `units` has the sizes of the core's units of length and density, measured in the data's units. A
# `layout` has the `centre` of the window, its number of `axes`, and the core's unit of length as
# `scale`. A subpattern is the points of one type in one pattern.

# Adds a `field` from `model_fields()`, with its priors and its waves, to a log-linear intensity.
with_field <- function(intensity, field) {
  intensity$field <- field[setdiff(names(field), c("priors", "defaults"))]
  intensity$priors <- c(intensity$priors, field$priors)
  intensity$defaults <- c(intensity$defaults, field$defaults)
  intensity$recorded <- intensity$recorded + length(field$earlier_types) + 2
  covariance <- covariances[field$covariance, "label"]
  intensity$label <- paste0(intensity$label, "; ", covariance, " covariance")
  structure(intensity, class = c("matern3_field", class(intensity)))
}

# The number of waves along each axis. Each frequency among an axis's `nodes` has a sine and a
# cosine.
wave_counts <- function(intensity) 2 * lengths(lapply(intensity$field$nodes, `[[`, "weights"))

# The indices among the coordinates of the logs of the standard deviation and the lengthscale.
hyperparameter_indices <- function(intensity) intensity$recorded - 1:0

# The indices among the coordinates of the correlations, named after their columns in a fit.
correlation_indices <- function(intensity) {
  earlier <- intensity$field$earlier_types
  names <- paste0("gp_correlation[", earlier, ",", intensity$field$type, "]", recycle0 = TRUE)
  stats::setNames(ncol(intensity$map$weights) + seq_along(earlier), names)
}

# The field as the core takes it, in the core's units. `spacing` is the spacing of points within
# clusters, which tunes the sampler's moves. The `nodes` hold frequencies and their quadrature
# weights, both in inverse lengths.
engine_field <- function(intensity, units) {
  field <- intensity$field
  list(
    type = "basis", covariance = field$covariance, types = field$types,
    spacing = field$spacing / units[["length"]],
    correlations = length(field$earlier_types),
    grid = scale_grid(intensity$grid, units[["length"]]),
    nodes = lapply(field$nodes, lapply, `*`, units[["length"]]),
    sd = scaled_prior(intensity$priors, "gp_sd", units),
    lengthscale = scaled_prior(intensity$priors, "gp_lengthscale", units)
  )
}

# Returns a function of a draw, which gives its field at some points, interpolated between the
# pixels.
field_at <- function(intensity, points, layout) {
  gp <- engine_field(intensity, unit_sizes(layout$scale, layout$axes))
  request <- list(gp = gp, axes = layout$axes, points = scale_points(points, layout))
  function(draw) {
    coordinates <- draw$field[hyperparameter_indices(intensity)[1]:length(draw$field)]
    rust(wrap__rs_gp_values, c(request, list(field = coordinates)))
  }
}

# A source of noise for each type of one pattern, whose `draws` and `intensities` are given by type.
# A source is a function that gives `count` standard normals from R's generator. The types' normals
# are correlated as their fields are, so they are drawn together and remembered. They are drawn anew
# only when the count changes.
field_noises <- function(draws, intensities) {
  relation <- intensities[[1]][["field"]]$types
  correlations <- diag(length(draws))
  for (k in seq_along(draws)[!is.null(relation)]) {
    earlier <- draws[[k]]$field[correlation_indices(intensities[[k]])]
    correlations[seq_along(earlier), k] <- earlier
  }
  loadings <- if (identical(relation, "shared")) matrix(1, 1, length(draws)) else chol(correlations)
  normals <- NULL
  of_type <- function(type) {
    function(count) {
      if (NROW(normals) != count) {
        normals <<- matrix(stats::rnorm(count * nrow(loadings)), count) %*% loadings
      }
      normals[, type]
    }
  }
  lapply(seq_along(draws), of_type)
}

# The `draws` of one pattern's types, each with a new `field` from the prior given its parameters.
# The new fields come from R's generator.
with_new_fields <- function(draws, intensities) {
  if (is.null(intensities[[1]][["field"]])) {
    return(draws)
  }
  noises <- field_noises(draws, intensities)
  count <- prod(wave_counts(intensities[[1]]))
  for (k in seq_along(draws)) {
    draws[[k]]$field <- c(draws[[k]]$field[seq_len(intensities[[k]]$recorded)], noises[[k]](count))
  }
  draws
}

# Fills in any correlations between the types' fields in a matrix of `draws` from a model's prior,
# whose columns are as the core has them. Their prior is uniform over all correlation matrices. That
# is the distribution of the correlation matrix of a Wishart variable with one more degree of
# freedom than types.
with_prior_correlations <- function(draws, model) {
  types <- type_count(model)
  if (types > 1 && identical(model$intensities[[1]][["field"]]$types, "correlated")) {
    matrices <- apply(stats::rWishart(nrow(draws), types + 1, diag(types)), 3, stats::cov2cor)
    subpattern_columns <- draw_layout(model)$slots
    for (k in seq_along(subpattern_columns)) {
      columns <- subpattern_columns[[k]]$coordinates[correlation_indices(model$intensities[[k]])]
      # Each column of `matrices` is one matrix. A type takes the part of its column that is above
      # the diagonal.
      draws[, columns] <- t(matrices[length(columns) * types + seq_along(columns), , drop = FALSE])
    }
  }
  draws
}

# nolint start: object_name_linter, object_length_linter.

# A description of each parameter for a fit. Each correlation is reported with its marginal prior,
# which is a beta distribution stretched to run from -1 to 1.
#' @export
intensity_parameters.matern3_field <- function(intensity, type) {
  is_shared <- intensity$field$is_shared
  of_pair <- function(earlier) {
    shape <- intensity$field$type_count / 2
    marginal <- replace(prior_beta(shape, shape), "of", "(1 + correlation) / 2")
    component <- list(priors = list(gp_correlation = marginal), defaults = "gp_correlation")
    new_parameter("gp_correlation", component, c(earlier, type), shared = is_shared)
  }
  c(
    NextMethod(),
    list(new_parameter("gp_sd", intensity, type, shared = is_shared)),
    list(new_parameter("gp_lengthscale", intensity, shared = is_shared)),
    lapply(intensity$field$earlier_types, of_pair)
  )
}

#' @export
engine_intensity.matern3_field <- function(intensity, units) {
  c(NextMethod(), list(field = engine_field(intensity, units)))
}

# The draws of the parameters in the data's units, from the core's draws.
#' @export
intensity_draws.matern3_field <- function(intensity, baseline, coordinates, units) {
  hyperparameters <- coordinates[, hyperparameter_indices(intensity), drop = FALSE]
  correlations <- lapply(correlation_indices(intensity), function(index) coordinates[, index])
  c(NextMethod(), hyperparameter_draws(hyperparameters, units), correlations)
}

# The inverse of `intensity_draws()`, from a matrix of named `values`.
#' @export
intensity_in_core.matern3_field <- function(intensity, values, units) {
  correlations <- values[, names(correlation_indices(intensity)), drop = FALSE]
  cbind(NextMethod(), correlations, hyperparameters_in_core(values, units))
}

# The intensity's variables in a `joint_prior()`. `spec` is from `engine_intensity()`, and `columns`
# says where a draw holds the subpattern. The correlations are left out, since
# `with_prior_correlations()` draws them.
#' @export
intensity_variables.matern3_field <- function(intensity, spec, columns, subpattern) {
  coordinates <- hyperparameter_indices(intensity)
  of_name <- function(name, at) new_variable(spec$field[[name]], at, 0, is_log = TRUE)
  variables <- Map(of_name, c("sd", "lengthscale"), columns$coordinates[coordinates])
  c(
    NextMethod(),
    stats::setNames(variables, shared_coordinate_names(intensity, subpattern)[coordinates])
  )
}

# A name for each recorded coordinate, which is the same in all subpatterns that share it. Each
# type, whose number is `index`, has its own standard deviation, and all have one lengthscale.
#' @export
shared_coordinate_names.matern3_field <- function(intensity, subpattern) {
  names <- c(
    names(correlation_indices(intensity)), paste("gp_sd", subpattern$index), "gp_lengthscale"
  )
  c(NextMethod(), names)
}

# Returns a function of a draw, which gives the intensity at `points`.
#' @export
intensity_at.matern3_field <- function(intensity, points, layout, jointly) {
  trend <- NextMethod()
  # The fit gives each point the field of its pixel. Interpolation would flatten the peaks.
  pixels <- nearest_pixel(intensity$grid, points, layout$centre)
  centres <- subset_points(grid_centres(intensity$grid, layout$centre), pixels)
  field <- field_at(intensity, centres, layout)
  function(draw, rng) trend(draw, rng) * exp(field(draw))
}

# The intensity in one draw at each of the pixels that are `inside` the window.
#' @export
pixel_intensities.matern3_field <- function(intensity, draw, layout) {
  centres <- subset_points(grid_centres(intensity$grid, layout$centre), intensity$inside)
  NextMethod() * exp(field_at(intensity, centres, layout)(draw))
}

# The intensity of one draw as the simulator takes it: `pixels`, with their `centres`, their sides
# as `step`, and their `values`. Here `bound` is not a bound but the mean of the values, which gives
# the cost of a simulation.
#' @export
intensity_process.matern3_field <- function(intensity, draw, layout) {
  values <- pixel_intensities(intensity, draw, layout)
  centres <- subset_points(grid_centres(intensity$grid, layout$centre), intensity$inside)
  list(
    bound = mean(values),
    pixels = list(centres = centres, step = intensity$grid$step, values = values)
  )
}

#' @export
is_constant.matern3_field <- function(intensity) FALSE

#' @export
has_field.matern3_field <- function(intensity) TRUE

# The text of a warning if much of the lengthscale's posterior is outside the range for which the
# waves were chosen. `values` has the draws, and `columns` has their names in the fit.
#' @export
resolution_warnings.matern3_field <- function(intensity, values, columns) {
  served <- c(intensity$field$shortest, intensity$field$longest)
  lengthscale_warnings(values[, "gp_lengthscale"], served, columns[["gp_lengthscale"]], "field")
}

# Why the fit has no marginal likelihood, and what to do instead, as the end of an error message.
#' @export
marginal_obstacle.matern3_field <- function(intensity) {
  paste(
    "`gp()`, whose thousands of waves the estimator cannot integrate out. To see whether the field",
    "is needed, look at how far `gp_sd` is from zero, and use `predictive_check()`"
  )
}

# What a call must match of the intensity, to resume from a checkpoint.
#' @export
intensity_identity.matern3_field <- function(intensity) {
  c(NextMethod(), intensity$field[c("covariance", "types")])
}

# nolint end
