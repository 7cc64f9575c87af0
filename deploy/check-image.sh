#!/bin/bash
# Builds the disk image twice, compares the two, and boots it three times under QEMU, on two
# processors: for a job of one run, a standing job and the self-test, all of them simulated.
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

fail() {
    echo "error: $*" >&2
    exit 1
}

missing=()
command -v qemu-system-x86_64 >/dev/null || missing+=(qemu-system-x86)
for package in binutils cpio dosfstools fdisk kmod mtools ovmf python3 swtpm systemd-boot-efi \
    xz-utils; do
    [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
        missing+=("$package")
done
if ((${#missing[@]})); then
    as_root=$(((EUID == 0)) || echo sudo)
    $as_root apt-get update -q
    # Debian 12's QEMU would replace a newer qemu-utils, for one.
    $as_root apt-get install -qy --no-install-recommends --no-remove "${missing[@]}" ||
        fail "install these yourself, and see what apt would remove: ${missing[*]}"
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

firmware=/usr/share/OVMF/OVMF_CODE_4M.fd
processors=2

# Starts the machine, with these further options of QEMU, and returns once its server listens.
boot() {
    local port
    port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
    server=(--server "127.0.0.1:$port" --wait 1m)
    cp /usr/share/OVMF/OVMF_VARS_4M.fd variables.fd
    : >console
    timeout 5m qemu-system-x86_64 -machine q35 -accel tcg -cpu max -smp $processors -m 768M \
        -nodefaults -display none -serial file:console -no-reboot \
        -monitor unix:monitor,server,nowait \
        -drive if=pflash,format=raw,readonly=on,file=$firmware \
        -drive if=pflash,format=raw,file=variables.fd \
        -drive if=none,id=disk,format=raw,readonly=on,file=first/disk.raw \
        -device nvme,drive=disk,serial=oblige,bootindex=0 \
        -netdev "user,id=net,restrict=on,hostfwd=tcp:127.0.0.1:$port-:7447" \
        -device virtio-net-pci,netdev=net,romfile= "$@" &
    machine=$!
    until grep -qa 'waiting for `oblige provision`' console; do
        kill -0 $machine 2>/dev/null || fail "the machine stopped before its server listened"
        sleep 0.2
    done
    grep -a "the machine's address is 10.0.2.15/24" console
}

# The machine powers off by itself.
await_end() {
    wait $machine
    grep -a 'every party has saved its results' console
}

# A processor that Linux has started has its descriptor table among the kernel's addresses.
count_started_processors() {
    python3 - <<'END'
import re, socket

monitor = socket.socket(socket.AF_UNIX)
monitor.connect("monitor")
monitor.sendall(b"info registers -a\n")
said = b""
while said.count(b"(qemu)") < 2:
    said += monitor.recv(65536) or exit("error: QEMU's monitor closed")
print(len(re.findall(rb"GDT= *fffffe", said)))
END
}

# Compares a file of results with the pairs VERTEX,HOPS that follow.
has_hops() {
    cut -d , -f 1,2 "$1" | diff - <(printf '%s\n' vertex,hops "${@:2}")
}

init() {
    "$oblige" job init bfs --name Trial --iterations 5 --platform simulated --results all \
        --release values --party north.pub south.pub west.pub "$@"
}

printf 'from,to\nmallory,ivan\noscar,grocer\n' >north.csv
printf 'from,to\nivan,judy\n' >south.csv
printf 'from,to\njudy,oscar\n' >west.csv

stage "A job of three parties"
# The firmware and the kernel tell a TPM of the same events that go into TDX's registers.
mkdir tpm
swtpm socket --tpm2 --tpmstate dir=tpm --ctrl type=unixio,path=tpm/socket --terminate \
    --log file=tpm/log,level=20 &
for _ in {1..100}; do [[ -S tpm/socket ]] || sleep 0.1; done
boot -chardev socket,id=tpm,path=tpm/socket -tpmdev emulator,id=tpm,chardev=tpm \
    -device tpm-tis,tpmdev=tpm
started=$(count_started_processors)
((started == processors)) || fail "the kernel started $started of $processors processors"

init >job.toml
if "$oblige" provision job.toml "${server[@]}" --key stranger.key 2>refusal; then
    fail "the server took a job from a key that is not the operator's"
fi
grep 'another operator' refusal || fail "$(cat refusal)"
"$oblige" provision job.toml "${server[@]}"
"$oblige" join job.toml south.csv --key south.key "${server[@]}" --out south-hops.csv -q &
south=$!
"$oblige" join job.toml west.csv --key west.key "${server[@]}" --out west-hops.csv -q &
west=$!
"$oblige" join job.toml north.csv --key north.key "${server[@]}" --out north-hops.csv \
    --source mallory
for process in $south $west; do wait "$process"; done
await_end
has_hops north-hops.csv mallory,0 ivan,1 oscar,3 grocer,4

stage "The events that measure.py expects are those that the machine measured"
python3 "$source/deploy/tpm_events.py" tpm/log | diff - <(cut -d ' ' -f 1,2 first/events.txt)

stage "A standing job, in which each party asks once and one replaces its upload"
boot
init --runs 1 --expires 1h >standing.toml
"$oblige" provision standing.toml "${server[@]}"
by() {
    "$oblige" "$2" standing.toml "${@:3}" --key "$1.key" "${server[@]}" -q
}
for name in north south west; do by $name join $name.csv; done
by north ask --source mallory
printf 'from,to\nivan,oscar\noscar,mallory\n' >south.csv
by south join south.csv
by south ask --source ivan
by west ask --source judy
for name in north south west; do by $name collect --out $name-results; done
# It would stay until the job expires.
kill $machine
wait $machine || true
has_hops north-results/*1.csv mallory,0 ivan,1 oscar,3 grocer,4
has_hops north-results/*2.csv mallory,2 ivan,0 oscar,1 grocer,2
has_hops north-results/*3.csv mallory,2 ivan,3 oscar,1 grocer,2
"$oblige" verify standing.toml west-results/*3.receipt.json --party south south.csv

stage "The self-test"
# Without TDX there is no log of the boot. This table CCEL says that the firmware's last 64 KiB are
# one, so the report shows whether the kernel and the server pass a log on.
python3 -c 'import struct; open("ccel", "wb").write(struct.pack("<B3xQQ", 2, 1 << 16, 0xFFFF0000))'
boot -acpitable sig=CCEL,data=ccel
"$oblige" provision job.toml "${server[@]}" --self-test --events first/events.txt
await_end
python3 - $firmware <<'END'
import json, sys

report = json.load(open("self-test.json"))
assert report["passed"] and {check["outcome"] for check in report["checks"]} == {"passed"}
assert report["event_log"] == open(sys.argv[1], "rb").read()[-(1 << 16) :].hex()
END
echo "The two images are equal. One ran the jobs, and was measured as predicted. It took $SECONDS s."
