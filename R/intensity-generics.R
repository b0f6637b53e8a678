# The generics of an intensity, with the default methods.
#
# A user gives a *spec*. Resolving a spec against a pattern fills in `priors` for all its
# parameters, `defaults`, a `label`, and the number of coordinates that are `recorded` in a draw.
# Each class has its methods in a file of its own. Saved fits name an intensity's family twice: as
# the `kind` that the user asked for, and as the `type` that the core knows it by, which resolving
# may make more specific.
#
# The core is the Rust sampler. An intensity's baseline is the factor that multiplies it everywhere.
# A subpattern is one type of one pattern. A `layout` is a window, with any points, centred and
# scaled for the Rust code. An intensity's coordinates are its parameters other than the baseline,
# transformed for sampling.

new_intensity <- function(family, ...) {
  intensity <- list(kind = family, type = family, ...)
  classed_intensity(structure(intensity, class = "matern3_intensity"))
}

# The S3 classes of an intensity, by its element `type`.
intensity_classes <- list(
  constant = "matern3_constant", loglinear = "matern3_loglinear", gp = "matern3_sigmoid_gp",
  basis = c("matern3_basis_gp", "matern3_sigmoid_gp"),
  exact = c("matern3_exact_gp", "matern3_sigmoid_gp")
)

# Gives an intensity its S3 classes if it lacks them, as an intensity saved by an earlier release
# does. Any other object is returned as it is.
classed_intensity <- function(x) {
  if (identical(class(x), "matern3_intensity")) class(x) <- c(intensity_classes[[x$type]], class(x))
  x
}

is_of_family <- function(x, family) inherits(x, paste0("matern3_", family))

# Resolves a spec against one `input` from `read_patterns()`. `units` set the default priors.
resolve_intensity <- function(spec, input, units) UseMethod("resolve_intensity")

# Whether a spec leaves any prior flat or to the default, which a few points cannot support.
has_vague_prior <- function(spec) UseMethod("has_vague_prior")

#' @export
has_vague_prior.matern3_intensity <- function(spec) length(vague_priors(spec$priors)) > 0

# A list with a `new_parameter()` for each parameter. `type` is the name of the intensity's type of
# point, or NULL.
intensity_parameters <- function(intensity, type) UseMethod("intensity_parameters")

#' @export
intensity_parameters.matern3_intensity <- function(intensity, type) {
  lapply(names(intensity$priors), intensity_parameter, intensity, type)
}

# The parameter for one of an intensity's `priors`. An unknown name is a coefficient's.
intensity_parameter <- function(name, intensity, type) {
  new_parameter(
    name, intensity, type,
    role = if (name %in% names(parameter_properties)) name else "coefficient",
    shared = name %in% intensity$shared_names
  )
}

# The intensity as the core takes it, in the core's units.
engine_intensity <- function(intensity, units) UseMethod("engine_intensity")

# A list with the draws of each parameter in the data's units, named by `name_within_type()`, from
# the core's baseline and a matrix of its `intensity$recorded` coordinates.
intensity_draws <- function(intensity, baseline, coordinates, units) UseMethod("intensity_draws")

# The inverse of `intensity_draws()`: the baseline and the coordinates in one matrix, from a matrix
# of named parameters.
intensity_in_core <- function(intensity, values, units) UseMethod("intensity_in_core")

# The intensity's variables in a `joint_prior()`. `spec` is the intensity as the core takes it, and
# `columns` are the columns of its `subpattern` in a draw.
intensity_variables <- function(intensity, spec, columns, subpattern) {
  UseMethod("intensity_variables")
}

# For each recorded coordinate, a name that the same parameter has in other subpatterns, or NA if
# the `subpattern` shares it with no other.
shared_coordinate_names <- function(intensity, subpattern) UseMethod("shared_coordinate_names")

#' @export
shared_coordinate_names.matern3_intensity <- function(intensity, subpattern) {
  rep(NA, intensity$recorded)
}

# The variable of the baseline, for `intensity_variables()`.
baseline_variable <- function(spec, columns, subpattern) {
  new_variable(spec[["level"]], columns$level, subpattern$position, is_log = TRUE)
}

