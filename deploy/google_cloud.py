"""What a TDX machine on Google's cloud measures into RTMR0."""

import struct
from hashlib import sha384
from typing import NamedTuple
from uuid import UUID

from firmware import MEMORY_LAYOUT, Region

GIB = 1 << 30
# Memory ends here, and goes on at 4 GiB.
LOW_MEMORY = 3 * GIB
# What the image is given in place of each of Secure Boot's keys.
NO_KEY = bytes.fromhex("3082010a02820101")


class Acpi(NamedTuple):
    loader: bytes
    rsdp: bytes
    tables: bytes


def recorded(*digests: str) -> Acpi:
    return Acpi(*map(bytes.fromhex, digests))


# Each type's memory, and the digests of its ACPI tables. Google does not publish the tables, so
# these cannot be worked out. Flashbots took them from running machines in 2026. Each type's first
# is from dstack-mr-gcp (1d9643b, internal/consts.go), and the other from the test in attested-tls
# of its capture gcp-tdx-1782809233226668671.
MACHINES = {
    "c3-standard-4": (
        16 * GIB,
        [
            recorded(
                "595afd922c90ebbe335c7973d0bd3ffcc7820b41f81929ad80b3b5e919b51fc07c0ff23ebb14088563e2b2886412415c",
                "f877abf8389a35d12290902a3d769a970bbbc16dc6fc568817c09fd6534c2752f3bcff8c2afeb65f8be93e248e58052d",
                "7605e3e2cad7be3aff8d19dba4fbaf8b12b3322cf9d1afdd1587ec75c12588c628595008b49243d58843ed0e1bad63e9",
            ),
            recorded(
                "f60c35e53bb21b4675cfa8db310ec88e38cd369d8d463acdde815122fa8b893b8896a5783b538856693ed7645ddb897e",
                "509dcfe10beb5d470c40f25e30895370948831b9cf79db15d977e7bba8eb42f7200212071ad8b19d6011759779eced5a",
                "0bb0afa008873bdc20dee0f741da7896c2bfeee94ae52e9bdbf94bc87c32d04a4b1f1d824490f1dae574ff6d4e4bb0b3",
            ),
        ],
    ),
    "c3-standard-8": (
        32 * GIB,
        [
            recorded(
                "817ed5d198c9f02b43cab233916b71c0a02b7c27507dc2331a619bf314635a4d82f52a69dc29ce2490694b1058147cd8",
                "98ee59933be736e33f9d2d5be7777c9f30fdf93056a4893638f559c130bfe852d63d5559b2e72f5e1b7e48f35657b8c4",
                "7d11e4c6983fbf869814962a69bac39a6cd5947467841de602a169af3f9a77974ee740f62336a94bf694f056476fa32d",
            )
        ],
    ),
    "c3-standard-22": (
        88 * GIB,
        [
            recorded(
                "e604eb632926426ea42bf22c97845e499b116d9988d163897c06595c501d924ba4b32600df960a70482c5e7665fde31f",
                "fa3427613d7ea513391e308dd91f254d52744131e080d01e5c09c170e897edef34afb1f83efea74d6729bdad929032bf",
                "b9d101b755cf100437205fa4cdec9660e451d31d3707eba607d5e2aea8cd76976f71a9ede56d091787e7a81189b3a549",
            )
        ],
    ),
    "c3-standard-44": (
        176 * GIB,
        [
            recorded(
                "7a40e09ee7fe41bac83bf518a611f2d223bd433189e0757cc9893646a850b77578266ff53652f38f2b28b91e3471e708",
                "f1466ad49807c50b0df671c155c03a85abce04aad460c8a078f412299056834b3dc3bcbb8b0816d86997eedc21bce1e0",
                "71f14359dc15c2ba4f9c31fcc04f75d57849d3c0476ab72aef4dbff02182ff8eb7c18dd8d89cc6def235dc2c56a6ee49",
            )
        ],
    ),
}


def guid(text: str) -> bytes:
    return UUID(text).bytes_le


