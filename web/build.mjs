// Builds the npm package or the playground: node web/build.mjs package|playground MODULE.wasm

import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

import { build } from "esbuild";

const web = fileURLToPath(new URL(".", import.meta.url));
const root = join(web, "..");
const [what, module] = process.argv.slice(2);

/** @param {string} path A path from the top of the repository. */
function read(path) {
  return readFileSync(join(root, path), "utf8");
}

/** @param {string} path */
function emptyFolder(path) {
  const folder = join(root, path);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  return folder;
}

/** @param {string} folder */
function writeLicences(folder) {
  cpSync(join(root, "LICENSE"), join(folder, "LICENSE"));
  const script = [join(root, "release/licences.py"), "forq", "forq-assist"];
  writeFileSync(join(folder, "THIRD-PARTY-LICENSES"), execFileSync("python3", script, { maxBuffer: 1 << 26 }));
}

/** @param {string} wasm */
async function buildPackage(wasm) {
  const destination = emptyFolder("target/npm");
  const folder = emptyFolder("target/npm/package");
  const write = (/** @type {string} */ name, /** @type {string} */ text) => writeFileSync(join(folder, name), text);
  const source = join(web, "package/src");
  const common = { bundle: true, target: "es2022" };
  /** Each ES module has the same names again as its default export, as node-jq's has. */
  const withDefault = (/** @type {string} */ path) =>
    `import * as forq from "${path}";\nexport * from "${path}";\nexport default forq;\n`;

  cpSync(wasm, join(folder, "forq.wasm"));
  await build({ ...common, entryPoints: [join(source, "index.ts")], platform: "node", outfile: join(folder, "node.cjs") });
  // `import` and `require` share one engine.
  const names = Object.keys(createRequire(import.meta.url)(join(folder, "node.cjs"))).join(", ");
  write("node.mjs", `import forq from "./node.cjs";\nexport const { ${names} } = forq;\nexport default forq;\n`);

  /** @type {import("esbuild").Plugin} */
  const forBrowsers = {
    name: "platform",
    setup: ({ onResolve }) => onResolve({ filter: /\/platform\.js$/ }, () => ({ path: join(source, "platform.browser.ts") })),
  };
  await build({
    ...common,
    stdin: { contents: withDefault("./index.js"), resolveDir: source },
    format: "esm",
    plugins: [forBrowsers],
    define: { MODULE_IN_BASE64: JSON.stringify(readFileSync(wasm, "base64")) },
    outfile: join(folder, "browser.mjs"),
  });

  const types = join(folder, "types");
  const options = "--declaration --emitDeclarationOnly --strict --skipLibCheck --target es2022 --module preserve";
  execFileSync("npx", ["tsc", join(source, "index.ts"), ...options.split(" "), "--outDir", types], { cwd: web, stdio: "inherit" });
  write("index.d.mts", withDefault("./types/index.js"));

  const version = /^version = "(.*)"/m.exec(read("Cargo.toml"))?.[1];
  write("package.json", JSON.stringify({ ...JSON.parse(read("web/package/package.json")), version }, null, 2));
  write("README.md", read("docs/javascript.md"));
  writeLicences(folder);
  execFileSync("npm", ["pack", "--silent", "--pack-destination", destination], { cwd: folder, stdio: "inherit" });
}

/** Under each heading of the guide, the first command that the playground can stand for. */
function examplesOfGuide() {
  const examples = [];
  for (const section of read("docs/guide.md").split(/^#+ (?:\d+\. )?/m)) {
    const [, flags = "", filter, file] = /^\$ forq (?:-([crsnRS]+) )?'([^']+)' (examples\/\S+)$/m.exec(section) ?? [];
    if (file) {
      examples.push({ title: section.split("\n")[0], flags, filter, file, input: read(file) });
    }
  }
  return examples;
}

/** @param {string} wasm */
async function buildPlayground(wasm) {
  const folder = emptyFolder("target/playground");
  const source = join(web, "playground");
  cpSync(wasm, join(folder, "forq.wasm"));
  cpSync(join(source, "index.html"), join(folder, "index.html"));
  writeLicences(folder);
  const { metafile } = await build({
    entryPoints: ["main.ts", "worker.ts", "style.css"].map((name) => join(source, name)),
    absWorkingDir: web,
    bundle: true,
    minify: true,
    metafile: true,
    format: "esm",
    target: "es2022",
    define: { EXAMPLES: JSON.stringify(examplesOfGuide()), MANUAL: JSON.stringify(read("docs/builtins.md")) },
    outdir: folder,
  });
  const packages = Object.keys(metafile.inputs).flatMap((path) => /^node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
  for (const path of new Set(packages)) {
    const notice = `\n${"=".repeat(100)}\n${path.replace("node_modules/", "")}\n\n${read(`web/${path}/LICENSE`)}`;
    writeFileSync(join(folder, "THIRD-PARTY-LICENSES"), notice, { flag: "a" });
  }
}

if (what === "package" && module) {
  await buildPackage(module);
} else if (what === "playground" && module) {
  await buildPlayground(module);
} else {
  throw new Error("usage: build.mjs package|playground MODULE.wasm");
}
