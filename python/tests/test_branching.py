import pytest

import molbranch

SMALL = {"atoms": 3, "rings": "any", "relaxation": "bigm", "threads": 1}


def most_fractional(node):
    return max(node.candidates, key=lambda candidate: candidate.fractionality)


def at_random(node):
    return max(node.candidates, key=lambda candidate: candidate.random)


def tree(network, rule, path, **options):
    molbranch.solve(
        network, branching=rule, tree=path, node_limit=12, **SMALL | options
    )
    return path.read_text()


def test_a_function_grows_the_same_tree_as_the_rule_that_it_copies(tiny, tmp_path):
    path = tmp_path / "tree.jsonl"
    assert tree(tiny, at_random, path) == tree(tiny, "random", path)
    assert tree(tiny, at_random, path) != tree(tiny, at_random, path, seed=1)
    assert tree(tiny, lambda node: None, path) == tree(tiny, "structure-first", path)


def test_a_rule_can_probe_but_only_while_it_runs(tiny):
    nodes = []

    def strong(node):
        nodes.append(node)
        assert node.bound > node.cutoff
        return max(node.candidates[:2], key=lambda it: min(node.probe(it), default=0))

    result = molbranch.solve(tiny, branching=strong, **SMALL | {"threads": 2})
    assert result.objective == pytest.approx(molbranch.solve(tiny, **SMALL).objective)
    with pytest.raises(RuntimeError, match="only while"):
        nodes[0].probe(nodes[0].candidates[0])


def test_a_faulty_rule_raises_where_it_was_given(tiny):
    with pytest.raises(KeyError, match="mine"):
        molbranch.solve(tiny, branching=lambda node: {}["mine"], **SMALL)
    with pytest.raises(TypeError, match="node.candidates"):
        molbranch.solve(tiny, branching=lambda node: 0, **SMALL)


def test_ctrl_c_inside_a_rule_keeps_the_result(tiny):
    def rule(node):
        raise KeyboardInterrupt

    result = molbranch.solve(tiny, branching=rule, **SMALL | {"atoms": 4})
    assert result.status == "interrupted" and result.molecules


def test_compare_gives_a_row_for_each_contender_or_each_run(tiny):
    options = {"sizes": [2, 3], "relaxation": "bigm", "seeds": range(2)}
    options |= {"node_limit": 12}
    rules = ["random", at_random, most_fractional]
    table = molbranch.compare(tiny, branching=rules, **options).set_index("branching")
    assert list(table.index) == ["random", "at_random", "most_fractional"]
    assert set(table["cases"]) == {4} and set(table["method"]) == {"bigm"}
    assert table.loc["random", "nodes"] == table.loc["at_random", "nodes"]
    runs = molbranch.compare({"tiny": tiny}, branching="strong", runs=True, **options)
    assert runs[["model", "atoms"]].values.tolist() == [
        ["tiny", n] for n in (2, 2, 3, 3)
    ]
