#' Summarise a fit
#'
#' Both methods show the model, the priors, the posterior of each parameter in the
#' units of the data, and whether the chains have converged. `summary()` adds the
#' standard deviation and the median, and returns the figures.
#'
#' @param object,x A fit from [matern3()], or for the last method its summary.
#' @param level A number between 0 and 1: the probability of the central intervals.
#' @param digits A whole number: the fewest significant digits to show. A parameter
#'   gets more if its interval is too narrow to see otherwise.
#' @param ... Ignored.
#' @return `summary()` returns a list of class `summary.matern3`, in which these
#'   elements are for use:
#'
#'   * `estimates`: a data frame with a row for each column of the fit, and the
#'     columns `parameter`, `mean`, `sd`, `lower`, `median`, `upper`, `rhat`,
#'     `ess_bulk`, `ess_tail` and `unit`. A diagnostic is `NA` if the draws are too
#'     few or do not vary.
#'   * `priors`: the result of [prior_summary()].
#'   * `converged`: `TRUE` or `FALSE`.
#'   * `band`: with an open edge, the width of the band; one for each unpooled pattern.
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
  quantiles <- apply(draws, 2, stats::quantile, c(1 - level, 1, 1 + level) / 2, names = FALSE)
  diagnostics <- diagnose(object)
  estimates <- data.frame(
    parameter = colnames(draws), mean = colMeans(draws), sd = apply(draws, 2, stats::sd),
    lower = quantiles[1, ], median = quantiles[2, ], upper = quantiles[3, ], diagnostics,
    unit = column_units(details, colnames(draws))
  )
  faults <- convergence_faults(diagnostics, details$settings$ess)
  structure(
    list(
      estimates = estimates, priors = prior_summary(object), converged = is.null(faults),
      level = level, heading = heading_lines(details),
      band = unlist(lapply(details$models, function(model) model$band$width)),
      notes = c(
        chains_line(object, details$settings), verdict(faults), repulsion_note(object),
        edge_note(object, details)
      )
    ),
    class = "summary.matern3"
  )
}

#' @rdname summary.matern3
#' @export
print.matern3 <- function(x, digits = 3, ...) {
  write_summary(summary(x), c("mean", "lower", "upper"), digits)
  invisible(x)
}

#' @rdname summary.matern3
#' @export
print.summary.matern3 <- function(x, digits = 3, ...) {
  write_summary(x, c("mean", "sd", "lower", "median", "upper"), digits)
  invisible(x)
}

write_summary <- function(summary, columns, digits) {
  table <- estimate_lines(summary, columns, check_count(digits, "digits", limit = 15))
  writeLines(c(summary$heading, "", format(summary$priors), "", table, "", strwrap(summary$notes)))
}

estimate_lines <- function(summary, columns, digits) {
  estimates <- summary$estimates
  # Enough digits to show two of the standard deviation.
  needed <- floor(log10(abs(estimates$mean))) - floor(log10(estimates$sd)) + 2
  needed <- pmin(pmax(digits, ifelse(is.finite(needed), needed, 0)), 15)
  cells <- lapply(estimates[columns], function(x) unlist(Map(format_number, x, needed)))
  if ("sd" %in% columns) cells$sd <- format_number(estimates$sd, digits - (digits > 1))
  percents <- paste0(interval_percents(summary$level), "%")
  names(cells)[match(c("lower", "upper"), columns)] <- percents
  cells$`R-hat` <- sprintf("%.3f", estimates$rhat)
  cells$ESS <- sprintf("%.0f", pmin(estimates$ess_bulk, estimates$ess_tail, na.rm = TRUE))

  align <- function(cells, name) format(c(name, cells), justify = "right")
  aligned <- unname(Map(align, cells, names(cells)))
  rows <- c(list(format(c("", estimates$parameter))), aligned, list(c("unit", estimates$unit)))
  trimws(do.call(paste, c(rows, sep = "  ")), "right")
}

interval_percents <- function(level) format_number(100 * c(1 - level, 1 + level) / 2, 7)

heading_lines <- function(details) {
  describe_site <- function(site) {
    c(
      data_line(site$X),
      if (!is.null(site$intensity$label)) paste("Intensity:", site$intensity$label)
    )
  }
  model <- details$models[[1]]
  births <- paste("Births observed from", paste(format_number(model$period, 7), collapse = " to "))
  title <- c(
    model_title(model$repulsion), if (!is.null(model$period)) births,
    if (is_train(model)) "A train: each event is born at its own position", edge_line(details)
  )
  sites <- lapply(fit_sites(details), describe_site)
  if (!details$several) {
    return(c(title, sites[[1]]))
  }
  pooling <- c(
    shared = "which share their repulsion", hierarchical = "with related radii",
    none = "which share nothing"
  )
  number <- function(lines, k) {
    label <- names(details$patterns)[k]
    c(
      paste0("  [", k, "] ", if (isTRUE(nzchar(label))) paste0(label, ": "), lines[1]),
      paste("     ", lines[-1], recycle0 = TRUE)
    )
  }
  lines <- unlist(Map(number, sites, seq_along(sites)), use.names = FALSE)
  c(title, paste0(counted(length(sites), "pattern"), ", ", pooling[[details$pooling]]), lines)
}

data_line <- function(X) {
  window <- X$window
  shapes <- c(
    rectangle = "a rectangle of", polygonal = "a polygon within", mask = "a mask within",
    box = if (dimension(window) == 1) "an interval of length" else "a box of"
  )
  sides <- paste(format_number(frame_sides(window), 4), collapse = " x ")
  paste0(
    counted(X$n, "point"), " in ", shapes[[window$type]], " ", sides,
    if (length_unit(X) != "units") paste0(" (", length_unit(X), ")")
  )
}

chains_line <- function(fit, settings) {
  paste0(
    counted(length(fit), "chain"), " of ", counted(nrow(fit[[1]]), "draw"),
    if (settings$thin > 1) paste(", thinned by", format_count(settings$thin)),
    ", after ", counted(settings$warmup, "warm-up iteration"), "."
  )
}

verdict <- function(faults) {
  if (is.null(faults)) {
    "Converged. ESS is the lesser of the bulk and tail effective sizes."
  } else {
    paste0("Not converged: ", list_faults(faults), ". Run on with `extend()`.")
  }
}
