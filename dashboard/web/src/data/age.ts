/** How old a thing is. */

import type { Status } from "../schema";

/** Leaves time to redraw within the three seconds promised. */
export const STALE_S = 2.5;
const CLOCK_DRIFT = 0.001; // well over that of one computer's crystal against another's

export const seconds = (time: string): number => Date.parse(time) / 1000;

/** Age is counted on the browser's steady clock, so it does not depend on anyone's time of day being right. */
export class Heard<T> {
  private readonly atMs: number;

  constructor(
    readonly message: T,
    ageS: number,
  ) {
    this.atMs = performance.now() - ageS * 1000;
  }

  get ageS(): number {
    return (performance.now() - this.atMs) / 1000;
  }

  get stale(): boolean {
    return this.ageS > STALE_S;
  }
}

/** How far a slow link has fallen behind: by how much more than at its best the daemon's clock trails ours. */
export class Lag {
  lagS = 0;
  private best = { trailS: Infinity, atS: 0 };

  /** The clock offset is taken out, which leaves a clock that is never stepped. */
  measure({ time, clock_offset_s }: Status): void {
    const atS = performance.now() / 1000;
    const trailS = atS - (seconds(time) - (clock_offset_s ?? 0));
    this.lagS = Math.max(0, trailS - this.best.trailS - CLOCK_DRIFT * (atS - this.best.atS));
    if (!this.lagS) this.best = { trailS, atS };
  }
}
