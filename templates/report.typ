// The look of the PDF. runner/report/paper/pdf.py writes report.json, whose strings stay text.
#let report = json("report.json")
#let (ink, soft, rule, accent) = ("#1f2933", "#52606d", "#d9dee3", "#1b5a96").map(rgb)
#let flag-colours = (up: rgb("#b3261e"), down: accent)
#let text-width = (report.page.width - 2 * report.page.margin) * 1pt
#let text-height = (report.page.height - 2 * report.page.margin) * 1pt

#set document(title: report.title, keywords: report.keywords, date: none)
#set text(font: "DejaVu Sans", size: 8.8pt, fill: ink, lang: report.language, ligatures: false)
#set text(hyphenate: false, overhang: false)
#set par(leading: 0.62em, spacing: 0.95em)
#set list(indent: 0pt, body-indent: 0.6em, marker: text(accent, "•"))
#set page(
  width: report.page.width * 1pt,
  height: report.page.height * 1pt,
  margin: report.page.margin * 1pt,
  footer: context text(7pt, soft, grid(
    columns: (1fr, auto),
    column-gutter: 2em,
    if here().page() > 1 { report.title },
    counter(page).display("1 / 1", both: true),
  )),
)
#show title: set text(17pt)
#show heading: set block(above: 15pt, below: 7pt)
#show heading: set text(9.2pt)
#show heading.where(level: 2): set text(10.5pt)
#show heading.where(level: 1): set text(12.5pt)
#show heading.where(level: 1): it => block(
  width: 100%, above: 18pt, below: 8pt, sticky: true,
  inset: (bottom: 5pt), stroke: (bottom: 1pt + accent), it.body,
)

#let aside(body) = text(7.4pt, soft, body)
#let page-of(anchor) = context str(locate(label(anchor)).page())
#let picture(it, alt: none) = image(it.file, width: it.width * 1pt, height: it.height * 1pt, alt: alt)

#let title-block(it) = block(below: 11pt, if it.logo == none { title(it.text) } else {
  grid(columns: (1fr, auto), column-gutter: 14pt, align: horizon, title(it.text), picture(it.logo))
})

#let heading-block(it) = {
  if it.new_page { pagebreak(weak: true) }
  [#heading(level: it.level, it.text)#if it.anchor != "" { label(it.anchor) }]
}

#let paragraph(it) = {
  let body = if it.subject != "" { strong(it.subject + ":") + " " } + it.text
  set text(8pt) if it.subject != ""
  let part = block.with(sticky: it.leads, width: 100%)
  if it.style == "intro" {
    part(text(soft, body))
  } else if it.style in ("aside", "versions") {
    part(above: 6.5pt, below: 6.5pt, aside(par(body)))
  } else if it.style == "warning" {
    let edge = (left: 2pt + rgb("#b36b00"))
    part(fill: rgb("#fff7e8"), stroke: edge, inset: (x: 7pt, y: 5pt), text(8pt, body))
  } else if it.style == "item" {
    part(above: 6.5pt, list(body))
  } else {
    part(par(body))
  }
}

#let summary(it) = block(
  width: 100%, above: 12pt, below: 13pt, inset: 11pt,
  fill: rgb("#f1f6fb"), stroke: (left: 2.5pt + accent),
  {
    if it.lead != "" { block(below: 11pt, text(11.5pt, weight: "bold", it.lead)) }
    set text(9.3pt)
    list(tight: false, spacing: 9pt, ..it.lines.map(line => {
      line.text
      if line.step != "" {
        " " + box(link(label(line.step), text(7.6pt, accent, it.page + " " + page-of(line.step))))
      }
    }))
  },
)

#let headlines(it) = block(above: 12pt, below: 12pt, grid(
  columns: (1fr,) * calc.min(4, it.tiles.len()),
  gutter: 7pt, inset: 7pt, stroke: 0.6pt + rule,
  ..it.tiles.map(tile => stack(
    spacing: 6pt, aside(tile.label), text(15pt, weight: "bold", tile.figure), aside(tile.note),
  )),
))

