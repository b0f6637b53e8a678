# The summary of a fit, and the printing of a fit or its summary.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `columns` is a
# data frame with a row that describes each column of the fit. `problems` has a phrase for each
# column that has not converged, or is NULL. `brief` is true for `print()` of a fit, and false for
# the print of its summary.
#
# A summary has the element `study` if its print may be cut to one screen. That is always done if
# the fit `is_large`, with many types or many patterns in a design. Any other fit with contrasts or
# groups is cut only if its full print is too long.

#' Summarise a fit
#'
#' `print()` and `summary()` both show the model, the priors, the posterior of each parameter with
#' its unit, and whether the chains have converged. `summary()` adds each posterior standard
#' deviation, lists the random effects of any groups `(1 | g)`, and returns the figures.
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points. `lambda` is the
#' *primary intensity*, the density of events before any deletion. A survivor deletes within
#' `radius` with probability `prob`, and `n_thinned` counts the deleted events.
#'
#' `R-hat` compares the chains, and is near 1 if they agree. `ESS`, the effective sample size, is
#' the number of independent draws that would be as informative as the chains. It is found for the
#' centre of the posterior (`ess_bulk`) and for its tails (`ess_tail`), and the lesser is printed.
#'
#' @section Several patterns:
#' The shared parameters come first. A pattern's parameters are shown under its name, as in
#' `lambda[plotA]`, although the column is still `lambda[1]`. If the patterns have more than 12 such
#' parameters in all, each pattern gets one row of medians and intervals. `print()` shows up to 40
#' patterns, and the intervals that fit the console; `summary()` shows all.
#'
#' @section Whole studies:
#' `print()` is cut to one screen in three cases. The first is a fit with five or more types. The
#' second is a fit of ten or more patterns that has design variables in a formula (these describe
#' whole patterns, as a treatment does), groups, [gp()], [imperfect()] or unknown types; the last
#' three count only if the patterns are pooled. The third is a fit with contrasts or groups that
#' would take more than 30 lines. The short print leads with the contrasts. Then come the standard
#' deviations of the groups and the other parameters, with one row for those of many types or
#' patterns, and the start of any notes. `summary()` prints everything.
#'
#' A contrast is a ratio of the primary intensity, of the radius or of the odds of `prob`, for each
#' design variable in the formula of that part of the model. A factor has one for each two of its
#' levels (categories), the later over the earlier; beyond 20 levels, only for each level over the
#' first. A numeric variable has one for a rise of one unit from its mean. Any variable that
#' interacts with it is averaged over its levels with equal weights, or is at its mean if it is
#' numeric with more than two values. So the ratios are those of [emmeans][matern3-emmeans] with
#' `revpairwise`, though the intervals here leave equal probability on each side. Of more than nine
#' contrasts, `print()` shows six, chosen by how sure their direction is. Where a contrast is
#' repeated for several types or pairs of types, every contrast gets its surest row before any gets
#' a second. The intervals are not adjusted for that choice.
#'
#' @section Several modes:
#' A note says when a posterior has several modes, as a radius often has. They are the peaks of a
#' smoothed histogram of the draws. Its bandwidth is a quarter of their standard deviation, or of
#' their interquartile range divided by 1.34 if that is less. Each mode must hold 5% of the draws,
#' and the trough between two must be lower than both by a fifth and by three Monte Carlo errors
#' (the standard errors that come from having finitely many draws). A column with an effective
#' sample size below 100 is not examined, and a short run can miss a mode.
#'
#' @param object,x A fit from [matern3()], or its summary.
#' @param level A number between 0 and 1: the probability of the central intervals.
#' @param digits A whole number: the number of significant digits of an estimate. A parameter gets
#'   more if its interval is too narrow to see otherwise. A posterior standard deviation gets one
#'   fewer than `digits`, but at least one.
#' @param row.names,optional,... Ignored.
#' @return `summary()` returns a list of class `summary.matern3`, in which these
#'   elements are for use:
#'
#'   * `estimates`: a data frame with a row for each column of the fit, and the
#'     columns `parameter`, `mean`, `sd`, `lower`, `median`, `upper`, `rhat`,
#'     `ess_bulk`, `ess_tail` and `unit`. A diagnostic is `NA` if the draws are too
#'     few or do not vary. `as.data.frame()` gives this data frame with two more columns:
#'     the plain `name` of each parameter, and its `pattern`, or `NA` if it is shared.
#'   * `contrasts`: `NULL`, or a data frame with a row for each contrast of the design. It has the
#'     `part` (`"intensity"`, `"radius"` or `"prob"`); the `key`, which names any type or pair of
#'     types; the `variable` and the `contrast`; the `lower`, `median` and `upper` ratio; and
#'     `above_one`, the probability that the ratio exceeds 1.
#'   * `half_distance`: with `shape = "estimated"` in the [repulsion], a data frame like `estimates`
#'     for the distance at which the probability of deletion falls to 0.5 (not to half of `prob`).
#'     It is printed in place of the knots, which are the parameters of that shape.
#'   * `modes`: a data frame with a row for each mode of each column that has several,
#'     and the columns `parameter`, `mode` and `probability`.
#'   * `priors`: the result of [prior_summary()].
#'   * `converged`: `TRUE` or `FALSE`.
#'   * `band`: with `edge = "open"`, the width of the strip outside the window in which unseen
#'     points are modelled. With `pooling = "none"`, each pattern has its own width.
#'
#'   `print()` returns its argument, invisibly.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore())
#' summary(fit, level = 0.9)
#' summary(fit)$estimates
#' @export
summary.matern3 <- function(object, level = 0.95, ...) {
  details <- fit_details(object, "object")
  level <- check_level(level)
  draws <- pooled_draws(object)
  diagnostics <- diagnose(object)
  columns <- describe_columns(details, colnames(draws))
  estimates <- estimate_frame(draws, diagnostics, columns, level)
  halves <- half_distance_columns(object, details)
  problems <- convergence_problems(diagnostics, details$settings$ess)
  # The knots of an estimated shape are not printed, so an NA keeps them from being searched for
  # modes.
  modes <- posterior_modes(draws, replace(estimates$ess_bulk, is_knot(columns$role), NA))
  points <- vapply(details$patterns, `[[`, 0, "n", USE.NAMES = FALSE)
  contrasts <- design_contrasts(object, details, level)
  notes <- summary_notes(object, details, modes)
  is_large <- is_study(details, columns, contrasts$rows)
  study <- if (is_large || has_study_design(columns, contrasts$rows)) {
    list(
      heading = study_heading(details), replaced = contrasts$replaces, notes = notes,
      convergence = study_convergence(object, diagnostics, problems, details),
      has_types = type_count(details$models[[1]]) > 1, is_large = is_large
    )
  }
  structure(
    list(
      estimates = estimates, priors = prior_summary(object), converged = is.null(problems),
      level = level, heading = heading_lines(details), modes = modes, columns = columns,
      patterns = data.frame(label = pattern_labels(details), points = points),
      band = unlist(lapply(details$models, function(model) model$band$width)),
      notes = c(convergence_notes(object, details, problems), notes), half_columns = halves$columns,
      half_distance = if (!is.null(halves)) {
        estimate_frame(pooled_draws(halves$draws), diagnose(halves$draws), halves$columns, level)
      },
      contrasts = contrasts$rows, study = study
    ),
    class = "summary.matern3"
  )
}

