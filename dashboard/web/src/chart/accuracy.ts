/** Contours of the accuracy to expect from the stations. Lines, so that they do not compete with depth colours. */

import { get, noAnswer, query, windowQuery } from "../data/api";
import type { Accuracy } from "../schema";
import { length, size } from "../text/format";
import { t } from "../text/translate";
import { between, type Extent, type Point } from "./plane";
import type { Sheet } from "./sheet";

const LEVELS_M = [-2, -1, 0, 1, 2].flatMap((power) => [1, 1.5, 2, 2.5, 3, 4, 5, 7].map((step) => step * 10 ** power));
const MAX_LEVELS = 9;

type Contour = { levelM: number; pieces: [Point, Point][] };

export class AccuracyContours {
  private contours: Contour[] = [];
  private middleM?: number | null;
  private asked = "";
  private busy = false;

  constructor(private readonly onChange: () => void) {}

  /** `stations` is whatever names the set in use: the contours are asked for again when it changes. */
  update(extent: Extent, stations: string): void {
    const key = `${extent} ${stations}`;
    if (this.busy || key === this.asked) return;
    [this.busy, this.asked] = [true, key];
    void get<Accuracy>(`chart/accuracy${query(windowQuery(extent))}`)
      .then(({ major_m }) => {
        this.contours = contoursOf(major_m, extent);
        this.middleM = major_m[major_m.length >> 1]?.[major_m[0]!.length >> 1];
      }, noAnswer)
      .finally(() => {
        this.busy = false;
        this.onChange();
      });
  }

  paint(sheet: Sheet): void {
    const colour = sheet.colours.accuracy;
    if (!this.contours.length && this.middleM !== undefined) {
      const text = this.middleM === null ? t("No fix") : `±${size(this.middleM)} m`;
      sheet.label({
        text: `${t("Predicted accuracy (95%)")}: ${text}`,
        at: [sheet.width / 2, 40],
        colour,
        rank: 6,
        plate: true,
      });
    }
    for (const { levelM, pieces } of this.contours) {
      sheet.context.beginPath();
      for (const [from, to] of pieces) {
        sheet.context.moveTo(...sheet.pixel(from));
        sheet.context.lineTo(...sheet.pixel(to));
      }
      sheet.paint({ stroke: colour, width: 1.8, dash: [2, 3] });
      for (const share of [0.15, 0.5, 0.85]) {
        const at = sheet.pixel(pieces[Math.floor(pieces.length * share)]![0]);
        sheet.label({ text: `±${length(levelM)}`, at, colour, rank: 1.1 });
      }
    }
  }
}

/** Marching squares, on the reciprocal: it is smooth where the error itself runs to infinity, along a baseline. */
function contoursOf(rows: (number | null)[][], [left, bottom, right, top]: Extent): Contour[] {
  const values = rows
    .flat()
    .filter((value) => value !== null)
    .sort((a, b) => a - b);
  const within = LEVELS_M.filter((level) => level > values[0]! && level < values[Math.floor(values.length * 0.95)]!);
  const levels = within.filter((_, index) => index % Math.ceil(within.length / MAX_LEVELS) === 0);
  const [high, wide] = [rows.length - 1, (rows[0]?.length ?? 0) - 1];
  const pointAt = ([column, row]: Point): Point => [
    left + ((right - left) * column) / wide,
    bottom + ((top - bottom) * row) / high,
  ];
  return levels
    .map((levelM) => {
      const excess = ([column, row]: Point) => 1 / (rows[row]![column] ?? Infinity) - 1 / levelM;
      const pieces: [Point, Point][] = [];
      for (let row = 0; row < high; row++) {
        for (let column = 0; column < wide; column++) {
          const corners: Point[] = [
            [column, row],
            [column + 1, row],
            [column + 1, row + 1],
            [column, row + 1],
          ];
          const crossings = corners.flatMap((from, index) => {
            const to = corners[(index + 1) % 4]!;
            const [a, b] = [excess(from), excess(to)];
            return a > 0 === b > 0 ? [] : [pointAt(between(from, to, a / (a - b)))];
          });
          while (crossings.length) pieces.push([crossings.pop()!, crossings.pop()!]);
        }
      }
      return { levelM, pieces };
    })
    .filter(({ pieces }) => pieces.length);
}
