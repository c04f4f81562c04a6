"""An editable install works under any path, and in a copy of a checkout."""

import shutil
import zipfile

import pytest
from places import ROOT
from processes import printed

BUILD = "import editable_links; print(editable_links.build_editable('dist'))"


def editable_wheel(project):
    name = printed(BUILD, project, PYTHONPATH=str(project / "build_backend")).splitlines()[-1]
    return project / "dist" / name


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    project = tmp_path_factory.mktemp("install") / "jos\u00e9"
    skipped = shutil.ignore_patterns("__pycache__", "baselines", "agents")
    for name in ("cyclic_inv_env", "baselines", "agents", "build_backend"):
        shutil.copytree(ROOT / name, project / name, ignore=skipped)
    for name in ("pyproject.toml", "README.md", "LICENSE", "MANIFEST.in"):
        shutil.copy(ROOT / name, project)
    return project, editable_wheel(project)


def test_the_path_file_is_ascii_and_leads_to_an_accented_path(installed, tmp_path):
    project, wheel = installed
    file = zipfile.ZipFile(wheel).extract("cyclic_inv_env_types.pth", tmp_path)
    code = f"""
        import site, sys
        site.addsitedir({str(tmp_path)!a})
        print(open({file!a}, "rb").read().isascii())
        print({str(project / "build/editable")!a} in sys.path)
    """
    assert printed(code, LC_ALL="C") == "True\nTrue"


def test_a_copied_checkout_runs_its_own_code_and_installing_mends_its_links(installed, tmp_path):
    copy = shutil.copytree(installed[0], tmp_path / "copy")
    (copy / "agents/__init__.py").write_text("EDITED = True")
    (copy / "cyclic_inv_env/agents/mine.py").write_text("# edited in the wrong place")
    assert printed("from cyclic_inv_env import agents; print(agents.EDITED)", copy) == "True"
    editable_wheel(copy)
    assert (copy / "cyclic_inv_env/agents").resolve() == copy / "agents"
    assert list((copy / "build").glob("copied-*/agents/mine.py"))
