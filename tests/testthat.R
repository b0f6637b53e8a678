library(testthat)
library(matern3)

# A warning is a failure, except on CRAN, where another package's update could bring one.
test_check("matern3", stop_on_warning = identical(Sys.getenv("NOT_CRAN"), "true"))
