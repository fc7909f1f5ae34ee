"""Each public name is declared once, and what must follow from that does: help, stubs, flags."""

import ast
import dataclasses
import doctest
import inspect
import re
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import coarea as ca
from coarea import _core
from coarea._cli import main

PUBLIC = {name: getattr(ca, name) for name in ca.__all__}
PUBLIC |= {f"plot.{name}": getattr(ca.plot, name) for name in ca.plot.__all__}
every_name = pytest.mark.parametrize("name", PUBLIC)


def arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a warning class takes whatever Exception does
        return []
    return [x for x in parameters if not x.name.startswith("_") and x.name not in ("self", "cls")]


def entries(text):
    """Each name under Parameters or Attributes, with all that is said of it."""
    found = {}
    for section in re.findall(
        r"^(?:Parameters|Attributes)\n-+\n(.*?)(?=^\w+\n---|\Z)", text, re.M | re.S
    ):
        for entry in re.split(r"\n(?=\S)", section.strip()):
            found |= dict.fromkeys(re.findall(r"\w+", re.split(r" :|\n", entry)[0]), entry)
    return found


def undocumented(thing):
    """What `help` fails to say of the arguments."""
    said = entries(inspect.cleandoc(thing.__doc__))
    faults = [f"{x.name} is not described" for x in arguments(thing) if x.name not in said]
    for x in arguments(thing):
        if x.default is not x.empty and not re.search(
            "default|optional", said.get(x.name, "default"), re.I
        ):
            faults.append(f"{x.name} has no stated default")
    return faults


def test_the_check_of_help_can_fail():
    @dataclasses.dataclass
    class Bare:
        size: int

    def vague(size=1):
        """Parameters
        ----------
        size : int
        """

    assert undocumented(Bare) == ["size is not described"]
    assert undocumented(vague) == ["size has no stated default"]


@every_name
def test_help_describes_every_argument(name):
    assert undocumented(PUBLIC[name]) == []


@every_name
def test_help_has_an_example_that_holds(name):
    matplotlib.use("agg")
    examples = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    pyplot.close("all")
    assert (failed, attempted > 1) == (0, True)


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isclass(PUBLIC[name])])
def test_every_public_method_names_its_arguments(name):
    for label, method in inspect.getmembers(PUBLIC[name], inspect.isroutine):
        if not label.startswith("_") and str(getattr(method, "__module__", "")).startswith(
            "coarea"
        ):
            text = inspect.getdoc(method) or ""
            assert len(text.split()) > 2, label
            assert [x.name for x in arguments(method) if x.name not in text] == [], label
            examples = doctest.DocTestParser().get_doctest(text, {}, label, None, 0)
            assert doctest.DocTestRunner().run(examples).failed == 0, label


@every_name
def test_inspect_finds_the_source(name):
    assert re.search(
        rf"^(class|def) {name.split('.')[-1]}\b", inspect.getsource(PUBLIC[name]), re.M
    )


@pytest.mark.parametrize(
    ("base", "core"), [(ca.Model, _core.models), (ca.Contract, _core.contracts)]
)
def test_every_struct_has_a_public_class_and_flags(base, core, capsys):
    classes = {
        name: x
        for name, x in PUBLIC.items()
        if dataclasses.is_dataclass(x) and inspect.isclass(x) and issubclass(x, base)
    }
    assert sorted(classes) == sorted(core.fields)
    with pytest.raises(SystemExit):
        main(["greeks", "--help"])
    flags = set(re.findall(r"--([\w-]+)", capsys.readouterr().out))
    names = {field.name for x in classes.values() for field in dataclasses.fields(x)}
    assert {name.replace("_", "-") for name in names} <= flags


def test_a_field_that_only_one_language_has_is_refused():
    fields = {"spot": 100.0, "rate": 0.0, "vol": 0.2, "yield": 0.0}
    with pytest.raises(TypeError, match=r"C\+\+ struct has the fields .*dividend.*'yield'"):
        _core.models.build("BlackScholes", fields)


def declared_in(nodes):
    """The public names that a stub's statements define, each with its own statements."""
    names = {}
    for node in nodes:
        if isinstance(node, ast.ClassDef | ast.FunctionDef):
            if "type_check_only" not in map(ast.unparse, node.decorator_list):
                names[node.name] = node.body if isinstance(node, ast.ClassDef) else None
        elif isinstance(node, ast.AnnAssign):
            names[node.target.id] = None
    return {name: body for name, body in names.items() if not name.startswith("_")}


@pytest.mark.parametrize(
    "stub", sorted(Path(ca.__file__).parent.glob("_core/*.pyi")), ids=lambda x: x.stem
)
def test_a_stub_has_the_names_of_its_module(stub):
    def public(thing):
        return {n for n, x in vars(thing).items() if n[0] != "_" and not inspect.ismodule(x)}

    module = vars(_core).get(stub.stem, _core)
    names = declared_in(ast.parse(stub.read_text()).body)
    assert set(names) == public(module)
    for name, body in names.items():
        if body is not None:
            assert set(declared_in(body)) == public(getattr(module, name)), name
