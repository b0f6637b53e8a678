# What the package knows of each type of repulsion. `x` is a data frame of draws.
#
# - `label`: its name in print.
# - `floor`: the parameter that no radius is below, if there is one.
# - `largest`: the largest radius, from the largest `varying_radius()` and the closest pair.
# - `long_tail`: whether the posterior of the intensity is apt to have one.
# - `reach`, `influence`: functions of the draws.
# - `curves`: the probability of deletion by draw and by distance: at age zero, but for a train, in
#   which an age is a distance.

# The values of these parameters in a model that lacks them.
absent <- c(radius = 0, prob = 1, decay = 0, core = 0)

one_radius <- list(
  floor = "radius", largest = min,
  reach = function(x, repulsion) pmax(x$core, x$radius * shape_of(repulsion)$support),
  influence = function(x, repulsion) {
    beyond <- if (is_estimated(repulsion)) estimated_area(x) else pmax(0, x$radius^2 - x$core^2)
    x$core^2 + x$prob * beyond
  },
  curves = function(x, distances, repulsion) {
    heights <- if (is_estimated(repulsion)) {
      estimated_heights(x, distances)
    } else {
      given_heights(shape_of(repulsion), outer(1 / x$radius, distances))
    }
    fading <- exp(-outer(x$decay_with_distance, distances))
    pmax(x$prob * heights * fading, outer(x$core, distances, ">"))
  }
)

given_heights <- function(shape, at) {
  nodes <- seq(0, shape$support, length.out = length(shape$values))
  (at < shape$support) * stats::approx(nodes, shape$values, at, rule = 2)$y
}

# A ramp is the mean of the discs whose radii are uniform between two distances.
ramp_heights <- function(from, to, distances) {
  pmin(pmax(outer(to, distances, "-") / pmax(to - from, .Machine$double.xmin), 0), 1)
}

# Its integral over the plane, over pi.
ramp_area <- function(from, to) (from^2 + from * to + to^2) / 3

repulsion_kinds <- list(
  none = list(
    label = "no repulsion", largest = min,
    reach = function(x, repulsion) x$radius, influence = function(x, repulsion) x$radius,
    curves = function(x, distances, repulsion) matrix(0, nrow(x), length(distances))
  ),
  hardcore = c(one_radius, label = "hardcore repulsion"),
  probabilistic = c(one_radius, label = "probabilistic thinning"),
  softcore = list(
    label = "softcore repulsion",
    floor = "radius_min",
    largest = function(size, closest) size,
    reach = function(x, repulsion) x$radius_max,
    influence = function(x, repulsion) ramp_area(x$radius_min, x$radius_max),
    curves = function(x, distances, repulsion) ramp_heights(x$radius_min, x$radius_max, distances)
  ),
  normal = list(
    label = "softcore repulsion, normal radii",
    largest = function(size, closest) Inf, long_tail = TRUE,
    reach = function(x, repulsion) x$radius_mean + 3 * x$radius_sd,
    influence = function(x, repulsion) {
      z <- x$radius_mean / x$radius_sd
      x$radius_sd^2 * (1 + z^2 + z * stats::dnorm(z) / stats::pnorm(z))
    },
    curves = function(x, distances, repulsion) {
      beyond <- stats::pnorm(outer(x$radius_mean, distances, "-") / x$radius_sd)
      beyond / stats::pnorm(x$radius_mean / x$radius_sd)
    }
  )
)

kind_of_repulsion <- function(repulsion) repulsion_kinds[[repulsion$type]]

# The core's family of kernels has the list of its parameters.
kernel_names <- function(repulsion, kernel = engine_kernel(repulsion)) {
  rust(wrap__rs_kernel, kernel)$names
}

# The parameter that hierarchical pooling lets vary.
varying_radius <- function(repulsion) rust(wrap__rs_kernel, engine_kernel(repulsion))$size

# The names of a model's values in the core.
core_names <- function(model) {
  if (has_table(model)) value_names(model$table) else kernel_names(model$repulsion)
}

# The places that those have in a saved state or draw.
kernel_width <- function(model) max(3, length(core_names(model)))

has_core <- function(repulsion) "core" %in% names(repulsion$priors)

is_renewal <- function(repulsion) isTRUE(repulsion$renewal)

check_memory <- function(repulsion, in_order) {
  if (!in_order && any(vapply(given_kernels(repulsion), is_renewal, NA))) {
    abort(
      "model", "`memory = \"last\"` needs a train, in which one survivor is the latest. Give ",
      "events on a line with `times = \"position\"`, or use `memory = \"all\"`."
    )
  }
}

is_flat_beyond_core <- function(repulsion) {
  is.null(repulsion$shape) && !"decay" %in% names(repulsion$priors)
}

# Whether it is more than a flat disc.
is_shaped <- function(repulsion) has_core(repulsion) || !is_flat_beyond_core(repulsion)

# The kernel in the smallest family that has a decay, as a table needs.
shaped_kernel <- function(repulsion) {
  name <- if (is_estimated(repulsion)) "estimated" else if (has_core(repulsion)) "cored"
  given <- if (!is_estimated(repulsion)) repulsion$shape[c("values", "support")]
  c(list(name = name %||% "shaped"), given, renewal = repulsion$renewal)
}

# The kernel as the core takes it.
engine_kernel <- function(repulsion) {
  if (!repulsion$type %in% c("none", "hardcore", "probabilistic")) {
    list(name = repulsion$type)
  } else if (is_shaped(repulsion)) {
    shaped_kernel(repulsion)
  } else {
    c(list(name = "disc"), renewal = repulsion$renewal)
  }
}

# A shape is its `values` at even steps from 0 to its `support`, in radii. NULL is the disc, and
# an estimated one has no values.
shape_of <- function(repulsion) repulsion$shape %||% list(values = c(1, 1), support = 1)

check_shape <- function(shape) {
  if (is.function(shape)) {
    return(list(label = "a custom shape", values = tabulate_shape(shape), support = 1))
  }
  if (!is.character(shape)) {
    refuse("shape", "\"disc\", \"gaussian\", \"estimated\" or a function", shape)
  }
  switch(check_choice(shape, "shape", c("disc", "gaussian", "estimated")),
    gaussian = list(
      label = "a Gaussian shape", values = exp(-seq(0, 4, length.out = 2049)^2 / 2), support = 4
    ),
    estimated = list(label = "an estimated shape", support = 1)
  )
}

tabulate_shape <- function(shape) {
  at <- seq(0, 1, length.out = 1025)
  # One at a time, so that the function need not be vectorised.
  value_at <- function(x) {
    value <- tryCatch(shape(x), error = function(e) {
      abort("argument", "`shape` fails at ", format(x), ": ", conditionMessage(e), ".")
    })
    if (is.logical(value)) value <- as.double(value)
    if (!is_number(value) || value < 0 || value > 1) {
      abort(
        "argument", "`shape` gives ", describe(value), " at ", format(x), ". It must give one ",
        "finite number between 0 and 1 for each value between 0 and 1."
      )
    }
    as.double(value)
  }
  values <- vapply(at, value_at, 0)
  if (all(values == 0)) {
    abort("argument", "`shape` is zero everywhere, so nothing is deleted. Give it positive values.")
  }
  values
}
