package eventstore

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore/internal/eventrow"
)

// fill gives every value in a struct one of its own, so that a new field is tested too.
func fill(value reflect.Value, next *int) {
	*next++
	switch {
	case value.Type() == reflect.TypeFor[time.Time]():
		value.Set(reflect.ValueOf(noon.Add(time.Duration(*next) * time.Second)))
	case value.Kind() == reflect.Struct:
		for _, field := range value.Fields() {
			fill(field, next)
		}
	case value.Kind() == reflect.String:
		value.SetString(fmt.Sprint("text ", *next))
	case value.Kind() == reflect.Bool:
		value.SetBool(*next%1000 < 500)
	case value.Type() == reflect.TypeFor[[]string]():
		value.Set(reflect.ValueOf([]string{fmt.Sprint("item ", *next)}))
	case value.CanUint():
		value.SetUint(uint64(*next % 251))
	case value.CanInt():
		value.SetInt(int64(*next))
	case value.CanFloat():
		value.SetFloat(float64(*next) / 4)
	}
}

func filled[T any](first int) *T {
	value := new(T)
	fill(reflect.ValueOf(value).Elem(), &first)
	return value
}

func (s testSink) controls(filter Filter) (page []StoredControl) {
	s.t.Helper()
	if err := s.ReadControls(s.t.Context(), filter, func(p []StoredControl) error { page = append(page, p...); return nil }); err != nil {
		s.t.Fatal(err)
	}
	return page
}

func TestDeclaredColumns(t *testing.T) {
	s, stream := openSink(t), NewStream("topic", 0, "a")
	control := *filled[model.Control](0)
	judged := func(c model.Control) Entry {
		return Entry{Event: model.Event{Control: c}, Judgement: model.Judgement{Ticket: c.Ticket, Product: c.Product}}
	}
	s.write(stream, 0, judged(control))

	t.Run("match the tables and their twins", func(t *testing.T) {
		const columns = "SELECT %s FROM (SELECT name, type FROM system.columns WHERE database = currentDatabase() AND table = '%s' AND default_kind IN ('', 'DEFAULT') ORDER BY position)"
		for kind, table := range s.tables {
			s.expect(fmt.Sprintf(columns, "arrayStringConcat(arraySort(groupArray(name)), ' ')", table.Name()), strings.Join(slices.Sorted(slices.Values(table.Names())), " "))
			const shape = "groupArray((name, type))"
			s.expect(fmt.Sprintf("SELECT ("+columns+") = ("+columns+")", shape, table.Name(), shape, eventrow.Kind(kind).ReportsTable()), "1")
		}
	})
	t.Run("survive a replay", func(t *testing.T) {
		page := s.controls(Filter{})
		page[0].Judgement = judged(control).Judgement
		page[0].Judgement.MasterVersion = 2
		if err := s.Replace(t.Context(), page); err != nil {
			t.Fatal(err)
		}
		page = s.controls(Filter{})
		if diff := cmp.Diff(control, page[0].Control); diff != "" || page[0].Judgement.MasterVersion != 2 {
			t.Errorf("master version %d\n%s", page[0].Judgement.MasterVersion, diff)
		}
	})
	t.Run("show in the views", func(t *testing.T) {
		s.expect("SELECT count() FROM (SELECT "+strings.Join(eventrow.ControlFields.Names(), ", ")+" FROM controls)", "1")
		other, sale, otherSale := *filled[model.Control](600), filled[model.Issuance](0), filled[model.Issuance](600)
		other.Time, other.Type, other.Operator, other.Report = control.Time, control.Type, control.Operator, control.Report
		otherSale.Time, otherSale.Ticket, otherSale.ValidFrom, otherSale.Report = sale.Time, sale.Ticket, sale.ValidFrom, sale.Report
		sale.ID, otherSale.ID = model.EventID{1}, model.EventID{1}
		s.write(stream, 1, judged(other), Entry{Event: model.Event{Issuance: sale}}, Entry{Event: model.Event{Issuance: otherSale}})
		for kind, names := range map[string][]string{
			"control":  eventrow.ControlFields.Essential().Without("type", "operator").Names(),
			"issuance": eventrow.IssuanceFields.Essential().Without("ticket", "valid_from").Names(),
		} {
			s.expect("SELECT field FROM conflicts WHERE kind = '"+kind+"' ORDER BY field", strings.Join(slices.Sorted(slices.Values(append(names, "product"))), " "))
		}
	})
	t.Run("are all that a replay accepts", func(t *testing.T) {
		s.exec("ALTER TABLE control_rows ADD COLUMN forgotten String")
		err := s.ReadControls(t.Context(), Filter{}, func([]StoredControl) error { return nil })
		if err == nil || !strings.Contains(err.Error(), "column forgotten of table control_rows") {
			t.Errorf("got %v", err)
		}
	})
}
