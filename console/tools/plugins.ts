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

/** Says whose work a bundled package is, where it ships no licence file for Vite to copy. */
export function creditBarePackages(notices: string): Plugin {
  function credit(heading: string, name: string) {
    const { author, repository } = JSON.parse(readFileSync(`node_modules/${name}/package.json`, "utf8")) as Manifest;
    const by = typeof author === "string" ? author : (author?.name ?? "its contributors");
    const home = typeof repository === "string" ? repository : repository?.url;
    return `${heading}\nBy ${by}, at ${home}.\nThe package names this licence, whose terms stand elsewhere in this file.\n`;
  }
  return {
    name: "credit-bare-packages",
    writeBundle({ dir = "" }) {
      const path = join(dir, notices);
      writeFileSync(path, readFileSync(path, "utf8").replaceAll(/^## (\S+) - .*\n(?=\n## )/gm, credit));
    },
  };
}

interface Manifest {
  author?: string | { name: string };
  repository?: string | { url: string };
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
