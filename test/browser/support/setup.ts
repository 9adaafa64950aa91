// Starts one trail demo for the whole run.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { awaitStory } from "./demo.ts";
import { start } from "./trail.ts";

export default async function setup() {
  const dataDir = mkdtempSync(join(tmpdir(), "trailkeep-browser-"));
  const demo = await start(["demo", "--listen", "127.0.0.1:0", "--data-dir", dataDir], /(http:\S+#demo=\S+)\s/);
  process.env.DEMO_LINK = demo.address;
  process.env.DEMO_DIR = dataDir;
  await awaitStory();
  return async () => {
    await demo.stop();
    rmSync(dataDir, { recursive: true });
  };
}
