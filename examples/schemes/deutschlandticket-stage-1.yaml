# Stage 1: whoever sells a Deutschlandticket keeps its price.
# The real stage 1 also passed on income above a target figure. That is not modelled here.
name: Deutschlandticket, stage 1 (example)
pools:
  - name: deutschlandticket
    products: ["*:9995-9999"]   # under any product owner (PV)
    price: official             # whatever the customer paid
    split: {by: seller}

  # Revenue that matches no pool is an error, so the last pool takes the rest.
  - name: other
    products: ["*:*"]
    split: {by: seller}
