# The marginal likelihood of one model, by importance sampling with an estimated likelihood (Tran et
# al., 2014). docs/marginal-likelihood.md derives it.
#
# A *sample* is one draw of the shared parameters. Given those parameters the patterns are
# independent, so each takes the mean weight of several runs, at draws of its own parameters, and
# the means are multiplied.
#
# A `model` holds the patterns that are fitted together, with their priors and intensities. A
# subpattern is one type of one pattern. A `position` is a pattern's index within its model. The
# core is the Rust sampler, whose unit of length is the mean spacing of the points. An intensity's
# baseline is the factor that multiplies it everywhere.

# The first batch of samples has about `first_batch_work` points times annealing steps. Its number
# of samples stays within the range `first_batch_limits`.
first_batch_work <- 1.2e5
first_batch_limits <- c(24, 4000)
# The Monte Carlo error is not trusted if the effective number of samples is below this.
fewest_effective <- 12
# The variance that all the patterns' means may add to a sample's log weight.
pattern_variance <- 0.5
most_runs_at_once <- 20000

# What an estimate needs of a model and its patterns. The annealer in it is closed when the calling
# function ends.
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

# The log intensity at a subpattern's points sums to `constant + count * log(baseline) + weights %*%
# coordinates`, in the data's units. The core adds the shape of a basis.
log_intensity_terms <- function(intensity, spec, X, model) {
  count <- length(spec$order)
  in_units <- count * log(unit_size("lambda", core_units(model))[[1]])
  # A birth time that is known only to an interval is integrated over that interval.
  spans <- sum(log(duration(model) * spec$spans[spec$spans > 0]))
  terms <- log_intensity_sum(intensity, subset_points(points_of(X), spec$order), spec, in_units)
  list(constant = spans + terms$constant, count = count, weights = terms$weights)
}

# Estimates one model's log marginal likelihood, in the form of `mean_weight()`. `run` has the
# `seed`, the `cores`, and the functions `report` and `tick`.
estimate_marginal <- function(model, patterns, draws, run, se, max_runs) {
  setting <- local_marginal_setting(model, patterns, run)
  values <- posterior_values(setting$prior, draws)
  setting$proposal <- new_proposal(setting$prior, values)
  setting$start <- values[1, , drop = FALSE]
  run$report("Tuning the runs", 0, 0)
  setting$steps <- tune_steps(setting, values, slack = if (se > 0.3) 2 else 1)
  setting$repeats <- tune_repeats(setting, values)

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
    # The error is itself uncertain, so a batch aims below it.
    growth <- max((estimate$se / se)^2, fewest_effective / estimate$effective)
    if (growth < 0.9 || wanted >= most) break
    wanted <- min(most, ceiling(wanted * min(4, 1.35 * growth)))
  }
  estimate
}

# The values of the joint prior's variables at the core's `draws`. A draw is left out if any
# variable has rounded to an end of its range.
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

# The `log` of the mean of some weights, its `se`, and their `effective` number.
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

blocks_at <- function(setting, position) {
  Filter(function(block) block$position == position, setting$proposal)
}

# The log importance weights of `count` new samples.
sample_weights <- function(setting, count) {
  values <- setting$start[rep(1, count), , drop = FALSE]
  shared <- propose(blocks_at(setting, 0), setting$prior, values)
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
    logs[live] <- logs[live] + outcomes[, 1] + outcomes[, 2] + at_points
    matrix(logs, rows)
  }
  Map(of_pattern, positions, logs, live, outcomes)
}

log_intensity_sums <- function(setting, position, draws) {
  of_subpattern <- function(subpattern) {
    terms <- setting$at_points[[subpattern]]
    columns <- setting$prior$draw_layout$slots[[subpattern]]
    terms$constant + terms$count * log(draws[, columns$level]) +
      drop(draws[, columns$coordinates, drop = FALSE] %*% terms$weights)
  }
  Reduce(`+`, lapply(subpattern_indices(setting$model, position), of_subpattern))
}

# The number of runs that each pattern gets in a sample, from the relative variance of their weights
# at some posterior `values`.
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
