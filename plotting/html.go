package plotting

import (
	"bufio"
	_ "embed"
	"fmt"
	"html"
	"io"
)

//go:embed report.css
var styleSheet string

// The policy forbids scripts and requests, whatever the page might hold.
const head = `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="ocpsolve">
<link rel="icon" href="data:,">
`

// page writes HTML. The package html/template would do, but its use of
// reflection makes the linker keep every method of every type: 7 MB more in
// each program that plots.
type page struct{ out *bufio.Writer }

// markup writes HTML as it is.
func (p page) markup(source string) { fmt.Fprint(p.out, source) }

// fill writes HTML with escaped text in the place of each %s.
func (p page) fill(source string, texts ...string) {
	escaped := make([]any, len(texts))
	for i, text := range texts {
		escaped[i] = html.EscapeString(text)
	}
	fmt.Fprintf(p.out, source, escaped...)
}

// each fills source with each text in turn.
func (p page) each(source string, texts []string) {
	for _, text := range texts {
		p.fill(source, text)
	}
}

func (r *report) write(w io.Writer) error {
	p := page{bufio.NewWriter(w)}
	p.fill(head+"<title>%s: %s</title>\n", r.title, r.verdict)
	p.markup("<style>\n" + styleSheet + "</style>\n</head>\n<body>\n<main>\n")
	p.fill("<h1>%s</h1>\n<p class=\"verdict %s\"><strong>%s</strong> %s</p>\n<dl>\n", r.title, r.status, r.verdict, r.meaning)
	for _, fact := range r.facts {
		p.fill("<div><dt>%s</dt><dd>%s</dd></div>\n", fact[0], fact[1])
	}
	p.markup("</dl>\n")
	if len(r.notes) > 0 {
		p.markup("<h2>Notes</h2>\n<ul>\n")
		p.each("<li>%s</li>\n", r.notes)
		p.markup("</ul>\n")
	}
	for _, c := range r.chapters {
		p.chapter(c)
	}
	if len(r.model) > 0 {
		p.markup("<h2>Model</h2>\n<pre>")
		p.each("<span>%s\n</span>", r.model)
		p.markup("</pre>\n")
	}
	p.markup("</main>\n</body>\n</html>\n")
	return p.out.Flush()
}

func (p page) chapter(c chapter) {
	p.fill("<h2>%s</h2>\n", c.heading)
	if c.text != "" {
		p.fill("<p>%s</p>\n", c.text)
	}
	for _, t := range c.tables {
		p.markup("<div class=\"scroll\"><table>\n<thead><tr>")
		p.each("<th scope=\"col\">%s</th>", t.head)
		p.markup("</tr></thead>\n<tbody>\n")
		for _, r := range t.rows {
			p.fill("<tr class=\"%s\"><th scope=\"row\">%s</th>", map[bool]string{true: "alarm"}[r.alarm], r.name)
			p.each("<td>%s</td>", r.cells)
			p.markup("</tr>\n")
		}
		p.markup("</tbody>\n</table></div>\n")
	}
	if c.picture != nil {
		p.markup("<figure><div class=\"wide\">" + c.picture.wide + "</div><div class=\"narrow\">" + c.picture.narrow + "</div></figure>\n")
	}
}
