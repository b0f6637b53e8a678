# A log-linear trend with a Gaussian field, from `gp()` in its formula.
#
# The field's coordinates follow the trend's. They are its correlations with the fields of the
# `earlier_types`, the logs of its standard deviation and its lengthscale, and a standard normal for
# each wave. A draw records all but the waves, which a fit keeps in its snapshots.
#
# The field is a sum of waves, which are sines and cosines. Coordinates here are the parameters as
# the sampler holds them. A trend is the right side of an
# intensity's formula, with its covariates. A snapshot is a chain's state at one of its draws, with
# the latent variables. `units` has the sizes of the units of length and density, measured in the
# data's units.

# Adds a field from `model_fields()` to a resolved trend.
with_field <- function(intensity, field) {
  intensity$field <- field[setdiff(names(field), c("priors", "defaults"))]
  intensity$priors <- c(intensity$priors, field$priors)
  intensity$defaults <- c(intensity$defaults, field$defaults)
  intensity$recorded <- intensity$recorded + length(field$earlier_types) + 2
  covariance <- covariances[field$covariance, "label"]
  intensity$label <- paste0(intensity$label, "; ", covariance, " covariance")
  structure(intensity, class = c("matern3_field", class(intensity)))
}

wave_counts <- function(intensity) 2 * lengths(lapply(intensity$field$nodes, `[[`, "weights"))

# The coordinates of the logs of the standard deviation and the lengthscale.
hyperparameter_indices <- function(intensity) intensity$recorded - 1:0

# The coordinates of the correlations, under the names of their draws.
correlation_indices <- function(intensity) {
  earlier <- intensity$field$earlier_types
  names <- paste0("gp_correlation[", earlier, ",", intensity$field$type, "]", recycle0 = TRUE)
  stats::setNames(ncol(intensity$map$weights) + seq_along(earlier), names)
}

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

# A function of a draw, which gives its field at some points, interpolated between the pixels.
field_at <- function(intensity, points, layout) {
  gp <- engine_field(intensity, unit_sizes(layout$scale, layout$axes))
  request <- list(gp = gp, axes = layout$axes, points = scale_points(points, layout))
  function(draw) {
    coordinates <- draw$field[hyperparameter_indices(intensity)[1]:length(draw$field)]
    rust(wrap__rs_gp_values, c(request, list(field = coordinates)))
  }
}

# For each of the `draws` of one pattern's types, a function that gives some `count` of standard
# normals from R's generator. The types' normals are correlated as their fields are. The normals are
# drawn anew only when the count changes.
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

# Fills in any correlations of a model's fields among its `draws` from the prior, as the core has
# them. The correlation matrix of a Wishart variable with one more degree of freedom than types is
# uniform.
with_prior_correlations <- function(draws, model) {
  types <- type_count(model)
  if (types > 1 && identical(model$intensities[[1]][["field"]]$types, "correlated")) {
    matrices <- apply(stats::rWishart(nrow(draws), types + 1, diag(types)), 3, stats::cov2cor)
    subpattern_columns <- draw_layout(model)$slots
    for (k in seq_along(subpattern_columns)) {
      columns <- subpattern_columns[[k]]$coordinates[correlation_indices(model$intensities[[k]])]
      draws[, columns] <- t(matrices[length(columns) * types + seq_along(columns), , drop = FALSE])
    }
  }
  draws
}

# nolint start: object_name_linter, object_length_linter.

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

#' @export
intensity_draws.matern3_field <- function(intensity, baseline, coordinates, units) {
  hyperparameters <- coordinates[, hyperparameter_indices(intensity), drop = FALSE]
  correlations <- lapply(correlation_indices(intensity), function(index) coordinates[, index])
  c(NextMethod(), hyperparameter_draws(hyperparameters, units), correlations)
}

#' @export
intensity_in_core.matern3_field <- function(intensity, values, units) {
  correlations <- values[, names(correlation_indices(intensity)), drop = FALSE]
  cbind(NextMethod(), correlations, hyperparameters_in_core(values, units))
}

# A `joint_prior()` leaves out the correlations, whose prior is uniform over all correlation
# matrices. `with_prior_correlations()` draws them.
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

#' @export
shared_coordinate_names.matern3_field <- function(intensity, subpattern) {
  names <- c(
    names(correlation_indices(intensity)), paste("gp_sd", subpattern$index), "gp_lengthscale"
  )
  c(NextMethod(), names)
}

#' @export
intensity_at.matern3_field <- function(intensity, points, layout, jointly) {
  trend <- NextMethod()
  # The fit gives each point the field of its pixel. Interpolation would flatten the peaks.
  pixels <- nearest_pixel(intensity$grid, points, layout$centre)
  centres <- subset_points(grid_centres(intensity$grid, layout$centre), pixels)
  field <- field_at(intensity, centres, layout)
  function(draw, rng) trend(draw, rng) * exp(field(draw))
}

#' @export
pixel_intensities.matern3_field <- function(intensity, draw, layout) {
  centres <- subset_points(grid_centres(intensity$grid, layout$centre), intensity$inside)
  NextMethod() * exp(field_at(intensity, centres, layout)(draw))
}

# The process has `pixels`, with their `centres`, `step` and `values`. Its `bound` is only the mean
# of the values, which gives the cost of a simulation.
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

#' @export
resolution_warnings.matern3_field <- function(intensity, values, columns) {
  served <- c(intensity$field$shortest, intensity$field$longest)
  lengthscale_warnings(values[, "gp_lengthscale"], served, columns[["gp_lengthscale"]], "field")
}

#' @export
marginal_obstacle.matern3_field <- function(intensity) {
  paste(
    "`gp()`, whose thousands of waves the estimator cannot integrate out. To see whether the field",
    "is needed, look at how far `gp_sd` is from zero, and use `predictive_check()`"
  )
}

#' @export
intensity_identity.matern3_field <- function(intensity) {
  c(NextMethod(), intensity$field[c("covariance", "types")])
}

# nolint end
