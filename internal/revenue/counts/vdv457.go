package counts

import (
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/html/charset"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/store/importer"
)

// journey is a PassengerCountingServiceJourney of VDV 457-3. It has a message for each vehicle.
type journey struct {
	ID        string `xml:"HeaderServiceJourney>ServiceJourneyID"`
	Departure string `xml:"HeaderServiceJourney>ServiceJourneyDepartureTime"`
	DataType  string `xml:"HeaderServiceJourney>DataType"`
	LineRef   string `xml:"HeaderServiceJourney>Line>LineRef>Value"`
	LineName  string `xml:"HeaderServiceJourney>Line>LineName>Value"`
	Messages  []struct {
		Vehicle string          `xml:"HeaderData>VehicleID"`
		Events  []countingEvent `xml:"PassengerCountingEvent"`
	} `xml:"PassengerCountingMessage"`
}

type countingEvent struct {
	Stop    string        `xml:"StopInformation>StopRef>Value"`
	Times   []string      `xml:"CountingArea>HeaderCounting>TimeStamp>Value"`
	Raw     []objectCount `xml:"CountingArea>Counting>Count"`
	Cleared []objectCount `xml:"CountingArea>CountingAfterClearing>Count"`
}

type objectCount struct {
	Class string `xml:"ObjectClass"`
	In    string `xml:"In>Value"`
	Out   string `xml:"Out>Value"`
}

// passengers are the classes that are persons. Bicycles, prams and the like are not.
var passengers = []string{"", "adult", "child", "unidentified"}

// maxJourneyBytes bounds the memory that one journey takes.
const maxJourneyBytes = 64 << 20

func (r *reading) readXML(ctx context.Context, in io.Reader) error {
	limited := &io.LimitedReader{R: in, N: maxJourneyBytes}
	decoder, found := xml.NewDecoder(limited), false
	decoder.CharsetReader = func(label string, in io.Reader) (io.Reader, error) {
		if strings.HasPrefix(strings.ToLower(label), "utf") { // tabular.Unwrap has made it UTF-8
			return in, nil
		}
		return charset.NewReaderLabel(label, in)
	}
	for ctx.Err() == nil {
		token, err := decoder.Token()
		if start, is := token.(xml.StartElement); is && start.Name.Local == "PassengerCountingServiceJourney" {
			line, _ := decoder.InputPos()
			var j journey
			if err = decoder.DecodeElement(&j, &start); err == nil {
				err = r.addJourney(ctx, importer.Place{File: cmp.Or(r.member, r.run.At(0).File), Line: line}, &j)
			}
			if err == nil {
				found, limited.N = true, maxJourneyBytes
			}
		}
		switch {
		case err == nil:
		case limited.N == 0:
			return fmt.Errorf("a journey has more than %d MiB", maxJourneyBytes>>20)
		case !errors.Is(err, io.EOF):
			return err
		case found:
			return nil
		default:
			return fmt.Errorf("%w: the XML has no PassengerCountingServiceJourney of VDV 457-3", importer.ErrOtherKind)
		}
	}
	return ctx.Err()
}

func (r *reading) addJourney(ctx context.Context, place importer.Place, j *journey) error {
	trip := Trip{Identity: Identity{Operator: r.operator, Line: strings.TrimSpace(cmp.Or(j.LineName, j.LineRef)), ID: strings.TrimSpace(j.ID)}}
	departure, afterClearing := strings.TrimSpace(j.Departure), strings.Contains(strings.ToLower(j.DataType), "clear")
	for _, message := range j.Messages {
		for _, event := range message.Events {
			afterClearing = afterClearing || len(event.Cleared) > 0
			if departure == "" && len(event.Times) > 0 {
				departure = strings.TrimSpace(event.Times[0])
			}
		}
	}
	at, err := time.Parse(time.RFC3339, departure)
	if err != nil {
		at, err = time.ParseInLocation("2006-01-02T15:04:05", departure, berlin.Location)
	}
	if err != nil || trip.ID == "" {
		r.run.Warn(place, "journey %.40q lacks its id or a readable time (%.40q); journey left out", trip.ID, departure)
		return nil //nolint:nilerr // a warning leaves out only this journey
	}
	if trip.Day = land.DayOf(at.In(berlin.Location).Date()); afterClearing {
		trip.Report = Cleared
	}
	trip.Departure, trip.ByCalendar = secondsInto(trip.Day, at), true
	var trips []Trip
	for _, message := range j.Messages {
		vehicle := strings.TrimSpace(message.Vehicle)
		own := slices.IndexFunc(trips, func(t Trip) bool { return t.Vehicle == vehicle })
		if own < 0 {
			own, trips = len(trips), append(trips, trip)
			trips[own].Vehicle = vehicle
		}
		for _, event := range message.Events {
			trips[own].addEvent(event)
		}
	}
	for _, trip := range trips {
		if err := r.trips.Put(ctx, place, trip); err != nil {
			return err
		}
	}
	return nil
}

// addEvent adds up doors and areas, and also the times that the doors opened at one stop.
func (t *Trip) addEvent(event countingEvent) {
	stop, counts := strings.TrimSpace(event.Stop), event.Cleared
	if len(counts) == 0 {
		counts = event.Raw
	}
	if len(t.Visits) == 0 || stop == "" || t.Visits[len(t.Visits)-1].Stop != stop {
		t.Visits = append(t.Visits, Visit{len(t.Visits) + 1, stop, Unknown, Unknown, Unknown})
	}
	visit := &t.Visits[len(t.Visits)-1]
	add := func(sum *float64, text string) {
		if text = strings.TrimSpace(text); text == "" {
			return
		}
		persons, err := strconv.ParseFloat(text, 64)
		if err == nil && persons >= 0 && persons <= maxPersons {
			*sum = max(0, *sum) + persons
		} else {
			t.Fault = fmt.Sprintf("the count %.20q at stop %.40q is no number of persons", text, stop)
		}
	}
	for _, count := range counts {
		if slices.Contains(passengers, strings.ToLower(strings.TrimSpace(count.Class))) {
			add(&visit.On, count.In)
			add(&visit.Off, count.Out)
		}
	}
}
