"""Prints what a boot measured into swtpm, as TDX would have put it into RTMR1 and RTMR2.

    python3 deploy/tpm_events.py LOG

LOG is swtpm's, at level 20. deploy/check-image.sh compares the output with that of measure.py.
"""

import re
import sys
from collections.abc import Iterator
from hashlib import sha384
from pathlib import Path

PCR_EXTEND = 0x182
SHA384 = 0x0C
DIGEST_LENGTHS = {0x04: 20, 0x0B: 32, SHA384: 48, 0x0D: 64}
SEPARATOR = sha384(bytes(4)).digest()


def extensions(log: str) -> Iterator[tuple[int, bytes]]:
    """Each PCR that was extended, with the SHA-384 digest."""
    for dump in re.findall(r"SWTPM_IO_Read: length \d+\n((?:(?: +[0-9A-F]{2})+ *\n)+)", log):
        command = bytes.fromhex(dump)
        if int.from_bytes(command[6:10], "big") != PCR_EXTEND:
            continue
        # The digests follow the authorisation and their count.
        at = 18 + int.from_bytes(command[14:18], "big") + 4
        while at < len(command):
            algorithm = int.from_bytes(command[at : at + 2], "big")
            if algorithm == SHA384:
                yield int.from_bytes(command[10:14], "big"), command[at + 2 : at + 50]
            at += 2 + DIGEST_LENGTHS[algorithm]


def main() -> None:
    events = list(extensions(Path(sys.argv[1]).read_text()))
    # PCRs 2 to 6 become RTMR1, which gets one separator for them all.
    for pcr, digest in events:
        if pcr in range(2, 7) and (digest != SEPARATOR or pcr == 2):
            print("rtmr1", digest.hex())
    # PCRs 8 to 15 become RTMR2. Only a TPM gets the running kernel's 10 and the stub's 11.
    for pcr, digest in events:
        if pcr in range(8, 16) and pcr not in (10, 11):
            print("rtmr2", digest.hex())


if __name__ == "__main__":
    main()
