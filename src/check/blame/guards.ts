// A call that is wrongly accepted or refused is the fault of its guard, and not of what it goes on to write.

import { inputHertzOf } from "../play/hardware.js";
import { isCall, type Step } from "../play/scenario.js";
import type { Mend } from "./mending.js";
import { type Executed, isDecision, type Recording } from "./recording.js";
import type { Charge, Scene } from "./scene.js";
import { parting } from "./suspects.js";
import { fails } from "./trials.js";

/** A compiler shares one return among all that give the same value, so a mend of that value has the wrong line. */
export const GIVES_UP = "gives up";
const REFUSED_RECORDED = 5;
/** A driver knows its clock's nominal rate, which the real one may miss. */
const ABOVE_NOMINAL = 1.05;
const IMPOSSIBLE_RATES = [0, 2 ** 32 - 1];

/** What a call runs until it first changes something, and that change. */
function openingOf({ executed, effects }: Recording, call: Executed | undefined): [Executed[], Executed | undefined] {
  const first = effects.find(({ kind, by }) => kind !== "read" && by.activation === call?.activation)?.by;
  const isOpening = ({ activation, index }: Executed): boolean =>
    activation === call?.activation && index < (first?.index ?? Infinity);
  return [executed.filter(isOpening), first];
}

/** Whether the other functions fail too, given the same channel and device. */
function isShared({ failing: { scenario }, trials }: Scene, call: Step): boolean {
  const { steps, timer } = scenario;
  const ops = (["set", "setAbsolute", "clear"] as const).filter(
    (op) => op !== call.op && trials.player.driver.has(op, timer.device),
  );
  const withOp = (op: Step["op"]): Step[] => steps.with(steps.lastIndexOf(call), { ...call, op });
  return ops.length > 0 && ops.every((op) => fails(trials.witness({ ...scenario, steps: withOp(op) })));
}

/** A channel or a device is misjudged. If all functions misjudge it, the test that they share is at fault. */
export function argumentGuard(scene: Scene, mend: Mend | undefined): Charge | undefined {
  const { failing, violation, recording, places } = scene;
  const { steps, timer } = failing.scenario;
  const call = steps.findLast(isCall);
  if (!call) return undefined;
  const isBad = call.device !== undefined || call.channel < 0 || call.channel >= timer.channels;
  const isMisjudged = violation.rule === "result" && violation.expected.includes(isBad ? " refuses " : " accepts ");
  const inCall = recording.executed.findLast(({ activation }) => isMisjudged || activation.name === call.op);
  const [opening, change] = openingOf(recording, inCall);
  // Whatever rule is broken later, a call that was to be refused should have changed nothing.
  const hasWritten = recording.effects.some(({ kind, by }) => kind === "write" && by.activation === inCall?.activation);
  if (!isMisjudged && !(isBad && hasWritten)) return undefined;
  const tested = opening.slice(0, opening.findLastIndex(isDecision) + 1);
  const mended = tested.find(({ instruction }) => instruction === mend?.change.at.instruction);
  const verdict = `${isBad ? "lets through" : "refuses"} the ${call.device === undefined ? "channel" : "device"}`;
  const inHelper = [mended ?? [], tested].flat().find((at) => places.withHelpers(at).length > 1);
  if (inHelper && isShared(scene, call)) {
    const why = `the call runs this test and ${verdict}, and the other calls do the same`;
    return { at: inHelper, place: places.withHelpers(inHelper)[0], why, how: "guard" };
  }
  const at = mended ?? (change ? tested.find(isDecision) : tested.at(-1));
  if (at) return { at, why: `the call's tests are here, and it ${verdict}`, how: "guard" };
  const start = change ?? opening[0];
  const place = start && places.stack(start).at(-1);
  return start && { at: start, place, why: `the call ${verdict} with no test`, how: "guard", edge: "opening" };
}

const initOf = ({ executed }: Recording): Executed[] =>
  executed.filter(({ activation }) => activation === executed[0].activation);

/** Init is right to refuse a listed rate that is above the timer's input clock, so the list is wrong. */
export function impossibleListing(scene: Scene): Charge | undefined {
  const { player } = scene.trials;
  const { listed, hertz, timer, steps } = scene.failing.scenario;
  if (!listed || steps[0].op !== "measure" || scene.own.outcome.refusals === 0) return undefined;
  if (!player.driver.has("frequencyAt", timer.device)) return undefined;
  const { executed } = scene.recordCalls(() => player.latest?.caller.call("frequencyAt", timer.device, 1));
  const input = inputHertzOf(player.driver.machine, timer.name);
  // The last instruction only returns.
  const at = executed.at(-2);
  if (!at || input === 0 || hertz <= ABOVE_NOMINAL * input) return undefined;
  return { at, why: `the list of rates has ${hertz} Hz, and the timer's clock has ${Math.round(input)}`, how: "list" };
}

/** Init accepts a rate that it cannot make, or refuses one that it lists, and is right about others. */
export function rateGuard(scene: Scene): Charge | undefined {
  const { failing, recording, neighbours, own } = scene;
  const { steps, listed, hertz, timer } = failing.scenario;
  const isRate = own.outcome.kinds.includes("rate");
  if (steps[0].op !== "measure" || !(isRate || own.outcome.kinds.includes("fault"))) return undefined;
  const impossible = IMPOSSIBLE_RATES.map((rate) =>
    scene.trials.witness({ ...failing.scenario, hertz: rate, listed: false }),
  );
  const passing = [...impossible, ...neighbours].filter((each) => !fails(each));
  const [accepted, refused] = [false, true].map((isRefused) =>
    passing.filter(({ outcome }) => outcome.refusals > 0 === isRefused),
  );
  const isRefused = own.outcome.refusals > 0;
  if (accepted.length === 0 || (!isRefused && (listed || hertz === timer.hertz))) return undefined;
  const [, change] = openingOf(recording, recording.executed[0]);
  const unlike = (change && !isRefused ? refused : accepted).slice(0, REFUSED_RECORDED);
  const theirs = unlike.map(({ scenario }) => scene.record(scenario));
  const at = parting(initOf(recording), theirs.map(initOf));
  const [, setUp] = at && !change && !isRefused ? openingOf(theirs[0], theirs[0].executed[0]) : [];
  if (at && setUp) {
    const why = "after this line init gives up on the rate, but returns success";
    return { at, place: scene.places.shared(at, setUp), why, how: GIVES_UP };
  }
  if (!isRate) return undefined;
  const verdict = isRefused ? "refuses" : "accepts";
  if (at) return { at, why: `init ${verdict} this rate, and here it parts from its way with others`, how: "guard" };
  const why = "init is right at other rates and refuses none that was tried: here it goes ahead with this one";
  return change && refused.length === 0 ? { at: change, why, how: "guard" } : undefined;
}
