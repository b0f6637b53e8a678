# The generics of an intensity, with the default methods. Each class has its own methods in a file
# of its own. The primary intensity is that of all events, before any are deleted.
#
# A *spec* is an intensity as the user gives it. *Resolving* a spec against a pattern fills in
# `priors` for all its parameters, the names of the `defaults` among those, a `label` for printing,
# and the number of coordinates that are `recorded` in every draw. Saved fits name an intensity's
# family twice: as the `kind` that the user asked for, and as the `type` that the core knows it by,
# which resolving may make more specific.
#
# The core is the Rust sampler. It holds an intensity as a *baseline*, the factor that multiplies it
# everywhere, and *coordinates*, which are its other parameters, transformed for sampling. `units`
# has the sizes of the core's units of length and density, measured in the data's units. A Gaussian
# process, or *field*, is too large to keep in every draw, so a fit keeps it only in *snapshots* of
# the whole state at some draws. Its *basis*, if it has one, is the finite set of waves whose sum it
# is.
#
# A `draw` is one posterior draw, with its named parameters as `values` and the state of any
# `field`. A subpattern is the points of one type in one pattern. A `layout` has the `centre` of a
# window, its number of `axes`, and the core's unit of length as `scale`. `points` has a vector of
# spatial coordinates for each axis. A generator, or `rng`, is the seed and stream of the core's
# random numbers.

new_intensity <- function(family, ...) {
  intensity <- list(kind = family, type = family, ...)
  classed_intensity(structure(intensity, class = "matern3_intensity"))
}

# The S3 classes of an intensity, by its element `type`. "gp" is `sigmoid_gp()`, which resolving
# turns into "basis" or "exact".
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

# Resolves a spec against one `input`, which is a pattern `X` with its formula and data. Here
# `units` are those in which that pattern's mean spacing is 1, and they scale the default priors.
resolve_intensity <- function(spec, input, units) UseMethod("resolve_intensity")

# Whether a spec has any prior that is improper and flat, or left to the default. A pattern with
# very few points cannot support such a prior.
has_vague_prior <- function(spec) UseMethod("has_vague_prior")

#' @export
has_vague_prior.matern3_intensity <- function(spec) length(vague_priors(spec$priors)) > 0

# A list that describes each parameter for a fit, with its name and its prior. `type` is the name of
# the type of point that the intensity belongs to, or NULL.
intensity_parameters <- function(intensity, type) UseMethod("intensity_parameters")

#' @export
intensity_parameters.matern3_intensity <- function(intensity, type) {
  lapply(names(intensity$priors), intensity_parameter, intensity, type)
}

# The description of the parameter `name`. Any name that the package does not know is a
# coefficient's. `shared_names` lists the parameters that all patterns share.
intensity_parameter <- function(name, intensity, type) {
  new_parameter(
    name, intensity, type,
    role = if (name %in% names(parameter_properties)) name else "coefficient",
    shared = name %in% intensity$shared_names
  )
}

# The intensity as the core takes it, in the core's units.
engine_intensity <- function(intensity, units) UseMethod("engine_intensity")

# A list with the draws of each parameter in the data's units, from the core's draws of the
# `baseline` and a matrix of its recorded `coordinates`. The names are those of the fit's columns,
# without the intensity's own type and pattern.
intensity_draws <- function(intensity, baseline, coordinates, units) UseMethod("intensity_draws")

# The inverse of `intensity_draws()`: the baseline and the coordinates in one matrix, from a matrix
# of named parameters.
intensity_in_core <- function(intensity, values, units) UseMethod("intensity_in_core")

# The intensity's *variables* in the model's `joint_prior()`. Each is a parameter, or a linear
# combination of parameters, with the prior that is stated for it. Here `spec` is the result of
# `engine_intensity()`. `columns` has the columns of the `subpattern` in a draw of the core: `level`
# for the baseline, and `coordinates`.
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

# The variable of the baseline, for `intensity_variables()`. The core calls the baseline `level`.
baseline_variable <- function(spec, columns, subpattern) {
  new_variable(spec[["level"]], columns$level, subpattern$position, is_log = TRUE)
}

