// The world that the vehicles of convoy.yaml fly in: a route, gusts that no plan knows of, and the laws of motion.
import { setTimeout as sleep } from "node:timers/promises";

/** In rad/s and m. The route is a figure of eight, at up to 2.8 m/s. */
const [TURN, REACH] = [0.2, 10];
/** In m/s^2. */
const GUST = 1;

export class Plant {
  step = 0;

  /** `problem` is convoy.yaml, or a longer one like it. */
  constructor({ data, agents }) {
    this.data = data;
    this.vehicles = Object.entries(agents).map(([name, { data }]) => ({
      name,
      here: data.here,
      velocity: data.velocity,
    }));
  }

  /** What vehicle k measures now, and where it should be in the middle of its horizon. */
  measure(k) {
    const { dt, gap } = this.data;
    const angle = TURN * dt * (this.step + 8);
    const route = [REACH * Math.sin(angle), (REACH / 2) * Math.sin(2 * angle)];
    const drift = [REACH * TURN * Math.cos(angle), REACH * TURN * Math.cos(2 * angle)];
    const { here, velocity } = this.vehicles[k];
    return { here, velocity, goal: route.map((place, axis) => place + k * gap[axis]), drift };
  }

  /** Moves on one step under these thrusts. Returns what the step cost, by the objectives' weights. */
  advance(thrusts) {
    const { dt, gap } = this.data;
    const wanted = this.vehicles.map((_, k) => this.measure(k));
    let cost = 0;
    for (const [k, vehicle] of this.vehicles.entries()) {
      const push = thrusts[k].map((thrust, axis) => thrust + this.#gust(k, axis));
      vehicle.here = vehicle.here.map(
        (place, axis) => place + dt * vehicle.velocity[axis] + (dt ** 2 / 2) * push[axis],
      );
      vehicle.velocity = vehicle.velocity.map((speed, axis) => speed + dt * push[axis]);
      for (const [axis, place] of vehicle.here.entries()) {
        cost += (k === 0 ? 4 : 0.5) * (place - wanted[k].goal[axis]) ** 2;
        cost += (vehicle.velocity[axis] - wanted[k].drift[axis]) ** 2 + thrusts[k][axis] ** 2 / 10;
        if (k > 0) cost += 4 * (place - this.vehicles[k - 1].here[axis] - gap[axis]) ** 2;
      }
    }
    this.step++;
    return cost;
  }

  /** The furthest that a vehicle is from its place behind the one before, in m. */
  get formationError() {
    const errors = this.vehicles.slice(1).map(({ here }, k) => {
      return Math.hypot(...here.map((place, axis) => place - this.vehicles[k].here[axis] - this.data.gap[axis]));
    });
    return Math.max(...errors);
  }

  /** The same in every flight, and different for each vehicle. */
  #gust(k, axis) {
    const t = this.step * this.data.dt;
    return GUST * (0.7 * Math.sin((0.9 + 0.31 * k) * t + 2 * k + axis) + 0.3 * Math.sin((5.3 - axis) * t + 5 * k));
  }
}

/** With no answer a vehicle flies on by its last plan, and brakes when that is used up. */
export class Pilot {
  #plan = [];

  thrust(reply, velocity) {
    this.#plan = reply?.feasible ? reply.values.thrust : this.#plan.slice(1);
    return this.#plan[0] ?? velocity.map((speed) => Math.min(Math.max(-2 * speed, -4), 4));
  }
}

/** Steps each vehicle's host once a period. A reply that has not come by the period's end is as good as none. */
export async function* fly(plant, hosts, { steps, firstStep = 0, periodMs = 100, deadlineMs = 80 }) {
  const pilots = hosts.map(() => new Pilot());
  for (let startsAt = performance.now(); plant.step < steps; ) {
    const replies = hosts.map(() => undefined);
    for (const [k, step] of hosts.entries()) {
      const [data, sentAt] = [plant.measure(k), performance.now()];
      const keep = (reply) => replies.splice(k, 1, { ...reply, data, tookMs: performance.now() - sentAt });
      step({ step: firstStep + plant.step, data, deadlineMs }).then(keep, (error) => keep({ cause: error.message }));
    }
    // After a stall of this process the next period is still long enough for the deadline.
    startsAt = Math.max(startsAt + periodMs, performance.now() + (periodMs + deadlineMs) / 2);
    await sleep(startsAt - performance.now());
    const cost = plant.advance(pilots.map((pilot, k) => pilot.thrust(replies[k], plant.vehicles[k].velocity)));
    yield { replies: [...replies], cost };
  }
}
