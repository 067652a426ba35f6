-- A claim's terms never change, so only those of new claims are read, each from its first control.
WITH
    month_sightings AS (SELECT * FROM fraud_sightings WHERE day = {month:Date} AND in_share(ticket_hash)),
    known AS (
        SELECT claim, ticket, ticket_hash, other_hashes, is_uic, number, refused, has_payload, medium, signing_key, product, seller,
            starts, ends, bought, price_cents, content_hash, passenger, device_bound, issuing_action
        FROM month_claims WHERE basis = {basis:UInt64} AND in_share(ticket_hash)
    ),
    unknown AS (SELECT * FROM month_sightings WHERE claim NOT IN (SELECT claim FROM known)),
    fresh AS (
        SELECT claim, ticket, ticket_hash, other_hashes, is_uic,
            if(startsWith(ticket, 'vdv:'), toUInt32OrNull(splitByChar(':', ticket)[3]), NULL), refused, has_payload, medium,
            toLowCardinality(if(length(key_id) IN (0, 16), '', key_name(issuer, key_id))), product, seller,
            valid_from, valid_until, issued_at, price_cents, content_hash, passenger, device_bound, issuing_action
        FROM (
            SELECT * FROM ticket_controls
            PREWHERE claim + toUInt32(intDiv(toUnixTimestamp64Milli(time), 1000)) IN (SELECT claim + toUInt32(first_time) FROM unknown)
            WHERE day IN (SELECT toDate(first_time) FROM unknown) AND in_share(ticket_hash)
            LIMIT 1 BY claim
        )
    )
SELECT {month:Date} AS day, {basis:UInt64} AS basis, terms.*, first_time, last_time, controls, days
FROM (SELECT * FROM known UNION ALL SELECT * FROM fresh) AS terms
JOIN (SELECT * EXCEPT (ticket_hash) FROM month_sightings) AS seen ON seen.claim = terms.claim
SETTINGS query_plan_join_swap_table = 'false'
