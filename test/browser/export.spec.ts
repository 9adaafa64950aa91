import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request as forward } from "node:http";
import type { AddressInfo } from "node:net";
import { demoLink, demoOrigin, hour } from "./support/demo.ts";
import { expect, test } from "./support/fixtures.ts";

test("an export holds the search's events, in either format", async ({ ui, page, batch }) => {
  await batch.plant(
    { event_name: "Key Create" },
    { event_name: "Key Spin", age: hour, bytes: 2n ** 63n, user_name: "=1+1" },
    { event_name: "Key Delete", age: 2 * hour },
    { event_name: "Disk Attach" },
    { event_name: "Key Out Of Range", age: 8 * 24 * hour },
  );
  await ui.open({ q: `${batch.query} name:Key*` });
  await expect(ui.total).toHaveText("3 events");
  await ui.button(/Export$/).click();
  async function save(format: RegExp) {
    const [download] = await Promise.all([page.waitForEvent("download"), ui.button(format).click()]);
    await expect(page.getByText(`Saved as ${download.suggestedFilename()}`)).toBeVisible();
    return readFileSync(await download.path(), "utf8")
      .trim()
      .split(/\r?\n/);
  }
  const lines = await save(/^JSON lines/);
  expect(lines.map((line) => JSON.parse(line).name)).toEqual(["Key Create", "Key Spin", "Key Delete"]);
  expect(lines[1]).toContain("9223372036854775808");
  const rows = await save(/^CSV/);
  expect(rows.slice(1).map((row) => /Key (Create|Spin|Delete)/.exec(row)?.[1])).toEqual(["Create", "Spin", "Delete"]);
  expect(rows[2]).toContain("'=1+1");
});

test("an export that breaks off saves nothing", async ({ ui, page, watch }) => {
  // Passes all on to the demo, but of an export only the first piece.
  const proxy = createServer((request, response) => {
    const { url, method, headers } = request;
    const onward = forward(demoOrigin() + url, { method, headers }, (reply) => {
      response.writeHead(reply.statusCode!, reply.headers);
      if (url!.startsWith("/export")) reply.once("data", (piece) => response.write(piece));
      else reply.pipe(response);
    });
    request.pipe(onward);
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  const origin = `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
  watch.allowed.add(origin);
  let downloads = 0;
  page.on("download", () => downloads++);
  try {
    await page.goto(demoLink().replace(demoOrigin(), origin));
    await ui.button(/Export$/).click();
    await ui.button(/^CSV/).click();
    await expect(page.getByText(/^[1-9].* so far/)).toBeVisible();
  } finally {
    proxy.close().closeAllConnections();
  }
  await expect(page.getByText("Nothing was saved. The download broke off.")).toBeVisible();
  expect(downloads).toBe(0);
});
