"""Every setting says whether it names the LP, the competitor or only the evaluation."""

from dataclasses import fields

import pytest

from bench.jobs.settings import Settings
from bench.results.reporting.contests import contests
from bench.results.schema import SCHEMA, SETTING_ROLES, Role
from tests.rows import frame, row

RENAMED = {"relax": "relaxed", "gap": "target_gap", "time_limit": "time_limit_s", "memory_limit": "memory_limit_mb"}


def test_every_field_of_settings_has_a_column_with_a_role():
    assert {RENAMED.get(each.name, each.name) for each in fields(Settings)} == set(SETTING_ROLES)


@pytest.mark.parametrize("column", SETTING_ROLES)
def test_two_rows_that_differ_in_one_setting_are_compared_as_its_role_says(column):
    other = {"string": '{"other": "1"}', "bool": True}.get(str(SCHEMA.field(column).type), 7)
    (contest,) = contests(frame(row(), row(**{column: other})))
    expected = {Role.LP: (2, 1), Role.COMPETITOR: (1, 2), Role.EVALUATION: (1, 1)}[SETTING_ROLES[column]]
    assert (contest.runs["lp"].nunique(), contest.runs["competitor"].nunique()) == expected
