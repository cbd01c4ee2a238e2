#!/bin/sh
# Remakes docs/images by running the commands that docs/gallery.md shows.
set -eu
docs=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

go -C "$docs/.." build -o "$work/ocpsolve" ./cmd/ocpsolve
cd "$work"
grep '^ocpsolve ' "$docs/gallery.md" | PATH="$work:$PATH" sh -ex > /dev/null
cp ./*.png ./*.svg "$docs/images"
