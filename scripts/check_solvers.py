"""Checks molbranch against HiGHS and SCIP, through the files that it exports.

Usage: python3 scripts/check_solvers.py target/release/molbranch

With MOLBRANCH_REFERENCE set, the paper's networks are checked too, with a molecule fixed.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from peer import Outcome, highs, scip
from safetensors.numpy import save_file

TOLERANCE = 1e-2  # K; the solvers' own tolerances are multiplied by big-M constants.
WIDTH = 3
CARD = """format = 1
weights = "{name}.safetensors"
elements = ["C", "O", "F"]
features = ["element", "degree", "hydrogens", "has_double", "has_triple"]
layers = [
  {{ {op}, key = "first" }}, {{ op = "relu" }},
  {{ {op}, key = "second" }}, {{ op = "relu" }},
  {{ op = "pool", aggr = "{pool}" }},
  {{ op = "linear", key = "hidden" }}, {{ op = "relu" }},
  {{ op = "linear", key = "last" }},
]

[[outputs]]
name = "boiling_point"
mean = 300.0
std = 60.0
"""


def write_network(folder: Path, name: str, op: str, pool: str, seed: int) -> str:
    """Writes a small random network, and returns the path of its card."""
    matrices = ["lin.weight"] if "gcn" in op else ["lin_l.weight", "lin_r.weight"]
    bias = "bias" if "gcn" in op else "lin_l.bias"
    shapes: dict[str, tuple[int, ...]] = {
        "hidden.weight": (WIDTH, WIDTH),
        "hidden.bias": (WIDTH,),
    }
    shapes |= {"last.weight": (1, WIDTH), "last.bias": (1,)}
    for key, inputs in [("first", 15), ("second", WIDTH)]:
        shapes |= {f"{key}.{matrix}": (WIDTH, inputs) for matrix in matrices}
        shapes[f"{key}.{bias}"] = (WIDTH,)
    rng = np.random.default_rng(seed)
    tensors = {
        key: rng.normal(0.1, 0.6, shape).astype(np.float32)
        for key, shape in shapes.items()
    }
    save_file(tensors, folder / f"{name}.safetensors")
    card = folder / f"{name}.toml"
    card.write_text(CARD.format(name=name, op=op, pool=pool))
    return str(card)


class Checker:
    def __init__(self, binary: str, folder: Path) -> None:
        self.binary = binary
        self.folder = folder
        self.checks = 0
        self.failures = 0

    def run(self, *args: str) -> str:
        done = subprocess.run(
            [self.binary, *args], capture_output=True, text=True, check=False
        )
        if done.returncode != 0:
            sys.exit(f"molbranch {' '.join(args)}: {done.stderr}")
        return done.stdout

    def json(self, *args: str) -> Any:
        return json.loads(self.run(*args, "--json"))

    def expect(
        self,
        value: float,
        solver: Callable[[Path], Outcome],
        suffix: str,
        *command: str,
    ) -> None:
        """Runs a command that ends in a flag for the file to write, and solves that file."""
        path = self.folder / f"model.{suffix}"
        self.run(*command, str(path))
        outcome = solver(path)
        found = outcome.objective if outcome.optimal else None
        agrees = found is not None and abs(found - value) <= TOLERANCE
        self.checks += 1
        self.failures += not agrees
        words = " ".join(Path(word).name for word in (*command, path.name))
        verdict = "ok" if agrees else f"FAILED, expected {value}, got {outcome}:"
        print(
            f"{verdict} {solver.__name__} ({outcome.seconds:.1f} s) {words}", flush=True
        )

    def design(
        self, card: str, flags: str, switches: str = "", bilinear: bool = False
    ) -> None:
        problem = ["--model", card, *flags.split()]
        value = self.json("solve", *problem)["objective"]
        export = ["export", *problem, *switches.split()]
        self.expect(value, highs, "mps", *export, "--out")
        self.expect(value, highs, "lp", *export, "--out")
        if bilinear:
            self.expect(value, scip, "lp", *export, "--bilinear", "--out")

    def verify(self, card: str, smiles: str, epsilon: str) -> None:
        command = ["verify", smiles, "--epsilon", epsilon, "--model", card]
        proven = self.json(*command, "--gap", "1e-4")
        self.expect(proven["max"], highs, "mps", *command, "--export")
        self.expect(
            proven["min"], highs, "lp", *command, "--minimize", "--obbt", "--export"
        )

    def fixed(self, card: str, smiles: str, flags: str) -> None:
        value = self.json("predict", smiles, "--model", card)["predictions"][0][
            "values"
        ][0]
        export = ["export", "--model", card, "--fix", smiles, *flags.split()]
        self.expect(value, highs, "mps", *export, "--out")
        self.expect(value, highs, "lp", *export, "--minimize", "--out")


def check_small_networks(checker: Checker) -> None:
    for seed, (name, op, pool) in enumerate(
        [
            ("sage", 'op = "sage", aggr = "sum"', "sum"),
            ("gcn", 'op = "gcn"', "sum"),
            ("mean", 'op = "sage", aggr = "mean"', "mean"),
        ]
    ):
        card = write_network(checker.folder, name, op, pool, seed)
        gcn = name == "gcn"
        checker.design(
            card, "--atoms 4 --elements C,O --bonds single --rings any", bilinear=gcn
        )
        checker.design(card, "--atoms 3 --minimize", "--obbt", bilinear=gcn)
        checker.design(
            card,
            "--atoms 2..3 --elements C,O --rings any",
            "--no-symmetry-breaking",
            bilinear=gcn,
        )
        checker.design(
            card, "--atoms 2..3 --bonds single,double --count O=1 --minimize"
        )
        checker.design(card, "--atoms 3 --count double=1 --target 310")
        checker.design(card, "--skeleton CC1CC1 --bonds single,double --minimize")
        checker.verify(card, "CC(=O)O", "0.1")
        checker.verify(card, "FC1CO1", "0.3")
        checker.fixed(card, "C#CC=O", "--atoms 3..5")


def check_paper_networks(checker: Checker) -> None:
    reference = os.environ.get("MOLBRANCH_REFERENCE")
    if not reference:
        print("skipped the paper's networks: MOLBRANCH_REFERENCE is not set")
        return
    cards = sorted(Path(reference, "paper").glob("*.toml"))
    if not cards:
        sys.exit(f"no model cards in {reference}/paper")
    for card in cards:
        checker.fixed(str(card), "ClC1OC1", "--atoms 4 --rings any")


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        checker = Checker(sys.argv[1], Path(folder))
        check_small_networks(checker)
        check_paper_networks(checker)
    print(f"{checker.checks - checker.failures} of {checker.checks} checks agree")
    sys.exit(1 if checker.failures else 0)


if __name__ == "__main__":
    main()
