package rules

var impossibleTravel = Rule{
	Name: "impossible_travel", Title: "Impossible travel", TitleDE: "Unmögliche Reise",
	Reads:    jumps,
	Evidence: query("impossible_travel"),
	Kinds: []Kind{{
		Name: "too_far", Subject: "ticket", Severity: "medium",
		English: "Ticket {0} was checked in two places {2} km apart within {3} min.",
		German:  "Ticket {0} wurde binnen {3} Min. an zwei Orten kontrolliert, die {2} km auseinanderliegen.",
	}},
}
