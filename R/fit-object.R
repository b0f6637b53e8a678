# A fit is a list of `mcmc` matrices, with everything else in its attribute "matern3".
# docs/architecture.md gives the layout, and says which changes need a new version. This file makes
# a fit from a `run` of the chains, and reads its parameters and draws.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. A `run` has the
# `chains` of each model, each with its draws, its last `state` and its `snapshots`. A snapshot is a
# copy of the state at one of the draws, with the latent variables. A run also has the `iteration`
# that it reached, warm-up included, whether it was `interrupted`, and any convergence `problems`.
#
# A fit has a column for each `free` parameter. A parameter's `pattern` is an index, or NA if it is
# shared, and its `role` is the sort of parameter that it is. The counts of latent points, such
# as `n_thinned` for the deleted events, are listed as parameters too.

# The version of the layout of a saved fit.
format_version <- 1L

# Makes the fit. Its `details` gain the chains' last `states`, their `snapshots`, and the `orders`:
# for each type of each pattern, the indices of its points in the order that the sampler holds them.
new_fit <- function(run, details) {
  settings <- details$settings
  start <- settings$warmup + settings$thin
  chains <- lapply(run_draws(run, details), coda::mcmc, start = start, thin = settings$thin)
  part <- function(lists, name) lapply(lists, lapply, `[[`, name)
  details$orders <- details$orders %||%
    part(lapply(details$models, model_layouts, details$patterns), "order")
  details[c("states", "snapshots")] <- lapply(c("state", "snapshots"), part, lists = run$chains)
  structure(chains, class = c("matern3", "mcmc.list"), matern3 = details)
}

# Makes the fit, and gives any warnings on how its run ended and on what could make it misleading.
finish_fit <- function(run, details) {
  draws <- draw_count_at(run$iteration, details$settings)
  if (isTRUE(run$interrupted)) {
    if (draws == 0) refuse_empty_run()
    details$settings["iter"] <- list(run$iteration - details$settings$warmup)
    warn(
      "interrupt", "The run was interrupted, and the fit has the ", counted(draws, "draw"),
      " that each chain had made so far. `extend()` goes on from there."
    )
  }
  fit <- new_fit(run, details)
  if (!is.null(run$problems)) warn_unconverged(run$problems, details)
  report_on_patterns(fit)
}

refuse_empty_run <- function() {
  abort(
    "interrupt", "The run was interrupted before its first draw, so there is no fit. Let it run ",
    "longer, or give a `checkpoint`, which keeps the warm-up too."
  )
}

# A list of all the parameters, fixed or free, named by their columns.
fit_parameters <- function(details) fit_index(details)$parameters

# A cached index of the parameters. A method looks it up once for each pattern, so a look-up must
# not take longer with more patterns. The index has:
# - the `parameters`;
# - the positions among them of those that apply to all patterns, as `shared`;
# - `by_pattern`, the positions of the others that apply to each pattern. These include a shared
#   random effect that applies only to the patterns `in_patterns`;
# - `indexed_names`, the name of every parameter's column, without the index of any pattern;
# - `has_field`, which says whether any intensity has a Gaussian process.
fit_index <- function(details) {
  cached_index(index_key(details), {
    parameters <- reported_parameters(details)
    patterns_of <- function(x) if (is.na(x$pattern)) x$in_patterns else x$pattern
    patterns <- lapply(unname(parameters), patterns_of)
    positions <- rep(seq_along(patterns), lengths(patterns))
    list(
      parameters = parameters, shared = which(lengths(patterns) == 0),
      by_pattern = split(positions, factor(unlist(patterns), seq_along(details$patterns))),
      indexed_names = vapply(parameters, name_without_pattern, "", USE.NAMES = FALSE),
      has_field = any(vapply(fit_intensities(details), has_field, NA))
    )
  })
}

# All that the index depends on, which is the key to its cache. `several` says whether the fit was
# given a list of patterns, as only then do the columns' names have a pattern's index.
index_key <- function(details) {
  list(details$models, details$several, details$pooling, is_prior_only(details))
}

