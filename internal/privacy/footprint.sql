SELECT
    assumeNotNull((SELECT count() FROM issuance_rows FINAL WHERE ticket IN {tickets:Array(String)})),
    assumeNotNull((SELECT count() FROM return_rows FINAL WHERE ticket IN {tickets:Array(String)})),
    assumeNotNull((SELECT uniqExact(id) FROM finding_rows WHERE subject IN {tickets:Array(String)} OR scope IN {tickets:Array(String)}))
