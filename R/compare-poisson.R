# The Poisson process with the intensities of a fit, priors and all. `compare_models()` adds that
# process as a baseline with no repulsion.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. A `model` holds
# the patterns that are fitted together, with their priors and intensities. A subpattern is one type
# of one pattern.

# The `parts` for `sum_marginals()`. The types of a Poisson process are independent, so each type is
# a model.
poisson_parts <- function(details, run) {
  of_type <- function(model, index) {
    subpatterns <- Filter(function(subpattern) subpattern$index == index, model_subpatterns(model))
    points <- lapply(subpatterns, function(subpattern) {
      model_points(model, subpattern$position, details$patterns[[subpattern$pattern]]$n)[[index]]
    })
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

# Fits one type's Poisson process. The chains only serve to fit the proposal, so they have a fixed
# length.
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
