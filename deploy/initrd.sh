#!/bin/bash
# Packs an initrd whose only program is the server. The same inputs give the same bytes.
#
#     deploy/initrd.sh SERVER OUT [MODULES [OPERATOR.pub]]
#
# SERVER comes from deploy/build.sh. MODULES is the kernel's folder of modules, such as
# /lib/modules/VERSION; leave it out if the kernel has the drivers below built in.
# With OPERATOR.pub, only the holder of that key can give the server a job.
# Needs GNU cpio, and for MODULES, kmod.
set -euo pipefail

usage="usage: deploy/initrd.sh SERVER OUT [MODULES [OPERATOR.pub]]"
server=${1:?$usage}
out=${2:?$usage}
modules=${3:-}
operator=${4:-}
# sev_guest asks for AES-GCM by name as it starts, and there is no modprobe to load it then.
drivers=(ghash_generic ctr gcm configfs sev_guest tdx_guest qemu_fw_cfg virtio_pci virtio_net gve)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
mkdir -p "$root"/{proc,sys,modules}
cp "$server" "$root/init"
if [[ $operator ]]; then
    # Anyone may read the initrd, so a private key must not get in by mistake.
    grep -qE '^oblige-public-key 1 ed25519:[0-9a-f]{64}\s*$' "$operator" || {
        echo "error: $operator is not the .pub file that \`oblige keygen\` wrote" >&2
        exit 1
    }
    cp "$operator" "$root/operator.pub"
fi

if [[ $modules ]]; then
    # A tree of our own, since an unpacked kernel package has no index of its modules yet.
    version=$(basename "$(realpath "$modules")")
    mkdir -p "$work/lib/modules"
    cp -rs "$(realpath "$modules")" "$work/lib/modules/"
    find "$work/lib/modules/$version" -maxdepth 1 -name 'modules.*' \
        ! -name modules.order ! -name modules.builtin ! -name modules.builtin.modinfo -delete
    depmod -b "$work" "$version"
    for driver in "${drivers[@]}"; do
        modprobe -C /dev/null -d "$work" -S "$version" --show-depends "$driver" || {
            echo "error: this kernel has no $driver; use one such as Debian's 6.12 cloud kernel" >&2
            exit 1
        }
    done | awk '$1 == "insmod" && !seen[$2]++ { print $2 }' >"$work/order"

    # The server loads them in the order of their names.
    number=100
    while read -r module; do
        case $module in
            *.xz) xz -dc ;;
            *.zst) zstd -dc ;;
            *.gz) gzip -dc ;;
            *) cat ;;
        esac <"$module" >"$root/modules/$((number++))-$(basename "${module%.ko*}").ko"
    done <"$work/order"
fi

find "$root" -exec chmod 00755 {} + -exec touch -d @0 {} +
(cd "$root" && find . -mindepth 1 -printf '%P\n' | LC_ALL=C sort |
    cpio --quiet --create --format=newc --owner=0:0 --reproducible) >"$work/initrd"
mv "$work/initrd" "$out"
sha256sum "$out"
