#!/bin/bash
# Packs an initrd whose only program is the server. The same inputs give the same bytes.
#
#     deploy/initrd.sh SERVER OUT [MODULES]
#
# SERVER comes from deploy/build.sh. MODULES is the kernel's folder of modules, such as
# /lib/modules/VERSION; leave it out if the kernel has the drivers below built in.
# Needs GNU cpio, and for MODULES, kmod.
set -euo pipefail

usage="usage: deploy/initrd.sh SERVER OUT [MODULES]"
server=${1:?$usage}
out=${2:?$usage}
modules=${3:-}
drivers=(qemu_fw_cfg virtio_pci virtio_net configfs sev_guest tdx_guest)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
mkdir -p "$root"/{proc,sys,modules}
cp "$server" "$root/init"

if [[ $modules ]]; then
    # A tree of our own, since an unpacked kernel package has no index of its modules yet.
    version=$(basename "$(realpath "$modules")")
    mkdir -p "$work/lib/modules"
    cp -rs "$(realpath "$modules")" "$work/lib/modules/"
    find "$work/lib/modules/$version" -maxdepth 1 -name 'modules.*' \
        ! -name modules.order ! -name modules.builtin ! -name modules.builtin.modinfo -delete
    depmod -b "$work" "$version"
    for driver in "${drivers[@]}"; do
        modprobe -C /dev/null -d "$work" -S "$version" --show-depends "$driver" ||
            echo "warning: this kernel has no $driver" >&2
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
