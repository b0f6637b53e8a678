# Telling the user what a fit cannot say.

# True if the 95% interval of the number of thinned events starts at zero.
lacks_repulsion <- function(fit) mean(total_thinned(fit) == 0) >= 0.025

total_thinned <- function(fit) {
  draws <- pooled_draws(fit)
  rowSums(draws[, startsWith(colnames(draws), "n_thinned"), drop = FALSE])
}

repulsion_note <- function(fit) {
  if (lacks_repulsion(fit)) {
    paste(
      "There is no sign of repulsion under this model: it may have deleted nothing.",
      "The data only bound its strength from above."
    )
  }
}

report_on_sites <- function(fit) {
  details <- fit_details(fit)
  no_repulsion <- lacks_repulsion(fit)
  intensities <- fit_intensities(details)
  for (pattern in seq_along(intensities)) {
    intensity <- intensities[[pattern]]
    label <- function(name) if (details$several) indexed(name, pattern) else name
    if (intensity$type == "basis") {
      values <- site_values(fit, details, fit_site(details, pattern))
      check_resolution(intensity, values[, "gp_lengthscale"], label("gp_lengthscale"))
    } else if (intensity$type == "constant" && no_repulsion) {
      name <- if (details$several) paste0("X[[", pattern, "]]") else "X"
      report_clustering(details$patterns[[pattern]], name)
    }
  }
}

# Clustered here means four standard deviations more close pairs than a Poisson process has.
report_clustering <- function(X, name) {
  expected <- max(X$n - 1, 1) / 2 * ball_volume(dimension(X$window)) / 2^dimension(X$window)
  found <- measure(lay_out(X, mean_spacing(list(X))), "pairs", 0.5)
  if (found > expected + 4 * sqrt(expected)) {
    inform(
      "clustering", "There is no sign of repulsion: `", name, "` is clustered, with ",
      format_number(found / expected, 2), " times the close pairs of a random pattern. The fit ",
      "bounds the repulsion from above, but cannot describe clusters. If they come from a trend, ",
      "give a formula or `intensity = sigmoid_gp()`."
    )
  }
}
