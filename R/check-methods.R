# Printing, plotting and tabulating the result of `predictive_check()`.
#
# A check's `patterns` has an element, called a part, for each summary of each pattern. A part has
# the `observed` values, the `simulated` ones with a column for each simulation, and a `p_value`.
# Where they apply, it has the distances `r`, the `poisson` values, the `names` of a vector's
# elements, and the name of its own `pattern` and the `label` of its own summary. The check also has
# the `p_value` of all its parts together, the `label` of its summary, and in `left_out` the names
# of any parts that had no value. The class `matern3_checks` is a named list of checks, one for each
# of several fits.

#' Plot, print and tabulate a predictive check
#'
#' [predictive_check()] compares a summary of the data, which is usually a function of distance,
#' with the same summary of patterns simulated from the fit. The plot shows the summary of the data,
#' the mean of the simulations, and a shaded band that shows how far the simulations vary. It also
#' shows what a Poisson process would give, which is a completely random pattern. If the summary is
#' a single number, the data are shown against a histogram of the simulations. A named vector has
#' such a histogram for each element. Several fits to the same pattern get a panel each, with the
#' same limits on their axes. Histograms share only the horizontal axis.
#'
#' The band is a *global envelope*: it allows for the fact that you look at all distances at once.
#' It comes from the extreme rank length test, which also gives the check its p-value. The data
#' leave the band somewhere if and only if the p-value is at most `1 - level`, and dots mark where
#' they do. So at the level 0.95, a check needs at least 19 simulations before the data can leave
#' the band at all. The band is rough unless there are a few hundred.
#'
#' The Poisson curve is the theoretical one that spatstat gives. On a line and in more than three
#' dimensions, it is instead the mean over completely random patterns with as many points as the
#' data. A summary function of your own gets a Poisson curve only if it returns an
#' [`fv`][spatstat.explore::fv.object], which is spatstat's class for a function of distance, with a
#' column named `theo`.
#'
#' @param x The result of [predictive_check()].
#' @param ... For `plot()`, graphical parameters, as in [plot.matern3()]. `col` is the colour of the
#'   band, and `lwd` and `lty` are for the line of the data. The other methods ignore these
#'   arguments.
#' @param level A number between 0 and 1: the probability that the whole curve of a simulation stays
#'   within the band.
#' @param together `TRUE` or `FALSE`. It matters only if the check has several patterns or
#'   summaries. With `FALSE`, each is tested by itself, and has its own band and p-value. With
#'   `TRUE`, all are tested at once, so the bands are wider and go with one joint p-value.
#' @param row.names,optional Ignored.
#' @return `plot()` and `print()` return `x`, invisibly. `as.data.frame()` gives a row for each
#'   distance of each summary of each pattern, with these columns:
#'
#'   * `fit` is the name of the fit, and is there only if a list of fits was checked.
#'   * `pattern` is the name of the pattern.
#'   * `statistic` is the name of the summary, or of the element of a named vector.
#'   * `r` is the distance, or `NA` if the summary is not a function of distance.
#'   * `observed`, `mean` and `poisson` are the value for the data, the mean of the simulations, and
#'     the value for a Poisson process.
#'   * `lower` and `upper` are the edges of the band, and `outside` says whether the data are
#'     outside it.
#'   * `p_value` is the p-value of the test that gave the band.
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
  stack_frames(part_frames(x, level, together))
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

# Binds a list of data frames by rows.
stack_frames <- function(frames) do.call(rbind, c(unname(frames), make.row.names = FALSE))

# A data frame for each part of a check, with the columns that the help above describes. The global
# envelope has the coverage `level`, and is of all the parts jointly if `together` is true.
part_frames <- function(check, level, together) {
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
  # On a list of checks, `$p_value` collects the p-value of each. Any other name picks one check.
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

# Whether a check has more than one part, counting those that were left out.
has_parts <- function(check) length(check$patterns) + length(check$left_out) > 1

# Prints a heading for a list of checks, then the named vector `p_values`, and then what was left
# out. In a long vector the first value keeps a line to itself, and the others fill columns.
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

# The lines of text that list the parts that were left out. The name of a pair of types contains a
# comma, so such names are printed in columns.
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
