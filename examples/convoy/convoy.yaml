# Five vehicles fly a column that slants across their way, by model predictive control. Each plans 15 steps of 0.1 s.
# A row is a step, and the columns are east and north, in m, m/s and m/s^2. Only the first vehicle knows the route well:
# the others hold on to it loosely, and to the vehicle before them firmly.
version: 1
name: convoy
data: { dt: 0.1, gap: [-2, -1], spacing: 1.8 }

definitions:
  - &vehicle
    variables:
      position: { size: [15, 2] }
      speed: { size: [15, 2], lower: -3, upper: 3 }
      thrust: { size: [15, 2], lower: -4, upper: 4 }
    shift: [position, speed, thrust]
  - &first position[0] == here + dt * velocity + dt**2 / 2 * thrust[0]
  - &rest position[1:] == position[:-1] + dt * speed[:-1] + dt**2 / 2 * thrust[1:]
  - &firstSpeed speed[0] == velocity + dt * thrust[0]
  - &restSpeed speed[1:] == speed[:-1] + dt * thrust[1:]

agents:
  v1:
    <<: *vehicle
    data: { here: [0, 0], velocity: [0, 0], goal: [0, 0], drift: [0, 0] }
    minimize: 4 * sum_squares(position - goal) + sum_squares(speed - drift) + sum_squares(thrust) / 10
    constraints: [*first, *rest, *firstSpeed, *restSpeed]
  v2:
    <<: *vehicle
    data: { here: [-3, -2], velocity: [0, 0], goal: [-2, -1], drift: [0, 0] }
    minimize: >
      sum_squares(position - goal) / 2 + sum_squares(speed - drift) + sum_squares(thrust) / 10
      + 4 * sum_squares(position - v1.position - gap)
    constraints: [*first, *rest, *firstSpeed, *restSpeed, "v1.position[3:, 0] - position[3:, 0] >= spacing"]
  v3:
    <<: *vehicle
    data: { here: [-6, 0], velocity: [0, 0], goal: [-4, -2], drift: [0, 0] }
    minimize: >
      sum_squares(position - goal) / 2 + sum_squares(speed - drift) + sum_squares(thrust) / 10
      + 4 * sum_squares(position - v2.position - gap)
    constraints: [*first, *rest, *firstSpeed, *restSpeed, "v2.position[3:, 0] - position[3:, 0] >= spacing"]
  v4:
    <<: *vehicle
    data: { here: [-9, -2], velocity: [0, 0], goal: [-6, -3], drift: [0, 0] }
    minimize: >
      sum_squares(position - goal) / 2 + sum_squares(speed - drift) + sum_squares(thrust) / 10
      + 4 * sum_squares(position - v3.position - gap)
    constraints: [*first, *rest, *firstSpeed, *restSpeed, "v3.position[3:, 0] - position[3:, 0] >= spacing"]
  v5:
    <<: *vehicle
    data: { here: [-12, 0], velocity: [0, 0], goal: [-8, -4], drift: [0, 0] }
    minimize: >
      sum_squares(position - goal) / 2 + sum_squares(speed - drift) + sum_squares(thrust) / 10
      + 4 * sum_squares(position - v4.position - gap)
    constraints: [*first, *rest, *firstSpeed, *restSpeed, "v4.position[3:, 0] - position[3:, 0] >= spacing"]
