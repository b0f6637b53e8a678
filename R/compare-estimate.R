# The marginal likelihood of one model, by importance sampling with an estimated likelihood (Tran et
# al., 2014). docs/marginal-likelihood.md derives it.
#
# A *run* is one pass of annealed importance sampling, which gives an unbiased estimate of one
# pattern's likelihood at given parameters. Its first stage estimates the probability that no
# observed point is deleted, and its second that there are no other survivors. A *sample* is one
# draw, from the proposal, of the parameters that the patterns share. Given those parameters the
# patterns are independent. So each pattern takes the mean weight of several runs (`repeats`), each
# at a new draw of its own parameters, and the sample's weight has the product of those means.
#
# A `model` holds the patterns that are fitted together, its `members`, with their priors and
# intensities. A `position` is a pattern's index within its model. A subpattern is the points of one
# type in one pattern. The core is the Rust sampler, whose unit of length is the mean spacing of the
# points. An intensity's baseline is the factor that multiplies it everywhere, and its coordinates
# are its other parameters as sampled.
#
# Parameters come in two forms, both with a row for each draw. `draws` has the core's columns, and
# `values` has a column for each variable of the `joint_prior()`, which are the quantities whose
# priors are stated.

# Samples are drawn in batches until the error is small enough. The first batch is sized so that its
# work, which is roughly the points times the annealing steps summed over its runs, comes to about
# `first_batch_work`, but its number of samples stays within the range `first_batch_limits`.
first_batch_work <- 1.2e5
first_batch_limits <- c(24, 4000)
# The Monte Carlo error is not trusted if the effective number of samples is below this.
fewest_effective <- 12
# The variance that all the patterns' means may add to a sample's log weight.
pattern_variance <- 0.5
# A batch is sent to the core in pieces of about this many runs at most.
most_runs_at_once <- 20000

# The `setting` that the functions below take. It has the `model` and its joint `prior`;
# `kernel_count`, the number of parameters of the repulsion in a draw; the `counts` of the patterns'
# points; each subpattern's `log_intensity_terms()`, as `at_points`; and the function `anneal`,
# which does runs until the calling function ends. `estimate_marginal()` adds the `proposal`, one
# row of values to `start` from, each pattern's numbers of annealing `steps` in the two stages, and
# the `repeats`.
local_marginal_setting <- function(model, patterns, run, envir = parent.frame()) {
  job <- new_job(model, patterns, "auto")
  of_subpatterns <- patterns[rep(model$members, each = type_count(model))]
  list(
    model = model, prior = joint_prior(model, job),
    kernel_count = length(core_names(model)),
    counts = vapply(patterns[model$members], `[[`, 0, "n"),
    at_points = Map(
      log_intensity_terms, model$intensities, job$patterns, of_subpatterns, list(model)
    ),
    anneal = local_annealer(job, run$seed, run$cores, run$tick, envir)
  )
}

# The `constant`, `count` and `weights` with which the log intensity at a subpattern's points sums
# to `constant + count * log(baseline) + weights %*% coordinates`, in the data's units. If the
# intensity has a Gaussian process, the core adds that part during the run. `spec` is the subpattern
# as the core takes it, whose `order` has the indices of its points in the pattern `X`.
log_intensity_terms <- function(intensity, spec, X, model) {
  count <- length(spec$order)
  in_units <- count * log(unit_size("lambda", core_units(model))[[1]])
  # A birth time that is known only to an interval is integrated over that interval, which gives a
  # factor of the interval's length. `spec$spans` has those lengths as fractions of the period.
  spans <- sum(log(duration(model) * spec$spans[spec$spans > 0]))
  terms <- log_intensity_sum(intensity, subset_points(points_of(X), spec$order), spec, in_units)
  list(constant = spans + terms$constant, count = count, weights = terms$weights)
}

# Estimates one model's log marginal likelihood from its posterior `draws`, in the form of
# `mean_weight()`. Samples are added until the standard error is below `se` and their effective
# number is above `fewest_effective`, or until there are `max_runs` samples. The argument `run` is
# not a run of annealing, but has the settings of the whole calculation: the `seed`, the `cores`,
# and two functions for the progress bar. `report(status, before, fraction)` names the next piece of
# work, with the fraction of the bar that is done and the fraction that the piece takes. `tick()` is
# told how much of that piece is done.
estimate_marginal <- function(model, patterns, draws, run, se, max_runs) {
  setting <- local_marginal_setting(model, patterns, run)
  values <- posterior_values(setting$prior, draws)
  setting$proposal <- new_proposal(setting$prior, values)
  setting$start <- values[1, , drop = FALSE]
  run$report("Tuning the runs", 0, 0)
  # If a rough estimate is enough, a run's log weight may have twice the usual variance.
  setting$steps <- tune_steps(setting, values, slack = if (se > 0.3) 2 else 1)
  setting$repeats <- tune_repeats(setting, values)

  # The work of one sample. A step costs one unit for each point, plus an overhead of 20 units.
  work <- setting$repeats * sum((setting$counts + 20) * vapply(setting$steps, sum, 0))
  most <- max(2, max_runs)
  wanted <- min(
    most, max(first_batch_limits[1], min(first_batch_limits[2], round(first_batch_work / work)))
  )
  at_once <- max(1, most_runs_at_once %/% (setting$repeats * length(setting$counts)))
  logs <- numeric()
  repeat {
    while (length(logs) < wanted) {
      count <- min(at_once, wanted - length(logs))
      run$report(paste("Run", format_count(wanted)), length(logs) / wanted, count / wanted)
      logs <- c(logs, sample_weights(setting, count))
    }
    estimate <- mean_weight(logs)
    # The factor by which the samples must grow. The error is itself uncertain, so the loop stops
    # only with 10% to spare, and the next batch aims 35% higher, up to a fourfold growth.
    growth <- max((estimate$se / se)^2, fewest_effective / estimate$effective)
    if (growth < 0.9 || wanted >= most) break
    wanted <- min(most, ceiling(wanted * min(4, 1.35 * growth)))
  }
  estimate
}

