package eventrow

import (
	"time"

	"github.com/ClickHouse/ch-go/proto"

	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore/internal/column"
)

// A replay computes the columns of this file anew, so they are only written.

func ticketColumns() []column.Column[*Row] {
	return []column.Column[*Row]{
		column.Label("medium", func(r *Row) string { return string(r.Judgement.Medium) }),
		column.Label("format", func(r *Row) string { return r.Judgement.Format }),
		column.Label("repair", func(r *Row) string { return r.Judgement.Repair }),
		column.Label("signature", func(r *Row) string { return string(r.Judgement.Signature) }),
		column.UInt32("issuer", func(r *Row) uint32 { return uint32(r.Judgement.Issuer) }),
		column.Label("key_id", func(r *Row) string { return r.Judgement.KeyID }),
		column.Text("ticket", func(r *Row) string { return string(r.Judgement.Ticket) }),
		column.Array("other_tickets", new(proto.ColStr), otherTickets, func(t model.TicketID) string { return string(t) }),
		column.Tuples("entitlements", severalEntitlements,
			column.Text("ticket", func(e model.Entitlement) string { return string(e.Ticket) }),
			column.Text("product", func(e model.Entitlement) string { return e.Product.String() }),
			column.Text("role", func(e model.Entitlement) string { return string(e.Role) }),
			column.OptionalSeconds("valid_from", func(e model.Entitlement) time.Time { return e.ValidFrom }),
			column.OptionalSeconds("valid_until", func(e model.Entitlement) time.Time { return e.ValidUntil }),
		),
		productColumn(func(r *Row) model.ProductID { return r.Judgement.Product }),
		column.UInt32("pv", func(r *Row) uint32 { return uint32(r.Judgement.Product.PV) }),
		column.UInt32("seller", func(r *Row) uint32 { return uint32(r.Judgement.Seller) }),
		column.Label("tariff", func(r *Row) string { return string(r.Judgement.Tariff) }),
		column.UInt32("room", func(r *Row) uint32 { return uint32(r.Judgement.Room) }),
		column.Numbers("rooms", func(r *Row) []model.RoomNumber { return r.Judgement.Rooms }),
		column.Label("room_class", func(r *Row) string { return r.Judgement.RoomClass }),
		column.Numbers("zones", func(r *Row) []uint32 { return r.Judgement.Zones }),
		column.Label("price_level", func(r *Row) string { return r.Judgement.PriceLevel }),
		column.Label("price_label", func(r *Row) string { return r.Judgement.PriceLabel }),
		column.Label("eav_code", func(r *Row) string { return r.Judgement.EAVCode }),
		column.OptionalSeconds("valid_from", func(r *Row) time.Time { return r.Judgement.ValidFrom }),
		column.OptionalSeconds("valid_until", func(r *Row) time.Time { return r.Judgement.ValidUntil }),
		column.OptionalSeconds("issued_at", func(r *Row) time.Time { return r.Judgement.IssuedAt }),
		column.Cents("price_cents", func(r *Row) model.Optional[model.Cents] { return r.Judgement.Price }),
		column.OptionalUInt32("issuing_sam", func(r *Row) (uint32, bool) { return samNumber(r.Judgement.IssuingSAM) }),
		column.OptionalUInt32("issuing_sam_sequence", func(r *Row) (uint32, bool) { return samSequence(r.Judgement.IssuingSAM) }),
		column.UInt64("content_hash", func(r *Row) uint64 { return r.Judgement.ContentHash }),
		column.UInt64("passenger", func(r *Row) uint64 { return r.Judgement.Passenger }),
		column.Flag("device_bound", func(r *Row) bool { return r.Judgement.DeviceBound }),
		column.OptionalSeconds("device_time", func(r *Row) time.Time { return r.Judgement.DeviceTime }),
	}
}

func verdictColumns() []column.Column[*Row] {
	check := func(name string, get func(*model.Checks) model.Result) column.Column[*Row] {
		return column.Enum("check_"+name, "Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2)", func(r *Row) int8 { return int8(get(&r.Judgement.Checks)) })
	}
	return []column.Column[*Row]{
		column.OptionalSeconds("blocked_since", func(r *Row) time.Time { return r.Judgement.BlockedSince }),
		column.Nullable("stop_lat", new(proto.ColFloat32), func(r *Row) (float32, bool) {
			return float32(r.Judgement.StopPosition.Value.Lat), r.Judgement.StopPosition.Set
		}),
		column.Nullable("stop_lon", new(proto.ColFloat32), func(r *Row) (float32, bool) {
			return float32(r.Judgement.StopPosition.Value.Lon), r.Judgement.StopPosition.Set
		}),
		column.Flag("stop_known", func(r *Row) bool { return r.Judgement.StopKnown }),
		column.Flag("product_known", func(r *Row) bool { return r.Judgement.ProductKnown }),
		column.Flag("room_known", func(r *Row) bool { return r.Judgement.RoomKnown }),
		column.Texts("unknown_areas", func(r *Row) []string { return r.Judgement.UnknownAreas }),
		check("signature", func(c *model.Checks) model.Result { return c.Signature }),
		check("key", func(c *model.Checks) model.Result { return c.Key }),
		check("production", func(c *model.Checks) model.Result { return c.Production }),
		check("time", func(c *model.Checks) model.Result { return c.Time }),
		check("place", func(c *model.Checks) model.Result { return c.Place }),
		check("class", func(c *model.Checks) model.Result { return c.Class }),
		check("blocklist", func(c *model.Checks) model.Result { return c.Blocklist }),
		check("rules", func(c *model.Checks) model.Result { return c.Rules }),
		check("device", func(c *model.Checks) model.Result { return c.Device }),
		column.Enum("verdict", "Enum8('undecided' = 0, 'valid' = 1, 'invalid' = 2)", func(r *Row) int8 { return int8(r.Judgement.Verdict) }),
		column.Texts("reasons", func(r *Row) []model.Reason { return r.Judgement.Reasons }),
		column.Texts("notes", func(r *Row) []model.Reason { return r.Judgement.Notes }),
		column.Texts("warnings", func(r *Row) []model.Reason { return r.Judgement.Warnings }),
		column.UInt32("master_version", func(r *Row) uint32 { return r.Judgement.MasterVersion }),
		column.UInt32("decoder_version", func(r *Row) uint32 { return r.Judgement.DecoderVersion }),
	}
}

// productColumn spells each product once, since few products fill millions of rows.
func productColumn(get func(*Row) model.ProductID) column.Column[*Row] {
	const maxNames = 1 << 14
	names := map[model.ProductID]string{}
	return column.Label("product", func(r *Row) string {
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

func otherTickets(r *Row) []model.TicketID {
	tickets := r.Judgement.Tickets
	return tickets[min(1, len(tickets)):]
}

func severalEntitlements(r *Row) []model.Entitlement {
	if len(r.Judgement.Entitlements) < 2 {
		return nil
	}
	return r.Judgement.Entitlements
}

func samNumber(a model.Optional[model.SAMAction]) (uint32, bool)   { return a.Value.SAM, a.Set }
func samSequence(a model.Optional[model.SAMAction]) (uint32, bool) { return a.Value.Sequence, a.Set }
