# Prints the R packages that DESCRIPTION names and this machine lacks, one a line.

fields <- c("Imports", "Suggests", "Config/Needs/development")
entries <- unlist(strsplit(stats::na.omit(read.dcf("DESCRIPTION", fields)[1, ]), ","))
wanted <- trimws(sub("\\(.*", "", entries))
writeLines(wanted[!vapply(wanted, function(name) nzchar(system.file(package = name)), NA)])
