# Stage 2: income goes to the Land in which the holder lives, and each Land shares it
# by its own rules. All percentages are examples, and operators 901 to 903 are made up.
name: Deutschlandticket, stage 2 (example)
pools:
  - name: deutschlandticket
    products: ["*:9995-9999"]
    price: official
    split:
      by: postcode
      hold_back: {percent: 5, receiver: balance}   # for tourism and transit
      shared: equally      # a postcode that lies in two Länder
      abroad: balance      # a holder who lives abroad
      unknown: pro_rata    # no postcode, or one that the imported list lacks
      then:
        NW:
          by: key
          shares: {"901": 50, "902": 35, "903": 15}

  - name: other
    products: ["*:*"]
    split: {by: seller}
