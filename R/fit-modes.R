# Whether a posterior has several modes.
#
# The modes are the peaks of a Gaussian kernel density estimate. Such smoothing adds no mode to a
# density that has one, even at the end of its range. As in SiZer (Chaudhuri and Marron, 1999), a
# feature counts only if it stands out from its standard error, which here is the Monte Carlo error.

# The bandwidth over the spread of the draws: Silverman's rule for about 600 independent ones. It
# does not shrink in a longer run, which would find a tooth in a radius at every pair's distance.
mode_bandwidth <- 0.25
# A trough must lie this many standard errors below both of its peaks, and below this share of them.
trough_errors <- 3
trough_height <- 0.8
# The least share of the draws that makes a mode.
least_mode_share <- 0.05
# With fewer effective draws, the standard errors are themselves unreliable.
least_mode_ess <- 100

# A data frame with a row for each mode of each column that has several.
posterior_modes <- function(draws, ess) {
  of_column <- function(name) {
    modes <- find_modes(draws[, name])
    if (nrow(modes) > 1) data.frame(parameter = name, modes)
  }
  none <- data.frame(parameter = character(), mode = numeric(), probability = numeric())
  do.call(rbind, c(list(none), lapply(colnames(draws)[which(ess >= least_mode_ess)], of_column)))
}

# The place of each `mode` and the `probability` between its troughs, from draws in their order.
find_modes <- function(draws) {
  draws <- draws[evenly(20000)(length(draws))]
  spreads <- c(stats::sd(draws), stats::IQR(draws) / 1.34)
  if (!isTRUE(spreads[1] > 0)) {
    return(data.frame(mode = draws[1], probability = 1))
  }
  bandwidth <- mode_bandwidth * min(spreads[spreads > 0])
  # The gaps between whole numbers are no troughs.
  if (all(draws == round(draws))) bandwidth <- max(bandwidth, 1)
  ends <- stats::quantile(draws, c(0.01, 0.99), names = FALSE) + c(-1, 1) * bandwidth
  curve <- stats::density(draws, bandwidth, from = ends[1], to = ends[2], n = 1024)
  peaks <- which(diff(diff(c(-Inf, curve$y, -Inf)) > 0) < 0)

  # Peaks are dropped one at a time, the slightest first, until all that remain stand clear.
  repeat {
    troughs <- troughs_between(curve$y, peaks)
    shares <- tabulate(1 + findInterval(draws, curve$x[troughs]), length(peaks)) / length(draws)
    slight <- slightest_peak(draws, curve, peaks, troughs, shares)
    if (length(slight) == 0) break
    peaks <- peaks[-slight]
  }
  data.frame(mode = curve$x[peaks], probability = shares)
}

troughs_between <- function(heights, peaks) {
  lowest <- function(from, to) from - 1 + which.min(heights[from:to])
  as.integer(Map(lowest, utils::head(peaks, -1), peaks[-1]))
}

# Which of the peaks is least like a mode, or NULL if all are modes.
slightest_peak <- function(draws, curve, peaks, troughs, shares) {
  if (length(peaks) == 1) {
    return(NULL)
  }
  heights <- curve$y[peaks]
  lower <- seq_along(troughs) + (diff(heights) < 0)
  ratios <- curve$y[troughs] / pmax(heights[lower], .Machine$double.xmin)
  if (max(ratios) > trough_height) {
    return(lower[which.max(ratios)])
  }
  if (min(shares) < least_mode_share) {
    return(which.min(shares))
  }
  sides <- c(seq_along(troughs), seq_along(troughs) + 1)
  depth <- function(peak, trough) trough_depth(draws, curve$x[peak], curve$x[trough], curve$bw)
  depths <- mapply(depth, peaks[sides], rep(troughs, 2))
  if (min(depths) < trough_errors) rep(lower, 2)[which.min(depths)]
}

# The density at a peak less that at a trough, in Monte Carlo errors. It is a mean over the draws,
# so its error comes from the spectral density at zero, which allows for their autocorrelation.
trough_depth <- function(draws, peak, trough, bandwidth) {
  terms <- stats::dnorm((draws - peak) / bandwidth) - stats::dnorm((draws - trough) / bandwidth)
  mean(terms) / sqrt(coda::spectrum0.ar(terms)$spec[[1]] / length(terms))
}

# `labels` are named after the columns.
modes_note <- function(modes, labels) {
  columns <- unique(modes$parameter)
  if (length(columns) == 0) {
    return(NULL)
  }
  describe_modes <- function(column) {
    own <- modes[modes$parameter == column, ]
    digits <- max(2, digits_to_show(max(abs(own$mode)), min(diff(own$mode))) - 1)
    paste0(
      backticks(labels[[column]]), " has ", nrow(own), " modes, near ",
      enumerate(sprintf("%s (%.0f%%)", format_number(own$mode, digits), 100 * own$probability)), "."
    )
  }
  found <- if (length(columns) <= 2) {
    vapply(columns, describe_modes, "")
  } else {
    paste(enumerate(first_few(backticks(labels[columns]))), "have several modes.")
  }
  example <- encodeString(labels[[columns[1]]], quote = "\"")
  paste0(
    paste(found, collapse = " "), " A mean or a median may lie in a trough: see ",
    "`plot(fit, parameters = ", example, ")`."
  )
}
