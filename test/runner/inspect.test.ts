import { Session } from "node:inspector";
import { afterEach, expect, it, vi } from "vitest";
import { askForLastWords } from "../../src/runner/user-code/inspect.js";

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

it("lets a worker go at once when its answers come before their questions have returned", async () => {
  vi.useFakeTimers();
  const asked = [];
  for (const name of ["connect", "connectToMainThread", "disconnect"])
    vi.spyOn(Session.prototype, name).mockReturnValue();
  vi.spyOn(Session.prototype, "post").mockImplementation(function (method, { message }) {
    if (method === "NodeWorker.enable")
      return this.emit("NodeWorker.attachedToWorker", {
        params: { sessionId: "1", workerInfo: { title: "[worker 7]" } },
      });
    const { id, method: question } = JSON.parse(message);
    asked.push(question);
    this.emit("NodeWorker.receivedMessageFromWorker", { params: { message: JSON.stringify({ id }) } });
  });
  const release = await askForLastWords(7, { status: "failed", reason: "it is stuck" });
  const released = vi.fn();
  void release().then(released);
  await vi.advanceTimersByTimeAsync(0);
  expect([asked.at(-1), released.mock.calls.length]).toEqual(["Debugger.disable", 1]);
});
