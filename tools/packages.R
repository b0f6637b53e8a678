# Prints R packages that DESCRIPTION names, one on each line. By default they are the ones that this
# machine lacks. With the argument "check", they are all that R CMD check needs, apart from R's base
# packages.

named_in <- function(fields) {
  entries <- unlist(strsplit(stats::na.omit(read.dcf("DESCRIPTION", fields)[1, ]), ","))
  trimws(sub("\\(.*", "", entries))
}

for_check <- named_in(c("Imports", "Suggests"))
if (identical(commandArgs(TRUE), "check")) {
  writeLines(setdiff(for_check, rownames(installed.packages(.Library, priority = "base"))))
} else {
  wanted <- c(for_check, named_in("Config/Needs/development"))
  writeLines(wanted[!vapply(wanted, function(name) nzchar(system.file(package = name)), NA)])
}
