package rules

var moticsCopy = Rule{
	Name: "motics_copy", Title: "Copy of a device-bound ticket", TitleDE: "Kopie eines gerätegebundenen Tickets",
	Suspects: query("motics_copy_suspects"),
	Reads:    flaggedControls,
	Evidence: query("motics_copy"),
	Kinds: []Kind{{
		Name: "no_container", Subject: "ticket", Severity: "medium",
		English: "Ticket {0} is bound to a device but was shown without its Motics container.",
		German:  "Ticket {0} ist an ein Gerät gebunden, wurde aber ohne Motics-Container vorgezeigt.",
	}, {
		Name: "other_device", Subject: "ticket", Severity: "medium",
		English: "Ticket {0} was shown from another device than the one it is bound to.",
		German:  "Ticket {0} wurde von einem anderen Gerät vorgezeigt als dem, an das es gebunden ist.",
	}, {
		Name: "stale", Subject: "ticket", Severity: "medium",
		English: "Ticket {0} was shown with a stale time stamp, as a screenshot has.",
		German:  "Ticket {0} wurde mit einem veralteten Zeitstempel vorgezeigt, wie ihn ein Screenshot hat.",
	}},
}
