# Calls into the Rust core, which returns its errors as values.

utils::globalVariables(paste0("wrap__rs_", c("ask", "diagnose", "engine", "measure", "simulate")))

rust <- function(routine, ...) {
  answer <- do.call(.Call, list(routine, ...))
  if (!is.null(answer$error)) abort(answer$error$kind, answer$error$message)
  answer$value
}

# Calls `use` with a function that sends requests to a sampler. The sampler holds only caches.
with_engine <- function(job, use) {
  engine <- rust(wrap__rs_engine, job)
  ask <- function(verb, ...) rust(wrap__rs_ask, engine, list(verb = verb, ...))
  on.exit(ask("close"))
  use(ask)
}

new_job <- function(model, layout, sampler) {
  priors <- engine_priors(model$priors, layout)
  c(layout, list(kernel = engine_kernel(model$repulsion), priors = priors, sampler = sampler))
}

engine_kernel <- function(repulsion) if (repulsion$type == "softcore") "softcore" else "disc"

# The names of the four values of a state. The hardcore model is the disc kernel with `prob` = 1.
value_names <- function(repulsion) {
  kernel <- switch(engine_kernel(repulsion),
    softcore = c("radius_min", "radius_max"),
    disc = c("radius", "prob")
  )
  c("lambda", kernel, "n_thinned")
}

# What turns each value from the core's units into the data's.
value_scales <- function(repulsion, layout) layout$scale^length_powers(value_names(repulsion))

engine_priors <- function(priors, layout) {
  scale_prior <- function(prior, name) {
    power <- parameter_kinds[[name]]$power
    prior <- rescale_prior(separate_prior(prior, name), layout$scale^-power)
    # A fixed radius that equals a distance must not come to exceed it by rounding.
    if (is_fixed(prior) && power == 1) {
      prior$values <- max(prior$values - layout$rounding, prior$values * (1 - 1e-4))
    }
    prior
  }
  scaled <- Map(scale_prior, priors, names(priors))
  limits <- priors[["radius_min"]]
  scaled$width_power <- if (identical(limits$family, "pareto")) limits$values[["shape"]] + 2 else 0
  scaled$prob <- scaled$prob %||% new_prior("fixed", 1)
  scaled
}
