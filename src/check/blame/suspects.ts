// Mistakes that show in one recording, with no experiment.

import { mostBy } from "./gaps.js";
import { type Effect, type Executed, isWithin, type Recording } from "./recording.js";
import type { Charge, Scene } from "./scene.js";

const ALARM_RULES = ["early", "lost", "duplicate", "unrequested"];

interface StaleRead {
  readonly read: Effect;
  readonly overwritten: Effect;
  /** What the outer code did next, as if nothing had happened. */
  readonly used: Effect;
}

/**
 * A call or handler read something, code that ran inside it changed that, and it went on without reading it again. A
 * value that is written back comes first, and then the oldest read.
 */
function staleRead({ effects }: Recording): StaleRead | undefined {
  const all = effects.flatMap((overwritten, index) => {
    const inner = overwritten.by.activation;
    if (overwritten.kind !== "write" || !inner.outer) return [];
    const isSame = ({ kind, address, by }: Effect): boolean =>
      kind === "read" && address === overwritten.address && isWithin(inner, by.activation);
    const read = effects.slice(0, index).findLast(isSame);
    if (!read || read.value === overwritten.value) return [];
    const later = effects.slice(index).filter(({ by }) => by.activation === read.by.activation);
    const used =
      (later[0]?.kind === "write" && later[0].address === read.address ? later[0] : undefined) ??
      later.find(({ kind }) => kind === "callback") ??
      later.find(({ kind, where }) => where === "timer" || kind === "write");
    if (!used || later.slice(0, later.indexOf(used) + 1).some(isSame)) return [];
    // A later read owes nothing to a value that has been written back.
    const isSpent = effects
      .slice(effects.indexOf(read), index)
      .some(
        ({ kind, address, by }) => kind === "write" && address === read.address && by.activation === read.by.activation,
      );
    return isSpent && used.kind === "read" ? [] : [{ read, overwritten, used }];
  });
  const last = all.filter(({ read }) => read.by.activation === all.at(-1)?.read.by.activation);
  return (
    last.find(({ read, used }) => used.address === read.address) ??
    last.sort((first, second) => first.read.by.index - second.read.by.index)[0]
  );
}

/** A callback from a handler whose interrupt was only still pending: the timer no longer asked for it. */
const leftOverCallback = ({ effects }: Recording): Effect | undefined =>
  effects.findLast(({ kind, by }) => kind === "callback" && by.activation.isLeftOver);

/** The last instruction that `failing` shares with the most alike of `passing`, if they part before its end. */
export function parting(failing: readonly Executed[], passing: readonly (readonly Executed[])[]): Executed | undefined {
  const shared = passing
    .map((other) => failing.findIndex(({ instruction }, index) => other[index]?.instruction !== instruction))
    .filter((length) => length > 0);
  return failing[Math.max(0, ...shared) - 1];
}

export function leftOverInterrupt(scene: Scene): Charge | undefined {
  const callback = ALARM_RULES.includes(scene.violation.rule) ? leftOverCallback(scene.recording) : undefined;
  const shown = scene.recording.effects.filter(({ by }) => by.activation === callback?.by.activation);
  const why =
    "the handler calls back for an interrupt that was only still pending: the timer had withdrawn its request";
  // The missing test belongs first, and the compiler may have moved a later line's load up.
  const [first] = mostBy(shown, ({ by }) => -(scene.places.stack(by).at(-1)?.line ?? 0));
  return callback && { at: first.by, why, how: "left over", shown };
}

export function reliesOnStale(scene: Scene): Charge | undefined {
  const stale = staleRead(scene.recording);
  if (!stale) return undefined;
  const { read, overwritten, used } = stale;
  const why = `${scene.phrase(overwritten)} comes between ${scene.phrase(read)} and ${scene.phrase(used)}, which relies on it`;
  const before = scene.recording.effects.findLast(
    ({ by }) => by.activation === read.by.activation && by.index < overwritten.by.index,
  );
  const undoesCallback = before?.kind === "callback" && used.kind === "write" && used.address === overwritten.address;
  return { at: (undoesCallback ? used : read).by, why, how: "stale", shown: [read, overwritten, used] };
}
