WITH page AS (
    SELECT event_id, time, has_payload, ticket, product, signature, toUInt8(verdict) AS verdict_number, master_version, decoder_version,
        stored_at, origin, report, toUInt64(bitShiftRight(version, 64)) AS rank, toUInt32(version) AS fullness,
        /* the reported columns */
    FROM {table:Identifier} FINAL
    WHERE time >= {from:DateTime64(3)} AND time < {to:DateTime64(3)}
        AND reinterpretAsUInt64(event_id) % {parts:UInt64} = {part:UInt64}
        AND toUInt32(bitShiftRight(version, 32)) < {below:UInt64}
        AND ({reason:String} = '' OR has(reasons, {reason:String}) OR has(notes, {reason:String}))
)
SELECT page.*, payloads.sealed AS sealed
FROM page
LEFT ANY JOIN (
    SELECT event_id, sealed
    FROM payload_rows
    WHERE time >= {from:DateTime64(3)} AND time < {to:DateTime64(3)} AND expires_at > now()
        AND event_id IN (SELECT event_id FROM page)
) AS payloads USING event_id
ORDER BY time, event_id
