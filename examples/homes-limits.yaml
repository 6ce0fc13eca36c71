# The feeder of examples/homes.yaml is derated and restored, again and again.
version: 1
name: homes-limits
loop: true
period: 30s

steps:
  - { at: 10s, label: derated, data: { limit: 10 } }
  - { at: 20s, label: restored, data: { limit: 12 } }
