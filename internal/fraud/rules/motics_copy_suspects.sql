-- Records without a payload of tickets that other controls saw in their container.
SELECT ticket_hash, claim FROM month_claims
WHERE medium = 'barcode' AND NOT has_payload AND NOT refused
    AND ticket_hash IN (SELECT ticket_hash FROM month_claims WHERE medium = 'motics' AND NOT refused)
