#let data = json(bytes(sys.inputs.content))
#let (blue, soft, red) = (rgb("#17497a"), rgb("#566172"), rgb("#a3261c"))
#set document(title: data.name, date: none)
#set text(font: "Libertinus Serif", size: 10pt, fill: rgb("#1b2430"), number-width: "tabular")
#set page(
  paper: "us-letter",
  margin: 1in,
  footer: context text(8.5pt, soft)[#data.name. #data.dated #h(1fr) #counter(page).display("1 of 1", both: true)],
)
#show heading: set text(fill: blue, size: 13pt)
#show heading: set block(above: 1.6em, below: 0.7em)
#set table(inset: (x: 6pt, y: 4pt), stroke: (_, y) => (bottom: if y == 0 { 0.6pt } else { 0.3pt + rgb("#dde2e9") }))
#let marked(c) = if c.was == none { c.text } else [#text(red, strike(c.was)) #underline(strong(c.text))]

#text(22pt, blue, weight: "bold", data.name) \
#text(soft, data.dated)
#if data.is_marked [\ #text(soft)[Changes are marked:] #marked((was: "current", text: "proposed"))]

= How the premium is worked out
#table(
  columns: (auto, 1.3fr, auto, 3fr),
  table.header([], [*Step*], [*For each*], [*Rule*]),
  ..for (number, step) in data.steps.enumerate(start: 1) {
    ([#number], [#step.label \ #text(8pt, soft, step.name)], step.at("for"), step.rule)
  },
)
#for part in data.tables {
  block(breakable: part.rows.len() > 14, {
    if part.title != "" { heading(part.title) }
    if part.note != "" { block(sticky: true, text(9pt, soft, part.note)) }
    table(
      columns: part.header.len(),
      align: part.header.map(c => if c.is_number { right } else { left }),
      table.header(..part.header.map(c => strong(c.text))),
      ..part.rows.flatten().map(marked),
    )
  })
}
