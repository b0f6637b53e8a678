# Calls into the Rust core, which returns its errors as values.

utils::globalVariables(paste0(
  "wrap__rs_",
  c("ask", "coverage", "diagnose", "engine", "gp_values", "measure", "rescale", "simulate")
))

rust <- function(routine, ...) {
  answer <- do.call(.Call, list(routine, ...))
  if (!is.null(answer$error)) abort(answer$error$kind, answer$error$message)
  answer$value
}

# A function that sends requests to a sampler. The sampler holds only caches.
new_engine <- function(job) {
  engine <- rust(wrap__rs_engine, job)
  function(verb, ...) rust(wrap__rs_ask, engine, list(verb = verb, ...))
}

# One that is closed when the calling function ends.
local_engine <- function(job, envir = parent.frame()) {
  ask <- new_engine(job)
  withr::defer(ask("close"), envir)
  ask
}

new_job <- function(model, patterns, sampler) {
  layouts <- model_layouts(model, patterns)
  site <- function(layout, member) {
    times <- model$times[[member]]
    times <- if (!is.null(times)) (times[layout$order] - model$period[1]) / duration(model)
    intensity <- engine_intensity(model$intensities[[member]], core_units(model))
    c(layout, list(intensity = intensity, times = times, band = engine_band(model, member)))
  }
  names <- kernel_names(model$repulsion)
  scaled <- engine_priors(model$priors, layouts, core_units(model))
  limits <- model$priors[["radius_min"]]
  priors <- list(
    probability = match("prob", names, 0), radius_sdlog = scaled[["radius_sdlog"]],
    width_power = if (identical(limits$family, "pareto")) limits$values[["shape"]] + 2 else 0
  )
  list(
    sites = Map(site, layouts, seq_along(layouts)), axes = layouts[[1]]$axes,
    family = sampler_family(model), sampler = sampler, kernel = engine_kernel(model$repulsion),
    priors = c(priors, stats::setNames(scaled[names], c("first", "second", "third")))
  )
}

# Which of the core's samplers fits a model. Two kernels have their own, for the plainest case.
sampler_family <- function(model) {
  kernel <- engine_kernel(model$repulsion)$name
  plain <- all((model$dimension %||% 2) == 2, is.null(model$period), !is_open(model))
  if (is_train(model)) {
    "train"
  } else if (plain && kernel %in% c("disc", "softcore")) {
    kernel
  } else {
    "general"
  }
}

# The priors of the repulsion, for patterns that share a scale, with those that it lacks fixed.
engine_priors <- function(priors, layouts, units) {
  rounding <- max(vapply(layouts, `[[`, 0, "rounding"))
  scale_prior <- function(name) {
    prior <- scaled_prior(priors, name, units)
    # A fixed radius that equals a distance must not come to exceed it by rounding.
    if (is_fixed(prior) && unit_kind(name) == "length") {
      prior$values <- max(prior$values - rounding, prior$values * (1 - 1e-4))
    }
    prior
  }
  scaled <- sapply(names(priors), scale_prior, simplify = FALSE)
  c(scaled, lapply(absent[setdiff(names(absent), names(scaled))], new_prior, family = "fixed"))
}

# Each pattern of each chain has a random stream of its own.
stream_of <- function(chain, pattern) chain + 2^10 * (pattern - 1)
