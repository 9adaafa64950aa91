import { defineConfig } from "vite";
import { compressAssets, creditBarePackages, dropWebFonts } from "./tools/plugins.ts";

const gateway = process.env.TRAIL_URL ?? "http://127.0.0.1:8080";
const notices = "assets/licenses.txt";

export default defineConfig({
  plugins: [dropWebFonts(), creditBarePackages(notices), compressAssets()],
  server: {
    proxy: Object.fromEntries(
      ["/graphql", "/export", "/demo", "/open", "/sign-in", "/assets/sign-in.json"].map((path) => [
        path,
        { target: gateway, ws: true },
      ]),
    ),
  },
  build: {
    outDir: "../internal/server/console/dist",
    emptyOutDir: true,
    target: ["chrome123", "firefox128", "safari17.5"],
    assetsInlineLimit: 0,
    modulePreload: { polyfill: false },
    reportCompressedSize: false,
    chunkSizeWarningLimit: 1200,
    license: { fileName: notices },
    rolldownOptions: {
      input: { console: "index.html", graphiql: "graphiql.html" },
      // The libraries say "use client" for servers that render React, which this is not.
      checks: { moduleLevelDirective: false },
      // Without hashes in the names, a change to the console leaves the large committed files as they are.
      output: {
        entryFileNames: "assets/[name].js",
        chunkFileNames: "assets/[name].js",
        assetFileNames: "assets/[name][extname]",
        codeSplitting: {
          groups: [
            { name: "react", test: /node_modules\/(react|react-dom|scheduler)\// },
            { name: "virtual", test: /node_modules\/@tanstack\/(react-virtual|virtual-core)\// },
            { name: "editor", test: /node_modules\/(@?graphiql|codemirror|codemirror-graphql)\// },
          ],
        },
      },
    },
  },
});
