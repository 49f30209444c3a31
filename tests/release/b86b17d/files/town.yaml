# A case composed from another, with a profile from a spreadsheet.
format: iesenv-case
version: 1
name: town
include:
- case: village.yaml
  prefix: old-
  without: [dies*]
  change:
    clinic: {value_per_mwh: 20000}
profiles:
  shops: {file: meters.csv, column: Load, divide_by: peak, encoding: utf-8, decimal: ","}
loads:
- {id: shops, node: old-e3, peak_mw: 0.2, profile: shops}
