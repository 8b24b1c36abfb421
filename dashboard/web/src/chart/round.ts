/** Round numbers, for scales and ticks. */

/** The least of 1, 2, 5, 10, 20... that is no less than `value`. */
export function roundUp(value: number): number {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 5].find((step) => step * decade >= value * (1 - 1e-9)) ?? 10);
}

export function multiples(from: number, to: number, spacing: number): number[] {
  const first = Math.ceil(from / spacing);
  return Array.from({ length: Math.max(0, Math.floor(to / spacing) - first + 1) }, (_, n) => (first + n) * spacing);
}

export const digitsFor = (spacing: number): number => Math.max(0, Math.ceil(-Math.log10(spacing) - 1e-9));
