"""The reference networks that users wrote, against their own predictions and optima."""

import csv
import json
import os
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

import molbranch

torch = pytest.importorskip("torch")
Batch = pytest.importorskip("torch_geometric.data").Batch
REFERENCE = Path(os.environ.get("MOLBRANCH_REFERENCE", ""))
pytestmark = pytest.mark.skipif(not REFERENCE.name, reason="needs MOLBRANCH_REFERENCE")

# All of optima.csv takes minutes, so by default only a few small spaces are solved.
IS_WHOLE = bool(os.environ.get("MOLBRANCH_EVERY_ROW"))
CONVERTED = [
    "sage2",
    "gcn3",
    "gin2",
    "gine2",
    "nnconv2",
    "sage3",
    "tanh2",
    "hydrogens3",
]


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(REFERENCE / "zoo")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return __import__("zoo").load


def optima(name):
    with (REFERENCE / "zoo/optima.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["network"] == name]


def catalogue(row):
    return next(REFERENCE.glob(f"*/{row['catalogue']}.csv"))


@pytest.mark.parametrize("name", CONVERTED)
def test_a_saved_card_has_the_predictions_and_the_optima(name, load, command, tmp_path):
    with (REFERENCE / f"zoo/{name}.predictions.csv").open() as file:
        header, *rows = csv.reader(file)
    card = tmp_path / "model.toml"
    molbranch.from_torch(*load(name), header[1:]).save(card)
    found = molbranch.load(card).predict([row[0] for row in rows])
    np.testing.assert_allclose(
        found, np.array(rows)[:, 1:].astype(float), rtol=0, atol=1e-4
    )

    small = [row for row in optima(name) if int(row["molecules"]) < 100]
    for row in optima(name) if IS_WHOLE else small[::6]:
        flags = [
            "--model",
            card,
            "--known-from",
            catalogue(row),
            "--atoms",
            row["atoms"],
        ]
        flags += ["--top=10", "--json", *shlex.split(row["flags"])]
        for relaxation in ("none", "environment"):
            result = json.loads(
                command("solve", *flags, "--relaxation", relaxation).stdout
            )
            values = [molecule["value"] for molecule in result["molecules"]]
            assert (result["status"], len(values)) == (
                "optimal",
                min(10, int(row["molecules"])),
            )
            expected = [float(row["value"]), float(row["tenth_value"])]
            assert [values[0], values[-1]] == pytest.approx(expected, abs=3e-4), (
                row,
                relaxation,
            )


def test_attention_is_refused_and_its_optimum_is_found_by_listing(load):
    model, featurise = load("attention2")
    with pytest.raises(molbranch.UnsupportedModel, match="attention"):
        molbranch.from_torch(model, featurise)
    atoms = "8" if IS_WHOLE else "6"
    row = next(row for row in optima("attention2") if row["atoms"] == atoms)
    listed = list(molbranch.molecules(atoms=int(atoms), known_from=catalogue(row)))
    batch = Batch.from_data_list([featurise(smiles) for smiles in listed])
    with torch.no_grad():
        best = model(batch.x, batch.edge_index, batch.batch).max().item()
    assert best == pytest.approx(float(row["value"]), abs=1e-4)
