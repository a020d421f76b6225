library(testthat)
library(renewalts)

test_check("renewalts")
