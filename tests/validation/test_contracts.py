"""What must hold of every listed method."""

import inspect
import pickle

import pytest

from vsim.families import FAMILIES
from vsim.validation.checks import validate

pytestmark = pytest.mark.usefixtures("unoptimised")

MEMBERS = [
    pytest.param(family, member, id=f"{family}-{member.name}")
    for family, registry in FAMILIES.items()
    for member in registry
]


@pytest.mark.parametrize(("family", "member"), MEMBERS)
def test_kernel_agrees_with_its_twin(family, member):
    for label, method in FAMILIES[family].labelled(member.examples or member.name):
        assert method.discrepancy() <= 1e-9, label


@pytest.mark.parametrize(("family", "member"), MEMBERS)
def test_is_documented_and_survives_its_spec_and_a_pickle(family, member):
    assert inspect.cleandoc(member.__doc__)
    for _, method in FAMILIES[family].labelled(member.examples or member.name):
        assert FAMILIES[family].one(method.spec).spec == method.spec
        assert pickle.loads(pickle.dumps(method)).spec == method.spec


def test_whole_studies_agree():
    checks = validate(["studies"])
    assert checks
    assert all(check.passed for check in checks), checks
