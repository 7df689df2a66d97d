"""What release 0.1.0 promised to scripts. Its two fixtures are never edited."""

import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

FIXTURES = Path(__file__).parent / "fixtures"
NAMES = (FIXTURES / "names-0.1.0.txt").read_text("utf-8").splitlines()
EXAMPLES = re.findall(
    r"^## (\w+)\n(.*?)(?=^## |\Z)",
    (FIXTURES / "examples-0.1.0.txt").read_text("utf-8"),
    re.S | re.M,
)


@pytest.mark.parametrize("line", NAMES, ids=lambda line: line.partition("(")[0])
def test_a_name_is_at_its_old_path_and_takes_its_old_arguments(line):
    path, called, arguments = line.removesuffix(")").partition("(")
    found = resolve_name(path)
    assert found is not None
    if called:
        positional, _, keywords = (part.split() for part in arguments.partition("*"))
        signature = inspect.signature(found)
        own = ["self"] * ("self" in signature.parameters)
        signature.bind(*own, *positional, **dict.fromkeys(keywords))
        assert list(signature.parameters)[len(own) :][: len(positional)] == positional


def run_examples(page):
    names = {}
    exec("\n".join(code for source, code in EXAMPLES if source == page), names)
    return names


def test_the_examples_of_training_the_engine_and_scikit_learn(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = run_examples("python")
    assert names["model"].training["cv_accuracy"] > names["model"].training["chance_threshold"]
    assert [decision.sample for decision in names["decisions"]] == [500]
    assert float(capsys.readouterr().out.split()[-1]) >= 0.9


def test_the_example_of_the_search():
    assert run_examples("measures")["found"].lag[0] == pytest.approx(5 / 160)


def test_the_example_of_reading(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = np.random.default_rng(0).normal(scale=10, size=(500, 3))
    np.savetxt("board.csv", samples, delimiter=",", header="C3,Cz,C4", comments="")
    assert run_examples("files")["recording"].read(0, 500) == pytest.approx(samples.T)


def test_the_example_of_a_report(cli, model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model.save("me.rtbci")
    cli("simulate", "--trials", 3, "-o", "later.xdf")
    assert run_examples("report")["report"].headline
    assert "<html" in Path("report.html").read_text("utf-8")


def test_the_examples_of_outputs_are_still_those_that_run_against_a_live_decoder():
    (page,) = (Path(__file__).parents[2] / "docs").rglob("outputs.md")
    released = [code for source, code in EXAMPLES if source == "outputs"]
    assert len(released) == 6
    assert [code for code in released if code not in page.read_text("utf-8")] == []
