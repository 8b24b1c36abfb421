/** What the operator asks of the daemon, and its answer in words. */

import type { Action, ActiveAlarm, MarkTarget } from "../schema";
import { eventDoubt } from "../text/format";
import { t } from "../text/translate";
import { Heard } from "./age";
import { post, Refusal } from "./api";
import type { Session } from "./session";
import { settings } from "./settings";
import { alarmKey, type Vessel } from "./vessel";

export class Operator {
  notice?: Heard<{ text: string; failed: boolean }>;
  /** An action that waits for a token. */
  locked?: { action: Action; refused: boolean };
  /** What the next mark will carry. */
  readonly draft = { text: "", side: "starboard" as NonNullable<MarkTarget["side"]>, range: "" };

  constructor(private readonly session: Session) {}

  async markEvent(): Promise<void> {
    await this.act({ action: "mark-event", text: this.draft.text });
  }

  async markTarget(): Promise<void> {
    const { text, side, range } = this.draft;
    const range_m = Number(range.replace(",", "."));
    if (!(range_m >= 0)) return this.tell(t("The target's range must be a number of metres."), true);
    await this.act({ action: "mark-target", text, side, range_m });
  }

  async acknowledge(vessel: Vessel, alarms: ActiveAlarm[]): Promise<void> {
    for (const alarm of alarms.filter(({ acknowledged }) => !acknowledged)) {
      if (this.session.canAct)
        await this.act({ action: "acknowledge-alarm", code: alarm.code, subject: alarm.subject });
      else vessel.silenced.add(alarmKey(alarm));
    }
  }

  async act(action: Action): Promise<void> {
    if (!this.session.canAct) return this.tell(t("This display is read-only."), true);
    try {
      const caused = await post(action, settings.token);
      this.locked = undefined;
      const event = caused.findLast((message) => message.type === "event");
      if (event && action.action.startsWith("mark-")) {
        this.draft.text = "";
        const done = t(event.kind === "target" ? "Target {0} marked" : "Event {0} marked", event.number);
        const doubt = eventDoubt(event);
        this.tell(doubt ? `${done}: ${doubt}` : done, Boolean(doubt));
      }
    } catch (error) {
      if (error instanceof Refusal && error.status === 401) this.locked = { action, refused: Boolean(this.locked) };
      else if (error instanceof Refusal) this.tell(`${t("Not done")}: ${error.message}`, true);
      else this.tell(t("No answer: check whether it was done."), true);
    }
  }

  tell(text: string, failed: boolean): void {
    this.notice = new Heard({ text, failed }, 0);
  }
}
