-- Each ticket in a range of hashes, with its controls as the bytes of an array, which are
-- several times cheaper to scan than the array itself. A control is two 64-bit numbers: its
-- kind, then millis_and_grade with the top bit set, because trailing zeros would be cut off.
SELECT
    ticket_hash,
    reinterpretAsString(groupArray(bitOr(toUInt128(kind), bitShiftLeft(toUInt128(bitOr(millis_and_grade, 0x8000000000000000)), 64))))
FROM month_controls
WHERE ticket_hash BETWEEN {low:UInt64} AND {high:UInt64}
    -- A record may name a barcode by its second identity, the UIC one.
    AND ({part:String} = 'all' OR (is_record AND is_uic) = ({part:String} = 'uic_records'))
GROUP BY ticket_hash
ORDER BY ticket_hash
SETTINGS short_circuit_function_evaluation = 'disable'
