package uic

// salvage finds the fields of a layout whose numbers cannot be trusted. Its evidence is the
// places from which a chain of fields leads exactly to the end of the record.
type salvage struct {
	body string
	// leadsToEnd has an entry for each byte offset, and for the end itself.
	leadsToEnd []bool
	// characterAt and offsetOf translate between byte offsets and characters.
	characterAt, offsetOf []int
}

func newSalvage(body string) *salvage {
	s := &salvage{body: body, leadsToEnd: make([]bool, len(body)+1), characterAt: make([]int, len(body)+1)}
	for offset := range body {
		s.characterAt[offset] = len(s.offsetOf)
		s.offsetOf = append(s.offsetOf, offset)
	}
	s.characterAt[len(body)] = len(s.offsetOf)
	s.offsetOf = append(s.offsetOf, len(body))

	s.leadsToEnd[len(body)] = true
	for at := len(body) - 1; at >= 0 && body[at] == 0; at-- {
		s.leadsToEnd[at] = true
	}
	for at := len(body) - fieldHeaderSize; at >= 0; at-- {
		if _, size, readable := s.header(at); readable {
			inBytes, inCharacters := s.ends(at+fieldHeaderSize, size)
			s.leadsToEnd[at] = s.leads(inBytes) || s.leads(inCharacters)
		}
	}
	return s
}

func (s *salvage) leads(at int) bool { return at <= len(s.body) && s.leadsToEnd[at] }

// header reads the numbers at an offset. One that is unreadable gives 0, and a size of -1.
func (s *salvage) header(at int) (f LayoutField, size int, readable bool) {
	if at+fieldHeaderSize > len(s.body) {
		return f, -1, false
	}
	readable = true
	next := func(width int) int {
		field := s.body[at : at+width]
		value, ok := number(field)
		at, readable = at+width, readable && (ok || isPadding(field))
		return value
	}
	f = LayoutField{Line: next(2), Column: next(2), Height: next(2), Width: next(2), Style: next(1)}
	size, ok := number(s.body[at : at+4])
	if !ok {
		return f, -1, false
	}
	return f, size, readable
}

// ends is where a text ends if its size counts bytes, and if it counts characters.
// Either may lie beyond the body.
func (s *salvage) ends(start, size int) (inBytes, inCharacters int) {
	if last := s.characterAt[start] + size; last < len(s.offsetOf) {
		return start + size, max(s.offsetOf[last], start+size)
	}
	return start + size, len(s.body) + 1
}

// end finds the end of the text at start, and names the fault if its size was not right.
func (s *salvage) end(start, size int) (end int, fault string) {
	const inCharactersFault, wrongFault = "field lengths count characters, not bytes", "a field's length is wrong"
	if size < 0 {
		return s.firstLead(start), wrongFault
	}
	inBytes, inCharacters := s.ends(start, size)
	if s.leads(inBytes) {
		return inBytes, ""
	}
	if s.leads(inCharacters) {
		return inCharacters, inCharactersFault
	}
	if lead := s.firstLead(start); lead < inBytes {
		return lead, wrongFault
	}
	// A later field is faulty too, so only the next header can tell.
	_, _, afterBytes := s.header(inBytes)
	if _, _, afterCharacters := s.header(inCharacters); afterCharacters && !afterBytes {
		return inCharacters, inCharactersFault
	}
	return inBytes, ""
}

func (s *salvage) firstLead(at int) int {
	for !s.leadsToEnd[at] {
		at++
	}
	return at
}

func (b *Barcode) salvageFields(body string, announced int) (fields []LayoutField) {
	s := newSalvage(body)
	at := 0
	for at+fieldHeaderSize <= len(body) && !isPadding(body[at:at+fieldHeaderSize]) {
		field, size, readable := s.header(at)
		if !readable && announced > 0 && len(fields) >= announced {
			break
		}
		start := at + fieldHeaderSize
		if !allDigits(body[at:start]) {
			b.warn("record %s: a field has badly formatted numbers", RecordLayout)
		}
		var fault string
		if at, fault = s.end(start, size); fault != "" {
			b.warn("record %s: %s", RecordLayout, fault)
		}
		field.Text = body[start:at]
		fields = append(fields, field)
	}
	if !isPadding(body[at:]) {
		b.warn("record %s: %d bytes after the fields were ignored", RecordLayout, len(body)-at)
	}
	return fields
}
