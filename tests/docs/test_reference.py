"""The reference has every public name, explains every argument, and its examples run."""

import doctest
import enum
import importlib
import inspect
import re
import sys
import typing

import pytest

from tests.helpers import ROOT

PACKAGES = ["m2m_env", "m2m_policies", "m2m_baselines"]


def entries_of(package):
    """By name, what the reference documents of a package: its classes and functions, and their listed members."""
    module, text = (
        importlib.import_module(package),
        (ROOT / f"docs/reference/{package.split('.')[0]}.md").read_text(),
    )
    entries = {}
    for path, options in re.findall(r"\.\. auto\w+:: ([\w.]+).*\n((?:   :.*\n)*)", text):
        if (name := path.split(".")[-1]) in module.__all__:
            entries[name] = getattr(module, name)
            for members in re.findall(r"members: (.*)", options):
                entries |= {f"{name}.{each}": getattr(entries[name], each) for each in members.split(", ")}
    return entries


@pytest.fixture(params=[*PACKAGES, pytest.param("m2m_baselines.learning", id="learning")])
def package(request):
    return request.param


def test_every_public_name_is_in_the_reference(package):
    assert set(importlib.import_module(package).__all__) - set(entries_of(package)) == set()


def test_every_argument_is_explained(package):
    unexplained = []
    for name, thing in entries_of(package).items():
        # Users make no instances of codes and protocols, and an error takes only its message.
        is_made = not inspect.isclass(thing) or not (
            issubclass(thing, enum.Enum | Exception) or typing.Protocol in thing.__bases__
        )
        if callable(thing) and is_made:
            described = " ".join(re.findall(r"(?m)^ +([\w*, ]+):", inspect.getdoc(thing)))
            arguments = set(inspect.signature(thing).parameters) - {"self"}
            unexplained += [f"{name}: {each}" for each in arguments - set(re.findall(r"\w+", described))]
    assert unexplained == []


def test_the_examples_run(package, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {name: importlib.import_module(name) for name in PACKAGES}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for name, thing in entries_of(package).items():
        example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing) or "", dict(names), name, None, 0)
        runner.run(example, out=sys.stdout.write)
    assert (runner.failures, runner.tries > 0) == (0, True)
