/** The last depth, with any doubt about it. */

import { Vessel } from "../data/vessel";
import { fixed } from "../text/format";
import { type Phrase, t } from "../text/translate";
import { Figure, StaleTag } from "./parts";

const DOUBTS: Record<string, Phrase> = {
  spike: "Spike",
  doubtful: "Suspect",
  "lost-bottom": "Bottom lost",
  "no-tide": "No tide",
  "tide-gap": "No tide",
};

export function DepthFigure({ vessel: { sounding } }: { vessel: Vessel }) {
  const { depth_m = null, measured_m = null, flags = [] } = sounding?.message ?? {};
  const doubts = flags.flatMap((flag) => (DOUBTS[flag] ? [t(DOUBTS[flag])] : []));
  const raw = depth_m === null && measured_m !== null;
  const metres = depth_m ?? measured_m;
  return (
    <Figure id="depth" of={sounding} label={t("Depth")} value={fixed(metres, (metres ?? 0) >= 1000 ? 0 : 1)} unit="m">
      <small>
        {sounding?.stale ? <StaleTag of={sounding} /> : raw ? t("Below the transducer") : doubts.join(", ")}
      </small>
    </Figure>
  );
}
