import json
import signal
import threading

import numpy as np
import pytest
from rdkit import Chem

import molbranch

ENDLESS = {"atoms": 30, "rings": "any", "relaxation": "none", "time_limit": 120}


def values(result):
    return [found.value for found in result.molecules]


def test_python_values_and_flag_texts_state_the_same_problem(tiny, card, command):
    flags = "--atoms 4..5 --rings 0..1 --elements C,O --count O=1.. --forbid OO"
    flags += " --require C=C --where size>=1 --minimize --top 4 --gap 0 --json"
    printed = json.loads(command("solve", "--model", card, *flags.split()).stdout)
    texts = {"atoms": "4..5", "rings": "0..1", "elements": "C,O", "count": "O=1.."}
    texts |= {"forbid": "OO", "require": "C=C", "where": "size>=1", "top": "4"}
    natural = {"atoms": (4, 5), "rings": range(2), "elements": ["C", "O"], "seed": None}
    natural |= {"count": {"O": (1, None)}, "forbid": ["OO"], "top": np.int64(4)}
    natural |= {"require": Chem.MolFromSmarts("C=C"), "where": {"size": (1, None)}}
    for options in [texts, natural]:
        result = molbranch.solve(tiny, minimize=True, gap=0, stable=False, **options)
        assert values(result) == pytest.approx(
            [m["value"] for m in printed["molecules"]]
        )
        assert (result.status, result.method) == ("optimal", "enumeration")
        assert result.objective == result.bound == result.molecules[0].value


def test_a_problem_file_is_read_and_overridden(card):
    assert (
        len(molbranch.solve(problem=card.with_name("problem.toml"), top=2).molecules)
        == 2
    )


def test_a_result_shows_itself_in_every_form(tiny, tmp_path):
    result = molbranch.solve(tiny, atoms=4, top=3, out=tmp_path / "flag.csv")
    frame = result.to_pandas()
    assert frame.loc[1, "smiles"] == result.molecules[0].smiles
    np.testing.assert_allclose(frame[["size"]], tiny.predict(frame))
    assert 0 < result.molecules[0].trust.nearest[0].similarity <= 1
    assert "these are the 3 best" in str(result)
    shown = result._repr_html_()
    assert shown.count("<svg") == 4 and "<body" not in shown
    for name in ["a.csv", "a.sdf", "a.smi", "a.html", "a.json"]:
        result.save(tmp_path / name)
        assert result.molecules[2].smiles in (tmp_path / name).read_text()
    assert (tmp_path / "flag.csv").read_text() == (tmp_path / "a.csv").read_text()
    with pytest.raises(ValueError, match="must end in"):
        result.save(tmp_path / "a.docx")

    nothing = molbranch.solve(tiny, atoms=3, rings=2)
    assert (nothing.status, nothing.objective) == ("infeasible", None)
    assert nothing.conflicts and nothing.to_pandas().empty


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"atom": 5}, TypeError, "did you mean 'atoms'"),
        ({"atoms": "many"}, ValueError, "atoms"),
        ({"atoms": (1, 2, 3)}, ValueError, "pair"),
        ({"atoms": range(4, 9, 2)}, ValueError, "gaps"),
        ({"stable": "yes"}, ValueError, "true or false"),
        ({"top": 0}, ValueError, "top"),
        ({"target": float("nan")}, ValueError, "target"),
        ({"where": {"size": 3}}, ValueError, "pair"),
        ({"branching": "best"}, ValueError, "structure-first"),
        ({"report": "no/such/folder.html"}, FileNotFoundError, "folder"),
    ],
)
def test_bad_keywords_are_refused(tiny, options, kind, message):
    with pytest.raises(kind, match=message):
        molbranch.solve(tiny, **options)


def test_a_warning_points_at_the_caller(tiny):
    with pytest.warns(molbranch.MolbranchWarning, match="c1ccccc1") as caught:
        molbranch.solve(tiny, atoms=3, forbid="C1=CC=CC=C1")
    assert caught[0].filename == __file__


@pytest.fixture
def keyboard():
    """A shell starts its background jobs with Ctrl-C ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def test_ctrl_c_from_another_thread_keeps_the_result(tiny, keyboard, capsys):
    """The other thread can act only if the solve lets go of the GIL."""
    under_way = threading.Event()

    def press():
        under_way.wait()
        signal.raise_signal(signal.SIGINT)

    def watch(now):
        if now.seconds > 0.5 and now.objective is not None:
            under_way.set()

    threading.Thread(target=press, daemon=True).start()
    result = molbranch.solve(tiny, on_progress=watch, quiet=False, **ENDLESS)
    assert result.status == "interrupted" and result.bound >= result.objective
    assert "bound" in capsys.readouterr().err


def test_an_error_in_a_callback_ends_the_solve(tiny):
    with pytest.raises(ZeroDivisionError):
        molbranch.solve(tiny, on_progress=lambda _: 1 / 0, **ENDLESS)
