# A Verbund's own tariff, shared by agreed keys. All percentages are examples and not
# those of VRR or any other Verbund. Operators 901 to 903 are made up.
name: Verbund key (example)
pools:
  # A sale goes to the first pool that matches, so the narrow ones come first.
  - name: long-distance
    tariffs: [VRR]
    price_levels: [C, D]
    split:
      by: ticket             # each ticket's price follows its own rides
      fallback: {by: seller}

  - name: verbund
    tariffs: [VRR]
    spread: true             # an annual ticket brings a twelfth each month
    split:
      by: key
      shares: {sales: 3, rail: 30, local: 67}
      then:
        sales: {by: seller}  # a commission
        rail: {by: key, shares: {"902": 1}}
        local: {by: key, shares: {"901": 82.5, "903": 17.5}}

  - name: other
    products: ["*:*"]
    split: {by: seller}
