"""Holds measure.py to what was published of real TDX machines on Google's cloud.

The values in SEEN are from Easy-TEE/attest (28fad53, src/measure/dcap/gcp.rs), which saw them on a
c3-standard-4 with two disks. The others are from Flashbots, as each test says.
"""

import shutil
import struct
import subprocess
import sys
from hashlib import sha384
from pathlib import Path

import pytest

import google_cloud
import measure
from firmware import REGIONS, Firmware, Region

HERE = Path(__file__).parent
SEEN = {
    "configuration": bytes.fromhex(
        "9cb6bf09aea7b4acb8549e328d0edd6f15defc0b00d744bb9fb5bab0962bc5c70f69d233e96dbc7c1105ba085781dc88"
    ),
    "table": bytes.fromhex(
        "a3a41b0f933aec447be266dec5f907c2b0ba89afbc3f4f7378f0dca844969cbfca324ed64f1720da6e9d4484fda4f9da"
    ),
    "image": bytes.fromhex(
        "9b678ccbad7fc2f3935e3e760cf8daedd6e3e3e5a327e72ee9473399b7effac6bb5590002ed73a53f6b3a97d296852e2"
    ),
    "kernel": bytes.fromhex(
        "b6c5133268aa8b440509f3d53ee855a5cd3aeb6441eb109a9f27f14c43bce3e2383856df4af876501ceeb4c9a3b15f0c"
    ),
    "command_line": bytes.fromhex(
        "e03b89abf354a38976537b7a9138fd312e4cbf73b61eebc44086491701b1d167b9f6cb97a922325866c93e0834723d87"
    ),
    "initrd": bytes.fromhex(
        "305d9b8e2ce9b62bda924a990eed5234c8441882ba2cd603a427b1ac4180124bf1a49a4b49eae1796983ad608a4da666"
    ),
    "rtmr0": bytes.fromhex(
        "e1d0235496f93f9475bf0b26d33da5c15831cfc94104d6bea7ab82db027c5f1e917d47dda6953eefae7dcb20ab6f75c4"
    ),
    "rtmr1": bytes.fromhex(
        "2bd4946acfa6ccc29f9efa08a78fd5ace02194d0bc38d056003d2937c216e0de08dba010a661c4b344756234f08a4cf2"
    ),
    "rtmr2": bytes.fromhex(
        "4ae34b6b64c2a618c7ee61f488219fcd8383d149ad7e44606616598d73bd3f7a2f20846d780463278715433d9813af2c"
    ),
}
# Those of Google's firmware of early 2026, as the layout of memory in Easy-TEE/attest has them.
GOOGLES_REGIONS = [
    Region(0x20000, 0x1E0000, 0xFFE20000, 0x1E0000, 0, 1),
    Region(0, 0x20000, 0xFFE00000, 0x20000, 1, 0),
    Region(0, 0, 0x810000, 0x10000, 3, 0),
    Region(0, 0, 0x80B000, 0x2000, 3, 0),
    Region(0, 0, 0x809000, 0x2000, 2, 0),
    Region(0, 0, 0x800000, 0x6000, 3, 0),
]


def layout_of(machine: str) -> bytes:
    memory, _ = google_cloud.MACHINES[machine]
    return sha384(google_cloud.memory_layout(GOOGLES_REGIONS, memory)).digest()


def test_the_events_give_the_registers_of_a_real_machine() -> None:
    acpi = google_cloud.MACHINES["c3-standard-4"][1][0]
    parts = ["table", "image", "kernel", "command_line", "initrd"]
    boot = measure.boot_events(*(SEEN[part] for part in parts))
    boot["rtmr0"] = google_cloud.events(layout_of("c3-standard-4"), SEEN["configuration"], acpi, 2)
    for register in ["rtmr0", "rtmr1", "rtmr2"]:
        assert measure.replay(boot[register].values()) == SEEN[register]


def test_each_type_of_machine_has_the_layout_that_was_seen() -> None:
    """As dstack-mr-gcp (1d9643b, internal/consts.go) has them."""
    assert [layout_of(machine).hex() for machine in google_cloud.MACHINES] == [
        "458994daa60deac8dea19dba79748f6ff93fd0aebb8e3e0be5a65eb12309d342c3ce31cc67af7bbd22af1a44e7d9fe21",
        "aa9e81feeb58a9eb3a9f4110cc7b5696240437ea4c1a9c30518cfc44fa305183e6473e6bc02ddc4de09d0c49c49fadb5",
        "a5be8ecd74020972e328fbbe94d2886817ef0d2e8a4e94e9572e8e1b221f3f608cddc868cf8b08e8e645e4aaeba68279",
        "21092eadb73948aebb405b826354c23c3025635c89a8d91f85905afb120b7d98025a6c3083e8e82b5320695b253ce341",
    ]


