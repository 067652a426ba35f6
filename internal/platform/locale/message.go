package locale

// Message is an English message of the commands in this language. One that the catalogue lacks
// stays as it is.
func (l *Locale) Message(english string) string { return l.Or("message."+english, english) }
