# Prints R packages that DESCRIPTION names, one a line: those that this machine lacks, or with the
# argument "check", all that R CMD check needs beside R's own.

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
