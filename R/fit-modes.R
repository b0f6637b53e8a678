# Whether a posterior has several modes. A fit's summary reports such modes, since a mean or a
# median may then lie in a trough.
#
# The modes are the peaks of a Gaussian kernel density estimate. Such smoothing adds no mode to a
# density that has one, even at the end of its range. As in SiZer (Chaudhuri and Marron, 1999), a
# feature counts only if it stands out from its standard error, which here is the Monte Carlo error.

# The bandwidth divided by the spread of the draws, from Silverman's rule for about 600 independent
# draws. The bandwidth does not shrink in a longer run. The likelihood of a radius jumps at the
# distance of each pair of points, and a narrow bandwidth would find a small peak at each.
mode_bandwidth <- 0.25
# A trough must lie `trough_errors` standard errors below both of its peaks, and below the fraction
# `trough_height` of their heights.
trough_errors <- 3
trough_height <- 0.8
# The least fraction of the draws that makes a mode.
least_mode_fraction <- 0.05
# With fewer effective draws, the standard errors are themselves unreliable.
least_mode_ess <- 100
# A longer run is thinned to this many draws.
most_mode_draws <- 20000

# A data frame with a row for each mode of each column of `draws` that has several. `ess` has each
# column's effective sample size, and a column is not examined if that is NA or too small.
posterior_modes <- function(draws, ess) {
  rows <- even_index_chooser(most_mode_draws)(nrow(draws))
  of_column <- function(k) {
    values <- draws[rows, k]
    modes <- if (may_have_trough(values)) find_modes(values)
    if (NROW(modes) > 1) data.frame(parameter = colnames(draws)[k], modes)
  }
  none <- data.frame(parameter = character(), mode = numeric(), probability = numeric())
  do.call(rbind, c(list(none), lapply(unname(which(ess >= least_mode_ess)), of_column)))
}

# The `bandwidth` of the density estimate and the `ends` of its range, or NULL if no draws differ.
mode_smoothing <- function(draws) {
  quantiles <- draw_quantiles(draws, c(0.01, 0.25, 0.75, 0.99))
  # The spread is the lesser of the standard deviation and the interquartile range over 1.34, which
  # are equal for a normal distribution.
  spreads <- c(stats::sd(draws), (quantiles[3] - quantiles[2]) / 1.34)
  if (!isTRUE(spreads[1] > 0)) {
    return(NULL)
  }
  bandwidth <- mode_bandwidth * min(spreads[spreads > 0])
  # Draws of a count get a bandwidth of at least 1, so that the gaps between whole numbers do not
  # pass for troughs.
  if (bandwidth < 1 && all(draws == trunc(draws))) bandwidth <- 1
  list(bandwidth = bandwidth, ends = quantiles[c(1, 4)] + c(-1, 1) * bandwidth)
}

# A quick test that spares most columns the full search. It returns FALSE if a binned estimate of
# the same density has no dip even half as deep as a trough must be, among the values with at
# least half of `least_mode_fraction` of the draws on each side.
may_have_trough <- function(draws) {
  smoothing <- mode_smoothing(draws)
  if (is.null(smoothing)) {
    return(FALSE)
  }
  # The draws are counted in cells, of which eight span a bandwidth. The kernel is cut at four
  # bandwidths, so the range is padded by 32 cells on each side, and by one for all draws beyond.
  weights <- stats::dnorm(-32:32, sd = 8)
  width <- smoothing$bandwidth / 8
  count <- ceiling((smoothing$ends[2] - smoothing$ends[1]) / width) + 64
  # With so many cells this test would not be quick, and the full search decides.
  if (count > 1000) {
    return(TRUE)
  }
  cells <- pmin.int(pmax.int((draws - smoothing$ends[1]) / width + 34, 1), count + 2)
  counts <- tabulate(cells, count + 2)
  inner <- 34:(count - 31)
  heights <- as.vector(stats::filter(counts, weights))[inner]
  below <- cumsum(counts)[inner] / length(draws)
  is_between <- pmin.int(below, 1 - below + counts[inner] / length(draws)) >=
    least_mode_fraction / 2
  # For each cell, the lower of the greatest heights to its left and to its right.
  lower_peak <- pmin.int(cummax(heights), rev(cummax(rev(heights))))
  any(is_between & heights <= (1 + trough_height) / 2 * lower_peak)
}

# A data frame of the value of each `mode` and the `probability` between its troughs. The draws must
# be in the order of the chains, since their autocorrelation is used.
find_modes <- function(draws) {
  smoothing <- mode_smoothing(draws)
  if (is.null(smoothing)) {
    return(data.frame(mode = draws[1], probability = 1))
  }
  ends <- smoothing$ends
  curve <- stats::density(draws, smoothing$bandwidth, from = ends[1], to = ends[2], n = 1024)
  peaks <- which(diff(diff(c(-Inf, curve$y, -Inf)) > 0) < 0)

  # Peaks are dropped one at a time, the slightest first, until all that remain stand clear.
  repeat {
    troughs <- troughs_between(curve$y, peaks)
    fractions <- tabulate(1 + findInterval(draws, curve$x[troughs]), length(peaks)) / length(draws)
    slight <- slightest_peak(draws, curve, peaks, troughs, fractions)
    if (length(slight) == 0) break
    peaks <- peaks[-slight]
  }
  data.frame(mode = curve$x[peaks], probability = fractions)
}

# The index of the lowest of the `heights` between each two consecutive `peaks`, which are indices
# too.
troughs_between <- function(heights, peaks) {
  lowest <- function(from, to) from - 1 + which.min(heights[from:to])
  as.integer(Map(lowest, utils::head(peaks, -1), peaks[-1]))
}

# Which of the `peaks` to drop next, or NULL if all are modes. `peaks` and `troughs` are indices
# into the density estimate `curve`, and `fractions` has each peak's fraction of the draws. The
# tests are, in turn, a trough that is too shallow, a peak with too few draws, and a trough that is
# within the Monte Carlo error. A trough that fails costs the lower of its two peaks.
slightest_peak <- function(draws, curve, peaks, troughs, fractions) {
  if (length(peaks) == 1) {
    return(NULL)
  }
  heights <- curve$y[peaks]
  lower <- seq_along(troughs) + (diff(heights) < 0)
  ratios <- curve$y[troughs] / pmax(heights[lower], .Machine$double.xmin)
  if (max(ratios) > trough_height) {
    return(lower[which.max(ratios)])
  }
  if (min(fractions) < least_mode_fraction) {
    return(which.min(fractions))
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

# A note on the columns that have several modes, or NULL. `labels` are named after the columns.
modes_note <- function(modes, labels) {
  columns <- unique(modes$parameter)
  if (length(columns) == 0) {
    return(NULL)
  }
  describe_modes <- function(column) {
    peaks <- modes[modes$parameter == column, ]
    digits <- max(2, digits_to_show(max(abs(peaks$mode)), min(diff(peaks$mode))) - 1)
    phrases <- sprintf("%s (%.0f%%)", format_number(peaks$mode, digits), 100 * peaks$probability)
    paste0(
      backticks(labels[[column]]), " has ", nrow(peaks), " modes, near ",
      enumerate(phrases), "."
    )
  }
  findings <- if (length(columns) <= 2) {
    vapply(columns, describe_modes, "")
  } else {
    paste(enumerate(first_few(backticks(labels[columns]))), "have several modes.")
  }
  example <- encodeString(labels[[columns[1]]], quote = "\"")
  paste0(
    paste(findings, collapse = " "), " A mean or a median may lie in a trough: see ",
    "`plot(fit, parameters = ", example, ")`."
  )
}
