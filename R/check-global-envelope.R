# The extreme rank length test and its global envelope (Myllymäki et al., 2017).
#
# `curves` is a matrix of the values of a summary function, with a row for each distance. Its first
# column is for the data, and the others are for the simulations.

# Stacks several summaries into one matrix of `curves`, so that they are tested jointly. Each
# element of `patterns` is one summary of one pattern, with a vector of `observed` values and a
# matrix of `simulated` ones.
stack_curves <- function(patterns) {
  curves_of <- function(pattern) cbind(pattern$observed, pattern$simulated)
  do.call(rbind, lapply(unname(patterns), curves_of))
}

# The two-sided rank of each value within its row, so that both the smallest and the largest have
# rank 1. A missing value is the least extreme. Values that agree to 12 digits are tied.
extreme_ranks <- function(curves) {
  from_nearer_end <- function(values) {
    ranks <- rank(signif(values, 12), na.last = "keep")
    ranks <- pmin(ranks, sum(!is.na(values)) + 1 - ranks)
    replace(ranks, is.na(ranks), length(values))
  }
  t(apply(curves, 1, from_nearer_end))
}

# For each curve, the fraction of all curves that are at least as extreme, given the matrix from
# `extreme_ranks()`. Curves are compared by their lowest rank, then by their next lowest, and so on.
extreme_fractions <- function(ranks) {
  sorted <- matrix(apply(ranks, 2, sort), nrow(ranks))
  order <- do.call(order, unname(asplit(sorted, 1)))
  sorted <- sorted[, order, drop = FALSE]
  differs <- colSums(sorted[, -1, drop = FALSE] != sorted[, -ncol(sorted), drop = FALSE]) > 0
  # In the sorted order, curves with the same ranks get the same number.
  ties <- cumsum(c(TRUE, differs))
  replace(ties, order, rank(ties, ties.method = "max")) / length(order)
}

extreme_rank_p_value <- function(curves) extreme_fractions(extreme_ranks(curves))[1]

# The global envelope with the coverage `level`, such as 0.95, which is the range of the curves that
# the test would accept. Returns a data frame with a row for each distance: the `lower` and `upper`
# edge, and whether the data are `outside`. The data are outside at some distance if and only if the
# test rejects them.
global_band <- function(curves, level) {
  ranks <- extreme_ranks(curves)
  accepted <- extreme_fractions(ranks) > 1 - level + 1e-12
  edges <- function(values) if (all(is.na(values))) c(NA, NA) else range(values, na.rm = TRUE)
  band <- t(apply(curves[, accepted, drop = FALSE], 1, edges))
  observed <- curves[, 1]
  is_outside <- function() {
    !is.na(observed) & (is.na(band[, 1]) | observed < band[, 1] | observed > band[, 2])
  }
  if (!accepted[1] && !any(is_outside())) {
    # Where the data are most extreme, they tie with the edge of the band. The test has settled that
    # tie against the data, by their other ranks, so the band must stop short of the data there.
    for (row in which(ranks[, 1] == min(ranks[, 1]))) {
      band[row, ] <- band_excluding(observed[row], band[row, ])
    }
  }
  data.frame(lower = band[, 1], upper = band[, 2], outside = is_outside())
}

# Moves the nearer of a band's lower and upper `edges` just past a value, so that the band excludes
# that value. A band that is too narrow for this becomes empty, with both edges NA.
band_excluding <- function(value, edges) {
  step <- 1e-6 * diff(edges)
  if (!is.finite(step) || value + step == value) {
    c(NA, NA)
  } else if (value - edges[1] <= edges[2] - value) {
    c(value + step, edges[2])
  } else {
    c(edges[1], value - step)
  }
}
