import type { DriverParameters } from "../boards/board.js";
import type { Requirements } from "../boards/modules.js";
import { dht } from "./devices/dht.js";
import { type DeviceDriver, Status, statusName } from "./devices/driver.js";
import { pinDevice } from "./devices/saul.js";
import type { Task } from "./kernel.js";
import type { Os } from "./os.js";

/** What a program exports as `needs`. */
export interface Needs extends Requirements {
  /** These take the place of the board's. */
  readonly parameters?: DriverParameters;
  /** Drivers of the program's own, for auto-init to start. */
  readonly drivers?: readonly DeviceDriver<object, unknown>[];
}

/** Fills the SAUL registry, if the program has that module. It runs in the main thread, before the program. */
export function* autoInit(os: Os, { drivers = [] }: Needs): Task {
  const { board, modules, saul, gpio } = os;
  if (modules.has("saul_gpio")) {
    saul.add(...(board.leds ?? []).map((led, index) => pinDevice(gpio, "switch", led, index)));
    saul.add(...(board.buttons ?? []).map((button, index) => pinDevice(gpio, "button", button, index)));
  }
  if (!modules.has("saul")) return;
  for (const driver of [...(modules.has("dht") ? [dht as DeviceDriver<object, unknown>] : []), ...drivers]) {
    for (const [index, params] of os.parameters(driver).entries()) {
      const device = driver.describe(os, params);
      const status = yield* driver.init(device);
      if (status === Status.OK) saul.add(...(driver.saul?.(device) ?? []));
      else os.print(`auto_init: ${driver.name} ${index} failed with ${statusName(status)}`);
    }
  }
}
