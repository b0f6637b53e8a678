# A proposal for importance sampling, which models some variables `y` given others `x`: a
# multivariate linear regression, and a mixture of normals for its residuals. `y` and `x` are
# matrices with a row for each draw. The components of the mixture are called its `parts`.

# The most normal components, not counting the defensive one, and the iterations of EM.
most_components <- 6
em_steps <- 20
# A defensive component of the mixture is `wide_scale` times as wide as the residuals, and has the
# weight `wide_fraction`.
wide_scale <- 2
wide_fraction <- 0.07

# Fits the regression of `y` on `x`, with an intercept, and then the mixture. Returns the
# `coefficients` and the `parts`, of which the last is the defensive one.
fit_mixture <- function(y, x) {
  x <- cbind(1, x)
  # A regressor that is nearly collinear with the others would only add noise.
  decomposition <- qr(x, tol = 1e-5)
  coefficients <- qr.coef(decomposition, y)
  coefficients[is.na(coefficients)] <- 0
  residuals <- y - x %*% coefficients
  # The covariance of all the residuals, with a small ridge that keeps it positive definite.
  whole <- crossprod(residuals) / max(1, nrow(y) - decomposition$rank)
  whole <- whole + diag(1e-6 * diag(whole) + 1e-20, ncol(y))
  parts <- lapply(mixture_by_em(residuals, whole), function(part) {
    replace(part, "fraction", part$fraction * (1 - wide_fraction))
  })
  wide <- list(fraction = wide_fraction, mean = numeric(ncol(y)), factor = wide_scale * chol(whole))
  list(coefficients = coefficients, parts = c(parts, list(wide)))
}

# Fits a mixture of normals by the EM algorithm, and returns a list of its parts. Each part has its
# weight as `fraction`, its `mean`, and the upper Cholesky `factor` of its covariance. `whole` is
# the covariance of all the rows.
mixture_by_em <- function(y, whole) {
  # A component has `size` parameters: its weight, mean and covariance. Each component needs
  # `15 * size + 60` rows. The rows start in components of equal counts, by the rank of their first
  # column.
  size <- (ncol(y) + 1) * (ncol(y) + 2) / 2
  count <- max(1, min(most_components, floor(nrow(y) / (15 * size + 60))))
  components <- ceiling(count * rank(y[, 1], ties.method = "first") / nrow(y))
  # The probability that each row belongs to each component.
  fractions <- outer(components, seq_len(count), "==") + 0
  part <- function(weights) {
    total <- sum(weights) + 1e-9
    mean <- colSums(weights * y) / total
    squares <- crossprod(sqrt(weights) * (y - rep(mean, each = nrow(y))))
    # The covariance is shrunk towards `whole`, which counts as 0.2 rows for each dimension. It is
    # then inflated by a tenth, since a proposal is safer too wide than too narrow.
    covariance <- 1.1 * (squares + 0.2 * ncol(y) * whole) / (total + 0.2 * ncol(y))
    list(fraction = total / nrow(y), mean = mean, factor = chol(covariance))
  }
  for (step in seq_len(if (count > 1) em_steps else 1)) {
    parts <- lapply(seq_len(count), function(k) part(fractions[, k]))
    logs <- component_log_densities(parts, y)
    fractions <- exp(logs - log_row_sums(logs))
  }
  parts
}

# The log of each part's fraction times its density, with a row for each row of `y`.
component_log_densities <- function(parts, y) {
  of_part <- function(part) {
    standard <- backsolve(part$factor, t(y) - part$mean, transpose = TRUE)
    log(part$fraction) - sum(log(sqrt(2 * pi) * diag(part$factor))) - colSums(standard^2) / 2
  }
  do.call(cbind, lapply(parts, of_part))
}

# The log of the sum of the exponentials of each row.
log_row_sums <- function(logs) {
  top <- pmax(logs[cbind(seq_len(nrow(logs)), max.col(logs, "first"))], -.Machine$double.xmax)
  top + log(rowSums(exp(logs - top)))
}

# The log density of each row of `y`, given that row of `x`.
mixture_density <- function(mixture, y, x) {
  log_row_sums(component_log_densities(mixture$parts, y - cbind(1, x) %*% mixture$coefficients))
}

# Draws a row of `y` for each row of `x`.
draw_mixture <- function(mixture, x) {
  y <- cbind(1, x) %*% mixture$coefficients
  fractions <- vapply(mixture$parts, `[[`, 0, "fraction")
  chosen <- sample.int(length(fractions), nrow(y), replace = TRUE, prob = fractions)
  normals <- matrix(stats::rnorm(length(y)), nrow(y))
  for (k in unique(chosen)) {
    part <- mixture$parts[[k]]
    rows <- chosen == k
    y[rows, ] <- y[rows, ] + t(part$mean + crossprod(part$factor, t(normals[rows, , drop = FALSE])))
  }
  y
}
