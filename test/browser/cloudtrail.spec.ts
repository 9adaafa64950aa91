import { appendFileSync } from "node:fs";
import type { Request } from "@playwright/test";
import { hour, minute } from "./support/demo.ts";
import { expect, test } from "./support/fixtures.ts";

const account = "111122223333";
const role = `arn:aws:sts::${account}:assumed-role/platform-storage-administrators/deploy`;
const person = { type: "IAMUser", principalId: "AIDAANN", userName: "ann", arn: `arn:aws:iam::${account}:user/ann` };
const session = { type: "AssumedRole", principalId: "AROAOPS:deploy", arn: role, accessKeyId: "ASIAEXAMPLE1" };

function call(eventName: string, age: number, more: object) {
  return {
    eventVersion: "1.08",
    eventID: `${eventName}-${age}`,
    requestID: `request-${age}`,
    eventTime: new Date(Date.now() - age),
    eventName,
    eventSource: "s3.amazonaws.com",
    awsRegion: "eu-west-1",
    recipientAccountId: account,
    userIdentity: session,
    readOnly: !eventName.startsWith("Put"),
    ...more,
  };
}

const policy = (Principal: string) => ({
  requestParameters: {
    bucketName: "ledger",
    bucketPolicy: { Version: "2012-10-17", Statement: [{ Effect: "Allow", Principal }] },
  },
});

test("from the changes of a trail to a policy, and from the role to its person", async ({ ui, page, server }) => {
  const events = [
    call("PutBucketPolicy", 3 * hour, { ...policy("auditors"), userIdentity: person }),
    call("AssumeRole", hour, {
      eventSource: "sts.amazonaws.com",
      userIdentity: person,
      responseElements: { credentials: { accessKeyId: session.accessKeyId } },
    }),
    call("GetBucketPolicy", 50 * minute, { requestParameters: { bucketName: "ledger" } }),
    call("PutBucketPolicy", 40 * minute, { ...policy("nobody"), errorCode: "MalformedPolicy" }),
    call("PutBucketPolicy", 30 * minute, policy("*")),
  ];
  appendFileSync(server.log, events.map((event) => `${JSON.stringify(event)}\n`).join(""));
  await server.start();
  await page.goto(server.origin);
  await ui.signIn(server.token("--project", "*=reader"));
  await expect(async () => {
    await page.reload();
    await expect(ui.names).toHaveCount(5, { timeout: 3000 });
  }).toPass();
  await expect(ui.facet("Effect").getByRole("listitem")).toHaveText(["Change 3", "Read 2"]);

  await page.getByRole("button", { name: "Changes", exact: true }).click();
  await expect(ui.names).toHaveText(Array(3).fill("PutBucketPolicy"));
  expect(ui.parameter("is")).toBe("change");
  await page.reload();
  await expect(ui.total).toHaveText("3 events");

  await test.step("a long ARN keeps the end of its role and its session in sight", async () => {
    const cell = ui.grid.locator(".cell-user[role=gridcell]").first();
    await expect(cell).toHaveText(role);
    const isCut = (part: string) => cell.locator(part).evaluate((span) => span.scrollWidth > span.clientWidth);
    expect([await isCut(".arn-start"), await isCut(".arn-last")]).toEqual([true, false]);
  });

  await ui.names.first().click();
  await expect(ui.panel.getByRole("region", { name: "What", exact: true })).toContainText("ledger");
  await expect(page.getByRole("region", { name: "What changed" }).getByRole("listitem")).toHaveText([
    /bucketPolicy\.Statement .*"auditors".* became .*"\*"/,
  ]);
  await expect(ui.field("Alias")).toHaveText("deploy");
  await expect(ui.field("Credentials issued to")).toContainText("ann in AssumeRole");
  expect(await ui.findings()).toEqual([]);
  await ui.panel.getByRole("link", { name: "AssumeRole" }).click();
  await expect(ui.panel.getByRole("heading", { level: 2 })).toHaveText("AssumeRole");
  await expect(ui.field("User")).toHaveText("ann");
});

test("any attribute can be a column, which the address keeps", async ({ ui, page, batch }) => {
  await batch.plant({ event_name: "One", "a&b": "x", tags: { team: "core" } }, { event_name: "Two", age: hour });
  await ui.open({ q: batch.query });
  await ui.button(/Columns$/).click();
  await page.getByLabel("Find an attribute").fill("TEAM");
  await ui.button(/^tags\.\s?team$/).click();
  await page.keyboard.press("Escape");
  await ui.names.first().click();
  await ui.button("Show a&b as a column").click();
  await page.reload();
  const cells = ui.grid.locator(".cell-attribute[role=gridcell]");
  await expect(cells).toHaveText(["core", "x", "", ""]);
  await ui.button("Close the event").click();
  await ui.button("Remove the column tags.team").click();
  await page.getByRole("switch", { name: "Live" }).click();
  await expect(page.getByText("Following new events")).toBeVisible();
  await batch.plant({ event_name: "Three", "a&b": "y" });
  await expect(cells).toHaveText(["y", "x", ""]);
});

test("an empty result offers its correction, and keys that became fields are completed", async ({
  ui,
  page,
  batch,
}) => {
  await batch.plant({ event_name: "Long", shelfmark: "top", note: "x".repeat(2000) });
  await ui.open({ q: `${batch.query} shelfmrak:top` });
  const hints = page.getByRole("list", { name: "Hints" });
  await expect(hints).toContainText("Did you mean shelfmark?");
  expect(await ui.findings()).toEqual([]);
  await hints.getByRole("button").click();
  await ui.names.getByText("Long").click();
  await expect(hints).toBeHidden();
  await expect(ui.panel).toContainText("searchable only in part");

  const options = page.getByRole("listbox").getByRole("option").locator("code");
  await ui.search.fill("event_sou");
  await expect(options).toHaveText(["event_source:"]);
  await ui.search.fill("is:");
  await expect(options).toHaveText(["change", "read"]);
});

test("a date outside this year shows its year", async ({ ui }) => {
  await ui.open({ from: "2023-07-10T00:00:00Z", to: "2023-07-11T00:00:00Z", tz: "utc" });
  await expect(ui.button(/^Time range/)).toContainText("Jul 10, 2023");
});

test("rows do not wait for the overview, and a replaced search is aborted", async ({ ui, page, batch }) => {
  await batch.plant({ event_name: "One" });
  const held: Request[] = [];
  await page.route("**/graphql", async (route) => {
    if (route.request().postData()?.includes("query Overview") && held.length === 0) held.push(route.request());
    else await route.continue();
  });
  await ui.open({ q: batch.query });
  await expect(ui.names).toHaveText(["One"]);
  await expect(ui.total).toHaveText("Counting…");
  await ui.find(`${batch.query} name:One`);
  await expect(ui.total).toHaveText("1 event");
  await expect.poll(() => held[0].failure()?.errorText).toContain("ABORTED");
});
