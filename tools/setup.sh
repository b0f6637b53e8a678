# shellcheck shell=bash
# Sourced by the other scripts. Installs whatever is missing, and leaves the caller in the checkout's
# root, with R_LIBS pointing to .library/ there.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

mkdir -p .library
export R_LIBS="$PWD/.library${R_LIBS:+:$R_LIBS}"
export PATH="$PATH:$HOME/.cargo/bin"
# Keep cargo's work between runs. An ordinary installation removes it.
export MATERN3_TARGET_DIR="$PWD/.target"
export CARGO_TARGET_DIR="$MATERN3_TARGET_DIR"

rust_minimum=$(sed -n 's/.*rustc (>= \([0-9.]*\)).*/\1/p' DESCRIPTION)

have() { command -v "$1" >/dev/null 2>&1; }

fail() {
  echo "matern3: $*" >&2
  exit 1
}

as_root() {
  if [ "$(id -u)" = 0 ]; then
    "$@"
  elif have sudo; then
    sudo "$@"
  else
    fail "this step needs root, and there is no sudo. Run as root: $*"
  fi
}

apt_refresh() {
  if [ -z "${apt_is_fresh:-}" ]; then
    as_root apt-get update -qq
    apt_is_fresh=yes
  fi
}

apt_version() { apt-cache policy "$1" | sed -n 's/ *Candidate: \([0-9].*\)/\1/p'; }

apt_install() {
  apt_refresh
  echo "Installing $*"
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# True if the version $1 is at least $2.
at_least() { [ "$(printf '%s\n' "$1" "$2" | sort -V | head -n 1)" = "$2" ]; }

have_rust() {
  have cargo && have rustc && at_least "$(rustc --version | cut -d ' ' -f 2)" "$rust_minimum"
}

# Debian 12 keeps its newer compiler under names that end in -web, and Ubuntu under the version.
apt_rust_suffix() {
  local suffix version
  for suffix in "" -web $(apt-cache pkgnames rustc-1. | sed 's/^rustc//' | sort -Vr); do
    version=$(apt_version "rustc$suffix")
    if [ -n "$version" ] && at_least "$version" "$rust_minimum"; then
      echo "$suffix"
      return
    fi
  done
  return 1
}

ensure_rust() {
  local suffix
  if ! have_rust && have apt-get; then
    apt_refresh
    if suffix=$(apt_rust_suffix); then
      apt_install "rustc$suffix" "cargo$suffix" "rustfmt$suffix" "rust$suffix-clippy" ca-certificates
      if [ -d "/usr/lib/rust$suffix/bin" ]; then PATH="/usr/lib/rust$suffix/bin:$PATH"; fi
    fi
  fi
  have_rust || fail "Rust $rust_minimum or newer is needed. Get it from https://rustup.rs and run this again."
}

ensure_r() {
  if have apt-get; then
    if ! have Rscript; then apt_install r-base-core r-base-dev; fi
    if ! have gcc || ! have make; then apt_install build-essential; fi
    if ! have pandoc; then apt_install pandoc; fi
    if ! have qpdf; then apt_install qpdf; fi
    if ! have xz; then apt_install xz-utils; fi
  fi
  have Rscript || fail "R is needed. Get it from https://www.r-project.org and run this again."
}

# From apt where it has them, and the rest from CRAN or Bioconductor.
ensure_r_packages() {
  local missing name deb debs=()
  missing=$(Rscript tools/packages.R)
  if [ -n "$missing" ] && have apt-get; then
    apt_refresh
    for name in $(tr '[:upper:]' '[:lower:]' <<<"$missing"); do
      for deb in "r-cran-$name" "r-bioc-$name"; do
        if [ -n "$(apt_version "$deb")" ]; then debs+=("$deb"); fi
      done
    done
    if [ ${#debs[@]} -gt 0 ]; then apt_install "${debs[@]}"; fi
    missing=$(Rscript tools/packages.R)
  fi
  if [ -n "$missing" ]; then
    # shellcheck disable=SC2086
    Rscript -e 'if (!any(grepl("://", getOption("repos")))) chooseCRANmirror(ind = 1, local.only = TRUE)' \
      -e 'if ("SingleCellExperiment" %in% commandArgs(TRUE)) setRepositories(ind = 1:2)' \
      -e 'install.packages(commandArgs(TRUE), lib = ".library")' $missing
    missing=$(Rscript tools/packages.R)
    [ -z "$missing" ] || fail "these R packages could not be installed:" "$missing"
  fi
}

# What tools/check.sh needs besides.
ensure_check_tools() {
  have micromamba || fail "the check on current R needs micromamba, which is not on the PATH." \
    "Install it as the mamba project's documentation says, and run this again."
  if ! have checkbashisms && have apt-get; then apt_install devscripts; fi
}

install_matern3() { R CMD INSTALL --library=.library .; }

# Copies the tracked files, as a user would get them, to a new folder $1.
copy_sources() { mkdir "$1" && git ls-files -z | tar -c --null -T - -f - | tar -x -C "$1" -f -; }

# In a copy of src/rust, vendors the crates that inst/AUTHORS credits, which are those that a build
# compiles on any platform. Cargo wants every crate in the lock file, so the others leave that too.
vendor_crates() {
  local crate name
  cargo vendor --locked --respect-source-config --quiet vendor >/dev/null
  # Only the core's own tests use what these sections name.
  perl -0pi -e 's/\n(#.*\n)*\[(dev-dependencies|profile\.test).*\n(.+\n)*//g' Cargo.toml core/Cargo.toml
  for crate in vendor/*; do
    name=$(basename "$crate")
    if ! grep -q "^$name (" ../../inst/AUTHORS; then
      rm -rf "$crate"
      # A weak feature, such as "getrandom?/std", locks a crate that it never builds.
      perl -pi -e "s|\"$name\\?/[^\"]*\",?||g" vendor/*/Cargo.toml
    fi
  done
  rm -rf vendor/*/{tests,benches,examples,.github,Cargo.lock,Cargo.toml.orig,CHANGELOG.md}
  # Cargo would miss the files whose checksums it has.
  perl -pi -e 's/"files":\{[^}]*\}/"files":{}/' vendor/*/.cargo-checksum.json
  cargo metadata --config vendor.toml --format-version 1 >/dev/null ||
    fail "the crates in inst/AUTHORS do not suffice. Run Rscript tools/authors.R."
}

# Copies the tracked files to matern3/ in the folder $1, with the crates vendored.
stage_release() (
  set -e
  copy_sources "$1/matern3"
  cd "$1/matern3/src/rust"
  vendor_crates
  if grep -l '^edition = "2024"' vendor/*/Cargo.toml; then
    fail "Rust $rust_minimum cannot read those manifests. Lock older versions with cargo update --precise."
  fi
  COPYFILE_DISABLE=1 tar -c -f - vendor | xz -9e >vendor.tar.xz
  rm -rf vendor
)

# Turns that copy into matern3_<version>.tar.gz. Further arguments go to R CMD build.
build_release() (
  # The vignettes need an installation, which shows that the vendored crates suffice.
  cd "$1"
  R CMD build "${@:2}" matern3
  rm -rf matern3
  bytes=$(($(cat matern3_*.tar.gz | wc -c)))
  [ "$bytes" -lt 4000000 ] || fail "the tarball has $bytes bytes, and must stay under 4 MB."
)

ensure_r
ensure_rust
ensure_r_packages
