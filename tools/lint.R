# Lints all R code: the package, its tests, its vignettes and these tools.

# The tests and the tools use the tests' helpers, which lintr looks for on the search path.
source("tools/report.R")
library(testthat)

lints <- list(lintr::lint_package(), lintr::lint_dir("tools"))
invisible(lapply(lints, print))
quit(status = sum(lengths(lints)) > 0)
