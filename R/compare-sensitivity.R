# How much each parameter's posterior depends on the prior. The draws are reweighted as if the prior
# were raised to a power, so nothing is fitted again.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. A `model` holds
# the patterns that are fitted together, with their priors and intensities. A `position` is a
# pattern's index within its model. `prior` is from `joint_prior()`: it lists the `variables` for
# which priors are stated, and the indices of the `free` ones. `values` has a column for each
# variable. `logs` is the log prior density at each draw.

#' How much a posterior depends on its prior
#'
#' `prior_sensitivity()` makes the prior slightly stronger or weaker, by raising its density to a
#' power near 1, and finds how far each parameter's posterior moves. The draws are reweighted, so
#' nothing is fitted again.
#'
#' All the priors are raised together, so one parameter may respond to the prior of another. Parts
#' of a fit that are independent, such as patterns that share nothing or the intensity of an empty
#' pattern, are reweighted separately. With `pooling = "hierarchical"` in [matern3()], the
#' distributions that describe how the patterns differ are part of the model, and stay as they are.
#' So do the distributions of random intercepts, as in `(1 | g)`.
#'
#' A uniform prior is the same at any power. To see the effect of its ends, fit again with other
#' ends. If the [repulsion] has `shape = "estimated"`, its fall with distance is a curve that bends
#' at several distances, the *knots*. Their prior is also the same at any power, so the knots get no
#' rows.
#'
#' Reweighting fails where the log prior ranges over hundreds of units among the draws, as that of
#' `prior_gamma(0.001, 0.001)` does if the data allow a value of zero. A warning then says so.
#'
#' @param fit A fit from [matern3()].
#' @param ... Must be empty.
#' @return A data frame with a row for each `parameter`.
#'
#' * `sensitivity` is how far its posterior moves for each doubling of the power. It is measured by
#'   the cumulative Jensen--Shannon distance, which is 0 for identical distributions and at most 1.
#' * `shift` is the change in its posterior mean for each doubling, in posterior standard
#'   deviations.
#' * `sensitive` says whether `sensitivity` is above 0.05, the usual threshold.
#' * `reliable` is `FALSE` if the weights for the power 0.99 or 1.01 are so uneven that a few draws
#'   dominate (the Pareto shape of their tail is above 0.7), or if the parameter's draws are all the
#'   same. The other columns of that row then say little.
#' @references Kallioinen, N., Paananen, T., Bürkner, P.-C. and Vehtari, A. (2024). Detecting and
#'   diagnosing prior and likelihood sensitivity with power-scaling. *Statistics and Computing*, 34,
#'   57.
#' @seealso [prior_summary()], and `prior_only` in [matern3()].
#' @examples
#' X <- rMaternIII(100, 0.07)
#' prior_sensitivity(matern3(X, hardcore()))
#' prior_sensitivity(matern3(X, hardcore(), intensity = prior_gamma(50, 1)))
#' @export
prior_sensitivity <- function(fit, ...) {
  check_no_dots()
  details <- fit_details(fit)
  refuse_prior_only(details, "`prior_sensitivity()`")
  draws <- parameter_draws(fit)
  labels <- label_frame(details)[colnames(draws), ]
  draws <- draws[, !is_knot(labels$role), drop = FALSE]
  if (nrow(draws) < fewest_draws) {
    abort("input", "`fit` has only ", counted(nrow(draws), "draw"), ". Run on with `extend()`.")
  }
  parameters <- fit_parameters(details)[colnames(draws)]
  parts <- do.call(c, lapply(details$models, independent_parts, fit, details, parameters))
  sensitivity <- shift <- numeric(ncol(draws))
  reliable <- logical(ncol(draws))
  for (part in parts) {
    is_even <- has_even_weights(part$logs)
    for (k in part$columns) {
      x <- standardised(draws[, k])
      if (all(x == 0)) next
      reliable[k] <- is_even
      # The distance is not symmetric in the two tails, so the larger of the two directions is
      # taken.
      sensitivity[k] <- max(cjs_slope(x, part$logs), cjs_slope(-x, part$logs))
      # The derivative of a posterior mean with respect to the power is its covariance with `logs`.
      shift[k] <- log(2) * stats::cov(x, part$logs)
    }
  }
  if (!all(reliable)) warn_uneven_weights(column_labels(details)[colnames(draws)[!reliable]])
  data.frame(
    parameter = as.character(colnames(draws)), sensitivity, shift, sensitive = sensitivity > 0.05,
    reliable
  )
}

# Scales values to a mean of 0 and a standard deviation of 1, even if all are tiny. A constant
# becomes 0.
standardised <- function(x) {
  if (all(x == x[1])) 0 * x else as.vector(scale(x / max(abs(x))))
}

