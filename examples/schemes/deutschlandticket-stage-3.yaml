# A stage 3 that goes by demand. No official method is published: this is a proposal.
# All percentages are examples, and operators 901 to 903 are made up.
name: Deutschlandticket by usage (example)
ride_gap: 30m    # controls of one ticket on one line that are this close are one ride
min_rides: 30    # a line with fewer rides borrows its operator's rate
holidays: NW     # this Land's public holidays count as Sundays
pools:
  - name: deutschlandticket
    products: ["*:9995-9999"]
    price: official
    split:
      by: postcode
      hold_back: {percent: 5, receiver: balance}
      abroad: balance
      unknown: pro_rata
      then:
        NW:
          by: usage                      # needs `ingest import boardings`
          operators: [901, 902, 903]     # rides with anyone else do not count here
          fallback:                      # for a month in which none of them saw a ride
            by: key
            shares: {"901": 50, "902": 35, "903": 15}

  - name: other
    products: ["*:*"]
    split: {by: seller}
