// The body of every thread in the pool: import a task's module, run it, and post the result.
import { parentPort } from "node:worker_threads";
import { EarmarkError, errorMessage, explainFullDisk } from "../core/errors.js";
import type { TaskReply, TaskRequest } from "./pool.js";

type TaskModule = Record<string, (input: unknown) => unknown>;

const modules = new Map<string, TaskModule>();

async function answer({ module, name, input, kernel }: TaskRequest): Promise<TaskReply> {
  try {
    process.env.EARMARK_KERNEL = kernel;
    const tasks = modules.get(module) ?? ((await import(module)) as TaskModule);
    modules.set(module, tasks);
    return { result: await tasks[name](input) };
  } catch (thrown) {
    const error = explainFullDisk(thrown);
    // Cloning would strip an error of its code, and of its class, which decides the exit code.
    return error instanceof EarmarkError
      ? { explained: error.name, message: errorMessage(error) }
      : { error };
  }
}

parentPort?.on("message", (request: TaskRequest) => {
  void answer(request).then((reply) => parentPort?.postMessage(reply));
});
