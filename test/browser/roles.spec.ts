import { personas } from "./support/demo.ts";
import { expect, test } from "./support/fixtures.ts";

const auditor = "Auditor (all of acme)";
const reader = "Project Reader of checkout";

const views: Record<string, { sees: string[] | string; health: boolean }> = {
  [auditor]: { sees: ["Project Create", "In checkout", "In mobile", "In analytics"], health: true },
  "Organization Admin": { sees: ["Project Create"], health: true },
  "Trail Viewer, Reader of analytics": { sees: ["Project Create", "In analytics"], health: false },
  "Project Admin of checkout": { sees: ["In checkout"], health: false },
  "Project Member of checkout and mobile": { sees: ["In checkout", "In mobile"], health: false },
  [reader]: { sees: ["In checkout"], health: false },
  "No role": { sees: "You have no role yet", health: false },
  "Auditor of northwind": { sees: "No events match", health: true },
};

test("each role sees its own events and pages", async ({ ui, page, batch }) => {
  expect((await personas()).map(({ label }) => label)).toEqual(Object.keys(views));
  const inProjects = ["checkout", "mobile", "analytics"].map((id, n) => ({
    event_name: `In ${id}`,
    project_id: id,
    age: 1000 * (n + 1),
  }));
  await batch.plant({ event_name: "Project Create" }, ...inProjects);
  await ui.open({ q: batch.query });
  for (const [label, { sees, health }] of Object.entries(views)) {
    await test.step(label, async () => {
      await ui.viewAs(label);
      if (typeof sees === "string") {
        await expect(ui.heading(sees)).toBeVisible();
        await expect(ui.names).toHaveCount(0);
      } else {
        await expect(ui.names).toHaveText(sees);
        await expect(ui.total).toHaveText(new RegExp(`^${sees.length} event`));
        await expect(ui.facet("Event name").getByRole("listitem")).toHaveText(
          sees.toSorted().map((name) => `${name} 1`),
        );
      }
      await expect(page.getByRole("link", { name: "Health" })).toHaveCount(health ? 1 : 0);
    });
  }
});

test("a reserved field says so, and an event out of scope is not shown", async ({ ui, page, batch }) => {
  await batch.plant({
    event_name: "Charge",
    source_ip_address: "192.0.2.99",
    tags: { cost_center: "cc-private", team: "core" },
  });
  await ui.open({ q: batch.query });
  await ui.names.click();
  await expect(ui.field("Source IP")).toHaveText("192.0.2.99");
  await expect(ui.field("tags.cost_center")).toHaveText("cc-private");

  await ui.viewAs(reader);
  await expect(ui.field("Source IP")).toHaveText("Hidden from your role");
  await expect(ui.field("tags.cost_center")).toHaveText("Hidden from your role");
  await expect(ui.field("tags.team")).toHaveText("core");
  await ui.settled();
  expect(await page.content()).not.toMatch(/192\.0\.2\.99|cc-private/);
  await page.getByRole("tab", { name: "Raw JSON" }).click();
  await expect(ui.heading("Hidden from your role")).toBeVisible();
  await ui.find("ip:192.0.2.99");
  await expect(ui.heading("Your role does not allow this")).toBeVisible();

  await ui.viewAs("Auditor of northwind");
  await expect(ui.heading("This event is not available")).toBeVisible();
});

test("the health page shows admins the sources, the rejected records and the archive", async ({ ui, page }) => {
  await ui.open();
  await page.getByRole("link", { name: "Health" }).click();
  await expect(ui.heading("Health of acme")).toBeVisible();
  await expect(page.getByRole("region", { name: "Rejected records" })).toContainText('"audit logger started"');
  await expect(page.getByRole("term").filter({ hasText: "Archive" })).toBeVisible();
  await expect(page.getByText("90 days", { exact: true })).toBeVisible();
  await page.getByRole("region", { name: "Sources" }).getByRole("link").first().click();
  await expect(ui.search).toHaveValue(/^source:/);
  await expect(ui.names.first()).toBeVisible();
  await page.goBack();
  await ui.viewAs(reader);
  await expect(ui.heading("This page is for organization admins")).toBeVisible();
  await expect(page.getByText("audit logger started")).toHaveCount(0);
});
