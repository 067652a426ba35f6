package store_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

func TestEachMissingGrantIsNamed(t *testing.T) {
	const database = "`" + storetest.Database + "`"
	plain, replicated := store.Grants(database, store.Plain), store.Grants(database, store.Replicated)
	server := storetest.StartServer(t,
		storetest.User{Name: "owner", Grants: []string{"ALL ON " + database + ".*"}},
		storetest.User{Name: "reader", Grants: plain[:1]},
		storetest.User{Name: "replicator", Grants: replicated})
	outside := slices.DeleteFunc(slices.Clone(plain), func(grant string) bool { return strings.Contains(grant, database) })
	for _, protocol := range protocols {
		for user, want := range map[string][]string{storetest.Documented: nil, "owner": outside, "reader": plain[1:]} {
			if got, err := connect(t, server.As(user, protocol)).MissingGrants(t.Context()); err != nil || !slices.Equal(got, want) {
				t.Errorf("%s over %s: got %q, %v, want %q", user, protocol, got, err, want)
			}
		}
	}
	settings := server.As("replicator", storetest.HTTP)
	settings.Cluster = "main"
	if got, err := connect(t, settings).MissingGrants(t.Context()); err != nil || got != nil {
		t.Errorf("on a cluster: got %q, %v", got, err)
	}
	settings = server.As(storetest.Documented, storetest.HTTP)
	settings.Database = storetest.Database + "_new"
	if got, err := connect(t, settings).MissingGrants(t.Context()); err != nil || len(got) != 1 || !strings.HasPrefix(got[0], "CREATE DATABASE") {
		t.Errorf("without the database: got %q, %v", got, err)
	}
}

func TestTheManualListsTheGrants(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "reference", "storage.md"))
	must(t, err)
	var documented []string
	for _, statement := range regexp.MustCompile(`(?ms)^GRANT (.*?)\s+TO kontrollwerk;`).FindAllSubmatch(manual, -1) {
		var privileges []string
		for item := range strings.SplitSeq(strings.Join(strings.Fields(string(statement[1])), " "), ", ") {
			privilege, object, last := strings.Cut(item, " ON ")
			if privileges = append(privileges, privilege); last {
				for _, privilege := range privileges {
					documented = append(documented, privilege+" ON "+object)
				}
				privileges = nil
			}
		}
	}
	needed := slices.Concat(store.Grants("kontrollwerk", store.Plain), store.Grants("kontrollwerk", store.Replicated), store.Grants("kontrollwerk", store.Shared))
	slices.Sort(needed)
	slices.Sort(documented)
	if needed = slices.Compact(needed); !slices.Equal(documented, needed) {
		t.Errorf("storage.md grants\n%q, but the store needs\n%q", documented, needed)
	}
}
