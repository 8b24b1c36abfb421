/** The planned work: survey lines, and pipelines with their KP. */

import type { ChartLine, ChartPipeline, OnLine } from "../schema";
import { unitsPerMetre } from "./frame";
import { between, distance, type Point } from "./plane";
import { digitsFor, multiples, roundUp } from "./round";
import type { Sheet } from "./sheet";

const LEAST_TICK_PX = 80;
const TICK: Point[] = [
  [-7, 0],
  [7, 0],
];
const ARROW: Point[] = [
  [0, -9],
  [6, 5],
  [0, 2],
  [-6, 5],
];

/** To do is dashed, done is solid and ticked, and the line being steered is a lane with arrows. */
export function paintLines(sheet: Sheet, lines: ChartLine[], done: Set<string>, steered: OnLine | null): void {
  for (const { name, points } of lines) {
    const [isSteered, isDone] = [name === steered?.name, done.has(name)];
    const colour = isSteered ? sheet.colours.steered : sheet.colours.line;
    const pixels = points.map((point) => sheet.pixel(point));
    const pieces = sheet.line(pixels, {
      stroke: colour,
      width: isSteered ? 15 : 1,
      dash: isSteered || isDone ? [] : [7, 5],
    });
    if (isSteered) {
      // Hollowed out, so that its soundings keep their colours.
      sheet.context.globalCompositeOperation = "destination-out";
      sheet.paint({ stroke: colour, width: 12 });
      sheet.context.globalCompositeOperation = "source-over";
      sheet.paint({ stroke: colour, width: 0.6 });
    }
    const first = pieces[0];
    if (!first) continue;
    const text = isDone ? `${name} ✓` : name;
    const [lastFrom, lastTo] = pieces.at(-1)!;
    const [at, otherEnd] = [labelPlace(sheet, text, ...first), labelPlace(sheet, text, lastTo, lastFrom)];
    const ink = isSteered ? colour : sheet.colours.muted;
    sheet.label({ text, at, otherwise: [otherEnd], colour: ink, rank: isSteered ? 3 : 1.45, plate: true });
    if (isSteered) paintDirection(sheet, first, steered!.bearing_deg);
  }
}

/** Past the line's end, or on the line if that end is out of view. */
function labelPlace(sheet: Sheet, text: string, end: Point, inward: Point): Point {
  const inwardPx = sheet.sees(end, 0) ? -(1.2 + 0.32 * text.length) * sheet.textPx : 130;
  return between(end, inward, Math.min(0.5, inwardPx / distance(end, inward)));
}

function paintDirection(sheet: Sheet, [a, b]: [Point, Point], bearingDeg: number): void {
  const drawn = Math.atan2(b[0] - a[0], a[1] - b[1]);
  const reversed = Math.cos(drawn - sheet.angle(sheet.centre, bearingDeg)) < 0;
  if (distance(a, b) < 60) return;
  for (const share of [0.2, 0.8]) {
    sheet.shape(between(a, b, share), ARROW, { fill: sheet.colours.steered }, drawn + (reversed ? Math.PI : 0));
  }
}

export function paintPipeline(sheet: Sheet, { name, points, kp_km }: ChartPipeline): void {
  const colour = sheet.colours.pipeline;
  const pixels = points.map((point) => sheet.pixel(point));
  const last = sheet.line(pixels, { stroke: colour, width: 3 }).at(-1);
  if (!last) return;
  sheet.label({ text: name, at: between(...last, 0.85), colour, gap: 10, rank: 2 });
  const kmPerPixel = sheet.resolution / unitsPerMetre(sheet.frame.near(sheet.centre)) / 1000;
  const spacingKm = roundUp(LEAST_TICK_PX * kmPerPixel);
  for (let index = 1; index < pixels.length; index++) {
    const [a, b, fromKm, toKm] = [pixels[index - 1]!, pixels[index]!, kp_km[index - 1]!, kp_km[index]!];
    const piece = sheet.clip(a, b);
    if (!piece || fromKm === toKm) continue;
    const kmAt = (pixel: Point) => fromKm + ((toKm - fromKm) * distance(a, pixel)) / distance(a, b);
    for (const km of multiples(kmAt(piece[0]), kmAt(piece[1]), spacingKm)) {
      const at = between(a, b, (km - fromKm) / (toKm - fromKm));
      const angle = Math.atan2(b[0] - a[0], a[1] - b[1]);
      sheet.shape(at, TICK, { stroke: colour, width: 2 }, angle);
      const beside = (side: number): Point => [
        at[0] + side * 3 * sheet.textPx * Math.cos(angle),
        at[1] + side * 1.5 * sheet.textPx * Math.sin(angle),
      ];
      sheet.label({
        text: `KP ${km.toFixed(digitsFor(spacingKm))}`,
        at: beside(1),
        otherwise: [beside(-1)],
        colour,
        rank: 1.2,
        plate: true,
      });
    }
  }
}
