import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { promisify } from "node:util";
import WebSocket from "ws";
import { eventually, examples, startGateway } from "./gateway.js";

const gateway = await startGateway();
const token = gateway.token();
// It lies here so that it finds node_modules.
const dir = mkdtempSync(join(import.meta.dirname, "frontend-"));
after(() => rmSync(dir, { recursive: true }));
globalThis.WebSocket = WebSocket;

async function run(program, ...args) {
  const env = { ...process.env, TRAIL_URL: gateway.url, TRAIL_TOKEN: token };
  await promisify(execFile)(join(import.meta.dirname, "node_modules/.bin", program), args, { cwd: dir, env }).catch((failure) =>
    assert.fail(`${program}: ${failure.stdout}${failure.stderr}`));
}

let frontend;
before(async () => {
  mkdirSync(join(dir, "src"));
  writeFileSync(join(dir, "package.json"), "{}");
  for (const file of ["codegen.ts", "src/trail.ts"]) writeFileSync(join(dir, file), examples("api.md", `ts ${file}`)[0]);
  writeFileSync(join(dir, "src/types.ts"), `
    import type { SearchQuery } from "./gql/graphql";
    export const time = (reply: SearchQuery): string => reply.events.edges[0].node.time;
    // @ts-expect-error A name may be missing.
    export const name = (reply: SearchQuery): string => reply.events.edges[0].node.name;
    // @ts-expect-error A time is text.
    export const number = (reply: SearchQuery): number => reply.events.edges[0].node.time;`);
  await run("graphql-codegen");
  await run("tsc", "--strict", "--skipLibCheck", "--target", "es2022", "--module", "nodenext", "--outDir", "out", "src/trail.ts", "src/types.ts");
  frontend = createRequire(import.meta.url)(join(dir, "out/trail.js"));
});

test("Apollo Client pages through its cache, and keeps each event's own view of a resource", async () => {
  const names = Array.from({ length: 65 }, (_, i) => `step ${i}`);
  gateway.append(...names.map((name, i) => ({
    event_name: name, event_time: new Date(Date.now() - 60_000 * (i + 1)), resource_id: "vm-1", resource_name: `as of ${name}`, user_id: "u1", user_name: `login at ${name}`,
  })));
  await eventually(async () => (await gateway.ask(token, "{ events { totalCount } }")).data.events.totalCount === names.length);

  const client = frontend.connect(gateway.url, () => token);
  assert.deepEqual(await frontend.allNames(client, "name:step*"), names);
  assert.deepEqual(await frontend.allNames(client, 'name:"step 7"'), ["step 7"]);
  const { edges } = client.readQuery({ query: frontend.Search, variables: { query: "name:step*" } }).events;
  assert.deepEqual(edges.map(({ node }) => [node.resource.name, node.user.login]), names.map((name) => [`as of ${name}`, `login at ${name}`]));
});

test("Apollo Client subscribes", async () => {
  const arrived = [];
  const subscription = frontend.connect(gateway.url, () => token)
    .subscribe({ query: frontend.Arrivals, variables: { query: "name:fresh" } })
    .subscribe((result) => arrived.push(result.error ?? result.data.events.name));
  await gateway.subscriptions(1);
  gateway.append({ event_name: "fresh" });
  await eventually(() => arrived.length > 0);
  subscription.unsubscribe();
  assert.deepEqual(arrived, ["fresh"]);
});