#let contents(it) = {
  let entry(to) = link(label(to.anchor), {
    to.text + " " + box(width: 1fr, text(soft, repeat(".", gap: 2pt))) + " " + page-of(to.anchor)
  })
  // The zones of a section stand in three columns, to be read downwards.
  let zones(run) = if run.len() > 0 {
    let rows = calc.ceil(run.len() / 3)
    pad(left: 1em, text(7.6pt, grid(
      columns: (1fr,) * 3, column-gutter: 14pt, row-gutter: 5pt,
      ..run.enumerate().map(((at, to)) => grid.cell(x: calc.quo(at, rows), y: calc.rem(at, rows), entry(to))),
    )))
  }
  block(above: 16pt, below: 8pt, sticky: true, strong(it.title))
  let run = ()
  for to in it.entries {
    if to.level > 1 { run.push(to) } else {
      zones(run)
      run = ()
      block(above: 6.5pt, below: 6.5pt, entry(to))
    }
  }
  zones(run)
}

#let figure-block(it) = block(breakable: false, width: 100%, above: 8pt, below: 10pt, {
  align(center, picture(it, alt: it.description))
  block(above: 4pt, aside(par(it.caption)))
})

#let table-block(it, widths, size, shown: (cell, column) => cell) = {
  let padding = report.cell.padding * size
  let before(column) = padding + it.gaps.at(column) * size
  let side(column) = if it.numeric.at(column) { right } else { left }
  let first-of(number) = it.groups.slice(0, number).map(array.last).sum(default: 0)
  let groups = it.groups.enumerate().map(((number, (group, span))) => table.cell(
    colspan: span, align: center + bottom,
    inset: (left: before(first-of(number)), top: 2pt, bottom: 0pt),
    if group != "" {
      block(width: 100%, inset: (bottom: 3.5pt), stroke: (bottom: 0.5pt + soft), strong(group))
    },
  ))
  let headings = it.headings.enumerate().map(((column, heading)) => table.cell(
    align: side(column) + bottom, stroke: (bottom: 0.7pt + soft),
    inset: (left: before(column)), text(soft, strong(heading)),
  ))
  let row(cells, level, flags) = cells.enumerate().map(((column, cell)) => {
    let flag = flags.at(column)
    let indent = if level == 2 and column == 0 { report.cell.indent * size } else { 0pt }
    table.cell(
      align: side(column), stroke: (bottom: 0.4pt + rule), breakable: cell.len() > 400,
      inset: (left: before(column) + indent),
      text(
        flag-colours.at(flag, default: if level == 2 { soft } else { ink }),
        weight: if level == 0 or flag != "" { "bold" } else { "regular" },
        shown(cell, column),
      ),
    )
  })
  let whole = {
    block(sticky: true, below: 5pt, text(8.4pt, strong(it.title)))
    block(above: 0pt, sticky: it.note != "" and it.rows.len() < 20, text(size, {
      set par(leading: 0.5em)
      table(
        columns: widths, stroke: none, inset: (x: padding, y: 0.46 * size),
        table.header(..groups, ..headings),
        ..it.rows.zip(it.levels, it.flags).map(parts => row(..parts)).flatten(),
      )
    }))
    if it.note != "" { block(above: 5pt, aside(par(it.note))) }
  }
  // A short table stays on one page. A long one repeats its headings.
  context {
    let long = it.rows.len() > 24 or measure(whole, width: text-width).height > 0.36 * text-height
    block(breakable: long, width: 100%, above: 12pt, below: 11pt, whole)
  }
}

#let writers = (
  Title: title-block,
  Heading: heading-block,
  Paragraph: paragraph,
  Summary: summary,
  Headlines: headlines,
  Contents: contents,
  Picture: figure-block,
  TableView: it => table-block(it, it.widths.map(width => width * 1pt), it.size * 1pt),
  Checksums: it => table-block(it, (1fr, auto), 7.8pt, shown: (cell, column) => {
    if column == 1 { text(7pt, font: "DejaVu Sans Mono", cell) } else { cell }
  }),
)
#for it in report.blocks { writers.at(it.kind)(it) }
