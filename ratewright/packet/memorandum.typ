#let data = json(bytes(sys.inputs.content))
#let (blue, soft, pale) = (rgb("#17497a"), rgb("#566172"), rgb("#f2f5f9"))
#let name = data.filing + ", " + data.quarter + if data.amendment > 0 { ", amendment " + str(data.amendment) }
#set document(title: name + ": actuarial memorandum", date: none)
#set text(font: "Libertinus Serif", size: 11pt, fill: rgb("#1b2430"), number-width: "tabular")
#set page(
  paper: "us-letter",
  margin: 1in,
  footer: context text(8.5pt, soft)[#name #h(1fr) #counter(page).display("1 of 1", both: true)],
)
#show heading: set text(fill: blue, size: 14pt)
#show heading: set block(above: 1.4em, below: 0.8em)

#let cell(c, ..look) = table.cell(
  align: if c.is_text { left } else { right },
  text(..look, if c.is_struck { strike(c.text) } else { c.text }),
)
#let part(p) = block(breakable: p.body.len() > 14, above: 1.4em, {
  set text(9pt)
  if p.caption != "" { block(sticky: true, below: 0.5em, strong(p.caption)) }
  table(
    columns: p.header.len(),
    inset: (x: 6pt, y: 3.4pt),
    stroke: (_, y) => (bottom: 0.3pt + rgb("#dde2e9")),
    table.header(
      ..p.header.map(c => cell(c, weight: "bold")),
      ..p.references.map(c => cell(c, size: 7.5pt, fill: soft)),
      table.hline(stroke: 0.6pt),
    ),
    ..p.body.flatten().map(cell),
    ..if p.foot != () { (table.hline(stroke: 0.6pt),) },
    ..p.foot.flatten().map(c => cell(c, weight: "bold")),
  )
})

#text(24pt, blue, weight: "bold")[Actuarial memorandum] \
#text(14pt, name) \
#text(soft, data.dated)
#grid(
  columns: (1fr,) * 4,
  gutter: 8pt,
  ..data.headlines.map(((label, value)) => block(
    width: 100%, inset: 9pt, fill: pale, stroke: (top: 2pt + blue),
  )[#text(9pt, soft, label) \ #text(17pt, weight: "bold", value)]),
)
#for (title, blocks) in data.sections {
  heading(outlined: false, bookmarked: true, title)
  for piece in blocks { if type(piece) == str { par(piece) } else { part(piece) } }
}
#block(breakable: false)[
  #heading(outlined: false, bookmarked: true)[Signature]
  This memorandum was produced by Ratewright #data.version from the data and assumptions above. It states no opinion,
  and claims no compliance with any law or standard of practice. Any such statement is the signing actuary's to make.
  #grid(
    columns: (1fr, 1fr),
    column-gutter: 24pt,
    ..([Name], [Credentials], [Signature], [Date]).map(label => [
      #v(28pt) #line(length: 100%, stroke: 0.5pt) #v(-8pt) #text(9pt, soft, label)
    ]),
  )
]
#pagebreak()
#outline(title: [Exhibits], depth: 1)

#set page(flipped: true, margin: (x: 0.7in, y: 0.75in))
#for (number, exhibit) in data.exhibits.enumerate(start: 1) {
  // A coverage has one line in the contents, and starts with a list of its own exhibits.
  if exhibit.group != "" and exhibit.group != data.exhibits.at(number - 2).group {
    let own = data.exhibits.filter(other => other.group == exhibit.group).len()
    pagebreak(weak: true)
    heading[#exhibit.group: exhibits #number to #(number + own - 1)]
    outline(title: none, indent: 0pt, target: label("of-" + str(number)))
  }
  let first = data.exhibits.position(other => other.group == exhibit.group) + 1
  if exhibit.parts != () { pagebreak(weak: true) }
  [#heading(level: if exhibit.group == "" { 1 } else { 2 })[Exhibit #number: #exhibit.title] #label("of-" + str(first))]
  if exhibit.lines != () {
    set text(10pt)
    block(breakable: false, table(
      columns: 4,
      align: (left, left, right, left),
      inset: (x: 6pt, y: 3.4pt),
      stroke: none,
      fill: (_, y) => if exhibit.lines.at(y).strong { pale },
      ..for (place, step) in exhibit.lines.enumerate(start: 1) {
        let weight = if step.strong { "bold" } else { "regular" }
        (text(soft)[(#place)], text(weight: weight, step.label), text(weight: weight, step.value), text(8.5pt, soft, step.formula))
      },
    ))
  }
  for p in exhibit.parts { part(p) }
  text(9pt, soft, list(..exhibit.notes))
  grid(
    columns: (1fr, 1fr),
    gutter: 12pt,
    ..exhibit.charts.map(chart => block(breakable: false)[
      #text(9pt, strong(chart.title))
      #image(bytes(chart.svg), format: "svg", width: 92%)
    ]),
  )
}