# A function of a draw and a generator, which gives the primary intensity at `points`. Unless
# `jointly`, the values need only have the right distribution one at a time.
intensity_at <- function(intensity, points, layout, jointly) UseMethod("intensity_at")

# A function of points and of the indices of some `draws`, which gives the primary intensity as a
# matrix with a row for each point. `rng_of` gives the generator for a draw.
intensity_matrix <- function(intensity, draws, layout, rng_of) UseMethod("intensity_matrix")

#' @export
intensity_matrix.matern3_intensity <- function(intensity, draws, layout, rng_of) {
  function(points, chosen) {
    at <- intensity_at(intensity, points, layout, FALSE)
    do.call(cbind, lapply(draws[chosen], function(draw) at(draw, rng_of(draw))))
  }
}

# A process with the primary intensity of a draw: its `bound`, and if it is not constant a function
# `at` of points and a generator.
intensity_process <- function(intensity, draw, layout) UseMethod("intensity_process")

# Whether the intensity is the same all over a pattern's window.
is_constant <- function(intensity) UseMethod("is_constant")

#' @export
is_constant.matern3_intensity <- function(intensity) FALSE

# Whether the intensity is more than the one number `lambda`, and so is known only in the window.
has_trend <- function(intensity) !inherits(intensity, "matern3_constant")

# The grid in whose pixels the sampler takes the intensity as constant, or NULL.
intensity_grid <- function(intensity) UseMethod("intensity_grid")

#' @export
intensity_grid.matern3_intensity <- function(intensity) NULL

# The same intensity, whose value at any location is that of the location's pixel.
pixelwise_intensity <- function(intensity) UseMethod("pixelwise_intensity")

#' @export
pixelwise_intensity.matern3_intensity <- function(intensity) intensity

# Whether the intensity has a Gaussian field, which a fit keeps only in its snapshots.
has_field <- function(intensity) UseMethod("has_field")

#' @export
has_field.matern3_intensity <- function(intensity) FALSE

# How many numbers to allow for the field in each snapshot, given the `field` of one state.
field_size <- function(intensity, field) UseMethod("field_size")

#' @export
field_size.matern3_intensity <- function(intensity, field) length(field)

# The `field` of a snapshot under the prior, from its recorded `coordinates`, by R's generator.
prior_field <- function(intensity, coordinates) UseMethod("prior_field")

#' @export
prior_field.matern3_intensity <- function(intensity, coordinates) coordinates

# A warning's text for each way in which the posterior has gone beyond what the basis of a field
# serves. `values` are from `pattern_values()`, and `columns` has the fit's column for each.
resolution_warnings <- function(intensity, values, columns) UseMethod("resolution_warnings")

#' @export
resolution_warnings.matern3_intensity <- function(intensity, values, columns) NULL

# Why a fit with the intensity has no marginal likelihood, and what to use instead; or NULL.
marginal_obstacle <- function(intensity) UseMethod("marginal_obstacle")

#' @export
marginal_obstacle.matern3_intensity <- function(intensity) NULL

# For a marginal likelihood, the sum of the log intensity over some `points`, but for the core's
# baseline and any basis: `constant + weights %*% coordinates`. `in_units` is what the change to the
# data's units adds to that sum.
log_intensity_sum <- function(intensity, points, layout, in_units) UseMethod("log_intensity_sum")

#' @export
log_intensity_sum.matern3_intensity <- function(intensity, points, layout, in_units) {
  list(constant = in_units, weights = numeric(intensity$recorded))
}

# The intensity's part of a checkpoint's identity. Saved checkpoints have these six elements, and a
# class may add more.
intensity_identity <- function(intensity) UseMethod("intensity_identity")

#' @export
intensity_identity.matern3_intensity <- function(intensity) {
  list(prior_identity(intensity), intensity$kind, NULL, NULL, NULL, NULL)
}

#' @export
print.matern3_intensity <- function(x, ...) {
  writeLines(c(paste("Intensity:", x$label), prior_lines(x$priors)))
  invisible(x)
}
