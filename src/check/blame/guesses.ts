// What is left when no experiment and no known shape accounts for a failure.

import { isQuery } from "../play/scenario.js";
import { guiltyLayer } from "./layers.js";
import type { Mend } from "./mending.js";
import type { Place } from "./places.js";
import { likeliest, lineInLoop } from "./ranking.js";
import { type Executed, isDecision } from "./recording.js";
import type { Charge, Scene } from "./scene.js";

export function atViolation(scene: Scene): Charge | undefined {
  const { pc, rule, kind } = scene.violation;
  const { executed, effects } = scene.recording;
  const isAt = ({ instruction }: Executed): boolean => instruction.address >>> 0 === pc;
  const lastRead = rule === "hang" ? effects.findLast(({ kind }) => kind === "read")?.by : undefined;
  const inLoop = lastRead?.activation.name === executed.at(-1)?.activation.name ? lastRead : undefined;
  const inCode = rule === "fault" || rule === "irq-state" || rule === "hang" ? executed.at(-1) : undefined;
  const at = inLoop ?? executed.findLast(isAt) ?? inCode;
  const place = at && rule === "hang" ? lineInLoop(at, scene.recording, scene.places) : undefined;
  return at && { at, place, why: "", how: kind };
}

/** A handler that ran and did not call back is blamed where it gave up. */
export function unserved(scene: Scene): Charge | undefined {
  const { effects, executed } = scene.recording;
  const last = effects.filter(({ by }) => by.activation === executed.at(-1)?.activation);
  const end = last.findLast(({ kind }) => kind === "write") ?? last.at(0);
  if (scene.violation.rule !== "lost" || end?.by.activation.name !== "handler") return undefined;
  if (last.some(({ kind }) => kind === "callback")) return undefined;
  const { places } = scene;
  const place = places.outermost(end.by);
  const why = "the handler runs, and does not call back";
  if (end.kind !== "write") return { at: end.by, place, why, how: null };
  const isBelow = (each: Place | undefined): boolean =>
    each?.function === place?.function && (each?.line ?? 0) > (place?.line ?? 0);
  const next = executed.find((at) => at.index > end.by.index && isDecision(at) && isBelow(places.outermost(at)));
  return { at: next ?? end.by, place: next ? places.outermost(next) : place, why, how: null };
}

/** The handler was to ask for a switch of threads as its last step. */
export function noSwitch({ violation, recording, places }: Scene): Charge | undefined {
  const at = recording.effects.findLast(({ kind }) => kind === "callback")?.by;
  if (violation.rule !== "no-switch" || !at) return undefined;
  const why = "the handler ends here, and has asked for no switch of threads";
  return { at, place: places.outermost(at), why, how: violation.kind, edge: "ending" };
}

export function guess(scene: Scene, mends: readonly Mend[]): Charge | undefined {
  const { effects, executed } = scene.recording;
  // A handler and a read come after most mistakes about an alarm, and make few of them.
  const spared = ["early", "late", "lost"].includes(scene.violation.rule) ? ["handler", "read"] : [];
  const acting = effects.map(({ by }) => by);
  const helping = mends.flatMap(({ change }) => (change.kind === "missing" ? [] : change.at));
  const isMeasure = scene.failing.scenario.steps[0].op === "measure";
  const isLater = ({ activation }: Executed): boolean =>
    !isMeasure && activation !== executed[0].activation && !spared.includes(activation.name);
  const isAnswer = scene.violation.rule === "result" && scene.failing.scenario.steps.some(({ op }) => isQuery(op));
  const mendable = helping.filter(isLater);
  const suspects =
    [mendable, acting.filter(isLater), executed.filter(isLater), acting].find(({ length }) => length > 0) ?? executed;
  const lines = suspects.flatMap((at) =>
    // Had a caller passed the wrong value, it could have been mended there without harm.
    scene.places
      .stack(at)
      .slice(0, suspects === mendable ? 1 : undefined)
      .map((place) => ({ at, place })),
  );
  const inLayer = guiltyLayer(scene);
  const answering = new Set(
    executed.filter(isLater).flatMap((at) => scene.places.stack(at).map((each) => each.function)),
  );
  // The answer of a query owes nothing to init.
  const canBeGuilty = (place: Place): boolean => inLayer(place) && (!isAnswer || answering.has(place.function));
  const stretch = executed.some(isLater) ? executed.filter(isLater) : executed;
  const found = likeliest(
    lines,
    { executed: stretch, effects },
    [scene.own, ...scene.neighbours],
    scene.places,
    canBeGuilty,
  );
  const why = found?.isGap
    ? "a guess: the scenarios that fail come by this statement, and it has no instruction of its own"
    : "a guess: this code runs in the scenarios that fail, and least in those that pass";
  return found && { ...found, why, how: null };
}
