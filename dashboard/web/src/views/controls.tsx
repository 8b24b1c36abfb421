/** Choosing a line, and making marks. */

import { linesDone, lineToSteer } from "../data/steering";
import { t } from "../text/translate";
import type { Props, VesselProps } from "./page";
import { Icon } from "./parts";

const MAX_TEXT = 200;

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

export function Marks({ page: { operator } }: Props) {
  const { draft } = operator;
  const onEnter = (mark: () => void) => (event: KeyboardEvent) => {
    if (event.key !== "Enter") return;
    (event.target as HTMLElement).blur();
    mark();
  };
  return (
    <section class="card" id="marks" aria-label={t("Marks")}>
      <button onClick={() => operator.markEvent()}>
        <Icon name="event" />
        {t("Event")}
        <kbd aria-hidden="true">E</kbd>
      </button>
      <input
        aria-label={t("Text for the next mark")}
        placeholder={t("Text for the next mark")}
        maxLength={MAX_TEXT}
        value={draft.text}
        onInput={({ currentTarget }) => (draft.text = currentTarget.value)}
        onKeyDown={onEnter(() => operator.markEvent())}
      />
      <button onClick={() => operator.markTarget()}>
        <Icon name="target" />
        {t("Target")}
        <kbd aria-hidden="true">T</kbd>
      </button>
      <div class="row">
        <select
          aria-label={t("Target's side")}
          onChange={({ currentTarget: list }) => {
            draft.side = list.value === "port" ? "port" : "starboard";
            list.blur();
          }}
        >
          <option value="port" selected={draft.side === "port"}>
            {t("Port")}
          </option>
          <option value="starboard" selected={draft.side === "starboard"}>
            {t("Starboard")}
          </option>
        </select>
        <input
          aria-label={t("Target's range, m")}
          placeholder="0"
          inputMode="decimal"
          value={draft.range}
          onInput={({ currentTarget }) => (draft.range = currentTarget.value)}
          onKeyDown={onEnter(() => operator.markTarget())}
        />
        <small>m</small>
      </div>
    </section>
  );
}
