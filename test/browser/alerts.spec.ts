import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "@playwright/test";
import { expect, test } from "./support/fixtures.ts";
import { start, trail } from "./support/trail.ts";

const alerts = (page: Page) => page.getByRole("list", { name: "Alerts" }).getByRole("listitem");
const banner = (page: Page) => page.getByRole("region", { name: "Alert", exact: true });

test("the demo's story is found by severity and rule, and leads to its events", async ({ ui, page }) => {
  await ui.open();
  await page.getByRole("link", { name: "Alerts" }).click();
  const story = alerts(page).filter({ hasText: "intern@acme.example" });
  await expect(story.filter({ hasText: "Many failed sign-ins" }).first()).toContainText("Rule by Trailkeep");
  for (const title of ["role or a policy", "lasting credential", "new region", "logging was turned off"]) {
    await expect(story.filter({ hasText: title }).first()).toBeVisible();
  }

  await ui.facet("Severity").getByRole("button", { name: /^High/ }).click();
  await expect(alerts(page).filter({ hasText: "Medium" })).toHaveCount(0);
  await ui
    .facet("Rule")
    .getByRole("button", { name: /^Audit logging/ })
    .click();
  await expect(alerts(page)).toHaveCount(1);
  await expect(ui.heading("1 alert")).toBeVisible();
  await page.reload();
  await alerts(page).getByRole("link").click();
  await expect(banner(page)).toContainText("Audit logging was turned off");
  await expect(ui.names).toHaveText(["StopLogging"]);

  // A message's link has only the ID.
  const alert = ui.parameter("alert")!;
  await ui.open({ alert });
  await expect(ui.names).toHaveText(["StopLogging"]);
  await banner(page).getByRole("link", { name: "Show all events of this time" }).click();
  await expect(ui.names.nth(1)).toBeVisible();
  await page.goBack();

  await ui.viewAs("Auditor of northwind");
  await expect(banner(page)).toContainText("outside your roles");
  await expect(ui.names).toHaveCount(0);
});

test("alerts are not counted among the events", async ({ ui, page }) => {
  await ui.open({ page: "alerts" });
  await expect(alerts(page).filter({ hasText: "Audit logging" })).toHaveCount(1);
  for (const reads of ["", "1"]) {
    await ui.open({ q: "name:*logging*", reads });
    await expect(ui.total).toHaveText("1 event");
  }
  await ui.viewAs("Project Admin of checkout");
  await ui.find("name:*logging* ");
  await expect(ui.names).toHaveText(["StopLogging"]);
});

test("any search can be copied as a rule that trail check accepts", async ({ ui, page }, { outputDir }) => {
  for (const [q, is, query] of [
    ["", "", "*"],
    ["since:24h", "change", "is:change"],
    ['name:"a: #b" -since:1h OR user:CORP\\kim NOT until:2h', "read", '(name:"a: #b" * OR user:CORP\\kim *) is:read'],
    ["결제 time:(>1h OR 2026-01) 'x\u0085y\u2028z", "", "결제 'x\u0085y\u2028z"],
  ]) {
    await ui.open({ q, is });
    await ui.button(/^Copy as a rule/).click();
    const text = (await page.getByRole("dialog", { name: "Copy as a rule" }).locator("pre").textContent())!;
    expect(JSON.parse(/query: (.*)/.exec(text)![1])).toBe(query);
    mkdirSync(outputDir, { recursive: true });
    writeFileSync(join(outputDir, "rule.yaml"), text);
    expect(trail("check", join(outputDir, "rule.yaml"))).toContain("1 rule is valid");
  }
});

test("trail open shows what rules find in old logs, as text", async ({ ui, page, watch }, { outputDir }) => {
  const user_name = "<img src=x onerror=alert(1)>";
  const line = (second: number) =>
    JSON.stringify({ event_name: "Login", outcome: "failure", user_name, event_time: `2019-05-01T10:00:${second}Z` });
  mkdirSync(outputDir, { recursive: true });
  const log = join(outputDir, "old.log");
  writeFileSync(log, Array.from({ length: 12 }, (_, n) => line(10 + n)).join("\n"));
  const { address, stop } = await start(
    ["open", "--listen", "127.0.0.1:0", "--rules", "builtin", log],
    /Alerts: 1\. See (\S+)\s/,
  );
  try {
    watch.allowed.add(new URL(address).origin);
    await page.goto(address);
    await expect(alerts(page)).toContainText([user_name]);
    await expect(alerts(page)).toContainText(["12 events"]);
    await alerts(page).getByRole("link").click();
    await expect(ui.total).toHaveText("12 events");
  } finally {
    await stop();
  }
});
