# Running a fit's chains on from their last states, for more draws.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. A snapshot is a
# chain's state at one of its draws, with the latent variables.

#' Run the chains of a fit further
#'
#' `extend()` continues the same Markov chains from where they stopped. The result is what one
#' longer run would have given, also after [saveRDS()] and in another session.
#'
#' @param fit A fit from [matern3()].
#' @param iter A whole number of further iterations for each chain, or `NULL` to run
#'   until converged. The chains have converged when they agree with each other (R-hat is at most
#'   1.01) and every effective sample size reaches the `ess` that was set in [matern3()].
#' @param ... Must be empty.
#' @param max_iter A whole number: the most further iterations when `iter` is `NULL`.
#' @inheritParams matern3
#' @return A fit with the old draws and the new.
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
