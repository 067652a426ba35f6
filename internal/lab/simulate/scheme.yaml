# Synthetic: a scheme for the simulator's world. Its operators and percentages are made up.
name: Synthetic scheme
pools:
  - name: deutschlandticket
    products: ["*:9995-9999"]
    split:
      by: postcode
      then:
        NW:
          by: usage
          operators: [901, 902, 903, 904, 905, 906, 907, 908, 909, 910, 951, 952]
  - name: vrr
    products: ["70:*"]
    split:
      by: key
      shares: {"901": 18, "902": 25, "903": 25, "904": 27, "951": 3, "952": 2}
  - name: other
    products: ["*:*"]
    split: {by: seller}
