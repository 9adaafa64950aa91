import type { Page } from "@playwright/test";
import { expect, test } from "./support/fixtures.ts";

async function run(page: Page, operation: string) {
  await page.getByRole("region", { name: "Query Editor" }).locator(".CodeMirror").click();
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.insertText(operation);
  await page.getByRole("button", { name: /^Execute query/ }).click();
}

test("GraphiQL works offline, with the console's session", async ({ ui, page, batch }) => {
  await batch.plant({ event_name: "Quota Set", quota: 2n ** 63n });
  await ui.open();
  await page.getByRole("link", { name: "GraphiQL" }).click();
  const result = page.getByRole("region", { name: "Result Window" });
  await expect(page.getByRole("region", { name: "Query Editor" })).toContainText("RecentFailures");
  await ui.button(/^Execute query/).click();
  await expect(result).toContainText(/"totalCount": [1-9]/);

  await run(page, `{ events(filter: {query: "${batch.query}"}) { nodes { resource { attribute(key: "quota") } } } }`);
  await expect(result).toContainText('"attribute": 9223372036854775808');
  await run(page, "{ nonsense }");
  await expect(result).toContainText('"code": "BAD_USER_INPUT"');
  await expect(result).not.toContainText('"stack"');
  await run(page, "subscription { events { receivedAt } }");
  await expect(result).toContainText('"receivedAt"');

  await ui.button("Show Documentation Explorer").click();
  await page.getByRole("link", { name: "Query", exact: true }).first().click();
  await expect(page.getByText("Searches the events that the caller may see.")).toBeVisible();
  await ui.button("Open settings dialog").click();
  await expect(page.getByRole("dialog")).toContainText("Clear storage");
});
