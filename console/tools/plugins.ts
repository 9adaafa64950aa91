import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "fflate";
import type { Plugin } from "vite";

/** Replaces each asset with its gzip. Node's zlib gives other bytes on other machines; fflate does not. */
export function compressAssets(): Plugin {
  return {
    name: "compress-assets",
    writeBundle({ dir = "" }) {
      for (const name of readdirSync(join(dir, "assets"))) {
        const path = join(dir, "assets", name);
        writeFileSync(`${path}.gz`, gzipSync(readFileSync(path), { level: 9, mem: 12, mtime: 0 }));
        rmSync(path);
      }
    },
  };
}

/** Takes GraphiQL's inlined fonts, most of its style sheet, out of the build. */
export function dropWebFonts(): Plugin {
  return {
    name: "drop-web-fonts",
    enforce: "pre",
    transform: (code, id) =>
      id.endsWith("graphiql/dist/style.css") ? code.replaceAll(/@font-face\s*\{[^}]*\}/g, "") : null,
  };
}
