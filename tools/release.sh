#!/usr/bin/env bash
# Writes matern3_<version>.tar.gz in the checkout's root, from the tracked files and with the crates
# vendored, so that it installs with no network. Any arguments go to R CMD build.

# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Compile from nothing, as a user's installation does.
unset MATERN3_TARGET_DIR CARGO_TARGET_DIR
stage_release "$scratch"
build_release "$scratch" "$@"

tarball=$(basename "$scratch"/matern3_*.tar.gz)
mv "$scratch/$tarball" .
echo "Wrote $tarball, of $(($(wc -c <"$tarball"))) bytes."
