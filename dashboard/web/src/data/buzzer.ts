/** The alarm's sound. A browser stays silent until the page has been touched, so that state is exposed. */

const REPEAT_MS = 2000;
const TONES_HZ = [880, 660];
const TONE_S = 0.18;

export class Buzzer {
  private audio?: AudioContext;
  private lastMs = -Infinity;

  constructor() {
    for (const gesture of ["pointerup", "keydown"]) addEventListener(gesture, () => this.wake());
  }

  get blocked(): boolean {
    return this.audio?.state !== "running";
  }

  /** Call it for as long as the alarm should sound. */
  sound(): void {
    const audio = this.audio;
    if (audio?.state !== "running" || performance.now() - this.lastMs < REPEAT_MS) return;
    this.lastMs = performance.now();
    TONES_HZ.forEach((frequency, index) => {
      const tone = new OscillatorNode(audio, { type: "triangle", frequency });
      tone.connect(new GainNode(audio, { gain: 0.4 })).connect(audio.destination);
      tone.start(audio.currentTime + index * TONE_S);
      tone.stop(audio.currentTime + (index + 1) * TONE_S);
    });
  }

  private wake(): void {
    this.audio ??= new AudioContext();
    void this.audio.resume();
  }
}
