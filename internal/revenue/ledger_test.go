package revenue

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/bookings"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store/undo"
	"kontrollwerk/pipeline"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

var ledgers = flag.Uint64("ledgers", 1, "how many random ledgers to check against a fresh settlement")

// history is a random life of the books from October to December, with its own account of the
// inputs that stand. Seller 4 hands in reports, and seller 5 files of issuances.
type history struct {
	world
	random   *rand.Rand
	pipeline *pipeline.Pipeline

	reports []*handedIn
	files   []*eventFile
	schemes map[berlin.Month]string
	closed  map[Period]string
	booked  map[string]model.Cents
	paid    map[scheme.Receiver]model.Cents
}

type handedIn struct {
	version       uint32
	report, month berlin.Month
	cents         model.Cents
	adds, undone  bool
}

type eventFile struct {
	name   string
	month  berlin.Month // it holds the one ticket of that month, at a higher revision than all before
	cents  model.Cents
	undone bool
}

func (h *history) month() berlin.Month { return october + berlin.Month(h.random.IntN(3)) }

func (h *history) handIn() {
	r := &handedIn{month: h.month(), cents: model.Cents(100*len(h.reports) + 1 + h.random.IntN(99)), adds: h.random.IntN(3) == 0}
	r.report = max(r.month, h.month())
	r.version = h.report(map[bool]string{true: "add", false: "replace"}[r.adds], fmt.Sprintf("%s;%s;4;70:1;44135;1;%s\n", r.report, r.month, r.cents.Euros()))
	h.reports = append(h.reports, r)
}

func (h *history) revise() {
	f := &eventFile{name: fmt.Sprintf("events-%d.csv", len(h.files)), month: h.month(), cents: model.Cents(1 + h.random.IntN(9000))}
	content := fmt.Sprintf("type,ticket,product,seller,time,valid_from,valid_until,price_cents,revision\nissuance,vdv:5:%d,70:1,5,%[2]s-01 08:00,%[2]s-02,%[2]s-20,%d,%d\n",
		int(f.month), f.month, f.cents, len(h.files))
	_, err := h.pipeline.RunFiles(h.Context(), pipeline.Files{Paths: []string{h.save(f.name, content)}})
	h.must(err)
	h.files = append(h.files, f)
}

func (h *history) undoReport() {
	if standing := keep(h.reports, func(r *handedIn) bool { return !r.undone }); len(standing) > 0 {
		r := pick(h.random, standing...)
		h.undo(r.version)
		r.undone = true
	}
}

func (h *history) undoFile() {
	if standing := keep(h.files, func(f *eventFile) bool { return !f.undone }); len(standing) > 0 {
		f := pick(h.random, standing...)
		_, err := undo.Withdraw(h.Context(), h.db, f.name, undo.Options{})
		h.must(err)
		f.undone = true
	}
}

func (h *history) lateEvents() {
	events := randomTraffic(h.random, fmt.Sprint(h.random.Uint32(), "/"))
	h.deliver(h.random, events, 1)
	h.load(bookings.Bookings(), fmt.Sprintf("month;receiver;cents;reason\n%s;1;%d;x\n", h.month(), h.random.IntN(500)))
}

// takings are what the inputs that stand give sellers 4 and 5 in a month.
func (h *history) takings(month berlin.Month) (reported, issued model.Cents) {
	for i, r := range h.reports {
		replaced := slices.ContainsFunc(h.reports[i+1:], func(later *handedIn) bool { return !later.undone && !later.adds && later.report == r.report })
		if r.month == month && !r.undone && !replaced {
			reported += r.cents
		}
	}
	for _, f := range h.files {
		if f.month == month && !f.undone {
			issued = f.cents
		}
	}
	return reported, issued
}

func (h *history) add(sign model.Cents, month berlin.Month, shares ...Share) {
	for _, share := range shares {
		h.booked[fmt.Sprint(month, " ", share.Pool, " ", share.Receiver)] += sign * share.Cents
	}
}

func (h *history) closePeriod(period Period) {
	text := randomScheme(h.random)
	s, err := h.request(period, text).Close(h.Context(), h.db)
	if errors.Is(err, ErrClosed) {
		return
	}
	h.must(err)
	h.verify(s)
	h.closed[period] = h.printed(s, export.JSON)
	for month := period.First; month <= period.Last; month++ {
		h.schemes[month] = text
	}
	if !period.Final {
		h.add(1, s.Month, s.Shares...)
	}
	for _, c := range s.changes() {
		h.add(1, c.Month, c.Share)
	}
	for _, c := range s.Corrections {
		if c.Cause == "" {
			h.Errorf("%+v has no cause", c)
		}
	}
	for _, transfer := range s.Transfers {
		h.paid[transfer.From], h.paid[transfer.To] = h.paid[transfer.From]-transfer.Cents, h.paid[transfer.To]+transfer.Cents
	}
}

func TestAllThatWasBookedEqualsAFreshSettlement(t *testing.T) {
	for seed := range *ledgers {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			h := &history{
				world: newWorld(t), random: rand.New(rand.NewPCG(6, seed)), schemes: map[berlin.Month]string{},
				closed: map[Period]string{}, booked: map[string]model.Cents{}, paid: map[scheme.Receiver]model.Cents{},
			}
			settings, err := config.Load[pipeline.Settings](t.Context())
			h.must(err)
			h.pipeline, err = pipeline.Open(t.Context(), h.db, settings, zerolog.Nop())
			h.must(err)
			h.loadMasterData()
			h.live()
			h.audit()
		})
	}
}

func (h *history) live() {
	closeMonth := func() { h.closePeriod(MonthOf(h.month())) }
	closeRun := func() { a, b := h.month(), h.month(); h.closePeriod(Period{min(a, b), max(a, b), true}) }
	h.lateEvents()
	for _, closing := range []func(){closeMonth, pick(h.random, closeMonth, closeRun), closeRun, func() { h.closePeriod(MonthOf(january)) }} {
		steps := []func(){h.handIn, h.handIn, h.revise, pick(h.random, h.revise, h.lateEvents), h.undoReport, h.undoFile}
		h.random.Shuffle(len(steps), func(i, j int) { steps[i], steps[j] = steps[j], steps[i] })
		for _, step := range steps {
			step()
		}
		closing()
	}
}

func (h *history) audit() {
	for month, text := range h.schemes {
		fresh := h.settle(month, text)
		h.add(-1, month, fresh.Shares...)
		for _, balance := range fresh.Balances {
			h.paid[balance.Party] -= balance.Cents
		}
		reported, issued := h.takings(month)
		h.equal([]model.Cents{reported, issued}, []model.Cents{fresh.Proof.Now.Takings["4"], fresh.Proof.Now.Takings["5"]})
	}
	maps.DeleteFunc(h.booked, func(_ string, cents model.Cents) bool { return cents == 0 })
	maps.DeleteFunc(h.paid, func(_ scheme.Receiver, cents model.Cents) bool { return cents == 0 })
	if len(h.booked)+len(h.paid) > 0 {
		h.Errorf("shares differ by %v and payments by %v under %v", h.booked, h.paid, h.schemes)
	}
	for period, text := range h.closed {
		s, err := LoadPeriod(h.Context(), h.db, period)
		h.must(err)
		h.equal(text, h.printed(s, export.JSON))
	}
}
