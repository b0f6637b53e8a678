# The arguments of `matern3()` that say how the chains run.
#
# `details` is what a fit holds besides its draws, such as its `patterns` and `settings`. A job is
# one of its models with the data, as plain lists from which the Rust code builds a sampler.

max_iterations <- 1e9

# The checked arguments, as a list. `iter` is NULL to run until every effective sample size reaches
# `ess`, or until `max_iter`. `warmup` is NULL for the default.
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

# The settings of a short preliminary run, whose draws only guide a later run.
pilot_settings <- function(details, iter, seed) {
  warmup <- default_warmup(new_jobs(details, "auto"))
  list(chains = 2, iter = iter, warmup = warmup, thin = 1, sampler = "auto", seed = seed)
}

# The default number of warm-up iterations: the most that any job's sampler asks for. The Rust code
# chooses each sampler, so one is built for each job, and is sent the request "warmup".
default_warmup <- function(jobs) max(vapply(jobs, function(job) local_engine(job)("warmup"), 0))

# The number of draws in each chain before the first check of convergence. All the chains together
# get 2.5 times the effective sample size that is wanted, or 1.6 times if all the patterns are
# large, but a chain gets at least 100. The draws of a large pattern are costly, and more nearly
# independent.
first_check_draws <- function(details) {
  settings <- details$settings
  is_large <- all(vapply(details$patterns, function(X) X$n >= 500, NA))
  max(100, ceiling((if (is_large) 1.6 else 2.5) * settings$ess / settings$chains))
}
