# The marginal likelihood of a fit, as the product over its independent models. compare-estimate.R
# estimates each factor.
#
# `run` has the settings of the estimate, from `local_marginal_run()`, and `name` is what messages
# call the fit. `details` is what a fit holds besides its draws, such as its patterns and models. A
# `model` holds the patterns that are fitted together, with their priors and intensities. The core
# is the Rust sampler.

#' The marginal likelihood of a fit
#'
#' The marginal likelihood is the probability density of the data under a model, averaged over the
#' prior of its parameters. The ratio of the marginal likelihoods of two models is their Bayes
#' factor, which [compare_models()] gives.
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points.
#'
#' The density is that of finding points at just the observed locations and nowhere else (the
#' Janossy density), in the data's units. For `n` completely random points (a Poisson process), with
#' `lambda` expected in each unit of area, it is `lambda^n * exp(-lambda * area)`. So a change of
#' unit adds the same constant to the logarithm under every model. With [multitype()] the density is
#' that of the points and their types. If you gave [matern3()] the birth `times`, it is that of the
#' points and their times, or the probability of the intervals in which they were born. Other marks
#' (measurements on the points, such as sizes) are taken as given.
#'
#' The marginal likelihood is found by importance sampling, which is a weighted average over random
#' draws. Parameters are drawn from a density that is fitted to the posterior draws, so the fit
#' should have converged. For each draw, a simulation (annealed importance sampling) averages over
#' the birth times and all else that was not observed.
#'
#' @section What is refused:
#' * A flat prior (see [priors]) is refused, because it does not integrate to 1, so the marginal
#'   likelihood would have an arbitrary factor.
#' * Repulsion that fades with age (`decay`) is refused, because the area that is free for new
#'   events then changes between births.
#' * The exact method of [sigmoid_gp()] is refused, because its intensity is known only at some
#'   locations. Use `method = "basis"`.
#' * A formula with [gp()] or `(1 | g)` is refused, because the random field and the random effects
#'   would have to be integrated out.
#' * Data with errors of recording ([imperfect()]) or with unknown types are refused, because the
#'   true points and types would have to be integrated out too.
#' * Patterns in more than three dimensions are refused.
#' * A fit with `prior_only = TRUE`, or with estimated parameters and under 40 draws in all, is
#'   refused, because the method learns from the posterior draws. For more draws, use [extend()].
#' * A fit is refused if more than 1 in 200 of its draws are so near the end of a parameter's range,
#'   such as 0, that the computer rounds them to it. Give that parameter's gamma or beta prior a
#'   larger shape.
#'
#' @param fit A fit from [matern3()].
#' @param ... Must be empty. The arguments after it need their full names.
#' @param seed A whole number, which leaves R's own generator alone; or `NULL` to take a seed from
#'   it.
#' @param se A positive number: the largest Monte Carlo error to accept, which is the standard error
#'   of the logarithm that comes from simulation. `NULL` means 0.1, or 0.5 if the data have 1,000
#'   points or more.
#' @param max_runs A whole number: the most runs to make, where a run simulates the likelihood at
#'   one draw of the parameters. A warning says if they are too few to reach `se`.
#'   `NULL` means `50 / se^2`, and at least 500. If `k` patterns were fitted separately, with
#'   `pooling = "none"`, each must be more precise, and may take `k` times this many runs.
#' @param cores A whole number of threads. If you have set a `future::plan()`, its workers share the
#'   runs. Neither choice changes the result.
#' @param progress `TRUE` or `FALSE`: whether a long calculation shows a progress bar.
#' @return A list with `log`, the natural logarithm, and `se`, its Monte Carlo standard error.
#' @references Neal, R. M. (2001). Annealed importance sampling. *Statistics and Computing*, 11,
#'   125--139.
#' @examples
#' X <- rMaternIII(100, 0.05)
#' marginal_likelihood(matern3(X, hardcore()))
#'
#' # The Poisson process with a gamma prior has a closed form.
#' marginal_likelihood(matern3(X, NULL, prior_gamma(1, 0.01)))$log
#' log(0.01) + lgamma(X$n + 1) - (X$n + 1) * log(1.01)
#' @export
marginal_likelihood <- function(fit, ..., seed = NULL, se = NULL, max_runs = NULL,
                                cores = getOption("mc.cores", 1), progress = interactive()) {
  check_no_dots()
  details <- fit_details(fit)
  check_has_marginal(fit, details, "fit")
  run <- local_marginal_run(details, seed, se, max_runs, cores, progress)
  fit_marginal(fit, details, run, "fit")
}

# An importance proposal cannot be fitted to fewer posterior draws than this.
fewest_draws <- 40

