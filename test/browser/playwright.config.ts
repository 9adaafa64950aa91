import { tmpdir } from "node:os";
import { join } from "node:path";
import { defineConfig } from "@playwright/test";

export default defineConfig({
  globalSetup: "./support/setup.ts",
  outputDir: process.env.BROWSER_RESULTS ?? join(tmpdir(), "trailkeep-browser-results"),
  reporter: "list",
  forbidOnly: true,
  workers: 1,
  // The waits are long because they test nothing: each ends as soon as it can.
  timeout: 240_000,
  expect: { timeout: 45_000 },
  use: {
    actionTimeout: 45_000,
    viewport: { width: 1440, height: 900 },
    timezoneId: "Asia/Seoul",
    locale: "en-GB",
    screenshot: "only-on-failure",
    launchOptions: {
      executablePath: process.env.CHROMIUM,
      args: [
        "--disable-background-networking",
        "--disable-sync",
        "--disable-component-update",
        "--no-proxy-server",
        // Offline: no name resolves.
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      ],
    },
  },
});
