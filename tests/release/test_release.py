import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from msgs import WardropError
from msgs.errors import require_extra
from tests.release.surface import surface
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_public_surface_is_what_was_promised():
    """A line that goes is a broken promise, unless a compatible one takes its place."""
    assert surface() == Path(__file__).with_name("promised.txt").read_text().splitlines()


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "wardrop", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "scipy", "networkx", "matplotlib"}


def test_a_missing_extra_names_its_install_command():
    with pytest.raises(WardropError, match=re.escape("pip install '.[view]'")):
        require_extra("view", "json", "no_such_module")


@pytest.mark.slow
def test_the_wheel_has_the_launch_files_and_no_package_named_launch(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    [wheel], site = tmp_path.glob("*.whl"), tmp_path / "site"
    zipfile.ZipFile(wheel).extractall(site)
    packages = {path.name for path in site.iterdir() if path.suffix != ".dist-info"}
    assert packages == {"msgs", "planner", "sim", "wardrop"}
    assert (site / "wardrop/view/page/index.html").exists()
    code = "from wardrop.launchfile.loading import *; print(load_launch('warehouse').file.map)"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=site, text=True)
    assert Path(found.strip()).is_relative_to(site.resolve())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_in_the_docs_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if page.name not in PAGES[0].read_text()] == []
