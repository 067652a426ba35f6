# Synthetic.
name: By seller
pools:
  - {name: all, products: ["*:*"], split: {by: seller}}
