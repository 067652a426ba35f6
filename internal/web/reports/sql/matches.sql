-- Each reading of what was typed is a number, with the org that it must belong to or ''.
WITH t -> arrayExists((org, number) -> number_of(t) = number_of(number) AND (org = '' OR splitByChar(':', t)[2] = org),
    {orgs:Array(String)}, {numbers:Array(String)}) AS is_match
SELECT ticket, argMax(m.product, (m.product != '', time)) AS product, argMax(m.seller, (m.seller != 0, time)) AS seller,
    maxIfOrNull(time, NOT is_control) AS issued_at, countIf(is_control) AS controls, maxIfOrNull(time, is_control) AS last_control,
    concat(largest_first(toUnixTimestamp64Milli(max(time))), ticket) AS sort_key
FROM (
    SELECT arrayJoin(arrayFilter(t -> is_match(t), c.tickets)) AS ticket, toString(product) AS product, seller, time, true AS is_control
    FROM visible_controls AS c
    WHERE time IN (SELECT time FROM ticket_number_rows WHERE number_hash IN (SELECT number_hash_of(arrayJoin({numbers:Array(String)}))))
    UNION ALL
    SELECT ticket, toString(product), seller, time, false FROM visible_issuances
    WHERE ticket IN (
        SELECT ticket FROM unmerged_issuances
        WHERE number_of(ticket) IN (SELECT number_of(arrayJoin({numbers:Array(String)}))) AND is_match(ticket))
) AS m
GROUP BY ticket
