"""A file of TDX firmware: which regions the host loads from it, and the MRTD that they give."""

import struct
from hashlib import sha384
from pathlib import Path
from typing import NamedTuple
from uuid import UUID

PAGE = 4096
CHUNK = 256
# In the table at the firmware's end, this follows the place of the list of regions.
REGIONS = UUID("e47a6535-984a-4798-865e-4685a7bf8ec2").bytes_le
# Kinds of region.
CONFIGURATION, MEMORY_LAYOUT = 1, 2
# Attributes of a region.
IS_MEASURED, IS_ADDED_LATER = 1, 2


class Region(NamedTuple):
    offset: int
    size_in_file: int
    address: int
    size: int
    kind: int
    attributes: int


class Firmware(NamedTuple):
    data: bytes
    regions: list[Region]

    @staticmethod
    def read(path: Path) -> "Firmware":
        data = path.read_bytes()
        try:
            (from_end,) = struct.unpack_from("<I", data, data.rindex(REGIONS) - 6)
            start = len(data) - from_end
            magic, _, version, count = struct.unpack_from("<4s3I", data, start)
            rows = (start + 16 + 32 * row for row in range(count))
            regions = [Region(*struct.unpack_from("<2I2Q2I", data, at)) for at in rows]
            is_firmware = (
                (magic, version) == (b"TDVF", 1)
                and {CONFIGURATION, MEMORY_LAYOUT} <= {region.kind for region in regions}
                and all(each.offset + each.size_in_file <= len(data) for each in regions)
            )
        except (ValueError, struct.error):
            is_firmware = False
        if not is_firmware:
            raise ValueError(f"{path} is not a whole file of TDX firmware, such as Google's .fd")
        return Firmware(data, regions)

    def configuration(self) -> bytes:
        """The volume of variables, which goes into RTMR0 and not into MRTD."""
        region = next(each for each in self.regions if each.kind == CONFIGURATION)
        return self.data[region.offset : region.offset + region.size_in_file]

    def mrtd(self) -> bytes:
        """For a host that measures each page as it adds it, as Google's and QEMU from 9 do."""
        value = sha384()

        def record(operation: bytes, address: int) -> None:
            value.update(struct.pack("<16sQ104x", operation, address))

        for region in self.regions:
            for page in range(0, region.size, PAGE):
                if not region.attributes & IS_ADDED_LATER:
                    record(b"MEM.PAGE.ADD", region.address + page)
                if region.attributes & IS_MEASURED:
                    for at in range(page, page + PAGE, CHUNK):
                        record(b"MR.EXTEND", region.address + at)
                        value.update(self.data[region.offset + at : region.offset + at + CHUNK])
        return value.digest()
