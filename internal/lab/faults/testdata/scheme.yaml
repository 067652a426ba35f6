# Synthetic. The shares rest on the controls, so a lost or doubled event can move money.
name: Fault suite
pools:
  - name: all
    products: ["*:*"]
    split: {by: usage}
