import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest
import typer
from conftest import edit

import slopewrap
from slopewrap import plugin
from slopewrap.api.cli import app
from slopewrap.core.tables.meanings import meanings, tables_in
from slopewrap.study.study import StudyDefinition

DOCS = Path(__file__).parents[1] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def every_page():
    return [path.read_text(encoding="utf-8") for path in DOCS.rglob("*.md")]


def test_the_python_example_runs_as_a_plain_script(tmp_path):
    [code] = re.findall(r"```python\n(.*?)```", page("reference/python.md"), re.DOTALL)
    (tmp_path / "script.py").write_text(code, encoding="utf-8")
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path).split()[-1] == b"finished"


@pytest.mark.slow
def test_the_tutorial(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    study = tmp_path / "mine/study.toml"
    text = page("tutorials/first-study.md")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "toml":
            edit(study, {"# [analysis]": block} if "[analysis]" in block else {"cohesion = 42\n": block})
            continue
        for line in block.splitlines():
            assert not app(line.split()[1:], standalone_mode=False)
    assert "Factor of safety  1.59" in capsys.readouterr().out
    assert "The probability of failure is" in (tmp_path / "mine/study-run/report.html").read_text(
        encoding="utf-8"
    )
    assert len(list(tmp_path.glob("mine/study-run/export/*-deck/job.inp"))) == 1


def test_every_study_key_is_documented_and_the_manual_is_up_to_date():
    pages = every_page()
    with_keys = runpy.run_path(str(DOCS / "generate.py"))["with_keys"]
    assert all(with_keys(text) == text for text in pages), "run python docs/generate.py"
    for table in tables_in(StudyDefinition).values():
        assert meanings(table).keys() == table.model_fields.keys()
        assert all(any(meaning in text for text in pages) for meaning in meanings(table).values())


@pytest.mark.slow
def test_the_python_tutorial(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", page("tutorials/python.md"), re.DOTALL)
    exec("".join(blocks), {"__name__": "__main__"})
    first, *_, last = capsys.readouterr().out.split()
    assert [float(first), float(last)] == pytest.approx([1.524, 1.525], rel=0.002)


def test_every_public_definition_has_a_docstring():
    things = [getattr(module, name) for module in (slopewrap, plugin) for name in module.__all__]
    assert not [definition for definition in things if not (definition.__doc__ or "").strip().endswith(".")]


def test_the_schema_takes_every_shipped_study_and_no_mistake():
    validator = jsonschema.Draft202012Validator(slopewrap.schema())
    paths = [*DOCS.parent.glob("examples/*/*.toml"), *DOCS.parent.glob("templates/*/study.toml")]
    studies = [tomllib.loads(path.read_text(encoding="utf-8")) for path in paths if path.stem != "answers"]
    assert len(studies) > 30 and not [
        error.message for document in studies for error in validator.iter_errors(document)
    ]
    soil, model = {"unit_weight": 20, "cohesion": {"mean": 5, "gradient": 1}}, {"solver": "bishop"}
    assert "undrained" in validator.schema["$defs"]["Soil"]["properties"]["cohesion"]["description"]
    assert validator.is_valid({"soils": {"a": soil}, "models": {"m": model}})
    for soils, models in [
        ({"cohesoin": 3}, {}),
        ({"ru": "0.2"}, {}),
        ({}, {"timeout": 5}),
        ({}, {"solver": "x"}),
    ]:
        assert not validator.is_valid({"soils": {"a": soil | soils}, "models": {"m": model | models}})


def blocks(languages):
    return [
        block
        for text in [*every_page(), page("../README.md")]
        for block_language, block in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL)
        if block_language in languages
    ]


def test_every_command_in_the_manual_has_valid_options():
    lines = [
        line for text in blocks({"", "sh"}) for line in text.splitlines() if line.startswith("slopewrap ")
    ]
    assert len(lines) > 15
    for _, verb, *words in (shlex.split(line, comments=True) for line in lines):
        typer.main.get_command(app).commands[verb].make_context(verb, words)


def test_every_piece_of_a_study_in_the_manual_fits_the_schema():
    """A piece with no header belongs in a soil, and may give one key in several ways."""
    validator, checked = jsonschema.Draft202012Validator(slopewrap.schema()), 0
    base = {"soils": {"clay": {"unit_weight": 20}}, "models": {"m": {"solver": "builtin"}}}
    for text in (text for text in blocks({"toml"}) if "entry-points" not in text):
        pieces = [text] if text.startswith("[") else [f"[soils.clay]\n{line}" for line in text.splitlines()]
        for piece in map(tomllib.loads, pieces):
            soils = {
                name: base["soils"]["clay"] | soil for name, soil in piece.get("soils", base["soils"]).items()
            }
            validator.validate(base | piece | {"soils": soils})
            checked += 1
    assert checked > 15


def test_every_source_file_that_the_manual_names_exists():
    text = " ".join(path.read_text(encoding="utf-8") for path in DOCS.glob("*/**/*.md"))
    paths = re.findall(r"\b(?:slopewrap|adapters|benchmarks)/[\w/]+\.py", text)
    assert len(paths) > 10
    assert not [path for path in paths if not (DOCS.parent / path).exists()]


def test_every_equation_is_typeset():
    """latex2mathml passes a command that it does not know through as text, with no error."""
    markdown = pytest.importorskip("markdown")
    pytest.importorskip("latex2mathml")
    typeset = runpy.run_path(str(DOCS / "equations.py"))["on_page_content"]
    converter = markdown.Markdown(
        extensions=["fenced_code", "tables", "pymdownx.arithmatex"],
        extension_configs={"pymdownx.arithmatex": {"generic": True}},
    )
    for path in DOCS.glob("theory/*.md"):
        text = path.read_text(encoding="utf-8")
        html = typeset(converter.convert(text))
        assert html.count('display="block"') == text.count("$$") / 2, path.name
        assert not re.findall(r"[$\\]\w*", html), path.name
