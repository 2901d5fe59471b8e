// Prints the outline's blocks. Strings from the data are shown as text, and only formulas are evaluated.
#let data = json(bytes(sys.inputs.data))
#let navy = rgb("#17365d")
#let quiet = rgb("#566170")
#let line-colour = rgb("#c5ccd6")
#let sans = "DejaVu Sans"

#set document(title: data.title, author: data.authors, date: none)
#set text(font: ("Libertinus Serif", sans), size: 10pt, lang: data.language)
#set par(justify: true, leading: 0.55em, spacing: 0.75em)
#set page(
  paper: "a4",
  margin: (x: 20mm, top: 18mm, bottom: 20mm),
  footer: context text(size: 8pt, fill: quiet, grid(
    columns: (1fr, auto),
    column-gutter: 1em,
    block(height: 1.2em, clip: true, (data.company, data.title).filter(part => part != "").join(" · ")),
    counter(page).display("1 / 1", both: true),
  )),
)
#show heading: set text(fill: navy, hyphenate: false)
#show heading: set par(justify: false)
#show heading.where(level: 1): set text(size: 14pt)
#show heading.where(level: 1): set block(above: 1.4em, below: 0.7em)
#show heading.where(level: 2): set text(size: 11.5pt)
#show heading.where(level: 2): set block(above: 1.2em, below: 0.6em)
#show heading.where(level: 3): set text(size: 10.5pt)
#show heading.where(level: 3): set block(above: 1.05em, below: 0.55em)
#set outline.entry(fill: repeat(text(fill: quiet)[.], gap: 0.3em))
#show outline.entry.where(level: 1): set text(weight: "bold")

#let caption(words) = if words != "" {
  block(sticky: true, above: 1em, below: 0.45em, text(size: 9pt, weight: "bold", words))
}

#let show-heading(b) = {
  let numbering = if b.number != "" { (..) => b.number }
  let head = heading(level: b.level, numbering: numbering, outlined: b.level < 3, b.text)
  if b.anchor == "" { head } else [#head#label(b.anchor)]
}

#let show-paragraph(b) = {
  let lead = if b.link == "" { strong(b.lead) } else { link(label(b.link), strong(b.lead)) }
  let words = par(if b.lead == "" { b.text } else [#lead #b.text])
  let barred(colour, body) = block(stroke: (left: 1.5pt + colour), inset: (left: 7pt, y: 2pt), body)
  if b.style == "indented" { block(inset: (left: 1em), above: 0.6em, below: 0.6em, words) }
  else if b.style == "reason" { barred(navy, words) }
  else if b.style == "warning" { barred(rgb("#c77700"), text(size: 9.3pt, words)) }
  else if b.style == "accepted" { barred(line-colour, text(size: 9.3pt, words)) }
  else if b.style == "notice" {
    block(stroke: 1pt + rgb("#a32014"), fill: rgb("#fdf0ee"), inset: 7pt, width: 100%, words)
  }
  else if b.style == "small" { text(size: 8.5pt, fill: quiet, words) }
  else { words }
}

// Scales what is wider than the page.
#let fitted(body) = layout(room => {
  let width = measure(body).width
  if width <= room.width { body } else { scale(room.width / width * 100%, reflow: true, box(width: width, body)) }
})

// A long heading is broken at the space nearest to its middle.
#let in-two-lines(name) = {
  let spaces = name.matches(" ").map(found => found.start)
  if name.len() < 13 or spaces == () { return name }
  let at = spaces.sorted(key: at => calc.abs(at - name.len() / 2)).first()
  [#name.slice(0, at)\ #name.slice(at + 1)]
}

