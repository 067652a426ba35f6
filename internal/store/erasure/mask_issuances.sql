-- The ticket is part of the sorting key, so it cannot be updated. Each row gets a copy under the
-- alias and, in the same part, a successor that is worth nothing.
INSERT INTO issuance_rows
WITH bitNot(toUInt128(0)) AS voided
SELECT * EXCEPT (is_copy) REPLACE (
    if(is_copy, {alias:String}, i.ticket) AS ticket,
    if(is_copy, i.price_cents, 0) AS price_cents,
    if(is_copy, i.monthly_price_cents, NULL) AS monthly_price_cents,
    NULL AS issuing_sam,
    NULL AS issuing_sam_sequence,
    if(is_copy, i.version, voided) AS version
)
FROM (
    SELECT *, arrayJoin([true, false]) AS is_copy
    FROM issuance_rows
    WHERE ticket = {ticket:String} AND version != voided
) AS i
