// Lays out the blocks of document.py. Their text arrives as JSON strings, so none of it is markup.
#let report = json("report.json")
#let ink = rgb("#1c2733")
#let blue = rgb("#1f4e79")
#let red = rgb("#b2182b")
#let grey = rgb("#5d6976")
#let pale = rgb("#dfe6ee")

#let margin = 2cm
#let figure-width = float(sys.inputs.figure_scale) * 100%
#let squeeze = (1 - figure-width / 100%) * 3cm

#set document(title: report.title, date: none)
#set text(font: "DejaVu Sans", size: 8.8pt, fill: ink, lang: "en", ligatures: false)
#set par(leading: 0.68em, spacing: 1.05em)
#set page(
  paper: "a4",
  margin: (x: margin, top: 1.8cm - squeeze, bottom: 2cm - squeeze),
  footer: context text(size: 7pt, fill: grey, grid(
    columns: (1fr, auto),
    column-gutter: 1em,
    report.footer, counter(page).display("1 / 1", both: true),
  )),
)
#show heading.where(level: 1): set text(size: 11.5pt, fill: blue)
#show heading.where(level: 1): set block(above: 1.6em, below: 0.8em)
#show heading.where(level: 2): set text(size: 9.5pt)
#show heading.where(level: 2): set block(above: 1.3em, below: 0.7em)

// A file name or a path may break anywhere, rather than run off the page.
#show regex("\S{36,}"): word => word.text.clusters().map(box).join()

#let caption(words) = text(size: 7.6pt, fill: grey, words)

#let labelled(note) = {
  let (label, ..rest) = note.split(": ")
  if rest.len() == 0 { return text(fill: grey, note) }
  text(weight: "bold", fill: if label == "Understood" { grey } else { red }, label + ": ") + rest.join(": ")
}

#let answer(item) = {
  let colour = if item.alert { red } else { blue }
  // A whole frame tells an alert apart in a grey print too.
  let stroke = if item.alert { 2pt + colour } else { (left: 2.5pt + colour) }
  block(width: 100%, fill: colour.lighten(93%), stroke: stroke, inset: 9pt, breakable: false, sticky: true, {
    text(size: 12pt, weight: "bold", fill: colour, item.text)
    if item.detail != "" { block(above: 0.8em, item.detail) }
    if item.notes.len() > 0 {
      block(above: 0.9em, below: 0.7em, line(length: 100%, stroke: 0.4pt + colour.lighten(50%)))
      set text(size: 8pt)
      for note in item.notes { block(above: 0.75em, labelled(note)) }
    }
  })
}

// Columns are as wide as their text, and share what is left. Short of room, headings wrap, and then the widest cells.
#let column-widths(item, page-width) = {
  let needed(pieces) = item.columns.enumerate().map(((index, name)) => 8.1pt + calc.max(
    ..pieces(name).map(piece => measure(text(weight: "bold", piece)).width),
    ..item.rows.map(row => measure(row.at(index)).width),
  ))
  let widths = needed(name => (name,))
  if widths.sum() > page-width { widths = needed(name => name.split(" ")) }
  let spare = (page-width - widths.sum()) / widths.len()
  if spare >= 0pt { return widths.map(width => width + calc.min(spare, 4.5cm)) }
  let rising = widths.sorted()
  let most = calc.max(..range(rising.len()).map(kept => (
    (page-width - rising.slice(0, kept).sum(default: 0pt)) / (rising.len() - kept)
  )))
  widths.map(width => calc.min(width, most))
}

#let data-table(item) = block(above: 1.3em, below: 1.3em, breakable: item.rows.len() > 12, {
  set text(size: if item.columns.len() > 6 { 7.2pt } else { 8.2pt })
  if item.caption != "" { block(sticky: true, below: 0.6em, caption(item.caption)) }
  context table(
    columns: column-widths(item, page.width - 2 * margin),
    align: item.align.map(side => if side == "l" { left } else { right }),
    inset: (x: 4pt, y: 3.6pt),
    stroke: (_, row) => (bottom: if row == 0 { 0.7pt + blue } else { 0.4pt + pale }),
    table.header(..item.columns.map(name => table.cell(text(weight: "bold", fill: blue, name)))),
    ..item.rows.flatten(),
  )
})

#par(leading: 8pt, text(size: 17pt, weight: "bold", report.title))
#block(above: 1.1em, below: 1.3em, text(size: 9.5pt, fill: grey, report.subtitle))

#for item in report.blocks {
  if item.type == "Answer" {
    answer(item)
  } else if item.type == "Heading" {
    heading(level: item.level, item.text)
  } else if item.type == "Paragraph" {
    par(item.text)
  } else if item.type == "Bullets" {
    list(spacing: 0.8em, ..item.items)
  } else if item.type == "Facts" {
    block(grid(
      columns: (auto, 1fr),
      column-gutter: 1.5em,
      row-gutter: 0.75em,
      ..item.pairs.map(pair => (text(fill: grey, pair.at(0)), pair.at(1))).flatten(),
    ))
  } else if item.type == "Code" {
    block(width: 100%, fill: pale.lighten(50%), inset: 7pt, sticky: true, text(size: 9.5pt, raw(item.text, block: true)))
  } else if item.type == "PageBreak" {
    pagebreak(weak: true)
  } else if item.type == "Figure" {
    block(breakable: false, above: 1.2em, below: 1.3em, {
      // The first figure is the main one, and keeps its size.
      let width = if item == report.blocks.find(each => each.type == "Figure") { 100% } else { figure-width }
      align(center, image(item.path, width: width, alt: item.caption))
      block(above: 0.5em, caption(item.caption))
    })
  } else if item.type == "ReportTable" {
    data-table(item)
  }
}

#context [#metadata((pages: here().page(), filled: here().position().y / page.height)) <end>]
