import json
from itertools import islice

import pandas as pd
import pytest
from rdkit import Chem

import molbranch

COMPOUNDS = ["CCO", "CCCO", "CCCCO", "Cc1ccccc1", "CCN", "C[N+](=O)[O-]"]


def canonical(molecules):
    return sorted(Chem.CanonSmiles(smiles) for smiles in molecules)


def test_molecules_are_those_that_count_counts(command):
    listed = canonical(molbranch.molecules(atoms=4, rings=(0, 1)))
    counted = command("count", "--atoms", 4, "--rings", "0..1", "--json").stdout
    assert len(set(listed)) == len(listed) == json.loads(counted)["count"]


def test_a_vast_space_is_listed_lazily_and_a_bad_one_refused_at_once():
    assert len(set(islice(molbranch.molecules(atoms=20), 5))) == 5
    with pytest.raises(ValueError, match="atoms"):
        molbranch.molecules(atoms=500)


def test_a_catalogue_is_a_file_a_frame_or_a_list(tmp_path):
    path = tmp_path / "compounds.smi"
    path.write_text("\n".join(COMPOUNDS))
    for catalogue in [path, COMPOUNDS, pd.DataFrame({"smiles": COMPOUNDS})]:
        listed = molbranch.molecules(atoms=4, known_from=catalogue)
        assert canonical(listed) == canonical(["CCCO", "CCCC", "OCCO", "C[N+](=O)[O-]"])


def test_a_solve_in_known_chemistry_finds_the_best_of_its_molecules(tiny):
    space = {"atoms": (5, 7), "known_from": COMPOUNDS}
    best = tiny.predict(molbranch.molecules(tiny, **space)).max()
    assert molbranch.solve(tiny, gap=0, **space).objective == pytest.approx(best)
    with pytest.raises(ValueError, match="known"):
        molbranch.solve(tiny, relaxation="bigm", **space)
