# Runs of annealed importance sampling in the core (the Rust sampler). Each run estimates one
# pattern's likelihood at one draw of the parameters, for a marginal likelihood.
#
# A run has two stages. The first averages, over the unobserved birth times and radii, the
# probability that no observed point is deleted. The second raises the intensity from zero, and so
# estimates the probability that there are no other survivors.
#
# A *request* asks for many runs on one pattern: see `new_request()`. Its *outcomes* are a matrix
# with a row for each run, whose columns are the log weights of the two stages and then their
# numbers of steps. `ask(verb, ...)` sends a message to the core, and `tick` is told the fraction of
# the work that is done. A `job` is a model and its data as plain lists, from which Rust builds a
# sampler. A subpattern is the points of one type in one pattern.

# Each stage of a run gets enough steps for about this variance of its log weight.
stage_variances <- c(0.25, 0.6)
most_steps <- 1e5
# The steps are tuned on pairs of runs, at this many posterior draws.
tuning_draws <- 10

# Returns a function that takes a list of requests and gives a list of their outcomes. That function
# works until the caller of `local_annealer()` ends. It gives every run a random stream of its own,
# by number, so that the results do not depend on how the runs are divided among threads or workers.
local_annealer <- function(job, seed, cores, tick, envir = parent.frame()) {
  queue <- if (has_parallel_plan()) {
    queue_on_workers(local_workers(list(job), envir), tick)
  } else {
    ask <- local_engine(job, envir)
    function(requests, seed) run_queue(ask, requests, seed, cores, tick)
  }
  streams <- 0
  function(requests) {
    counts <- vapply(requests, function(request) nrow(request$kernels), 0)
    for (k in seq_along(requests)) {
      requests[[k]]$streams <- streams + sum(counts[seq_len(k - 1)]) + seq_len(counts[k])
    }
    streams <<- streams + sum(counts)
    queue(requests, seed)
  }
}

# Does the runs of some requests in this process, and returns a list of their outcomes. The core
# works for about `call_seconds` at a time, so that progress can be shown.
run_queue <- function(ask, requests, seed, cores, tick) {
  # The core reads a matrix as a vector, one run after another.
  by_run <- function(request) {
    request$kernels <- as.double(t(request$kernels))
    request$types <- lapply(
      request$types, function(draws) replace(draws, "trends", list(c(t(draws$trends))))
    )
    request
  }
  ask("queue", patterns = unname(lapply(requests, by_run)), seed = seed)
  repeat {
    answer <- ask("anneal", cores = cores, seconds = call_seconds)
    tick(answer$done)
    if (answer$done == 1) break
  }
  outcomes <- matrix(answer$outcomes, ncol = 4, byrow = TRUE)
  owners <- rep(seq_along(requests), lengths(lapply(requests, `[[`, "streams")))
  lapply(seq_along(requests), function(k) outcomes[owners == k, , drop = FALSE])
}

# Returns a function of `requests` and a `seed` like `run_queue()`, which gives each worker of the
# future package an equal part of every pattern's runs. `run_tasks(work, tasks)` calls
# `work(ask, task)` on a worker for each task. A task's `model` is the index of its job.
queue_on_workers <- function(run_tasks, tick) {
  force(run_tasks)
  function(requests, seed) {
    workers <- min(future::nbrOfWorkers(), max(1, lengths(lapply(requests, `[[`, "streams"))))
    part_of <- function(request, part) {
      rows <- ceiling(seq_along(request$streams) * workers / length(request$streams)) == part
      of_type <- function(draws) {
        trends <- draws$trends[rows, , drop = FALSE]
        overlay(draws, list(levels = draws$levels[rows], trends = trends))
      }
      overlay(request, list(
        streams = request$streams[rows], kernels = request$kernels[rows, , drop = FALSE],
        types = lapply(request$types, of_type)
      ))
    }
    new_task <- function(part) {
      list(model = 1, requests = lapply(requests, part_of, part), seed = seed)
    }
    parts <- run_tasks(anneal_task, lapply(seq_len(workers), new_task))
    tick(1)
    do.call(Map, c(rbind, parts))
  }
}

