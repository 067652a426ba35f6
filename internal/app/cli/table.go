package cli

import "kontrollwerk/sinks/export"

// Columns are for a table that only a terminal shows, and that needs no keys of its own.
func Columns(titles ...string) (columns []export.Column) {
	for _, title := range titles {
		columns = append(columns, export.Column{Key: title, Title: title})
	}
	return columns
}
