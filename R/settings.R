# The arguments of `matern3()` that say how the chains run.

max_iterations <- 1e9
max_draws <- 5e7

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
  draws <- settings$chains * (settings[[name]] %/% settings$thin)
  if (!is.null(iter) && draws > max_draws) {
    abort(
      "limit", "`iter` and `chains` ask for ", counted(draws, "draw"), ", and the limit is ",
      format_count(max_draws), ". Keep fewer by raising `thin`."
    )
  }
  settings
}

# Fills in what depends on the models.
complete_settings <- function(settings, models, seed) {
  types <- unlist(lapply(models, function(model) lapply(model$intensities, `[[`, "type")))
  general <- is_general(models[[1]])
  if (settings$sampler == "collapsed" && (general || "exact" %in% types)) {
    abort(
      "argument", "`sampler = \"collapsed\"` needs exact areas, which there are none of with ",
      "an exact Gaussian process, a shape, decay, normal radii or observed times. Use \"auto\"."
    )
  }
  slow <- settings$sampler == "gibbs" | "exact" %in% types
  simple <- all(
    types == "constant", models[[1]]$repulsion$type != "softcore", !is_hierarchical(models[[1]])
  )
  settings$warmup <- settings$warmup %||% c(1000, 500, 100, 300)[c(slow, general, simple, TRUE)][1]
  settings$seed <- check_seed(seed)
  settings
}

# Whether the model needs the sampler that takes any kernel.
is_general <- function(model) {
  !engine_kernel(model$repulsion)$name %in% c("disc", "softcore") || !is.null(model$period)
}