# The parts of a model whose posteriors are independent. Each part has its `columns` among the free
# `parameters`, and the `logs` of its prior density at each draw. Another part's prior would add
# only noise to those logs.
independent_parts <- function(model, fit, details, parameters) {
  prior <- joint_prior(model, new_job(model, details$patterns, "auto"))
  values <- variable_values(prior, core_draws(fit, details, model))
  patterns <- vapply(parameters, `[[`, 0, "pattern")
  columns <- which(patterns %in% c(NA, model$members))
  is_intensity <- vapply(parameters[columns], `[[`, 0, "part") == intensity_part
  apart <- separate_intensities(model, details, is_intensity[is.na(patterns[columns])])
  # A pattern's intensity that stands `apart` is labelled by its position, and all else by 0.
  part_of <- function(positions) factor(ifelse(positions %in% apart, positions, 0), c(0, apart))
  stated <- Filter(function(k) is_powered(prior, k), prior$free)
  variables <- split(stated, part_of(variable_field(prior, "position")[stated]))
  logs <- lapply(variables, log_prior, prior = prior, values = move_inside_range(values, prior))
  # A Pareto prior on the least and greatest radius of a softcore has a further factor, which
  # depends on their gap.
  logs[[1]] <- logs[[1]] + log_limits_factor(prior, values, 0)
  columns <- split(columns, part_of(match(patterns[columns], model$members) * is_intensity))
  unname(Map(function(columns, logs) list(columns = columns, logs = logs), columns, logs))
}

# The positions of the patterns whose intensities are independent of the rest of the model in the
# posterior. Those are all the patterns if they share no free parameter, and otherwise the empty
# patterns, unless the patterns share part of their intensity. `is_intensity` says of each free
# parameter that the patterns share whether it belongs to an intensity.
separate_intensities <- function(model, details, is_intensity) {
  if (length(model$members) == 1 || any(is_intensity)) {
    return(integer())
  }
  if (length(is_intensity) == 0 && !is_hierarchical(model)) {
    return(seq_along(model$members))
  }
  # An empty pattern has no survivors to delete anything, so it says nothing of the repulsion. That
  # fails if survivors can lie beyond the window, or can have been missed.
  has_unseen <- is_open(model) || "n_missed" %in% record_counts(model)
  which(!has_unseen & vapply(details$patterns[model$members], `[[`, 0, "n") == 0)
}

# Whether the prior of variable `k` changes when raised to a power, and depends on no other
# parameter. A random effect has no stated prior. A variable's name may end in "#" and an index.
is_powered <- function(prior, k) {
  stated <- prior$variables[[k]]$prior
  is_uniform <- isTRUE(stated$family %in% c("flat", "uniform"))
  !is.null(stated) && !is_uniform && !is_knot(sub("#.*", "", names(prior$variables)[k]))
}

# Moves draws just inside their ranges. A draw can round to an end, where a density may be infinite.
move_inside_range <- function(values, prior) {
  for (k in prior$free) {
    ends <- prior$variables[[k]]$range
    values[, k] <- pmin(pmax(values[, k], ends[1] + 1e-300), ends[2] * (1 - .Machine$double.eps))
  }
  values
}

# Whether the importance weights for the powers 0.99 and 1.01 have a Pareto shape of at most 0.7.
# The logs of Pareto weights are exponential, and the Pareto shape is both the mean excess in the
# tail, which is Hill's estimate, and the standard deviation, which still works after an underflow.
has_even_weights <- function(logs) {
  count <- ceiling(min(length(logs) / 5, 3 * sqrt(length(logs))))
  excess <- function(x) {
    tail <- utils::tail(sort(x), count + 1)
    mean(tail[-1] - tail[1])
  }
  isTRUE(0.01 * max(excess(logs), excess(-logs), stats::sd(logs)) <= 0.7)
}

warn_uneven_weights <- function(labels) {
  warn(
    "convergence", "The figures for ", enumerate_some(backticks(labels)),
    " are not reliable: a slight ",
    "change of the prior puts most of the weight on a few draws, or the draws do not vary. A ",
    "prior with nearly all its mass at zero, such as a gamma with a tiny shape, has those ",
    "effects. Fit again with another prior, and compare the estimates."
  )
}

# The derivative of the cumulative Jensen-Shannon distance with respect to the log2 of the power,
# for the draws `x` of one parameter. If their distribution function P (`below`) moves by D
# (`change`), the square of the distance is near `integral(D^2 / P) / (8 * log(2) * integral(P))`.
cjs_slope <- function(x, logs) {
  order <- order(x)
  widths <- diff(x[order])
  below <- seq_along(widths) / length(x)
  change <- log(2) * cumsum(logs[order] - mean(logs))[seq_along(widths)] / length(x)
  sqrt(sum(widths * change^2 / below) / (8 * log(2) * sum(widths * below)))
}
