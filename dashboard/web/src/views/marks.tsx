/** Marking an event or a target. */

import { t } from "../text/translate";
import type { Props } from "./page";
import { Icon } from "./parts";

const MAX_TEXT = 200;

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
