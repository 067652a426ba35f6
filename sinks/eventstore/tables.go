package eventstore

import (
	"slices"
	"time"

	"github.com/ClickHouse/ch-go/proto"

	"kontrollwerk/schemas/model"
)

// row is an event on its way into one of the three event tables.
type row struct {
	id        model.EventID
	millis    int64
	control   *model.Control
	judgement *model.Judgement
	issuance  *model.Issuance
	returned  *model.Return

	storedAt time.Time
	origin   uint64
	version  uint64

	known      bool   // the table has a row of this event
	oldVersion uint64 // the highest of those rows
	withheld   bool   // a control of an erased ticket
}

func (s *Sink) eventTable(name string, columns ...[]column[*row]) *table[*row] {
	shared := []column[*row]{
		ids("event_id", func(r *row) model.EventID { return r.id }),
		millis("time", func(r *row) time.Time { return time.UnixMilli(r.millis) }),
		clock("stored_at", func(r *row) time.Time { return r.storedAt }),
		uint64s("origin", func(r *row) uint64 { return r.origin }),
		uint64s("write_id", func(*row) uint64 { return s.writeID }),
		uint64s("version", func(r *row) uint64 { return r.version }),
	}
	return &table[*row]{name, append(shared, slices.Concat(columns...)...)}
}

func (s *Sink) controlTable() *table[*row] {
	return s.eventTable("control_rows", reportColumns(), ticketColumns(), verdictColumns())
}

func reportColumns() []column[*row] {
	return []column[*row]{
		label("type", func(r *row) string { return string(r.control.Type) }),
		uint32s("operator", func(r *row) uint32 { return uint32(r.control.Operator) }),
		text("terminal", func(r *row) string { return r.control.Terminal }),
		text("stop", func(r *row) string { return string(r.control.Stop) }),
		label("line", func(r *row) string { return r.control.Line }),
		text("trip", func(r *row) string { return r.control.Trip }),
		nullable("lat", new(proto.ColFloat64), func(r *row) (float64, bool) { return r.control.Position.Value.Lat, r.control.Position.Set }),
		nullable("lon", new(proto.ColFloat64), func(r *row) (float64, bool) { return r.control.Position.Value.Lon, r.control.Position.Set }),
		uint8s("class", func(r *row) uint8 { return uint8(r.control.Class) }),
		nullable("accepted", new(proto.ColBool), func(r *row) (bool, bool) { return unpack(r.control.Accepted) }),
		nullable("transaction_type", new(proto.ColUInt8), func(r *row) (uint8, bool) { return unpack(r.control.TransactionType) }),
		optionalUInt32s("sender", func(r *row) (uint32, bool) { return uint32(r.control.Header.Value.Sender), r.control.Header.Set }),
		optionalUInt32s("sequence", func(r *row) (uint32, bool) { return r.control.Header.Value.Sequence, r.control.Header.Set }),
		optionalUInt32s("repeat", func(r *row) (uint32, bool) { return r.control.Header.Value.Repeat, r.control.Header.Set }),
		nullable("counter", new(proto.ColUInt16), func(r *row) (uint16, bool) { return unpack(r.control.Counter) }),
		nullable("application_counter", new(proto.ColUInt16), func(r *row) (uint16, bool) { return unpack(r.control.ApplicationCounter) }),
		optionalUInt32s("sam", func(r *row) (uint32, bool) { return samNumber(r.control.TerminalSAM) }),
		optionalUInt32s("sam_sequence", func(r *row) (uint32, bool) { return samSequence(r.control.TerminalSAM) }),
		uint8s("place_type", func(r *row) uint8 { return r.control.Place.Type }),
		uint32s("place_number", func(r *row) uint32 { return r.control.Place.Number }),
		uint32s("place_org", func(r *row) uint32 { return uint32(r.control.Place.Org) }),
		flag("has_payload", func(r *row) bool { return len(r.control.Payload) > 0 }),
	}
}

