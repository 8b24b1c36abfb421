/** Where a vessel has been. */

import { type Rows, TIME, VALUE, WIDTH, X, Y } from "../data/rows";
import type { Sheet } from "./sheet";

const LEAST_STEP_PX = 3;
const GAP_S = 60; // the track is not drawn across a longer silence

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
