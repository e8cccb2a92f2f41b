"""The framework. It imports nothing else of this package, except `errors`, and lazily through `above`.

Read it in this order:

- `interfaces` and `guarantee`: what a plugin is, and what it promises. `registry` finds plugins.
- `pipeline`: a run from top to bottom. `parts` is its text, `plan` its lottery, and `run` and `facts` its result.
  `needs` refuses a market that does not fit, and `contract` checks what plugins return.
- `market`: what users and plugins see. `tables` is the model behind it, `structure` what public data says, and
  `reports` the same market with other reports.
- `frames`, `building`, `sheet` and `matrices`: from DataFrames to checked tables.
- `compiling`, `columns`, `pyomo_rules`, `forms` and `rows`: from rules to linear rows.
"""
