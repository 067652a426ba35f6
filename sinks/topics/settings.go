package topics

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/internal/platform/registry"
	"kontrollwerk/internal/platform/setting"
	"kontrollwerk/schemas/model"
)

// Settings say where to publish.
type Settings struct {
	// Prefix starts each topic's name. Without one nothing is published.
	Prefix string `env:"PUBLISH_PREFIX"`
	// PVs are the org ids of the product owners that get topics of their own.
	PVs []string `env:"PUBLISH_PVS"`
	// Timeout is how long a request waits for a Kafka that is away.
	Timeout time.Duration `env:"PUBLISH_TIMEOUT, default=30s" want:"1ns.."`

	Kafka   kafkaconn.Settings
	Formats registry.Settings
}

var legalPrefix = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,199}$`)

// Wanted reports whether any setting asks for publishing.
func (s Settings) Wanted() bool { return s.Prefix != "" || len(s.PVs) > 0 }

func (s Settings) check() error {
	switch {
	case s.Prefix == "":
		return errors.New("setting KONTROLLWERK_PUBLISH_PVS needs KONTROLLWERK_PUBLISH_PREFIX")
	case !legalPrefix.MatchString(s.Prefix):
		return errors.New("setting KONTROLLWERK_PUBLISH_PREFIX: want up to 200 letters, digits, dots, hyphens and underscores")
	}
	return setting.Check(s)
}

func (s Settings) pvs() (pvs []model.OrgID, err error) {
	for text := range strings.FieldsSeq(strings.Join(s.PVs, " ")) {
		pv, err := model.ParseOrgID(text)
		if err != nil || pv == 0 {
			return nil, fmt.Errorf("setting KONTROLLWERK_PUBLISH_PVS: %.30q is no org id", text)
		}
		pvs = append(pvs, pv)
	}
	slices.Sort(pvs)
	return slices.Compact(pvs), nil
}
