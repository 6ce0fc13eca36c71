version: 1
name: oak
problem: pcf0af447
position: 0
neighbours:
  elm:
    buy: [8]
    charge: [8]
    draw: [8]
    level: [9]
  ash:
    buy: [8]
    charge: [8]
    draw: [8]
    level: [9]
  fir:
    buy: [8]
    charge: [8]
    draw: [8]
    level: [9]
expects: [elm, ash, fir]
data:
  capacity: 10
  load: [1.1, 1, 2.6, 1.8, 2, 2.9, 4.8, 2.7]
variables:
  buy:
    size: 8
    lower: 0
  charge:
    size: 8
    lower: 0
    upper: 4
  draw:
    size: 8
    lower: 0
    upper: 4
  level:
    size: 9
    lower: 0
    upper: capacity
minimize: price @ buy + 0.01 * sum_squares(charge) + 0.01 * sum_squares(draw)
constraints:
  - buy + draw == load + charge
  - level[1:] == level[:-1] + 0.95 * charge - draw / 0.95
  - level[0] == capacity / 2
  - level[-1] >= level[0]
common:
  data:
    price: [0.1, 0.08, 0.22, 0.18, 0.16, 0.3, 0.42, 0.2]
    limit: 12
  constraints:
    "0":
      name: feeder
      expr: total(buy) <= limit
