plot_types <- c("posterior", "trace", "pairs", "intervals", "intensity", "kernel", "shadow")

# Runs code that draws, and returns the lines of text in the uncompressed PDF file.
pdf_lines <- function(code, width = 7, height = 7) {
  path <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(path, code, width, height, compress = FALSE, useKerning = FALSE)
  iconv(readLines(path, warn = FALSE), "latin1", "UTF-8")
}

# A data frame of each piece of `text` that some code draws, with where it starts (`x`, `y`) and
# ends (`x_end`, `y_end`), in points of 1/72 inch. `across` and `up` are the font size times the
# cosine and the sine of the text's angle. The attribute `pages` is the number of pages.
drawn_text <- function(code, ...) {
  # R's PDF device writes a font (Tf), a text matrix (Tm) and then the string (Tj).
  pattern <- "Tf (\\S+) (\\S+) \\S+ \\S+ (\\S+) (\\S+) Tm \\((.*)\\) Tj$"
  lines <- pdf_lines(code, ...)
  fields <- data.frame(across = 0, up = 0, x = 0, y = 0, text = "")
  pieces <- utils::strcapture(pattern, grep(pattern, lines, value = TRUE), fields)
  pieces$text <- trimws(gsub("\\\\(.)", "\\1", pieces$text))
  withr::local_pdf(NULL, useKerning = FALSE)
  # The width of each text at a font size of 1. The device's own size is 12.
  per_size <- graphics::strwidth(pieces$text, "inches") * 72 / 12
  pieces$x_end <- pieces$x + pieces$across * per_size
  pieces$y_end <- pieces$y + pieces$up * per_size
  structure(pieces, pages = sum(grepl("/Type /Page ", lines, fixed = TRUE)))
}

# Small hardcore patterns, named "plot A" and so on.
named_patterns <- function(count, window = spatstat.geom::owin()) {
  patterns <- withr::with_seed(1, lapply(20 + seq_len(count), rMaternIII, 0.04, window))
  stats::setNames(patterns, paste("plot", c(LETTERS, letters)[seq_len(count)]))
}

# The calls in backticks in a message that have `fit` as their first argument, parsed.
advice_in <- function(message) {
  code <- gsub("`", "", regmatches(message, gregexpr("`[^`]*`", message))[[1]])
  lapply(grep("\\(fit[,)]", code, value = TRUE), str2lang)
}

# Expects a message to suggest calls on `fit`, and each of them to run without a warning.
expect_advice_runs <- function(message, fit) {
  withr::local_pdf(NULL)
  calls <- advice_in(message)
  testthat::expect_gt(length(calls), 0)
  for (call in calls) {
    run <- function() eval(call, list(fit = fit), parent.env(globalenv()))
    testthat::expect_no_warning(utils::capture.output(run()))
  }
}

# A chain of `n` draws whose marginal distribution has a given `quantile` function. It is a
# transformed Gaussian AR(1) series with the autocorrelation `rho`.
chain_of <- function(quantile, n = 2000, rho = 0.6) {
  quantile(pnorm(as.vector(arima.sim(list(ar = rho), n, sd = sqrt(1 - rho^2)))))
}

# The quantile functions of distributions that have no second mode.
unimodal_quantiles <- function() {
  list(
    normal = qnorm, flat = qunif, skewed = function(p) qlnorm(p, 0, 1.5), bounded = qexp,
    `heavy tails` = qcauchy, counts = function(p) qpois(p, 2),
    `mostly 0` = function(p) qpois(p, 0.1), `flat counts` = function(p) floor(20 * p)
  )
}
