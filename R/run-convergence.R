# Whether the chains have converged, and what to say if not.
#
# A column is the draws of one parameter. `diagnostics` is the result of `diagnose()`, and the
# argument `ess` is the effective sample size that is wanted. `details` is what a fit holds besides
# its draws, such as its `settings` and models.

max_rhat <- 1.01

# The R-hat and the bulk and tail effective sample sizes, with a row for each column of the draws.
# `chains` is a list with a matrix for each chain.
diagnose <- function(chains, cores = 1) {
  names <- colnames(chains[[1]])
  of_column <- function(k) unlist(lapply(chains, .subset, TRUE, k), use.names = FALSE)
  columns <- lapply(seq_along(names), of_column)
  request <- list(columns = columns, length = nrow(chains[[1]]), cores = cores)
  values <- rust(wrap__rs_diagnose, request)
  values[is.nan(values)] <- NA
  matrix(values, ncol = 3, byrow = TRUE, dimnames = list(names, c("rhat", "ess_bulk", "ess_tail")))
}

# A phrase for each column that has not converged, or NULL if all have.
convergence_problems <- function(diagnostics, ess) {
  problem <- function(name, index) {
    row <- diagnostics[index, ]
    # A count of latent points, such as `n_thinned`, may hardly ever leave one value. It then has no
    # diagnostics, and needs none.
    if (anyNA(row) && !is_count(name)) {
      "has too few distinct draws to judge"
    } else if (isTRUE(row[["rhat"]] > max_rhat)) {
      sprintf("has R-hat %.3f, above %.2f", row[["rhat"]], max_rhat)
    } else if (any(row[-1] < ess, na.rm = TRUE)) {
      lowest <- floor(min(row[-1], na.rm = TRUE))
      paste0("has an effective sample size of ", format_count(lowest), ", below ", format(ess))
    }
  }
  problems <- unlist(Map(problem, rownames(diagnostics), seq_len(nrow(diagnostics))))
  if (!is.null(problems)) paste(backticks(names(problems)), problems)
}

# For each column, how many times as long a run it needs, and at least 1. Both 1 / ESS and
# R-hat - 1 fall in proportion to the length.
column_shortfalls <- function(diagnostics, ess) {
  by_ess <- ess / pmin(diagnostics[, "ess_bulk"], diagnostics[, "ess_tail"], na.rm = TRUE)
  pmax(by_ess, rhat_shortfall(diagnostics[, "rhat"]), 1, na.rm = TRUE)
}

rhat_shortfall <- function(rhat) (rhat - 1) / (max_rhat - 1)

# A phrase for the progress bar: the label of the parameter in one `row` of some diagnostics, with
# whichever diagnostic is furthest from its goal.
slowest_phrase <- function(diagnostics, row, details) {
  goal <- details$settings$ess
  rhat <- diagnostics[row, "rhat"]
  ess <- min(diagnostics[row, -1], Inf, na.rm = TRUE)
  problem <- if (isTRUE(rhat_shortfall(rhat) > goal / ess)) {
    sprintf("R-hat %.3f", rhat)
  } else {
    sprintf("ESS %.0f of %s", floor(ess), format(goal))
  }
  paste0(column_labels(details)[[rownames(diagnostics)[row]]], " (", problem, ")")
}

# The factor by which to lengthen the run before the next check: 1.2 times the worst shortfall, but
# at most 3. The run thus grows by a fifth or more, so all its checks together cost at most six
# times the last.
growth_needed <- function(diagnostics, ess) min(3, 1.2 * max(column_shortfalls(diagnostics, ess)))

# Joins the first few `problems` from `convergence_problems()` into a phrase. Each problem starts
# with the name of its column, which is replaced by the label that printed summaries use.
list_problems <- function(problems, details) {
  labels <- column_labels(details)
  # If the shape of a kernel is estimated, it has a parameter at each of several knots. They all get
  # the label "shape", so that they are reported once.
  knots <- is_knot(label_frame(details)$role)
  labels[knots] <- sub("^knot[0-9]", "shape", labels[knots])
  # A problem's own words have no backtick, so the last backtick ends the column's name.
  columns <- sub("^`(.*)` has [^`]*$", "\\1", problems)
  problems <- paste0(backticks(labels[columns]), substring(problems, nchar(columns) + 3))
  problems <- problems[!duplicated(sub("` has .*", "", problems))]
  more <- if (length(problems) > 4) paste("and so for", length(problems) - 3, "more")
  paste(c(utils::head(problems, if (is.null(more)) 4 else 3), more), collapse = "; ")
}

# Warns that a run stopped before it converged. The remedy depends on whether memory or `max_iter`
# stopped it, on whether an intensity is an exact Gaussian process, and on whether the user chose
# the sampler.
warn_unconverged <- function(problems, details) {
  settings <- details$settings
  # The most draws of a chain that the limit on memory allows.
  most_draws <- check_run_size(details)
  is_full <- most_draws < settings$max_iter %/% settings$thin
  bound <- if (is_full) {
    paste("the limit on memory, which allows each chain", counted(most_draws, "draw"))
  } else {
    paste("`max_iter` =", format_count(settings$max_iter), "iterations")
  }
  remedy <- if (is_full) {
    "Fit again with a higher `thin`."
  } else if (any(vapply(fit_intensities(details), `[[`, "", "type") == "exact")) {
    "Run on with `extend()`, or use `method = \"basis\"`."
  } else if (settings$sampler == "auto") {
    "Run on with `extend()`, or give that parameter a tighter prior."
  } else {
    "Run on with `extend()`, or use `sampler = \"auto\"`."
  }
  warn(
    "convergence", "The chains have not converged within ", bound, ": ",
    list_problems(problems, details), ". ", remedy, " See \"Convergence\" in `?matern3`."
  )
}