def memory_layout(regions: list[Region], memory: int) -> bytes:
    """The TD HOB: the firmware's regions, and then the memory that it has yet to accept."""
    taken = sorted((each.address, each.address + each.size) for each in regions)
    low = [(start, end) for start, end in taken if start < LOW_MEMORY]
    starts, ends = [0, *(end for _, end in low)], [*(start for start, _ in low), LOW_MEMORY]
    free = [(start, end - start) for start, end in zip(starts, ends, strict=True) if start < end]
    free.append((4 * GIB, memory - LOW_MEMORY))

    # Each has a type of memory, attributes, an address and a size.
    ranges = [(0, 7, each.address, each.size) for each in regions]
    ranges += [(7, 0x1000_0007, start, size) for start, size in free]
    body = b"".join(struct.pack("<HH20xIIQQ", 3, 48, *each) for each in ranges)
    place = next(each.address for each in regions if each.kind == MEMORY_LAYOUT)
    return struct.pack("<HH4xI36xQ", 1, 56, 9, place + 56 + len(body)) + body


def variable(vendor: str, name: str, value: bytes) -> bytes:
    """UEFI_VARIABLE_DATA."""
    lengths = struct.pack("<QQ", len(name), len(value))
    return guid(vendor) + lengths + name.encode("utf-16-le") + value


def secure_boot() -> dict[str, bytes]:
    common = "8be4df61-93ca-11d2-aa0d-00e098032b8c"
    databases = "d719b2cb-3d3a-4596-a3bc-dad00e67656f"
    # Google puts each key into a list of X.509 certificates, under an owner of its own.
    entry = guid("d281fad2-8d88-47a4-9792-5baa47bb1b89") + NO_KEY
    sizes = struct.pack("<III", 28 + len(entry), 0, len(entry))
    keys = guid("a5c059a1-94e4-4aa7-87b5-ab155c2bf072") + sizes + entry
    variables = [
        (common, "SecureBoot", b"\0"),
        (common, "PK", keys),
        (common, "KEK", keys),
        (databases, "db", keys),
        (databases, "dbx", keys),
    ]
    return {name: variable(vendor, name, value) for vendor, name, value in variables}


def boot_option(attributes: int, name: str, nodes: list[bytes], more: bytes = b"") -> bytes:
    """EFI_LOAD_OPTION. Each node of its device path is given without its length."""
    with_end = [*nodes, b"\x7f\xff"]
    path = b"".join(node[:2] + struct.pack("<H", len(node) + 2) + node[2:] for node in with_end)
    return struct.pack("<IH", attributes, len(path)) + f"{name}\0".encode("utf-16-le") + path + more


def boot_variables(disks: int) -> dict[str, bytes]:
    """The firmware tries each disk, and then its own menu."""
    pci = [b"\x02\x01" + struct.pack("<II", 0x0A0341D0, 0), b"\x01\x01\x00\x04"]
    made_by_firmware = guid("8108ac4e-9f11-4d59-850e-e21a522c59b2")
    options = {}
    for disk in range(1, disks + 1):
        name = "UEFI nvme_card-pd" + (f" {disk}" if disk > 1 else "")
        nvme = b"\x03\x17" + struct.pack("<IQ", disk, 0)
        options[disk] = boot_option(1, name, [*pci, nvme], made_by_firmware)
    volume = b"\x04\x07" + guid("7cb8bdc9-f8eb-4f34-aaea-3ee4af6516a1")
    menu = b"\x04\x06" + guid("462caa21-7614-4503-836e-8ab6f4662331")
    options[0] = boot_option(0x109, "UiApp", [volume, menu])
    order = struct.pack(f"<{len(options)}H", *options)
    return {"BootOrder": order} | {f"Boot{number:04X}": each for number, each in options.items()}


def events(layout: bytes, configuration: bytes, acpi: Acpi, disks: int = 1) -> dict[str, bytes]:
    """Each event's digest by its name, from the digests of what depends on the machine."""

    def hashed(variables: dict[str, bytes]) -> dict[str, bytes]:
        return {f"the variable {name}": sha384(data).digest() for name, data in variables.items()}

    return {
        "the layout of memory": layout,
        "the firmware's configuration": configuration,
        **hashed(secure_boot()),
        "the separator": sha384(bytes(4)).digest(),
        "ACPI's loader": acpi.loader,
        "ACPI's RSDP": acpi.rsdp,
        "ACPI's tables": acpi.tables,
        **hashed(boot_variables(disks)),
    }