func ticketColumns() []column[*row] {
	return []column[*row]{
		label("medium", func(r *row) string { return string(r.judgement.Medium) }),
		label("format", func(r *row) string { return r.judgement.Format }),
		label("repair", func(r *row) string { return r.judgement.Repair }),
		label("signature", func(r *row) string { return string(r.judgement.Signature) }),
		uint32s("issuer", func(r *row) uint32 { return uint32(r.judgement.Issuer) }),
		label("key_id", func(r *row) string { return r.judgement.KeyID }),
		text("ticket", func(r *row) string { return string(r.judgement.Ticket) }),
		array("other_tickets", new(proto.ColStr), otherTickets, func(t model.TicketID) string { return string(t) }),
		tupleArray("entitlements", severalEntitlements,
			text("ticket", func(e model.Entitlement) string { return string(e.Ticket) }),
			text("product", func(e model.Entitlement) string { return e.Product.String() }),
			text("role", func(e model.Entitlement) string { return string(e.Role) }),
			optionalSeconds("valid_from", func(e model.Entitlement) time.Time { return e.ValidFrom }),
			optionalSeconds("valid_until", func(e model.Entitlement) time.Time { return e.ValidUntil }),
		),
		productColumn(func(r *row) model.ProductID { return r.judgement.Product }),
		uint32s("pv", func(r *row) uint32 { return uint32(r.judgement.Product.PV) }),
		uint32s("seller", func(r *row) uint32 { return uint32(r.judgement.Seller) }),
		label("tariff", func(r *row) string { return string(r.judgement.Tariff) }),
		uint32s("room", func(r *row) uint32 { return uint32(r.judgement.Room) }),
		numbers("rooms", func(r *row) []model.RoomNumber { return r.judgement.Rooms }),
		label("room_class", func(r *row) string { return r.judgement.RoomClass }),
		numbers("zones", func(r *row) []uint32 { return r.judgement.Zones }),
		label("price_level", func(r *row) string { return r.judgement.PriceLevel }),
		label("price_label", func(r *row) string { return r.judgement.PriceLabel }),
		label("eav_code", func(r *row) string { return r.judgement.EAVCode }),
		optionalSeconds("valid_from", func(r *row) time.Time { return r.judgement.ValidFrom }),
		optionalSeconds("valid_until", func(r *row) time.Time { return r.judgement.ValidUntil }),
		optionalSeconds("issued_at", func(r *row) time.Time { return r.judgement.IssuedAt }),
		cents("price_cents", func(r *row) model.Optional[model.Cents] { return r.judgement.Price }),
		optionalUInt32s("issuing_sam", func(r *row) (uint32, bool) { return samNumber(r.judgement.IssuingSAM) }),
		optionalUInt32s("issuing_sam_sequence", func(r *row) (uint32, bool) { return samSequence(r.judgement.IssuingSAM) }),
		uint64s("content_hash", func(r *row) uint64 { return r.judgement.ContentHash }),
		uint64s("passenger", func(r *row) uint64 { return r.judgement.Passenger }),
		flag("device_bound", func(r *row) bool { return r.judgement.DeviceBound }),
		optionalSeconds("device_time", func(r *row) time.Time { return r.judgement.DeviceTime }),
	}
}

func verdictColumns() []column[*row] {
	check := func(name string, get func(*model.Checks) model.Result) column[*row] {
		return enum("check_"+name, "Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2)", func(r *row) int8 { return int8(get(&r.judgement.Checks)) })
	}
	return []column[*row]{
		optionalSeconds("blocked_since", func(r *row) time.Time { return r.judgement.BlockedSince }),
		nullable("stop_lat", new(proto.ColFloat32), func(r *row) (float32, bool) {
			return float32(r.judgement.StopPosition.Value.Lat), r.judgement.StopPosition.Set
		}),
		nullable("stop_lon", new(proto.ColFloat32), func(r *row) (float32, bool) {
			return float32(r.judgement.StopPosition.Value.Lon), r.judgement.StopPosition.Set
		}),
		flag("stop_known", func(r *row) bool { return r.judgement.StopKnown }),
		flag("product_known", func(r *row) bool { return r.judgement.ProductKnown }),
		flag("room_known", func(r *row) bool { return r.judgement.RoomKnown }),
		labels("unknown_areas", func(r *row) []string { return r.judgement.UnknownAreas }),
		check("signature", func(c *model.Checks) model.Result { return c.Signature }),
		check("key", func(c *model.Checks) model.Result { return c.Key }),
		check("production", func(c *model.Checks) model.Result { return c.Production }),
		check("time", func(c *model.Checks) model.Result { return c.Time }),
		check("place", func(c *model.Checks) model.Result { return c.Place }),
		check("class", func(c *model.Checks) model.Result { return c.Class }),
		check("blocklist", func(c *model.Checks) model.Result { return c.Blocklist }),
		check("rules", func(c *model.Checks) model.Result { return c.Rules }),
		check("device", func(c *model.Checks) model.Result { return c.Device }),
		enum("verdict", "Enum8('undecided' = 0, 'valid' = 1, 'invalid' = 2)", func(r *row) int8 { return int8(r.judgement.Verdict) }),
		labels("reasons", func(r *row) []model.Reason { return r.judgement.Reasons }),
		labels("notes", func(r *row) []model.Reason { return r.judgement.Notes }),
		labels("warnings", func(r *row) []model.Reason { return r.judgement.Warnings }),
		uint32s("master_version", func(r *row) uint32 { return r.judgement.MasterVersion }),
		uint32s("decoder_version", func(r *row) uint32 { return r.judgement.DecoderVersion }),
	}
}

