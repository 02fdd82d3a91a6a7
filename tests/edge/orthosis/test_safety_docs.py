"""The safety case must not point at evidence that has gone."""

import re

from regrasp_edge.orthosis.faults import Fault
from support.needs import ROOT

PAGE = (ROOT / "docs" / "safety.md").read_text(encoding="utf-8")


def test_every_test_that_the_hazard_table_names_exists():
    code = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    named = set(re.findall(r"`(test_\w+)`", PAGE))
    assert named and not named - set(re.findall(r"def (test_\w+)", code))


def test_every_fault_code_is_listed():
    assert not [fault for fault in Fault if f"`{fault}`" not in PAGE]