#let one-table(b, rows, size) = {
  let count = b.header.len()
  let is-text = b.style == "text"
  let cells(row) = row.map(cell => if is-text { cell.replace("_", "_\u{200b}") } else { cell })
  let groups = b.groups.map(((name, span)) => table.cell(
    colspan: span, align: center, stroke: if name != "" { (bottom: 0.3pt + quiet) }, strong(name),
  ))
  set text(size: size, hyphenate: false)
  set par(justify: false, leading: 0.45em)
  show table.cell: it => if b.style == "hashes" and it.y > int(groups != ()) {
    text(font: "DejaVu Sans Mono", size: 0.82em, it)
  } else { it }
  table(
    columns: if not is-text { count } else if count == 4 { (2.5fr, 2.2fr, auto, 8fr) } else { (auto,) * (count - 1) + (1fr,) },
    align: (x, y) => if b.numeric.at(x) { right } else { left } + if y <= int(groups != ()) { bottom } else { top },
    stroke: (x, y) => if is-text and y > 1 { (top: 0.2pt + line-colour) },
    inset: (x, y) => (
      x: if count * b.blocks > 11 { 2.6pt } else { 4.5pt },
      y: if b.style == "rates" and y > int(groups != ()) { 1.9pt } else { 2.8pt },
    ),
    fill: (x, y) => if b.style == "rates" and y > 1 and calc.odd(y) { rgb("#f3f5f8") },
    table.header(
      table.hline(stroke: 0.6pt),
      ..groups,
      ..b.header.map(name => text(fill: quiet, if is-text or count < 6 { name } else { in-two-lines(name) })),
      table.hline(stroke: 0.4pt),
    ),
    ..rows.map(cells).flatten(),
    table.hline(stroke: 0.6pt),
  )
}

#let show-table(b) = {
  let size = if b.style in ("rates", "text") or b.header.len() > 9 { 8pt } else { 8.8pt }
  let height = b.parts.at(0, default: ()).len()
  let in-one-piece = b.style != "text" and height <= if b.blocks > 1 { 64 } else { 26 }
  block(breakable: not in-one-piece, width: 100%, above: 1.1em, below: 1em, {
    caption(b.caption)
    if in-one-piece {
      fitted(grid(columns: b.parts.len(), column-gutter: 9pt, ..b.parts.map(rows => one-table(b, rows, size))))
    } else {
      one-table(b, b.parts.join(), size)
    }
  })
}

#let show-figure(b) = block(breakable: false, width: 100%, above: 0.9em, below: 0.9em, {
  let drawn(source, ..options) = image(bytes(source), format: "svg", alt: b.caption, ..options)
  if not b.titled { caption(b.caption) }
  if b.images.len() > 1 {
    grid(columns: (1fr,) * b.images.len(), align: bottom, ..b.images.map(own => drawn(own, width: 100%)))
  } else if b.full_width {
    align(center, layout(room => {
      let natural = measure(drawn(b.images.first()))
      let factor = calc.min(1, room.width / natural.width, 150mm / natural.height)
      drawn(b.images.first(), width: natural.width * factor)
    }))
  } else {
    align(center, drawn(b.images.first(), width: 76%))
  }
})

#let show-contents() = {
  // Where the summary runs over, the contents follow it on the same page.
  context if here().page() == 1 { v(0pt); pagebreak(weak: true) }
  heading(level: 1, outlined: false, data.contents_title)
  let count = data.blocks.filter(b => b.kind == "heading" and b.level < 3).len()
  set text(size: 9pt)
  set par(justify: false)
  layout(room => {
    let entries = outline(title: none, depth: 2, indent: 1em)
    let height = measure(block(width: (room.width - 8mm) / 2, entries)).height
    block(height: height / 2 + 2.2em, columns(2, gutter: 8mm, entries))
  })
}

#block(below: 0.8em, text(size: 9pt, fill: quiet, tracking: 0.06em, grid(
  columns: (1fr, auto), upper(data.kind), data.company,
)))
#block(below: 0.8em, par(justify: false, text(size: 22pt, weight: "bold", fill: navy, data.title)))
#grid(
  columns: data.facts.len(),
  column-gutter: 2em,
  row-gutter: 0.5em,
  ..data.facts.map(((name, _)) => text(size: 8pt, fill: quiet, name)),
  ..data.facts.map(((_, value)) => par(justify: false, value)),
)
#line(length: 100%, stroke: 1.2pt + navy)

#for b in data.blocks {
  if b.kind == "heading" { show-heading(b) }
  else if b.kind == "paragraph" { show-paragraph(b) }
  else if b.kind == "equation" {
    align(center, fitted(math.equation(block: true, eval(b.typeset, mode: "math"))))
  }
  else if b.kind == "table" { show-table(b) }
  else if b.kind == "figure" { show-figure(b) }
  else if b.what == "contents" { show-contents() }
  else { pagebreak(weak: true) }
}

#v(1em)
#text(size: 8pt, fill: quiet, data.footer)
