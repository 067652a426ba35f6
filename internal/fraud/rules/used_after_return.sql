-- A control while a return makes the ticket void, and no other issuance is good.
WITH
    returned AS (
        SELECT ticket_hash AS identity, cite(event_id, time, 0, '', 0, '') AS return, time AS returned_at, issuance_start, void_from, void_until FROM month_returns
    ),
    good AS (
        -- A subscription that was issued again runs on its newer terms only.
        SELECT identity, groupArray(sold_from) AS good_from,
            arrayMap((starts, ends, running) -> if(running AND starts < maxIf(sold_from, subscription), starts, ends),
                good_from, groupArray(if(r.issuance_start IS NULL, sold_until + 1, void_from)), groupArray(subscription)) AS good_until
        FROM suspect_sales AS s
        LEFT JOIN (SELECT identity AS hash, issuance_start, void_from FROM returned) AS r ON r.hash = s.identity AND r.issuance_start = s.sold_from
        GROUP BY identity
    )
SELECT 'returned' AS kind, ticket AS subject, arrayJoin([control, return]) AS event, price_cents, if(event = control, 1, 0) AS loss_key,
    map('returned_at', time_text(returned_at), 'void_at', time_text(void_from)) AS facts
FROM (
    SELECT * FROM (SELECT * EXCEPT (event), event AS control, arrayJoin(arrayPushFront(other_hashes, ticket_hash)) AS identity FROM shown) AS c
    JOIN returned USING identity
) AS c
LEFT JOIN good USING identity
WHERE time >= void_from + {clock_tolerance:Int64} AND time < void_until
    AND NOT arrayExists((starts, ends) -> starts <= time AND time < ends, good_from, good_until)
    -- A barcode for another period than the cancelled one, or signed after the return, is another ticket under the same id.
    AND ifNull(if(issuance_start IS NULL, valid_from <= returned_at, valid_until > issuance_start + night_seconds OR valid_from >= issuance_start), true)
    AND ifNull(valid_from + {period_tolerance:Int64} < void_until OR valid_from <= issuance_start, true)
    AND ifNull(issued_at <= returned_at, true)
