// The playground, in Chromium. Set SCREENSHOTS to a folder to get pictures of it.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { gzipSync } from "node:zlib";

import { serve } from "../serve.mjs";
import { emptyFolder, launchBrowser, root } from "./support.mjs";

const server = await serve(join(root, "target/playground"), 0);
after(server.close);
const browser = await launchBrowser();
const folder = emptyFolder();

class Visit {
  /** @param {import("playwright-core").Page} page */
  constructor(page) {
    this.page = page;
  }

  /** @param {"Filter" | "Input" | "Result"} name */
  editor(name) {
    return this.page.getByRole("textbox", { name });
  }

  /** @param {string} name */
  press(name) {
    return this.page.getByRole("button", { name, exact: true }).click();
  }

  /** @param {"Filter" | "Input"} name @param {string} text */
  async type(name, text) {
    await this.editor(name).press("ControlOrMeta+a");
    await (text ? this.page.keyboard.insertText(text) : this.page.keyboard.press("Delete"));
  }

  /** @param {string} filter @param {string} input */
  async enter(filter, input) {
    await this.type("Input", input);
    await this.type("Filter", filter);
    await this.page.keyboard.press("Escape");
  }

  /** Waits for an element to have a text. @param {string} selector @param {string | RegExp} wanted */
  async sees(selector, wanted) {
    const deadline = Date.now() + 60_000;
    for (;;) {
      const text = (await this.page.locator(selector).allTextContents()).join("\n");
      if (typeof wanted === "string" ? text === wanted : wanted.test(text)) {
        return;
      }
      assert.ok(Date.now() < deadline, `${selector} has ${JSON.stringify(text.slice(0, 500))}, not ${wanted}`);
      await setTimeout(25);
    }
  }

  /** @param {string | RegExp} wanted */
  gives(wanted) {
    return this.sees("#result .cm-line", wanted);
  }

  /** @param {string} name @param {string | Buffer} content */
  async open(name, content) {
    writeFileSync(join(folder, name), content);
    const [chooser] = await Promise.all([this.page.waitForEvent("filechooser"), this.press("Open a file")]);
    await chooser.setFiles(join(folder, name));
  }

  /** Presses a button, and gives what it copies. @param {string} name @param {RegExp} notice */
  async copied(name, notice) {
    await this.page.locator("#notice").evaluate((element) => element.replaceChildren());
    await this.press(name);
    await this.sees("#notice", notice);
    return this.page.evaluate(() => navigator.clipboard.readText());
  }
}

/**
 * A test in a new profile. It also fails if the page throws, or asks for anything but its own files.
 * @param {string} name
 * @param {(visit: Visit, page: import("playwright-core").Page) => Promise<void>} body
 * @param {import("playwright-core").BrowserContextOptions} options
 */
function visit(name, body, options = {}) {
  test(name, async (current) => {
    const context = await browser.newContext({ permissions: ["clipboard-read", "clipboard-write"], ...options });
    current.after(() => context.close());
    const own = ["", "main.js", "worker.js", "style.css", "forq.wasm"].map((file) => `GET ${server.url}${file}`);
    /** @type {string[]} */
    const faults = [];
    context.on("request", (request) => {
      const line = `${request.method()} ${request.url()}`;
      faults.push(...(own.includes(line) ? [] : [line]));
    });
    context.on("weberror", (error) => faults.push(String(error.error())));
    context.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    const page = await context.newPage();
    await page.goto(server.url);
    const user = new Visit(page);
    await user.gives(/\S/);
    await body(user, page);
    assert.deepEqual(faults, []);
  });
}

visit("the result follows the typing, in colours", async (user, page) => {
  await user.enter(".a", '{"a": [1, 2]}');
  await user.gives("[\n  1,\n  2\n]");
  await page.keyboard.type(' | if add > 2 then "big" end');
  await user.gives('"big"');
  await user.sees("#filter .token-keyword", "if\nthen\nend");
});

visit("a keystroke or a button stops an endless filter", async (user) => {
  await user.enter("last(repeat(1))", "1");
  await user.sees("#status", "Running…");
  await user.type("Filter", ". + 1");
  await user.gives("2");
  await user.type("Filter", "until(false; .)");
  await user.press("Stop");
  await user.sees("#status", "Stopped");
  await user.type("Filter", "repeat(7)");
  await user.gives(/^7\n7\n/);
  await user.page.getByText("cut short").waitFor();
});

