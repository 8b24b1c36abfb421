/** Choosing the line to steer. */

import { linesDone, lineToSteer } from "../data/steering";
import { t } from "../text/translate";
import type { VesselProps } from "./page";

/** The list shows the line that the daemon is steering, never merely the one that was asked for. */
export function LineChoice({ page: { session, operator }, vessel }: VesselProps) {
  const lines = session.layout?.lines ?? [];
  const steered = lineToSteer(session)?.name;
  if (!session.canAct || !lines.length) return <b class="line-name">{steered ?? t("No line")}</b>;
  const choose = ({ currentTarget: list }: { currentTarget: HTMLSelectElement }) => {
    const [direction, index] = list.value.split(" ");
    const name = lines[Number(index)]?.name ?? null;
    void operator.act({
      action: "select-line",
      name,
      direction: direction === "forward" || direction === "reverse" ? direction : null,
    });
    list.selectedIndex = 0;
    list.blur();
  };
  const done = linesDone(vessel.events);
  const current = lines.findIndex(({ name }) => name === steered);
  return (
    <select class="line-name" aria-label={t("Choose a line")} onChange={choose}>
      <option hidden value="">
        {steered ?? t("No line")}
      </option>
      <option value="automatic">{t("Automatic")}</option>
      {current >= 0 && <option value={`forward ${current}`}>{t("{0}, as drawn", steered!)}</option>}
      {current >= 0 && <option value={`reverse ${current}`}>{t("{0}, reversed", steered!)}</option>}
      <optgroup label={t("Lines")}>
        {lines.map(({ name }, index) => (
          <option value={`either ${index}`}>{done.has(name) ? `${name} ✓` : name}</option>
        ))}
      </optgroup>
    </select>
  );
}
