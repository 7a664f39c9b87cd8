// Run on two wired boards: each sends its clock once a second, and works out how fast the other's runs.
import { type Needs, type Os, Slip, type Task } from "tickwork";

export const needs: Needs = { modules: ["slipdev", "ztimer_usec"] };

const [FRAME_CAME, SECONDS] = [1, 10];

export default function* main(os: Os): Task {
  const clock = os.ztimerUsec;
  const link = new Slip(os, { uart: os.board.console === "USART2" ? "USART1" : "UART0" });
  const pairs: { ours: number; theirs: number }[] = [];
  let cameAt = 0;
  clock.acquire();
  const stack = os.createThread(
    "stack",
    function* () {
      for (;;) {
        yield* os.flags.waitAny(FRAME_CAME);
        link.isr();
      }
    },
    1,
  );
  link.onEvent = (event) => {
    if (event === "isr") {
      cameAt = clock.now();
      os.flags.set(stack, FRAME_CAME);
    }
    const frame = event === "rxComplete" && link.receive();
    if (frame) pairs.push({ ours: cameAt, theirs: Number(String.fromCharCode(...frame)) });
  };
  link.init();

  const last = { time: clock.now() };
  for (let second = 0; second <= SECONDS; second++) {
    yield* clock.periodicWakeup(last, 1_000_000);
    // Digits of one length take the same time on the wire every time.
    link.send(new TextEncoder().encode(`${clock.now()}`.padStart(10, "0")));
  }
  yield* clock.sleep(100_000);
  const [first, final] = [pairs[0], pairs[pairs.length - 1]];
  const ppm = ((final.theirs - first.theirs) / (final.ours - first.ours) - 1) * 1e6;
  os.print(`the other clock runs ${Math.abs(ppm).toFixed(0)} ppm ${ppm < 0 ? "slow" : "fast"}`);
}