# What a worker does with a task: the runs, on one thread and with no report of progress.
anneal_task <- function(ask, task) run_queue(ask, task$requests, task$seed, 1, identity)

# The request for the pattern whose index among a model's `members` is `position`, with a run for
# each row of the core's `draws`. `setting` has the `model`, its joint `prior`, the number of the
# repulsion's parameters as `kernel_count`, and the function `anneal` from `local_annealer()`.
#
# The request has the pattern's `index` from zero, the `steps` of the two stages, and the
# repulsion's parameters as `kernels`. For each of the `types` it has the intensity's constant
# factor, as `levels`, and the intensity's other parameters, as `trends`.
new_request <- function(setting, position, draws, steps) {
  model <- setting$model
  subpatterns <- subpattern_indices(model, position)
  subpattern_columns <- setting$prior$draw_layout$slots
  of_subpattern <- function(subpattern) {
    columns <- subpattern_columns[[subpattern]]
    list(levels = draws[, columns$level], trends = draws[, columns$coordinates, drop = FALSE])
  }
  kernel <- subpattern_columns[[subpatterns[1]]]$kernel[seq_len(setting$kernel_count)]
  list(
    index = position - 1, steps = steps, kernels = draws[, kernel, drop = FALSE],
    types = lapply(subpatterns, of_subpattern)
  )
}

# For each pattern, the numbers of steps in the two stages of a run. The variance of a log weight is
# inversely proportional to the steps. `slack` multiplies the variances that are wanted. `values`
# are posterior draws of the prior's variables, and each that is chosen is run twice.
tune_steps <- function(setting, values, slack) {
  rows <- rep(round(seq(1, nrow(values), length.out = tuning_draws)), each = 2)
  draws <- variable_draws(setting$prior, values[rows, , drop = FALSE])
  steps <- rep(list(c(1, 1)), length(setting$model$members))
  untuned <- seq_along(steps)
  while (length(untuned) > 0) {
    requests <- Map(new_request, list(setting), untuned, list(draws), steps[untuned])
    outcomes <- setting$anneal(requests)
    judged <- Map(judge_steps, outcomes, steps[untuned], list(slack * stage_variances))
    steps[untuned] <- lapply(judged, `[[`, "steps")
    untuned <- untuned[!vapply(judged, `[[`, NA, "is_enough")]
  }
  steps
}

# Judges one pattern's trial runs, in which consecutive rows of `outcomes` are pairs at the same
# parameters. `asked` has the steps that were requested for each stage, and `wanted` the target
# variances. Returns the `steps` to use next, and `is_enough`, which is true if they need no further
# trial.
judge_steps <- function(outcomes, asked, wanted) {
  taken <- c(max(outcomes[, 3]), ceiling(stats::median(outcomes[, 4])))
  # A run has a weight of zero, and no second stage, if its first stage ends with an order of births
  # in which an observed point would have been deleted.
  outcomes[!is.finite(outcomes[, 1]), 2] <- NA
  differences <- outcomes[c(TRUE, FALSE), 1:2] - outcomes[c(FALSE, TRUE), 1:2]
  # A pair with such a run counts as differing by 3 in the first stage, which asks for more steps.
  differences[!is.finite(differences[, 1]), 1] <- 3
  # Each stage's variance as a multiple of its target. Half the mean squared difference estimates
  # it.
  excess <- colMeans(differences^2, na.rm = TRUE) / 2 / wanted
  excess[is.na(excess)] <- 1
  # A stage needs no further trial if its variance is below 1.4 times the target, or below 5 times
  # after 30 or more steps, which are enough to trust that the variance falls as one over the steps.
  # Nor does a stage at `most_steps`, or one that took fewer than asked, having nothing to anneal.
  is_enough <- all(excess < ifelse(taken < 30, 1.4, 5) | taken >= most_steps | taken < asked)
  growth <- pmax(1, if (is_enough) excess else pmin(excess, 20))
  list(steps = pmin(most_steps, round(taken * growth)), is_enough = is_enough)
}
