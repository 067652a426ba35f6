SELECT
    if(tariff = '', 'other or unread', tariff) AS name,
    count() AS total,
    countIf(verdict = 'valid'),
    countIf(verdict = 'invalid'),
    countIf(verdict = 'undecided')
FROM controls
GROUP BY name
ORDER BY total DESC, name
