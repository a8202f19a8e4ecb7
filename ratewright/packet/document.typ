#let data = json(bytes(sys.inputs.content))
#let (blue, soft, pale, amber) = (rgb("#17497a"), rgb("#566172"), rgb("#f2f5f9"), rgb("#fdeccf"))
#set document(title: data.name + ": " + lower(data.title), date: none)
#set text(font: "Libertinus Serif", size: 11pt, fill: rgb("#1b2430"), number-width: "tabular")
#set page(
  paper: "us-letter",
  margin: (x: if data.sections == () { 0.7in } else { 1in }, y: 0.85in),
  footer: context text(8.5pt, soft, grid(
    columns: (1fr, auto), column-gutter: 12pt, data.name, counter(page).display("1 of 1", both: true),
  )),
)
#show heading: set text(fill: blue, size: 13pt)
#show heading.where(level: 2): set text(size: 11.5pt)
#show heading: set block(above: 1.4em, below: 0.7em)
#let rule = 0.3pt + rgb("#dde2e9")

#let cell(c, ..look) = table.cell(
  align: if c.is_text { left } else { right },
  fill: if c.at("is_changed", default: false) { amber },
  text(..look, if c.is_struck { strike(c.text) } else { c.text }),
)
#let part(p) = block(breakable: p.body.len() > 14, above: 1.1em, {
  set text(if data.page_each and p.header.len() <= 7 { 9pt } else { 8pt })
  set par(leading: 0.45em)
  if p.caption != "" { block(sticky: true, below: 0.45em, text(1.06em, strong(p.caption))) }
  table(
    columns: p.header.len(),
    inset: (x: 3.6pt, y: 2.8pt),
    stroke: (_, _) => (bottom: rule),
    ..if p.header.any(c => c.text != "") { (table.header(
      ..p.header.map(c => cell(c, weight: "bold")),
      ..p.references.map(c => cell(c, size: 6.5pt, fill: soft)),
      table.hline(stroke: 0.6pt),
    ),) },
    ..p.body.flatten().map(cell),
    ..if p.foot != () { (table.hline(stroke: 0.6pt),) },
    ..p.foot.flatten().map(c => cell(c, weight: "bold")),
  )
})
#let lines(own) = block(breakable: false, text(8.5pt, table(
  columns: 4,
  align: (left, left, right, left),
  inset: (x: 3.6pt, y: 2.8pt),
  stroke: none,
  fill: (x, y) => if x == 2 and own.at(y).at("is_changed", default: false) { amber } else if own.at(y).strong { pale },
  ..for (place, step) in own.enumerate(start: 1) {
    let weight = if step.strong { "bold" } else { "regular" }
    (text(soft)[(#place)], text(weight: weight, step.label), text(weight: weight, step.value), text(7.5pt, soft, step.formula))
  },
)))
#let item(own) = if own.kind == "lines" { lines(own.lines) } else if own.kind == "part" { part(own) } else {
  block(breakable: false, above: 1.1em, width: own.width * 1pt, {
    block(below: 0.2em, par(leading: 0.45em, text(8.5pt, strong(own.title))))
    image(bytes(own.svg), format: "svg", width: 100%)
  })
}

