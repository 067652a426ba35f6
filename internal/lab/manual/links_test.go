package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/testenv"
)

var (
	link        = regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

func anchors(page string) (all []string) {
	for _, found := range heading.FindAllStringSubmatch(page, -1) {
		all = append(all, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(found[1]), ""), " ", "-"))
	}
	return all
}

func TestEveryLinkLeadsSomewhereAndTheGuideToEveryPage(t *testing.T) {
	root := testenv.Root(t)
	guide, linked := filepath.Join(root, "docs", "guide.md"), map[string]bool{}
	inner, _ := filepath.Glob(filepath.Join(root, "docs", "*", "*.md"))
	examples, _ := filepath.Glob(filepath.Join(root, "examples", "*", "*.md"))
	for _, page := range slices.Concat(inner, examples, []string{guide, filepath.Join(root, "README.md"), filepath.Join(root, "docs", "architecture.md")}) {
		for _, found := range link.FindAllStringSubmatch(read(t, page), -1) {
			target := page
			if found[1] != "" {
				target = filepath.Join(filepath.Dir(page), found[1])
			}
			if _, err := os.Stat(target); err != nil || found[2] != "" && !slices.Contains(anchors(read(t, target)), found[2]) {
				t.Errorf("%s: nothing is at %s#%s", page, found[1], found[2])
			}
			linked[target] = linked[target] || page == guide
		}
	}
	for _, page := range inner {
		if !linked[page] {
			t.Errorf("the guide does not lead to %s", page)
		}
	}
	if words := len(strings.Fields(read(t, guide))); words > 6000 {
		t.Errorf("the guide has %d words: move what few need to a reference page", words)
	}
}
