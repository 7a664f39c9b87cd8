import { Machine } from "../../../src/boards/machine.js";
import { PRIMASK } from "../../../src/cpu/state.js";

const [WFI, BRANCH_BACK] = [0xbf30, 0xe7fd];
export const SLEEP_DEEP = 4;
export const PWREN = 1 << 28;

/** A board whose core does nothing but sleep, with its registers reached by name. */
export function board(name = "nucleo-f401re") {
  const machine = new Machine(name, { engine: "step" });
  const { bus, timeline, core, simulation } = machine;
  bus.memory.bytes.set(new Uint8Array(Uint16Array.of(0x1000, 0x2000, 9, 0, WFI, BRANCH_BACK).buffer));
  core.boot();
  core.slots[PRIMASK] = 1;
  const addressOf = (path) => {
    const [block, register] = path.split(".");
    return bus.devices.find((device) => device.name === block).registers.named(register).address;
  };
  const resets = [];
  machine.onReset((cause) => resets.push([cause, timeline.seconds().toNumber()]));
  return {
    machine,
    bus,
    timeline,
    resets,
    read: (path) => bus.read(addressOf(path)),
    write: (...batches) => {
      for (const [path, value] of batches.flatMap(Object.entries)) bus.write(addressOf(path), value);
    },
    run: (seconds) => core.run(timeline.now + Math.round(seconds * timeline.cyclesPerSecond.toNumber())),
    hertz: (...names) => names.map((clock) => timeline.clocks.find((each) => each.name === clock).hertz.toNumber()),
    notices: () => simulation.notices.all.map(({ kind, subject }) => `${kind} ${subject}`),
  };
}
