-- The controls of a share of the tickets, each with its second identity or 0. A forgery proves none.
-- The top bit of its time says that it has more.
SELECT ticket_hash, toUInt64(kind),
    if({identities:Bool}, millis_and_grade + bitShiftLeft(toUInt64(length(other_hashes) > 1), 63), millis_and_grade),
    if({identities:Bool}, other_hashes[1] * NOT is_forged, toUInt64(0)),
    toUInt64(if({stops:Bool}, ride_check + bitShiftLeft(toUInt64(stop_hash), 8), ride_check))
FROM month_controls
WHERE ticket_hash BETWEEN {low:UInt64} AND {high:UInt64}
    -- A record may name a barcode by its second identity, the UIC one.
    AND ({part:String} = 'all' OR (is_record AND is_uic) = ({part:String} = 'uic_records'))
SETTINGS short_circuit_function_evaluation = 'disable'
