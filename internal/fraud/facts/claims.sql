-- A claim's terms never change, so only those of new claims are read from the controls.
WITH
    month_sightings AS (SELECT * FROM fraud_sightings WHERE day >= {month:Date} AND day < toDate(month_end)),
    known AS (
        SELECT claim, ticket_hash, other_hashes, is_uic, number, refused, has_payload, medium, signing_key, product, seller,
            starts, ends, bought, price_cents, content_hash, passenger, device_bound, issuing_action
        FROM month_claims WHERE basis = {basis:UInt64}
    ),
    fresh AS (
        SELECT claim, ticket_hash, arrayMap(t -> cityHash64(t), other_tickets),
            arrayExists(t -> startsWith(t, 'uic:'), arrayPushFront(other_tickets, ticket)),
            if(startsWith(ticket, 'vdv:'), toUInt32OrNull(splitByChar(':', ticket)[3]), NULL), refused, has_payload, medium,
            toLowCardinality(if(length(key_id) IN (0, 16), '', key_name(issuer, key_id))), product, seller,
            if(valid_from IS NULL, NULL, to_seconds(valid_from)), if(valid_until IS NULL, NULL, to_seconds(valid_until)),
            if(issued_at IS NULL, NULL, to_seconds(issued_at)), price_cents, content_hash, passenger, device_bound,
            sam_action(issuing_sam, issuing_sam_sequence)
        FROM (
            SELECT * FROM genuine_controls
            WHERE day IN (SELECT day FROM month_sightings WHERE claim NOT IN (SELECT claim FROM known))
                AND claim NOT IN (SELECT claim FROM known)
            LIMIT 1 BY claim
        )
    )
SELECT {month:Date} AS day, {basis:UInt64} AS basis, terms.*, first_time, last_time, controls, days
FROM (SELECT * FROM known UNION ALL SELECT * FROM fresh) AS terms
JOIN (
    SELECT claim, min(first_time) AS first_time, max(last_time) AS last_time, sum(controls) AS controls,
        groupBitOr(bitShiftLeft(toUInt32(1), toDayOfMonth(day) - 1)) AS days
    FROM month_sightings
    GROUP BY claim
) AS seen ON seen.claim = terms.claim
SETTINGS query_plan_join_swap_table = 'false'
