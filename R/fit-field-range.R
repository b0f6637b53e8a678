# Whether a fitted field is coarser than the repulsion. At one range, clustering by the field and
# spacing by the repulsion offset each other, and the data cannot tell how much there is of each.
#
# `details` is what a fit holds besides its draws, such as its patterns and models.

# A field must be this many times coarser than the mean range of the repulsion.
range_margin <- 1.5

report_fine_fields <- function(fit, details) {
  has_gp <- function(model) is_of_family(model$intensities[[1]], "field")
  for (model in Filter(has_gp, details$models)) {
    fitted <- fitted_pattern_at(details, model$members[1])
    lengthscales <- type_values(fit, details, fitted)[, "gp_lengthscale"]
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
