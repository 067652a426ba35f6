# Monthly advances by an agreed key. All percentages are made up.
name: Advances 2026 (example)
block_closing: [unread_rows, implausible]
ticket_groups: {1: ["70:10571", "70:10610"]}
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
        NW: {by: key, shares: {"901": 50, "902": 35, "903": 15}}
  - name: verbund
    split: {by: key, shares: {"901": 45, "902": 35, "903": 20}}
