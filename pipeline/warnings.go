package pipeline

import "kontrollwerk/pipeline/internal/eventformat"

// sourceWarning is logged once. Warnings quote no value, so there are few of them.
type sourceWarning struct{ source, text string }

// warnAbout logs what is doubtful about an event, unless its file or topic has had that warning.
func (p *Pipeline) warnAbout(source string, message *eventformat.Message) {
	for _, text := range message.Warnings {
		if _, logged := p.warned.LoadOrStore(sourceWarning{source, text}, nil); !logged {
			p.log.Warn().Str("source", source).Uint64("position", message.Position).Msg(text)
		}
	}
}
