package model

// Reasons for an undecided verdict.
const (
	ReasonUnknownKey         Reason = "unknown_key"
	ReasonUnreadable         Reason = "unreadable"
	ReasonNoPayload          Reason = "no_payload"
	ReasonSignatureUnchecked Reason = "signature_unchecked"
)

// Reasons for a failed check.
const (
	ReasonInvalidSignature Reason = "invalid_signature"
	ReasonExpiredKey       Reason = "expired_key"
	ReasonRevokedKey       Reason = "revoked_key"
	ReasonUntrustedKey     Reason = "untrusted_key"
	ReasonSpecimen         Reason = "specimen"
	ReasonTestPKI          Reason = "test_pki"
	ReasonTestOrg          Reason = "test_org"
	ReasonNotYetValid      Reason = "not_yet_valid"
	ReasonExpired          Reason = "expired"
	ReasonOutsideArea      Reason = "outside_area"
	ReasonWrongClass       Reason = "wrong_class"
	ReasonBlocked          Reason = "blocked"
	ReasonSupplementOnly   Reason = "supplement_only"
	ReasonContainerMissing Reason = "container_missing"
	ReasonDeviceSignature  Reason = "invalid_device_signature"
	ReasonDeviceMismatch   Reason = "device_mismatch"
	ReasonDeviceTimeStale  Reason = "stale_device_time"
)

// Notes: why a check could not be made, or how it passed.
const (
	NoteContentUntrusted  Reason = "content_untrusted"
	NoteNoTrustSet        Reason = "no_trust_set"
	NoteTestAllowed       Reason = "test_ticket_allowed"
	NoteValidityUnknown   Reason = "validity_unknown"
	NoteNoStop            Reason = "no_stop"
	NoteNoArea            Reason = "no_area"
	NoteStopLandUnknown   Reason = "stop_land_unknown"
	NoteNeighbouringLand  Reason = "neighbouring_land"
	NoteStopZonesUnknown  Reason = "stop_zones_unknown"
	NoteRoomUnknown       Reason = "room_unknown"
	NoteAreaNotComparable Reason = "area_not_comparable"
	NoteAlternativeArea   Reason = "alternative_area"
	NoteNoClass           Reason = "no_class"
	NoteTicketClass       Reason = "ticket_class_unknown"
	NoteNamedAsSupplement Reason = "named_as_supplement"
	NoteNoBlocklist       Reason = "no_blocklist"
	NoteDeviceUnverified  Reason = "device_unverified"
)

// Warnings: a seller's slips against the Deutschlandticket's rules.
const (
	WarningNoName          Reason = "dt_no_name"
	WarningNoBirthDate     Reason = "dt_no_birth_date"
	WarningArea            Reason = "dt_area"
	WarningValidityTooLong Reason = "dt_validity_too_long"
	WarningValidityEnd     Reason = "dt_validity_end"
	WarningFirstClass      Reason = "dt_first_class"
	WarningCompanions      Reason = "dt_companions"
	WarningStarterCard     Reason = "dt_starter_card_ended"
	WarningSeveral         Reason = "dt_several_entitlements"
	WarningNoDeviceID      Reason = "dt_no_device_id"
	WarningNoVDVIdentity   Reason = "dt_no_vdv_identity"
	WarningMissingField    Reason = "dt_missing_field"
)
