# The arguments of `matern3()` that say how the chains run.

max_iterations <- 1e9
max_draws <- 5e7

check_settings <- function(repulsion, chains, iter, warmup, thin, ess, max_iter, sampler) {
  sampler <- check_choice(sampler, "sampler", c("auto", "gibbs", "collapsed"))
  warmup <- warmup %||% default_warmup(repulsion, sampler)
  settings <- list(
    chains = check_count(chains, "chains", limit = 1000),
    iter = if (!is.null(iter)) check_count(iter, "iter", limit = max_iterations),
    warmup = check_count(warmup, "warmup", min = 0, limit = max_iterations),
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

default_warmup <- function(repulsion, sampler) {
  if (sampler == "gibbs") 1000 else if (repulsion$type == "softcore") 300 else 100
}

# One vector a chain, in the core's order and units, with NA where the sampler is to choose.
check_init <- function(init, chains, model, layout) {
  per_chain <- is.list(init) && length(init) > 0 && is.null(names(init))
  if (per_chain && length(init) != chains) {
    abort(
      "argument", "`init` has starting values for ", counted(length(init), "chain"),
      ", but `chains` is ", chains, ". Give one named list for all chains, or one for each."
    )
  }
  scales <- utils::head(value_scales(model$repulsion, layout), -1)
  convert <- function(values) unname(check_start(values, model)[names(scales)] / scales)
  if (per_chain) lapply(init, convert) else rep(list(convert(init)), chains)
}

check_start <- function(values, model) {
  if (length(values) > 0 && (is.null(names(values)) || anyDuplicated(names(values)))) {
    refuse("init", "a list of numbers, each named after a different parameter", values)
  }
  vapply(names(values), function(name) check_start_value(values[[name]], name, model), 0)
}

check_start_value <- function(value, name, model) {
  free <- free_parameters(model)
  if (!name %in% free) {
    abort(
      "argument", "`init` names `", name, "`, which this model does not estimate. Keep to ",
      "its free parameters: ", if (length(free) > 0) enumerate(backticks(free)) else "none", "."
    )
  }
  support <- support_of(model$priors, name)
  if (!is_number(value) || value <= support[1] || value >= support[2]) {
    wanted <- paste("a number strictly between", enumerate(format_number(support, 7)))
    refuse(paste0("init$", name), wanted, value)
  }
  as.double(value)
}
