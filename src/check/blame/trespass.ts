// A call that spoils an alarm which is not its own. Where a driver has several bugs, no one change may mend the play.

import type { Activation, Effect, Recording } from "./recording.js";
import type { Charge, Scene } from "./scene.js";

const changesAlarm = ({ name }: Activation): boolean => name === "clear" || name.startsWith("set");

/** Whether an alarm that was set before the write is left alone by its call, and by all later ones. */
function passesOverAlarm({ effects }: Recording, { by }: Effect): boolean {
  const calls = effects.map((each) => each.by).filter(({ activation }) => changesAlarm(activation));
  const latest = new Map(calls.map((each) => [each.activation.channel, each]));
  return [...latest.values()].some(
    ({ activation, index }) => activation.name !== "clear" && activation !== by.activation && index < by.index,
  );
}

/** A call has made the timer withdraw its request for an interrupt. */
export function erasedRequest(scene: Scene): Charge | undefined {
  const { violation, recording } = scene;
  const write = recording.withdrawals?.findLast(({ by }) => by.activation.name !== "handler");
  if (!["lost", "late"].includes(violation.rule) || !write || write.by.activation.name === "init") return undefined;
  if (!passesOverAlarm(recording, write)) return undefined;
  const why = `an alarm was due, and ${scene.phrase(write)} withdraws the timer's request for it`;
  return { at: write.by, why, how: "withdrawn", shown: [write] };
}

function passesWithout({ trials, failing }: Scene, { by }: Effect): boolean {
  const dropped = trials.player.driver.machine.core.translate(by.instruction, () => undefined);
  let index = 0;
  return trials.play(failing.scenario, (_, run) => (index++ === by.index ? dropped : run)()).kinds.length === 0;
}

/**
 * A one-shot alarm, or a clear, has changed a number that another channel's periodic alarm relies on. That may take a
 * coincidence of two values, which a change to either would seem to mend.
 */
export function overwrittenPeriod(scene: Scene): Charge | undefined {
  const { bus } = scene.trials.player.driver.machine;
  const isNumber = ({ address }: Effect): boolean => {
    const device = bus.deviceAt(address);
    return device?.registers?.at(address - device.base)?.fields.length === 0;
  };
  const latest = new Map<number, Effect>();
  for (const write of scene.recording.effects) {
    if (write.kind !== "write" || write.where !== "timer" || !isNumber(write)) continue;
    const before = latest.get(write.address);
    latest.set(write.address, write);
    const { activation } = write.by;
    if (before?.by.activation.name !== "setPeriodic" || before.value === write.value) continue;
    if (!changesAlarm(activation) || activation.name === "setPeriodic") continue;
    if (activation.channel === before.by.activation.channel || !passesWithout(scene, write)) continue;
    const why = `${scene.phrase(write)} undoes ${scene.phrase(before)}, which was for another channel`;
    return { at: write.by, why, how: `overwrite ${write.address}`, isHabit: true, shown: [before, write] };
  }
  return undefined;
}
