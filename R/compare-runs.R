# Runs of annealing in the core, each of which estimates one pattern's likelihood at one draw.

# Each stage of a run gets enough steps for about this variance of its log weight.
stage_variances <- c(0.25, 0.6)
most_steps <- 1e5
# The steps are tuned on pairs of runs, at so many posterior draws.
tuning_draws <- 10

# It lasts until the calling function ends. It is a function of a list of requests, one for each
# pattern, and gives a matrix for each: for each run, the log weight and then the steps of both
# stages.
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

run_queue <- function(ask, requests, seed, cores, tick) {
  by_run <- function(request) {
    request$kernels <- as.double(t(request$kernels))
    request$types <- lapply(
      request$types, function(own) replace(own, "trends", list(c(t(own$trends))))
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

# Each worker takes an equal part of every pattern's runs. `run_tasks` is from `local_workers()`.
queue_on_workers <- function(run_tasks, tick) {
  force(run_tasks)
  function(requests, seed) {
    workers <- min(future::nbrOfWorkers(), max(1, lengths(lapply(requests, `[[`, "streams"))))
    part_of <- function(request, part) {
      rows <- ceiling(seq_along(request$streams) * workers / length(request$streams)) == part
      of_type <- function(own) {
        overlay(own, list(levels = own$levels[rows], trends = own$trends[rows, , drop = FALSE]))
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

anneal_task <- function(ask, task) run_queue(ask, task$requests, task$seed, 1, identity)

# That for the pattern at a `position` in a model, with a run for each row of the core's `draws`.
# `setting` is from `local_setting()`.
new_request <- function(setting, position, draws, steps) {
  model <- setting$model
  slots <- pattern_slots(model, position)
  places <- setting$prior$places$slots
  of_slot <- function(slot) {
    own <- places[[slot]]
    list(levels = draws[, own$level], trends = draws[, own$coordinates, drop = FALSE])
  }
  kernel <- places[[slots[1]]]$kernel[seq_len(setting$kernel_count)]
  list(
    index = position - 1, steps = steps, kernels = draws[, kernel, drop = FALSE],
    types = lapply(slots, of_slot)
  )
}

# For each pattern, the steps of both stages. The variance of a log weight falls as their inverse.
# `slack` multiplies the variances that are wanted.
tune_steps <- function(setting, values, slack) {
  rows <- rep(round(seq(1, nrow(values), length.out = tuning_draws)), each = 2)
  draws <- variable_draws(setting$prior, values[rows, , drop = FALSE])
  steps <- rep(list(c(1, 1)), length(setting$model$members))
  left <- seq_along(steps)
  while (length(left) > 0) {
    requests <- Map(new_request, list(setting), left, list(draws), steps[left])
    judged <- Map(judge_steps, setting$anneal(requests), steps[left], list(slack * stage_variances))
    steps[left] <- lapply(judged, `[[`, "steps")
    left <- left[!vapply(judged, `[[`, NA, "is_enough")]
  }
  steps
}

judge_steps <- function(outcomes, asked, wanted) {
  taken <- c(max(outcomes[, 3]), ceiling(stats::median(outcomes[, 4])))
  # A run that ends in an impossible order has no second stage.
  outcomes[!is.finite(outcomes[, 1]), 2] <- NA
  differences <- outcomes[c(TRUE, FALSE), 1:2] - outcomes[c(FALSE, TRUE), 1:2]
  differences[!is.finite(differences[, 1]), 1] <- 3
  excess <- colMeans(differences^2, na.rm = TRUE) / 2 / wanted
  excess[is.na(excess)] <- 1
  # From a long enough run the inverse can be trusted further.
  is_enough <- all(excess < ifelse(taken < 30, 1.4, 5) | taken >= most_steps | taken < asked)
  growth <- pmax(1, if (is_enough) excess else pmin(excess, 20))
  list(steps = pmin(most_steps, round(taken * growth)), is_enough = is_enough)
}
