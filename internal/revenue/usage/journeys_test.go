package usage

import (
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/testenv"
)

var keepJourneys = flag.String("keep", "", "the folder in which the study of real journeys leaves its files")

// metro is Bengaluru's real journeys. Each of its three lines stands for an operator. The data
// have no distances, so those are made up, as are all tickets and checks.
type metro struct {
	stations [3][]string
	flows    []flow
}

type flow struct {
	hour  string // such as 2025-08-11T07
	pair  string // its two ends, in either direction
	legs  []leg
	first int // the number of its first journey among the day's between these ends
	rides int
}

type leg struct{ line, from, to int }

// kilometre is where a station lies on its line.
func kilometre(station int) float64 { return 1.1*float64(station) + 0.25*float64(station%3) }

func (l leg) km() float64 { return math.Abs(kilometre(l.to) - kilometre(l.from)) }

func readMetro(t *testing.T) *metro {
	m, names := &metro{}, []string{"purple", "green", "yellow"}
	for _, row := range must(csv.NewReader(strings.NewReader(string(testenv.ReadShared(t, "reference", "bengaluru-metro", "lines.csv")))).ReadAll())[1:] {
		line := slices.Index(names, row[0])
		m.stations[line] = append(m.stations[line], row[2])
	}
	file := must(os.Open(testenv.Shared(t, "reference", "bengaluru-metro", "od-hourly.csv.gz")))
	defer file.Close()
	paths, before := map[[2]string][]leg{}, map[[3]string]int{}
	for _, row := range must(csv.NewReader(must(gzip.NewReader(file))).ReadAll())[1:] {
		ends, day, rides := [2]string{row[2], row[3]}, [3]string{row[0], row[2], row[3]}, must(strconv.Atoi(row[4]))
		if paths[ends] == nil {
			paths[ends] = m.path(row[2], row[3])
		}
		m.flows = append(m.flows, flow{fmt.Sprintf("%sT%02s", row[0], row[1]), min(row[2], row[3]) + max(row[2], row[3]), paths[ends], before[day], rides})
		before[day] += rides
	}
	return m
}

// path uses that the lines form a chain, in which each meets the next at one station.
func (m *metro) path(from, to string) (best []leg) {
	for first := range m.stations {
		for last := range m.stations {
			if !slices.Contains(m.stations[first], from) || !slices.Contains(m.stations[last], to) {
				continue
			}
			legs, step := []leg{}, max(-1, min(1, last-first))
			for line, at := first, from; at != to; line += step {
				end := to
				if line != last {
					end = m.stations[line][slices.IndexFunc(m.stations[line], func(s string) bool { return slices.Contains(m.stations[line+step], s) })]
				}
				legs, at = append(legs, leg{line, slices.Index(m.stations[line], at), slices.Index(m.stations[line], end)}), end
			}
			if best == nil || len(legs) < len(best) {
				best = legs
			}
		}
	}
	return best
}