#let run(own) = if "break" in own.marks { linebreak() } else {
  let shown = text(
    weight: if "bold" in own.marks { "bold" } else { "regular" },
    style: if "italic" in own.marks { "italic" } else { "normal" },
    own.text,
  )
  if "struck" in own.marks { strike(shown) } else { shown }
}
#let prose(blocks) = for own in blocks {
  if own.kind == "paragraph" { par(own.runs.map(run).join()) }
  else if own.kind == "part" { part(own) }
  else if own.kind == "chart" { item(own) }
  else if own.kind == "heading" { block(sticky: true, above: 1.2em, strong(own.text)) }
  else if own.kind == "quote" { block(inset: (left: 10pt, y: 2pt), stroke: (left: 1.5pt + blue), prose(own.blocks)) }
  else if own.kind == "code" { block(text(9pt, font: "DejaVu Sans Mono", own.lines.map(text).join(linebreak()))) }
  else if own.kind == "table" {
    text(9.5pt, table(
      columns: own.rows.first().len(), stroke: (_, _) => (bottom: rule), inset: (x: 5pt, y: 3.4pt),
      table.header(..own.rows.first().map(strong), table.hline(stroke: 0.6pt)),
      ..own.rows.slice(1).flatten(),
    ))
  } else if own.start == none { block(list(..own.items.map(blocks => [#prose(blocks)]))) }
  else { block(enum(start: own.start, ..own.items.map(blocks => [#prose(blocks)]))) }
}

#let facts = if data.facts != () {
  text(10pt, grid(
    columns: (auto, 1fr, auto, 1fr), column-gutter: 8pt, row-gutter: 6pt,
    ..data.facts.map(((label, value)) => (text(soft, label), value)).flatten(),
  ))
}
#if not data.page_each [
  #text(24pt, blue, weight: "bold", data.title) \
  #text(14pt, data.name) \
  #text(soft, data.dated)
  #facts
]
#if data.headlines != () {
  grid(
    columns: (1fr,) * 4,
    gutter: 8pt,
    inset: 8pt,
    fill: (x, _) => if x < data.headlines.len() { pale },
    ..data.headlines.map(((label, value)) => grid.cell(stroke: (top: 2pt + blue), align: bottom)[
      #text(8pt, soft, label) \ #text(17pt, weight: "bold", value)
    ]),
  )
}
#for (number, section) in data.sections.enumerate(start: 1) {
  heading(level: section.level, outlined: false, bookmarked: true, section.title)
  // The signature has the last paragraph with it, and so never stands alone on a page.
  if number == data.sections.len() and section.blocks != () and section.blocks.last().kind == "paragraph" {
    prose(section.blocks.slice(0, -1))
    block(sticky: true, above: if section.blocks.len() == 1 { 0.7em } else { auto }, prose(section.blocks.slice(-1)))
  } else { prose(section.blocks) }
}
#if data.signature != none {
  block(breakable: false, above: 1.6em)[
    #heading(outlined: false, bookmarked: true)[Signature]
    #data.signature.text
    #grid(
      columns: (1fr, 1fr, 0.5fr),
      column-gutter: 18pt,
      align: bottom,
      ..((data.signature.name, [Name and credentials]), ("", [Signature]), ("", [Date])).map(((filled, label)) => [
        #v(24pt) #block(width: 100%, stroke: (bottom: 0.5pt), inset: (bottom: 4pt), below: 4pt, filled) #text(9pt, soft, label)
      ]),
    )
  ]
}

// A page that starts within an exhibit says in which.
#let running = context {
  let (before, after) = (query(selector(<exhibit>).before(here())), query(selector(<exhibit>).after(here())))
  let starts = after != () and after.first().location().page() == here().page() and after.first().location().position().y < 1.25in
  if before != () and not starts and before.last().value != "" { text(8.5pt, soft, before.last().value + ", continued") }
}
#set page(margin: (x: 0.7in, y: 0.85in), header: running)
#let contents(..which) = columns(2, text(9pt, outline(title: none, indent: 0pt, ..which)))
#let listed(count, ..which) = block(height: calc.ceil(count / 2 + 1) * 12.2pt, contents(..which))
#if data.has_contents {
  heading(outlined: false, bookmarked: true)[Exhibits]
  let count = data.exhibits.filter(own => own.group == "").len() + data.exhibits.map(own => own.group).dedup().len()
  if count <= 90 { listed(count, depth: 1) } else { contents(depth: 1) }
}
#for (place, exhibit) in data.exhibits.enumerate() {
  let is_nested = data.has_contents and exhibit.group != ""
  let first = data.exhibits.position(other => other.group == exhibit.group)
  // A coverage has one line in the contents, and starts with a list of its own exhibits.
  if is_nested and place == first {
    let count = data.exhibits.filter(other => other.group == exhibit.group).len()
    pagebreak(weak: true)
    [#metadata("") <exhibit>]
    heading[#exhibit.group: exhibits #exhibit.number to #(exhibit.number + count - 1)]
    listed(count, target: label("of-" + str(first)))
  }
  if data.page_each { pagebreak(weak: true) }
  show heading: set block(above: 1.7em, below: 0.6em)
  [#heading(level: if is_nested { 2 } else { 1 }, exhibit.heading) #label("of-" + str(first))]
  block(sticky: true, above: 0pt, below: 0pt, [#metadata(exhibit.heading) <exhibit>])
  if data.page_each { facts }
  for band in exhibit.bands {
    if band.len() == 1 { item(band.first()) } else {
      let room = calc.min(1.15, (511 - 14 * (band.len() - 1)) / band.map(own => own.width).sum())
      block(breakable: false, above: 1.1em, grid(
        columns: band.map(own => own.width * 1pt * room), column-gutter: 14pt, ..band.map(item),
      ))
    }
  }
  if exhibit.notes != () { block(above: 0.9em, text(8.5pt, soft, list(..exhibit.notes))) }
}
