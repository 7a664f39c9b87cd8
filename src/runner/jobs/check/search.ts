import { kindOf } from "../../../check/play/hardware.js";
import type { Sighting } from "../../../check/search/causes.js";
import type { SearchCounts } from "../../../check/search/search.js";
import type { SurveyedTimer } from "../../../check/search/surveyor.js";
import type { Coverage } from "../../../run/check-result.js";
import type { CheckJob } from "./job.js";
import type { Parts, Reading } from "./parts.js";
import { acrossReadings } from "./readings.js";

/** Fixed, so that the findings are the same with any number of workers. */
const SHARES = { quick: 2, thorough: 16 };

interface Scope {
  /** Those to search, among `all` that the driver has. */
  readonly timers: readonly SurveyedTimer[];
  readonly all: readonly SurveyedTimer[];
  readonly readings: readonly Reading[];
}

/** As Promise.all, but the rejection is that of the first in the list, whichever came first. */
async function inOrder<Value>(promises: readonly Promise<Value>[]): Promise<Value[]> {
  void Promise.allSettled(promises);
  const values: Value[] = [];
  for (const promise of promises) values.push(await promise);
  return values;
}

/** Searches each timer under each reading, in shares. */
export async function searchTimers(
  parts: Parts,
  { thorough = false, bail, seed = 0 }: CheckJob,
  { timers, all, readings }: Scope,
  onProgress: (done: number) => void,
): Promise<{ sightings: readonly Sighting[]; covered: readonly Coverage[] }> {
  const shares = thorough ? SHARES.thorough : SHARES.quick;
  const pieces = timers.flatMap((timer) =>
    readings.flatMap((reading) => Array.from({ length: shares }, (_, share) => ({ timer, reading, share, done: 0 }))),
  );
  const searched = await inOrder(
    pieces.map(async (piece) => {
      const { timer, reading, share } = piece;
      const others = all.filter((other) => other !== timer);
      const otherTimer = others.find(({ name }) => kindOf(name) === kindOf(timer.name)) ?? others[0];
      const search = { timer, otherTimer, thorough, bail, seed, share, shares };
      const { answer } = await parts.perform({ kind: "search", search }, reading, {
        onProgress: (done) => {
          piece.done = done;
          onProgress(pieces.reduce((sum, each) => sum + each.done, 0) / pieces.length);
        },
      });
      return { timer, reading, counts: answer?.counts, failures: answer?.failures ?? [] };
    }),
  );
  const covered = timers.map((timer) => {
    const own = searched.filter((part) => part.timer === timer);
    const sum = (key: keyof SearchCounts): number => own.reduce((total, { counts }) => total + (counts?.[key] ?? 0), 0);
    const { name, device, channels, rates } = timer;
    const facts = {
      timer: name,
      device,
      channels,
      rates: rates.flatMap(({ hertz, role }) => (role === "extreme" ? [] : hertz)),
    };
    const settings = readings.flatMap((reading) => reading ?? []);
    return { ...facts, readings: settings, sequences: sum("sequences"), sweeps: sum("sweeps"), runs: sum("runs") };
  });
  const under = (reading: Reading) => searched.flatMap((part) => (part.reading === reading ? part.failures : []));
  const sightings = await acrossReadings(parts, new Map(readings.map((reading) => [reading, under(reading)])));
  return { sightings, covered };
}
