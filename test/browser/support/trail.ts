// Runs the built trail program.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";

const binary = process.env.TRAILKEEP_BINARY ?? fileURLToPath(new URL("../../../bin/trail", import.meta.url));
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("TRAIL_")));

export const trail = (...args: string[]) => execFileSync(binary, args, { env, encoding: "utf8" }).trim();

/** Starts a server, and gives the first group of the pattern once it has printed that. */
export async function start(args: string[], ready: RegExp) {
  const child = spawn(binary, args, { env, stdio: ["ignore", "pipe", "pipe"] });
  const exited = once(child, "exit");
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);
  let output = "";
  const address = await new Promise<string>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text) => {
        const match = ready.exec((output += text));
        if (match) resolve(match[1]);
      });
    }
    exited.then(() => reject(new Error(`trail ${args[0]} ended:\n${output}`)), reject);
  });
  async function stop() {
    process.off("exit", kill);
    kill();
    await exited;
  }
  return { address, stop, output: () => output };
}
