/** Downloads of the journal, in the survey formats. */

import type { Props } from "./page";

export const Exports = (_: Props) => null;
