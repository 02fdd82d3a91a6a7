#!/bin/bash
# Run a bundle on the Pi's architecture under user-mode QEMU, and compare it with this machine.
# It checks results, and says nothing about speed.
#
#   benchmarks/aarch64.sh BUNDLE RECORDING [BUNDLE...]
#
# It needs Debian's qemu-user-static and mmdebstrap, and keeps the arm64 system in build/aarch64.
set -euo pipefail

if [[ $# -lt 2 ]]; then
    sed -n '2,7s/^# \?//p' "$0" >&2
    exit 2
fi
recording=$2
bundles=("$1" "${@:3}")
here=$(cd "$(dirname "$0")" && pwd)
python=${PYTHON:-$here/../.venv/bin/python}
work=$here/../build/aarch64
root=$work/root
export ORT_DISABLE_TELEMETRY=1 OPENBLAS_NUM_THREADS=1

if [[ ! -e $root/proc/cpuinfo ]]; then
    rm -rf "$root" && mkdir -p "$work"
    mmdebstrap --quiet --variant=extract --arch=arm64 --include=python3,libstdc++6 bookworm "$root"
    mkdir -p "$root/proc"
    # onnxruntime will not import until it has read about an ARM processor: a Zero 2 W's.
    printf '%s\t: %s\n' processor 0 Features 'fp asimd evtstrm crc32 cpuid' \
        'CPU implementer' 0x41 'CPU architecture' 8 'CPU variant' 0x0 'CPU part' 0xd03 \
        'CPU revision' 4 >"$root/proc/cpuinfo"
fi

# The very wheels that a Pi is given.
rm -rf "$work/kit" "$work/packages"
"$here/../deploy/make-kit.sh" "$work/kit" >/dev/null
platforms=(--platform manylinux2014_aarch64)
for glibc in {17..36}; do
    platforms+=(--platform "manylinux_2_${glibc}_aarch64")
done
python3 -m pip install --quiet --no-index --no-compile --find-links "$work/kit/wheels" \
    --target "$work/packages" --only-binary :all: --python-version 3.11 "${platforms[@]}" \
    --root-user-action ignore --disable-pip-version-check regrasp-edge

on_arm() {
    PYTHONPATH=$work/packages qemu-aarch64-static -cpu cortex-a53 -L "$root" \
        "$root/usr/bin/python3" "$@"
}

on_arm -m regrasp_edge --version
for bundle in "${bundles[@]}"; do
    "$python" "$here/same_everywhere.py" cut "$bundle" "$recording" "$work/minute.npz"
    "$python" "$here/same_everywhere.py" run "$bundle" "$work/minute.npz" "$work/here.npz"
    on_arm "$here/same_everywhere.py" run "$bundle" "$work/minute.npz" "$work/arm.npz"
    "$python" "$here/same_everywhere.py" compare "$work/here.npz" "$work/arm.npz"
done
