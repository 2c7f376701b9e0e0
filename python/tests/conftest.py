import subprocess
import sys
from pathlib import Path

import pytest

import molbranch

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def card():
    """A tiny network over C and O, whose one output is `size`."""
    return ROOT / "tests" / "released" / "model.toml"


@pytest.fixture(scope="session")
def tiny(card):
    return molbranch.load(card)


@pytest.fixture(scope="session")
def command():
    def run(*arguments):
        words = [sys.executable, "-m", "molbranch", *map(str, arguments)]
        return subprocess.run(words, capture_output=True, text=True, check=False)

    return run
