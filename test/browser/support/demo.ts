// The running demo, as tests reach it apart from the browser.
import { randomUUID } from "node:crypto";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "@playwright/test";

export const minute = 60_000;
export const hour = 60 * minute;

const link = () => new URL(process.env.DEMO_LINK!);

export const demoOrigin = () => link().origin;

/** The printed link, leading to a view. */
export const demoLink = (view: Record<string, string> = {}, path = "/") =>
  `${demoOrigin()}${path}?${new URLSearchParams(view)}${link().hash}`;

export async function personas(): Promise<{ label: string; token: string }[]> {
  const secret = link().hash.replace("#demo=", "");
  return (await fetch(`${demoOrigin()}/demo/personas`, { headers: { Authorization: `Bearer ${secret}` } })).json();
}

async function count(query: string): Promise<number> {
  const response = await fetch(`${demoOrigin()}/graphql`, {
    method: "POST",
    headers: { Authorization: `Bearer ${(await personas())[0].token}`, "Content-Type": "application/json" },
    body: JSON.stringify({
      query: "query($query: String) { events(filter: {query: $query}) { totalCount } }",
      variables: { query },
    }),
  });
  return (await response.json()).data.events.totalCount;
}

/** Waits for the last alert of the demo's story. The rules go through the history after the link is printed. */
export const awaitStory = () =>
  expect.poll(() => count("alert.rule:mass-deletion"), { timeout: 60_000, intervals: [250] }).toBeGreaterThan(0);

/** A native event. Its age is in milliseconds. */
export type Planted = { age?: number } & Record<string, unknown>;

/** One test's own events, which reach the store through a log file and the demo's agent. */
export class Batch {
  readonly id = randomUUID().slice(0, 8);
  readonly query = `batch:${this.id}`;
  #planted = 0;

  /** Waits until the events are searchable. A BigInt is written with all its digits. */
  async plant(...events: Planted[]) {
    const now = Date.now();
    const lines = events.map(({ age = 0, ...fields }) => {
      const event = {
        event_id: randomUUID(),
        event_time: new Date(now - age),
        event_source: "Testing",
        project_id: "checkout",
        batch: this.id,
        ...fields,
      };
      return JSON.stringify(event, (_, value) => (typeof value === "bigint" ? `<<${value}>>` : value)).replaceAll(
        /"<<(\d+)>>"/g,
        "$1",
      );
    });
    appendFileSync(join(process.env.DEMO_DIR!, "demo-logs", "acme", "browser.log"), lines.join("\n") + "\n");
    this.#planted += events.length;
    await expect.poll(() => count(this.query), { intervals: [100, 250] }).toBe(this.#planted);
  }
}
