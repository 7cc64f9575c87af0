"""Times one PageRank from frame to frame, beside the command line, NetworkX and igraph.

Every contender starts from the same edges, counts a repeated edge once, and gives ranks that sum
to 1. Each is compared with igraph's, which are the most exact.
"""

import argparse
import functools
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd

import oblige

COMMAND = str(Path(sys.executable).with_name("oblige"))


def kronecker(edges: int, folder: Path) -> pd.DataFrame:
    scale = max(1, (edges // 16).bit_length())
    sizes = ["--scale", str(scale), "--edges", str(edges), "--parties", "1"]
    subprocess.run([COMMAND, "generate", "kronecker", *sizes, "--out", folder], check=True)
    (path,) = folder.glob("*.edges.csv")
    return pd.read_csv(path).set_axis(["from", "to"], axis="columns")


def by_oblige(frame: pd.DataFrame, om: str) -> pd.DataFrame:
    outcome = oblige.run("pagerank", {"all": frame}, normalize=True, om=om, quiet=True)
    return outcome["all"].to_pandas()


def by_command(command: str, path: Path, om: str) -> Path:
    out = path.with_name("ranks.parquet")
    options = ["--normalize", "--om", om, "--quiet", "--out", str(out)]
    subprocess.run([command, "run", "pagerank", path, *options], check=True)
    return out


def by_igraph(frame: pd.DataFrame) -> pd.DataFrame:
    numbers, ids = pd.factorize(frame.to_numpy().ravel())
    graph = igraph.Graph(n=len(ids), edges=numbers.reshape(-1, 2), directed=True)
    return pd.DataFrame({"vertex": ids, "pagerank": graph.simplify(loops=False).pagerank()})


def by_networkx(frame: pd.DataFrame) -> pd.DataFrame:
    graph = nx.from_pandas_edgelist(frame, "from", "to", create_using=nx.DiGraph)
    # Its tolerance is for each vertex, so its default stops a large graph after a few iterations.
    ranks = nx.pagerank(graph, tol=1e-6 / len(graph), max_iter=1000)
    return pd.DataFrame({"vertex": list(ranks), "pagerank": list(ranks.values())})


def best_of(runs: int, work: Callable[[], pd.DataFrame | Path]) -> tuple[float, pd.DataFrame]:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), pd.read_parquet(result) if isinstance(result, Path) else result


def in_order(ranks: pd.DataFrame) -> "np.typing.NDArray[np.float64]":
    return ranks.astype({"vertex": "int64"}).sort_values("vertex")["pagerank"].to_numpy(float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument("--runs", type=int, default=3, help="of each but NetworkX; the best counts")
    parser.add_argument("--command", default=COMMAND, help="another build of the command line")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        frame, path = kronecker(options.edges, Path(folder)), Path(folder, "all.parquet")
        frame.to_parquet(path)
        contenders: dict[str, Callable[[], pd.DataFrame | Path]] = {
            "igraph": lambda: by_igraph(frame)
        }
        for om in ["1MiB", "none"]:
            contenders[f'`oblige.run`, `om="{om}"`'] = functools.partial(by_oblige, frame, om)
            contenders[f"the command, from Parquet to Parquet, `--om {om}`"] = functools.partial(
                by_command, options.command, path, om
            )
        contenders["NetworkX"] = lambda: by_networkx(frame)

        print(f"| {len(frame):,} edges | seconds | distance from igraph's ranks (L1) |")
        print("| --- | ---: | ---: |")
        exact = None
        for name, work in contenders.items():
            seconds, ranks = best_of(1 if name == "NetworkX" else options.runs, work)
            exact = in_order(ranks) if exact is None else exact
            distance = np.abs(in_order(ranks) - exact).sum()
            print(f"| {name} | {seconds:.2f} | {distance:.0e} |", flush=True)
            if distance > 1e-3:
                sys.exit(f"{name} gives other ranks")


if __name__ == "__main__":
    main()
