import csv
import io
import re
from html.parser import HTMLParser

import pytest
from markdown_it import MarkdownIt

from crimeflow import runner

STEPS = """
routines:
  - {id: march, routine: select, points: calls, period: 2024-03, by: kind}
  - {id: per_beat, title: Beats, routine: aggregate, points: march, zones: beats}
  - {id: spread, routine: centrography, points: calls, by: kind}
"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = [], [], {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if data.strip() and self.tags:
            self.texts.setdefault(self.tags[-1], []).append(data.strip())


def page(folder, suffix):
    text = (folder.output / f"report.{suffix}").read_text(encoding="utf-8")
    return Page(
        MarkdownIt().enable(["table", "strikethrough"]).render(text) if suffix == "md" else text
    )


@pytest.mark.parametrize("suffix", ["html", "md"])
def test_sections_order_and_quoted_results(folder, suffix):
    report = """
title: "Report for {{ march.period }}"
report:
  interactive: false
  text: "{{ march.n }} of {{ calls.rows_read }}, or {{ march.share }}."
  findings: [per_beat]
  sections:
    - foreach: {name: [spread, per_beat]}
      sections: [{title: On $name, steps: $name}]
"""
    folder.run(STEPS + report, report=True)
    shown = page(folder, suffix)
    assert shown.texts["h1"] == ["Report for March 2024"]
    assert shown.texts["h2"] == [
        "On spread",
        "On per_beat",
        "Data quality",
        "Methods",
        "Provenance",
    ]
    assert shown.texts["p"][0] == "4 of 5, or 80%."
    text = (folder.output / f"report.{suffix}").read_text("utf-8")
    assert "Beats: west had the most events: 3." in text
    images = [link for link in shown.links if not link.startswith(("#", "data:,"))]
    assert len(images) == 2
    for link in images:
        assert (
            link.startswith("data:image/png")
            if suffix == "html"
            else (folder.output / link).is_file()
        )


def test_users_text_stays_text(folder):
    nasty = [
        "<script>alert(1)</script>",
        "a|b *c* _d_ `e` ~~f~~ &amp;",
        "1. [x](y) ![i](z) $x^$ \\",
    ]
    text = io.StringIO()
    rows = [[100 + n, 100 * n, "2024-03-01", kind] for kind in nasty for n in range(1, 4)]
    csv.writer(text).writerows([["x", "y", "when", "kind"], *rows])
    folder.write("calls.csv", text.getvalue())
    folder.run(
        STEPS + "title: '# <i>T</i>'\nreport: {text: \"- a\\n---\\n> q\\n1) b\"}", report=True
    )
    for suffix in ("html", "md"):
        shown = page(folder, suffix)
        assert set(nasty) <= set(shown.texts["td"])
        assert shown.texts["h1"] == ["# <i>T</i>"]
        assert shown.texts["p"][:4] == ["- a", "---", "> q", "1) b"]
        assert not {"i", "s", "hr"} & set(shown.tags)
        assert "alert(1)" not in shown.texts.get("script", [])


def test_a_project_overrides_one_block(folder):
    folder.write(
        "look/report.md.j2",
        '{% extends "crimeflow/report.md.j2" %}{% block header %}'
        "# {{ steps.march.values.n }} calls\n{% endblock %}",
    )
    folder.write("look/report.css", "body { color: navy; }")
    folder.run(STEPS + "report: {templates: look}", report=True)
    assert page(folder, "md").texts["h1"] == ["4 calls"]
    assert "Data quality" in page(folder, "md").texts["h2"]
    assert page(folder, "html").texts["style"][0] == "body { color: navy; }"


@pytest.mark.parametrize("line", ["{{ nothing }}", "{% if %}", "{{ title.__class__.__mro__ }}"])
def test_a_template_fault_names_its_line(folder, line):
    folder.write("look/report.md.j2", f"fine\n{line}\n")
    with pytest.raises(runner.ProjectError, match=re.escape("report.md.j2:2:")):
        folder.run("report: {templates: look}", report=True)
    assert not folder.output.exists()