# The data frame `estimates`, from a matrix of `draws` and a matrix with each column's R-hat and
# effective sample sizes.
estimate_frame <- function(draws, diagnostics, columns, level) {
  describe_column <- function(k) {
    values <- draws[, k]
    c(draw_quantiles(values, c(1 - level, 1, 1 + level) / 2), stats::sd(values))
  }
  figures <- vapply(seq_len(ncol(draws)), describe_column, numeric(4))
  data.frame(
    parameter = colnames(draws), mean = colMeans(draws), sd = figures[4, ],
    lower = figures[1, ], median = figures[2, ], upper = figures[3, ], diagnostics,
    unit = bare_unit(columns$unit)
  )
}

#' @rdname summary.matern3
#' @export
print.matern3 <- function(x, digits = 3, ...) {
  write_summary(summary(x), digits, brief = TRUE)
  invisible(x)
}

#' @rdname summary.matern3
#' @export
print.summary.matern3 <- function(x, digits = 3, ...) {
  write_summary(x, digits, brief = FALSE)
  invisible(x)
}

#' @rdname summary.matern3
#' @export
as.data.frame.summary.matern3 <- function(x, row.names = NULL, # nolint: object_name_linter.
                                          optional = FALSE, ...) {
  pattern <- x$patterns$label[x$columns$pattern]
  data.frame(x$estimates, name = x$columns$name, pattern = pattern, row.names = NULL)
}

