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
  site <- function(layout, intensity) {
    c(layout, list(intensity = engine_intensity(intensity, model$scale)))
  }
  list(
    sites = Map(site, layouts, model$intensities), kernel = engine_kernel(model$repulsion),
    priors = engine_priors(model$priors, layouts), sampler = sampler
  )
}

engine_kernel <- function(repulsion) if (repulsion$type == "softcore") "softcore" else "disc"

# The two parameters of the core's kernel. The hardcore model is the disc with `prob` = 1.
kernel_names <- function(repulsion) {
  switch(engine_kernel(repulsion),
    softcore = c("radius_min", "radius_max"),
    disc = c("radius", "prob")
  )
}

# The priors of the repulsion, for patterns that share a scale.
engine_priors <- function(priors, layouts) {
  rounding <- max(vapply(layouts, `[[`, 0, "rounding"))
  scale_prior <- function(name) {
    prior <- scaled_prior(priors, name, layouts[[1]]$scale)
    # A fixed radius that equals a distance must not come to exceed it by rounding.
    if (is_fixed(prior) && kind_of(name)$power == 1) {
      prior$values <- max(prior$values - rounding, prior$values * (1 - 1e-4))
    }
    prior
  }
  scaled <- sapply(names(priors), scale_prior, simplify = FALSE)
  limits <- priors[["radius_min"]]
  scaled$width_power <- if (identical(limits$family, "pareto")) limits$values[["shape"]] + 2 else 0
  scaled$prob <- scaled$prob %||% new_prior("fixed", 1)
  scaled
}

# Each pattern of each chain has a random stream of its own.
stream_of <- function(chain, pattern) chain + 2^10 * (pattern - 1)
