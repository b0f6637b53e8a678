#!/usr/bin/env bash
# Writes matern3_<version>.tar.gz in the checkout's root, from the tracked files and with the crates
# vendored, so that it installs with no network. Any arguments go to R CMD build.

# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

copy_sources "$scratch/matern3"
cd "$scratch/matern3/src/rust"
cargo vendor --locked --respect-source-config --quiet vendor >/dev/null
# Cargo reads every vendored manifest, even of crates for other platforms.
if grep -l '^edition = "2024"' vendor/*/Cargo.toml; then
  fail "Rust $rust_minimum cannot read those manifests. Lock older versions with cargo update --precise."
fi
COPYFILE_DISABLE=1 tar -c -f - vendor | xz -9 >vendor.tar.xz
rm -rf vendor

# The vignettes need an installation, which shows that the vendored crates suffice.
cd "$scratch"
unset MATERN3_TARGET_DIR CARGO_TARGET_DIR
R CMD build "$@" matern3

tarball=$(echo matern3_*.tar.gz)
bytes=$(($(wc -c <"$tarball")))
[ "$bytes" -lt 10000000 ] || fail "$tarball has $bytes bytes, and CRAN takes under 10 MB."
mv "$tarball" "$root"
echo "Wrote $tarball, of $bytes bytes."
