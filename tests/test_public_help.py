"""What a user meets in help(), an editor and a notebook."""

import doctest
import inspect
import pydoc
import re
from pathlib import Path

import pytest
from matplotlib import pyplot

import tailzone as tz
from tailzone.cases.core.result import read_result
from tailzone.estimators.table import METHODS
from tailzone.formats.notes import Note, Notes

FUNCTIONS = {name: getattr(tz, name) for name in tz.__all__ if inspect.isfunction(getattr(tz, name))}
FUNCTIONS |= {"plot": tz.Estimate.plot, "interval": tz.Estimate.interval, "GaussianCopula": tz.GaussianCopula}
FUNCTIONS |= {name: getattr(tz.Case, name) for name in ("sample", "replace", "with_model")}
STORED = Path(__file__).parent / "stored" / "v1"


@pytest.fixture(autouse=True)
def no_window():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_public_function_describes_its_arguments_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, signature = inspect.getdoc(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    sections = dict(re.findall(r"^(\w+)\n-{3,}\n(.*?)(?=^\w+\n-{3,}|\Z)", text, re.MULTILINE | re.DOTALL))
    described = ", ".join(re.findall(r"^(\w[\w, ]*?)(?: :.*)?$", sections["Parameters"], re.MULTILINE)).split(", ")
    assert sorted(described) == sorted(set(signature.parameters) - {"self"})
    assert "Returns" in sections or signature.return_annotation in (None, "None")
    example = doctest.DocTestParser().get_doctest(sections["Examples"], {}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


def test_help_on_a_method_shows_its_settings_and_little_else():
    for entry in METHODS:
        settings = getattr(tz.methods, entry.class_name)
        shown = pydoc.plain(pydoc.render_doc(settings))
        assert len(shown.splitlines()) < 60 and "model_" not in shown
        assert list(inspect.signature(settings).parameters) == list(settings.model_fields)
        assert [name for name in settings.model_fields if not re.search(rf"\b{name}\b", settings.__doc__)] == []
    assert "survival=" in pydoc.plain(pydoc.render_doc(tz.methods.Ast))


def test_an_editor_completes_the_methods_and_their_settings():
    jedi = pytest.importorskip("jedi")

    def complete(code):
        script = jedi.Script(f"import tailzone as tz\n{code}", project=jedi.Project(Path(tz.__file__).parents[1]))
        return {completion.name for completion in script.complete()}

    assert complete("tz.methods.") >= set(tz.methods.__all__), "import each new method in tailzone/methods.py"
    assert complete("tz.methods.Ast(") >= {f"{name}=" for name in tz.methods.Ast.model_fields}


@pytest.mark.parametrize(
    ("ask", "said"),
    [
        (lambda: tz.probability(lambda x: x[:, 0], 1, above=4, method="ast", budget=3000, rng=1), "95% interval"),
        (lambda: tz.probability(lambda x: x[:, 0], 1, above=9, method="cmc", budget=100, rng=1), "UNREACHED"),
        (lambda: tz.safety_zones(lambda x: x, 2, risks=[0.1], method="cmc", budget=500, rng=1), "Risk asked"),
        (lambda: tz.sensitivity(lambda x: x.sum(1), 2, budget=2000, rng=1), "<table>"),
        (
            lambda: read_result(STORED / "conjunction.json").with_notes(Notes([Note("doubt", "markup", "<b>")])),
            "&lt;b&gt;",
        ),
    ],
)
def test_an_answer_shows_itself_and_plots(ask, said):
    answer = ask()
    html = answer._repr_html_()
    assert said in html and "<script" not in html
    assert any(axes.has_data() for axes in answer.plot().axes)
    with pytest.raises(tz.InputError, match="no figure"):
        answer.plot("absent")
