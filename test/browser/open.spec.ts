import { existsSync, mkdirSync } from "node:fs";
import { execFileSync } from "node:child_process";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "./support/fixtures.ts";
import { start } from "./support/trail.ts";

const sample = fileURLToPath(new URL("../../../shared/real-logs/attack-simulation.jsonl.gz", import.meta.url));

const startOpen = (path: string) =>
  start(
    ["open", path, "--listen", "127.0.0.1:0", "--data-dir", test.info().outputPath("data")],
    /(http:\S+#open=\w+)\n/,
  );

const lines = (count: number, day: string) =>
  Array.from({ length: count }, (_, i) => {
    const event = { event_name: `on ${day}`, event_id: `${day}-${i}`, event_time: `${day}T10:${10 + (i % 30)}:00Z` };
    return `${JSON.stringify(event)}\n`;
  }).join("");

test.use({ timezoneId: "UTC" });

test("trail open shows a real incident with no click", async ({ ui, page, watch }) => {
  test.skip(!existsSync(sample), "the public sample is not beside the checkout");
  const server = await startOpen(sample);
  watch.allowed.add(new URL(server.address).origin);
  await page.goto(server.address);
  await expect(ui.total).toContainText("2,900");
  await expect(ui.button("Time range")).toContainText("Jul 10, 2023");
  await expect(ui.names.first()).toBeVisible();
  await server.stop();
});

test("the console of trail open can be used while the logs load", async ({ ui, page, watch }, { outputDir }) => {
  mkdirSync(outputDir, { recursive: true });
  const pipe = join(outputDir, "logs");
  execFileSync("mkfifo", [pipe]);
  const server = await startOpen(pipe);
  watch.allowed.add(new URL(server.address).origin);
  await page.goto(server.address);
  expect(page.url()).not.toContain("open=");

  const writer = await open(pipe, "w");
  await writer.write(lines(30, "2021-03-04"));
  await expect(ui.total).toContainText("30");
  await expect(ui.button("Time range")).toContainText("Mar 4, 2021, 10:10 – 10:40");
  await expect(page.getByText("Still loading: 30 events so far.")).toBeVisible();
  await ui.find("name:on*");
  expect(await ui.findings()).toEqual([]);

  await writer.write(`${lines(5, "2022-05-06")}junk\n`);
  await writer.close();
  await expect(ui.total).toContainText("35");
  await expect(ui.names.first()).toHaveText("on 2022-05-06");
  await expect(page.getByText("Still loading")).toHaveCount(0);

  await page.reload();
  await expect(ui.total).toContainText("35");
  await page.getByRole("link", { name: "Texts that are no event: 1" }).click();
  await expect(page.getByText("junk")).toBeVisible();

  await page.goto(server.address.replace(/=\w+$/, "=wrong"));
  await expect(page.getByText("Open the one that trail open printed")).toBeVisible();
  await server.stop();
});
