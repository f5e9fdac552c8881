import pytest

from crimeflow.routines.model.text.messages import Language
from crimeflow.runner.report import assembly
from crimeflow.runner.report.wording.worded_report import report_view

STEPS = """
title: "{{ march.n }} calls"
routines:
  - {id: march, routine: select, points: calls, period: 2024-03, where: {kind: [Theft, Asault]}}
  - {id: per_beat, routine: aggregate, points: march, zones: beats}
"""
# Every variable of the manual, as a template of the first release could use it.
OWN_TEMPLATE = """
{{ title }} {{ paragraphs }} {{ vars }} {{ public }} {{ headlines }} {{ versions.crimeflow }}
{% for note in findings + warnings + study + methods %}{{ note.subject ~ note.text }}{% endfor %}
{% for file in files %}{{ file.path ~ file.sha256 }}{% endfor %}
{% for section in sections %}{{ section.title ~ section.paragraphs }}
{% for step in section.steps %}{{ step.id ~ step.title ~ step.basis ~ step.findings }}
{% for figure in step.figures %}{{ figure.title ~ figure.path ~ figure.data_uri[:5] }}{% endfor %}
{% for t in step.tables + [inputs, parameters] %}
{{ t.title ~ t.headings ~ t.numeric ~ t.note }}{% endfor %}{% endfor %}{% endfor %}
n={{ steps.march.values.n ~ "!" }} row={{ steps.per_beat.tables[0].rows[0] | join("/") }}
hint={{ steps.march.warnings[0] }}
"""


@pytest.fixture
def document(folder, monkeypatch):
    made = []

    def keep(document, language):
        made.append(document)
        return report_view(document, language)

    monkeypatch.setattr(assembly, "report_view", keep)
    folder.run(STEPS, report=True)
    return made[0]


def test_the_tables_hold_numbers(document):
    columns = {c.heading: c.cells for c in document.articles["per_beat"].tables[0].columns}
    assert [cell.amount for cell in columns["Events"]] == [2, 1]
    assert [(cell.amount, cell.unit) for cell in columns["Share"]] == [
        (2 / 3, "share"),
        (1 / 3, "share"),
    ]
    assert document.title.parts[1].amount == 3


def test_it_is_worded_only_when_it_is_written(document):
    class Marked(Language):
        def translated(self, template):
            return f"«{template}»"

    page = vars(report_view(document, Marked()))
    step = page["steps"]["per_beat"]
    assert step.findings[0] == "«west had the most «events»: 2.»"
    texts = [step.basis, step.figures[0].title, step.tables[0].title, *step.tables[0].headings]
    texts += [note.text for note in page["study"] + page["warnings"]] + page["inputs"].headings
    assert all(text.startswith("«") for text in texts)


def test_advice_to_the_analyst_is_only_in_the_appendix(document, folder):
    body, appendix = (folder.output / "report.md").read_text("utf-8").split("## Data quality")
    assert "No row has 'Asault' in 'kind'." in body
    assert "Did you mean" not in body
    assert "Did you mean 'Assault'?" in appendix
    assert "Did you mean 'Assault'?" in folder.result("march")["warnings"][0]


def test_own_templates_have_their_variables_as_text(folder):
    folder.write("look/report.md.j2", OWN_TEMPLATE)
    folder.run(STEPS + "report: {templates: look, formats: md}", report=True)
    page = (folder.output / "report.md").read_text("utf-8")
    assert "n=3! row=1/west/2/66.7%/2" in page
    assert "hint=No row has 'Asault' in 'kind'. Did you mean 'Assault'?" in page
