import { PRIMASK } from "../../cpu/state.js";
import { shortly } from "./account.js";
import { isSameLine } from "./places.js";
import { type Effect, type Executed, type Recording, statementsOf } from "./recording.js";
import type { Charge, Scene } from "./scene.js";
import { parting } from "./suspects.js";

const MOST_CUTS = 4;

const edgesOf = ({ effects }: Recording, { activation }: Executed): Effect[] =>
  effects.filter(({ kind, by }) => kind.endsWith("mask") && by.activation === activation);

const isMasked = (recording: Recording, at: Executed): boolean =>
  edgesOf(recording, at).findLast(({ by }) => by.index < at.index)?.kind === "mask";

/**
 * A helper that an interrupt cuts into is not at fault if its caller was to mask it. That is the function which masks
 * just after the helper or unmasks just before, or else the API's function, if other calls run the same line masked.
 */
export function outsideMask(scene: Scene, charge: Charge): Charge | undefined {
  const { recording, others, places } = scene;
  const inner = recording.effects.findLast(({ by }) => by.activation.isInterrupt)?.by;
  const next = recording.effects.find(
    ({ by }) => by.activation === inner?.activation.outer && by.index > inner.index,
  )?.by;
  if (!next || charge.at.activation !== next.activation || isMasked(recording, charge.at)) return undefined;
  const { at } = charge;
  const own = places.of(at);
  const distance = ({ by }: Effect): number => Math.abs(by.index - at.index);
  const [edge] = edgesOf(recording, at).sort((first, second) => distance(first) - distance(second));
  const isMaskedElsewhere = (): boolean =>
    [recording, ...others].some((each) =>
      each.effects.some(({ by }) => isSameLine(places.of(by), own) && isMasked(each, by)),
    );
  if (!edge && (at.activation.name === "handler" || !isMaskedElsewhere())) return undefined;
  const place = edge ? places.shared(at, edge.by) : places.stack(at).at(-1);
  if (!place || !own || place.function === own.function) return undefined;
  const when = edge
    ? `${edge.kind === "mask" ? "before" : "after"} ${scene.phrase(edge)}`
    : "with no mask, unlike other calls";
  const found = charge.why.replace("this line", shortly(own));
  const why = `this line runs ${own.function} ${when}${found && `: ${found}`}`;
  return { ...charge, place, why, how: "unmasked", shown: [...(charge.shown ?? []), ...(edge ? [edge] : [])] };
}

const setsMask = ({ instruction }: Executed): boolean =>
  statementsOf(instruction).some(
    (each) =>
      each.kind === "assign" &&
      typeof each.target === "object" &&
      each.target.kind === "slot" &&
      each.target.index === PRIMASK,
  );

/** Of each call or handler that an interrupt cut into, the last thing that it did before. */
function cutsIn({ effects }: Recording): Effect[] {
  const cuts = effects.flatMap((effect, index) =>
    effect.kind !== "callback" && effects[index + 1]?.by.activation.outer === effect.by.activation ? [effect] : [],
  );
  return cuts.filter(({ by }) => by.activation.name !== "init").slice(-MOST_CUTS);
}

/**
 * An interrupt cuts into code that was meant to be masked and never is: a handler that restores a mask which it did
 * not set, or a call whose fellows in the same file do mask.
 */
export function neverMasked(scene: Scene): Charge | undefined {
  const { others, places } = scene;
  const recording = scene.recording.opening ?? scene.recording;
  const masking = others.flatMap(({ effects }) => effects.filter(({ kind }) => kind === "mask"));
  const files = new Set(masking.map(({ by }) => places.stack(by).at(-1)?.path));
  for (const cut of cutsIn(recording).reverse()) {
    const { by: at } = cut;
    const isLast = !recording.effects.some(({ by }) => by.activation === at.activation && by.index > at.index);
    const goesOn = recording.executed.at(-1)?.activation.outer !== at.activation;
    if (edgesOf(recording, at).length > 0 || (isLast && goesOn)) continue;
    const why = `nothing masks the interrupt that comes after ${scene.phrase(cut)}`;
    const charge = { at, why, how: "unmasked", shown: [cut] };
    const restore = recording.executed.find((each) => each.activation === at.activation && setsMask(each));
    const place = places.stack(at).at(-1);
    if (at.activation.name === "handler") {
      if (restore) return { ...charge, place: places.shared(at, restore) };
    } else if (!restore && files.has(place?.path)) return { ...charge, place };
  }
  return undefined;
}

/** The write that is missing belongs where the call turns away from one that restores the mask. */
export function leftMask(scene: Scene): Charge | undefined {
  const { recording, violation, places } = scene;
  const last = recording.executed.at(-1);
  const ofCall = recording.effects.filter(({ by }) => by.activation === last?.activation);
  const change = ofCall.findLast(({ kind }) => kind.endsWith("mask"));
  if (violation.rule !== "irq-state" || !change || ofCall.at(-1)?.kind === "callback") return undefined;
  const after = ({ executed }: Recording, from: Executed): Executed[] =>
    executed.filter(({ activation, index }) => activation === from.activation && index >= from.index);
  const restoring = [recording, ...scene.others].flatMap((each) =>
    each.effects
      .filter(({ by }) => by.instruction === change.by.instruction && by !== change.by)
      .map(({ by }) => after(each, by)),
  );
  const depth = places.stack(change.by).length;
  const parted = change.kind === "mask" ? parting(after(recording, change.by), restoring) : undefined;
  const at = parted ?? change.by;
  const edge = change.kind === "unmask" ? "argument" : parted ? undefined : "ending";
  const why = `nothing ${parted ? "on the path from here" : "in the call"} undoes ${scene.phrase(change)}`;
  return { at, place: places.stack(at).slice(-depth)[0], why, how: "mask", edge, shown: [change] };
}
