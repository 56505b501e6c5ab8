// What the tests share: the package as a user installs it, and a browser.

import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { after } from "node:test";
import { fileURLToPath } from "node:url";

import { chromium } from "playwright-core";

export const root = fileURLToPath(new URL("../..", import.meta.url));

/** A folder that is removed after the tests. */
export function emptyFolder() {
  const folder = mkdtempSync(join(tmpdir(), "forq-web-"));
  after(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Installs what `make npm` has built in an empty folder, and gives that. */
export function install() {
  const folder = emptyFolder();
  const [tarball = ""] = readdirSync(join(root, "target/npm")).filter((name) => name.endsWith(".tgz"));
  writeFileSync(join(folder, "package.json"), "{}");
  execFileSync("npm", ["install", "--offline", "--no-audit", join(root, "target/npm", tarball)], { cwd: folder });
  return folder;
}

export async function launchBrowser() {
  const places = (process.env.PATH ?? "").split(delimiter);
  const candidates = ["chromium", "google-chrome"].flatMap((name) => places.map((place) => join(place, name)));
  const executablePath = process.env.CHROMIUM ?? candidates.find((path) => existsSync(path));
  if (!executablePath) {
    throw new Error("These tests need Chromium, on the path or named by CHROMIUM");
  }
  // No name resolves, so neither a page nor the browser itself can reach another machine.
  const browser = await chromium.launch({ executablePath, args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"] });
  after(() => browser.close());
  return browser;
}