visit("builtins and keys are completed", async (user, page) => {
  await user.enter(".people[] | ", '{"people": [{"surname": "Ada", "age": 36}]}');
  await page.keyboard.type(".su");
  await user.sees(".cm-completionLabel", /surname/);
  await setTimeout(300);
  await page.keyboard.press("Tab");
  await user.gives('"Ada"');
  await page.keyboard.type(" | ascii_up");
  await user.sees(".cm-completionLabel", /^ascii_upcase$/);
  await setTimeout(300);
  await page.keyboard.press("Enter");
  await user.gives('"ADA"');
});

visit("an error is underlined, with its hint", async (user, page) => {
  await user.enter("[1] | lenght", "null");
  await user.sees(".cm-lintRange-error", "lenght");
  await user.sees("#messages", /not defined.*length/s);
  await page.locator(".cm-lintRange-error").hover();
  await user.sees(".cm-tooltip-lint", /length/);
  await user.enter(".a", '{"a": 1} 2 {"a": 3}');
  await user.gives("1\n3");
  await user.sees("#messages", /Cannot index number/);
});

visit("bad input is reported, and so is a filter that takes all memory", async (user) => {
  await user.enter(".", "1 {]");
  await user.sees("#messages", /line 1, column 4/);
  await user.gives("1");
  await user.enter("[range(1000) | tostring * 10000000]", "1");
  await user.sees("#messages", /memory/);
  await user.type("Filter", "5");
  await user.gives("5");
});