@pytest.fixture
def image(tmp_path: Path) -> Path:
    """A folder as image.sh makes it, with its partition table and a made-up program."""
    with (tmp_path / "disk.raw").open("wb") as disk:
        disk.truncate(1 << 30)
    sfdisk = shutil.which("sfdisk", path="/usr/sbin:/sbin:/usr/bin")
    assert sfdisk, "install fdisk"
    table = (HERE / "partitions.sfdisk").read_bytes()
    subprocess.run(
        [sfdisk, "-q", "--no-tell-kernel", tmp_path / "disk.raw"], input=table, check=True
    )
    sections = {b".cmdline": b"quiet", b".initrd": b"files", b".linux": program({})}
    (tmp_path / "oblige.efi").write_bytes(program(sections))
    return tmp_path


def program(sections: dict[bytes, bytes]) -> bytes:
    """As little of a PE file as measure.py reads."""
    data = bytearray(1024)
    struct.pack_into("<I6xH12xH62xI", data, 0x3C, 0x40, len(sections), 240, len(data))
    for row, (name, content) in enumerate(sections.items()):
        size = len(content)
        struct.pack_into("<8s4I", data, 0x40 + 264 + 40 * row, name, size, 0, size, len(data))
        data += content
    return bytes(data)


def made_up_firmware() -> bytes:
    data = bytearray(bytes(range(251)) * 8400)[: 2 << 20]
    listed = struct.pack("<4s3I", b"TDVF", 16 + 32 * 6, 1, 6)
    listed += b"".join(struct.pack("<2I2Q2I", *region) for region in GOOGLES_REGIONS)
    data[-4096 : -4096 + len(listed)] = listed
    footer = google_cloud.guid("96b582de-1fb2-45f7-baea-a366c55a082d")
    data[-72:-32] = struct.pack("<IH16sH16s", 4096, 22, REGIONS, 40, footer)
    return bytes(data)


def run(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, HERE / "measure.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_our_partition_table_has_the_event_that_flashbots_tools_assume(image: Path) -> None:
    """The test of attested-tls that google_cloud.py names has it, of a real machine."""
    seen = (
        "488fa3f08aae01c1a46b497319e8a7d3b7335c9ff4f4d7fe"
        "6a3dd62c844b03de22157c0303be58f10e3152687778e68d"
    )
    assert f"rtmr1 {seen} the partition table\n" in run(image, "--events").stdout


def test_firmware_gives_mrtd_and_an_rtmr0_for_each_set_of_tables(image: Path) -> None:
    file = image / "firmware.fd"
    file.write_bytes(made_up_firmware())
    assert Firmware.read(file).regions == GOOGLES_REGIONS
    google = [str(image), "--google", "c3-standard-4", "--firmware", str(file)]
    lines = run(*google).stdout.split()
    assert [line.split("=")[0] for line in lines] == ["mrtd", "rtmr0", "rtmr0", "rtmr1", "rtmr2"]
    # What Easy-TEE/attest (bd92d05, tdvf.rs) makes of the same file.
    assert lines[0] == (
        "mrtd=2bc1a555909b2568671caf6e7c88f5c67f4e5efa5449279a"
        "c81014259ee306c9ef419bfa36e7f112df7a39f74bcb0749"
    )

    own = [*google, "--acpi", ",".join(digit * 96 for digit in "abc")]
    events = [line.split(" ", 2) for line in run(*own, "--events").stdout.splitlines()]
    digests = {name: digest for register, digest, name in events if register == "rtmr0"}
    assert len(digests) == 14 and digests["ACPI's RSDP"] == "b" * 96
    assert (
        digests["the firmware's configuration"] == sha384(file.read_bytes()[:0x20000]).hexdigest()
    )
    assert digests["the variable BootOrder"] == sha384(bytes([1, 0, 0, 0])).hexdigest()
    value = measure.replay(map(bytes.fromhex, digests.values()))
    assert f"rtmr0={value.hex()}" in run(*own).stdout


@pytest.mark.parametrize(
    "kept", [slice(0), slice(1 << 20), slice(1 << 20, None), slice(-100, None)]
)
def test_a_part_of_a_firmware_is_refused(image: Path, kept: slice) -> None:
    (image / "part.fd").write_bytes(made_up_firmware()[kept])
    ended = run(image, "--google", "c3-standard-4", "--firmware", image / "part.fd")
    assert (ended.returncode, ended.stdout) == (1, "")
    assert "part.fd is not a whole file of TDX firmware" in ended.stderr
