"""Prints the values that TDX's RTMR1 and RTMR2 take when a folder of deploy/image.sh boots.

    python3 deploy/measure.py FOLDER [--events]

The events are those of EDK II firmware with Secure Boot off, and of Linux's EFI stub. With
--events it prints the digest of each one, to compare with a machine's event log.
"""

import argparse
import struct
from hashlib import sha384
from pathlib import Path
from typing import NamedTuple

SECTOR = 512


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


def events(folder: Path) -> dict[str, list[bytes]]:
    image = (folder / "oblige.efi").read_bytes()
    with (folder / "disk.raw").open("rb") as disk:
        table = partition_table(disk.read(34 * SECTOR))
    command_line = section(image, b".cmdline").decode() + "\0"
    return {
        "rtmr1": [
            b"Calling EFI Application from Boot Option",
            bytes(4),
            table,
            authenticode(image),
            authenticode(section(image, b".linux")),
            b"Exit Boot Services Invocation",
            b"Exit Boot Services Returned with Success",
        ],
        "rtmr2": [command_line.encode("utf-16-le"), section(image, b".initrd")],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--events", action="store_true")
    arguments = parser.parse_args()
    for register, measured in events(arguments.folder).items():
        value = bytes(48)
        for digest in (sha384(event).digest() for event in measured):
            value = sha384(value + digest).digest()
            if arguments.events:
                print(register, digest.hex())
        if not arguments.events:
            print(f"{register}={value.hex()}")


if __name__ == "__main__":
    main()
