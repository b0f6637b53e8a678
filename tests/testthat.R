library(testthat)
library(matern3)

test_check("matern3")
