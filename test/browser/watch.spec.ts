// The checks that every other test relies on must be able to fail.
import { expect, test } from "./support/fixtures.ts";
import { demoOrigin } from "./support/demo.ts";

test("the watch reports a foreign request, a policy violation and a dialog, and axe-core a nameless button", async ({
  ui,
  page,
  watch,
}) => {
  await ui.open({ page: "health" });
  await ui.settled();
  watch.allowed.delete(demoOrigin());
  await page.evaluate(async () => {
    document.body.append(document.createElement("button"));
    document.body.setAttribute("style", "color: red");
    await fetch("/healthz");
    alert("hello");
  });
  await expect
    .poll(() => watch.offences.map((offence) => offence.split(" ")[0]).toSorted())
    .toEqual(["dialog", "policy", "request"]);
  expect(await ui.findings()).toEqual([expect.stringMatching(/^button-name/)]);
  watch.offences.length = 0;
});
