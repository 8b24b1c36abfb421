/** Phrases are written in English where they are used. The compiler refuses one that has no Spanish. */

import { settings } from "../data/settings";
import { SPANISH } from "./spanish";

export type Phrase = keyof typeof SPANISH;

export function t(phrase: Phrase, ...values: (string | number)[]): string {
  const text = settings.language === "es" ? SPANISH[phrase] : phrase;
  return text.replace(/\{(\d)\}/g, (_, index) => String(values[Number(index)]));
}
