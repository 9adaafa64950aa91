import { hour } from "./support/demo.ts";
import { expect, test } from "./support/fixtures.ts";

test("an event's panel tells who, what and where, what changed, and the resource's story", async ({
  ui,
  page,
  batch,
}) => {
  const bucket = {
    resource_type: "Bucket",
    resource_name: "receipts",
    resource_id: batch.id,
    user_name: "ops@example.com",
  };
  await batch.plant(
    { ...bucket, event_name: "Bucket Create", age: 3 * hour, public: false, quota: 2n ** 63n - 1n },
    {
      ...bucket,
      event_name: "Bucket Update",
      age: 2 * hour,
      public: true,
      quota: 2n ** 63n,
      source_ip_address: "192.0.2.7",
      region: "north-1",
    },
    { ...bucket, event_name: "Object Get", age: hour },
  );
  await ui.open({ q: batch.query });
  await ui.names.getByText("Bucket Update").click();
  const fields = {
    User: "ops@example.com",
    "Source IP": "192.0.2.7",
    Resource: "receipts",
    "Project ID": "checkout",
    Region: "north-1",
    quota: "9223372036854775808",
  };
  for (const [label, value] of Object.entries(fields)) await expect(ui.field(label)).toHaveText(value);
  await expect(page.getByRole("region", { name: "What changed" }).getByRole("listitem")).toHaveText([
    "public false became true",
    "quota 9223372036854775807 became 9223372036854775808",
  ]);

  await page.getByRole("tab", { name: "Raw JSON" }).click();
  await expect(ui.panel).toContainText('"quota": 9223372036854775808');
  await page.keyboard.press("ArrowLeft");
  await expect(ui.panel.getByRole("link")).toHaveText(["Object Get", "Bucket Update", "Bucket Create"]);
  await expect(ui.panel.locator("[aria-current]")).toContainText("Bucket Update");
  await ui.panel.getByRole("link", { name: "Bucket Create" }).click();
  await expect(ui.field("public")).toHaveText("false");
});

test("a very large event opens, with its many new attributes behind a click", async ({ ui, page, batch }) => {
  const resource = { resource_type: "Disk", resource_id: batch.id };
  const many = Object.fromEntries(Array.from({ length: 1500 }, (_, n) => [`key${n}`, n]));
  await batch.plant({ ...resource, age: hour, size: 1 }, { ...resource, size: 2, blob: "x".repeat(500_000), ...many });
  await ui.open({ q: batch.query });
  await ui.names.first().click();
  await expect(page.getByRole("region", { name: "What changed" }).getByRole("listitem")).toHaveText([
    "size 1 became 2",
    "Show 1,501 new attributes",
  ]);
  await expect(ui.field("blob")).toHaveText(/^x{300}…Show all$/);
  await ui.panel.getByText("Show all 1,503").click();
  await expect(ui.panel.locator("dt").getByText("key1499")).toBeAttached();
});

test("each attribute is a filter, whatever its key and value", async ({ ui, batch }) => {
  const attributes = {
    size: [2n ** 63n, 2n ** 63n + 1n],
    ip: ["not an address", "other"],
    "cost centre": ['say "hi" \\ (now)', "say"],
    pattern: ["a*", "ab"],
    word: ["OR", "AND"],
    ports: [[80, 443], [80]],
    note: ["", "x"],
    long: ["é".repeat(20_000), "é"],
    nothing: [null, undefined],
  };
  const side = (index: number) =>
    Object.fromEntries(Object.entries(attributes).map(([key, values]) => [key, values[index]]));
  await batch.plant({ event_name: "Wanted", ...side(0) }, { event_name: "Other", age: hour, ...side(1) });
  await ui.open({ q: batch.query });
  await ui.names.getByText("Wanted").click();
  for (const key of Object.keys(attributes)) {
    await test.step(key, async () => {
      await expect(ui.names).toHaveText(["Wanted", "Other"]);
      await ui.field(key).getByRole("button").first().click();
      await expect(ui.names).toHaveText(["Wanted"]);
      await ui.page.goBack();
    });
  }
  await ui.button("Leave out events with this ports").click();
  await expect(ui.names).toHaveText(["Other"]);
});

test("the keyboard walks the list, opens an event and comes back", async ({ ui, page, batch }) => {
  await batch.plant(...["One", "Two", "Three"].map((event_name, n) => ({ event_name, age: n * hour })));
  await ui.open({ q: batch.query });
  await expect(ui.names).toHaveCount(3);
  for (const key of ["j", "ArrowDown", "Enter"]) await page.keyboard.press(key);
  await expect(ui.panel.getByRole("heading", { level: 2 })).toHaveText("Two");
  await page.keyboard.press("j");
  await expect(ui.panel.getByRole("heading", { level: 2 })).toHaveText("Three");
  await page.keyboard.press("Escape");
  await expect(ui.panel).toBeHidden();
  await expect(ui.grid).toBeFocused();
});

test("markup in an event shows as text", async ({ ui, page, batch }) => {
  const markup = "<img src=x onerror=alert(1)>";
  const keys = [
    "event_name",
    "event_source",
    "user_name",
    "resource_name",
    "resource_type",
    "project_name",
    "region",
    "user_agent",
    markup,
  ];
  await batch.plant({ ...Object.fromEntries(keys.map((key) => [key, markup])), file: "photo\u202egnp.exe" });
  await ui.open({ q: batch.query });
  await expect(ui.names).toHaveText([markup]);
  await expect(ui.facet("Event name")).toContainText(markup);
  await ui.histogram.press("End");
  await ui.search.fill(`${batch.query} name:`);
  await expect(page.getByRole("listbox")).toContainText(markup);
  await ui.search.press("Escape");
  await ui.names.click();
  await expect(ui.field(markup)).toHaveText(markup);
  await expect(ui.field("file")).toHaveText("photo\\u202egnp.exe");
  for (const name of ["Details", "Resource history", "Raw JSON"]) {
    await page.getByRole("tab", { name }).click();
    await expect(page.getByRole("tabpanel", { name })).toContainText(markup);
    await expect(page.locator("main img")).toHaveCount(0);
  }
});