func (s *Sink) issuanceTable() *table[*row] {
	return s.eventTable("issuance_rows", []column[*row]{
		text("ticket", func(r *row) string { return string(r.issuance.Ticket) }),
		productColumn(func(r *row) model.ProductID { return r.issuance.Product }),
		uint32s("pv", func(r *row) uint32 { return uint32(r.issuance.Product.PV) }),
		uint32s("seller", func(r *row) uint32 { return uint32(r.issuance.Seller) }),
		label("tariff", func(r *row) string { return string(r.issuance.Tariff) }),
		seconds("valid_from", func(r *row) time.Time { return r.issuance.ValidFrom }),
		seconds("valid_until", func(r *row) time.Time { return r.issuance.ValidUntil }),
		cents("price_cents", func(r *row) model.Optional[model.Cents] { return r.issuance.Price }),
		cents("monthly_price_cents", func(r *row) model.Optional[model.Cents] { return r.issuance.MonthlyPrice }),
		label("postcode", func(r *row) string { return r.issuance.Postcode }),
		uint32s("room", func(r *row) uint32 { return uint32(r.issuance.Room) }),
		label("price_level", func(r *row) string { return r.issuance.PriceLevel }),
		label("eav_code", func(r *row) string { return r.issuance.EAVCode }),
		optionalUInt32s("issuing_sam", func(r *row) (uint32, bool) { return samNumber(r.issuance.IssuingSAM) }),
		optionalUInt32s("issuing_sam_sequence", func(r *row) (uint32, bool) { return samSequence(r.issuance.IssuingSAM) }),
	})
}

func (s *Sink) returnTable() *table[*row] {
	return s.eventTable("return_rows", []column[*row]{text("ticket", func(r *row) string { return string(r.returned.Ticket) })})
}

func (s *Sink) payloadTable() *table[*row] {
	return &table[*row]{"payload_rows", []column[*row]{
		ids("event_id", func(r *row) model.EventID { return r.id }),
		millis("time", func(r *row) time.Time { return time.UnixMilli(r.millis) }),
		sealed(s, func(r *row) (plain, owner []byte) { return r.control.Payload, r.id[:] }),
		clock("expires_at", func(*row) time.Time { return s.now.Add(s.retention) }),
	}}
}

// sealed encrypts straight into the column's buffer.
func sealed[R any](s *Sink, get func(R) (plain, owner []byte)) column[R] {
	data := new(proto.ColStr)
	return column[R]{"sealed", data, func(rows []R) {
		for _, row := range rows {
			plain, owner := get(row)
			start := len(data.Buf)
			if cap(data.Buf)-start < 2*len(plain) { // append would copy megabytes in small steps
				data.Buf = slices.Grow(data.Buf, start+2*len(plain))
			}
			data.Buf = s.vault.Seal(data.Buf, plain, owner)
			data.Pos = append(data.Pos, proto.Position{Start: start, End: len(data.Buf)})
		}
	}}
}

// productColumn spells each product once, since few products fill millions of rows.
func productColumn(get func(*row) model.ProductID) column[*row] {
	const maxNames = 1 << 14
	names := map[model.ProductID]string{}
	return label("product", func(r *row) string {
		product := get(r)
		name, ok := names[product]
		if !ok {
			if len(names) == maxNames {
				clear(names)
			}
			name = product.String()
			names[product] = name
		}
		return name
	})
}

func otherTickets(r *row) []model.TicketID {
	tickets := r.judgement.Tickets
	return tickets[min(1, len(tickets)):]
}

func severalEntitlements(r *row) []model.Entitlement {
	if len(r.judgement.Entitlements) < 2 {
		return nil
	}
	return r.judgement.Entitlements
}

func unpack[T any](o model.Optional[T]) (T, bool) { return o.Value, o.Set }

func samNumber(a model.Optional[model.SAMAction]) (uint32, bool)   { return a.Value.SAM, a.Set }
func samSequence(a model.Optional[model.SAMAction]) (uint32, bool) { return a.Value.Sequence, a.Set }