# Refuses a fit whose marginal likelihood is not defined or cannot be estimated.
check_has_marginal <- function(fit, details, name) {
  refuse_prior_only(details, paste0("The marginal likelihood of `", name, "`"))
  refuse_improper(details, "A marginal likelihood", name)
  decays <- function(x) x$name == "decay" && !identical(x$prior$values, 0)
  obstacles <- unlist(lapply(fit_intensities(details), marginal_obstacle))
  reason <- if (any(vapply(fit_parameters(details), decays, NA))) {
    "decay, with which the free area changes between births. Use `decay = 0`"
  } else if (length(obstacles) > 0) {
    obstacles[1]
  } else if (has_groups(details$models[[1]]$table)) {
    paste(
      "`(1 | g)`, whose deviations in a kernel the estimator cannot integrate out. To judge a",
      "term, look at its interval, or at how far the group's standard deviation is from zero"
    )
  } else if (lacks_types(details)) {
    "unknown types that the estimator cannot sum out. Use `predictive_check()`"
  } else if (is_imperfect(details$models[[1]])) {
    "an imperfect record, whose true points it cannot integrate out. Use `predictive_check()`"
  } else if (dimension(details$patterns[[1]]$window) > 3) {
    "more than 3 dimensions. Use `predictive_check()`"
  }
  if (!is.null(reason)) {
    abort("model", "There is no marginal likelihood for `", name, "`, which has ", reason, ".")
  }
  count <- length(fit) * nrow(fit[[1]])
  if (count < fewest_draws && length(coef(fit)) > 0) {
    abort(
      "input", "`", name, "` has ", counted(count, "draw"), ", and a marginal likelihood needs at ",
      "least ", fewest_draws, ". Run on with `extend()`."
    )
  }
}

# Checks the arguments of `marginal_likelihood()`, and returns them as a list. Its function
# `show(status, fraction)` updates a progress bar, which lasts until the calling function ends.
local_marginal_run <- function(details, seed, se, max_runs, cores, progress,
                               envir = parent.frame()) {
  points <- sum(vapply(details$patterns, `[[`, 0, "n"))
  se <- check_positive(se %||% if (points < 1000) 0.1 else 0.5, "se")
  max_runs <- check_count(max_runs %||% max(500, ceiling(50 / se^2)), "max_runs", min = 2)
  list(
    se = se, max_runs = max_runs, cores = check_count(cores, "cores"),
    show = progress_reporter(check_flag(progress, "progress"), envir), seed = check_seed(seed)
  )
}

# A fit's `log` marginal likelihood, with its `se`.
fit_marginal <- function(fit, details, run, name) {
  of_model <- function(model) {
    list(model = model, patterns = details$patterns, draws = core_draws(fit, details, model))
  }
  sum_marginals(lapply(details$models, of_model), run, name)
}

# The sum of the log marginal likelihoods of independent `parts`, with its error. Each part has a
# `model`, its `patterns`, and its `draws` in the core's units, in which the mean spacing of the
# points is 1.
sum_marginals <- function(parts, run, name) {
  # `report()` notes the piece of work that is starting: the fraction of the progress bar that comes
  # `before` it, and the `fraction` that it takes. `tick()` is told how much of that piece is done.
  stage <- NULL
  run$report <- function(status, before, fraction) {
    stage <<- list(status = paste0("`", name, "`: ", status), before = before, fraction = fraction)
  }
  run$tick <- function(done) run$show(stage$status, stage$before + done * stage$fraction)
  # Each part has its own seed, and an equal part of the variance that is allowed.
  of_part <- function(part, k) {
    run$seed <- (run$seed + 2^40 * (k - 1)) %% 2^53
    limits <- list(se = run$se / sqrt(length(parts)), max_runs = run$max_runs * length(parts))
    do.call(estimate_marginal, c(part, list(run = run), limits))
  }
  estimates <- with_seed(run$seed, Map(of_part, parts, seq_along(parts)))
  field <- function(name) unlist(lapply(estimates, `[[`, name))
  total <- list(log = sum(field("log")), se = sqrt(sum(field("se")^2)))
  # `effective` is the effective sample size of a part's importance weights.
  are_few <- min(field("effective")) < fewest_effective
  if (total$se >= run$se || are_few) {
    warn(
      "convergence", "The marginal likelihood of `", name, "` is not settled within `max_runs` = ",
      format_count(run$max_runs), ": its error is ", format_number(total$se, 2),
      if (are_few) " or more, for a few runs carry all the weight",
      ". Raise `max_runs`, or give it more draws to learn from with `extend()`."
    )
  }
  total
}
