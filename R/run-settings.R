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
  check_draws(settings)
  settings
}

check_draws <- function(settings) {
  draws <- settings$chains * ((settings$iter %||% 0) %/% settings$thin)
  if (draws > max_draws) {
    abort(
      "limit", "`iter` and `chains` ask for ", counted(draws, "draw"), ", and the limit is ",
      format_count(max_draws), ". Keep fewer by raising `thin`."
    )
  }
}

# Fills in what depends on the models and the patterns.
complete_settings <- function(settings, details, seed) {
  models <- details$models
  types <- unlist(lapply(models, function(model) lapply(model$intensities, `[[`, "type")))
  check_sampler(settings$sampler, sampler_family(models[[1]]), "exact" %in% types)
  settings$warmup <- settings$warmup %||% default_warmup(settings$sampler, details, types)
  settings$seed <- check_seed(seed)
  settings
}

# The kind of model, as far as the warm-up and the choice of `sampler` depend on it.
sampler_family <- function(model) {
  kernel <- if (has_table(model)) {
    if (all(vapply(given_kernels(model$repulsion), is_flat_beyond_core, NA))) "table" else "shaped"
  } else {
    name <- engine_kernel(model$repulsion)$name
    if (name == "cored" && !is_flat_beyond_core(model$repulsion)) "shaped" else name
  }
  plain <- all(
    (model$dimension %||% 2) == 2, is.null(model$period), !is_open(model), !is_imperfect(model)
  )
  if (is_poisson(model$repulsion)) {
    "poisson"
  } else if (is_train(model)) {
    "train"
  } else if (plain && kernel %in% c("disc", "cored", "softcore", "table")) {
    kernel
  } else {
    "general"
  }
}

check_sampler <- function(sampler, family, exact) {
  if (sampler == "gibbs" && family == "train") {
    abort(
      "argument", "`sampler = \"gibbs\"` draws thinned events, and `times = \"position\"` needs ",
      "none. Use \"auto\"."
    )
  }
  if (sampler == "collapsed" && (family == "general" || exact)) {
    abort(
      "argument", "`sampler = \"collapsed\"` needs exact areas: discs or uniform radii in the ",
      "plane, with latent times, a free edge, a perfect record and no exact Gaussian process. ",
      "Use \"auto\"."
    )
  }
}

default_warmup <- function(sampler, details, types) {
  if (sampler == "gibbs" || "exact" %in% types) {
    return(1000)
  }
  model <- details$models[[1]]
  simple <- all(types == "constant", !is_hierarchical(model), !is_imperfect(model))
  switch(sampler_family(model),
    disc = if (simple && is_large(details)) 50 else 100,
    general = if (simple && !has_table(model)) general_warmup(model) else 500,
    cored = if (simple) 200 else 500,
    softcore = 300,
    table = if (simple) 100 else 200,
    if (simple) 100 else 300
  )
}

# A scan gives a disc its proposals, and a raster serves a smooth shape. Other kernels must learn
# a random walk.
general_warmup <- function(model) {
  repulsion <- model$repulsion
  has_own_radii <- !repulsion$type %in% c("hardcore", "probabilistic")
  heights <- repulsion$shape$values
  has_proposals <- is.null(heights) || all(
    abs(diff(c(heights, 0))) < 0.1, is.null(repulsion$priors$decay), (model$dimension %||% 2) <= 3
  )
  if (has_proposals && is.null(model$period)) {
    if (has_own_radii || has_core(repulsion) || is_estimated(repulsion)) 200 else 80
  } else {
    if (is_open(model)) 200 else 500
  }
}

is_large <- function(details) min(vapply(details$patterns, function(X) as.double(X$n), 0)) >= 500

# The draws of each chain before the first check. Those of a large pattern are costly, and more
# nearly independent.
first_stage <- function(details) {
  settings <- details$settings
  max(100, ceiling((if (is_large(details)) 1.6 else 2.5) * settings$ess / settings$chains))
}
