import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

const binary = process.env.TRAILKEEP_BINARY;
if (!binary) throw new Error("run these tests with go test ./test/clients");

/** Starts trail serve on a log file of its own, until the test file ends. */
export async function startGateway(config = "") {
  const dir = mkdtempSync(join(tmpdir(), "trail-clients-"));
  const log = join(dir, "audit.log");
  writeFileSync(log, "");
  writeFileSync(join(dir, "trail.yaml"), `limits: {operations_per_second: 10000}\n${config}`);
  const env = { TRAIL_DATA_DIR: join(dir, "data"), TRAIL_CONFIG: join(dir, "trail.yaml") };
  const server = spawn(binary, ["serve", "--listen", "127.0.0.1:0", "--organization", "acme", "--tail", log], { env, stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(server, "exit");
  after(async () => {
    server.kill("SIGKILL");
    await exited;
    rmSync(dir, { recursive: true });
  });
  let printed = "";
  server.stdout.on("data", (text) => (printed += text));
  const url = await eventually(() => {
    if (server.exitCode !== null) throw new Error("trail serve has ended");
    return /listening on (\S+)\s/.exec(printed)?.[1];
  });
  const token = (...flags) =>
    execFileSync(binary, ["token", "--user", "kim@example.com", "--organization", "acme", "--project", "web=reader", ...flags], { env }).toString().trim();
  const ask = async (bearer, query) => {
    const headers = { authorization: `Bearer ${bearer}`, "content-type": "application/json" };
    return (await fetch(`${url}/graphql`, { method: "POST", headers, body: JSON.stringify({ query }) })).json();
  };
  const append = (...events) =>
    appendFileSync(log, events.map((e) => `${JSON.stringify({ event_time: new Date(), project_id: "web", ...e })}\n`).join(""));
  const subscriptions = (count) => eventually(async () => (await (await fetch(`${url}/metrics`)).text()).includes(`trail_subscriptions ${count}\n`));
  return { url, token, ask, append, subscriptions };
}

export async function eventually(probe) {
  for (const deadline = Date.now() + 120_000; Date.now() < deadline; await sleep(50)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`still not so: ${probe}`);
}

/** Gives the text of a page's fenced blocks that open with this line. */
export function examples(page, opening) {
  const blocks = readFileSync(new URL(`../../docs/${page}`, import.meta.url), "utf8").split(`\`\`\`${opening}\n`).slice(1);
  return blocks.map((block) => block.slice(0, block.indexOf("```")));
}
