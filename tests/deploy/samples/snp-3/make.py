"""Writes the SEV-SNP evidence that a job of format 3 needs, under a made-up root of its own.

It builds on `../snp/make.py`, whose keys were not kept. Run it in this folder.
"""

import runpy
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path.cwd()
with TemporaryDirectory() as folder, chdir(folder):
    report = runpy.run_path(str(HERE.parent / "snp" / "make.py"))["report"]
    for file in ["ark.der", "ask.der", "vcek.der", "revokes_other.der"]:
        shutil.copy(file, HERE)

# The family and model, with ciphertext hiding and the check for aliases.
TURIN = {0x188: b"\x1a\2", 0x40: b"\x30"}
for name, changes in {
    "turin": {},
    "milan": {0x188: b"\x19\1"},
    "host_data": {0xDF: b"\1"},
    "visible_fixed_pages": {0x0A: b"\3\2", 0x40: b"\x20"},
    "visible_movable_pages": {0x0A: b"\3\0", 0x40: b"\x20"},
    "hiding_not_asked_for": {0x0A: b"\3\0"},
}.items():
    Path(f"{name}.bin").write_bytes(report(TURIN | changes))
