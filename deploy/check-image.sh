#!/bin/bash
# Builds the disk image twice, compares the two, and runs a simulated job on it under QEMU.
#
#     deploy/check-image.sh OBLIGE [SERVER]
#
# OBLIGE is a full build of the command line, from the same source. With SERVER, a program that
# deploy/build.sh has built, both images hold that one and nothing is compiled. That checks all but
# whether the compiler's output is reproducible.
#
# No TEE is needed. On Debian 12, the script installs the packages that are missing. The machine
# can reach nothing, and only a port on 127.0.0.1 reaches it.
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin

oblige=$(realpath "${1:?usage: deploy/check-image.sh OBLIGE [SERVER]}")
options=(--operator operator.pub)
if [[ ${2:-} ]]; then options+=(--server "$(realpath "$2")"); fi
source=$(cd "$(dirname "$0")/.." && pwd -P)

stage() {
    echo "== $* (after $SECONDS s)"
}

missing=()
for package in binutils cpio dosfstools fdisk kmod mtools ovmf python3 qemu-system-x86 swtpm \
    systemd-boot-efi xz-utils; do
    [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
        missing+=("$package")
done
if ((${#missing[@]})); then
    as_root=$(((EUID == 0)) || echo sudo)
    $as_root apt-get update -q
    # Debian 12's QEMU would replace a newer qemu-utils, for one.
    $as_root apt-get install -qy --no-install-recommends --no-remove "${missing[@]}" || {
        echo "error: install these yourself, and see what apt would remove: ${missing[*]}" >&2
        exit 1
    }
fi

work=$(mktemp -d)
finish() {
    local status=$?
    jobs -pr | xargs -r kill
    if ((status)) && [[ -f $work/console ]]; then tail -n 30 "$work/console" >&2; fi
    rm -rf "$work"
}
trap finish EXIT
cd "$work"
for name in operator stranger north south west; do "$oblige" keygen -q "$name"; done

stage "The first build"
"$source/deploy/image.sh" first "${options[@]}"
stage "The second, from a copy of the source in another place"
mkdir copy
tar -C "$source" --exclude=./target --exclude=./.git --exclude=./fuzz -c . | tar -C copy -x
(umask 077 && TZ=Asia/Tokyo copy/deploy/image.sh second "${options[@]}" \
    --kernel first/kernel.deb >/dev/null)
diff --recursive --brief first second

stage "A job of three parties"
# The firmware and the kernel tell a TPM of the same events that go into TDX's registers.
mkdir tpm
swtpm socket --tpm2 --tpmstate dir=tpm --ctrl type=unixio,path=tpm/socket --terminate \
    --log file=tpm/log,level=20 &
for _ in {1..100}; do [[ -S tpm/socket ]] || sleep 0.1; done
port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
cp /usr/share/OVMF/OVMF_VARS_4M.fd variables.fd
timeout 15m qemu-system-x86_64 -machine q35 -cpu max -smp 1 -m 768M \
    -nodefaults -display none -serial file:console -no-reboot \
    -drive if=pflash,format=raw,readonly=on,file=/usr/share/OVMF/OVMF_CODE_4M.fd \
    -drive if=pflash,format=raw,file=variables.fd \
    -drive if=none,id=disk,format=raw,readonly=on,file=first/disk.raw \
    -device nvme,drive=disk,serial=oblige,bootindex=0 \
    -netdev "user,id=net,restrict=on,hostfwd=tcp:127.0.0.1:$port-:7447" \
    -device virtio-net-pci,netdev=net,romfile= \
    -chardev socket,id=tpm,path=tpm/socket -tpmdev emulator,id=tpm,chardev=tpm \
    -device tpm-tis,tpmdev=tpm &
machine=$!

printf 'from,to\nmallory,ivan\noscar,grocer\n' >north.csv
printf 'from,to\nivan,judy\n' >south.csv
printf 'from,to\njudy,oscar\n' >west.csv
"$oblige" job init bfs --name Trial --iterations 5 --platform simulated --results all --release values \
    --party north.pub south.pub west.pub >job.toml
server=(--server "127.0.0.1:$port" --wait 5m)
if "$oblige" provision job.toml "${server[@]}" --key stranger.key 2>refusal; then
    echo "error: the server took a job from a key that is not the operator's" >&2
    exit 1
fi
grep 'another operator' refusal || { cat refusal >&2 && exit 1; }
"$oblige" provision job.toml "${server[@]}"
"$oblige" join job.toml south.csv --key south.key "${server[@]}" --out south-hops.csv -q &
south=$!
"$oblige" join job.toml west.csv --key west.key "${server[@]}" --out west-hops.csv -q &
west=$!
"$oblige" join job.toml north.csv --key north.key "${server[@]}" --out north-hops.csv \
    --source mallory
# The machine powers off by itself.
for process in $south $west $machine; do wait "$process"; done
grep -a "the machine's address is 10.0.2.15/24" console
grep -a 'every party has saved its results' console
cut -d , -f 1,2 north-hops.csv | diff - <(printf 'vertex,hops\nmallory,0\nivan,1\noscar,3\ngrocer,4\n')

stage "The events that measure.py expects are those that the machine measured"
python3 "$source/deploy/tpm_events.py" tpm/log | diff - <(python3 "$source/deploy/measure.py" first --events)
echo "The two images are equal. One ran the job, and was measured as predicted. It took $SECONDS s."