# Prints a summary in full, or the short lines of a study.
write_summary <- function(summary, digits, brief) {
  digits <- check_count(digits, "digits", limit = 15)
  may_shorten <- brief && !is.null(summary$study)
  lines <- if (!may_shorten || !summary$study$is_large) full_lines(summary, digits, brief)
  is_shortened <- may_shorten && (is.null(lines) || length(lines) > most_screen_lines)
  writeLines(if (is_shortened) study_lines(summary, digits) else lines)
}

full_lines <- function(summary, digits, brief) {
  estimates <- all_estimate_lines(summary, digits, brief)
  if (brief) estimates <- c(estimates, deviations_line(summary$columns))
  if (!is.null(summary$contrasts)) {
    estimates <- c(contrast_lines(summary$contrasts, summary$level, digits, brief), "", estimates)
  }
  priors <- brief_prior_lines(summary$priors)
  c(summary$heading, "", "Priors", priors, "", estimates, "", wrap_notes(summary$notes))
}

# Wraps notes to the console. Lines are not broken within backticks, so that a call can be copied,
# or within a group's term.
wrap_notes <- function(notes, ...) {
  code <- gregexpr("`[^`]*`|\\(1 \\| [^()]*\\)", notes)
  regmatches(notes, code) <- lapply(regmatches(notes, code), chartr, old = " ", new = "\001")
  chartr("\001", " ", strwrap(notes, ...))
}

convergence_notes <- function(fit, details, problems) {
  if (!is_prior_only(details)) {
    c(chains_line(fit, details$settings), convergence_verdict(problems, details))
  }
}

# The paragraphs that follow the estimates, other than those on convergence.
summary_notes <- function(fit, details, modes) {
  if (is_prior_only(details)) {
    draws <- counted(length(fit) * nrow(fit[[1]]), "independent draw")
    return(paste(draws, "from the prior. The points bear only on the scale of the default priors."))
  }
  c(
    shape_note(details), modes_note(modes, column_labels(details)), repulsion_note(fit),
    edge_note(fit, details), uninformed_note(fit, details), mostly_spurious_note(fit, details)
  )
}

# Explains `half_distance`, if a kernel's fall with distance was estimated. A core is a distance
# within which deletion is certain. In the note, "a half" is the probability 0.5.
shape_note <- function(details) {
  if (has_estimated_shape(details)) {
    paste(
      if (has_any_core(details)) "Beyond the core, deletion" else "Deletion",
      "falls from `prob` to 0.5 at `half_distance`, and ends at `radius`.",
      "See the curve with `plot(fit, \"kernel\")`."
    )
  }
}

chains_line <- function(fit, settings) {
  paste0(
    counted(length(fit), "chain"), " of ", counted(nrow(fit[[1]]), "draw"),
    if (settings$thin > 1) paste(", thinned by", format_count(settings$thin)),
    ", after ", counted(settings$warmup, "warm-up iteration"), "."
  )
}

convergence_verdict <- function(problems, details) {
  if (is.null(problems)) {
    "Converged. ESS is the lesser of the bulk and tail effective sizes."
  } else {
    paste0("Not converged: ", list_problems(problems, details), ". Run on with `extend()`.")
  }
}
