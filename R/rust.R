# Calls into the Rust core, which returns its errors as values.

utils::globalVariables(paste0(
  "wrap__rs_", c("ask", "coverage", "diagnose", "engine", "gp_values", "measure", "simulate")
))

rust <- function(routine, ...) {
  answer <- do.call(.Call, list(routine, ...))
  if (!is.null(answer$error)) abort(answer$error$kind, answer$error$message)
  answer$value
}

# A function that sends requests to a sampler, until the calling function ends. The sampler holds
# only caches.
local_engine <- function(job, envir = parent.frame()) {
  engine <- rust(wrap__rs_engine, job)
  ask <- function(verb, ...) rust(wrap__rs_ask, engine, list(verb = verb, ...))
  withr::defer(ask("close"), envir)
  ask
}

new_job <- function(model, layouts, sampler) {
  site <- function(layout, intensity, times) {
    times <- if (!is.null(times)) (times[layout$order] - model$period[1]) / duration(model)
    c(layout, list(intensity = engine_intensity(intensity, core_units(model)), times = times))
  }
  names <- kernel_names(model$repulsion)
  scaled <- engine_priors(model$priors, layouts, duration(model))
  limits <- model$priors[["radius_min"]]
  priors <- list(
    probability = match("prob", names, 0), radius_sdlog = scaled[["radius_sdlog"]],
    width_power = if (identical(limits$family, "pareto")) limits$values[["shape"]] + 2 else 0
  )
  list(
    sites = Map(site, layouts, model$intensities, model$times), sampler = sampler,
    kernel = engine_kernel(model$repulsion),
    priors = c(priors, stats::setNames(scaled[names], c("first", "second", "third")))
  )
}

# The priors of the repulsion, for patterns that share a scale, with those that it lacks fixed.
engine_priors <- function(priors, layouts, duration = 1) {
  rounding <- max(vapply(layouts, `[[`, 0, "rounding"))
  scale_prior <- function(name) {
    prior <- scaled_prior(priors, name, c(length = layouts[[1]]$scale, time = duration))
    # A fixed radius that equals a distance must not come to exceed it by rounding.
    if (is_fixed(prior) && kind_of(name)$power == 1) {
      prior$values <- max(prior$values - rounding, prior$values * (1 - 1e-4))
    }
    prior
  }
  scaled <- sapply(names(priors), scale_prior, simplify = FALSE)
  c(scaled, lapply(absent[setdiff(names(absent), names(scaled))], new_prior, family = "fixed"))
}

# Each pattern of each chain has a random stream of its own.
stream_of <- function(chain, pattern) chain + 2^10 * (pattern - 1)
