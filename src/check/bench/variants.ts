import type { PeriphTimer } from "../../rtos/drivers/periph-timer.js";
import type { Task } from "../../rtos/kernel.js";
import type { Xtimer } from "../../rtos/time/xtimer.js";

/** The benchmark's instruments. */
export interface Probe {
  spin(): void;
  /** Starts the measurement, and gives the count at which the interval ends. */
  begin(interval: number): number;
  /** Ends it. */
  arrive(): void;
}

/** One way of setting an alarm. */
export interface Variant {
  readonly name: string;
  readonly absolute: boolean;
  start(interval: number): Task | undefined;
}

/** An alarm that is to be replaced lies this much further off, so that it cannot fire first. */
const DECOY_TICKS = 0x2000;

/** Relative or absolute, replacing an alarm or not, on a running or a stopped timer. */
export function periphVariants(timer: PeriphTimer, channel: number, probe: Probe): Variant[] {
  return Array.from({ length: 8 }, (_, bits) => {
    const [replaces, stopped, absolute] = [1, 2, 4].map((bit) => (bits & bit) !== 0);
    const state = [replaces && "resched", stopped && "stopped"].filter(Boolean).join(", ") || "running";
    const set = (interval: number, target: number): number =>
      absolute ? timer.setAbsolute(channel, target % 2 ** timer.width) : timer.set(channel, interval);
    const start = (interval: number): undefined => {
      if (replaces) timer.set(channel, interval + DECOY_TICKS);
      if (stopped) timer.stop();
      probe.spin();
      if (!stopped) {
        set(interval, probe.begin(interval));
        return;
      }
      set(interval, timer.read() + interval);
      probe.spin();
      probe.begin(interval);
      timer.start();
    };
    return { name: `${absolute ? "timer_set_absolute" : "timer_set"} ${state}`, absolute, start };
  });
}

/** Each waits until the count has left its target, as the hardware does, so that the same limits apply. */
export function xtimerVariants(xtimer: Xtimer, probe: Probe): Variant[] {
  const timer = { callback: () => probe.arrive() };
  const variant = (name: string, wait: (interval: number, target: number) => Task | undefined): Variant => ({
    name,
    absolute: true,
    start: (interval) => {
      probe.spin();
      return wait(interval, probe.begin(interval));
    },
  });
  function* periodic(interval: number, target: number): Task {
    const usec = xtimer.usecFromTicks(interval + 1);
    const last = { ticks: (target - interval) >>> 0 };
    yield* xtimer.periodicWakeup(last, xtimer.ticksFromUsec(usec) > interval ? usec : usec + 1);
    probe.arrive();
  }
  return [
    variant("xtimer_set", (interval) => void xtimer.set(timer, xtimer.usecFromTicks(interval))),
    variant("xtimer_set_absolute", (_, target) => {
      const now = xtimer.now64().toNumber();
      xtimer.setAbsolute(timer, now + ((target + 1 - now) | 0));
      return undefined;
    }),
    variant("xtimer_periodic_wakeup", periodic),
    variant("xtimer_spin", (interval) => {
      xtimer.spin(interval);
      probe.arrive();
      return undefined;
    }),
  ];
}
