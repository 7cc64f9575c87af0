#!/usr/bin/env python3
"""Checks two rules of docs/architecture.md that the compiler cannot: no module is in a circle with
one outside its folder, and no two types of the trusted crates have one name."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
TRUSTED = ["oblivious", "protocol", "enclave", "server"]
TYPE = re.compile(
    r"^ *(?:pub\S* )?(?:unsafe )?(?:struct|enum|trait|union) ([A-Z]\w*)|^(?:pub\S* )?type (\w+)",
    re.MULTILINE,
)
IMPORT = re.compile(r"\buse ([^;]*);")

Module = tuple[str, ...]


def modules(source: Path) -> dict[Module, str]:
    """The code of each module of a crate, without tests and comments."""
    found = {}
    for path in source.rglob("*.rs"):
        parts = path.relative_to(source).with_suffix("").parts
        if not {"tests", "bin", "main"} & set(parts):
            code = path.read_text().split("#[cfg(test)]\nmod tests {")[0]
            module = parts[:-1] if parts[-1] in ("mod", "lib") else parts
            found[module] = re.sub(r"//.*", "", code)
    return found


def imports(code: str) -> Iterator[str]:
    """The full path of each imported name."""
    for tree in IMPORT.findall(code):
        paths = re.sub(r"\s+as\s+\w+|\s", "", tree)
        while group := re.search(r"([\w:]*)\{([^{}]*)\}", paths):
            spread = ",".join(group[1] + name for name in group[2].split(",") if name)
            paths = paths[: group.start()] + spread + paths[group.end() :]
        yield from paths.split(",")


def home(crate: dict[Module, str], module: Module, path: str) -> Module:
    """The module that defines what `module` calls `path`, or `module` if another crate does."""
    at = module
    for number, name in enumerate(path.split("::")):
        if name in ("crate", "super", "self"):
            at = {"crate": (), "super": at[:-1], "self": at}[name]
        elif (*at, name) in crate:
            at = (*at, name)
        elif number == 0:
            break
        else:
            again = [other for other in imports(crate[at]) if other.endswith(f"::{name}")]
            return home(crate, at, again[0]) if again and at != module else at
    return at


def circles(crate: dict[Module, str]) -> Iterator[str]:
    """Each folder that uses a neighbour which uses it in turn, directly or not."""
    uses: dict[Module, set[Module]] = defaultdict(set)
    for module, code in crate.items():
        inline = re.findall(r"\b(?:crate|super)(?:::\w+)+", IMPORT.sub("", code))
        for path in [*imports(code), *inline]:
            used = home(crate, module, path)
            pairs = enumerate(zip(module, used, strict=False), start=1)
            if depth := next((depth for depth, (a, b) in pairs if a != b), None):
                uses[module[:depth]].add(used[:depth])
    for folder in sorted({module[:-1] for module in crate} - {()}):
        trails = [[folder]]
        seen: set[Module] = set()
        for trail in trails:
            for used in sorted(uses[trail[-1]] - seen):
                seen.add(used)
                trails.append([*trail, used])
                if used == folder:
                    yield " -> ".join("/".join(step) for step in trails[-1])


def faults() -> Iterator[str]:
    for source in [*sorted(ROOT.glob("crates/*/src")), ROOT / "src"]:
        for circle in circles(modules(source)):
            yield f"{source.relative_to(ROOT)} has a circle: {circle}"
    homes = defaultdict(set)
    for name in TRUSTED:
        for module, code in modules(ROOT / "crates" / name / "src").items():
            for names in TYPE.findall(code):
                homes["".join(names)].add("::".join((name, *module)))
    for name, places in sorted(homes.items()):
        if len(places) > 1:
            yield f"{name} names a type in {' and '.join(sorted(places))}"


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