# The values of the joint prior's variables at the core's `draws`. A draw is left out if any free
# variable has rounded to an end of its range, and it is an error if over 0.5% of the draws have.
posterior_values <- function(prior, draws) {
  values <- variable_values(prior, draws)
  for (k in setdiff(seq_len(ncol(values)), prior$free)) {
    values[, k] <- prior$variables[[k]]$prior$values
  }
  at_end <- is_at_end(prior, values, prior$free)
  if (mean(at_end) > 0.005) {
    abort(
      "model", "Some posterior draws cannot be told from the end of a parameter's range, so ",
      "the marginal likelihood cannot be found. Give a gamma or beta prior a larger shape."
    )
  }
  values[!at_end, , drop = FALSE]
}

# From the `logs` of some weights, the `log` of their mean, the standard error `se` of that log, and
# their `effective` sample size.
mean_weight <- function(logs) {
  if (!any(logs > -Inf)) {
    return(list(log = -Inf, se = Inf, effective = 0))
  }
  weights <- exp(logs - max(logs))
  list(
    log = max(logs) + log(mean(weights)), effective = sum(weights)^2 / sum(weights^2),
    se = stats::sd(weights) / mean(weights) / sqrt(length(weights))
  )
}

# The blocks of the proposal that draw one pattern's parameters, or at position 0 the shared ones.
blocks_at <- function(setting, position) {
  Filter(function(block) block$position == position, setting$proposal)
}

# The log importance weights of `count` new samples.
sample_weights <- function(setting, count) {
  values <- setting$start[rep(1, count), , drop = FALSE]
  shared <- propose(blocks_at(setting, 0), setting$prior, values)
  # `log_ratio` is the log of the prior over the proposal. `log_limits_factor()` is the one part of
  # the prior that is not a product over variables: a softcore's limits must be in order, and a
  # Pareto prior adds a power of their difference. The 0 picks the limits that patterns share.
  logs <- shared$log_ratio + log_limits_factor(setting$prior, shared$values, 0)
  live <- which(logs > -Inf)
  if (length(live) > 0) {
    runs <- pattern_weights(setting, shared$values[live, , drop = FALSE], setting$repeats)
    log_means <- lapply(runs, function(by_run) log_row_sums(by_run) - log(setting$repeats))
    logs[live] <- logs[live] + Reduce(`+`, log_means)
  }
  logs
}

# For each pattern, a matrix of the log weights of its runs. The matrix has `repeats` columns, and a
# row for each row of `values`, which holds the shared parameters.
pattern_weights <- function(setting, values, repeats) {
  prior <- setting$prior
  rows <- nrow(values)
  values <- values[rep(seq_len(rows), repeats), , drop = FALSE]
  positions <- seq_along(setting$counts)
  logs <- list()
  for (position in positions) {
    proposed <- propose(blocks_at(setting, position), prior, values)
    values <- proposed$values
    logs[[position]] <- proposed$log_ratio + log_limits_factor(prior, values, position)
  }
  draws <- variable_draws(prior, values)
  live <- lapply(logs, function(log_weights) which(log_weights > -Inf))
  request <- function(position, live, steps) {
    new_request(setting, position, draws[live, , drop = FALSE], steps)
  }
  outcomes <- setting$anneal(Map(request, positions, live, setting$steps))
  of_pattern <- function(position, logs, live, outcomes) {
    at_points <- log_intensity_sums(setting, position, draws[live, , drop = FALSE])
    # The first two columns of `outcomes` are the log weights of a run's two stages. They leave out
    # the intensity at the observed points.
    logs[live] <- logs[live] + outcomes[, 1] + outcomes[, 2] + at_points
    matrix(logs, rows)
  }
  Map(of_pattern, positions, logs, live, outcomes)
}

# For each of the core's `draws`, the sum of the log intensity over the points of one pattern. In
# the layout of a draw, `slots` are the subpatterns and `level` is the baseline.
log_intensity_sums <- function(setting, position, draws) {
  of_subpattern <- function(subpattern) {
    terms <- setting$at_points[[subpattern]]
    columns <- setting$prior$draw_layout$slots[[subpattern]]
    terms$constant + terms$count * log(draws[, columns$level]) +
      drop(draws[, columns$coordinates, drop = FALSE] %*% terms$weights)
  }
  Reduce(`+`, lapply(subpattern_indices(setting$model, position), of_subpattern))
}

# The number of runs that each pattern gets in a sample, so that the variances of the patterns' log
# means sum to about `pattern_variance`. The relative variance of a run's weight is estimated from 8
# runs at each of 6 posterior draws of the shared parameters.
tune_repeats <- function(setting, values) {
  if (length(setting$counts) == 1) {
    return(1)
  }
  tried <- 8
  runs <- pattern_weights(
    setting, values[even_index_chooser(6)(nrow(values)), , drop = FALSE], tried
  )
  variance <- function(logs) {
    mean(apply(logs, 1, function(log_weights) min(1, mean_weight(log_weights)$se)^2 * tried))
  }
  max(1, round(sum(vapply(runs, variance, 0)) / pattern_variance))
}
