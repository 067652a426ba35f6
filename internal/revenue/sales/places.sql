-- Where the holder of each postcode or country code lives. Any other is unknown.
SELECT postcode, arrayStringConcat(lands, '+') AS place FROM postcodes
UNION ALL
SELECT char(65 + intDiv(number, 26), 65 + number % 26) AS country, 'abroad' FROM numbers(26 * 26) WHERE country != 'DE'
