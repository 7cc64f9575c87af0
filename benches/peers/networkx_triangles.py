"""Counts each vertex's triangles with NetworkX, for `cargo bench --bench peers -- triangles`.

It reads a file with two whole numbers on each line, and prints JSON: the seconds of the count alone
and with reading, and the counts.
"""

import json
import sys
import time

import networkx


def main(path: str) -> None:
    start: float = time.perf_counter()
    graph: networkx.Graph[int] = networkx.read_edgelist(path, nodetype=int)
    loaded: float = time.perf_counter()
    counts = networkx.triangles(graph)
    end: float = time.perf_counter()
    json.dump({"count": end - loaded, "whole": end - start, "triangles": counts}, sys.stdout)


if __name__ == "__main__":
    main(sys.argv[1])
