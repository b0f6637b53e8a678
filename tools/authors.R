# Credits the authors of the Rust crates that are built into the package, as CRAN's policy asks:
# by name in DESCRIPTION, and by crate, with the licences, in inst/AUTHORS. A release vendors
# exactly the crates that inst/AUTHORS names.

cargo <- function(...) {
  system2("cargo", c(..., "--locked", "--manifest-path", "src/rust/Cargo.toml"), stdout = TRUE)
}
used <- cargo("tree", "--edges", "normal,build", "--prefix", "none", "--target", "all")
crates <- jsonlite::fromJSON(cargo("metadata", "--format-version", "1"))$packages
crates <- crates[paste0(crates$name, " v", crates$version) %in% sub(" \\(.*", "", used), ]
crates <- crates[!startsWith(crates$name, "matern3") & !duplicated(crates$name), ]

# A crate's authors: the `names` in its manifest, without addresses; or else the holders in its
# licence's copyright line; or else a team named after its repository. `manifest` is the path of its
# Cargo.toml.
authors_of <- function(names, manifest, repository) {
  if (length(names) > 0) {
    return(trimws(sub("<.*", "", names)))
  }
  licence <- file.path(dirname(manifest), "LICENSE-MIT")
  notice <- "^Copyright (\\(c\\) )?[0-9-]+ "
  holders <- if (file.exists(licence)) grep(notice, readLines(licence), value = TRUE)
  if (length(holders) > 0) {
    sub(notice, "", holders)
  } else {
    paste("The", basename(repository), "authors")
  }
}
authors <- Map(authors_of, crates$authors, crates$manifest_path, crates$repository)

heading <- c(
  "matern3 is by the matern3 authors. It is built with these Rust crates, and its source package",
  "holds no others. Their tests, examples and references to unused crates are left out there."
)
credits <- paste0(crates$name, " (", crates$license, "): ", vapply(authors, toString, ""))
writeLines(c(heading, "", credits), "inst/AUTHORS")

# An author as a call of `person()`. A team or a nickname has no family name.
person_call <- function(name) {
  parts <- if (startsWith(name, "The ")) name else strsplit(name, " (?=\\S+$)", perl = TRUE)[[1]]
  its_crates <- crates$name[vapply(authors, is.element, NA, el = name)]
  comment <- paste(if (length(its_crates) > 1) "crates" else "crate", toString(its_crates))
  sprintf(
    "    person(%s, role = c(\"ctb\", \"cph\"),\n      comment = \"Rust %s\")",
    toString(dQuote(parts, FALSE)), comment
  )
}

# The package's own authors are kept. The crates' authors follow them to the end of Authors@R, and
# `crate_people` matches that stretch, from the first person with the roles "ctb" and "cph".
description <- paste(readLines("DESCRIPTION"), collapse = "\n")
people <- paste(vapply(unique(unlist(authors)), person_call, ""), collapse = ",\n")
crate_people <- "    person\\([^\n]*\"ctb\", \"cph\"(.*\n    )*.*(?=\\)\n\\S)"
stopifnot(grepl(crate_people, description, perl = TRUE))
writeLines(sub(crate_people, people, description, perl = TRUE), "DESCRIPTION")
