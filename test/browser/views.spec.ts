// Every view, in light, dark and a narrow window. With SCREENSHOTS=DIR each is also saved as a picture.
import { join } from "node:path";
import { demoOrigin } from "./support/demo.ts";
import { expect, test } from "./support/fixtures.ts";

const looks = {
  light: { colorScheme: "light" },
  dark: { colorScheme: "dark" },
  narrow: { colorScheme: "light", viewport: { width: 375, height: 720 }, hasTouch: true },
} as const;

for (const [look, options] of Object.entries(looks)) {
  test.describe(look, () => {
    test.use(options);

    test("no view has a serious axe-core finding, or is wider than the window", async ({ ui, page }) => {
      async function check(view: string) {
        await ui.settled();
        const folder = process.env.SCREENSHOTS;
        if (folder) await page.screenshot({ path: join(folder, `${look}-${view}.png`), animations: "disabled" });
        expect.soft(await ui.findings(), view).toEqual([]);
        expect.soft(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth), view).toBe(0);
      }
      async function checkPopover(view: string, button: RegExp) {
        await ui.button(button).click();
        await check(view);
        await page.keyboard.press("Escape");
      }

      await page.goto(demoOrigin());
      await expect(ui.heading("Sign in")).toBeVisible();
      await check("sign-in");
      await ui.open();
      await expect(ui.names.first()).toBeVisible();
      await check("events");
      if (look === "narrow") {
        await ui.button("Filters").click();
        await check("filters");
        await ui.button("Filters").click();
      }

      await ui.find('name:"Instance Resize" outcome:success');
      await expect(ui.names.first()).toHaveText("Instance Resize");
      await ui.settled();
      await ui.names.first().click();
      await check("details");
      await page.getByRole("tab", { name: "Resource history" }).click();
      await check("history");
      await page.getByRole("tab", { name: "Raw JSON" }).click();
      await check("json");
      await ui.button("Close the event").click();

      await ui.find("nothing-is-called-this");
      await expect(ui.heading("No events match")).toBeVisible();
      await check("empty");
      await ui.search.fill("user:");
      await expect(page.getByRole("listbox")).toBeVisible();
      await ui.search.press("ArrowDown");
      await check("suggestions");
      await ui.find("user:dba outcome:failed");
      await expect(page.getByRole("alert")).toBeVisible();
      await check("mistake");
      await checkPopover("range", /^Time range/);
      await checkPopover("export", /Export$/);
      await checkPopover("account", /^Account/);

      await page.getByRole("link", { name: "Alerts" }).click();
      const alert = page.getByRole("link", { name: "One user deleted many things" }).first();
      await expect(alert).toBeVisible();
      await check("alerts");
      await alert.click();
      await expect(ui.names.first()).toHaveText("Backup Delete");
      await check("alert");
      await ui.find("outcome:success");
      await checkPopover("rule", /^Copy as a rule/);

      await page.getByRole("link", { name: "Health" }).click();
      await check("health");
      await ui.open({ q: "name:Object*", range: "30d", live: "1" });
      await ui.viewAs("Project Reader of checkout");
      await expect(page.getByText("Following new events")).toBeVisible();
      await ui.names.first().click();
      await expect(ui.field("Source IP")).toBeVisible();
      await check("reserved");
      await ui.viewAs("No role");
      await expect(ui.heading("You have no role yet")).toBeVisible();
      await check("no-role");
      await ui.viewAs("Auditor (all of acme)");
      await page.getByRole("link", { name: "GraphiQL" }).click();
      await expect(page.getByRole("region", { name: "Query Editor" })).toContainText("RecentFailures");
      await ui.button(/^Execute query/).click();
      await expect(page.getByRole("region", { name: "Result Window" })).toContainText("totalCount");
      await check("graphiql");
    });
  });
}

test("a chosen theme wins over the system's, and is remembered", async ({ ui, page }) => {
  await ui.open();
  await expect(page.locator("body")).toHaveCSS("background-color", "rgb(255, 255, 255)");
  await ui.button(/^Account/).click();
  await ui.button("Dark").click();
  await page.reload();
  await expect(page.locator("body")).toHaveCSS("background-color", "rgb(21, 26, 29)");
});
