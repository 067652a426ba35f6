package rules

var revokedKey = Rule{
	Name: "revoked_key", Title: "Revoked key", TitleDE: "Gesperrter Schlüssel",
	Timeless: true,
	Reads:    flaggedControls,
	Evidence: query("revoked_key"),
	Kinds: []Kind{{
		Name: "revoked", Subject: "key", Severity: "high",
		English: "Tickets signed with key {0} were shown after it was revoked.",
		German:  "Mit Schlüssel {0} signierte Tickets wurden nach dessen Sperrung vorgezeigt.",
	}},
}
