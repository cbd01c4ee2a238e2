#!/bin/sh
# Remakes docs/images by running the commands that docs/gallery.md shows.
set -eu
docs=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

go -C "$docs/.." build -o "$work/ocpsolve" ./cmd/ocpsolve
cd "$work"
grep '^ocpsolve ' "$docs/gallery.md" | PATH="$work:$PATH" sh -ex > /dev/null
sed -n '/^```ocp/,/^```$/{/^```/!p}' "$docs/../README.md" > slide.ocp
./ocpsolve solve slide.ocp --plot slide.svg --show plan --size 12x6cm > /dev/null
go -C "$docs/.." test ./cmd/ocpsolve/internal/explore -run TestScreenshot -screenshot "$work/explore.png"
cp ./*.png ./*.svg "$docs/images"
