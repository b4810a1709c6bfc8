# Leaves fusion and unclassified beats out of an N or V classifier's examples, as EC57 does for V
data:
  init_args:
    classes: {N: NLRBAaJSjen, V: VEr}
