#!/bin/bash
# Make a folder from which install.sh sets up a Raspberry Pi that has no network.
# Run it on Linux (WSL will do): pip picks dependencies by the system that it runs on.
#
#   deploy/make-kit.sh KIT            aarch64 wheels for Raspberry Pi OS 12 and 13
#   deploy/make-kit.sh KIT --native   wheels for this computer
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
if [[ $# == 0 || $1 == -* || ${2---native} != --native || $# -gt 2 ]]; then
    sed -n '2,6s/^# \?//p' "$0" >&2
    exit 2
fi
kit=$1
if [[ -e $kit && -n $(ls -A "$kit") ]]; then
    echo "make-kit.sh: $kit is not empty. Choose a new folder." >&2
    exit 2
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
python3 -m venv "$scratch/venv"
pip() { "$scratch/venv/bin/python" -m pip --quiet --disable-pip-version-check "$@"; }

wheels=$scratch/wheels
pip wheel --no-deps --wheel-dir "$wheels" "$here/../edge"
download=(
    download --only-binary :all: --constraint "$here/../requirements.lock"
    --dest "$wheels" pip "$wheels"/regrasp_edge-*.whl
)
if [[ $# == 2 ]]; then
    pip "${download[@]}"
else
    platforms=(--platform manylinux2014_aarch64)
    for glibc in {17..36}; do
        platforms+=(--platform "manylinux_2_${glibc}_aarch64")
    done
    for python in 3.11 3.13; do
        pip "${download[@]}" --python-version "$python" "${platforms[@]}"
    done
fi
(cd "$wheels" && sha256sum -- *.whl >SHA256SUMS)

mkdir -p "$kit"
cp -R "$wheels" "$here"/* "$kit"
rm "$kit/make-kit.sh"
echo "Made the kit $kit ($(du -sh "$kit" | cut -f1)). On the Pi, run: sudo bash KIT/install.sh"
