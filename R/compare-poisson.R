# The Poisson process that has the same model for its intensity as a fit, with the same priors.
# `compare_models()` adds that process as a reference with no repulsion.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. A `model` holds
# the patterns that are fitted together, its `members`, with their priors and intensities. A
# subpattern is the points of one type in one pattern. It has the `index` of its type, its pattern's
# index in the fit as `pattern`, and its pattern's `position` in the model. `run` has the `seed`,
# the `cores`, and the function `show`, which updates a progress bar.

# Fits the Poisson process, and returns a list of results of `poisson_part()`, whose log marginal
# likelihoods `sum_marginals()` adds up. The types of a Poisson process are independent, so each
# type of each of the fit's models becomes a model of its own.
poisson_parts <- function(details, run) {
  of_type <- function(model, index) {
    subpatterns <- Filter(function(subpattern) subpattern$index == index, model_subpatterns(model))
    # For each pattern, the indices of its points of this type.
    points <- lapply(subpatterns, function(subpattern) {
      model_points(model, subpattern$position, details$patterns[[subpattern$pattern]]$n)[[index]]
    })
    # The new model keeps the unit of length, the dimension, whether events are born in the order of
    # their positions on a line, and the period of any observed birth `times`. `spans` are the
    # lengths of any intervals to which those times are known.
    kept <- intersect(names(model), c("scale", "dimension", "in_order", "period"))
    poisson <- c(model[kept], list(
      members = seq_along(subpatterns), repulsion = no_repulsion(), priors = list(),
      times = Map(`[`, model$times %||% list(NULL), points),
      spans = if (!is.null(model$spans)) Map(`[`, model$spans, points),
      intensities = model$intensities[seq(index, length(model$intensities), type_count(model))]
    ))
    poisson_part(poisson, Map(subset_pattern, unname(details$patterns[model$members]), points), run)
  }
  of_model <- function(model) lapply(seq_len(type_count(model)), of_type, model = model)
  do.call(c, lapply(details$models, of_model))
}

# Runs MCMC for one type's Poisson process. Returns the `model`, the `patterns`, and the `draws` as
# a matrix in the sampler's own units and columns. The draws serve only to fit the proposal for
# importance sampling, so the chains have a fixed length after their warm-up: 300 iterations if the
# intensity is constant, and otherwise 1,000.
poisson_part <- function(model, patterns, run) {
  details <- list(models = list(model), patterns = patterns)
  is_plain <- !any(vapply(model$intensities, has_trend, NA))
  details$settings <- pilot_settings(details, if (is_plain) 300 else 1000, run$seed %% 2^52)
  report <- function(status, fraction) run$show("Fitting the Poisson process", fraction)
  ended <- run_chains(new_run(details), details, run$cores, report)
  if (isTRUE(ended$interrupted)) abort("interrupt", "The comparison was interrupted.")
  draws <- as_core_draws(lapply(ended$chains[[1]], `[[`, "draws"), draw_layout(model))
  list(model = model, patterns = patterns, draws = draws)
}
