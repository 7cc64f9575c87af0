"""Prints the values that TDX's registers take when a folder of deploy/image.sh boots.

RTMR1 and RTMR2 are for EDK II firmware with Secure Boot off, and Linux's EFI stub. --firmware adds
MRTD, and --google adds RTMR0, for a machine that is started as docs/hardware.md says.
"""

import argparse
import struct
from collections.abc import Iterable
from hashlib import sha384
from pathlib import Path
from typing import NamedTuple

import google_cloud
from firmware import Firmware

SECTOR = 512

# The digest of each event of one register, in order, by the event's name.
Events = dict[str, bytes]


def number(data: bytes, at: int, form: str = "I") -> int:
    return int(struct.unpack_from(f"<{form}", data, at)[0])


class Section(NamedTuple):
    name: bytes
    size_in_memory: int
    address: int
    size_in_file: int
    offset: int


def sections(program: bytes) -> list[Section]:
    header = number(program, 0x3C)
    table = header + 24 + number(program, header + 20, "H")
    rows = range(number(program, header + 6, "H"))
    return [Section(*struct.unpack_from("<8s4I", program, table + 40 * row)) for row in rows]


def section(program: bytes, name: bytes) -> bytes:
    found = next(each for each in sections(program) if each.name.rstrip(b"\0") == name)
    return program[found.offset : found.offset + found.size_in_memory]


def authenticode(program: bytes) -> bytes:
    """What firmware hashes of a 64-bit PE file: all but its checksum and its signatures."""
    optional = number(program, 0x3C) + 24
    checksum, signatures = optional + 64, optional + 144
    hashed = number(program, optional + 60)
    parts = [
        program[:checksum],
        program[checksum + 4 : signatures],
        program[signatures + 8 : hashed],
    ]
    for start, length in sorted((each.offset, each.size_in_file) for each in sections(program)):
        parts.append(program[start : start + length])
        hashed += length
    parts.append(program[hashed : len(program) - number(program, signatures + 4)])
    return b"".join(parts)


def partition_table(disk: bytes) -> bytes:
    """UEFI_GPT_DATA: the header, and the entries that are in use."""
    header = disk[SECTOR : SECTOR + 92]
    first, count, size = number(header, 72, "Q") * SECTOR, number(header, 80), number(header, 84)
    entries = [disk[at : at + size] for at in range(first, first + count * size, size)]
    used = [entry for entry in entries if any(entry[:16])]
    return header + struct.pack("<Q", len(used)) + b"".join(used)


def image_events(folder: Path) -> dict[str, Events]:
    image = (folder / "oblige.efi").read_bytes()
    with (folder / "disk.raw").open("rb") as disk:
        table = partition_table(disk.read(34 * SECTOR))
    command_line = section(image, b".cmdline").decode() + "\0"
    parts = [
        table,
        authenticode(image),
        authenticode(section(image, b".linux")),
        command_line.encode("utf-16-le"),
        section(image, b".initrd"),
    ]
    return boot_events(*(sha384(part).digest() for part in parts))


def boot_events(
    table: bytes, image: bytes, kernel: bytes, command_line: bytes, initrd: bytes
) -> dict[str, Events]:
    """The events of RTMR1 and RTMR2, from the digests of an image's parts."""
    return {
        "rtmr1": {
            "the call of the boot option": sha384(
                b"Calling EFI Application from Boot Option"
            ).digest(),
            "the separator": sha384(bytes(4)).digest(),
            "the partition table": table,
            "the unified kernel image": image,
            "the kernel": kernel,
            "the call to end boot services": sha384(b"Exit Boot Services Invocation").digest(),
            "the end of boot services": sha384(
                b"Exit Boot Services Returned with Success"
            ).digest(),
        },
        "rtmr2": {"the command line": command_line, "the initrd": initrd},
    }


def replay(digests: Iterable[bytes]) -> bytes:
    value = bytes(48)
    for digest in digests:
        value = sha384(value + digest).digest()
    return value


def three_digests(text: str) -> google_cloud.Acpi:
    digests = [bytes.fromhex(digits) for digits in text.split(",")]
    if [len(digest) for digest in digests] != [48] * 3:
        raise argparse.ArgumentTypeError("give three digests of 96 digits, with commas between")
    return google_cloud.Acpi(*digests)


def options() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--events", action="store_true", help="print each event, for `oblige provision --events`"
    )
    parser.add_argument("--google", choices=google_cloud.MACHINES, help="the type of machine")
    parser.add_argument(
        "--firmware", type=Path, nargs="+", default=[], help="each that may boot the machine"
    )
    parser.add_argument(
        "--acpi",
        type=three_digests,
        nargs="+",
        metavar="LOADER,RSDP,TABLES",
        help="the digests of ACPI tables that you trust, in place of those on record",
    )
    return parser


def main() -> None:
    parser = options()
    given = parser.parse_args()
    if (given.google and not given.firmware) or (given.acpi and not given.google):
        parser.error("--google needs --firmware, and --acpi needs both")
    try:
        firmwares = [Firmware.read(path) for path in given.firmware]
        image = image_events(given.folder)
    except (OSError, ValueError) as error:
        parser.exit(1, f"error: {error}\n")

    boots = []
    for firmware in firmwares if given.google else []:
        memory, recorded = google_cloud.MACHINES[given.google]
        layout = google_cloud.memory_layout(firmware.regions, memory)
        digests = sha384(layout).digest(), sha384(firmware.configuration()).digest()
        boots += [("rtmr0", google_cloud.events(*digests, acpi)) for acpi in given.acpi or recorded]
    boots += image.items()

    if given.events:
        lines = [
            f"{register} {digest.hex()} {name}"
            for register, events in boots
            for name, digest in events.items()
        ]
    else:
        lines = [f"mrtd={firmware.mrtd().hex()}" for firmware in firmwares]
        lines += [f"{register}={replay(events.values()).hex()}" for register, events in boots]
    print(*dict.fromkeys(lines), sep="\n")


if __name__ == "__main__":
    main()
