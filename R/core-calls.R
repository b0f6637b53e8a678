# Calls into the Rust core, which returns its errors as values.
#
# A `model` holds the patterns that are fitted together, with their priors and intensities. A
# subpattern is one type of one pattern. The core's unit of length is the mean spacing of the
# points. A `job` is a model and its data as plain lists. An engine is the sampler that the core
# builds from a job, and R holds it as a function `ask`.

utils::globalVariables(paste0(
  "wrap__rs_",
  c(
    "ask", "coverage", "diagnose", "engine", "gp_values", "kernel", "measure", "rescale",
    "simulate", "simulate_given"
  )
))
utils::globalVariables("continue_interrupt")

rust <- function(routine, ...) {
  answer <- do.call(.Call, list(routine, ...))
  # The core has unwound, so the interrupt that src/interrupt.c held can go on to its handler.
  if (identical(answer$error$cause, "interrupt")) .External(continue_interrupt)
  if (!is.null(answer$error)) abort(answer$error$cause, answer$error$message)
  answer$value
}

# A function that sends requests to a sampler. The sampler holds only caches.
new_engine <- function(job) {
  engine <- rust(wrap__rs_engine, job)
  function(verb, ...) rust(wrap__rs_ask, engine, list(verb = verb, ...))
}

# An engine that is closed when the calling function ends.
local_engine <- function(job, envir = parent.frame()) {
  ask <- new_engine(job)
  withr::defer(ask("close"), envir)
  ask
}

new_jobs <- function(details, sampler = details$settings$sampler) {
  lapply(details$models, new_job, details$patterns, sampler)
}

new_job <- function(model, patterns, sampler) {
  layouts <- model_layouts(model, patterns)
  of_subpattern <- function(layout, subpattern, intensity) {
    X <- patterns[[subpattern$pattern]]
    of_points <- function(values, from = 0) {
      if (!is.null(values)) (values[layout$order] - from) / duration(model)
    }
    terms <- model$table$terms[[subpattern$position]][layout$order, , drop = FALSE]
    spec <- c(layout, list(
      intensity = engine_intensity(intensity, core_units(model)),
      times = of_points(model$times[[subpattern$position]], model$period[1]),
      spans = of_points(model$spans[[subpattern$position]]), band = engine_band(model, subpattern),
      terms = if (has_table(model)) as.double(t(terms))
    ))
    spec_with_record(model$observation, spec, model, subpattern, X)
  }
  repulsion <- engine_repulsion(model)
  scaled <- engine_priors(repulsion$priors, layouts, core_units(model))
  limits <- model$priors[["radius_min"]]
  power <- if (identical(limits$family, "pareto")) limits$values[["shape"]] + 2 else 0
  list(
    patterns = Map(of_subpattern, layouts, model_subpatterns(model), model$intensities),
    axes = layouts[[1]]$axes, in_order = is_train(model), sampler = sampler,
    kernel = repulsion$kernel, priors = c(priors_with_ranges(scaled), width_power = power),
    draw = draw_layout(model)
  )
}

priors_with_ranges <- function(priors) {
  Map(
    function(prior, name) c(unclass(prior), list(range = properties_of(name)$range)), priors,
    names(priors)
  )
}

# The priors of the repulsion in the core's units, for patterns that share a scale. A parameter that
# the repulsion lacks is fixed at its value in `absent_values`.
engine_priors <- function(priors, layouts, units) {
  rounding <- max(vapply(layouts, `[[`, 0, "rounding"))
  scale_prior <- function(name) {
    prior <- scaled_prior(priors, name, units)
    # A fixed radius that equals a distance must not come to exceed it by rounding.
    if (is_fixed(prior) && unit_name(name) == "length") {
      prior$values <- max(prior$values - rounding, prior$values * (1 - 1e-4))
    }
    prior
  }
  scaled <- sapply(names(priors), scale_prior, simplify = FALSE)
  c(
    scaled,
    lapply(absent_values[setdiff(names(absent_values), names(scaled))], new_prior, family = "fixed")
  )
}

# Each type of each pattern of each chain has a random stream of its own.
rng_stream <- function(chain, pattern) chain + 2^10 * (pattern - 1)