visit("a button formats the filter", async (user) => {
  await user.enter("{a:1}|.a # one", "null");
  await user.press("Format");
  await user.sees("#filter .cm-line", /^\{ ?a: 1 ?\} \| \.a +# one$/);
  await user.type("Filter", "[1|");
  await user.press("Format");
  await user.sees("#notice", /left as it is/);
});

visit("input is opened, dropped or pasted, in any format", async (user, page) => {
  await user.type("Filter", ".a");
  await user.open("data.yml", "a: opened\n");
  await user.gives('"opened"');
  await user.open("data.cbor", Buffer.from([0xa1, 0x61, 0x61, 0x07]));
  await user.gives("7");
  await user.open("data.toml.gz", gzipSync("a = 8"));
  await user.gives("8");
  const dataTransfer = await page.evaluateHandle(() => {
    const transfer = new DataTransfer();
    transfer.items.add(new File(["a,b\ndropped,2\n"], "data.csv"));
    return transfer;
  });
  await page.dispatchEvent("body", "drop", { dataTransfer });
  await user.gives('"dropped"');
  await page.getByLabel("Format of the input").selectOption("json");
  for (const padding of [0, 2_000_000]) {
    await page.evaluate((text) => navigator.clipboard.writeText(text), `{"a": ${padding}}${" ".repeat(padding)}`);
    await user.type("Input", "");
    await page.keyboard.press("ControlOrMeta+v");
    await user.gives(String(padding));
  }
});

visit("a file of 50 MB leaves the page responsive, and its result is downloaded whole", async (user, page) => {
  const content = `${JSON.stringify({ id: 1, text: "x".repeat(81) })}\n`.repeat(500_000);
  await user.type("Filter", "");
  await page.getByLabel("Compact").check();
  await user.open("large.ndjson", content);
  await page.getByText("cut short").waitFor();
  const [download] = await Promise.all([page.waitForEvent("download", { timeout: 120_000 }), user.press("Download")]);
  assert.ok(readFileSync(await download.path(), "utf8") === content);
  // The page takes keys while a run that cannot end is reading the file.
  await user.type("Filter", "reduce inputs as $row (0; . + $row.id) | until(false; .)");
  await user.sees("#status", "Running…");
  await user.type("Filter", "reduce inputs as $row (.id; . + $row.id)");
  await user.gives("500000");
  await page.reload();
  await user.gives("500000");
  await user.press("Close the file");
  await user.sees("#status", "No results");
});

visit("the options, the dialect and the output format take effect", async (user, page) => {
  const check = (/** @type {string} */ label) => page.getByRole("checkbox", { name: label }).click();
  await user.enter(".", '{"b": 1, "a": 2} "x"');
  await check("Compact");
  await check("Sort keys");
  await check("Raw output");
  await user.gives('{"a":2,"b":1}\nx');
  await check("Slurp");
  await user.gives('[{"a":2,"b":1},"x"]');
  await check("Raw input");
  await user.gives('{"b": 1, "a": 2} "x"');
  await check("Null input");
  await user.gives("null");
  await user.type("Filter", "{a: (9007199254740992 + 1)}");
  await page.getByLabel("Dialect").selectOption("exact-ints");
  await user.gives('{"a":9007199254740993}');
  await page.getByLabel("Format of the result").selectOption("toml");
  await user.gives("a = 9007199254740993");
});

visit("each example gives a result", async (user, page) => {
  const count = await page.locator("#examples option").count();
  assert.ok(count > 5);
  for (let index = 1; index < count; index++) {
    await page.getByLabel("Examples").selectOption({ index });
    await page.locator("#result-pane[aria-busy=false]").waitFor();
    await user.sees("#messages", "");
    await user.gives(/\S/);
  }
});

visit("a link holds the state, or says that it cannot", async (user, page) => {
  await user.enter('.a + "é😀"', '{"a": "x"}');
  await page.getByLabel("Raw output").check();
  const link = await user.copied("Share", /holds the filter/);
  await user.enter("1", JSON.stringify(randomBytes(20_000).toString("hex")));
  assert.ok((await user.copied("Share", /input is too large/)).length < 500);
  await page.goto("about:blank");
  await page.goto(link);
  await user.gives("xé😀");
  await user.type("Filter", "2");
  await page.reload();
  await user.gives("2");
  await page.goto(link.slice(0, -9));
  await user.sees("#notice", /damaged/);
});

visit("a shell reads the copied command as it is meant", async (user, page) => {
  const filter = `-1, "it's $HOME \`id\` \\(1) !" # *\n| .`;
  await user.enter(filter, "");
  await page.getByLabel("Null input").check();
  await page.getByLabel("Dialect").selectOption("jaq");
  await page.getByLabel("Format of the result").selectOption("yaml");
  const command = await user.copied("Copy as command", /copied/);
  const words = execFileSync("sh", ["-c", `forq() { printf '%s\\0' "$@"; }; ${command}`], { encoding: "utf8" });
  assert.deepEqual(words.split("\0"), ["-n", "--dialect", "jaq", "--to", "yaml", "--", filter, ""]);
});

visit("a reload loses nothing", async (user, page) => {
  await page.getByLabel("Format of the input").selectOption("yaml");
  await page.getByLabel("Compact").check();
  await user.enter("[.a]", "a: kept");
  await page.reload();
  await user.gives('["kept"]');
});

visit("data is shown only as text", async (user, page) => {
  const markup = "<img src=x><b id=made>";
  await page.getByLabel("Raw output").check();
  await user.enter("keys[] | debug | ., error", JSON.stringify({ [markup]: 1 }));
  await user.gives(markup);
  await user.sees("#messages", /<img src=x>/);
  await user.type("Filter", "");
  await page.keyboard.type(".");
  await user.sees(".cm-completionLabel", /<img/);
  await user.open(`${markup}.cbor`, markup);
  await user.sees("#file-name", /<img/);
  assert.equal(await page.locator("#made, img[src=x]").count(), 0);
});

visit("Tab reaches every control, and no editor traps it", async (_, page) => {
  const reached = [];
  for (let count = 0; count < 18; count++) {
    await page.keyboard.press("Tab");
    reached.push(await page.evaluate(() => document.activeElement?.id || document.activeElement?.ariaLabel || document.activeElement?.getAttribute("value")));
  }
  assert.equal(reached.join(" "), "examples command share dialect tidy Filter c r S s n R from open Input to download Result");
});

for (const [device, viewport] of Object.entries({ desk: { width: 1280, height: 800 }, phone: { width: 360, height: 740 } })) {
  for (const colorScheme of /** @type {const} */ (["light", "dark"])) {
    visit(`it fits a ${device}, in ${colorScheme}`, async (user, page) => {
      await user.type("Filter", '.orders[] | select(.paid) | {id, city, label: "#\\(.id)"}  # paid only');
      await user.gives(/label/);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), viewport.width);
      const background = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
      assert.equal(Number(/\d+/.exec(background)) < 128, colorScheme === "dark");
      if (process.env.SCREENSHOTS) {
        await page.screenshot({ path: join(process.env.SCREENSHOTS, `${device}-${colorScheme}.png`), fullPage: true });
      }
    }, { viewport, colorScheme, isMobile: device === "phone", hasTouch: device === "phone" });
  }
}
