import tomllib

from packaging.requirements import Requirement

from scripts.lowest_versions import lowest_requirements
from tests.helpers import ROOT


def test_lower_bounds_become_pins_and_markers_stay():
    project = {
        "name": "ours",
        "dependencies": ["a>=1.2", "b>=2,<3; python_version >= '3.12'"],
        "optional-dependencies": {"more": ["c[fast]>=0.4"], "dev": ["ours[more]", "ours-tool"]},
    }
    assert lowest_requirements(project) == ["a==1.2", "b==2,<3; python_version >= '3.12'", "c[fast]==0.4", "ours-tool"]


def test_every_package_that_users_install_gets_a_pin():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    del project["optional-dependencies"]["dev"]
    lowest = [Requirement(each) for each in lowest_requirements(project)]
    pinned = {each.name for each in lowest if any(bound.operator == "==" for bound in each.specifier)}
    assert pinned == {each.name for each in lowest}