// write simulates 200,000 controls, and returns the true shares in each measure. The n-th
// journey between two stations has the same ticket in both directions and on each day.
func (m *metro) write(dir string, rising bool, doors [3]bool) (truth [2][3]float64) {
	const controls = 200_000
	keenness := [3]float64{1, 2, 4}
	var all [3]Totals
	for _, f := range m.flows {
		for _, l := range f.legs {
			all[l.line] = Totals{all[l.line][0] + float64(f.rides), all[l.line][1] + float64(f.rides)*l.km()}
		}
	}
	perBoarding := controls / (all[0][0]*keenness[0] + all[1][0]*keenness[1] + all[2][0]*keenness[2])
	var events, visits strings.Builder
	events.WriteString(`{"type":"issuance","ticket":"vdv:9:1","product":"70:1","seller":9,"time":"2025-07-30","valid_from":"2025-08-01","valid_until":"2025-08-31","price_cents":100000000}` + "\n")
	random, tickets := rand.New(rand.NewPCG(16, 1)), map[uint64]int{}
	type run struct {
		hour     string
		line     int
		backward bool
	}
	loads := map[run]*[40][2]int{}
	for _, f := range m.flows {
		var km float64
		for _, l := range f.legs {
			km += l.km()
			key := run{f.hour, l.line, l.to < l.from}
			if loads[key] == nil {
				loads[key] = new([40][2]int)
			}
			loads[key][l.from][0] += f.rides
			loads[key][l.to][1] += f.rides
		}
		poolShare := 0.3 + 0.5*min(1, km/25)
		if !rising {
			poolShare = 1.1 - poolShare
		}
		for n := f.first; n < f.first+f.rides; n++ {
			ticket, product := xxhash.Sum64String(f.pair+strconv.Itoa(n)), 2
			if float64(ticket)/math.MaxUint64 < poolShare {
				product = 1
			}
			for _, l := range f.legs {
				if product == 1 {
					truth[ByBoardings][l.line]++
					truth[ByPersonKM][l.line] += l.km()
				}
				chance, transaction, stop := perBoarding*keenness[l.line], 2, l.from
				if !doors[l.line] {
					chance, transaction, stop = chance*l.km()*all[l.line][0]/all[l.line][1], 27, min(l.from, l.to)+random.IntN(max(l.to-l.from, l.from-l.to))
				}
				if random.Float64() >= chance {
					continue
				}
				if tickets[ticket] == 0 {
					tickets[ticket] = len(tickets) + 1
				}
				fmt.Fprintf(&events, `{"type":"TXEBER","operator":%d,"terminal":"%d","time":"%s:%02d:00","ticket":"vdv:8:%d","product":"70:%d","line":"M","stop":"de:05913:%d","transaction_type":%d}`+"\n",
					l.line+1, random.IntN(200), f.hour, random.IntN(60), tickets[ticket], product, 100*(l.line+1)+stop, transaction)
			}
		}
	}
	// An hour's passengers in one direction stand for one counted trip.
	visits.WriteString("date,time,operator,line,trip,stop,distance_km,boardings,alightings\n")
	for key, load := range loads {
		count := len(m.stations[key.line])
		for i := range count {
			at, previous := i, i-1
			if key.backward {
				at, previous = count-1-i, count-i
			}
			fmt.Fprintf(&visits, "%s,%s:00,%d,M,%[2]s%[4]t,de:05913:%d,%.2f,%d,%d\n", key.hour[:10], key.hour[11:], key.line+1, key.backward,
				100*(key.line+1)+at, leg{0, previous, at}.km(), load[at][0], load[at][1])
		}
	}
	must(0, os.MkdirAll(dir, 0o700))
	for name, content := range map[string]string{
		"events.jsonl": events.String(), "counts.csv": visits.String(),
		"boardings.csv":  fmt.Sprintf("month,operator,line,boardings\n2025-08,1,M,%.0f\n2025-08,2,M,%.0f\n2025-08,3,M,%.0f\n", all[0][0], all[1][0], all[2][0]),
		"scheme.yaml":    `pools: [{name: p, products: "70:1", split: {by: usage}}]`,
		"boardings.yaml": `pools: [{name: p, products: "70:1", split: {by: usage, measure: {boardings: 1}}}]`,
		"person_km.yaml": `pools: [{name: p, products: "70:1", split: {by: usage, measure: {person_km: 1}}}]`,
	} {
		must(0, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	for measure, own := range truth {
		for line := range own {
			truth[measure][line] = 100 * own[line] / (own[0] + own[1] + own[2])
		}
	}
	return truth
}

func TestStudyOfRealJourneys(t *testing.T) {
	if !*fullStudy {
		t.Skip("it ingests 1.2 million controls: give -study")
	}
	m := readMetro(t)
	for _, test := range []struct {
		name      string
		doors     [3]bool
		measure   Measure
		tolerance float64
	}{
		{"one-door", [3]bool{true, false, false}, ByPersonKM, 1},
		{"roving", [3]bool{}, ByPersonKM, 0.5},
		{"door", [3]bool{true, true, true}, ByBoardings, 0.5},
	} {
		for _, trend := range []string{"rising", "falling"} {
			t.Run(test.name+"-"+trend, func(t *testing.T) {
				dir, data := t.TempDir(), t.TempDir()
				if *keepJourneys != "" {
					dir = filepath.Join(*keepJourneys, test.name+"-"+trend)
				}
				truth := m.write(dir, trend == "rising", test.doors)
				clitest.Run(t, "ingest", "file", "--data", data, filepath.Join(dir, "events.jsonl"))
				clitest.Run(t, "ingest", "import", "counts", "--data", data, filepath.Join(dir, "counts.csv"))
				settle := func(scheme string) (shares [3]float64) {
					var statement struct{ Shares []struct{ Cents float64 } }
					output := clitest.Run(t, "aggregate", "settle", "--data", data, "--month", "2025-08", "--scheme", filepath.Join(dir, scheme+".yaml"), "--format", "json")
					must(0, json.Unmarshal([]byte(output), &statement))
					must(0, os.WriteFile(filepath.Join(dir, scheme+".json"), []byte(output), 0o600))
					for i, share := range statement.Shares {
						shares[i] = share.Cents / 1e6
					}
					return shares
				}
				got, want := settle([]string{"boardings", "person_km"}[test.measure]), truth[test.measure]
				t.Logf("truth %.2f, with the measure %.2f; true boardings %.2f, without a measure %.2f", want, got, truth[ByBoardings], settle("scheme"))
				for line := range got {
					if math.Abs(got[line]-want[line]) > test.tolerance {
						t.Errorf("operator %d is more than %v points off", line+1, test.tolerance)
					}
				}
			})
		}
	}
}
