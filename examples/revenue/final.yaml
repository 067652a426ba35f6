# The final account: the Deutschlandticket goes by usage, and the Verbund's key changes in
# December. All percentages are made up.
name: Final account 2026 (example)
partners_see: pool_totals
min_rides: 30
holidays: NW
pools:
  - name: deutschlandticket
    products: ["*:9995-9999"]
    price: official
    split:
      by: postcode
      hold_back: {percent: 5, receiver: balance}
      unknown: pro_rata
      abroad: balance
      then:
        NW:
          by: usage
          fallback: {by: key, shares: {"901": 50, "902": 35, "903": 15}}
  - name: verbund
    valid_until: 2026-11
    split: {by: key, shares: {"901": 45, "902": 35, "903": 20}}
  - name: verbund
    valid_from: 2026-12
    split: {by: key, shares: {"901": 44, "902": 35, "903": 21}}
