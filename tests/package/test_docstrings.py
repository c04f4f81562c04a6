"""Everything public says what it takes and gives, and its examples run."""

import dataclasses
import doctest
import inspect
import re

import pytest

import cyclic_inv_env
from cyclic_inv_env import agents, baselines, data
from cyclic_inv_env.baselines import offline, plots

PUBLIC = {
    name: getattr(module, name)
    for module in (cyclic_inv_env, agents, baselines, data, offline, plots)
    for name in module.__all__
}
CLASSES = {name: one for name, one in PUBLIC.items() if inspect.isclass(one)}
WITH_METHODS = (
    "Problem Dynamics Solution BeliefSolution MDP Diagnosis Run Fit Planner Dataset History"
)
FUNCTIONS = {name: one for name, one in PUBLIC.items() if inspect.isfunction(one)} | {
    f"{owner}.{name}": method
    for owner in WITH_METHODS.split()
    for name, method in inspect.getmembers(CLASSES[owner], callable)
    if not name.startswith("_")
}


def undescribed(names, text):
    return [name for name in names if not re.search(rf"^ +\**{name}: ", text, re.M)]


def test_every_argument_result_and_field_is_described():
    for name, function in FUNCTIONS.items():
        signature, text = inspect.signature(function), inspect.getdoc(function) or ""
        assert undescribed(signature.parameters.keys() - {"self"}, text) == [], name
        assert "Returns:" in text or signature.return_annotation is None, name
    for name, kind in CLASSES.items():
        fields = getattr(kind, "_fields", ())
        if dataclasses.is_dataclass(kind):
            fields = [one.name for one in dataclasses.fields(kind) if one.name[0] != "_"]
        assert undescribed(fields, inspect.getdoc(kind)) == [], name


EXAMPLES = {
    name: one for name, one in (FUNCTIONS | CLASSES).items() if ">>>" in (one.__doc__ or "")
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples(name):
    example = doctest.DocTestParser().get_doctest(EXAMPLES[name].__doc__, {**PUBLIC}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
