ticket_groups: {1: "70:*", 2: "102:*"}
pools:
  - name: deutschlandticket
    products: ["*:9999", "*:9998"]
    split: {by: usage, measure: {boardings: 30, person_km: 70}, per: product}
  - name: other
    products: ["*:*"]
    split: {by: table, table: survey, fallback: {by: seller}}