# Returns a function of a draw and a generator, which gives the primary intensity at `points`. An
# exact Gaussian process must be simulated there. Unless `jointly`, its values need only have the
# right distribution one at a time.
intensity_at <- function(intensity, points, layout, jointly) UseMethod("intensity_at")

# Returns a function of some points and of the indices `chosen` among the `draws`. That function
# gives the primary intensity, with a row for each point and a column for each chosen draw. `rng_of`
# gives the generator for a draw.
intensity_matrix <- function(intensity, draws, layout, rng_of) UseMethod("intensity_matrix")

#' @export
intensity_matrix.matern3_intensity <- function(intensity, draws, layout, rng_of) {
  function(points, chosen) {
    at <- intensity_at(intensity, points, layout, jointly = FALSE)
    do.call(cbind, lapply(draws[chosen], function(draw) at(draw, rng_of(draw))))
  }
}

# The primary intensity of one draw as the simulator takes it: an upper `bound`, and if the
# intensity is not constant, a function `at` of points and a generator that gives its values. An
# intensity with `gp()` gives its `pixels` instead, and their mean value as `bound`.
intensity_process <- function(intensity, draw, layout) UseMethod("intensity_process")

# Whether the intensity is the same all over a pattern's window.
is_constant <- function(intensity) UseMethod("is_constant")

#' @export
is_constant.matern3_intensity <- function(intensity) FALSE

# Whether the intensity has a formula or a Gaussian process, and is not the one number `lambda`.
# This is true even of a formula that is constant in space.
has_trend <- function(intensity) !inherits(intensity, "matern3_constant")

# The grid in whose pixels the sampler takes the intensity as constant, or NULL.
intensity_grid <- function(intensity) UseMethod("intensity_grid")

#' @export
intensity_grid.matern3_intensity <- function(intensity) NULL

# The same intensity, changed so that its value at any location is that of the location's pixel, and
# does not come from evaluating a formula there.
pixelwise_intensity <- function(intensity) UseMethod("pixelwise_intensity")

#' @export
pixelwise_intensity.matern3_intensity <- function(intensity) intensity

# Whether the intensity has a Gaussian field, which a fit keeps only in its snapshots.
has_field <- function(intensity) UseMethod("has_field")

#' @export
has_field.matern3_intensity <- function(intensity) FALSE

# How many numbers to allow for the field when the memory of a snapshot is estimated, given the
# vector `field` from one state of a chain.
field_size <- function(intensity, field) UseMethod("field_size")

#' @export
field_size.matern3_intensity <- function(intensity, field) length(field)

# The vector `field` of a snapshot, drawn from the prior given the recorded `coordinates`. It starts
# with those. For a `sigmoid_gp()` with a basis, a standard normal weight for each wave follows,
# from R's generator.
prior_field <- function(intensity, coordinates) UseMethod("prior_field")

#' @export
prior_field.matern3_intensity <- function(intensity, coordinates) coordinates

# The text of a warning for each end of the range of lengthscales that a field's basis serves, if
# more than a fifth of the posterior is beyond it. `values` is a matrix of one pattern's draws, and
# `columns` has the fit's name for each of its columns.
resolution_warnings <- function(intensity, values, columns) UseMethod("resolution_warnings")

#' @export
resolution_warnings.matern3_intensity <- function(intensity, values, columns) NULL

# Why a fit with the intensity has no marginal likelihood, and what to use instead; or NULL.
marginal_obstacle <- function(intensity) UseMethod("marginal_obstacle")

#' @export
marginal_obstacle.matern3_intensity <- function(intensity) NULL

# For a marginal likelihood, the sum of the log intensity over the observed `points`, as a
# `constant` plus some `weights` on the recorded coordinates. The parts that come from the core's
# baseline and from any basis are left out. `in_units` is what converting the baseline to the data's
# units adds to the sum.
log_intensity_sum <- function(intensity, points, layout, in_units) UseMethod("log_intensity_sum")

#' @export
log_intensity_sum.matern3_intensity <- function(intensity, points, layout, in_units) {
  list(constant = in_units, weights = numeric(intensity$recorded))
}

# What a call must match of the intensity, to resume from a checkpoint. Saved checkpoints have six
# elements: the priors, the family, the method and covariance of a `sigmoid_gp()`, and the model
# matrix and offset of a formula. A class fills in those that it has, and may add more.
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
