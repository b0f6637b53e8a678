# The arguments of `matern3()` that say how the chains run.

max_iterations <- 1e9

check_settings <- function(chains, iter, warmup, thin, ess, max_iter, sampler) {
  sampler <- check_choice(sampler, "sampler", c("auto", "gibbs", "collapsed"))
  settings <- list(
    chains = check_count(chains, "chains", limit = 1000),
    iter = if (!is.null(iter)) check_count(iter, "iter", limit = max_iterations),
    warmup = if (!is.null(warmup)) check_count(warmup, "warmup", 0, limit = max_iterations),
    thin = check_count(thin, "thin"),
    ess = check_positive(ess, "ess"),
    max_iter = check_count(max_iter, "max_iter", limit = max_iterations),
    sampler = sampler
  )

  name <- if (is.null(iter)) "max_iter" else "iter"
  if (settings$thin > settings[[name]]) {
    refuse("thin", paste0("at most `", name, "` (", format_count(settings[[name]]), ")"), thin)
  }
  settings
}

# The settings of a pilot run, whose draws only guide a later run.
pilot_settings <- function(details, iter, seed) {
  warmup <- default_warmup(new_jobs(details, "auto"))
  list(chains = 2, iter = iter, warmup = warmup, thin = 1, sampler = "auto", seed = seed)
}

# The default warm-up depends on each model's sampler, which the core chooses.
default_warmup <- function(jobs) max(vapply(jobs, function(job) local_engine(job)("warmup"), 0))

# The number of draws in each chain before the first check of convergence. The draws of a large
# pattern are costly, and more nearly independent.
first_check_draws <- function(details) {
  settings <- details$settings
  is_large <- all(vapply(details$patterns, function(X) X$n >= 500, NA))
  max(100, ceiling((if (is_large) 1.6 else 2.5) * settings$ess / settings$chains))
}
