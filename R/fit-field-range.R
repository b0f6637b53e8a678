# Warns if a fitted field varies over distances as short as those of the repulsion. A field is the
# Gaussian process that `gp()` adds to the log intensity. If both act over the same distance,
# clustering by the field and spacing by the repulsion offset each other, and the data cannot tell
# how much there is of each.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. Each model holds
# the patterns that were fitted together, and `members` has their indices.

# A field's lengthscale must be at least this many times the range of the repulsion. That range is
# the integral over distance of the posterior mean probability of deletion.
range_margin <- 1.5

# Warns for each model in which over a fifth of the draws of the lengthscale are too short. A model
# is judged by the field of the first type in its first pattern.
report_fine_fields <- function(fit, details) {
  uses_gp <- function(model) is_of_family(model$intensities[[1]], "field")
  for (model in Filter(uses_gp, details$models)) {
    fitted <- fitted_pattern_at(details, model$members[1])
    lengthscales <- type_values(fit, details, fitted)[, "gp_lengthscale"]
    # A model that deletes no events has no repulsion.
    range <- if (has_thinned(details)) mean_kernel(fit, details, fitted)$range else 0
    fraction <- mean(lengthscales < range_margin * range)
    if (fraction > 0.2) {
      warn(
        "basis", "The field of `", pattern_name(details, fitted$pattern), "` cannot be told from ",
        "the repulsion, whose range is about ", format_number(range, 2), ": ",
        round(100 * fraction),
        "% of the posterior of `gp_lengthscale` is below ", range_margin, " times that. Each can ",
        "make up for the other, so neither estimate is to be trusted. Give `gp()` a ",
        "`lengthscale` well above ", format_number(range_margin * range, 2), "."
      )
    }
  }
}
