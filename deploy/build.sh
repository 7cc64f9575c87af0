#!/bin/bash
# Builds the server alone, as a static program whose bytes do not depend on who builds it or where.
#
#     deploy/build.sh OUT
#
# The bytes do depend on the versions of rustc, the C compiler, the linker and the C library, which
# are printed, so that those who compare hashes can compare these too.
set -euo pipefail

out=$(realpath -m "${1:?usage: deploy/build.sh OUT}")
source=$(cd "$(dirname "$0")/.." && pwd -P)
cargo_home=${CARGO_HOME:-$HOME/.cargo}
target=x86_64-unknown-linux-gnu
build=$source/target/server
cd "$source"

cargo fetch --locked --target "$target"

# Paths end up in panic messages. A registry's folder is named after its address, so a mirror's
# differs. The last prefix that matches wins.
maps=("$source=/oblige")
for registry in "$cargo_home"/registry/src/*/; do
    maps+=("${registry%/}=/crates")
done
# With the rust-src component installed, rustc writes local paths for the standard library.
commit=$(rustc -vV | sed -n 's/^commit-hash: //p')
maps+=("$(rustc --print sysroot)/lib/rustlib/src/rust=/rustc/$commit")

flags=(-Ctarget-feature=+crt-static "${maps[@]/#/--remap-path-prefix=}")
# In a static program, getrandom would otherwise read /dev/urandom, which the initrd does not have.
flags+=('--cfg=getrandom_backend="linux_getrandom"')
# Nothing else of the caller's environment may reach the compilers.
env -i PATH="$PATH" HOME="$HOME" CARGO_HOME="$cargo_home" \
    RUSTUP_HOME="${RUSTUP_HOME:-$HOME/.rustup}" ${RUSTUP_TOOLCHAIN:+RUSTUP_TOOLCHAIN="$RUSTUP_TOOLCHAIN"} \
    CARGO_ENCODED_RUSTFLAGS="$(IFS=$'\x1f' && echo "${flags[*]}")" \
    CARGO_INCREMENTAL=0 SOURCE_DATE_EPOCH=0 \
    cargo build --frozen --release --package oblige-server \
    --target "$target" --target-dir "$build"

install -D -m 755 "$build/$target/release/oblige-server" "$out"
{
    rustc --version
    cc --version | sed -n 1p
    ldd --version | sed -n 1p
} >&2
sha256sum "$out"
