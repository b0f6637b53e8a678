# What the scripts in tools/ share: the package, the tests' helpers, and Markdown tables.

library(matern3)
# The tests' helpers use `%||%`, which R has only from 4.4 on.
`%||%` <- getNamespace("matern3")$`%||%`
invisible(testthat::source_test_helpers("tests/testthat", globalenv()))

cpu_seconds <- function(code) sum(system.time(code)[c("user.self", "sys.self")])

# Prints a list of data frames as one Markdown table under a title.
show_table <- function(title, rows) {
  cat("\n##", title, "\n")
  print(knitr::kable(do.call(rbind, rows), row.names = FALSE, align = "l"))
}

# Formats numbers to some significant digits.
figure <- function(x, digits = 2) {
  vapply(signif(x, digits), format, "", big.mark = ",", scientific = 3)
}

percent <- function(fraction) paste0(round(100 * fraction), "%")

# A row of the table in docs/validation.md.
table_row <- function(check, size, result) {
  setNames(sprintf("| %s | %s | %s |", check, size, result), check)
}

# The seeds of a timing: 1 to 3, or to the number in MATERN3_SEEDS.
chosen_seeds <- function() seq_len(as.integer(Sys.getenv("MATERN3_SEEDS", "3")))

# Calls those of the functions in `sections` that the command line names, or else all of them.
run_sections <- function(sections) {
  wanted <- commandArgs(trailingOnly = TRUE)
  stopifnot("There is no such section." = wanted %in% names(sections))
  for (name in if (length(wanted) > 0) wanted else names(sections)) sections[[name]]()
}
