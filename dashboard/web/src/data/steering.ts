/** Which way to steer, and which lines have been run. */

import type { Event, OnLine, Position } from "../schema";

const UNDER_WAY_MPS = 0.3; // below this a course is noise
const DONE_SHARE = 0.9;

/** Degrees to turn from one direction to another: positive to the right. */
export const turnDeg = (from: number, to: number): number => ((((to - from) % 360) + 540) % 360) - 180;

export interface Steering {
  /** Where the line lies as seen from the wheel: positive to the right. */
  towardsM: number;
  wrongWay: boolean;
}

/** An offset is to the right of the line's direction, so the side to steer swaps when the bow points against it. */
export function steering(position: Position, line: OnLine): Steering {
  const course = (position.speed_mps ?? 0) > UNDER_WAY_MPS ? position.course_deg : null;
  const bow = position.heading_deg ?? course;
  const wrongWay = bow !== null && Math.abs(turnDeg(bow, line.bearing_deg)) > 90;
  return { towardsM: wrongWay ? line.offset_m : -line.offset_m, wrongWay };
}

/** A line that was abandoned part way is not done. */
export function linesDone(events: Event[]): Set<string> {
  const [done, startedM] = [new Set<string>(), new Map<string, number>()];
  for (const { kind, line } of events) {
    if (line && kind === "line-start") startedM.set(line.name, line.along_m);
    if (line && kind === "line-end") {
      const runM = line.along_m - (startedM.get(line.name) ?? line.along_m);
      if (runM >= DONE_SHARE * (line.along_m + line.to_go_m)) done.add(line.name);
    }
  }
  return done;
}