# The model's parameters, less the counts of which the fit says nothing. A fit of the prior alone
# has no counts of unobserved points, and a Poisson process has no `n_thinned`.
reported_parameters <- function(details) {
  parameters <- parameter_list(details$models, details$several, details$pooling)
  is_unknown <- function(x) x$name == "n_thinned" || (is_prior_only(details) && is_count(x$role))
  others <- Filter(Negate(is_unknown), parameters)
  # A fit needs a column, so a Poisson process with a fixed intensity keeps `n_thinned`, which is
  # all zero.
  if (has_thinned(details) || !any(vapply(others, `[[`, NA, "free"))) parameters else others
}

# Whether the fit has deleted events, which it does unless it is a Poisson process or the prior
# alone.
has_thinned <- function(details) {
  !is_prior_only(details) && !is_poisson(details$models[[1]]$repulsion)
}

# A list with an intensity for each type of each pattern.
fit_intensities <- function(details) do.call(c, lapply(details$models, `[[`, "intensities"))

# The unit of each of the named columns, in words.
column_units <- function(details, columns) {
  unit <- function(parameter) {
    window <- details$patterns[[if (is.na(parameter$pattern)) 1 else parameter$pattern]]$window
    if (parameter$name %in% c("radius_meanlog", "radius:(Intercept)")) {
      paste("log", parameter_units("radius", window))
    } else {
      parameter_units(parameter$role, window, details$models[[1]])
    }
  }
  unname(vapply(fit_parameters(details)[columns], unit, ""))
}

# The `details` of a fit, which are its attribute "matern3", after checks of the fit's class and
# format. `name` is the user's argument, for an error.
fit_details <- function(fit, name = "fit") {
  check_given(missing(fit), name)
  details <- attr(fit, "matern3", exact = TRUE)
  if (!inherits(fit, "matern3") || !is.list(details) || !is_number(details$format)) {
    refuse(name, "a whole fit from `matern3()`", fit)
  }
  check_format(details$format, backticks(name), "input")
  classed_details(details)
}

# Refuses a `format` version from a later release. `what` is the subject of the message, and `cause`
# gives the class of the error.
check_format <- function(format, what, cause) {
  if (format > format_version) {
    abort(
      cause, what, " is in format version ", format, ", and this release of matern3 reads up to ",
      "version ", format_version, ". Update the package."
    )
  }
}

# The draws of all chains in one matrix, for all columns or for some, by name or by position. Any
# `rows` count through the chains in turn. `.subset()` avoids coda's method for `[`.
pooled_draws <- function(fit, columns = TRUE, rows = NULL) {
  if (is.character(columns)) columns <- match(columns, dimnames(fit[[1]])[[2]])
  if (anyNA(columns)) {
    abort("input", "The columns of the fit have been renamed or removed. Use it as it was made.")
  }
  if (!is.null(rows)) {
    chains <- (rows - 1) %/% nrow(fit[[1]])
    of_chain <- function(chain, k) {
      .subset(chain, rows[chains == k] - k * nrow(chain), columns, drop = FALSE)
    }
    by_chain <- do.call(rbind, Map(of_chain, fit, seq_along(fit) - 1))
    return(by_chain[order(order(chains)), , drop = FALSE])
  }
  select <- function(chain) .subset(chain, TRUE, columns, drop = FALSE)
  do.call(rbind, lapply(fit, if (isTRUE(columns)) unclass else select))
}

# The default quantiles of `quantile()`. That function's checks take longer than the sorting, which
# matters for a fit with thousands of columns.
draw_quantiles <- function(draws, probabilities) {
  ranks <- 1 + (length(draws) - 1) * probabilities
  sorted <- sort.int(draws, partial = unique(c(floor(ranks), ceiling(ranks))))
  below <- sorted[floor(ranks)]
  above <- sorted[ceiling(ranks)]
  fraction <- ranks - floor(ranks)
  ifelse(above == below, below, (1 - fraction) * below + fraction * above)
}

#' The bare draws of a fit
#'
#' A fit is already an `mcmc.list`, which is coda's class for posterior draws. This method drops the
#' pattern, the model and the [latent()] (unobserved) variables, so that `summary()` and `plot()`
#' are coda's own.
#'
#' @param x A fit from [matern3()].
#' @param ... Ignored.
#' @return An `mcmc.list`.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore())
#' summary(as.mcmc.list(fit))
#' @importFrom coda as.mcmc.list
#' @method as.mcmc.list matern3
#' @export
as.mcmc.list.matern3 <- function(x, ...) structure(lapply(x, identity), class = "mcmc.list")

#' @export
coda::as.mcmc.list
