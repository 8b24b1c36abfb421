/** Which way to steer, and which lines have been run. */

import { stepBetween } from "../chart/frame";
import type { Event, OnLine, Position } from "../schema";
import type { Session } from "./session";

const UNDER_WAY_MPS = 0.3; // below this a course is noise
const DONE_SHARE = 0.9;

/** Degrees to turn from one direction to another: positive to the right. */
export const turnDeg = (from: number, to: number): number => ((((to - from) % 360) + 540) % 360) - 180;

export const courseUnderWay = ({ speed_mps, course_deg }: Position): number | null =>
  (speed_mps ?? 0) > UNDER_WAY_MPS ? course_deg : null;

/** Whether the bow is known to point within 90° of a bearing. */
function heads(position: Position, bearingDeg: number): boolean {
  const bow = position.heading_deg ?? courseUnderWay(position);
  return bow !== null && Math.abs(turnDeg(bow, bearingDeg)) < 90;
}

/** The daemon's line. A survey that has only a pipeline steers along that, whichever way the vessel is going. */
export function lineToSteer({ layout, frame, vessel }: Session): OnLine | null {
  const position = vessel?.position?.message;
  const route = layout?.pipelines.find(({ name }) => name === position?.pipeline?.name);
  if (!position?.pipeline || !route || !frame || layout?.lines.length) return position?.line ?? null;
  const { name, kp_km, offset_m } = position.pipeline;
  const leg = Math.max(
    0,
    route.kp_km.slice(0, -1).findLastIndex((km) => km <= kp_km),
  );
  const site = frame.near(frame.pointOf(position) ?? frame.home);
  const { azimuthDeg } = stepBetween(site, route.points[leg]!, route.points[leg + 1]!);
  const [behindM, aheadM] = [1000 * (kp_km - route.kp_km[0]!), 1000 * (route.kp_km.at(-1)! - kp_km)];
  return heads(position, azimuthDeg + 180)
    ? { name, offset_m: -offset_m, along_m: aheadM, to_go_m: behindM, bearing_deg: azimuthDeg + 180 }
    : { name, offset_m, along_m: behindM, to_go_m: aheadM, bearing_deg: azimuthDeg };
}

export interface Steering {
  /** Where the line lies as seen from the wheel: positive to the right. */
  towardsM: number;
  wrongWay: boolean;
}

/** An offset is to the right of the line's direction, so the side to steer swaps when the bow points against it. */
export function steering(position: Position, line: OnLine): Steering {
  const wrongWay = heads(position, line.bearing_deg + 180);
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
