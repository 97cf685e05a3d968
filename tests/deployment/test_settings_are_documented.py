import ast
import re

import pytest

from tests.deployment.manifests import ROOT

NAME = r"TULA_[A-Z0-9_]*[A-Z0-9]"


def mentioned(*patterns):
    paths = (path for pattern in patterns for path in ROOT.glob(pattern))
    return {name for path in paths for name in re.findall(NAME, path.read_text())}


@pytest.fixture(scope="module")
def settings():
    """The fields of every kind of `Environment`, and the variables that code reads by name."""
    sources = (
        path.read_text() for top in ("libs", "services") for path in (ROOT / top).rglob("*.py")
    )
    trees = (ast.parse(text) for text in sources if re.search("Settings|TULA_", text))
    nodes = [node for tree in trees for node in ast.walk(tree)]
    texts = (str(node.value) for node in nodes if isinstance(node, ast.Constant))
    names = {text for text in texts if re.fullmatch(NAME, text)}
    classes, bases = [node for node in nodes if isinstance(node, ast.ClassDef)], {"Environment"}
    while heirs := [each for each in classes if bases & set(map(ast.unparse, each.bases))]:
        fields = (line for each in heirs for line in each.body if isinstance(line, ast.AnnAssign))
        names |= {f"TULA_{field.target.id.upper()}" for field in fields}
        bases = {each.name for each in heirs}
    assert {"TULA_GRACE_S", "TULA_HOME"} < names
    return names


def test_every_setting_is_documented(settings):
    assert not settings - mentioned("docs/*.md"), "add these to docs/operations.md"


def test_the_manifests_and_the_operations_page_name_only_real_settings(settings):
    named = mentioned(
        "deploy/Dockerfile",
        "deploy/*.yaml",
        "k8s/base/*.yaml",
        "k8s/overlays/*/*.yaml",
        "docs/operations.md",
    )
    assert named <= settings
