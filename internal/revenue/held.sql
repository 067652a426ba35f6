-- How much of the month's input the store holds. These numbers only fall when data expire
-- or are erased.
SELECT
    (SELECT count() FROM issuance_rows FINAL WHERE valid_from < {end:DateTime} AND valid_until >= {start:DateTime}) AS issuances,
    (SELECT count() FROM return_rows FINAL WHERE time >= {start:DateTime} AND time < {end:DateTime}) AS returns,
    (SELECT count() FROM postcode_places) AS postcodes
