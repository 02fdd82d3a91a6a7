import base64
import csv
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from regrasp_trainer.reports import html
from regrasp_trainer.reports.spreadsheet import write_csv

AWKWARD = '<b>"Zoë" & $5^$ 王</b>'


def test_peoples_text_stays_text_in_a_page():
    page = html._templates().from_string(
        '{% extends "base.html" %}{% from "macros.html" import table, tiles %}'
        "{% block title %}{{ name }}{% endblock %}"
        "{% block body %}{{ table([name], [[name]]) }}{{ tiles([(name, name)]) }}{% endblock %}"
    )
    text = page.render(name=AWKWARD, version="1")
    assert "<b>" not in text
    assert text.count("&lt;b&gt;&#34;Zoë&#34; &amp; $5^$ 王") == 6


@pytest.mark.filterwarnings("error")
def test_a_plot_is_a_repeatable_image_that_shows_labels_as_typed():
    def draw(figure, title):
        figure.subplots().set_title(title)

    image = html.plot(AWKWARD, draw, AWKWARD + "\x07")
    svg = ElementTree.fromstring(base64.b64decode(re.search('base64,([^"]*)', image)[1]))
    assert AWKWARD in svg.itertext()
    assert "<b>" not in image
    assert image == html.plot(AWKWARD, draw, AWKWARD + "\x07")


def test_numbers_read_plainly():
    assert html.percent(0.875) == "87.5\xa0%"
    assert html.number(-0.001, 2) == "0.00"
    assert html.number(None) == html.percent(float("nan")) == "–"


def test_a_spreadsheet_gets_no_formula_and_keeps_its_numbers(tmp_path):
    row = ["=1+1", " @A1", "-x", 'a,"b"\nc', "Zoë", np.float64(-0.5), float("nan"), None]
    write_csv(tmp_path / "t.csv", ["+name"], [row])
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["'+name"],
            ["'=1+1", "' @A1", "'-x", 'a,"b"\nc', "Zoë", "-0.5", "", ""],
        ]
