#!/bin/bash
# Builds a bootable disk whose only program is the server. The same inputs give the same bytes.
#
#     deploy/image.sh OUT [--kernel PACKAGE.deb] [--operator OPERATOR.pub] [--server PROGRAM]
#
#     --kernel    a Debian package of Linux 6.9 or later [default: download the current cloud kernel]
#     --operator  only the holder of this key can give the server a job [default: whoever comes first]
#     --server    a program that deploy/build.sh has built [default: build it]
#
# The folder OUT gets disk.raw, the same packed for Google's cloud, the parts, and the values of
# RTMR1 and RTMR2 with their events. docs/hardware.md has the steps around this, and the packages
# that it needs.
set -euo pipefail
export LC_ALL=C TZ=UTC
export PATH=$PATH:/usr/sbin:/sbin
umask 022

fail() {
    echo "error: $*" >&2
    exit 1
}

usage="usage: deploy/image.sh OUT [--kernel PACKAGE.deb] [--operator OPERATOR.pub] [--server PROGRAM]"
[[ ${1:-} && $1 != -* ]] || fail "$usage"
out=$(realpath -m "$1")
shift
kernel='' operator='' server=''
while (($#)); do
    [[ $1 =~ ^--(kernel|operator|server)$ && ${2:-} ]] || fail "$usage"
    [[ -f $2 ]] || fail "$2 is not a file"
    declare "${1#--}=$(realpath "$2")"
    shift 2
done
[[ ! -e $out ]] || fail "$out exists already; name a new folder"

here=$(cd "$(dirname "$0")" && pwd -P)
stub=/usr/lib/systemd/boot/efi/linuxx64.efi.stub
[[ -f $stub ]] || fail "$stub is missing; install systemd-boot-efi"
# Later stubs measure more, which measure.py does not predict.
grep -qa 'systemd-stub 252' "$stub" || fail "$stub is not version 252; build on Debian 12"
for need in cpio:cpio depmod:kmod xz:xz-utils objcopy:binutils sfdisk:fdisk mkfs.fat:dosfstools \
    mcopy:mtools python3:python3; do
    command -v "${need%:*}" >/dev/null || fail "${need%:*} is missing; install ${need#*:}"
done

# The host reads the console and types into it, so the kernel prints nothing and takes no keys.
command_line="console=ttyS0 loglevel=0 panic=-1 no_timer_check sysctl.kernel.sysrq=0"

mkdir -p "$(dirname "$out")"
work=$(mktemp -d "$out.XXXXXX")
trap 'rm -rf "$work"' EXIT
mkdir "$work/out"
cd "$work"

if [[ ! $kernel ]]; then
    package=$(apt-cache depends linux-image-6.12-cloud-amd64) || fail "run apt-get update, or give --kernel"
    apt-get download -qq "$(awk '$1 == "Depends:" { print $2; exit }' <<<"$package")"
    kernel=$(realpath linux-image-*.deb)
fi
cp "$kernel" out/kernel.deb
dpkg-deb --extract out/kernel.deb kernel
modules=$(find kernel -type d -path '*lib/modules/*' -prune)
version=$(basename "$modules")
# An older kernel does not measure its command line and initrd on TDX.
dpkg --compare-versions "$version" ge 6.9 || fail "the kernel is $version, and must be 6.9 or later"
cp "$(find kernel -type f -name 'vmlinuz*')" out/vmlinuz

if [[ $server ]]; then
    cp "$server" out/oblige-server
else
    "$here/build.sh" out/oblige-server >/dev/null
fi
"$here/initrd.sh" out/oblige-server out/initrd "$modules" "$operator" >/dev/null
printf %s "$command_line" >out/cmdline

# The unified kernel image: systemd's stub, with the parts as sections after its own.
read -r size start < <(objdump -h "$stub" | awk '$1 ~ /^[0-9]+$/ { last = $3 " " $4 } END { print last }')
next=$((0x$start + 0x$size))
sections=()
for part in cmdline:cmdline initrd:initrd linux:vmlinuz; do
    next=$(((next + 4095) / 4096 * 4096))
    sections+=(--add-section ".${part%:*}=out/${part#*:}" --change-section-vma ".${part%:*}=$next")
    next=$((next + $(stat -c %s "out/${part#*:}")))
done
objcopy --preserve-dates "${sections[@]}" "$stub" out/oblige.efi

truncate --size 1G out/disk.raw
sfdisk --quiet --no-tell-kernel out/disk.raw <"$here/partitions.sfdisk"
# The partition's size, in KiB.
mkfs.fat --invariant -F 32 -h 2048 -C partition 266240 >/dev/null
# The first day that FAT can write.
export SOURCE_DATE_EPOCH=315532800 MTOOLSRC=/dev/null
mmd -i partition ::EFI ::EFI/BOOT
mcopy -i partition out/oblige.efi ::EFI/BOOT/BOOTX64.EFI
dd if=partition of=out/disk.raw bs=1M seek=1 conv=notrunc,sparse status=none

# Without --sparse, since holes depend on the file system.
tar --create --format=oldgnu --owner=0 --group=0 --numeric-owner --mode=644 --mtime=@0 \
    --directory out disk.raw | gzip --no-name --fast >out/disk.tar.gz
python3 "$here/measure.py" out >out/registers.txt
python3 "$here/measure.py" out --events >out/events.txt
(cd out && sha256sum oblige-server kernel.deb oblige.efi disk.raw "$stub") >hashes
mv hashes out/hashes.txt
mv out "$out"
cat "$out/hashes.txt" "$out/registers.txt"
