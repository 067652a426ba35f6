package access

import (
	"encoding/json"
	"errors"
	"testing"
	"time"
)

func TestClaimsGiveRoleAndOrg(t *testing.T) {
	settings := ProviderSettings{NameClaim: "preferred_username", RoleClaim: "https://example.org/roles", OrgClaim: "vdv.org"}
	for _, c := range []struct {
		claims string
		want   Caller
		err    error
	}{
		{`{"https://example.org/roles": ["viewer", "other", "analyst"], "preferred_username": "a", "vdv": {"org": 7}}`, Caller{Name: "a", Role: Analyst}, nil},
		{`{"https://example.org/roles": "pv", "email": "b@example.org", "vdv": {"org": "70"}}`, Caller{Name: "b@example.org", Role: PV, Org: 70}, nil},
		{`{"https://example.org/roles": "operator", "vdv": {"org": [901]}}`, Caller{Name: "subject", Role: Operator, Org: 901}, nil},
		{`{"https://example.org/roles": "operator", "vdv": {"org": [901, 902]}}`, Caller{}, ErrNoOrg},
		{`{"https://example.org/roles": "pv", "vdv": {"org": 0}}`, Caller{}, ErrNoOrg},
		{`{"https://example.org/roles": "pv", "vdv": 70}`, Caller{}, ErrNoOrg},
		{`{"https://example.org/roles": {"admin": false}}`, Caller{}, ErrNoRole},
		{`{"roles": "admin"}`, Caller{}, ErrNoRole},
	} {
		var all claims
		if err := json.Unmarshal([]byte(c.claims), &all); err != nil {
			t.Fatal(err)
		}
		if got, err := settings.callerOf(all, "subject"); got != c.want || !errors.Is(err, c.err) {
			t.Errorf("%s: %+v, error %v", c.claims, got, err)
		}
	}
}

func TestThrottleIsByAddressAndEnds(t *testing.T) {
	var throttle Throttle
	now := time.Unix(1.8e9, 0)
	for range wrongTokens {
		if throttle.Exhausted("2001:db8::1", now) {
			t.Fatal("throttled too early")
		}
		throttle.Count("2001:db8::1", now)
	}
	if !throttle.Exhausted("2001:db8::2", now) || throttle.Exhausted("2001:db8:1::1", now) || throttle.Exhausted("192.0.2.1", now) {
		t.Error("want that network throttled, and no other")
	}
	if throttle.Exhausted("2001:db8::1", now.Add(tokenPause+time.Millisecond)) {
		t.Error("still throttled after the pause")
	}
	if throttle.Count("192.0.2.1", now.Add(time.Hour)); len(throttle.allowances) != 1 {
		t.Errorf("%d addresses are remembered", len(throttle.allowances))
	}
}
