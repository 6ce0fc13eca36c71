version: 1
name: fir
problem: pcf0af447
position: 3
expects: [oak]
data:
  capacity: 4
  load: [0.6, 0.5, 1.4, 0.9, 1.1, 1.6, 2.7, 1.5]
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
