# Runs the R tests on the installed package. With the argument `calibration` it runs
# test-run-calibration.R alone, and otherwise all the other files. It appends the numbers of tests
# that passed, failed and were skipped to output/test-counts, which tools/test.sh adds up. A warning
# counts as a failure.

# In CI other steps keep the cores busy, so forked workers would only add to the work.
if (identical(Sys.getenv("CI"), "true")) options(mc.cores = 1)

results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = "run-calibration", invert = !identical(commandArgs(TRUE), "calibration"),
  package = "matern3", load_package = "installed", reporter = "summary", stop_on_failure = FALSE
))
failed <- results$failed > 0 | results$error | results$warning > 0
cat("Seconds of CPU in the slowest files:\n")
print(round(utils::head(sort(tapply(results$user, results$file, sum), decreasing = TRUE), 8)))
counts <- c(sum(!failed & !results$skipped), sum(failed), sum(results$skipped & !failed))
cat(counts, "\n", file = "output/test-counts", append = TRUE)
quit(status = any(failed))
