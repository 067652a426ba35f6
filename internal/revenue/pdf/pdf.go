// Package pdf sets tables on A4 pages.
package pdf

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"codeberg.org/go-pdf/fpdf"
	"golang.org/x/image/font/gofont/gobold"
	"golang.org/x/image/font/gofont/goregular"

	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/sinks/export"
)

// Lengths are in millimetres.
const (
	font       = "go"
	margin     = 20.0
	pageWidth  = 210 - 2*margin
	pageBottom = 297 - margin
	lineHeight = 4.6
	padding    = 2.6
)

// Document is a title and the tables below it. A table whose columns have no titles gets no header.
type Document struct {
	Title  string
	Date   time.Time // the same date and tables give the same bytes
	Locale *locale.Locale
	Tables []export.Table
}

type page struct {
	*fpdf.Fpdf
	style
}

// style shows a share finely enough to check an amount with it.
type style struct{ *locale.Locale }

func (s style) Percent(fraction float64) string {
	digits := strings.TrimRight(strings.TrimRight(strconv.FormatFloat(100*fraction, 'f', 6, 64), "0"), ".")
	if s.Locale == locale.German {
		digits = strings.Replace(digits, ".", ",", 1)
	}
	return digits + "\u00a0%"
}

// Write writes the PDF.
func (d Document) Write(w io.Writer) error {
	p := page{fpdf.New("P", "mm", "A4", ""), style{d.Locale}}
	p.AddUTF8FontFromBytes(font, "", goregular.TTF)
	p.AddUTF8FontFromBytes(font, "B", gobold.TTF)
	p.SetTitle(plain(d.Title), true)
	p.SetLang(d.Locale.Tag)
	p.SetCreationDate(d.Date)
	p.SetModificationDate(d.Date)
	p.SetCatalogSort(true)
	p.SetMargins(margin, margin, margin)
	p.SetAutoPageBreak(false, 0)
	p.SetFooterFunc(func() {
		p.SetFont(font, "", 7.5)
		p.SetXY(margin, pageBottom+6)
		p.CellFormat(pageWidth, lineHeight, fmt.Sprint(plain(d.Title), " · ", p.PageNo()), "", 0, "R", false, 0, "")
	})
	p.AddPage()
	p.SetFont(font, "B", 15)
	p.MultiCell(pageWidth, 7, plain(d.Title), "", "L", false)
	for _, table := range d.Tables {
		p.table(table)
	}
	return p.Output(w)
}

// plain leaves only what the library can look up in a font.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r >= unicode.ReplacementChar {
			return ' '
		}
		return r
	}, text)
}

func (p page) table(table export.Table) {
	header := make([]export.Cell, len(table.Columns))
	for i, column := range table.Columns {
		header[i] = export.Text(column.Title)
	}
	widths, aligns := p.layout(slices.Concat([][]export.Cell{header, table.Total}, table.Rows))
	head := func() {
		if table.Columns[0].Title != "" {
			p.row(header, widths, aligns, "B", func() {})
			p.Line(margin, p.GetY(), margin+pageWidth, p.GetY())
		}
	}
	if p.Ln(5); p.GetY() > pageBottom-8*lineHeight {
		p.AddPage()
	}
	p.SetFont(font, "B", 11)
	p.CellFormat(pageWidth, 7, plain(table.Title), "", 1, "L", false, 0, "")
	p.SetFont(font, "", 8.5)
	for _, note := range table.Notes {
		p.MultiCell(pageWidth, lineHeight, plain(note), "", "L", false)
	}
	head()
	for _, row := range table.Rows {
		p.row(row, widths, aligns, "", head)
	}
	if table.Total != nil {
		p.Line(margin, p.GetY(), margin+pageWidth, p.GetY())
		p.row(table.Total, widths, aligns, "B", head)
	}
}

// layout gives each column the width of its longest cell. The widest column of text takes up what
// is left, or gives way and wraps.
func (p page) layout(rows [][]export.Cell) (widths []float64, aligns []string) {
	widths, aligns = make([]float64, len(rows[0])), slices.Repeat([]string{"L"}, len(rows[0]))
	p.SetFont(font, "B", 8.5)
	for _, row := range rows {
		for i, cell := range row {
			if widths[i] = min(pageWidth, max(widths[i], p.GetStringWidth(plain(cell.In(p.style)))+padding)); cell.IsNumeric() {
				aligns[i] = "R"
			}
		}
	}
	for {
		spare, widest := pageWidth, 0
		for i, width := range widths {
			if spare -= width; aligns[i] == "L" && width > widths[widest] {
				widest = i
			}
		}
		if widths[widest] += max(spare, -1); spare >= 0 || widths[widest] < 10 {
			return widths, aligns
		}
	}
}

func (p page) row(cells []export.Cell, widths []float64, aligns []string, weight string, onNewPage func()) {
	p.SetFont(font, weight, 8.5)
	lines, height := make([][]string, len(cells)), 1
	for i, cell := range cells {
		lines[i] = p.SplitText(plain(cell.In(p.style)), widths[i])
		height = max(height, len(lines[i]))
	}
	for line := range height {
		if p.GetY()+lineHeight > pageBottom {
			p.AddPage()
			onNewPage()
			p.SetFont(font, weight, 8.5)
		}
		for i := range cells {
			var text string
			if line < len(lines[i]) {
				text = lines[i][line]
			}
			p.CellFormat(widths[i], lineHeight, text, "", 0, aligns[i], false, 0, "")
		}
		p.Ln(lineHeight)
	}
}
