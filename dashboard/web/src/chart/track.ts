/** Where a vessel has been, and what was marked on the way. */

import { type Rows, TIME, VALUE, WIDTH, X, Y } from "../data/rows";
import { isRoutine } from "../data/vessel";
import type { Event } from "../schema";
import type { Point } from "./frame";
import type { Sheet } from "./sheet";

const LEAST_STEP_PX = 3;
const GAP_S = 60; // the track is not drawn across a longer silence
const FLAG: Point[] = [
  [0, 0],
  [0, -15],
  [10, -11],
  [0, -7],
];
const CROSS: Point[] = [
  [-9, 0],
  [9, 0],
  [0, 0],
  [0, -9],
  [0, 9],
  [0, 0],
];

/** Measured stretches are solid and predicted ones dotted. A hairline is by far the fastest to draw with no GPU. */
export function paintTrack(sheet: Sheet, { values, length }: Rows): void {
  const { context, extent, resolution, width, height } = sheet;
  for (const predicted of [0, 1]) {
    context.beginPath();
    let [lastX, lastY, lastSide, penDown, wanted] = [NaN, NaN, 0, false, false];
    for (let row = 0; row < length; row += WIDTH) {
      const x = (values[row + X]! - extent[0]) / resolution;
      const y = (extent[3] - values[row + Y]!) / resolution;
      const joined =
        row > 0 && values[row + VALUE] === predicted && values[row + TIME]! - values[row - WIDTH + TIME]! < GAP_S;
      if (joined && wanted && Math.abs(x - lastX) + Math.abs(y - lastY) < LEAST_STEP_PX) continue;
      const side = (x < 0 ? 1 : x > width ? 2 : 0) | (y < 0 ? 4 : y > height ? 8 : 0);
      const seen: boolean = joined && !(side & lastSide);
      if (seen && !penDown) context.moveTo(lastX, lastY);
      if (seen) context.lineTo(x, y);
      lastX = x;
      lastY = y;
      lastSide = side;
      penDown = seen;
      wanted = joined;
    }
    const pen = predicted ? { stroke: sheet.colours.warning, dash: [2, 3] } : { stroke: sheet.colours.track };
    sheet.paint({ ...pen, width: 1 / sheet.ratio });
  }
}

const CELL_PX = 28;

export function paintEvents(sheet: Sheet, events: Event[]): void {
  const { colours } = sheet;
  const cells = new Set<number>(); // routine marks are thinned to one a cell
  for (const event of events) {
    const point = sheet.frame.pointOf(event);
    const at = point && sheet.pixel(point);
    if (!at || !sheet.sees(at) || event.kind === "line-start" || event.kind === "line-end") continue;
    if (isRoutine(event)) {
      const cell =
        Math.floor(point[0] / sheet.resolution / CELL_PX) * 1e5 + Math.floor(point[1] / sheet.resolution / CELL_PX);
      if (cells.has(cell)) continue;
      cells.add(cell);
      sheet.context.fillStyle = colours.track;
      sheet.context.fillRect(at[0] - 1.5, at[1] - 1.5, 3, 3);
      continue;
    }
    const colour = event.kind === "target" ? colours.danger : colours.event;
    if (event.kind === "target") {
      sheet.disc(at, 5.5, { stroke: colour, width: 1.5 });
      sheet.shape(at, CROSS, { stroke: colour, width: 1.5 });
    } else sheet.shape(at, FLAG, { stroke: colour, fill: colour, width: 1.5 });
    const text = `${event.number} ${event.text.length > 24 ? `${event.text.slice(0, 23)}…` : event.text}`.trim();
    sheet.label({ text, at, colour, gap: 10, rank: 2 });
  }
}
