// No change to an instruction brings back work that is left out whole, so a call or handler that does nothing is suspect.

import type { Place } from "./places.js";
import { isDecision } from "./recording.js";
import type { Charge, Scene } from "./scene.js";

const CHANGING = ["set", "setAbsolute", "setPeriodic", "clear", "start", "stop"];
const ACCESSING = [...CHANGING, "read"];

/**
 * A failing scenario is shrunk, so it needs its last call that should change the timer. If that leaves the timer alone,
 * the work belongs where the call got furthest.
 */
export function idleCall(
  { failing, recording: { executed, effects }, places }: Scene,
  canBeGuilty: (place: Place | null) => boolean,
): Charge | undefined {
  const op = failing.scenario.steps.findLast((step) => CHANGING.includes(step.op))?.op;
  const call = executed.findLast(({ activation }) => activation.name === op)?.activation;
  const writes = effects.filter(({ kind, by }) => kind === "write" && by.activation === call);
  if (!call || writes.some(({ where }) => where !== "variable")) return undefined;
  const run = executed.filter(({ activation }) => activation === call);
  const deepest = run.reduce((most, at) => Math.max(most, places.stack(at).length), 0);
  const inner = run.filter((at) => places.stack(at).length === deepest);
  const at = writes.at(-1)?.by ?? inner.findLast(isDecision) ?? inner[0];
  if (!canBeGuilty(places.of(at))) return undefined;
  return { at, why: "a guess: the call comes by here, and writes nothing to the timer", how: null };
}

/** An interrupt never ends, and its handler changes nothing: it is blamed on its own line that decides so. */
export function idleHandler({ violation, recording: { executed, effects }, places }: Scene): Charge | undefined {
  // The latest run of the handler is cut short.
  const [before, latest] = [...new Set(executed.map(({ activation }) => activation))].slice(-2);
  if (violation.rule !== "hang" || before?.name !== "handler" || latest?.name !== "handler") return undefined;
  if (effects.some(({ kind, by }) => kind === "write" && by.activation === before)) return undefined;
  const run = executed.filter(({ activation }) => activation === before);
  const at = effects.findLast(({ kind, by }) => kind === "read" && by.activation === before)?.by ?? run[0];
  const why = "the handler comes by here, and returns with nothing written";
  return { at, place: places.outermost(at), why, how: violation.kind };
}

/** A call that should change or read the timer does nothing at all. A write that mends this could stand anywhere after it. */
export function emptyCall({ recording: { executed, effects }, own }: Scene): Charge | undefined {
  const acting = new Set(effects.map(({ by }) => by.activation));
  const idle = executed.filter(({ activation }) => ACCESSING.includes(activation.name) && !acting.has(activation));
  const last = own.outcome.refusals === 0 ? idle.at(-1) : undefined;
  if (!last) return undefined;
  const decision = idle.findLast((at) => at.activation === last.activation && isDecision(at));
  const why = `the call ${decision ? "decides here, and then returns having" : "returns here, and has"} done nothing`;
  return { at: decision ?? last, why, how: "empty" };
}
