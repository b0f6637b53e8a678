# Printing, plotting and tabulating the result of `predictive_check()`.
#
# A check's `patterns` has an element, or part, for each summary of each pattern. A part has the
# `observed` values, the `simulated` ones with a column for each simulation, and a `p_value`.

#' Plot, print and tabulate a predictive check
#'
#' The plot shows the summary of the data against the mean of the simulations, a band that shows how
#' far the simulations vary, and what a Poisson process would give. A summary that is one number is
#' shown against a histogram of the simulations, as is each element of a named vector. Several fits
#' of a pattern share their axes.
#'
#' The band is the global envelope of the extreme rank length test, which looks at all distances at
#' once. The data leave it somewhere if and only if the p-value is at most `1 - level`, and the plot
#' marks where. So at the level 0.95, a check needs 19 simulations before the data can leave at all.
#' Such a band is rough unless there are a few hundred.
#'
#' The Poisson curve is spatstat's theoretical one for independent points. On a line and beyond
#' three dimensions it is the mean over patterns of as many uniform points. A function of your own
#' has one only if it returns an `fv` (spatstat's class for a function of distance) with the column
#' `theo`.
#'
#' @param x The result of [predictive_check()].
#' @param ... For `plot()`, graphical parameters, as in [plot.matern3()]. `col` is the
#'   colour of the band, and `lwd` and `lty` are for the data. Otherwise ignored.
#' @param level A number between 0 and 1: the probability of the band.
#' @param together `TRUE` or `FALSE`, for several patterns or summaries. With `FALSE`, each
#'   has the band of its own p-value. With `TRUE`, all have the band of their joint p-value.
#' @param row.names,optional Ignored.
#' @return `plot()` and `print()` return `x`, invisibly. `as.data.frame()` gives a row for each
#'   distance of each pattern, with the columns:
#'
#'   * `fit`, for a list of fits; `pattern`; and `statistic`, the name of the summary, or of
#'     the element of a named vector;
#'   * `r`, which is `NA` if the summary is not a function of distance;
#'   * `observed`, the `mean` of the simulations, and `poisson`;
#'   * `lower` and `upper`, the edges of the band, and whether the data are `outside` it;
#'   * `p_value`, which goes with the band.
#' @examples
#' X <- rMaternIII(150, probabilistic(0.1, 0.8))
#' check <- predictive_check(matern3(X, hardcore()), nsim = 39)
#' plot(check, level = 0.9)
#' head(as.data.frame(check))
#' @export
plot.matern3_check <- function(x, ..., level = 0.95, together = FALSE) {
  plot_checks(list(x), NULL, level, together, list(...))
  invisible(x)
}

#' @rdname plot.matern3_check
#' @export
plot.matern3_checks <- function(x, ..., level = 0.95, together = FALSE) {
  plot_checks(unclass(x), names(x), level, together, list(...))
  invisible(x)
}

# nolint start: object_name_linter.

#' @rdname plot.matern3_check
#' @export
as.data.frame.matern3_check <- function(x, row.names = NULL, optional = FALSE, ...,
                                        level = 0.95, together = FALSE) {
  stack_frames(check_frames(x, level, together))
}

#' @rdname plot.matern3_check
#' @export
as.data.frame.matern3_checks <- function(x, row.names = NULL, optional = FALSE, ...,
                                         level = 0.95, together = FALSE) {
  of_fit <- function(check, fit) {
    data.frame(fit = fit, as.data.frame(check, level = level, together = together))
  }
  stack_frames(Map(of_fit, x, names(x)))
}

# nolint end

stack_frames <- function(frames) do.call(rbind, c(unname(frames), make.row.names = FALSE))

# A data frame for each element of a check's `patterns`.
check_frames <- function(check, level, together) {
  level <- check_level(level)
  patterns <- check$patterns
  bands <- if (check_flag(together, "together")) {
    rows <- rep(seq_along(patterns), lengths(lapply(patterns, `[[`, "observed")))
    split(global_band(stack_curves(patterns), level), rows)
  } else {
    lapply(patterns, function(pattern) global_band(stack_curves(list(pattern)), level))
  }
  as_rows <- function(pattern, band, name) {
    finite <- replace(pattern$simulated, !is.finite(pattern$simulated), NA)
    data.frame(
      pattern = pattern[["pattern"]] %||% name,
      statistic = pattern[["names"]] %||% pattern$label %||% check$label,
      r = pattern[["r"]] %||% NA_real_, observed = pattern$observed,
      mean = rowMeans(finite, na.rm = TRUE),
      poisson = pattern$poisson %||% NA_real_, band,
      p_value = if (together) check$p_value else pattern$p_value, row.names = NULL
    )
  }
  Map(as_rows, patterns, bands, part_labels(check))
}

#' @export
`$.matern3_checks` <- function(x, name) {
  if (name == "p_value") vapply(x, `[[`, 0, "p_value") else x[[name, exact = TRUE]]
}

#' @rdname plot.matern3_check
#' @export
print.matern3_check <- function(x, ...) {
  by_pattern <- if (has_parts(x)) vapply(x$patterns, `[[`, 0, "p_value")
  if (!is.null(by_pattern)) names(by_pattern) <- part_labels(x)
  together <- stats::setNames(x$p_value, if (is.null(by_pattern)) "p-value" else "together")
  write_check(list(x), c(together, by_pattern))
  invisible(x)
}

#' @rdname plot.matern3_check
#' @export
print.matern3_checks <- function(x, ...) {
  write_check(x, x$p_value)
  invisible(x)
}

part_labels <- function(check) distinct_labels(labels_of(check$patterns, "Pattern"))

has_parts <- function(check) length(check$patterns) + length(check$left_out) > 1

write_check <- function(checks, p_values) {
  nsim <- ncol(checks[[1]]$patterns[[1]]$simulated)
  labels <- enumerate(unique(vapply(checks, `[[`, "", "label")))
  left_out <- unique(unlist(lapply(checks, `[[`, "left_out")))
  cells <- paste0("  ", format(paste0(names(p_values), ":")), " ", format_number(p_values, 2))
  writeLines(c(
    paste0("Predictive check of ", labels, ", against ", counted(nsim, "simulation")),
    paste0("Global extreme rank length test", if (length(p_values) > 1) ", p-values"),
    if (length(cells) > 13) c(cells[1], fill_lines(cells[-1])) else cells,
    if (length(left_out) > 0) left_out_lines(left_out)
  ))
}

# The name of a pair of types contains a comma, so such names are printed in columns.
left_out_lines <- function(names) {
  title <- "Left out, with no value:"
  if (any(grepl(",", names, fixed = TRUE))) {
    c(title, fill_lines(paste0("  ", names, "  ")))
  } else {
    strwrap(paste(title, enumerate(names)))
  }
}

# Joins cells of text into lines, with as many on each line as fit the console.
fill_lines <- function(cells) {
  cells <- format(cells)
  across <- max(1, getOption("width") %/% nchar(cells[1], "width"))
  lines <- split(cells, (seq_along(cells) - 1) %/% across)
  trimws(vapply(lines, paste, "", collapse = ""), "right")
}
