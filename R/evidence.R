# Telling the user when the data show no repulsion.

# True if the 95% interval of the number of thinned events starts at zero.
lacks_repulsion <- function(fit) {
  mean(unlist(lapply(fit, function(chain) unclass(chain)[, "n_thinned"] == 0))) >= 0.025
}

repulsion_note <- function(fit) {
  if (lacks_repulsion(fit)) {
    paste(
      "There is no sign of repulsion under this model: it may have deleted nothing.",
      "The data only bound its strength from above."
    )
  }
}

# Clustered here means four standard deviations more close pairs than a Poisson process has.
report_clustering <- function(fit, layout) {
  n <- length(layout$x)
  expected <- (n - 1) * pi / 8
  if (n > 2 && lacks_repulsion(fit)) {
    found <- measure(layout, "pairs", 0.5)
    if (found > expected + 4 * sqrt(expected)) {
      inform(
        "clustering", "There is no sign of repulsion: `X` is clustered, with ",
        format_number(found / expected, 2), " times the close pairs of a random pattern. The ",
        "fit bounds the repulsion from above, but cannot describe clusters or a trend."
      )
    }
  }
}
