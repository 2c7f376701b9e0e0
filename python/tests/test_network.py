import json

import numpy as np
import pandas as pd
import pytest
from rdkit import Chem

import molbranch

SMILES = ["CCO", "CC(C)=O", "C1CCC1"]


def test_every_kind_of_input_gives_the_commands_values(tiny, card, command, tmp_path):
    printed = json.loads(command("predict", "--model", card, "--json", *SMILES).stdout)
    expected = [entry["values"] for entry in printed["predictions"]]
    mols = [Chem.MolFromSmiles(smiles) for smiles in SMILES]
    frame = pd.DataFrame({"name": list("abc"), "SMILES": SMILES})
    frame.to_csv(tmp_path / "in.csv")
    for molecules in [
        SMILES,
        iter(SMILES),
        np.array(SMILES),
        [Chem.AddHs(mol) for mol in mols],
        frame,
        frame["SMILES"],
        pd.DataFrame({"name": list("abc"), "structure": mols}),
        tmp_path / "in.csv",
        str(tmp_path / "in.csv"),
    ]:
        np.testing.assert_allclose(tiny.predict(molecules), expected, rtol=1e-12)
    assert tiny.predict("CCO").shape == tiny.predict(mols[0]).shape == (1, 1)
    assert tiny.predict([]).shape == (0, 1)


def test_a_refused_molecule_is_named_or_left_blank(tiny):
    with pytest.raises(ValueError, match="molecule 1: .*CCN"):
        tiny.predict(["CCO", "CCN"])
    values = tiny.predict(["C(", "CCO", None, float("nan")], errors="nan")
    assert np.isnan(values[:, 0]).tolist() == [True, False, True, True]
    with pytest.raises(TypeError, match="not int"):
        tiny.predict([3])
    with pytest.raises(ValueError, match="smiles_column"):
        tiny.predict(pd.DataFrame({"a": SMILES, "b": SMILES}))


def test_a_saved_network_loads_again(tiny, tmp_path):
    tiny.save(tmp_path / "copy.toml")
    copy = molbranch.load(tmp_path / "copy.toml")
    assert (copy.outputs, copy.elements) == ([("size", "a.u.")], ["C", "O"])
    np.testing.assert_allclose(copy.predict(SMILES), tiny.predict(SMILES), rtol=1e-6)


def test_a_bad_card_raises_pythons_own_errors(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent.toml"):
        molbranch.load(tmp_path / "absent.toml")
    (tmp_path / "bad.toml").write_text("format = ")
    with pytest.raises(ValueError, match="bad.toml"):
        molbranch.load(tmp_path / "bad.toml")


def test_a_frame_trains_as_its_file_does(card, tmp_path):
    table = card.with_name("data.csv")
    options = {"widths": [3], "head": [], "epochs": 3, "restarts": 1}
    by_file = molbranch.train(table, out=tmp_path / "m.toml", **options)
    frame = pd.read_csv(table)
    frame["smiles"] = frame["smiles"].map(Chem.MolFromSmiles)
    frame.loc[len(frame)] = ["not a molecule", 1.0]
    with pytest.warns(molbranch.MolbranchWarning, match="1 rows were skipped"):
        by_frame = molbranch.train(frame, report=tmp_path / "fit.html", **options)
    for other in [by_frame, molbranch.load(tmp_path / "m.toml")]:
        np.testing.assert_allclose(other.predict(SMILES), by_file.predict(SMILES), 1e-4)
    assert "<svg" in (tmp_path / "fit.html").read_text()
    with pytest.raises(ValueError, match="^DataFrame: .*weight"):
        molbranch.train(frame, column="weight")


def test_the_second_bundled_model_goes_by_its_name(tmp_path):
    network = molbranch.load("properties")
    assert network.predict("C[N+](=O)[O-]").shape == (1, len(network.outputs))
    problem = tmp_path / "problem.toml"
    problem.write_text("model = 'properties'\natoms = 3\nelements = ['C', 'O']")
    assert molbranch.solve(problem=problem, time_limit=60).outputs == network.outputs
