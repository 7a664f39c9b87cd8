/** The rules for the query functions. A list may have billions of rates, so its ends and its middle stand for it. */

import { type DriverFunction, MOST_CHANNELS } from "../interfaces/abstract-calls.js";
import type { Caller } from "./caller.js";
import type { QUERIES, TimerProfile } from "./scenario.js";
import { Violation } from "./violation.js";

const sampleOf = (count: number): number[] =>
  [...new Set([0, 1, 2, Math.floor(count / 2), count - 2, count - 1])]
    .filter((index) => index >= 0 && index < count)
    .sort((first, second) => first - second);

export class Queries {
  constructor(
    private readonly caller: Caller,
    private readonly timer: TimerProfile,
  ) {}

  check(query: (typeof QUERIES)[number]): void {
    if (query === "channels") this.checkChannels();
    else if (!this.caller.driver.has("frequencyCount", this.timer.device)) return;
    else if (query === "frequencyAt") this.checkList();
    else if (this.caller.driver.has("frequencyAt", this.timer.device)) this.checkClosest();
  }

  private checkChannels(): void {
    const { channels } = this.timer;
    this.expect("channels", [], `${channels}, as many as can be set`, (it) => Math.min(it, MOST_CHANNELS) === channels);
  }

  private checkList(): void {
    const count = this.expect("frequencyCount", [], "more than 0", (it) => it > 0);
    let faster = Infinity;
    for (const index of sampleOf(count)) {
      const what = `a rate${index > 0 ? ` of at most ${faster} Hz` : ""}, since ${count} are listed`;
      faster = this.expect("frequencyAt", [index], what, (it) => it > 0 && it <= faster);
    }
    for (const index of [count, count + 1])
      if (index < 2 ** 32) this.expect("frequencyAt", [index], `0, since ${count} rates are listed`, (it) => it === 0);
  }

  private checkClosest(): void {
    const count = this.ask("frequencyCount");
    for (const index of sampleOf(count)) {
      const high = this.ask("frequencyAt", index);
      const low = index + 1 < count ? this.ask("frequencyAt", index + 1) : high;
      // A list that is wrong is another query's finding.
      if (low === 0 || low > high) continue;
      // Nearly half, as a tie may go either way.
      const half = Math.max(Math.floor((high - low - 1) / 2), 0);
      const beyond = [...(index === 0 ? [high + 1] : []), ...(index === count - 1 && low > 1 ? [low - 1, 1] : [])];
      for (const target of new Set([high, high - half, low + half, ...beyond])) {
        const best = high - target < target - low ? high : low;
        this.expect("closestFrequency", [target], `${best}, the nearest listed rate`, (it) => it === best);
      }
    }
  }

  private ask(name: DriverFunction, ...values: number[]): number {
    return this.caller.call(name, this.timer.device, ...values) >>> 0;
  }

  private expect(name: DriverFunction, values: number[], what: string, isRight: (answer: number) => boolean): number {
    const answer = this.ask(name, ...values);
    if (isRight(answer)) return answer;
    const call = this.caller.driver.api.printCall({ name, device: this.timer.device, values });
    throw new Violation("result", `${call} gives ${what}`, `it gave ${answer}`);
  }
}
