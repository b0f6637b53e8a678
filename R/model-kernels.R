# A kernel's parameters and its shape.
#
# The shape says how the probability of deletion falls with distance. The parameter `core` is the
# distance within which deletion is certain, but "the core" is the Rust sampler. In a renewal
# process only the last survivor deletes.

# The values that these parameters have in a model that lacks them.
absent_values <- c(radius = 0, prob = 1, decay = 0, core = 0)

# The names of a kernel's parameters, which its family in the core lists.
kernel_names <- function(repulsion, kernel = engine_kernel(repulsion)) {
  rust(wrap__rs_kernel, kernel)$names
}

# The parameter that hierarchical pooling lets vary.
pooled_radius_name <- function(repulsion) rust(wrap__rs_kernel, engine_kernel(repulsion))$size

# The number of elements that a kernel's parameters take in a saved state or draw.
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

# Whether a kernel is more than a flat disc.
is_shaped <- function(repulsion) has_core(repulsion) || !is_flat_beyond_core(repulsion)

# The kernel for the core, in the smallest family that has a decay, as a table of kernels needs.
shaped_kernel <- function(repulsion) {
  name <- if (is_estimated(repulsion)) "estimated" else if (has_core(repulsion)) "cored"
  given <- if (!is_estimated(repulsion)) repulsion$shape[c("values", "support")]
  c(list(name = name %||% "shaped"), given, renewal = repulsion$renewal)
}

# A kernel's shape, as its `values` at even steps from 0 to its `support`, in radii. A repulsion
# without a `shape` has a disc, and an estimated shape has no values.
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
