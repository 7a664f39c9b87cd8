import type { Task } from "../kernel.js";
import type { Os } from "../os.js";
import { type DeviceDriver, Status } from "./driver.js";
import type { SaulDevice } from "./saul.js";

export interface DhtParams {
  readonly pin: string;
  readonly type: "dht22" | "dht11";
}

/** In tenths of a degree Celsius, and tenths of a percent. */
export interface DhtValues {
  readonly temperature: number;
  readonly humidity: number;
}

export interface DhtDevice {
  readonly os: Os;
  readonly params: DhtParams;
  /** The latest measurement, and its time on the microsecond clock. */
  latest: { readonly values: DhtValues; readonly time: number } | undefined;
}

// Microseconds.
const START_PULSE = { dht22: 1100, dht11: 20_000 };
/** The sensor may take 200 to answer, and no later level lasts as long. */
const LONGEST_LEVEL = 250;
/** Between the 26 of a zero and the 70 of a one. */
const ONE_FROM = 48;
/** The data sheet allows one measurement in this time. */
const PERIOD = 2_000_000;

/** How long the line stays at `level`; undefined if it is stuck there. */
function lengthOf({ os, params }: DhtDevice, level: boolean): number | undefined {
  const start = os.ztimerUsec.now();
  for (let length = 0; length <= LONGEST_LEVEL; length = (os.ztimerUsec.now() - start) >>> 0)
    if (os.gpio.read(params.pin) !== level) return length;
  return undefined;
}

function receive(device: DhtDevice): number[] | Status {
  device.os.gpio.init(device.params.pin, "pull-up");
  if ([false, true, false, true].some((level) => lengthOf(device, level) === undefined)) return Status.ENODEV;
  const bytes = [0, 0, 0, 0, 0];
  for (let bit = 0; bit < 40; bit++) {
    const high = lengthOf(device, false) === undefined ? undefined : lengthOf(device, true);
    if (high === undefined) return Status.EIO;
    bytes[bit >> 3] = (bytes[bit >> 3] << 1) | Number(high >= ONE_FROM);
  }
  return ((bytes[0] + bytes[1] + bytes[2] + bytes[3]) & 0xff) === bytes[4] ? bytes : Status.EIO;
}

function tenths(type: DhtParams["type"], first: number, second: number): number {
  const [magnitude, sign] =
    type === "dht22" ? [((first & 0x7f) << 8) | second, first] : [first * 10 + (second & 0x7f), second];
  return sign & 0x80 ? -magnitude : magnitude;
}

/** Within two seconds of a measurement, it gives that one again. */
function* read(device: DhtDevice): Task<DhtValues | Status> {
  const { os, params, latest } = device;
  if (latest && (os.ztimerUsec.now() - latest.time) >>> 0 < PERIOD) return latest.values;
  os.gpio.init(params.pin, "output");
  os.gpio.write(params.pin, false);
  yield* os.ztimerUsec.sleep(START_PULSE[params.type]);
  // A handler of more than 20 us would turn a zero into a one. This masks interrupts for up to 5 ms.
  const state = os.cpu.disableInterrupts();
  const bytes = receive(device);
  os.cpu.restoreInterrupts(state);
  if (typeof bytes === "number") return bytes;
  const values = {
    humidity: tenths(params.type, bytes[0], bytes[1]),
    temperature: tenths(params.type, bytes[2], bytes[3]),
  };
  device.latest = { values, time: os.ztimerUsec.now() };
  return values;
}

function sensor(device: DhtDevice, type: keyof DhtValues, unit: string): SaulDevice {
  return {
    name: `${device.params.type} on ${device.params.pin}`,
    type,
    *read() {
      const values = yield* read(device);
      return typeof values === "number" ? values : { value: values[type], scale: -1, unit };
    },
  };
}

/** The DHT22 and DHT11 temperature and humidity sensors. */
export const dht: DeviceDriver<DhtParams, DhtDevice> & { readonly read: typeof read } = {
  name: "dht",
  defaults: { pin: "", type: "dht22" },
  describe: (os, params) => ({ os, params, latest: undefined }),
  *init(device) {
    if (device.params.pin === "" || !Object.hasOwn(START_PULSE, device.params.type)) return Status.EINVAL;
    device.os.ztimerUsec.acquire();
    const values = yield* read(device);
    if (typeof values !== "number") return Status.OK;
    device.os.ztimerUsec.release();
    return values;
  },
  read,
  saul: (device) => [sensor(device, "temperature", "°C"), sensor(device, "humidity", "%")],
};
