# A kernel's parameters and its shape.
#
# A kernel is the probability that a survivor deletes a younger event. Its shape says how that
# probability falls with distance, and the parameter `decay` how it falls with the survivor's age.
# The parameter `core` is the distance within which deletion is certain. A `repulsion` has an
# element of `priors` for each parameter that it has, and any `shape` from `check_shape()`.
# `engine_kernel()` gives the list by which the Rust sampler knows the kernel, with the `name` of
# its family.

# The values that these parameters have in a model that lacks them.
absent_values <- c(radius = 0, prob = 1, decay = 0, core = 0)

# The names of a kernel's parameters, in the order in which the Rust sampler holds them.
kernel_names <- function(repulsion, kernel = engine_kernel(repulsion)) {
  rust(wrap__rs_kernel, kernel)$names
}

# The name of the parameter that hierarchical pooling lets vary between patterns, such as "radius".
pooled_radius_name <- function(repulsion) rust(wrap__rs_kernel, engine_kernel(repulsion))$size

# The number of elements that the parameters of a model's repulsion take in a saved state or draw.
# There is one for each that the Rust core holds (`core_names()`), padded to at least three.
kernel_width <- function(model) max(3, length(core_names(model)))

has_core <- function(repulsion) "core" %in% names(repulsion$priors)

# Whether only the latest survivor deletes (`memory = "last"`), as in a renewal process.
is_renewal <- function(repulsion) isTRUE(repulsion$renewal)

# Refuses `memory = "last"` in any of a repulsion's kernels, unless the events are on a line and are
# born `in_order` of position.
check_memory <- function(repulsion, in_order) {
  if (!in_order && any(vapply(given_kernels(repulsion), is_renewal, NA))) {
    abort(
      "model", "`memory = \"last\"` needs a train, in which one survivor is the latest. Give ",
      "events on a line with `times = \"position\"`, or use `memory = \"all\"`."
    )
  }
}

# Whether the probability of deletion is the same at every age, and at every distance from any core
# to the radius.
is_flat_beyond_core <- function(repulsion) {
  is.null(repulsion$shape) && !"decay" %in% names(repulsion$priors)
}

# Whether a kernel has a core, a shape or a decay, and so is more than a disc with one probability.
is_shaped <- function(repulsion) has_core(repulsion) || !is_flat_beyond_core(repulsion)

# The kernel as the Rust sampler takes it, in the smallest of three families: "shaped" has a radius,
# `prob` and `decay`; "cored" adds a `core`; and "estimated" adds the knots of an estimated shape. A
# repulsion with types or formulas uses these families even for a plain disc.
shaped_kernel <- function(repulsion) {
  name <- if (is_estimated(repulsion)) "estimated" else if (has_core(repulsion)) "cored"
  given <- if (!is_estimated(repulsion)) repulsion$shape[c("values", "support")]
  c(list(name = name %||% "shaped"), given, renewal = repulsion$renewal)
}

# A kernel's shape, as the `values` that multiply `prob` at evenly spaced distances from 0 to
# `support` times the radius, where deletion ends. A repulsion without a `shape` has a disc, and an
# estimated shape has no values.
shape_of <- function(repulsion) repulsion$shape %||% list(values = c(1, 1), support = 1)

# Checks the argument `shape` of `probabilistic()`. Returns NULL for a disc, and otherwise a list as
# from `shape_of()`, with a `label` for printing. A Gaussian shape has the radius as its standard
# deviation, and a user's function takes the distance as a fraction of the radius.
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

# The values of a user's function `shape` at 1,025 even steps from 0 to 1, each of which is checked.
tabulate_shape <- function(shape) {
  at <- seq(0, 1, length.out = 1025)
  # The function gets one value at a time, so that it need not be vectorised.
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
