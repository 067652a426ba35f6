package masterdata

import (
	"regexp"

	"kontrollwerk/schemas/model"
)

var (
	vrrSupplement  = regexp.MustCompile(`(?i)^(4er ?)?ZusatzTicket$`)
	supplementName = regexp.MustCompile(`(?i)zuschlag|zusatz|aufpreis|\baufp\b|übergangsticket|upgrade ?1\.|^1\. ?klasse (monats|abo)ticket`)
	inclusiveName  = regexp.MustCompile(`(?i)\b(inkl|incl|inklusive|mit|ohne)\b|zuschlagfrei`)
)

// IsKnownSupplement reports the two supplements that the NRW specification names, both VRR's.
func IsKnownSupplement(pv model.OrgID, name string) bool {
	return pv == OrgVRR && vrrSupplement.MatchString(name)
}

func soundsLikeSupplement(name string) bool {
	return supplementName.MatchString(name) && !inclusiveName.MatchString(name)
}
