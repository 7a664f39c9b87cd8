/**
 * A counter that takes a new target only by a restart stands still meanwhile, and its driver keeps books to make that
 * good. No small change mends either, so a drift is followed back by its sign: ticks are lost where the counter is
 * stopped, and gained where the books are written.
 */

import { restarts } from "../play/hardware.js";
import { Miscount } from "../play/violation.js";
import type { Effect } from "./recording.js";
import type { Charge, Scene } from "./scene.js";

/** A counter that was started stands at the end, and no call has asked for that. */
export function leftStopped(scene: Scene): Charge | undefined {
  const { violation, recording, trials, failing } = scene;
  if (!(violation instanceof Miscount) || violation.ticksAhead > 0) return undefined;
  const { bus, chip } = trials.player.driver.machine;
  trials.player.play(failing.scenario);
  const [stop] = (recording.restarts ?? []).flatMap((restart) => {
    const device = bus.deviceAt(restart.address);
    const stands = device && restarts(chip, failing.scenario.timer.name, { ...restart, write: true, device });
    const last = recording.effects.findLast(({ kind, address }) => kind === "write" && address === restart.address);
    return stands && last && !["init", "start", "stop"].includes(last.by.activation.name) ? last : [];
  });
  return (
    stop && { at: stop.by, why: `${scene.phrase(stop)} leaves the counter stopped`, how: "stopped", shown: [stop] }
  );
}

export function costlyRestart(scene: Scene): Charge | undefined {
  const { violation, recording } = scene;
  const restart = recording.restarts?.at(-1);
  if (!(violation instanceof Miscount) || violation.rule !== "drift") return undefined;
  if (!restart || restart.by.activation.name === "init") return undefined;
  const { activation, index } = restart.by;
  const writes = recording.effects.filter(({ kind, by }) => kind === "write" && by.activation === activation);
  if (violation.ticksAhead < 0) {
    const stop = writes.findLast(({ address, by }) => address === restart.address && by.index < index);
    if (!stop) return undefined;
    const why = `the count falls behind: the counter stands from ${scene.phrase(stop)} to ${scene.phrase(restart)}`;
    return { at: stop.by, why, how: "restart", shown: [stop, restart] };
  }
  const lastRead = recording.effects.at(-1)?.by.activation;
  const readOf = ({ address }: Effect): Effect | undefined =>
    recording.effects.findLast(
      (each) => each.by.activation === lastRead && each.kind === "read" && each.address === address,
    );
  const entry = writes.findLast((write) => write.where === "variable" && readOf(write));
  if (!entry) return undefined;
  const why = `the count runs ahead, and ${scene.phrase(entry)} is what credits it at a restart`;
  return { at: entry.by, why, how: "credit", shown: [entry, restart] };
}
