plot_types <- c("posterior", "trace", "pairs", "intervals", "intensity", "kernel", "shadow")

# The lines of the PDF that some code draws.
pdf_lines <- function(code, width = 7, height = 7) {
  path <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(path, code, width, height, compress = FALSE, useKerning = FALSE)
  iconv(readLines(path, warn = FALSE), "latin1", "UTF-8")
}

# Each piece of text that some code draws, with where it starts and ends, in points; and the number
# of `pages`.
drawn_text <- function(code, ...) {
  pattern <- "Tf (\\S+) (\\S+) \\S+ \\S+ (\\S+) (\\S+) Tm \\((.*)\\) Tj$"
  lines <- pdf_lines(code, ...)
  fields <- data.frame(across = 0, up = 0, x = 0, y = 0, text = "")
  found <- utils::strcapture(pattern, grep(pattern, lines, value = TRUE), fields)
  found$text <- trimws(gsub("\\\\(.)", "\\1", found$text))
  withr::local_pdf(NULL, useKerning = FALSE)
  per_size <- graphics::strwidth(found$text, "inches") * 72 / 12
  found$x_end <- found$x + found$across * per_size
  found$y_end <- found$y + found$up * per_size
  structure(found, pages = sum(grepl("/Type /Page ", lines, fixed = TRUE)))
}

# Small hardcore patterns, named "plot A" and so on.
named_patterns <- function(count, window = spatstat.geom::owin()) {
  patterns <- withr::with_seed(1, lapply(20 + seq_len(count), rMaternIII, 0.04, window))
  stats::setNames(patterns, paste("plot", c(LETTERS, letters)[seq_len(count)]))
}

# The calls on `fit` that a message names.
advice_in <- function(message) {
  code <- gsub("`", "", regmatches(message, gregexpr("`[^`]*`", message))[[1]])
  lapply(grep("\\(fit[,)]", code, value = TRUE), str2lang)
}

expect_advice_runs <- function(message, fit) {
  withr::local_pdf(NULL)
  calls <- advice_in(message)
  testthat::expect_gt(length(calls), 0)
  for (call in calls) {
    run <- function() eval(call, list(fit = fit), parent.env(globalenv()))
    testthat::expect_no_warning(utils::capture.output(run()))
  }
}

# An autocorrelated chain with a given quantile function.
chain_of <- function(quantile, n = 2000, rho = 0.6) {
  quantile(pnorm(as.vector(arima.sim(list(ar = rho), n, sd = sqrt(1 - rho^2)))))
}

unimodal_shapes <- function() {
  list(
    normal = qnorm, flat = qunif, skewed = function(p) qlnorm(p, 0, 1.5), bounded = qexp,
    `heavy tails` = qcauchy, counts = function(p) qpois(p, 2),
    `mostly 0` = function(p) qpois(p, 0.1), `flat counts` = function(p) floor(20 * p)
  )
}
