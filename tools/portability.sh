#!/usr/bin/env bash
# Tries WHEEL on other Pythons (further arguments), the oldest numpy and a processor without AVX,
# then compiles the kernels with clang and for arm64. Needs the `dev` extra, and Debian's
# qemu-user, clang, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross.
set -euo pipefail
wheel=$(realpath "$1")
shift
cd "$(dirname "$0")/.."
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT

for python in "$@"; do PYTHON=$python tools/main_job.sh "$wheel"; done
EMULATOR="qemu-x86_64 -cpu Nehalem" tools/main_job.sh "$wheel" "numpy==1.26.0" "scipy==1.12.0"

CC=clang meson setup "$place/clang" > /dev/null
meson compile -C "$place/clang" | tail -n 1

cat > "$place/arm64.ini" <<END
[binaries]
c = 'aarch64-linux-gnu-gcc'
python = '$(command -v python)'
[host_machine]
system = 'linux'
cpu_family = 'aarch64'
cpu = 'aarch64'
endian = 'little'
END
meson setup --cross-file "$place/arm64.ini" "$place/arm64" > /dev/null
meson compile -C "$place/arm64" | tail -n 1
