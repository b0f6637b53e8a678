# Writes inst/AUTHORS: the crates that are built into the package, with their authors and licences.

cargo <- function(...) {
  system2("cargo", c(..., "--locked", "--manifest-path", "src/rust/Cargo.toml"), stdout = TRUE)
}
used <- cargo("tree", "--edges", "normal,build", "--prefix", "none", "--target", "all")
crates <- jsonlite::fromJSON(cargo("metadata", "--format-version", "1"))$packages
crates <- crates[paste0(crates$name, " v", crates$version) %in% sub(" \\(.*", "", used), ]
crates <- crates[!startsWith(crates$name, "matern3") & !duplicated(crates$name), ]

credit <- function(names, crate) {
  if (length(names) > 0) toString(trimws(sub("<.*", "", names))) else paste("the authors of", crate)
}
lines <- paste0(crates$name, " (", crates$license, "): ", Map(credit, crates$authors, crates$name))
heading <- "matern3 is by the matern3 authors. It is built with these Rust crates."
writeLines(c(heading, "", lines), "inst/AUTHORS")
