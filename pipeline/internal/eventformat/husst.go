package eventformat

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"

	"kontrollwerk/internal/tabular"
	"kontrollwerk/pipeline/internal/husst"
	"kontrollwerk/schemas/model"
)

var (
	errSupply   = errors.New("this is a HUSST tariff supply: store it with `ingest import husst`")
	errOtherXML = errors.New("this is XML, but no HUSST result data: it has no element Schichten")
)

// Shifts cuts HUSST result data into messages. A control becomes JSON in our own envelope, so no
// message holds a record's personal data. Positions count the messages from 1.
type Shifts struct {
	// Numbers maps local numbers. Set it before the first message.
	Numbers *husst.Numbers
	// Of what has been read: the shifts that count for nothing, the shifts that lack records, the
	// shifts with unmapped numbers, and the files of a ZIP that hold no result data.
	NotLive, WithGaps, WithUnmapped int
	OtherFiles                      []string

	mapping  tabular.Mapping
	content  io.Reader // that is still to be begun
	members  []*zip.File
	member   string
	open     io.Closer
	reader   *husst.Reader
	position uint64
	failures error
}

// OpenArchive returns nil unless the content is a ZIP with HUSST result data.
func OpenArchive(content *io.SectionReader, options tabular.Options) *Shifts {
	archive, err := zip.NewReader(content, content.Size())
	if err != nil {
		return nil
	}
	shifts := &Shifts{mapping: options.Merged()}
	for _, member := range archive.File {
		switch {
		case member.Name == "[Content_Types].xml":
			return nil // a workbook
		case member.FileInfo().IsDir(), strings.HasPrefix(path.Base(member.Name), "."):
		case mayHoldResults(member):
			shifts.members = append(shifts.members, member)
		default:
			shifts.OtherFiles = append(shifts.OtherFiles, member.Name)
		}
	}
	if len(shifts.members) == 0 {
		return nil
	}
	return shifts
}

// mayHoldResults takes a damaged XML file too, so that its error is reported.
func mayHoldResults(member *zip.File) bool {
	isNamedXML := strings.EqualFold(path.Ext(member.Name), ".xml")
	content, err := member.Open()
	if err != nil {
		return isNamedXML
	}
	defer content.Close()
	in, err := tabular.Unwrap(content)
	if err != nil {
		return isNamedXML
	}
	head, err := in.Peek(sniffed)
	return husst.Sniff(head) == husst.Results || isNamedXML && err != nil && !errors.Is(err, io.EOF)
}

func (s *Shifts) operatorOf(mandant string) string {
	if rule := s.mapping.Rules["operator"]; rule != nil && len(rule.Sources) == 1 && !rule.OnlyRenames() &&
		strings.HasSuffix(strings.ToLower(rule.Sources[0]), "mandant") {
		if operator, err := rule.Apply([]string{mandant}); err == nil && operator != "" {
			return operator
		}
	}
	return s.mapping.Set["operator"]
}

// Next implements File. After an error in one file of a ZIP, the others are still read.
func (s *Shifts) Next() (Message, error) {
	for {
		if s.reader == nil && s.content == nil && len(s.members) == 0 {
			if s.failures != nil {
				return Message{}, s.failures
			}
			return Message{}, io.EOF
		}
		item, err := s.nextItem()
		if err == nil {
			return s.messageOf(item)
		}
		if !errors.Is(err, io.EOF) {
			s.failures = errors.Join(s.failures, fmt.Errorf("%s%w", s.member, err))
		}
		s.reader = nil
		_ = s.Close() // only read from
	}
}

func (s *Shifts) nextItem() (husst.Item, error) {
	if s.reader == nil {
		content := s.content
		if s.content = nil; content == nil {
			var err error
			if content, err = s.openMember(); err != nil {
				return husst.Item{}, err
			}
		}
		s.reader = husst.NewReader(content, husst.Options{Numbers: s.Numbers, Operator: s.operatorOf})
	}
	return s.reader.Next()
}

func (s *Shifts) openMember() (io.Reader, error) {
	member := s.members[0]
	if s.members, s.member = s.members[1:], member.Name+": "; member.UncompressedSize64 > tabular.MaxInflatedBytes {
		return nil, fmt.Errorf("it inflates to more than %d GiB", tabular.MaxInflatedBytes>>30)
	}
	content, err := member.Open()
	if err != nil {
		return nil, err
	}
	s.open = content
	return tabular.Unwrap(content)
}

// Close ends the file of a ZIP that is being read.
func (s *Shifts) Close() (err error) {
	if s.open != nil {
		err, s.open = s.open.Close(), nil
	}
	return err
}

func (s *Shifts) messageOf(item husst.Item) (m Message, err error) {
	s.position++
	m = Message{Position: s.position, isJSON: true, Record: item.Record}
	if item.Control != nil {
		m.Value, err = json.Marshal(item.Control)
		return m.withinLimit(), err
	}
	if m.Value = []byte(strconv.Quote(item.Place)); item.Fault != nil {
		m.Problem = problemf(InvalidField, "%s%s: %v", s.member, item.Place, item.Fault)
	} else if item.Record.Kind == model.SummaryRecord {
		s.tally(&item.Record.Summary)
	}
	return m, nil
}

func (s *Shifts) tally(summary *model.ShiftSummary) {
	if !summary.IsLive {
		if summary.Mode != "" {
			s.NotLive++
		}
		return
	}
	if len(summary.Unmapped) > 0 {
		s.WithUnmapped++
	}
	if summary.HasGap() {
		s.WithGaps++
	}
}

// IsHUSST reports whether a Kafka message holds result data, and with it perhaps personal data.
func IsHUSST(value []byte) bool { return husst.Sniff(value) == husst.Results }

// Unpack cuts a topic's message that holds result data, whole or not at all. The message itself
// then stands for the record that it was received, or has a Problem.
func (p *Parser) Unpack(topic string, m *Message, numbers *husst.Numbers) (inner []Message) {
	in, err := tabular.Unwrap(bytes.NewReader(m.Value))
	shifts := &Shifts{Numbers: numbers, content: in}
	if own := p.mappings[topic]; own != nil {
		shifts.mapping = own.Mapping
	}
	for err == nil {
		var next Message
		if next, err = shifts.Next(); err == nil {
			inner = append(inner, next)
		}
	}
	switch {
	case errors.Is(err, husst.ErrNoOperator):
		m.Problem = problemf(MissingField, "%v", err)
	case !errors.Is(err, io.EOF):
		m.Problem = problemf(Malformed, "%v", err)
	default:
		m.Record = model.RecordOfMessage(m.Value)
		return inner
	}
	return nil
}
