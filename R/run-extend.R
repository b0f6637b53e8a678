# Running a fit's chains on from their last states, for more draws.
#
# A fit is a list with a matrix of draws for each chain. Its `details` hold all else, such as its
# `settings` and its `models`. For each chain of each model they have the last state, in `states`,
# and copies of some earlier states, in `snapshots`.

#' Run the chains of a fit further
#'
#' [matern3()] fits a model by running Markov chains, which produce random draws of the parameters
#' from their posterior distribution. `extend()` continues those chains from where they stopped, to
#' get more draws. The result is what one longer run would have given. That is so even if the fit
#' was saved with [saveRDS()] and read back in another R session.
#'
#' @param fit A fit from [matern3()].
#' @param iter A whole number of further iterations for each chain, or `NULL` to run until the
#'   chains have converged. They have converged when two things hold for every parameter, and for
#'   counts such as `n_thinned`. The chains agree with each other, which means that the statistic
#'   R-hat is at most 1.01. And the effective sample size, which is the number of independent draws
#'   that would be as informative, reaches the `ess` that was set in [matern3()].
#' @param ... Must be empty.
#' @param max_iter A whole number. When `iter` is `NULL`, each chain stops after this many further
#'   iterations, even if the chains have not converged.
#' @inheritParams matern3
#' @return A fit like `fit`, with the old draws followed by the new ones.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore(), iter = 50)
#' extend(fit, 150)
#' @export
extend <- function(fit, iter = NULL, ..., max_iter = 1e5,
                   cores = getOption("mc.cores", 1), progress = interactive()) {
  check_no_dots()
  details <- fit_details(fit)
  refuse_prior_only(
    details, "`extend()`", "For more draws from the prior, give `iter` to `update()`."
  )
  cores <- check_count(cores, "cores")
  report <- progress_reporter(check_flag(progress, "progress"))
  run <- resumed_run(fit, details)

  old <- details$settings
  done <- old$iter %||% (run$iteration - old$warmup)
  # The total of iterations after warm-up, with `x` more than are `done`.
  more <- function(x, name) done + check_count(x, name, limit = max_iterations - done)
  details$settings[c("iter", "max_iter")] <- if (is.null(iter)) {
    list(NULL, more(max_iter, "max_iter"))
  } else {
    list(more(iter, "iter"), old$max_iter)
  }
  details$arguments$iter <- details$settings$iter
  details$call <- as.call(utils::modifyList(as.list(details$call), details$settings["iter"]))
  finish_fit(run_chains(run, details, cores, report), details)
}

# The run from which `run_chains()` goes on: the `iteration` that was reached, the number of draws
# so far as `target`, those `earlier` draws, and each model's `chains`. A fit is refused if its
# draws no longer match its states.
resumed_run <- function(fit, details) {
  iterations <- unlist(lapply(details$states, lapply, `[[`, "iteration"))
  sound <- is.numeric(iterations) && length(iterations) == length(fit) * length(details$models) &&
    isTRUE(all(iterations == iterations[1])) &&
    isTRUE(draw_count_at(iterations[1], details$settings) == nrow(fit[[1]]))
  if (!sound) {
    abort("input", "The chains of `fit` have been cut or damaged. Extend the fit as it was made.")
  }
  resume <- function(state, snapshots) list(state = state, snapshots = snapshots)
  list(
    iteration = iterations[1], target = nrow(fit[[1]]),
    earlier = lapply(fit, function(chain) unclass(chain)[, , drop = FALSE]),
    chains = Map(function(...) Map(resume, ...), details$states, details$snapshots)
  )
}
