import subprocess
import sys

import pytest

import molbranch
from molbranch import _native, options


@pytest.mark.parametrize(
    ("name", "typed", "named_apart"),
    [
        ("space", options.SpaceOptions, set()),
        ("solve", options.SolveOptions, {"branching", "quiet", "json"}),
        ("compare", options.CompareOptions, {"branching", "quiet"}),
        ("train", options.TrainOptions, {"out", "report", "quiet", "json"}),
    ],
)
def test_the_typed_keywords_are_the_flags(name, typed, named_apart):
    assert typed.__optional_keys__ | named_apart == set(_native.keywords(name))


def test_a_solve_needs_no_optional_package():
    script = """
import sys
sys.modules.update(dict.fromkeys(["torch", "torch_geometric", "rdkit", "pandas"]))
from molbranch import *
print(solve(atoms=3).status, load().predict(["CCO"]).shape)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed == "optimal (1, 1)\n"


def test_the_command_keeps_its_exit_statuses(command, card):
    assert command("--version").stdout.split() == ["molbranch", molbranch.__version__]
    solved = command("solve", "--problem", card.with_name("problem.toml"), "--top", 2)
    assert solved.returncode == 0 and "these are the 2 best" in solved.stdout
    refused = command("solve", "--top", 0)
    assert refused.returncode == 2 and refused.stderr.startswith("error: top")
